"""Work in a thread stops between its blocks once nobody will use its answer."""

import asyncio
import math
import time
from collections.abc import Callable
from typing import TypeVar

from starlette.requests import ClientDisconnect, Request

from fractile.simulation import watching
from fractile_service.http.lanes import Place
from fractile_service.http.problems import Problem
from fractile_service.http.service import service_of

R = TypeVar("R")

# Once the service is told to stop, work has this long to end.
_GRACE_SECONDS = 5.0


async def run_watched(
    request: Request,
    place: Place,
    call: Callable[[], R],
    max_seconds: float = math.inf,
    overrun: Callable[[], Problem] | None = None,
) -> R:
    """Run `call` in the turn of its place, for a request whose body is read.

    `max_seconds` are of the thread's own processor time, which other requests do not use up.
    """
    service, gone = service_of(request), asyncio.ensure_future(_until_gone(request))

    def work() -> R:
        deadline = time.thread_time() + max_seconds

        def watch() -> None:
            if gone.done():
                raise ClientDisconnect
            if time.monotonic() > service.stopping_since + _GRACE_SECONDS:
                detail = "The service is stopping. Send the request again."
                raise Problem(503, "shutting_down", detail, {"Retry-After": "5"})
            if overrun and time.thread_time() > deadline:
                raise overrun()

        watch()
        with watching(watch):
            return call()

    try:
        await asyncio.wait([place.next_turn(), gone], return_when=asyncio.FIRST_COMPLETED)
        if gone.done():
            raise ClientDisconnect
        return await place.run(work)
    finally:
        gone.cancel()


async def _until_gone(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
