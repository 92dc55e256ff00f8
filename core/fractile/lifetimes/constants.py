"""The constant λ of the rank and density bands, at a sample size or in the limit.

With p = 1 − probability, and N(s) the number of n uniform values below s, the error at the
age that a share s survives is D(s) = p·N(s) − N(ps) ranks. Its supremum over all ages, divided
by √n, is the statistic of section 2 of Csörgő and Viharos (1989), and converges to
sup |W(ps) − pW(s)| for a Brownian motion W.
"""

import math
from collections.abc import Iterator
from functools import lru_cache, partial, reduce

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Flags, Floats
from fractile.errors import InputError
from fractile.simulation import Simulation, Streams, Summary, block_size, chunked, deferred

# The upper limit holds only while D is strictly below λ√n, so λ must clear a supremum that a
# positive D attains. This many ranks do that, and survive the rounding in `rank_limits`.
_CLEARANCE = 1e-5
# Suprema are tallied in cells 0.1% wide, so that memory does not grow with their number.
_CELLS_A_DOUBLING = 700
_TALLIED_AT_ONCE = 100_000
_MIN_LIMIT_PROBABILITY = 1e-4
# The mean overshoot of a random walk, −ζ(1/2)/√(2π): what a grid misses of a Brownian maximum,
# in standard deviations of one step (Broadie, Glasserman and Kou 1997).
_OVERSHOOT = 0.5826
_LOG_STEP = 0.01
_MIN_LAG = 16
# Below this s the process has a fifth of its final spread, and does not reach the supremum.
_FIRST_TIME = 0.04


def plan_constant(
    probability: float, confidence: float, n: int | None, simulations: int, seed: int
) -> Simulation[float]:
    """Plan one constant. Unless it takes several chunks, it is cached for the next sample."""
    if n is None:
        check_limit(probability, "probability")
    simulation = plan_constants(probability, np.array([confidence]), n, simulations, seed)
    if simulation.chunks > 1:
        return simulation.then(lambda constants: float(constants[0, 0]))
    compute = partial(cached_constant, probability, confidence, n, simulations, seed)
    return deferred(compute, simulation.seconds)


@lru_cache(maxsize=4096)
def cached_constant(
    probability: float, confidence: float, n: int | None, simulations: int, seed: int
) -> float:
    constants = plan_constants(probability, np.array([confidence]), n, simulations, seed).run()
    return float(constants[0, 0])


def check_limit(probability: float, field: str) -> None:
    if probability < _MIN_LIMIT_PROBABILITY:
        raise InputError(
            "out_of_range",
            f"The asymptotic constant needs a probability of at least {_MIN_LIMIT_PROBABILITY}; "
            "use the constant for a finite sample.",
            field,
        )


def plan_constants(
    probability: float, levels: Floats, n: int | None, simulations: int, seed: int
) -> Simulation[Floats]:
    """Plan an array of two rows: the constants at these levels, and their standard errors."""
    checks.count(simulations, "simulations")
    checks.count(seed, "seed", 0)
    checks.enough_simulations(simulations, float(np.minimum(levels, 1 - levels).min()))
    size = brownian_grid(probability)[2] if n is None else n + 1

    def draw(generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        if n is None:
            return brownian_suprema(generator, probability, count), np.zeros(count)
        ranks, strict = sample_suprema(generator, n, probability, count)
        return ranks / math.sqrt(n), strict * (_CLEARANCE / math.sqrt(n))

    def tally(samples: range) -> Summary:
        blocks = Streams.of(seed, size).blocks(samples, draw, block_size(size))
        suprema, clearance = np.concatenate([drawn for _, drawn in blocks], axis=1)
        cell = np.floor(np.log2(np.maximum(suprema, 1e-12)) * _CELLS_A_DOUBLING).astype(np.int32)
        return _tally(2 * cell + (clearance > 0), np.ones(len(samples), int), suprema + clearance)

    def simulate(samples: range) -> Summary:
        starts = range(0, len(samples), _TALLIED_AT_ONCE)
        return reduce(_unite, (tally(samples[start:][:_TALLIED_AT_ONCE]) for start in starts))

    def merge(parts: Iterator[Summary]) -> Floats:
        return _quantiles(reduce(_unite, parts), levels)

    return chunked(simulations, costs.supremum(size, brownian=n is None), simulate, merge)


def _tally(cell: ArrayLike, count: ArrayLike, largest: ArrayLike) -> Summary:
    """The occupied cells in order, each with its count and its largest value."""
    cells, index = np.unique(cell, return_inverse=True)
    counts, tops = np.zeros(len(cells), int), np.zeros(len(cells))
    np.add.at(counts, index, count)
    np.maximum.at(tops, index, largest)
    return {"cell": cells, "count": counts, "largest": tops}


def _unite(one: Summary, other: Summary) -> Summary:
    return _tally(**{key: np.concatenate([one[key], other[key]]) for key in one})


def _quantiles(tally: Summary, levels: Floats) -> Floats:
    """Return the quantiles, and as their errors a quarter of the span of ± 2 binomial errors."""
    reached = np.cumsum(tally["count"])
    shares, largest = reached / reached[-1], np.maximum.accumulate(tally["largest"])
    error = np.sqrt(levels * (1 - levels) / reached[-1])
    wanted = np.minimum(levels + np.array([[-2], [0], [2]]) * error, 1)
    low, middle, high = largest[np.searchsorted(shares, wanted)]
    return np.array([middle, np.round((high - low) / 4, 6)])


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
