"""Each limit refuses at its border, and before the work or the memory is spent."""

import io
import re
import resource
import socket
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.stats import mstats

from fractile_service.answer import Answer
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work
from tests.service import harness
from tests.service.http.problems import refusal

JOB = OPERATIONS["bin-criterion"].example
A_WEEK = JOB | {"bins": 2, "simulations": 3 * 10**11}
MIB = 2**20


@pytest.fixture(scope="module")
def tight(tmp_path_factory):
    limits = {"max_body_bytes": 1000, "max_values": 6, "max_series": 2, "max_rows": 8}
    with harness.api(tmp_path_factory.mktemp("tight"), max_upload_seconds=2, **limits) as client:
        yield client


@pytest.mark.parametrize("chunked", [False, True])
def test_the_body_limit_is_exact(tight, chunked):
    def send(size):
        body = b'{"values":[1]}'.ljust(size)
        return tight.post("/v1/quantiles", content=iter([body]) if chunked else body)

    assert send(1000).status_code == 200
    refusal(send(1001), 413, "body_too_large")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (lambda more: {"values": [1] * (6 + more)}, "too_many_values"),
        (lambda more: {"series": {f"s{i}": [1] for i in range(2 + more)}}, "too_many_series"),
        (lambda more: {"values": [1], "probabilities": [0.5] * (8 + more)}, "too_many_rows"),
    ],
)
def test_the_counts_are_exact(tight, body, code):
    assert tight.post("/v1/quantiles", json={"probabilities": [0.5]} | body(0)).is_success
    refusal(tight.post("/v1/quantiles", json={"probabilities": [0.5]} | body(1)), 422, code)


@pytest.mark.slow
@pytest.mark.parametrize(("length", "status"), [(10**12, b"413"), (10, b"408")])
def test_a_body_that_is_announced_and_never_sent_is_not_waited_for(tight, length, status):
    with socket.create_connection(("127.0.0.1", tight.base_url.port), harness.PATIENCE) as caller:
        head = f"POST /v1/quantiles HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
        caller.sendall(head.encode())
        assert caller.recv(4096).split()[1] == status


def test_headers_without_an_end_are_cut_off(tight):
    with socket.create_connection(("127.0.0.1", tight.base_url.port), harness.PATIENCE) as caller:
        caller.sendall(b"GET /healthz HTTP/1.1\r\nX-Long: ".ljust(2**16 + 1, b"x"))
        answer = caller.makefile("rb").read()
    assert answer.startswith(b"HTTP/1.1 400")
    assert b'"code":"invalid_http"' in answer


