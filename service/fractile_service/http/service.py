"""What the routes of one running API share."""

import asyncio
import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

from starlette.requests import Request

from fractile_service.http.keys import Caller, Keys
from fractile_service.http.lanes import Lane
from fractile_service.http.observe import Metrics
from fractile_service.http.problems import Problem
from fractile_service.http.spools import Budget
from fractile_service.jobs.baselines import Baselines
from fractile_service.jobs.records import Unavailable
from fractile_service.jobs.store import Store
from fractile_service.settings import PATH_PREFIX, Settings, threads_a_lane

P = ParamSpec("P")
R = TypeVar("R")

_STORE_SECONDS = 20.0
_PREFIX = re.compile(PATH_PREFIX)


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self._keys = Keys(settings)
        self.metrics = Metrics()
        self.store = Store(settings)
        self.baselines = Baselines(self.store)
        # The threads beyond one key's width let another key's light call begin at once.
        self.light = Lane("light", threads=8, room=256, width=threads_a_lane())
        running = settings.max_heavy_requests
        self.heavy = Lane("heavy", running, room=running + settings.max_heavy_waiting)
        advice = "; the format vega-lite does not wait for them"
        self.drawing = Lane("picture", threads=1, room=settings.max_drawing_seconds, advice=advice)
        self.arriving = Budget("bodies are arriving", settings.max_arriving_bytes)
        self.leaving = Budget("answers are being read", settings.max_leaving_bytes)
        self.results: WeakValueDictionary[tuple[object, ...], Any] = WeakValueDictionary()
        """The large results of jobs that are being read, which further readers share."""
        self.stopping_since = math.inf
        self._database = Lane("job", threads=8, room=1024)

    @property
    def stopping(self) -> bool:
        """Whether the server has begun to stop, so that waits and event streams should end."""
        return self.stopping_since < math.inf

    def prefix(self, request: Request) -> str:
        """The path under which a proxy serves the API, which links begin with."""
        sent = request.headers.get("x-forwarded-prefix", "")
        return (self.settings.path_prefix or (sent if _PREFIX.fullmatch(sent) else "")).rstrip("/")

    def admit(self, request: Request) -> str:
        """Return the owner of what the caller stores. A read-only key is refused."""
        if (caller := self.admit_reader(request)).is_read_only:
            detail = "This API key is read-only: it may ask about baselines, and make direct calls."
            raise Problem(403, "read_only_key", detail)
        return caller.owner

    def admit_reader(self, request: Request) -> Caller:
        return self._keys.caller(request)

    async def ask(
        self, call: Callable[Concatenate[str, P], R], owner: str, *args: P.args, **kwargs: P.kwargs
    ) -> R:
        """Call the store for an owner. One that hangs holds up only the requests that need it."""
        try:
            async with asyncio.timeout(_STORE_SECONDS):
                return await self._database.run(owner, partial(call, owner, *args, **kwargs))
        except TimeoutError:
            raise Unavailable from None

    def close(self) -> None:
        for lane in (self.light, self.heavy, self.drawing, self._database):
            lane.close()
        self.store.close()


def service_of(request: Request) -> Service:
    service: Service = request.scope["app"].state["service"]
    return service
