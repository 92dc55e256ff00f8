"""A request id, a log line and metrics for every request."""

import random
import re
import time

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector
from starlette import routing
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from fractile_service.http.problems import Problem
from fractile_service.logs import log, trace

_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"})
_PROBES = frozenset({"/healthz", "/readyz", "/metrics"})
_REQUEST_ID = re.compile(rb"[\w.-]{1,64}")
_BUCKETS = (0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 120)
_CLIENT_LEFT = 499


class Route(routing.Route):
    """A route that leaves its pattern for the log and the metrics."""

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["route"] = self
        await super().handle(scope, receive, send)


class Metrics:
    """Requests by the pattern of their route, so that no caller can add a label."""

    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self._requests = Counter(
            "fractile_requests",
            "Requests answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._latency = Histogram(
            "fractile_request_seconds",
            "Time from a request to the end of its answer.",
            ["route"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        self._children: dict[tuple[str, str, int], tuple[Counter, Histogram]] = {}

    def record(self, method: str, route: str, status: int, seconds: float) -> None:
        labels = method, route, status
        if labels not in self._children:
            self._children[labels] = self._requests.labels(*labels), self._latency.labels(route)
        requests, latency = self._children[labels]
        requests.inc()
        latency.observe(seconds)


class Observe:
    """Middleware that also turns a fault into a problem, with the id to find it by."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        start, request_id, status = time.perf_counter(), _request_id(scope), 0
        added = [(b"x-request-id", request_id.encode()), (b"x-content-type-options", b"nosniff")]

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                present = dict(headers := message.get("headers", ()))
                message["headers"] = [*headers, *(h for h in added if h[0] not in present)]
            await send(message)

        try:
            await self._app(scope, receive, send_marked)
        except ClientDisconnect:
            pass
        except Exception as error:
            log.error("request=%s fault=%s", request_id, trace(error))
            if not status:
                detail = f"The service has a fault. Its log has more under request {request_id}."
                await Problem(500, "internal_error", detail).response()(scope, receive, send_marked)
        finally:
            self._record(scope, request_id, status or _CLIENT_LEFT, time.perf_counter() - start)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        method = scope["method"] if scope["method"] in _METHODS else "other"
        route = getattr(scope.get("route"), "path", "other")
        self._metrics.record(method, route, status, seconds)
        write = log.debug if route in _PROBES and status == 200 else log.info
        write("request=%s %s %s %d %.1fms", request_id, method, route, status, 1e3 * seconds)


def _request_id(scope: Scope) -> str:
    """The caller's or a proxy's id if it is plain, so that one id follows a call through."""
    for name, value in scope["headers"]:
        if name == b"x-request-id" and _REQUEST_ID.fullmatch(value):
            return str(value.decode())
    return f"{random.getrandbits(64):016x}"
