"""Whether events follow each other sooner than independent ones would."""

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints
from fractile.records.continuous import YEAR
from fractile.records.dates import DAY

SEPARATIONS = DAY * np.array([1, 2, 3, 5, 7, 10, 14, 21, 30])

# A separation that is too long costs a few events, and one too short gives wrong levels.
_SIGNIFICANT = 0.01
# The share by which the events must be too many, for it to matter.
_HARMFUL = 0.1
# The rate at a time of year is that within this time of it.
_SEASON = 15 * DAY
# The share of a season that is taken to lie between events, at the least.
_LEAST_FREE = 0.5


def longer_separation(firsts: Ints, lasts: Ints, separation: int, years: float) -> int | None:
    """Return the separation within which the events are most clearly too many, if there is one.

    `firsts` and `lasts` are the times of each event's first and last exceedance. The gaps between
    them are held against a Poisson process that has the other years' rate at that time of year, so
    that a wet season is not taken for a cluster.
    """
    n, gaps = len(firsts), firsts[1:] - lasts[:-1]
    # Beyond half the mean time between events, most of them would merge.
    longer = SEPARATIONS[(separation < SEPARATIONS) & (years * YEAR >= 2 * n * SEPARATIONS)]
    if n < 2 or not len(longer):
        return None
    windows = longer[:, None] - separation
    rates = _seasonal_rates(firsts, lasts[:-1] + separation + windows // 2, windows, years)
    # No event can begin while another lasts, so the rate between them is higher.
    rates /= np.maximum(1 - rates * (np.mean(lasts - firsts) + separation), _LEAST_FREE)
    expected = -np.expm1(-rates * windows).sum(axis=1)
    observed = np.count_nonzero(gaps <= longer[:, None], axis=1)
    chances = special.bdtrc(observed - 1, n - 1, expected / (n - 1))
    chances[observed - expected < _HARMFUL * n] = 1
    return int(longer[chances.argmin()]) if chances.min() < _SIGNIFICANT else None


def _seasonal_rates(events: Ints, times: Ints, windows: Ints, years: float) -> Floats:
    """Return the events a second around each time's day of the year, in the other years."""
    overall = len(events) / (years * YEAR)
    if years < 2:
        return np.full(times.shape, overall)
    reach = np.maximum(windows / 2, _SEASON)

    def count(ordered: Floats | Ints, centres: Floats | Ints) -> Ints:
        return ordered.searchsorted(centres + reach) - ordered.searchsorted(centres - reach)

    phases = (np.sort(events % YEAR) + YEAR * np.arange(-1, 2)[:, None]).ravel()
    in_other_years = count(phases, times % YEAR) - count(events, times)
    return np.asarray(np.maximum(in_other_years / (2 * reach * (years - 1)), overall / 2))
