"""The expected moments algorithm (Cohn, Lane and Baier 1997)."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.frequency.bulletin_17c.truncated import partial_moments, shifted

LOWEST_SKEW = -1.41
MAX_ROUNDS = 2_000

_SETTLED = 1e-10


@dataclass(frozen=True)
class LogFloods:
    """Logarithms of flows: the exact ones, and the distinct intervals with their counts."""

    exact: Floats
    lower: Floats
    upper: Floats
    count: Floats

    @classmethod
    def of(cls, lower: Floats, upper: Floats) -> "LogFloods":
        exact = lower == upper
        return cls(lower[exact], *distinct_pairs(lower[~exact], upper[~exact]))

    @property
    def n(self) -> int:
        return len(self.exact) + int(self.count.sum())


def distinct_pairs(lower: Floats, upper: Floats) -> tuple[Floats, Floats, Floats]:
    pairs, count = np.unique(np.column_stack([lower, upper]).view(complex), return_counts=True)
    return pairs.real, pairs.imag, count.astype(float)


@quiet
def fit_moments(
    floods: LogFloods, start: Real = None, regional_skew: float = 0.0, regional_years: float = 0.0
) -> tuple[Floats, bool]:
    """The mean, variance and skew, and whether they settled.

    The regional skew counts as so many years of record; infinity makes it the skew.
    """
    fit = np.array([floods.exact.mean(), floods.exact.var(), 0.0]) if start is None else start
    share = 1 - floods.n / (floods.n + regional_years)
    last: Real = np.zeros(3)
    ratio: Real = 0.0
    for _ in range(MAX_ROUNDS):
        step = _next_fit(floods, fit, regional_skew, share) - fit
        fit = fit + step
        if not np.abs(step).max() >= _SETTLED:
            return fit, bool(np.isfinite(fit).all())
        # Once the steps shrink by a steady ratio, the rest of their series is added at once.
        ratio, earlier = (step @ last) / (last @ last), ratio
        last = step
        if 0 < ratio < 1 and abs(ratio - earlier) < 0.02 * (1 - ratio):
            jump = step * ratio / (1 - ratio)
            if np.abs(jump / [fit[1] ** 0.5, fit[1], 1]).max() < 0.2:
                fit, last = fit + jump, np.zeros(3)
                fit[2] = max(fit[2], LOWEST_SKEW)
    return fit, False


def _next_fit(floods: LogFloods, fit: Floats, regional_skew: float, share: float) -> Floats:
    mean, sd, n, exact = fit[0], np.sqrt(fit[1]), floods.n, len(floods.exact)
    sums = np.zeros(4)
    if len(floods.count):
        lower, upper = (floods.lower - mean) / sd, (floods.upper - mean) / sd
        parts = partial_moments(lower, upper, fit[2], 3)
        # An interval with no probability, or next to no width, shrinks to its end nearer the mean.
        point = np.clip(0.0, lower, upper)
        is_point = (parts[0] < 1e-200) | (upper - lower < 1e-6)
        expected = np.where(is_point, point ** np.arange(4)[:, None], parts / parts[0])
        sums = expected @ floods.count
    new_mean = (floods.exact.sum() + mean * sums[0] + sd * sums[1]) / n
    _, second, third = shifted(sums[1:] / max(sums[0], 1), mean - new_mean, sd) * sums[0]
    gaps = floods.exact - new_mean
    squares = gaps * gaps
    variance = (squares.sum() * exact / (exact - 1) + second) / n
    skew = (squares @ gaps * exact**2 / ((exact - 1) * (exact - 2)) + third) / (n * variance**1.5)
    return np.array([new_mean, variance, max(LOWEST_SKEW, skew + share * (regional_skew - skew))])
