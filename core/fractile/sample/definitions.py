"""The ten definitions of a sample quantile, as rules that apply to batches."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile import checks
from fractile.arrays import Flags, Floats, Ints, Real, blend
from fractile.errors import InputError

# Hyndman and Fan (1996), types 1 to 9, by numpy's names.
_NAMES = (
    "inverted_cdf",
    "averaged_inverted_cdf",
    "closest_observation",
    "interpolated_inverted_cdf",
    "hazen",
    "weibull",
    "linear",
    "median_unbiased",
    "normal_unbiased",
)
_ALIASES = {f"type{number}": name for number, name in enumerate(_NAMES, start=1)}
QUANTILE_METHODS = (*_NAMES, "harrell_davis", *_ALIASES)

# Rank k stands at (k − a)/(n + 1 − a − b). Here are a and b in 24ths, which keeps them whole.
_OFFSETS = {
    "interpolated_inverted_cdf": (0, 24),
    "hazen": (12, 12),
    "weibull": (0, 0),
    "linear": (24, 24),
    "median_unbiased": (8, 8),
    "normal_unbiased": (9, 9),
}
_MAX_WEIGHTS = 20_000_000


@dataclass(frozen=True)
class Interpolation:
    """Each quantile lies a share `weight` of the way from `rank` to the next."""

    rank: Ints
    weight: Floats
    clamped: Flags

    def apply(self, batch: Floats) -> Real:
        """The quantiles of each sample, with shape ``(probabilities, samples)``."""
        low = batch.take(self.rank - 1, 0)
        if not np.count_nonzero(self.weight):
            return low
        return blend(low, batch.take(self.rank, 0, mode="clip"), self.weight[:, None])


@dataclass(frozen=True)
class HarrellDavis:
    """A central value plus a beta-weighted share of every gap, so that ties stay exact."""

    rank: Ints
    gap_weights: Floats
    order: Ints
    clamped: Flags

    def apply(self, batch: Floats) -> Floats:
        """The quantiles of each sample, with shape ``(probabilities, samples)``."""
        with np.errstate(over="ignore"):
            half_shift = self.gap_weights @ np.diff(batch / 2, axis=0)
            value = batch[self.rank - 1] + half_shift + half_shift
        value[self.order] = np.maximum.accumulate(value[self.order], axis=0)
        return np.clip(value, batch[0], batch[-1])


def canonical_method(method: str) -> str:
    checks.one_of(method, QUANTILE_METHODS, "method")
    return _ALIASES.get(method, method)


def quantile_rule(n: int, probabilities: Floats, method: str) -> Interpolation | HarrellDavis:
    """How `method` finds these quantiles in any sample of `n`."""
    method = canonical_method(method)
    if method == "harrell_davis":
        return _harrell_davis(n, probabilities)
    if n == 1:
        clamped = (probabilities != 0.5) & (method != "linear")
        return Interpolation(np.ones(len(probabilities), int), 0 * probabilities, clamped)
    if method in _OFFSETS:
        a, b = _OFFSETS[method]
        rank, weight = _locate(probabilities, a, 24 * (n + 1) - a - b)
        clamped = (rank < 1) | (rank > n) | ((rank == n) & (weight > 0))
        return Interpolation(np.clip(rank, 1, n), np.where(clamped, 0.0, weight), clamped)
    rank, past = _locate(probabilities, -12 if method == "closest_observation" else 0, 24 * n)
    stays = past == 0
    if method == "closest_observation":
        stays &= rank % 2 == 0
    halves = stays & (rank > 0) & (rank < n) & (method == "averaged_inverted_cdf")
    rank = np.clip(rank + ~stays, 1, n)
    extreme = np.where(probabilities < 0.5, rank == 1, rank == n) & ~halves
    return Interpolation(rank, halves / 2, extreme & beyond_sample(n, probabilities))


def check_rule_size(n: int, probabilities: int, method: str) -> None:
    if method == "harrell_davis" and n * probabilities > _MAX_WEIGHTS:
        raise InputError(
            "too_many_probabilities",
            f"harrell_davis weighs every value for every probability: with {n:,} values, ask "
            f"for at most {_MAX_WEIGHTS // n:,} probabilities, or use another method.",
            "probabilities",
        )


def beyond_sample(n: int, probabilities: Floats) -> Flags:
    """Which probabilities lie outside the true ones of the smallest and the largest value."""
    return (probabilities < 1 / (n + 1)) | (probabilities > n / (n + 1))


def size_to_reach(probability: float, method: str) -> int | None:
    """The smallest sample whose range takes in `probability`, if there is one."""
    tail = min(probability, 1 - probability)
    if tail < 1e-15:
        return None
    a, b = _OFFSETS["weibull" if method not in _OFFSETS or method == "linear" else method]
    near = a if probability < 0.5 else b
    n = max(1, math.floor((24 - near) / 24 / tail - 2))
    while not (24 - a) / (span := 24 * (n + 1) - a - b) <= probability <= (24 * n - a) / span:
        n += 1 + n // 10**9
    return n


def size_advice(probability: float, size: int | None) -> str:
    """Say how large a sample this probability needs."""
    if size is None:
        return f"No sample is large enough for {probability:.15g}."
    return f"For {probability:.15g} it takes {size:,} values."


def ceiling_rank(probability: float, count: Ints) -> Real:
    """⌈probability · count⌉ for counts from 1, with the probability read as it was typed."""
    nearest = np.rint(probability * count).astype(int)
    return nearest + (nearest / count < probability)


def _locate(probabilities: Floats, offset: int, span: int) -> tuple[Ints, Floats]:
    """The last rank k that stands at or below each probability, and the way on to the next.

    Rank k stands at (24k − offset)/span. That quotient of whole numbers is rounded once, just
    as the decimal that a user types, so 7/25 equals 0.28 although 25 × 0.28 exceeds 7.
    """
    rank = np.rint((probabilities * span + offset) / 24).astype(int)
    rank -= probabilities < (24 * rank - offset) / span
    return rank, np.minimum((probabilities - (24 * rank - offset) / span) * (span / 24), 1.0)


def _harrell_davis(n: int, probabilities: Floats) -> HarrellDavis:
    check_rule_size(n, len(probabilities), "harrell_davis")
    rank = np.clip(np.ceil(probabilities * n).astype(int), 1, n)
    weights = np.zeros((len(probabilities), n - 1))
    steps = np.arange(1, n)
    for row, p, k in zip(weights, probabilities, rank, strict=True):
        if 1e-300 < p < 1:
            a, b = p * (n + 1), (1 - p) * (n + 1)
            row[: k - 1] = -special.betainc(a, b, steps[: k - 1] / n)
            row[k - 1 :] = special.betainc(b, a, (n - steps[k - 1 :]) / n)
    return HarrellDavis(rank, weights, np.argsort(probabilities), np.zeros(len(rank), bool))
