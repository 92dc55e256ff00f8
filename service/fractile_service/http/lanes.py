"""Threads for work that would hold up the event loop, at which API keys take turns.

Only the event loop calls anything here.
"""

import asyncio
import itertools
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self, TypeVar

from fractile_service.http.problems import busy

R = TypeVar("R")


class Lane:
    """Requests of one kind. They wait for each other, and never for those of another lane.

    `room` bounds the weight of the requests that run or wait, but a key that holds less than an
    equal share of it is always let in. A key runs `width` requests at once, by default one on each
    thread, or an equal share of that while other keys are in the lane.
    """

    def __init__(
        self, name: str, threads: int, room: float, width: int | None = None, advice: str = ""
    ) -> None:
        self._refusal = f"Too many {name} requests are waiting{advice}."
        self._threads, self._room, self._width = threads, room, width or threads
        self.pool = ThreadPoolExecutor(threads, thread_name_prefix=name)
        self._places: dict[str, list[Place]] = {}
        self._waiting: dict[str, list[Place]] = {}
        self._running: Counter[str] = Counter()
        self._last_turn: Counter[str] = Counter()
        self._turns = itertools.count(1)

    @property
    def taken(self) -> int:
        """How many requests run or wait."""
        return sum(map(len, self._places.values()))

    def enter(self, owner: str, weight: float = 1) -> "Place":
        """Return a place in the lane, to be used in a `with` block, or answer 503."""
        held = {key: sum(each.weight for each in places) for key, places in self._places.items()}
        if owner in held:
            is_full = sum(held.values()) + weight > self._room
            if is_full and held[owner] + weight > self._room / len(held):
                raise busy(self._refusal)
        place = Place(self, owner, weight)
        self._places.setdefault(owner, []).append(place)
        return place

    async def run(self, owner: str, call: Callable[[], R]) -> R:
        """Take a place, and run `call` in its turn."""
        with self.enter(owner) as place:
            return await place.run(call)

    def close(self) -> None:
        self.pool.shutdown(wait=False, cancel_futures=True)

    def ask_turn(self, place: "Place") -> None:
        self._waiting.setdefault(place.owner, []).append(place)
        self._give_turns()

    def end_turn(self, place: "Place", *, leaves: bool) -> None:
        """Take the place off its thread or out of the queue for one, and perhaps off the lane."""
        if place.turn is not None and place.turn.done():
            self._running[place.owner] -= 1
        elif place.turn is not None:
            _remove(self._waiting, place)
        place.turn = None
        if leaves:
            _remove(self._places, place)
        self._give_turns()

    def _give_turns(self) -> None:
        """Give each free thread to the key that runs least, or else has waited longest for one."""
        while self._waiting and self._running.total() < self._threads:
            owner = min(self._waiting, key=lambda key: (self._running[key], self._last_turn[key]))
            if self._running[owner] >= max(1, self._width // len(self._places)):
                return
            place = self._waiting[owner][0]
            _remove(self._waiting, place)
            self._running[owner] += 1
            self._last_turn[owner] = next(self._turns)
            assert place.turn is not None
            place.turn.set_result(None)


class Place:
    """One request in a lane. It keeps its turn from call to call, and so waits only once."""

    def __init__(self, lane: Lane, owner: str, weight: float) -> None:
        self.lane, self.owner, self.weight = lane, owner, weight
        self.turn: asyncio.Future[None] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.lane.end_turn(self, leaves=True)

    def next_turn(self) -> asyncio.Future[None]:
        """Join the queue for a thread. The future is done once the place has one."""
        if self.turn is None:
            self.turn = asyncio.get_running_loop().create_future()
            self.lane.ask_turn(self)
        return asyncio.shield(self.turn)

    async def run(self, call: Callable[[], R]) -> R:
        await self.next_turn()
        return await asyncio.get_running_loop().run_in_executor(self.lane.pool, call)

    def end_turn(self) -> None:
        """Give up the thread, and keep the place."""
        self.lane.end_turn(self, leaves=False)


def _remove(places: dict[str, list[Place]], place: Place) -> None:
    places[place.owner].remove(place)
    if not places[place.owner]:
        del places[place.owner]
