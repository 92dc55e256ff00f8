"""A simulation is plan, chunk, merge.

Samples are numbered, and `Streams` gives each its random numbers from the seed, its number and its
length alone. A chunk is a range of samples, computed as a pure function into a small summary.
Summaries merge in order, so one process and fifty give equal results, and other chunks give the
same results but for rounding.

What many chunks need, such as a calibration, is a `SharedStep`. One process computes and caches it
when it is first needed. A job computes it in chunks of its own, before the others.
"""

import math
from bisect import bisect_right
from collections import ChainMap
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import accumulate, chain, islice
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from fractile.arrays import Ints, Real

R = TypeVar("R")
S = TypeVar("S")
Summary: TypeAlias = dict[str, Any]
"""What a chunk returns: arrays by name, or the finished results of a group of stations."""

# Long enough to hide the cost of a queue, short enough to cancel and to overtake.
CHUNK_SECONDS = 1.0
# Values in a block: a handful of such arrays fit a core's second-level cache.
BLOCK_VALUES = 16_000
FIT_BLOCK_VALUES = 8 * BLOCK_VALUES
# Wide blocks are a multiple of this, which keeps their rows aligned in memory.
_BLOCK_STEP = 128

# Freeing one large array raises glibc's threshold for giving memory back to the system. Without
# that, every temporary array of a block is faulted in anew, which can double a simulation's time.
np.empty(2**21)


_WATCHER: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching(watcher: Callable[[], None]) -> Iterator[None]:
    """Have this thread's work call `watcher` between its blocks. It stops the work by raising.

    A watcher that is set already goes on being called.
    """
    outer = _WATCHER.get()

    def both() -> None:
        if outer:
            outer()
        watcher()

    token = _WATCHER.set(both)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def checkpoint() -> None:
    """Every loop that can run for long calls this, or goes through `watched`."""
    if watcher := _WATCHER.get():
        watcher()


def watched(items: Iterable[R]) -> Iterator[R]:
    for each in items:
        checkpoint()
        yield each


def watched_rows(rows: Iterable[R]) -> Iterator[R]:
    """As `watched`, for items that are too quick for a checkpoint each."""
    rest = iter(rows)
    return chain.from_iterable(watched(iter(lambda: list(islice(rest, BLOCK_VALUES)), [])))


@dataclass(frozen=True)
class SharedStep:
    """A pure function, known by its name. It may call steps that are listed before it."""

    name: str
    seconds: float = field(compare=False)
    compute: Callable[[], Summary] = field(compare=False)

    def __call__(self) -> Summary:
        stored = _SUPPLIER.get()
        return (stored and stored(self)) or self.compute()


Supplier: TypeAlias = Callable[[SharedStep], Summary | None]
_SUPPLIER: ContextVar[Supplier | None] = ContextVar("supplier", default=None)


@contextmanager
def supplying(supplier: Supplier) -> Iterator[None]:
    """Have this thread's work ask `supplier` for shared steps, and compute only what that lacks."""
    token = _SUPPLIER.set(supplier)
    try:
        yield
    finally:
        _SUPPLIER.reset(token)


def shared_steps_of(simulations: Iterable["Simulation[Any]"]) -> tuple[SharedStep, ...]:
    """Each piece once, in order."""
    return tuple({piece: None for each in simulations for piece in each.shared_steps})


@dataclass(frozen=True)
class Simulation(Generic[R]):
    """Planned work. Planning checks the arguments and costs next to nothing."""

    chunks: int
    seconds: float
    """Estimated time on one core, from the arguments alone, without the `shared_steps`."""
    chunk: Callable[[int], Summary]
    merge: Callable[[Iterator[Summary]], R]
    shared_steps: tuple[SharedStep, ...] = ()

    @property
    def is_long(self) -> bool:
        """Whether a job should share it among workers, and not compute it whole in one chunk."""
        return self.chunks > 1 and self.seconds > CHUNK_SECONDS

    def needing(self, steps: Iterable[SharedStep]) -> "Simulation[R]":
        return replace(self, shared_steps=(*self.shared_steps, *steps))

    @property
    def all_seconds(self) -> float:
        return self.seconds + sum(each.seconds for each in self.shared_steps)

    def run(self, progress: Callable[[float], None] | None = None) -> R:
        """Compute the result in this process. `progress` gets each part's estimated seconds."""
        if progress is None:
            return self.merge(map(self.chunk, watched(range(self.chunks))))

        def chunk(index: int) -> Summary:
            summary = self.chunk(index)
            progress(self.seconds / self.chunks)
            return summary

        @cache
        def shared(step: SharedStep) -> Summary:
            summary = step.compute()
            progress(step.seconds)
            return summary

        with supplying(shared):
            return replace(self, chunk=chunk).run()

    def then(self, finish: Callable[[R], S], seconds: float = 0.0) -> "Simulation[S]":
        """The same chunks, with `finish` (which takes `seconds`) applied to their result."""

        def merge(parts: Iterator[Summary]) -> S:
            return finish(self.merge(parts))

        return Simulation(self.chunks, self.seconds + seconds, self.chunk, merge, self.shared_steps)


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

    seconds = sum(each.seconds for each in simulations)
    return Simulation(starts[-1], seconds, chunk, merge, shared_steps_of(simulations))


