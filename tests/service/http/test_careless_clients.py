"""A client that stalls, leaves or asks for too much does not hold up the others."""

import gzip
import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import httpx
import psutil
import pytest

from fractile import costs
from fractile_service.charts import renderer
from tests.service import harness
from tests.service.http.careless import (
    ENDLESS,
    HEAVY,
    begin,
    stalled_reader,
    stalled_upload,
    store_result,
)
from tests.service.http.problems import refusal
from tests.service.jobs.bodies import NAME, TINY

LARGE = json.dumps({"operation": NAME, "rows": [{"value": n / 7} for n in range(600_000)]})
LIGHT = {"values": list(range(20_000))}


@pytest.mark.slow
def test_readers_that_stall_are_dropped_and_the_others_get_the_whole_result(tmp_path):
    path = store_result(tmp_path, LARGE)
    with harness.serve(tmp_path, workers=0, max_stall_seconds=1) as server, ExitStack() as stack:
        api, port = psutil.Process(server.process.pid), server.client.base_url.port
        readers = [stack.enter_context(stalled_reader(port, path)) for _ in range(5)]
        for headers in ({"Accept-Encoding": "identity"}, {}):
            assert server.client.get(path, headers=headers).text == LARGE
        ports = {each.getsockname()[1] for each in readers}

        def all_are_dropped():
            return not any(
                each.raddr and each.raddr.port in ports for each in api.net_connections()
            )

        harness.until(all_are_dropped, "the stalled readers to be dropped", 30)
        assert "fault=" not in server.log


@pytest.mark.slow
def test_answers_on_their_way_have_a_bound_and_give_their_room_back(tmp_path):
    first, second = (store_result(tmp_path, LARGE) for _ in range(2))
    plain = {"Accept-Encoding": "identity"}
    with harness.api(tmp_path, max_leaving_bytes=int(1.5 * len(LARGE))) as client:
        with stalled_reader(client.base_url.port, first):
            assert client.get(first, headers=plain).text == LARGE  # Its readers share one file.
            refusal(client.get(second, headers=plain), 503, "busy")
        harness.until(lambda: client.get(second, headers=plain).is_success, "room", 30)


@pytest.mark.slow
def test_uploads_that_stall_hold_no_place_to_compute(tmp_path):
    with (
        harness.api(tmp_path, max_heavy_requests=2, max_heavy_waiting=8) as client,
        ExitStack() as stack,
    ):
        for _ in range(12):
            stack.enter_context(stalled_upload(client.base_url.port))
        assert client.post(f"/v1/{NAME}", json=HEAVY).status_code == 200


@pytest.mark.slow
def test_bodies_on_their_way_have_a_bound_and_one_that_pauses_gives_its_room_back(tmp_path):
    body = json.dumps({"values": [1]}).encode().ljust(10**6)
    with harness.api(tmp_path, max_arriving_bytes=1_500_000, max_stall_seconds=2) as client:
        with stalled_upload(client.base_url.port, sent=10**6) as slow:
            harness.until(lambda: client.service.arriving.held > 900_000)
            refusal(client.post("/v1/quantiles", content=body), 503, "busy")
            assert slow.recv(4096).split()[1] == b"408"
        assert client.post("/v1/quantiles", content=body).status_code == 200


@pytest.fixture
def held_pictures(monkeypatch):
    """No picture is finished until this event is set."""
    release = threading.Event()
    monkeypatch.setattr(renderer, "convert", lambda *_: b"drawn" * release.wait(harness.PATIENCE))
    yield release
    release.set()


def picture(client):
    return client.post("/v1/quantiles?format=png", json={"values": [3, 1, 2]})


@pytest.mark.slow
def test_pictures_wait_in_a_lane_of_their_own(tmp_path, held_pictures):
    with harness.api(tmp_path) as client, ThreadPoolExecutor(12) as callers:
        waiting = [callers.submit(picture, client) for _ in range(12)]
        try:
            harness.until(lambda: client.service.drawing.taken == 12)
            assert client.post("/v1/quantiles", json=LIGHT, timeout=20).is_success
            assert client.post(f"/v1/{NAME}", json=HEAVY, timeout=20).is_success
        finally:
            held_pictures.set()
        assert [each.result().content for each in waiting] == [b"drawn"] * 12


