"""Threads for work that would hold up the event loop, with a bound on the wait for them."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

from starlette.requests import ClientDisconnect

from fractile_service.http.problems import Problem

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
            raise Problem(
                503,
                "busy",
                f"Too many {self.name} requests are waiting. Try again shortly.",
                {"Retry-After": "5"},
            )
        self.taken += 1
        try:
            yield
        finally:
            self.taken -= 1

    async def run_placed(
        self, call: Callable[[], R], gone: Callable[[], Awaitable[bool]] | None = None
    ) -> R:
        """Run `call` for a request that holds a place, unless its caller is `gone` by its turn."""
        async with self._turns:
            if gone and await gone():
                raise ClientDisconnect
            return await asyncio.get_running_loop().run_in_executor(self._pool, call)

    async def run(self, call: Callable[[], R]) -> R:
        with self.place():
            return await self.run_placed(call)

    def close(self) -> None:
        self._pool.shutdown(wait=False, cancel_futures=True)
