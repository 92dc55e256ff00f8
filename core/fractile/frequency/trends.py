"""Mann and Kendall's test for a trend, on many records at once."""

from collections.abc import Sequence

import numpy as np
import scipy

from fractile.arrays import Floats, Real, quiet
from fractile.errors import Note

_LEAST_VALUES = 8
_SIGNIFICANT = 0.05
# Up to this length every pair is compared, and a count fits a byte.
_MOST_COMPARED = 255


def trend_notes(samples: Sequence[Floats]) -> dict[int, Note]:
    """By the number of the sample. Each is in time order."""
    tested = [index for index, each in enumerate(samples) if len(each) >= _LEAST_VALUES]
    if not tested:
        return {}
    taus, chances, in_order = mann_kendall([samples[index] for index in tested])
    return {
        tested[row]: _SORTED if in_order[row] else _trend(float(taus[row]), float(chances[row]))
        for row in np.flatnonzero(in_order | (chances < _SIGNIFICANT)).tolist()
    }


@quiet
def mann_kendall(samples: Sequence[Floats]) -> tuple[Real, Real, Real]:
    """Kendall's τ of the values against their order, its two-sided p, and whether they are sorted.

    The variance of the score allows for ties, and the score has the correction for continuity.
    """
    n = np.array([len(each) for each in samples], float)
    rows = np.arange(n.max())
    values = np.full((len(n), len(rows)), np.nan)
    values[rows < n[:, None]] = np.concatenate(samples)
    ordered, pairs = np.sort(values), n * (n - 1) / 2
    first_equal = np.zeros(values.shape)
    np.multiply(ordered[:, 1:] != ordered[:, :-1], rows[1:], out=first_equal[:, 1:])
    equal_before = rows - np.maximum.accumulate(first_equal, axis=1)
    untied = pairs - (tied := equal_before.sum(axis=1))
    ties = 6 * (np.vecdot(equal_before, equal_before) + 2 * tied)
    if len(rows) <= _MOST_COMPARED:
        score = 2.0 * _rising_pairs(np.ascontiguousarray(values.T)) - untied
    else:
        taus = [scipy.stats.kendalltau(np.arange(len(e)), e, method="asymptotic") for e in samples]
        score = np.rint([each.statistic for each in taus] * np.sqrt(pairs * untied))
    spread = np.sqrt((n * (n - 1) * (2 * n + 5) - ties) / 18)
    chance = 2 * scipy.special.ndtr(-np.maximum(np.abs(score) - 1, 0) / spread)
    return score / np.sqrt(pairs * untied), chance, ~(np.abs(score) < untied)


def _rising_pairs(values: Real) -> Real:
    """In each column, the pairs whose later value is the larger. NaN is in none."""
    counts = np.zeros(values.shape, np.uint8)
    for lag in range(1, len(values)):
        counts[lag:] += (values[lag:] > values[:-lag]).view(np.uint8)
    return counts.sum(axis=0)


_SORTED = Note(
    "sorted_values",
    "The values are in order of size. If that is also their order in time, they have a "
    "strong trend; if not, send them in time order to have them tested for one.",
)


def _trend(tau: float, p: float) -> Note:
    return Note(
        "trend",
        f"The values {'rise' if tau > 0 else 'fall'} with time (Mann-Kendall τ = {tau:.2f}, "
        f"p = {p:.2g}). Return levels assume that the past stands for the future. If the "
        "catchment or the gauge has changed, set `start_year` to use the later part.",
    )
