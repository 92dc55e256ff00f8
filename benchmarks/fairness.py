"""How long one API key's calls wait beside a careless key's, and whether any of them fails."""

import select
import socket
import statistics
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, NamedTuple

import httpx
import orjson

from benchmarks.harness import Line
from fractile_service.operations.table import OPERATIONS
from fractile_service.settings import threads_a_lane
from tests.service import harness
from tests.service.http.careless import begin, workbook
from tests.service.jobs.bodies import NAME, TINY, work_of

CALLS = 12
MAX_KEY_BYTES = 10**8
UNFINISHED_HEADERS = 500


class Call(NamedTuple):
    name: str
    route: str
    body: bytes


def _json(name: str, route: str, body: Any) -> Call:
    return Call(name, route, orjson.dumps(body))


def _simulation(name: str, seconds: float) -> Call:
    """A call whose estimated work takes so long."""
    count = int(10**7 * seconds / work_of(TINY | {"simulations": 10**7}).seconds)
    return _json(name, NAME, TINY | {"simulations": count})


def _seconds(client: httpx.Client, call: Call) -> float | None:
    """Return the time that the call takes, or None if it is refused."""
    start = time.perf_counter()
    response = client.post(f"/v1/{call.route}", content=call.body)
    return time.perf_counter() - start if response.is_success else None


def _alone(client: httpx.Client, call: Call) -> float:
    return statistics.median(_seconds(client, call) or float("nan") for _ in range(3))


def _repeated(client: httpx.Client, call: Call) -> Iterator[float | None]:
    """The pauses differ, so that the call arrives at any stage of the careless ones."""
    for count in range(CALLS):
        time.sleep(0.05 * count)
        yield _seconds(client, call)


def _client(server: harness.Fractile, key: str) -> httpx.Client:
    limits = httpx.Limits(max_connections=None)
    return harness.connect(server.url, headers={"Authorization": f"Bearer {key}"}, limits=limits)


def _beside(
    server: harness.Fractile, connections: int, load: Call, *calls: Call
) -> list[list[float | None]]:
    """Return the times of each call, while so many connections repeat the load."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.is_set():
            with begin(port, f"POST /v1/{load.route}", load.body, key="careless") as caller:
                while not stop.is_set() and not select.select([caller], [], [], 0.2)[0]:
                    pass
            stop.wait(0.1)

    port = server.client.base_url.port
    with _client(server, "careful") as careful, ThreadPoolExecutor(connections) as callers:
        loads = [callers.submit(repeat) for _ in range(connections)]
        try:
            time.sleep(2)
            return [list(_repeated(careful, call)) for call in calls]
        finally:
            stop.set()
            for each in loads:
                each.result()


def _waits(connections: int, load: Call, *calls: Call) -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder, _serve(folder) as server:
        with _client(server, "careful") as careful:
            one, *alone = (_alone(careful, each) for each in (load, *calls))
        times = _beside(server, connections, load, *calls)
    cores = threads_a_lane()
    for call, usual, taken in zip(calls, alone, times, strict=True):
        worst = max(float("inf") if each is None else each for each in taken)
        yield Line(
            f"The longest wait of {call.name} beside {connections} connections of {load.name}",
            f"one of those calls for each of {cores} cores",
            max(0, worst - usual) / (cores * one),
            "of it",
            f"{taken.count(None)} of {CALLS} failed; {worst:.2f} s against {usual:.2f} alone; "
            f"a careless call takes {one:.2f}",
            at_most=1,
        )


def _failures(job: Call, light: Call) -> Line:
    with tempfile.TemporaryDirectory() as folder, _serve(folder) as server, ExitStack() as stack:
        for _ in range(UNFINISHED_HEADERS):
            address = "127.0.0.1", server.client.base_url.port
            stack.enter_context(socket.create_connection(address)).sendall(b"GET / HTTP/1.1\r\nX")
        with _client(server, "careless") as careless:
            while _seconds(careless, job):
                pass
        times = [each for taken in _beside(server, 4, job, job, light) for each in taken]
    return Line(
        f"Jobs and light calls beside {UNFINISHED_HEADERS} unfinished headers, and a key that "
        "submits jobs beyond its bound",
        "none",
        times.count(None),
        "failed",
        f"{len(times)} calls; {max(filter(None, times)):.2f} s at worst",
        at_most=0,
    )


def _serve(folder: str) -> harness.Fractile:
    return harness.serve(folder, 0, api_keys="careless,careful", max_key_bytes=MAX_KEY_BYTES)


def measure() -> Iterator[Line]:
    levels = OPERATIONS["return-levels"].example
    light, heavy = _json("a light call", "return-levels", levels), _simulation("a heavy call", 0.5)
    job = _json("a large job", "quantiles/jobs", {"values": [n / 7 for n in range(150_000)]})
    picture = _json("a picture", "return-levels?format=png", levels)
    yield from _waits(12, _simulation("heavy calls", 2), heavy, job)
    yield from _waits(40, _simulation("calls just under heavy", 0.24), light)
    yield from _waits(100, picture._replace(name="pictures"), picture)
    book = Call("workbooks of 700,000 rows", "series?format=csv", workbook(700_000))
    yield from _waits(4, book, light, heavy)
    book = Call("workbooks with one long text", "series", workbook(10_000, "x" * 30_000))
    yield from _waits(4, book, light)
    yield _failures(job, light)
