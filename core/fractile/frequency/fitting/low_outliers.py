"""Small values that stand apart from the rest and steer a fit of the upper tail."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.errors import Note, listed, rounded
from fractile.estimators.batches import dot, parts_of, total
from fractile.estimators.methods import Fitter

_MIN_VALUES = 10
_MAX_OUTLIERS = 25
# The chance that the smallest of a normal sample stands so far apart, and that the fit to the
# rest gives values so small.
_APART = 0.002
_IMPROBABLE = 0.001
# Of the 100-year level's distance from the median.
_STEERED = 0.2
_RARE = 0.01


@quiet
def low_outlier_notes(
    fitter: Fitter, samples: Sequence[Floats], batch: Real, fitted: Parameters
) -> dict[int, Note]:
    """By the number of the sample. `batch` holds the `samples`, and `fitted` has their fits.

    The values must stand apart, be improbable under a fit to the rest, and move the level. A test
    of the first alone, such as Grubbs and Beck's, fires on many sound skewed records.
    """
    values, _, sizes = parts_of(batch)
    sizes = np.broadcast_to(sizes, len(samples))
    counts = np.maximum(_apart(values, sizes), _apart(np.log(values), sizes) * (values[0] > 0))
    if not (suspects := np.flatnonzero((counts > 0) & (sizes >= _MIN_VALUES))).size:
        return {}
    n, count = sizes[suspects], counts[suspects]
    fitter = fitter if fitter.pads else replace(fitter, n=int(n[0] - count[0]))
    others = [samples[each][counts[each] :] for each in suspects.tolist()]
    rest = fitter.fit(fitter.batch_of(others))
    chance = special.betainc(count, n - count + 1, rest.cdf(values[count - 1, suspects]))
    rarer = _RARE * n / (n - count)
    level, without = fitted.quantile(1 - _RARE, _RARE)[suspects], rest.quantile(1 - rarer, rarer)
    reach = np.minimum(level, without) - values[len(values) // 2, suspects]
    steered = (chance <= _IMPROBABLE) & (np.abs(level - without) > _STEERED * reach)
    return {
        int(suspects[row]): _note(samples[suspects[row]][: count[row]], level[row], without[row])
        for row in np.flatnonzero(steered)
    }


def _note(outliers: Floats, level: float, without: float) -> Note:
    is_one = len(outliers) == 1
    return Note(
        "low_outliers",
        f"The smallest {'value' if is_one else 'values'}, {listed(outliers.tolist())}, "
        f"{'steers' if is_one else 'steer'} the upper tail: the fit's 100-year level is "
        f"{rounded(level)}, and {rounded(without)} from the others alone. Check them. If they "
        "are real, compare families and methods, or use `bulletin-17c`, which censors them.",
    )


def _apart(values: Real, n: Ints) -> Ints:
    """How many of each sample's smallest values lie too far below the mean of those above them."""
    most = min(len(values) // 4, _MAX_OUTLIERS)
    counts = np.arange(1, most + 1)[:, None]
    # The copies of the median in a padded batch add nothing to these sums.
    gaps, above = values - values[len(values) // 2], n - counts
    low, rest = gaps[most:0:-1], gaps[most + 1 :]
    sums = total(rest) + low.cumsum(axis=0)[::-1]
    squares = dot(rest, rest) + (low * low).cumsum(axis=0)[::-1]
    mean = sums / above
    score = (gaps[:most] - mean) / np.sqrt((squares - sums * mean) / (above - 1) * (1 + 1 / above))
    rows, samples = np.nonzero((score < -3) & np.isfinite(score) & (counts <= n // 4))
    chance = n[samples] * special.stdtr(above[rows, samples] - 1, score[rows, samples])
    apart = np.zeros(len(n), int)
    np.maximum.at(apart, samples, (rows + 1) * (chance < _APART))
    return apart
