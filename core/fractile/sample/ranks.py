"""Distribution-free limits of a quantile: which ranks, and how large a sample they need."""

from bisect import bisect_left
from dataclasses import dataclass
from functools import lru_cache

from scipy import special

from fractile.results import Result

# A risk that equals its bound is within it, whatever the rounding of either.
_SLACK = 1 + 1e-12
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


def _too_high(rank: int, n: int, probability: float) -> float:
    """The chance that the value of this rank lies above the quantile."""
    return float(special.betaincc(rank, n - rank + 1, probability))


def _too_low(rank: int, n: int, probability: float) -> float:
    return float(special.betainc(rank, n - rank + 1, probability))


@lru_cache(maxsize=4096)
def limit_ranks(
    n: int, probability: float, lower_risk: float, upper_risk: float
) -> tuple[int | None, int | None, float | None]:
    """The innermost ranks that keep each risk, and their coverage. `None` where no rank does."""

    def risks_lower(rank: int) -> bool:
        return _too_high(rank, n, probability) > lower_risk * _SLACK

    def keeps_upper(rank: int) -> bool:
        return _too_low(rank, n, probability) <= upper_risk * _SLACK

    ranks, coverage = range(1, n + 1), 1.0
    lower = upper = None
    if lower_risk and (safe := bisect_left(ranks, True, key=risks_lower)):
        lower = safe
        coverage -= _too_high(lower, n, probability)
    if upper_risk and (unsafe := bisect_left(ranks, True, key=keeps_upper)) < n:
        upper = unsafe + 1
        coverage -= _too_low(upper, n, probability)
    return lower, upper, coverage if lower or upper else None


@lru_cache(maxsize=4096)
def size_for_limits(
    probability: float, lower_risk: float, upper_risk: float, rank_from_end: int = 1
) -> SampleSize | None:
    def risks(n: int) -> tuple[float, float]:
        lower = _too_high(rank_from_end, n, probability) if lower_risk else 0.0
        upper = _too_low(n + 1 - rank_from_end, n, probability) if upper_risk else 0.0
        return lower, upper

    def enough(n: int) -> bool:
        lower, upper = risks(n)
        return lower <= lower_risk * _SLACK and upper <= upper_risk * _SLACK

    short, size = rank_from_end - 1, rank_from_end
    while not enough(size):
        if size > LARGEST_SAMPLE:
            return None
        short, size = size, 2 * size
    size = short + 1 + bisect_left(range(short + 1, size), True, key=enough)
    return SampleSize(size, 1 - sum(risks(size)))
