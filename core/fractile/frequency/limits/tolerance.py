"""Tolerance limits of the normal and the lognormal, with or without bounds among the values.

Of a complete sample, a quantile's limit is the mean plus K standard deviations, with K from the
noncentral t distribution. That is also a posterior quantile under the prior dμ·dσ/σ, and as such it
extends to censored samples. There it keeps its level at a dozen values, as profile limits do not.

That prior leaves σ too wide where many values are open bounds: the limit of a high percentile holds
too often, and that of a low one too seldom. So σ's power is lowered by the share of open bounds.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.location_scale import Normal
from fractile.distributions.registry import FAMILIES
from fractile.estimators.censored import Censored
from fractile.records.record import Bounds
from fractile.simulation import checkpoint

# Beyond this the grid takes long, and the sample is large enough for profile limits.
MAX_DISTINCT_BOUNDS = 100
# Standard errors of log σ, which are stretched toward its long upper tail.
_SCALE_STEPS = np.linspace(-7, 11, 145)
_STRETCH = 4.0
_MEANS, _COARSE_MEANS, _NARROWINGS = 129, 17, 4
_NEGLIGIBLE_LOG = 20.0


def has_tolerance(family: Family, exact: Floats, bounds: Bounds | None) -> bool:
    """Whether the posterior exists, which takes two values or intervals, and no late entry."""
    if not isinstance(family.kernel, Normal):
        return False
    if bounds is None:
        return True
    is_few = len(np.unique([bounds.lower, bounds.upper], axis=1)[0]) <= MAX_DISTINCT_BOUNDS
    closed = len(exact) + bounds.count[np.isfinite(bounds.lower + bounds.upper)].sum()
    return bool(is_few and closed >= 2 and bounds.count.min() > 0)


def tolerance_factor(size: float, z: float, share: float) -> float:
    """Return K in units of the fitted σ, whose divisor is the size and not one less."""
    return float(special.nctdtrit(size - 1, z * math.sqrt(size), share)) / math.sqrt(size - 1)


class NormalPosterior:
    """Of μ and σ, in units where their estimates are 0 and 1."""

    def __init__(self, best: Parameters, exact: Floats, bounds: Bounds | None) -> None:
        self.best, self._size = best, len(exact)
        self._grid = None if bounds is None else _Grid.of(_condensed(best, exact, bounds))

    def chance_below(self, z: float, level: float) -> float:
        """Return the chance that μ + z·σ is at most the level."""
        if self._grid:
            return self._grid.chance_below(z, level)
        freedom, shift = self._size - 1, z * math.sqrt(self._size)
        chance = float(special.nctdtr(freedom, shift, level * math.sqrt(freedom)))
        return float(level > z) if math.isnan(chance) else chance  # It fails far out in a tail.

    def scale_at(self, share: float) -> float:
        """Return the σ that the true one is below with this chance."""
        if self._grid:
            below = np.cumsum(self._grid.weights) - self._grid.weights / 2
            return math.exp(np.interp(share, below, np.log(self._grid.scales)))
        return math.sqrt(self._size / special.chdtri(self._size - 1, share))


@dataclass(frozen=True)
class ToleranceCurve:
    """The limits of all the quantiles, each of which is above its true one with this chance."""

    posterior: NormalPosterior
    share: float

    def quantile(self, p: Floats, q: Floats) -> Floats:
        best = self.posterior.best
        limits = map(self.level, np.atleast_1d(best.family.kernel.quantile(p, q, 0.0)).tolist())
        return np.asarray(best.value_at(np.fromiter(limits, float)))

    def cdf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(self._variates(x)))

    def sf(self, x: Floats) -> Floats:
        return np.asarray(special.ndtr(-self._variates(x)))

    def level(self, z: float) -> float:
        """Return the limit of μ + z·σ."""
        return _root(lambda level: self.posterior.chance_below(z, level) - self.share, z)

    def _variates(self, x: Floats) -> Floats:
        def variate(level: float) -> float:
            if not math.isfinite(level):
                return level
            return _root(lambda z: self.share - self.posterior.chance_below(z, level), 0.0)

        return np.fromiter(map(variate, self.posterior.best.standardize(x).tolist()), float)


def _root(rising: Callable[[float], float], start: float) -> float:
    checkpoint()
    for reach in 4.0 ** np.arange(12):
        if rising(start - reach) < 0 < rising(start + reach):
            return float(optimize.brentq(rising, start - reach, start + reach, xtol=1e-12))
    return math.nan


def _condensed(best: Parameters, exact: Floats, bounds: Bounds) -> Censored:
    """Return the standardised sample, with two values that have the likelihood of all the exact."""
    ends, places = np.unique([bounds.lower, bounds.upper], axis=1, return_inverse=True)
    lower, upper = np.where(np.isinf(ends), ends, best.standardize(ends))
    z = best.standardize(exact)
    pair = z.mean() + np.array([-1, 1]) * z.std() if len(z) else z
    sample = Censored.of(pair, Bounds(lower, upper, np.bincount(places, bounds.count)))
    sample.count[: len(pair)] = len(z) / 2
    return sample


@dataclass(frozen=True)
class _Grid:
    """For each σ: its weight, and the distribution of μ/σ over evenly spaced nodes."""

    scales: Floats
    weights: Floats
    first: Floats
    step: Floats
    below: Floats

    @classmethod
    @quiet
    def of(cls, sample: Censored) -> "_Grid":
        closed = sample.count[sample.side == 0].sum() + sample.interval_count.sum()
        scales = np.exp(0.8 / np.sqrt(closed) * _STRETCH * np.sinh(_SCALE_STEPS / _STRETCH))

        def log_likelihoods(means: Floats) -> Floats:
            scale = scales.repeat(means.shape[1])
            members = Parameters(FAMILIES["normal"], means.ravel() * scale, scale)
            logs: Real = np.nan_to_num(sample.log_likelihood(members), nan=-np.inf, neginf=-np.inf)
            return np.asarray(logs.reshape(means.shape))

        # The likelihood has one peak in μ, so a coarse grid can close in on it.
        numbers, rows = sample.numbers(), np.arange(len(scales))
        low, high = numbers.min() / scales - 10, numbers.max() / scales + 10
        for _ in range(_NARROWINGS):
            means = np.linspace(low, high, _COARSE_MEANS, axis=1)
            logs = log_likelihoods(means)
            matters = logs >= logs.max(axis=1, keepdims=True) - _NEGLIGIBLE_LOG
            low = means[rows, np.maximum(matters.argmax(axis=1) - 1, 0)]
            high = means[rows, -np.maximum(matters[:, ::-1].argmax(axis=1), 1)]
        logs = log_likelihoods(np.linspace(low, high, _MEANS, axis=1))
        density, step = np.exp(logs - logs.max()), (high - low) / (_MEANS - 1)
        totals = density.sum(axis=1)
        open_share = 1 - closed / (sample.count.sum() + sample.interval_count.sum())
        weights = totals * step * scales ** (1 - open_share) * np.cosh(_SCALE_STEPS / _STRETCH)
        below = np.nan_to_num((density.cumsum(axis=1) - density / 2) / totals[:, None])
        return cls(scales, weights / weights.sum(), low, step, below)

    def chance_below(self, z: float, level: float) -> float:
        place = np.clip((level / self.scales - z - self.first) / self.step, 0, _MEANS - 1 - 1e-9)
        rows, node = np.arange(len(place)), place.astype(int)
        left, right = self.below[rows, node], self.below[rows, node + 1]
        return float(self.weights @ (left + (right - left) * (place - node)))
