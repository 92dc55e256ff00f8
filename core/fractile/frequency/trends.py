"""Mann and Kendall's test for a trend, on many records at once."""

from collections.abc import Sequence

import numpy as np
import scipy

from fractile.arrays import Floats, Real, quiet
from fractile.errors import Note

_LEAST_VALUES = 8
_SIGNIFICANT = 0.05
# Up to this length every pair is compared. Longer records wait a second for scipy.stats to load.
_MOST_COMPARED = 2000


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
    rows = np.arange(longest := int(n.max()), dtype=np.min_scalar_type(longest))
    given = rows < n[:, None]
    values = np.full(given.shape, np.inf)
    values[given] = np.concatenate(samples)
    order = values.argsort() + len(rows) * np.arange(len(n))[:, None]
    ordered, pairs = values.take(order), n * (n - 1) / 2
    first_equal = np.zeros(values.shape, rows.dtype)
    np.multiply(ordered[:, 1:] != ordered[:, :-1], rows[1:], out=first_equal[:, 1:])
    np.maximum.accumulate(first_equal, axis=1, out=first_equal)
    equal_before = ((rows - first_equal) * given).astype(float)
    untied = pairs - (tied := equal_before.sum(axis=1))
    ties = 6 * (np.vecdot(equal_before, equal_before) + 2 * tied)
    if len(rows) <= _MOST_COMPARED:
        ranks = np.empty_like(first_equal)
        ranks.put(order, first_equal * given)
        score = 2.0 * _rising_pairs(np.ascontiguousarray(ranks.T)) - untied
    else:
        taus = [scipy.stats.kendalltau(np.arange(len(e)), e, method="asymptotic") for e in samples]
        score = np.rint([each.statistic for each in taus] * np.sqrt(pairs * untied))
    spread = np.sqrt((n * (n - 1) * (2 * n + 5) - ties) / 18)
    chance = 2 * scipy.special.ndtr(-np.maximum(np.abs(score) - 1, 0) / spread)
    return score / np.sqrt(pairs * untied), chance, ~(np.abs(score) < untied)


def _rising_pairs(ranks: Real) -> Real:
    """In each column, the pairs whose later rank is the higher. A column is filled up with 0."""
    counts = np.zeros_like(ranks)
    for lag in range(1, len(ranks)):
        later = counts[lag:]
        later += (ranks[lag:] > ranks[:-lag]).view(np.uint8)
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
