"""Small values that stand apart from the rest and steer a fit of the upper tail."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Floats, quiet
from fractile.distributions.family import Parameters
from fractile.errors import Note, listed, rounded
from fractile.estimators.methods import Fitter

_LEAST_VALUES = 10
_MOST_OUTLIERS = 25
# The chance that the smallest of a normal sample stands so far apart, and that the fit to the
# rest gives values so small.
_APART = 0.002
_IMPROBABLE = 0.001
# Of the 100-year level's distance from the median.
_STEERED = 0.2
_RARE = 0.01


def low_outlier_notes(fitter: Fitter, ordered: Floats, fitted: Parameters) -> Iterator[Note]:
    """The values must stand apart, be improbable under a fit to the rest, and move the level.

    A test of the first alone, such as Grubbs and Beck's, fires on many sound skewed records.
    """
    n = len(ordered)
    if n < _LEAST_VALUES:
        return
    count = max(_apart(ordered), _apart(np.log(ordered)) if ordered[0] > 0 else 0)
    if not count or (rest := replace(fitter, n=n - count).fit_one(ordered[count:])) is None:
        return
    if special.betainc(count, n - count + 1, rest.cdf(ordered[count - 1])) > _IMPROBABLE:
        return
    rarer = _RARE * n / (n - count)
    level, without = fitted.quantile(1 - _RARE, _RARE), rest.quantile(1 - rarer, rarer)
    if abs(level - without) > _STEERED * (min(level, without) - ordered[n // 2]):
        yield Note(
            "low_outliers",
            f"The smallest {'value' if count == 1 else 'values'}, {listed(ordered[:count])}, "
            f"{'steers' if count == 1 else 'steer'} the upper tail: the fit's 100-year level is "
            f"{rounded(level)}, and {rounded(without)} from the others alone. Check them. If they "
            "are real, compare families and methods, or use `bulletin-17c`, which censors them.",
        )


@quiet
def _apart(ordered: Floats) -> int:
    """How many of the smallest values lie too far below the mean of those above them."""
    n = len(ordered)
    counts = np.arange(1, min(n // 4, _MOST_OUTLIERS) + 1)
    gaps, above = ordered - ordered[n // 2], n - counts
    sums, squares = (np.cumsum(each[::-1])[above - 1] for each in (gaps, gaps * gaps))
    mean = sums / above
    spread = np.sqrt((squares - sums * mean) / (above - 1) * (1 + 1 / above))
    chance = n * special.stdtr(above - 1, (gaps[counts - 1] - mean) / spread)
    return int(counts[(chance < _APART) & (spread > 0)].max(initial=0))
