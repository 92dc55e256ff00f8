"""What the record itself says of the levels, by its peaks and by the largest of each year.

An annual level takes the events to come at random. Those of a slow river come more evenly, and
those of a changeable climate crowd into wet years. Each year's largest assumes neither.
"""

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats
from fractile.frequency.thresholds.events import Events
from fractile.records.dates import DAY

_REFUTED = 0.001
_DOUBTED = 0.05
_MIN_YEARS = 8
# Ranks limit a level if so many of the years should go beyond it, or if its period is this short.
_MIN_YEARS_BEYOND, _SHORT_PERIOD = 8, 2.5


def is_refuted(events: Events, excesses: Floats, periods: Floats) -> Flags:
    """Whether far more or fewer events, or years, go beyond each level than the fit says."""
    shares = np.minimum(np.exp(events.options.log_rates(periods)) / events.rate, 1)
    highest = np.where(events.is_open, np.inf, events.peaks - events.threshold)
    chances = _chances(events.excesses, np.sort(highest), events.step, excesses, shares)
    if len(yearly := _yearly_excesses(events)):
        chances = np.minimum(chances, _chances(yearly, yearly, events.step, excesses, 1 / periods))
    return np.asarray((chances < _REFUTED) & ~np.isnan(excesses))


def with_rank_limits(
    events: Events, excesses: Floats, periods: Floats, limits: Floats, are_related: bool
) -> Floats:
    """Widen the least and the greatest excess of frequent levels to those of the years' ranks.

    That is done where the events are seen not to come at random, unless `separation` was sent.
    """
    yearly, options = _yearly_excesses(events), events.options
    if options.separation is not None or not (n := len(yearly)):
        return limits
    is_frequent = periods <= max(n / _MIN_YEARS_BEYOND, _SHORT_PERIOD)
    if not (are_related or events.observed.separation > DAY):
        is_frequent &= _chances(yearly, yearly, events.step, excesses, 1 / periods) < _DOUBTED
    if not is_frequent.any():
        return limits
    # The chance that at most so many of the years lie below the true level.
    chances = special.bdtr(np.arange(n + 1), n, 1 - 1 / periods[:, None])
    inner, outer = options.risks[:: options.sign]
    padded = np.concatenate([[-np.inf], yearly, [np.inf]])
    least = padded[np.count_nonzero(chances <= inner, axis=1)]
    most = padded[np.count_nonzero(chances < 1 - outer, axis=1) + 1]
    least = np.where(is_frequent, np.minimum(limits[0], least), limits[0])
    most = np.where(is_frequent, np.maximum(limits[1], most), limits[1])
    # The limits of a rarer level are no lower than those of a more frequent one.
    order = periods.argsort()
    risen = np.fmax.accumulate(np.where(np.isfinite(most), most, np.nan)[order])
    most[order] = np.maximum(most[order], np.nan_to_num(risen, nan=-np.inf))
    return np.array([least, most])


def _yearly_excesses(events: Events) -> Floats:
    """Return the largest excess of each complete year, in order; −∞ for a year with no event."""
    coverage, time = events.observed.coverage, events.observed.time
    if coverage is None or time is None or events.options.period != "annual":
        return np.zeros(0)
    largest = np.full(len(coverage.shares), -np.inf)
    np.maximum.at(largest, coverage.rows_of(time[events.places]), events.peaks - events.threshold)
    largest = np.sort(largest[coverage.complete_rows])
    return largest if len(largest) >= _MIN_YEARS and not events.is_open.any() else np.zeros(0)


def _chances(lows: Floats, highs: Floats, step: float, levels: Floats, shares: Floats) -> Floats:
    """Return the chance of so many or so few values beyond each level, if `shares` go beyond.

    Each value lies between one of `lows` and one of `highs`, give or take half a `step`.
    """
    n = len(lows)
    surely = n - lows.searchsorted(levels + step / 2, "right")
    perhaps = n - highs.searchsorted(levels - step / 2, "right")
    too_many, too_few = special.bdtrc(surely - 1, n, shares), special.bdtr(perhaps, n, shares)
    return np.asarray(np.minimum(too_many, too_few))
