"""A simulation is plan, chunk, merge.

The plan depends on the arguments alone. Chunk `i` is a pure function, seeded by
``SeedSequence(seed, spawn_key=(i,))``, and returns a small summary. Summaries merge in index
order, so one process and fifty give equal results.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import update_wrapper
from itertools import accumulate, islice
from typing import Any, Generic, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

P = ParamSpec("P")
R = TypeVar("R")
S = TypeVar("S")
Summary: TypeAlias = dict[str, NDArray[Any]]

# Long enough to hide the cost of a queue, short enough to cancel and to overtake.
CHUNK_SECONDS = 1.0
# Values in a block: a handful of such arrays fit a core's second-level cache.
BLOCK_VALUES = 16_000
# Wide blocks are a multiple of this, so that their samples can be summed in whole groups.
BLOCK_STEP = 128

# Freeing one large array raises glibc's threshold for giving memory back to the system. Without
# that, every temporary array of a block is faulted in anew, which can double a simulation's time.
np.empty(2**21)


@dataclass(frozen=True)
class Simulation(Generic[R]):
    """Planned work. Planning checks the arguments and costs next to nothing."""

    chunks: int
    seconds: float
    """Estimated time on one core, from the arguments alone."""
    chunk: Callable[[int], Summary]
    merge: Callable[[Iterator[Summary]], R]

    def run(self) -> R:
        """Compute the result in this process."""
        return self.merge(map(self.chunk, range(self.chunks)))

    def then(self, finish: Callable[[R], S], seconds: float = 0.0) -> "Simulation[S]":
        """The same chunks, with `finish` (which takes `seconds`) applied to their result."""
        return Simulation(
            self.chunks, self.seconds + seconds, self.chunk, lambda parts: finish(self.merge(parts))
        )


class planned(Generic[P, R]):
    """Decorates a function that plans a simulation: a call runs it, and `plan` only plans it."""

    def __init__(self, plan: Callable[P, Simulation[R]]) -> None:
        self.plan = plan
        update_wrapper(self, plan)

    def __call__(self, *arguments: P.args, **options: P.kwargs) -> R:
        return self.plan(*arguments, **options).run()


def deferred(compute: Callable[[], R], seconds: float = 0.0) -> Simulation[R]:
    """Work that draws no random numbers, as a simulation of no chunks."""
    return Simulation(0, seconds, lambda _: {}, lambda _: compute())


def together(simulations: Sequence[Simulation[R]]) -> Simulation[list[R]]:
    """Several simulations as one, whose result lists theirs."""
    starts = [0, *accumulate(each.chunks for each in simulations)]

    def chunk(index: int) -> Summary:
        which = bisect_right(starts, index) - 1
        return simulations[which].chunk(index - starts[which])

    def merge(parts: Iterator[Summary]) -> list[R]:
        return [each.merge(islice(parts, each.chunks)) for each in simulations]

    return Simulation(starts[-1], sum(each.seconds for each in simulations), chunk, merge)


def chunk_count(samples: int, seconds_each: float) -> int:
    """How many chunks `chunked` makes of this work."""
    return min(samples, max(1, math.ceil(samples * seconds_each / CHUNK_SECONDS)))


def chunked(
    samples: int,
    seconds_each: float,
    seed: int,
    simulate: Callable[[np.random.Generator, int], Summary],
    merge: Callable[[Iterator[Summary]], R],
) -> Simulation[R]:
    """Share `samples` evenly among chunks; `simulate(generator, count)` computes one."""
    chunks = chunk_count(samples, seconds_each)

    def chunk(index: int) -> Summary:
        count = samples // chunks + (index < samples % chunks)
        return simulate(generator(seed, index), count)

    return Simulation(chunks, samples * seconds_each, chunk, merge)


def generator(seed: int, *key: int) -> np.random.Generator:
    """The random stream of one chunk."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def blocks(count: int, values_each: int) -> Iterator[int]:
    """Sizes of the cache-sized blocks that make up `count` samples."""
    size = max(1, BLOCK_VALUES // values_each)
    if size > 2 * BLOCK_STEP:
        size -= size % BLOCK_STEP
    for start in range(0, count, size):
        yield min(size, count - start)


def fit_blocks(count: int, values_each: int) -> Iterator[int]:
    """Larger blocks, for fits: a search pays numpy's overhead once a block and step."""
    return blocks(count, math.ceil(values_each / 8))


def add_up(parts: Iterable[Summary]) -> Summary:
    """Sum summaries key by key, in their order."""
    total: Summary = {}
    for part in parts:
        for key, value in part.items():
            total[key] = total[key] + value if key in total else value
    return total


def join(parts: Iterable[Summary]) -> Summary:
    """Concatenate summaries key by key, along their last axis."""
    listed = list(parts)
    return {key: np.concatenate([part[key] for part in listed], axis=-1) for key in listed[0]}
