"""The constant λ of the rank and density bands, at a sample size or in the limit."""

import math
from collections.abc import Iterator
from functools import lru_cache, reduce

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.lifetimes.suprema import brownian_grid, brownian_suprema, sample_suprema
from fractile.simulation import (
    Simulation,
    Streams,
    Summary,
    block_size,
    chunked,
    deferred,
)

# The upper limit holds only while D is strictly below λ√n, so λ must clear a supremum that a
# positive D attains. This many ranks do that, and survive the rounding in `rank_limits`.
_CLEARANCE = 1e-5
# Suprema are tallied in cells 0.1% wide, so that memory does not grow with their number.
_CELLS_A_DOUBLING = 700
_TALLIED_AT_ONCE = 100_000
_MIN_LIMIT_PROBABILITY = 1e-4


def plan_constant(
    probability: float, confidence: float, n: int | None, simulations: int, seed: int
) -> Simulation[float]:
    """Plan one constant. Unless it takes several chunks, it is cached for the next sample."""
    if n is None:
        check_limit(probability, "probability")
    simulation = plan_constants(probability, np.array([confidence]), n, simulations, seed)
    if simulation.chunks > 1:
        return simulation.then(lambda constants: float(constants[0, 0]))
    return deferred(
        lambda: cached_constant(probability, confidence, n, simulations, seed), simulation.seconds
    )


@lru_cache(maxsize=4096)
def cached_constant(
    probability: float, confidence: float, n: int | None, simulations: int, seed: int
) -> float:
    return float(
        plan_constants(probability, np.array([confidence]), n, simulations, seed).run()[0, 0]
    )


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
    low, middle, high = (
        largest[np.searchsorted(shares, np.minimum(levels + steps * error, 1))]
        for steps in (-2, 0, 2)
    )
    return np.array([middle, np.round((high - low) / 4, 6)])
