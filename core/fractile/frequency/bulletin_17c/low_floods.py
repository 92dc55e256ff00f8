"""The multiple Grubbs-Beck test for potentially influential low floods (Cohn and others 2013)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from fractile.arrays import Floats, Real, quiet

_OUTWARD, _INWARD = 0.005, 0.10
_ZERO = -88.0
_MIN_TESTED, _MIN_POSITIVE = 10, 5
_NODES, _REACH = 64, 6.5
# Past these degrees of freedom PeakFQ takes Student's t as nearly normal. The exact distribution
# would find 38 low outliers in the bulletin's example of Orestimba Creek, and not its 30.
NEARLY_NORMAL = 20


@dataclass(frozen=True)
class Censoring:
    """A flood below `cut` is known only to be below `threshold`. Both are flows."""

    threshold: float
    cut: float
    by_test: bool = False
    """Whether the multiple test itself found the low outliers."""


def find_low_outliers(flows: Floats) -> Censoring | None:
    """Return how to censor the low outliers, if any, of ascending flows that are not all 0."""
    positive = flows[flows > 0]
    zeros = len(flows) - len(positive)
    if len(positive) <= _MIN_POSITIVE:
        return Censoring(positive[0], positive[0]) if zeros else None
    if zeros >= len(flows) // 2:
        logs, size = np.log10(positive), np.log10(len(positive))
        cut = 10 ** (logs.mean() - logs.std(ddof=1) * (3.345 * size**0.5 - 0.9043 - 0.4046 * size))
        return Censoring(positive[positive >= min(cut, positive[-1])][0], min(cut, positive[-1]))
    p = p_values(flows)
    outward = np.flatnonzero(p < _OUTWARD).max(initial=-1) + 1
    if count := max(outward, int(np.append(p < _INWARD, False).argmin())):
        threshold = max(flows[count], positive[0])
        return Censoring(threshold, threshold, by_test=True)
    return zeros_only(flows)


def zeros_only(flows: Floats) -> Censoring | None:
    """Return how to censor zeros, which have no logarithm and so are always low outliers.

    As in PeakFQ, the cut is at most the square root of the least positive flow.
    """
    least = flows[flows > 0][0]
    return Censoring(least, min(least, least**0.5)) if flows[0] == 0 else None


@quiet
def p_values(flows: Floats) -> Floats:
    """Return the p-value of each flow in the smaller half, against the flows above it."""
    n, half = len(flows), len(flows) // 2
    if n < _MIN_TESTED:
        return np.full(half, 0.5)
    logs = np.where(flows > 0, np.log10(flows), _ZERO)
    logs = logs - logs[-1]
    larger = n - 1 - np.arange(half)
    total, squares = (np.cumsum(each[::-1])[::-1][1 : half + 1] for each in (logs, logs**2))
    spread = np.sqrt(np.maximum(squares - total**2 / larger, 0) / (larger - 1))
    score = np.clip(np.nan_to_num((logs[:half] - total / larger) / spread), -1e6, 0)
    slope, stretch, centre, freedom, weights = _cached_terms(n) if n <= 300 else _terms(n)
    t = -(score[:, None] + slope) * stretch
    tail = special.ndtr((centre - t * (1 - 0.25 / freedom)) / np.sqrt(1 + t * t / (2 * freedom)))
    few = (freedom <= NEARLY_NORMAL) & ~np.isnan(tail)
    exact = 1 - special.nctdtr(freedom[few], centre[few], t[few])
    tail[few] = np.where(np.isnan(exact), tail[few], exact)
    return np.asarray(np.nan_to_num(tail, nan=1.0) @ weights)


def _terms(n: int) -> tuple[Real, ...]:
    """Return the terms of the score's distribution, and the weights of the integral's nodes.

    Given the r-th smallest value z, the score is nearly a noncentral t. Each term has a row for
    each r, and a column for each node of the integral over z.
    """
    nodes, weights = special.roots_legendre(_NODES)
    nodes = _REACH * nodes
    weights = _REACH * weights * np.exp(-(nodes**2) / 2) / np.sqrt(2 * np.pi)
    rank = np.arange(1, n // 2 + 1)[:, None]
    k = n - rank
    below = special.betaincinv(rank, k + 1, special.ndtr(nodes))
    z = special.ndtri(below)
    # The moments of a normal variable above z, about 0 and then about their mean.
    e1 = np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / (1 - below)
    e2 = 1 + e1 * z
    e3, e4 = 2 * e1 + e1 * z**2, 3 * e2 + e1 * z**3
    c2, c3 = e2 - e1**2, e3 - 3 * e2 * e1 + 2 * e1**3
    c4 = e4 - 4 * e3 * e1 + 6 * e2 * e1**2 - 3 * e1**4
    # The sample variance of the k larger values is taken as a gamma variable of this shape.
    shape = c2**2 / ((c4 - c2**2) / k + 2 * c2**2 / (k * (k - 1)))
    sd = np.sqrt(c2 / shape) * special.poch(shape, 0.5)
    covariance = c3 / (2 * sd * np.sqrt(k * (k - 1)))
    slope = covariance / (c2 - sd**2)
    root = np.sqrt(c2 / k - slope * covariance)
    return slope, np.sqrt(c2) / root, (e1 - slope * sd - z) / root, 2 * shape, weights


# Only for short records, which keeps the cache small.
_cached_terms = lru_cache(maxsize=128)(_terms)
