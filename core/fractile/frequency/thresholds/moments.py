"""The fit of the excesses by L-moments, and its inverted bootstrap."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fractile import costs
from fractile.arrays import Floats, Real, quiet
from fractile.estimators.moments import sample_l_moments
from fractile.simulation import Simulation, Streams, Summary, chunked, join

_PASSES = 6
_SHAPES = (-3.0, 3.0)

Estimator: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]


def fit_l_moments(batch: Floats) -> tuple[Floats, Floats]:
    """The scale and the shape, for ordered excesses over a known threshold (Hosking 1990)."""
    mean, spread, _ = sample_l_moments(batch)
    shape = 2 - mean / spread
    return mean * (1 - shape), shape


def fit_end(batch: Floats) -> tuple[Floats, Floats]:
    """The scale and the shape that keep the mean, and end a little beyond the largest excess.

    The largest of n lies short of the end by about n^shape of the whole range.
    """
    mean, largest = batch.mean(axis=0), batch[-1]
    end = largest / (1 - len(batch) ** np.minimum(-mean / (largest - mean), -0.25))
    shape = -mean / (end - mean)
    return mean * (1 - shape), shape


def estimator_for(ordered: Floats) -> Estimator:
    """Return the L-moments, unless their fit would end short of the largest excess."""
    scale, shape = fit_l_moments(ordered[:, None])
    return fit_l_moments if scale[0] + shape[0] * ordered[-1] > 0 else fit_end


def excess_at(scale: Real, shape: Real, log_events: Floats) -> Real:
    """The excess that is exceeded once in exp(`log_events`) events."""
    shape = np.where(shape == 0, 1e-20, shape)
    return scale * np.expm1(shape * log_events) / shape


def plan_truths(ordered: Floats, simulations: int, seed: int) -> Simulation[Summary]:
    """For each replica, the true parameters that would have given the observed fit.

    They are rows of scale, shape, and the logarithm of the rate over the observed one.
    """
    n, fit = len(ordered), estimator_for(ordered)
    streams = Streams.of(seed, n + 1)

    def draw(generator: np.random.Generator, count: int) -> Floats:
        return generator.standard_exponential((count, n + 1)).T

    @quiet
    def simulate(replicas: range) -> Summary:
        scale, shape = fit(ordered[:, None])
        parts = []
        for _, draws in streams.blocks(replicas, draw, streams.size):
            # The sum is a gamma variable, which is scaled to the mean of Jeffreys' posterior.
            rate = np.log(draws.sum(axis=0) * (n + 0.5) / (n + 1) / n)
            # The ratios of the draws give an ordered exponential sample that is free of their sum.
            tails = np.cumsum(draws[::-1], axis=0)[::-1]
            true_scale, true_shape = _matched(fit, -np.log(tails[1:] / tails[0]), scale, shape)
            parts.append({"truths": np.array([true_scale, true_shape, rate])})
        return join(parts)

    return chunked(simulations, costs.threshold_replica(n), simulate, join)


def _matched(fit: Estimator, base: Floats, scale: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Return the true scale and shape at which each replica's fit is the observed one.

    It takes secant steps on log(1 − the fitted shape), which is nearly straight in the true one.
    """
    shape, last = np.full(base.shape[1], target[0]), None
    for _ in range(_PASSES):
        unit, fitted = fit(excess_at(1.0, shape, base))
        miss = np.log((1 - target) / (1 - fitted))
        slope = 1 / (1 - target) if last is None else (miss - last[1]) / (shape - last[0])
        last = shape, miss
        shape = np.clip(shape - np.nan_to_num(miss / np.clip(slope, 0.1, 20)), *_SHAPES)
    assert last is not None
    return scale / unit, last[0]
