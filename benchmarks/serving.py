"""The HTTP layer: its cost beside a bare FastAPI route, and its patience under heavy requests."""

import socket
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial

import numpy as np
import orjson
import uvicorn
from fastapi import FastAPI

from benchmarks.harness import Line, best_times
from fractile_service.operations.catalog.quantiles import QuantilesRequest
from tests.service import harness
from tests.service.http import test_limits as limits

SERIES, SIZE = 1000, 100
OPTIONS = {"probabilities": [0.05, 0.25, 0.5, 0.75, 0.95], "confidence": 0.95}


class Caller:
    """One kept-alive connection, with so little work of its own that the server is what counts."""

    def __init__(self, port: int) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._reader = self._socket.makefile("rb")

    def post(self, body: bytes) -> None:
        head = b"POST /v1/quantiles HTTP/1.1\r\nHost: x\r\nContent-Type: application/json\r\n"
        self._socket.sendall(b"%sContent-Length: %d\r\n\r\n%s" % (head, len(body), body))
        status, length = self._reader.readline(), 0
        assert b" 200 " in status, status
        while (line := self._reader.readline()) != b"\r\n":
            if line.startswith(b"content-length:"):
                length = int(line[15:])
        self._reader.read(length)


def post_each(port: int, bodies: list[bytes]) -> None:
    caller = Caller(port)
    for body in bodies:
        caller.post(body)


def serve_bare(port: int) -> None:
    """The baseline: it validates the same body, computes nothing and logs nothing."""
    app = FastAPI()

    @app.post("/v1/quantiles")
    async def quantiles(request: QuantilesRequest) -> dict[str, int]:
        return {"sample_size": len(request.values)}

    uvicorn.run(app, host="127.0.0.1", port=port, access_log=False, log_level="error")


@contextmanager
def bare_server() -> Iterator[int]:
    port = harness.free_port()

    with subprocess.Popen([sys.executable, "-m", "benchmarks.serving", str(port)]) as process:
        try:
            harness.until(partial(harness.listens, port), "the bare server")
            yield port
        finally:
            process.kill()


def throughput(port: int) -> Iterator[Line]:
    samples = np.random.default_rng(0).gumbel(100, 30, (SERIES, SIZE)).round(2).tolist()
    singles = [orjson.dumps({"values": values} | OPTIONS) for values in samples]
    batch = orjson.dumps({"series": {f"s{i}": each for i, each in enumerate(samples)}} | OPTIONS)
    # Short turns, so that a busy spell of the machine hits both servers alike.
    parts = [singles[start : start + 100] for start in range(0, SERIES, 100)]
    with bare_server() as bare_port:
        together, *times = best_times(
            partial(post_each, port, [batch]),
            *(partial(post_each, each, part) for part in parts for each in (bare_port, port)),
            repeat=35,
        )
    bare, ours = sum(times[::2]), sum(times[1::2])
    yield Line(
        "`quantiles` over HTTP, n = 100, five probabilities with limits",
        "a bare FastAPI route that validates the same body",
        bare / ours,
        "of its requests a second",
        f"{SERIES / ours:,.0f} against {SERIES / bare:,.0f} a second, on one connection",
        at_least=0.5,
    )
    yield Line(
        "`quantiles` for 1,000 series of 100 in one request",
        "1,000 requests",
        ours / together,
        "times faster",
        f"{1e3 * together:.0f} ms against {1e3 * ours:.0f} ms",
        at_least=10,
    )


def under_load(server: harness.Fractile) -> Line:
    heavy = {
        "parent": {"distribution": "gumbel", "loc": 0, "scale": 1},
        "sample_size": 30,
        "estimators": [{"method": "mle"}],
        "simulations": 500_000,
    }
    waits = []
    with ThreadPoolExecutor(4) as callers:
        post = partial(server.client.post, "/v1/bin-criterion", json=heavy)
        running = [callers.submit(post) for _ in range(4)]
        while not all(each.done() for each in running):
            start = time.perf_counter()
            server.client.post("/v1/quantiles", json={"values": [3, 1, 2]}).raise_for_status()
            waits.append(1e3 * (time.perf_counter() - start))
            time.sleep(0.02)
    for each in running:
        each.result().raise_for_status()
    return Line(
        "A light request while four heavy ones run or wait",
        "none",
        max(waits),
        "ms at worst",
        f"median {statistics.median(waits):.0f} ms of {len(waits)} requests",
        at_most=1000,
    )


def refusals(server: harness.Fractile) -> Line:
    """The bodies are those of the tests of the limits."""
    cases = [(route, body()) for route, body, _ in limits.BEYOND.values()]
    cases += [("return-levels", body) for body in limits.bad_lists("return-levels")]
    bodies = [
        (route, orjson.dumps(body) if isinstance(body, dict) else body) for route, body in cases
    ]
    largest = orjson.dumps(
        {"values": np.random.default_rng(0).gumbel(size=2_000_000).round(4).tolist()}
    )
    [accepted] = best_times(partial(server.client.post, "/v1/quantiles", content=largest), repeat=2)
    refused = best_times(*(partial(limits.refused, server, *case) for case in bodies), repeat=1)
    return Line(
        f"The slowest refusal of {len(cases)} requests beyond a limit or full of bad items",
        "`quantiles` of 2,000,000 values, the most that are accepted",
        max(refused) / accepted,
        "times as long",
        f"{max(refused):.2f} s against {accepted:.2f} s",
        at_most=4,
    )


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder, harness.serve(folder, workers=0) as server:
        yield from throughput(server.client.base_url.port)
        yield under_load(server)
        yield refusals(server)


if __name__ == "__main__":
    serve_bare(int(sys.argv[1]))