@pytest.mark.slow
@pytest.mark.parametrize(("size", "status"), [(65_000, 200), (70_000, 400)])
@pytest.mark.parametrize("part", ["url", "one header", "many headers"])
def test_whole_headers_are_held_to_their_limit(server, part, size, status):
    query = "?" + "x" * (size - 1000) if part == "url" else ""
    headers = {"X-Long": "x" * (size - len(query))}
    if part == "many headers":
        headers = {f"X-{n:03}": "x" * 991 for n in range(size // 1000)}
    lines = "".join(f"{name}: {text}\r\n" for name, text in headers.items())
    if part == "url" and status == 400:
        query, lines = query[:40_000], lines + f"X-More: {query[40_000:]}\r\n"
    with socket.create_connection(("127.0.0.1", server.client.base_url.port), 30) as caller:
        caller.sendall(f"GET /healthz{query} HTTP/1.1\r\n{lines}\r\n".encode())
        assert int(caller.recv(4096).split()[1]) == status


@pytest.fixture(scope="module")
def impatient(tmp_path_factory):
    folder = tmp_path_factory.mktemp("impatient")
    with harness.serve(folder, workers=0, max_stall_seconds=1) as server:
        yield server


HEALTH = b"GET /healthz HTTP/1.1\r\n\r\n"
REFUSED = b"POST /nowhere HTTP/1.1\r\nContent-Length: 100000\r\n\r\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("start", "trickle", "statuses"),
    [
        (b"", b"", []),
        (b"GET /healthz HTTP/1.1\r\nX-Slow: ", b"", [b"408"]),
        (b"GET /healthz HTTP/1.1\r\nX-Slow: ", b"x", [b"408"]),
        (HEALTH + b"GET /healthz HTTP/1.1\r\nX-Slow: ", b"x", [b"200", b"408"]),
        (HEALTH, b"\r\n", [b"200", b"408"]),
        (REFUSED, b"x", [b"404"]),
    ],
)
def test_a_connection_that_never_finishes_a_request_is_closed(impatient, start, trickle, statuses):
    received = []

    def is_closed():
        try:
            received.append(caller.recv(4096))
        except TimeoutError:
            caller.sendall(trickle)
            return False
        except ConnectionError:
            return True
        return not received[-1]

    with socket.create_connection(("127.0.0.1", impatient.client.base_url.port), 0.15) as caller:
        caller.sendall(start)
        harness.until(is_closed, "the connection to be closed", 20)
    assert re.findall(rb"HTTP/1.1 (\d+)", b"".join(received)) == statuses


@pytest.mark.slow
def test_a_connection_that_is_answered_may_idle_for_longer_than_headers_may_take(impatient):
    address = "127.0.0.1", impatient.client.base_url.port
    with socket.create_connection(address, 30) as kept:
        kept.sendall(HEALTH)
        for _ in range(2):
            with socket.create_connection(address, 30) as silent:
                assert silent.recv(1) == b""
        kept.sendall(b"GET /healthz HTTP/1.1\r\nConnection: close\r\n\r\n")
        assert kept.makefile("rb").read().count(b"200 OK") == 2


@pytest.mark.slow
def test_weighted_daily_percentiles_of_a_century_are_a_direct_call(server):
    days = np.arange("1920-01-01", "2020-01-01", dtype="M8[D]")
    body = {
        "values": np.random.default_rng(0).lognormal(size=len(days)).tolist(),
        "times": days.astype(str).tolist(),
        "method": "harrell_davis",
        "probabilities": [each / 100 for each in range(1, 100)],
        "half_window_days": 15,
    }
    response = server.client.post("/v1/daily-percentiles", json=body)
    assert response.status_code == 200, response.text
    day_of_year = (days - days.astype("M8[Y]")).astype(int) + 1
    pooled = np.array(body["values"])[abs(day_of_year - 20) <= 15]
    row = [each["value"] for each in response.json()["rows"] if each["day_of_year"] == 20]
    assert row == pytest.approx(mstats.hdquantiles(pooled, body["probabilities"]).data, rel=1e-9)


def test_too_much_for_a_direct_call_is_sent_to_the_job_route(client):
    body = JOB | {"simulations": 10**8}
    route = refusal(client.post("/v1/bin-criterion", json=body), 422, "too_heavy")["job_route"]
    assert client.delete(client.post(route, json=body).headers["location"]).status_code == 204
    refusal(client.post(route, json=A_WEEK), 422, "job_too_heavy")


def test_the_station_is_chosen_before_the_work_is_compared_with_the_limit(client):
    body = {"series": {f"s{i}": [3, 1, 4, 15, 9, 2, 6, 5 + i] for i in range(2000)}}
    problem = refusal(client.post("/v1/fits", json=body), 422, "too_heavy")
    assert problem["job_route"] == "/v1/fits/jobs"
    refusal(client.post("/v1/fits?station=none", json=body), 422, "unknown_station")


def test_heavy_requests_wait_in_a_bounded_lane_of_their_own(tmp_path, monkeypatch):
    release, run, started = threading.Event(), Work.run, []

    def held(work):
        if work.operation.name != "bin-criterion":
            return run(work)
        started.append(work)
        assert release.wait(harness.PATIENCE)
        return Answer()

    monkeypatch.setattr(Work, "run", held)
    with (
        harness.api(tmp_path, max_heavy_requests=1, max_heavy_waiting=2) as client,
        ThreadPoolExecutor() as callers,
    ):

        def heavy():
            return client.post("/v1/bin-criterion", json=JOB | {"simulations": 500_000})

        try:
            waiting = [callers.submit(heavy) for _ in range(3)]
            harness.until(lambda: client.service.heavy.taken == 3 and started)
            refusal(busy := heavy(), 503, "busy")
            assert int(busy.headers["retry-after"]) > 0
            assert client.get("/healthz").is_success
            assert client.get("/readyz").is_success
            assert client.post("/v1/quantiles", json={"values": list(range(20_000))}).is_success
            assert len(started) == 1
        finally:
            release.set()
        assert [each.result().status_code for each in waiting] == [200] * 3
        assert client.service.heavy.taken == 0


def test_running_out_of_memory_is_a_503(client, monkeypatch):
    monkeypatch.setattr(Work, "run", lambda _: bytes(2**60))
    refusal(client.post("/v1/quantiles", json={"values": [1]}), 503, "out_of_memory")


def listed(item, count, field="values"):
    return f'{{"{field}":[{",".join([item] * count)}]}}'


def workbook(unpacked):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
        book.writestr("xl/worksheets/sheet1.xml", b" " * unpacked)
    return packed.getvalue()


def stations(count):
    return {"series": {f"s{i}": [1] for i in range(count)}}


BEYOND = {
    "body": ("quantiles", lambda: b" " * (64 * MIB + 1), "body_too_large"),
    "chunked body": ("quantiles", lambda: iter([b" " * MIB] * 65), "body_too_large"),
    "unpacked workbook": ("series", lambda: workbook(257 * MIB), "workbook_too_large"),
    "values": ("quantiles", lambda: listed("1.5", 2_000_001), "too_many_values"),
    "a body full of values": ("quantiles", lambda: listed("1", 30_000_000), "too_many_values"),
    "a file full of values": ("series", lambda: b"1\n" * 30_000_000, "too_many_values"),
    "a body full of lists": ("quantiles", lambda: listed("[]", 20_000_000), "too_many_series"),
    "bad values": ("quantiles", lambda: listed("true", 2_000_000), "invalid_request"),
    "bad times": ("annual-extremes", lambda: listed("true", 2_000_000, "times"), "invalid_request"),
    "NaNs": ("quantiles", lambda: listed("NaN", 2_000_000), "invalid_request"),
    "series": ("quantiles", lambda: stations(10_001), "too_many_series"),
    "rows": (
        "quantiles",
        lambda: stations(10_000) | {"probabilities": [0.5] * 201},
        "too_many_rows",
    ),
    "nesting": ("quantiles", lambda: b"[" * 33 + b"]" * 33, "too_deep"),
    "a body full of nesting": ("quantiles", lambda: b"[" * 60_000_000, "too_deep"),
    "direct work": ("bin-criterion", lambda: JOB | {"simulations": 10**9}, "too_heavy"),
    "job work": ("bin-criterion/jobs", lambda: A_WEEK, "job_too_heavy"),
}


@pytest.fixture(scope="module")
def capped(tmp_path_factory):
    with harness.serve(tmp_path_factory.mktemp("capped"), workers=0) as server:
        resource.prlimit(server.process.pid, resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
        yield server


def refused(server, route, body):
    sent = {"json" if isinstance(body, dict) else "content": body}
    response = server.client.post(f"/v1/{route}", **sent)
    assert response.status_code in (413, 422), response.text[:300]
    return response.json()


def distinct_fields():
    """Return each field with one operation that has it. Operations share most of their fields."""
    fields = {}
    for name, operation in OPERATIONS.items():
        if name != "series":
            for field, spec in operation.request.model_fields.items():
                fields.setdefault(
                    (field, repr(spec.annotation), repr(spec.metadata)), (name, field)
                )
    return list(fields.values())


def bad_lists(field):
    """Yield bodies in which the field has a million bad items."""
    yield listed('"?"' if field != "flags" else "true", 1_000_000, field)
    if field in ("series", "times", "flags"):
        yield f'{{"{field}":{listed("true", 1_000_000, "a")}}}'


@pytest.mark.slow
@pytest.mark.parametrize("case", BEYOND)
def test_beyond_a_default_limit_is_refused_within_2_gb(capped, case):
    route, body, code = BEYOND[case]
    assert refused(capped, route, body())["code"] == code


@pytest.mark.slow
@pytest.mark.parametrize(("name", "field"), distinct_fields())
def test_a_million_bad_items_in_a_field_are_not_each_reported(capped, name, field):
    for body in bad_lists(field):
        problem = refused(capped, name, body)
        assert not re.search(r"And \d+,\d+.* more", problem["detail"]), problem["detail"]
