"""Small values that stand apart from the rest and steer a fit of the upper tail."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.errors import Note, listed, rounded
from fractile.estimators.methods import Fitter

_MIN_VALUES = 10
# In a longer sample, so few values cannot steer a fit.
_MAX_VALUES = 2_000
_MAX_OUTLIERS = 25
# The chance that the smallest of a normal sample stands so far apart, and that the fit to the
# rest gives values so small.
_APART = 0.002
_IMPROBABLE = 0.001
# Of the 100-year level's distance from the median.
_STEERED = 0.2
_RARE = 0.01


@dataclass(frozen=True)
class LowOutliers:
    values: Floats
    level_with: float
    level_without: float
    """The 100-year levels of the fits to all the values, and to the others alone."""

    def note(self, are_set_apart: bool) -> Note:
        smallest = f"The smallest {'value' if len(self.values) == 1 else 'values'}"
        subject = f"{smallest}, {listed(self.values.tolist())}, "
        levels = rounded(self.level_with), rounded(self.level_without)
        if are_set_apart:
            finding = (
                f"would steer the upper tail, to a 100-year level of {levels[0]}. The family is "
                "fitted to the rest, and mixed with them by their share."
            )
        else:
            finding = (
                f"moves the fit's 100-year level from {levels[1]} to {levels[0]}. For levels, use "
                "`return-levels`, which sets low outliers apart."
            )
        return Note("low_outliers", subject + finding)


@quiet
def low_outliers_of(fitter: Fitter, ordered: Floats) -> LowOutliers | None:
    """Return the low outliers of a sorted sample, if it has any.

    The values must stand apart, be improbable under a fit to the rest, and move the level. A test
    of the first alone, such as Grubbs and Beck's, fires on many sound skewed records.
    """
    if not _MIN_VALUES <= (n := len(ordered)) <= _MAX_VALUES:
        return None
    if not (count := int(_counts_apart(ordered[:, None])[0])):
        return None
    # Posteriors take too long to compute for every suspect while a network is planned.
    quick = [replace(fitter, method="l_moments")] if fitter.has_posterior else []
    for each in (*quick, fitter):
        rest = replace(each, n=n - count).fit(ordered[count:, None])
        if not special.betainc(count, n - count + 1, rest.cdf(ordered[count - 1])) <= _IMPROBABLE:
            return None
    rarer = _RARE * n / (n - count)
    level = fitter.fit(ordered[:, None]).quantile(1 - _RARE, _RARE).item()
    without = rest.quantile(1 - rarer, rarer).item()
    is_steered = abs(level - without) > _STEERED * (min(level, without) - ordered[n // 2])
    return LowOutliers(ordered[:count], level, without) if is_steered else None


@quiet
def may_have_low_outliers(ordered: Real) -> Flags:
    """Return the sorted columns that `low_outliers_of` goes on to try."""
    return np.asarray(_counts_apart(ordered) > 0)


def _counts_apart(ordered: Real) -> Ints:
    """A column with a value of 0 or less has no finite logarithms, so those count for nothing."""
    counts = _apart(ordered)
    return np.maximum(counts, _apart(np.log(ordered))) if ordered[0].max() > 0 else counts


def _apart(ordered: Real) -> Ints:
    """Count, in each column, the smallest values that lie too far below the mean of those above."""
    n = len(ordered)
    most = min(n // 4, _MAX_OUTLIERS)
    gaps, above = ordered - ordered[n // 2], np.arange(n - 1, n - 1 - most, -1)[:, None]
    is_above = np.arange(n) > np.arange(most)[:, None]
    sums, squares = is_above @ gaps, is_above @ (gaps * gaps)
    mean = sums / above
    score = (gaps[:most] - mean) / np.sqrt((squares - sums * mean) / (above - 1) * (1 + 1 / above))
    counts = np.zeros(ordered.shape[1], int)
    rows, columns = np.nonzero((score < -3) & np.isfinite(score))
    is_apart = n * special.stdtr(above[rows, 0] - 1, score[rows, columns]) < _APART
    np.maximum.at(counts, columns[is_apart], rows[is_apart] + 1)
    return counts