def united(simulations: Sequence[Simulation[Summary]]) -> Simulation[Summary]:
    """Several simulations as one, whose summary has the keys of them all."""
    if len(simulations) == 1:
        return simulations[0]
    return together(simulations).then(lambda parts: dict(ChainMap(*parts)))


def chunk_count(samples: int, seconds_each: float) -> int:
    """How many chunks `chunked` makes of this work."""
    return min(samples, max(1, math.ceil(samples * seconds_each / CHUNK_SECONDS)))


def chunked(
    samples: int,
    seconds_each: float,
    simulate: Callable[[range], Summary],
    merge: Callable[[Iterator[Summary]], R],
    step: int = 1,
) -> Simulation[R]:
    """Share `samples` evenly among chunks, each of which starts at a multiple of `step`."""
    steps = -(-samples // step)
    chunks = min(steps, chunk_count(samples, seconds_each))

    def chunk(index: int) -> Summary:
        start, stop = (steps * each // chunks * step for each in (index, index + 1))
        return simulate(range(start, min(stop, samples)))

    return Simulation(chunks, samples * seconds_each, chunk, merge)


def generator(seed: int, *key: int) -> np.random.Generator:
    """The random stream with this key."""
    return np.random.Generator(np.random.PCG64(np.random.SeedSequence(seed, spawn_key=key)))


def block_size(values_each: int) -> int:
    """How many samples make a block that fits the cache."""
    size = max(1, BLOCK_VALUES // values_each)
    return size - size % _BLOCK_STEP if size > 2 * _BLOCK_STEP else size


def fit_block_size(values_each: int) -> int:
    """Larger blocks, for fits: a search pays numpy's overhead once a block and step."""
    return block_size(math.ceil(values_each * BLOCK_VALUES / FIT_BLOCK_VALUES))


@dataclass(frozen=True)
class Streams:
    """Sample j is drawn from the stream numbered j // `size`, after those before it there.

    A `draw(generator, count)` must take its samples from the generator one after another, so
    that two calls give what one call for both would. Changing a size changes what a seed gives.
    """

    seed: int
    size: int
    key: tuple[int, ...] = ()
    """Tells apart the streams for different purposes."""

    @classmethod
    def of(cls, seed: int, values_each: int) -> "Streams":
        return cls(seed, fit_block_size(values_each))

    def generator(self, sample: int) -> np.random.Generator:
        """A generator at the start of the stream that holds this sample."""
        return generator(self.seed, sample // self.size, *self.key)

    def parts(self, samples: range) -> Iterator[range]:
        """The samples, cut where a stream ends."""
        for first in range(samples.start - samples.start % self.size, samples.stop, self.size):
            yield range(max(first, samples.start), min(first + self.size, samples.stop))

    def blocks(
        self, samples: range, draw: Callable[[np.random.Generator, int], R], most: int
    ) -> Iterator[tuple[range, R]]:
        """The samples in blocks of at most `most`: the numbers of each block, and its draw."""
        for part in self.parts(samples):
            stream = self.generator(part.start)
            for start in range(part.start - part.start % self.size, part.start, most):
                draw(stream, min(most, part.start - start))  # Those of an earlier chunk.
            for start in watched(part[::most]):
                block = range(start, min(start + most, part.stop))
                yield block, draw(stream, len(block))

    def pick(self, samples: Ints, draw: Callable[[np.random.Generator, int], Real]) -> Real:
        """The samples with these ascending numbers, along the last axis."""
        parts = []
        for group in np.split(samples, np.flatnonzero(np.diff(samples // self.size)) + 1):
            drawn = draw(self.generator(int(group[0])), int(group[-1]) % self.size + 1)
            parts.append(drawn[..., group % self.size])
        return np.concatenate(parts, axis=-1)


def add_up(parts: Iterable[Summary]) -> Summary:
    """Sum summaries key by key, in their order."""
    total: Summary = {}
    for part in parts:
        for key, value in part.items():
            total[key] = total[key] + value if key in total else value
    return total


def join(parts: Iterable[Summary]) -> Summary:
    """Concatenate summaries key by key, along their last axis."""
    if len(listed := list(parts)) == 1:
        return listed[0]
    return {key: np.concatenate([part[key] for part in listed], axis=-1) for key in listed[0]}
