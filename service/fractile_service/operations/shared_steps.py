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
    def __init__(self, pieces: Sequence[SharedStep]) -> None:
        self._chunks: list[list[SharedStep]] = []
        self._places: dict[SharedStep, tuple[int, int]] = {}
        seconds = float("inf")
        for piece in pieces if sum(each.seconds for each in pieces) > CHUNK_SECONDS else ():
            if seconds + piece.seconds > CHUNK_SECONDS:
                self._chunks.append([])
                seconds = 0.0
            self._places[piece] = len(self._chunks) - 1, len(self._chunks[-1])
            self._chunks[-1].append(piece)
            seconds += piece.seconds

    def __len__(self) -> int:
        return len(self._chunks)

    def compute(self, index: int, stored: Stored | None) -> list[Summary]:
        found: list[Summary] = []
        with self.supplied(stored, index, found):
            found.extend(piece.compute() for piece in self._chunks[index])
        return found

    def supplied(
        self, stored: Stored | None, index: int | None = None, so_far: Sequence[Summary] = ()
    ) -> AbstractContextManager[None]:
        """SharedStep comes from the stored chunks, or from what chunk `index` has `so_far`."""

        @lru_cache(maxsize=1)
        def read(chunk: int) -> list[Summary]:
            text = stored and stored(chunk)
            return list(map(packing.summary, packing.loads(text))) if text else []

        def supply(piece: SharedStep) -> Summary | None:
            if piece not in self._places:
                return None
            chunk, place = self._places[piece]
            found = so_far if chunk == index else read(chunk)
            return found[place] if place < len(found) else None

        return supplying(supply)
