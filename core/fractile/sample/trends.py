"""Mann and Kendall's test for a trend, on many records at once."""

from collections.abc import Sequence

import numpy as np
import scipy

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.errors import Note

_MIN_VALUES = 8
_SIGNIFICANT = 0.05
# Up to this length every pair is compared. Longer records wait a second for scipy.stats to load.
_MAX_COMPARED = 2000


def trend_notes(samples: Sequence[Floats]) -> dict[int, Note]:
    """By the number of the sample. Each is in time order."""
    tested = [index for index, each in enumerate(samples) if len(each) >= _MIN_VALUES]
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
    n = np.fromiter(map(len, samples), float)
    given = np.arange(longest := int(n.max())) < n[:, None]
    values = np.full(given.shape, np.nan)
    values[given] = np.concatenate(samples)
    tied, ties = _ties(repeats := _repeats(ordered := np.sort(values)))
    pairs = n * (n - 1) / 2
    untied = pairs - tied
    if longest <= _MAX_COMPARED:
        # Single precision compares twice as fast, and gives the same unless it makes new ties.
        is_exact = np.array_equal(_repeats(ordered.astype(np.float32)), repeats)
        columns = np.ascontiguousarray(values.T, np.float32 if is_exact else float)
        score = 2.0 * _rising_pairs(columns) - untied
    else:
        taus = [scipy.stats.kendalltau(np.arange(len(e)), e, method="asymptotic") for e in samples]
        score = np.rint([each.statistic for each in taus] * np.sqrt(pairs * untied))
    spread = np.sqrt((n * (n - 1) * (2 * n + 5) - ties) / 18)
    chance = 2 * scipy.special.ndtr(-np.maximum(np.abs(score) - 1, 0) / spread)
    return score / np.sqrt(pairs * untied), chance, ~(np.abs(score) < untied)


def _repeats(ordered: Real) -> Flags:
    """In each row, the values that equal the one before."""
    repeats = np.zeros(ordered.shape, bool)
    np.equal(ordered[:, 1:], ordered[:, :-1], out=repeats[:, 1:])
    return repeats


def _ties(repeats: Flags) -> tuple[Real, Real]:
    """In each row, the pairs of equal values, and Σ t(t − 1)(2t + 5) over their groups of t."""
    count, width = repeats.shape
    edges = np.flatnonzero(np.diff(repeats.ravel(), append=False))
    rows, t = edges[::2] // width, edges[1::2] - edges[::2] + 1.0
    pairs = t * (t - 1) / 2
    return np.bincount(rows, pairs, count), np.bincount(rows, 2 * pairs * (2 * t + 5), count)


def _rising_pairs(values: Real) -> Real:
    """In each column, the pairs whose later value is the higher. A column is filled up with NaN."""
    counts = np.zeros(values.shape, np.min_scalar_type(len(values)))
    for lag in range(1, len(values)):
        later = counts[lag:]
        later += (values[lag:] > values[:-lag]).view(np.uint8)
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
