"""Distribution-free limits of a quantile: which ranks, and how large a sample they need."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.results import Result

# A risk that equals its bound is within it, whatever the rounding of either.
SLACK = 1 + 1e-12
LARGEST_SAMPLE = 10**15


@dataclass(frozen=True)
class SampleSize(Result):
    """The smallest sample that gives distribution-free limits of a quantile.

    Attributes
    ----------
    sample_size : int
        The number of values.
    coverage : float
        How often the limits of a sample of that size hold the quantile.
    """

    sample_size: int
    coverage: float


def too_high(rank: Real, from_top: Real, probability: Real, factor: Real = 1.0) -> Real:
    """The chance that a value lies above the quantile, by its rank from each end.

    Where dependence inflates variances by a `factor`, the values on each side count for that much
    less, as in Korn and Graubard (1998).
    """
    return special.betaincc((rank - 1) / factor + 1, from_top / factor, probability)


def too_low(rank: Real, from_top: Real, probability: Real, factor: Real = 1.0) -> Real:
    """The chance that a value lies below the quantile."""
    return special.betainc(rank / factor, (from_top - 1) / factor + 1, probability)


def probability_limits(rank: Real, from_top: Real, risk: float, factor: Real = 1.0) -> Floats:
    """Return the limits of a value's true probability, which has a beta distribution."""
    lower = special.betaincinv(rank / factor, (from_top - 1) / factor + 1, risk)
    upper = special.betainccinv((rank - 1) / factor + 1, from_top / factor, risk)
    return np.array([lower, upper])


@lru_cache(maxsize=4096)
def limit_ranks(
    n: int, probability: float, lower_risk: float, upper_risk: float
) -> tuple[int | None, int | None, float | None]:
    """The innermost ranks that keep each risk, and their coverage. `None` where no rank does."""

    def risks_lower(rank: int) -> bool:
        return bool(too_high(rank, n + 1 - rank, probability) > lower_risk * SLACK)

    def keeps_upper(rank: int) -> bool:
        return bool(too_low(rank, n + 1 - rank, probability) <= upper_risk * SLACK)

    ranks = range(1, n + 1)
    lower = upper = None
    if lower_risk and (safe := bisect_left(ranks, True, key=risks_lower)):
        lower = safe
    if upper_risk and (unsafe := bisect_left(ranks, True, key=keeps_upper)) < n:
        upper = unsafe + 1
    return lower, upper, coverage_of(n, probability, lower, upper)


def dependent_limit_ranks(n: int, p: Floats, risks: tuple[float, float], factors: Floats) -> Ints:
    """Return the lower and the upper `limit_ranks` of dependent values, with 0 for `None`."""

    def risks_lower(place: Ints) -> Real:
        return too_high(place + 1, n - place, p, factors) > risks[0] * SLACK

    def keeps_upper(place: Ints) -> Real:
        return too_low(place + 1, n - place, p, factors) <= risks[1] * SLACK

    lower, upper = (first_true(each, n, len(p)) for each in (risks_lower, keeps_upper))
    return np.array([lower * (risks[0] > 0), (upper + 1) * (upper < n) * (risks[1] > 0)])


def first_true(holds: Callable[[Ints], Flags], length: int, count: int) -> Ints:
    """Bisect for the first of `length` places at which each of `count` conditions holds."""
    low, high = np.zeros(count, int), np.full(count, length)
    for _ in range(length.bit_length()):
        middle = (low + high) // 2
        is_past = holds(np.minimum(middle, length - 1)) | (low == high)
        low, high = np.where(is_past, low, middle + 1), np.where(is_past, middle, high)
    return low


def coverage_of(n: int, probability: float, lower: int | None, upper: int | None) -> float | None:
    """How often these ranks of n independent values hold the quantile; `None` with neither."""
    if not (lower or upper):
        return None
    above = too_high(lower, n + 1 - lower, probability) if lower else 0.0
    below = too_low(upper, n + 1 - upper, probability) if upper else 0.0
    return float(1 - above - below)


@lru_cache(maxsize=4096)
def size_for_limits(
    probability: float, lower_risk: float, upper_risk: float, rank_from_end: int = 1
) -> SampleSize | None:
    def risks(n: int) -> tuple[float, float]:
        lower = too_high(rank_from_end, n + 1 - rank_from_end, probability) if lower_risk else 0
        upper = too_low(n + 1 - rank_from_end, rank_from_end, probability) if upper_risk else 0
        return float(lower), float(upper)

    def enough(n: int) -> bool:
        lower, upper = risks(n)
        return lower <= lower_risk * SLACK and upper <= upper_risk * SLACK

    short, size = rank_from_end - 1, rank_from_end
    while not enough(size):
        if size > LARGEST_SAMPLE:
            return None
        short, size = size, 2 * size
    size = short + 1 + bisect_left(range(short + 1, size), True, key=enough)
    return SampleSize(size, 1 - sum(risks(size)))
