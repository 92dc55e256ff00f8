"""Health checks and light calls while careless clients stall, and others ask for pictures."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import orjson

from benchmarks.harness import Line, peak_megabytes
from tests.service import harness
from tests.service.http.careless import HEAVY, stalled_reader, stalled_upload, store_result
from tests.service.jobs.bodies import NAME

READERS, UPLOADS, PICTURES = 20, 10, 12
RESULT_BYTES = 85 * 10**6


def measure() -> Iterator[Line]:
    row = orjson.dumps({"series": "a gauge", "value": 1 / 7, "lower": 1 / 9, "upper": 1 / 3})
    text = (b'{"rows":[' + b",".join([row] * (RESULT_BYTES // len(row))) + b"]}").decode()
    light = {"values": list(range(20_000))}
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        path = store_result(Path(folder), text)
        server = stack.enter_context(harness.serve(folder, workers=0))
        client, callers = server.client, stack.enter_context(ThreadPoolExecutor(PICTURES + 2))
        port, waits = client.base_url.port, []

        def stall() -> None:
            for _ in range(UPLOADS):
                stack.enter_context(stalled_upload(port))
            for _ in range(READERS):
                stack.enter_context(stalled_reader(port, path))
            client.post(f"/v1/{NAME}", json=HEAVY).raise_for_status()

        def picture() -> None:
            body = {"values": [float(each) ** 1.5 for each in range(1, 60)]}
            client.post("/v1/return-levels?format=png", json=body).raise_for_status()

        calls = [callers.submit(stall), *(callers.submit(picture) for _ in range(PICTURES))]
        while not all(each.done() for each in calls):
            for route, body in (("/healthz", None), ("/readyz", None), ("/v1/quantiles", light)):
                start = time.perf_counter()
                client.request("POST" if body else "GET", route, json=body).raise_for_status()
                waits.append(time.perf_counter() - start)
            time.sleep(0.05)
        for each in calls:
            each.result()
        peak = peak_megabytes(server.process.pid)
    load = f"{READERS} stalled readers of 85 MB, {UPLOADS} stalled uploads and {PICTURES} pictures"
    work = f"Health checks and light calls beside {load}"
    detail = f"{len(waits)} calls"
    yield Line(work, "none", max(waits), "s at worst", detail, goal=1, less_is_better=True)
    work = "The API's memory under that load"
    yield Line(work, "none", peak, "MB at the peak", "", at_most=330, goal=600)
