"""A panel's refresh from a stored baseline, beside sending the history each time."""

import tempfile
from collections.abc import Iterator
from functools import partial

import orjson

from benchmarks.harness import Line, best_times, peak_megabytes
from tests.core.baselines.gauges import history
from tests.service import harness
from tests.service.postgres import Postgres

GAUGES = 200
# A request holds up to two million values.
_PART = 100


def _readings(count: int) -> bytes:
    readings = [
        {"series": f"gauge {k}", "time": "2025-03-25T11:45:00-05:00", "value": 31.4 + k}
        for k in range(count)
    ]
    return orjson.dumps({"readings": readings, "now": "2025-03-25T17:00Z"})


def _part(start: int) -> dict:
    body = history(range(start, start + _PART))
    peaks = {
        name: [1.3 * max(e[k : k + 365]) for k in range(0, 14_600, 365)]
        for name, e in body["series"].items()
    }
    places = {name: {"name": name, "latitude": 45.0, "longitude": -110.0} for name in peaks}
    return body | {"half_window_days": 3, "peaks": peaks, "attributes": places}


def _lines(database: str, **store: object) -> Iterator[Line]:
    def post(path: str, body: bytes, method: str = "POST") -> None:
        server.client.request(method, f"/v1/{path}", content=body).raise_for_status()

    with harness.serve(**store, workers=0) as server:
        for name, count in (("small", GAUGES), ("large", 10 * GAUGES)):
            post(f"baselines/{name}", orjson.dumps(_part(0)), "PUT")
            for start in range(_PART, count, _PART):
                post(f"baselines/{name}/stations", orjson.dumps(_part(start)))
        halves = [history(range(start, start + _PART)) for start in (0, _PART)]
        bodies = [orjson.dumps(each | {"half_window_days": 3}) for each in halves]
        [sent] = best_times(lambda: [post("daily-percentiles?table=status", e) for e in bodies])
    with harness.serve(**store, workers=0) as server:
        small, large = (
            partial(post, f"baselines/{name}/status", _readings(count))
            for name, count in (("small", GAUGES), ("large", 10 * GAUGES))
        )
        small()
        before = peak_megabytes(server.process.pid)
        few, many = best_times(small, large, repeat=15)
        growth = peak_megabytes(server.process.pid) - before
        stored = (
            sum(e["stored_bytes"] for e in server.client.get("/v1/baselines").json()["baselines"])
            / 1e6
        )
    work, detail = (
        f"The status of 200 gauges, on {database}",
        f"{1e3 * few:.0f} ms against {sent:.1f} s",
    )
    yield Line(
        work, "their history, in two calls", sent / few, "times as fast", detail, at_least=50
    )
    detail = f"{1e3 * many:.0f} ms"
    yield Line(
        "That of 2,000", "200 gauges", many / few, "times the time", detail, at_most=15, goal=11
    )
    detail = f"{growth:.0f} MB more at the peak, with {stored:.0f} MB stored"
    yield Line(
        "Its memory", "the baselines", growth / stored, "of their size", detail, at_most=0.15
    )


def measure() -> Iterator[Line]:
    size = len(_readings(GAUGES)) / 1e3
    yield Line("The request for 200 gauges", "", size, "kB", "", at_most=20)
    with tempfile.TemporaryDirectory() as folder, Postgres() as postgres:
        yield from _lines("SQLite", data_dir=folder)
        yield from _lines("PostgreSQL", data_dir=folder, database_url=postgres.new_database())