def test_pictures_beyond_their_estimated_time_are_refused(tmp_path, held_pictures):
    with harness.api(tmp_path, max_drawing_seconds=0.1) as client, ThreadPoolExecutor() as callers:
        first = callers.submit(picture, client)
        try:
            harness.until(lambda: client.service.drawing.taken)
            assert "vega-lite" in refusal(picture(client), 503, "busy")["detail"]
        finally:
            held_pictures.set()
        assert first.result().is_success


@pytest.fixture
def underestimated(monkeypatch):
    monkeypatch.setattr(costs, "judged_sample", lambda *_: 4e-10)


@pytest.mark.slow
@pytest.mark.usefixtures("underestimated")
def test_work_that_is_far_past_its_estimate_is_stopped(tmp_path):
    with harness.api(tmp_path, max_direct_seconds=1) as client:
        problem = refusal(client.post(f"/v1/{NAME}", json=ENDLESS), 422, "too_heavy")
    assert problem["detail"].startswith("This was stopped after 2 s")
    assert problem["job_route"] == f"/v1/{NAME}/jobs"


@pytest.mark.slow
def test_work_stops_when_its_client_has_gone(tmp_path):
    with harness.serve(tmp_path, workers=0, max_direct_seconds=10**6) as server:

        def heavy_requests(count):
            return f"fractile_heavy_requests {count}.0" in server.client.get("/metrics").text

        with begin(server.client.base_url.port, f"POST /v1/{NAME}", json.dumps(ENDLESS).encode()):
            harness.until(lambda: heavy_requests(1))
        harness.until(lambda: heavy_requests(0), "the work to stop", 30)
        assert "fault=" not in server.log


@pytest.mark.slow
def test_work_stops_at_shutdown_and_its_caller_is_told_to_try_again(tmp_path):
    with (
        harness.serve(tmp_path, workers=0, max_direct_seconds=10**6) as server,
        ThreadPoolExecutor() as callers,
    ):
        caller = callers.submit(server.client.post, f"/v1/{NAME}", json=ENDLESS)
        harness.until(lambda: "heavy_requests 1.0" in server.client.get("/metrics").text)
        assert server.stop(signal.SIGINT) == 0
        refusal(caller.result(), 503, "shutting_down")


def test_quick_limits_for_pearson3_are_not_refused_as_heavy(client):
    parent = {"distribution": "pearson3", "mean": 0, "sd": 1, "skew": 0.5}
    body = {"parent": parent, "sample_sizes": list(range(10, 150)), "probabilities": [0.95]}
    body["methods"] = ["inverted_cdf"]
    assert client.post("/v1/order-statistic-limits", json=body).status_code == 200


def test_large_answers_are_compressed_for_those_who_accept_it(client):
    def sent(count, accepted):
        body, headers = {"values": list(range(count))}, {"Accept-Encoding": accepted}
        with client.stream("POST", "/v1/plotting-positions", json=body, headers=headers) as reply:
            return reply.headers.get("content-encoding"), b"".join(reply.iter_raw())

    (encoding, packed), (none, plain) = sent(5000, "br, gzip"), sent(5000, "gzip;q=0")
    assert (encoding, none, sent(10, "gzip")[0]) == ("gzip", None, None)
    assert gzip.decompress(packed) == plain
    assert len(packed) < len(plain) / 2


def test_head_on_the_events_of_a_waiting_job_ends(client):
    path = harness.submit(client, NAME, TINY)
    with httpx.Client(base_url=client.base_url, timeout=20, trust_env=False) as caller:
        assert caller.head(f"{path}/events").status_code == 200
        assert caller.delete(path).status_code == 204  # It uses the same connection.


@pytest.mark.slow
def test_a_renderer_that_cannot_start_gives_a_503_that_names_the_way_out(tmp_path):
    capped = ("prlimit", f"--as={2 * 10**9}", *harness.FRACTILE)
    with harness.serve(tmp_path, workers=0, command=capped) as server:
        assert "vega-lite" in refusal(picture(server.client), 503, "no_renderer")["detail"]
        assert server.client.post("/v1/quantiles?format=vega-lite", json=LIGHT).is_success
