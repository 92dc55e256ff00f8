"""Each replica's refit as a polynomial in its true shape, which records of one length share."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import as_batch
from fractile.distributions.kernel import Interval, Kernel
from fractile.frequency.limits.refits import StandardRefits
from fractile.simulation import FIT_BLOCK_VALUES, Streams, watched

BLOCKS_KEPT = 8
_TERMS = 8
_NODES = chebyshev.chebpts1(_TERMS)
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_TO_LAST_TERMS = np.linalg.inv(chebyshev.chebvander(_NODES, _TERMS - 1))[-2:]
_STEPS = 3
# Up to this length, the curves reach their furthest beyond the plausible shapes.
_SHORT = 20


@dataclass(frozen=True)
class RefitCurves:
    standard: StandardRefits
    base_draws: Floats
    shapes: Interval
    powers: Floats
    """Coefficients of loc/scale, log(scale) and shape, highest first; `shapes` map to −1 and 1."""
    rough: Flags
    """The replicas whose polynomials are not close enough, and serve only as a first guess."""

    def refits(self, shape: float) -> Parameters:
        """Return each replica's refit at one true shape, as `StandardRefits.refit` does."""
        if abs(x := self._place(shape)) > 1:
            return self.standard.refit(self.base_draws, shape)
        loc, log_scale, fitted = (x ** np.arange(_TERMS)[::-1]) @ self.powers
        loc *= (scale := np.exp(log_scale))
        if (left := np.flatnonzero(self.rough)).size:
            exact = self.standard.refit(self.base_draws.take(left, 1), shape)
            loc[left], scale[left], fitted[left] = exact.loc, exact.scale, exact.shape
        return Parameters(self.standard.fitter.family, loc, scale, fitted)

    @quiet
    def matched(self, target: float, refits: Parameters) -> tuple[Floats, Flags]:
        """Find the true shape at which each replica's refit has the shape `target`.

        Return that shape and the refit's loc and scale there, as three rows; and the replicas for
        which the shape is only a guess.
        """
        x, shapes = np.clip(self._place(2 * target - refits.shape), -1, 1), self.powers[2]
        slopes = shapes[:-1] * np.arange(_TERMS - 1, 0, -1)[:, None]
        for _ in range(_STEPS):
            x -= (_value(shapes, x) - target) / _value(slopes, x)
            np.minimum(np.maximum(x, -1, out=x), 1, out=x)
        loc, log_scale, fitted = _value(self.powers.swapaxes(0, 1), x)
        (low, high), scale, miss = self.shapes, np.exp(log_scale), fitted - target
        shape, unsure = low + (x + 1) / 2 * (high - low), ~(np.abs(miss) < self.standard.tolerance)
        if (beyond := np.flatnonzero(unsure)).size:
            slope = np.maximum(_value(slopes[:, beyond], x[beyond]) * 2 / (high - low), 0.2)
            guess = shape[beyond] - miss[beyond] / slope
            shape[beyond] = np.clip(np.where(np.isnan(guess), target, guess), *self.standard.reach)
        return np.array([shape, loc * scale, scale]), unsure | self.rough

    def _place(self, shape: Real) -> Real:
        low, high = self.shapes
        return 2 * (shape - low) / (high - low) - 1


def _value(powers: Floats, x: Floats) -> Real:
    value = powers[0] * x
    for each in powers[1:-1]:
        value += each
        value *= x
    return value + powers[-1]


def _draws(standard: StandardRefits, streams: Streams, samples: range) -> Floats:
    """Return what `standard.base_draws` gives for these samples, which are of one stream."""
    (number, first), n = divmod(samples.start, streams.size), standard.fitter.n
    whole = _stream(standard.fitter.family.kernel, replace(streams, size=1), number)
    return as_batch(whole[first * n : (first + len(samples)) * n].reshape(-1, n).copy())


@lru_cache(maxsize=4)
def _stream(kernel: Kernel, streams: Streams, number: int) -> Real:
    """Return a whole stream's random numbers, from which samples of every length are cut."""
    return kernel.base_draws(streams.generator(number), (1, FIT_BLOCK_VALUES))[0].astype(np.float32)


@lru_cache(maxsize=BLOCKS_KEPT)
@quiet
def refit_curves(standard: StandardRefits, streams: Streams, block: range) -> RefitCurves:
    """Fit the polynomials of a block of replicas. The method must be one that `is_smooth`."""
    base_draws = np.hstack([_draws(standard, streams, e) for e in watched(streams.parts(block))])
    low, high = standard.plausible
    # Longer records have tighter tolerances, and their matched shapes stray less far.
    margin = (high - low) * min(1, _SHORT / standard.fitter.n)
    low, high = low - 0.3 * margin, high + 0.5 * margin
    fits = [standard.refit(base_draws, low + (x + 1) / 2 * (high - low)) for x in _NODES]
    values = np.array([[e.loc / e.scale, np.log(e.scale), e.shape] for e in fits]).swapaxes(0, 1)
    errors = np.abs(_TO_LAST_TERMS @ values).min(axis=1).max(axis=0)
    rough = ~(errors < standard.tolerance)
    return RefitCurves(standard, base_draws, (low, high), _TO_POWERS @ values, rough)
