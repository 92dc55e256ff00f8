"""In a real server, one key's calls neither shut out another's nor make them wait behind all."""

import json
import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import psutil
import pytest

from benchmarks.harness import peak_megabytes
from fractile_service.operations.table import OPERATIONS
from tests.service import harness
from tests.service.http.careless import ENDLESS, HEAVY, begin, workbook
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME

pytestmark = pytest.mark.slow

CARELESS, CAREFUL = ({"Authorization": f"Bearer {key}"} for key in ("careless", "careful"))
SHARED = {"workers": 0, "api_keys": "careless,careful", "max_direct_seconds": 10**6}
LEVELS = OPERATIONS["return-levels"].example
LARGE = {"values": [n / 7 for n in range(1, 150_000)], "ages": [1], "confidence": None}


def in_lane(server, lane):
    text = server.client.get("/metrics", headers=CAREFUL).text
    return sum(map(int, re.findall(rf"^fractile_{lane}_requests (\d+)", text, re.MULTILINE)))


def endless_call(server):
    body = json.dumps(ENDLESS).encode()
    return begin(server.client.base_url.port, f"POST /v1/{NAME}", body, key="careless")


@pytest.mark.parametrize(
    ("route", "body", "status"),
    [(NAME, HEAVY, 200), ("residual-life/jobs", LARGE, 202)],
    ids=["a heavy call", "a large job"],
)
def test_a_full_heavy_lane_takes_another_key_and_serves_it_next(tmp_path, route, body, status):
    with (
        ThreadPoolExecutor() as callers,
        harness.serve(tmp_path, **SHARED, max_heavy_requests=1, max_heavy_waiting=3) as server,
        ExitStack() as stack,
    ):
        calls = []
        for count in range(1, 5):
            calls.append(stack.enter_context(endless_call(server)))
            harness.until(lambda count=count: in_lane(server, "heavy") == count)
        refusal(server.client.post(f"/v1/{NAME}", json=HEAVY, headers=CARELESS), 503, "busy")
        careful = callers.submit(server.client.post, f"/v1/{route}", json=body, headers=CAREFUL)
        harness.until(lambda: careful.done() or in_lane(server, "heavy") == 5)
        calls[0].close()  # The other three never end.
        assert careful.result().status_code == status
        calls[-1].close()
        harness.until(lambda: in_lane(server, "heavy") == 2, "a waiting call to leave", 30)


def test_a_light_call_does_not_wait_for_the_light_calls_of_another_key(tmp_path):
    code = "from fractile import costs\ncosts.judged_sample = lambda *_: 1e-10"
    with (
        harness.serve(tmp_path, **SHARED, env=harness.customized(tmp_path, code)) as server,
        ExitStack() as stack,
    ):
        for _ in range(40):
            stack.enter_context(endless_call(server))
        for _ in range(3):
            call = server.client.post("/v1/return-levels", json=LEVELS, headers=CAREFUL, timeout=40)
            assert call.status_code == 200
        assert in_lane(server, "light") == 40


def test_pictures_take_turns_by_key(tmp_path):
    def picture(key, name):
        headers = key | {"X-Request-ID": name}
        body = {"values": [3, 1, 2]}
        return server.client.post("/v1/quantiles?format=png", json=body, headers=headers)

    with (
        ThreadPoolExecutor(8) as callers,
        harness.serve(tmp_path, **SHARED, max_drawing_seconds=1.9) as server,
    ):
        picture(CAREFUL, "start").raise_for_status()
        [renderer] = server.children("renderer.py")
        renderer.suspend()
        try:
            calls = [callers.submit(picture, CARELESS, "careless") for _ in range(5)]
            refusal(harness.until(lambda: [e for e in calls if e.done()])[0].result(), 503, "busy")
            careful = callers.submit(picture, CAREFUL, "careful")
            harness.until(lambda: careful.done() or in_lane(server, "picture") == 5)
        finally:
            renderer.resume()
        assert careful.result().status_code == 200
        order = server.wait_for_log(r"request=(care\w+) POST \S+ 200", count=5)
    assert order == ["careless", "careful", "careless", "careless", "careless"]


def test_a_workbook_that_takes_long_is_heavy_and_stops_with_its_caller(tmp_path):
    def stopped_parsers():
        """Parsers that are stopped stand for ones that are slow, on any machine."""
        for each in (parsers := server.children("process.py")):
            with suppress(psutil.NoSuchProcess):
                each.suspend()
        return parsers

    book = workbook(700_000)
    with harness.serve(tmp_path, **SHARED, max_heavy_requests=2) as server:
        with ExitStack() as stack:
            for _ in range(4):
                port = server.client.base_url.port
                stack.enter_context(begin(port, "POST /v1/series", book, key="careless"))
            harness.until(
                lambda: len(stopped_parsers()) == 2 and in_lane(server, "heavy") == 4,
                "the workbooks to count as heavy",
                40,
            )
            same_key = server.client.post("/v1/return-levels", json=LEVELS, headers=CARELESS)
            assert same_key.status_code == 200
        harness.until(lambda: not in_lane(server, "heavy"), "the parsing to stop", 30)
        assert server.children("process.py") == []
        assert "fault=" not in server.log


def test_a_long_text_in_many_cells_takes_little_memory(tmp_path):
    def send(book):
        return server.client.post("/v1/quantiles", files={"file": book}, data={"confidence": ""})

    with harness.serve(tmp_path, workers=0) as server:
        assert send(workbook(10_000, "x" * 30_000)).json()["meta"]["sample_size"] == 10_000
        problem = refusal(send(workbook(400_000, "x" * 500)), 413, "workbook_too_large")
        assert "long text" in problem["detail"]
        assert peak_megabytes(server.process.pid) < 400
