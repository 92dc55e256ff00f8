"""Jobs: how soon a small one ends, what the queue costs a large one, and a worker's memory."""

import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

import orjson

from benchmarks.harness import Line, best_times, peak_megabytes
from benchmarks.network_work import network
from benchmarks.turns import Timed, seconds_in_turns
from fractile_service.jobs.records import Order
from fractile_service.jobs.store import Store
from fractile_service.settings import Settings
from tests.service import harness
from tests.service.jobs.bodies import NAME, TINY, lasting, work_of
from tests.service.postgres import Postgres

LONG_SECONDS = 10
LOAD_SECONDS = 8
GAUGES = 2000
PATIENCE = 900
# A service's timers run on while it is stopped, so shorter turns would multiply its housekeeping.
TURN_SECONDS = 1.5


@contextmanager
def service(workers: int) -> Iterator[harness.Fractile]:
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.serve(folder, workers) as server,
    ):
        server.wait_for_log("ready numerics", count=workers)
        seconds_for(server, TINY)
        yield server


def seconds_for(server: harness.Fractile, body: dict[str, Any]) -> float:
    """Return the time from a job's submission until the caller has its result."""
    start = time.perf_counter()
    job = harness.ended(server.client, harness.submit(server.client, NAME, body), PATIENCE)
    server.client.get(job["links"]["result"]).raise_for_status()
    return time.perf_counter() - start


def seconds_in_process(body: dict[str, Any]) -> float:
    start = time.perf_counter()
    work_of(body).run()
    return time.perf_counter() - start


def waits(server: harness.Fractile) -> tuple[float, str]:
    """Return the longest time that a tiny job takes, and a text with the median."""
    times = []
    for attempt in range(5):
        time.sleep(0.15 + 0.037 * attempt)  # Out of step with the workers' polls and chunks.
        times.append(seconds_for(server, TINY))
    return max(times), f"median {statistics.median(times):.2f} s of {len(times)}"


def latencies(server: harness.Fractile) -> Iterator[Line]:
    worst, detail = waits(server)
    work = "A tiny job, from submission to result"
    yield Line(work, "none", worst, "s at worst", detail, goal=0.5, less_is_better=True)
    [chunk] = best_times(partial(work_of(lasting(3600)).simulation.chunk, 0), repeat=1)
    harness.submit(server.client, NAME, lasting(3600))
    worst, detail = waits(server)
    work, baseline = "A tiny job behind one of an hour, on one worker", "one chunk of the long job"
    detail = f"{worst:.2f} s at worst against {chunk:.2f}; {detail}"
    yield Line(work, baseline, worst / chunk, "times as long", detail, at_most=2, goal=3)


def timed_on(server: harness.Fractile, job: Callable[[harness.Fractile], object]) -> Timed:
    workers = [each.pid for each in server.workers()]
    return Timed(partial(job, server), [*workers, server.process.pid], TURN_SECONDS / len(workers))


def two_workers(work: str, one: float, two: float) -> Line:
    detail = f"{two:.1f} s against {one:.1f}"
    return Line(work, "one worker", one / two, "times as fast", detail, at_least=1.1, goal=1.7)


def long_job(single: harness.Fractile, pair: harness.Fractile) -> Iterator[Line]:
    trial = 1_000_000
    simulations = int(trial * LONG_SECONDS / seconds_in_process(TINY | {"simulations": trial}))
    body = TINY | {"simulations": simulations}
    job = partial(seconds_for, body=body)
    one, two, alone = seconds_in_turns(
        timed_on(single, job),
        timed_on(pair, job),
        Timed(partial(seconds_in_process, body), turn=TURN_SECONDS),
    )
    work, baseline = f"A {LONG_SECONDS} s job on one worker", "the same work in one process"
    detail = f"{one:.1f} s against {alone:.1f} s, {work_of(body).chunks} chunks"
    yield Line(work, baseline, alone / one, "of its speed", detail, at_least=0.6, goal=0.85)
    yield two_workers("That job on two workers", one, two)
    work, detail = "A worker's memory in that job", f"bin criterion of {simulations:,} samples"
    peak = peak_megabytes(single.workers()[0].pid)
    yield Line(work, "none", peak, "MB at the peak", detail, at_most=250, goal=300)


def network_job(single: harness.Fractile, pair: harness.Fractile) -> Line:
    body = orjson.dumps({"series": network(GAUGES)})

    def job(server: harness.Fractile) -> None:
        accepted = server.client.post("/v1/return-levels/jobs", content=body).raise_for_status()
        ended = harness.ended(server.client, accepted.headers["location"], PATIENCE)
        assert ended["status"] == "succeeded", ended

    one, two = seconds_in_turns(timed_on(single, job), timed_on(pair, job))
    return two_workers(f"{GAUGES:,} gauges with limits, as a job on two workers", one, two)


@contextmanager
def one_worker(database_url: str) -> Iterator[Store]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(Store(Settings(data_dir=folder, database_url=database_url))) as store,
        harness.work(folder, database_url=database_url) as worker,
    ):
        worker.wait_for_log("ready numerics")
        yield store


def capacity(store: Store, postgres: Postgres) -> Line:
    """Measure the database's load from one worker, with its polls, heartbeats and sweeps."""
    job = store.submit(Order.of(work_of(lasting(3600))), "")
    harness.until(lambda: store.get("", job.id).done)
    first, busy = store.get("", job.id).done, postgres.processor_seconds()
    time.sleep(LOAD_SECONDS)
    busy = postgres.processor_seconds() - busy
    chunks = store.cancel("", job.id).done - first
    return Line(
        "Workers that one core of PostgreSQL can feed at half load",
        "none",
        0.5 * LOAD_SECONDS / busy,
        "workers",
        f"{1e3 * busy / chunks:.0f} ms of the database's processor time a chunk, "
        f"and a chunk every {LOAD_SECONDS / chunks:.2f} s",
    )


def measure() -> Iterator[Line]:
    with service(workers=1) as single:
        with service(workers=2) as pair:
            yield from long_job(single, pair)
            yield network_job(single, pair)
        yield from latencies(single)
    with Postgres() as postgres, one_worker(postgres.new_database()) as store:
        yield capacity(store, postgres)
