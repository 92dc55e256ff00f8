"""A job's shared steps: its first chunks, whose results the later ones read."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from functools import lru_cache
from typing import TypeAlias

from fractile.simulation import CHUNK_SECONDS, SharedStep, Summary, supplying
from fractile_service.operations import packing

Stored: TypeAlias = Callable[[int], str | None]
"""The text of the job's chunk with this number, if it is stored."""


class SharedStepChunks:
    def __init__(self, steps: Sequence[SharedStep]) -> None:
        self._chunks: list[list[SharedStep]] = []
        self._places: dict[SharedStep, tuple[int, int]] = {}
        seconds = float("inf")
        for step in steps if sum(each.seconds for each in steps) > CHUNK_SECONDS else ():
            if seconds + step.seconds > CHUNK_SECONDS:
                self._chunks.append([])
                seconds = 0.0
            self._places[step] = len(self._chunks) - 1, len(self._chunks[-1])
            self._chunks[-1].append(step)
            seconds += step.seconds

    def __len__(self) -> int:
        return len(self._chunks)

    def compute(self, index: int, stored: Stored | None) -> list[Summary]:
        summaries: list[Summary] = []
        with self.supplied(stored, index, summaries):
            summaries.extend(step.compute() for step in self._chunks[index])
        return summaries

    def supplied(
        self, stored: Stored | None, index: int | None = None, so_far: Sequence[Summary] = ()
    ) -> AbstractContextManager[None]:
        """Shared steps come from the stored chunks, or from what chunk `index` has `so_far`."""

        @lru_cache(maxsize=1)
        def read(chunk: int) -> list[Summary]:
            text = stored and stored(chunk)
            return packing.loads(text) if text else []

        def supply(step: SharedStep) -> Summary | None:
            if step not in self._places:
                return None
            chunk, place = self._places[step]
            summaries = so_far if chunk == index else read(chunk)
            return summaries[place] if place < len(summaries) else None

        return supplying(supply)
