"""The largest error of a residual-life estimate on the probability scale, simulated.

With p = 1 − probability, and N(s) the number of n uniform values below s, the error at the
age that a share s survives is D(s) = p·N(s) − N(ps) ranks. Its supremum over all ages, divided
by √n, is the statistic of section 2 of Csörgő and Viharos (1989), and converges to
sup |W(ps) − pW(s)| for a Brownian motion W.
"""

import math

import numpy as np

from fractile.arrays import Flags, Floats

# The mean overshoot of a random walk, −ζ(1/2)/√(2π): what a grid misses of a Brownian maximum,
# in standard deviations of one step (Broadie, Glasserman and Kou 1997).
_OVERSHOOT = 0.5826
_LOG_STEP = 0.01
_MIN_LAG = 16
# Below this s the process has a fifth of its final spread, and does not reach the supremum.
_FIRST_TIME = 0.04


def sample_suprema(
    generator: np.random.Generator, n: int, probability: float, count: int
) -> tuple[Floats, Flags]:
    """sup |D| of `count` samples, in ranks, and whether a positive D attains it.

    D rises only at the sample's values and falls between them, so its extremes lie just after
    and just before those values, or at s = 1.
    """
    p = 1 - probability
    # Running sums of n + 1 exponential gaps, as shares of the last, are a sorted uniform sample.
    # The samples lie end to end, so `interp` finds all the counts in one linear pass.
    line = np.zeros(count * (n + 1) + 1)
    np.cumsum(generator.standard_exponential(count * (n + 1)), out=line[1:])
    points, starts = line[1:].reshape(count, n + 1), line[: -1 : n + 1, None]
    places = np.arange(len(line), dtype=float)
    below = np.floor(np.interp(starts + p * (points - starts), line, places))
    below -= places[: -1 : n + 1, None]
    earlier = places[: n + 1]
    before = p * earlier - np.minimum(below, earlier)
    high = np.round(before[:, :n].max(axis=1) + p, 7)
    low = np.round(-before.min(axis=1), 7)
    return np.maximum(high, low), high >= low


def brownian_grid(probability: float) -> tuple[float, int, int]:
    """A geometric grid that holds ps with each s: its log step, the steps between, its size."""
    gap = -math.log1p(-probability)
    lag = max(_MIN_LAG, math.ceil(gap / _LOG_STEP))
    return gap / lag, lag, lag + math.ceil(-math.log(_FIRST_TIME) * lag / gap)


def brownian_suprema(generator: np.random.Generator, probability: float, count: int) -> Floats:
    """sup |W(ps) − pW(s)| of `count` paths, corrected for what lies between the grid's points."""
    p = 1 - probability
    step, lag, size = brownian_grid(probability)
    times = np.exp(step * np.arange(1 - size, 1))
    paths = generator.standard_normal((count, size))
    paths *= np.sqrt(np.diff(times, prepend=0.0))
    np.cumsum(paths, axis=1, out=paths)
    errors = np.abs(paths[:, :-lag] - p * paths[:, lag:])
    errors += _OVERSHOOT * np.sqrt(p * (1 + p) * step * times[lag:])
    return np.asarray(errors.max(axis=1))
