"""Threads for work that would hold up the event loop, with a bound on the wait for them."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from fractile_service.http.problems import busy

R = TypeVar("R")


class Lane:
    """Requests of one weight. They wait for each other, and never for those of another lane."""

    def __init__(self, name: str, threads: int, waiting: int) -> None:
        self.name = name
        self.taken = 0
        self._places = threads + waiting
        self._turns = asyncio.Semaphore(threads)
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix=name)

    @contextmanager
    def place(self) -> Iterator[None]:
        """Hold a place in the lane, or answer 503. Only the event loop calls this."""
        if self.taken >= self._places:
            raise busy(f"Too many {self.name} requests are waiting.")
        self.taken += 1
        try:
            yield
        finally:
            self.taken -= 1

    async def run_placed(self, call: Callable[[], R]) -> R:
        """Run `call` for a request that holds a place."""
        async with self._turns:
            return await asyncio.get_running_loop().run_in_executor(self._pool, call)

    async def run(self, call: Callable[[], R]) -> R:
        with self.place():
            return await self.run_placed(call)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)


class DrawingLane(Lane):
    """Pictures are drawn one at a time, and may wait for so many estimated seconds in all."""

    def __init__(self, max_seconds: float) -> None:
        super().__init__("picture", threads=1, waiting=1024)
        self._max_seconds, self._seconds = max_seconds, 0.0

    @contextmanager
    def room_for(self, seconds: float) -> Iterator[None]:
        if self.taken and self._seconds + seconds > self._max_seconds:
            raise busy(
                "Too many pictures are waiting; the format vega-lite does not wait for them."
            )
        with self.place():
            self._seconds += seconds
            try:
                yield
            finally:
                self._seconds -= seconds
