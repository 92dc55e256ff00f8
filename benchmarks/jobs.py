"""Jobs: how soon a small one ends, what the queue costs a large one, and a worker's memory."""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import Any

from benchmarks.harness import Line, OnRequest, peak_megabytes
from benchmarks.turns import Timed, seconds_in_turns
from fractile_service.jobs.records import Order
from fractile_service.jobs.store import Store
from fractile_service.settings import Settings
from tests.service import harness
from tests.service.jobs.bodies import NAME, TINY, lasting, work_of
from tests.service.postgres import Postgres

LONG_SECONDS = 20
EMPTY_CHUNKS = 200
LOAD_SECONDS = 10
PATIENCE = 900
# A service's timers run on while it is stopped, so shorter turns would multiply its housekeeping.
TURN_SECONDS = 1.5
# It ends by itself, also if the benchmark is killed.
_BUSY = """
import select, sys, numpy, fractile
input()
print("done", flush=True)
values = numpy.random.default_rng(0).gumbel(size=55)
while not select.select([sys.stdin], [], [], 0)[0]:
    fractile.return_levels(values)
"""


@contextmanager
def service(workers: int, **settings: Any) -> Iterator[harness.Fractile]:
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.serve(folder, workers, **settings) as server,
    ):
        server.wait_for_log("ready numerics", count=workers)
        seconds_for(server, TINY)
        yield server


def seconds_for(server: harness.Fractile, body: dict[str, Any]) -> float:
    """From the submission until the result is in the caller's hands."""
    start = time.perf_counter()
    job = harness.ended(server.client, harness.submit(server.client, NAME, body), PATIENCE)
    server.client.get(job["links"]["result"]).raise_for_status()
    return time.perf_counter() - start


def seconds_in_process(body: dict[str, Any]) -> float:
    start = time.perf_counter()
    work_of(body).run()
    return time.perf_counter() - start


def latency(server: harness.Fractile, work: str, bound: float) -> Line:
    times = []
    for attempt in range(7):
        time.sleep(0.15 + 0.037 * attempt)  # Out of step with the workers' polls and chunks.
        times.append(seconds_for(server, TINY))
    detail = f"median {statistics.median(times):.2f} s of {len(times)}"
    return Line(work, "none", max(times), "s at worst", detail, at_most=bound)


def job_seconds(
    job: Callable[[harness.Fractile], object], *others: Timed, repeat: int = 1
) -> list[float]:
    """On one worker, on one beside a busy core, and on two; then those of the `others`.

    A machine's two cores may be two threads of one, or share a limit on power. Each is then slower
    while the other works, whatever the program.
    """

    def timed(server: harness.Fractile, *beside: int) -> Timed:
        workers = [each.pid for each in server.workers()]
        processes = [*workers, server.process.pid, *beside]
        return Timed(partial(job, server), processes, TURN_SECONDS / len(workers))

    with (
        service(1) as single,
        service(1) as crowded,
        service(2) as pair,
        OnRequest([sys.executable, "-c", _BUSY]) as neighbour,
    ):
        neighbour("begin")
        return seconds_in_turns(
            timed(single), timed(crowded, neighbour.pid), timed(pair), *others, repeat=repeat
        )


def two_workers(work: str, one: float, crowded: float, two: float) -> Iterator[Line]:
    """The first line is that of the program; the second is that of the machine too."""
    unit, detail = "times as fast", f"{two:.1f} s against {crowded:.1f}"
    yield Line(work, "one worker, with the other core busy", crowded / two, unit, detail, 1.7)
    detail = f"{two:.1f} s against {one:.1f}"
    yield Line(work, "one worker, with the other core idle", one / two, unit, detail, goal=1.7)


def latencies() -> Iterator[Line]:
    with service(workers=1) as server:
        yield latency(server, "A tiny job, from submission to result", 0.5)
        harness.submit(server.client, NAME, lasting(3600))
        yield latency(server, "A tiny job behind one of an hour, on one worker", 3)


def speed() -> Iterator[Line]:
    trial = TINY | {"simulations": 2_000_000}
    body = TINY | {"simulations": int(2_000_000 * LONG_SECONDS / seconds_in_process(trial))}
    one, crowded, two, alone = job_seconds(
        partial(seconds_for, body=body),
        Timed(partial(seconds_in_process, body), turn=TURN_SECONDS),
        repeat=3,
    )
    detail = f"{one:.1f} s against {alone:.1f} s, {work_of(body).chunks} chunks"
    baseline = "the same work in one process"
    yield Line("A 20 s job on one worker", baseline, alone / one, "of its speed", detail, 0.85)
    yield from two_workers("That job on two workers", one, crowded, two)
    with service(workers=2) as server:
        seconds_for(server, body)
        before = peak_megabytes(worker := server.workers()[0].pid)
        seconds_for(server, TINY | {"simulations": 10**8})
        peak = peak_megabytes(worker)
    detail = f"{before:.0f} MB after {body['simulations']:,} samples"
    work = "A worker's peak memory, bin criterion of 10^8 samples"
    yield Line(work, "none", peak, "MB", detail, at_most=300)


@contextmanager
def one_worker(**settings: Any) -> Iterator[Store]:
    with (
        tempfile.TemporaryDirectory() as folder,
        closing(
            Store(Settings(data_dir=folder, max_unfinished_jobs=EMPTY_CHUNKS, **settings))
        ) as store,
        harness.work(folder, **settings) as worker,
    ):
        worker.wait_for_log("ready numerics")
        yield store


def empty_chunks(store: Store, database: str) -> Line:
    """Each chunk is a whole job here, so its time also holds a plan and a merge."""
    order = Order.of(work_of(TINY | {"simulations": 100}))
    ids = [store.submit(order, "").id for _ in range(EMPTY_CHUNKS)]
    while store.census().queued:
        time.sleep(0.5)
    starts = sorted(store.get("", each).started_at or 0 for each in ids)
    return Line(
        f"The queue's cost of a chunk, on {database}",
        "none",
        (starts[-1] - starts[0]) / 1e3 / (EMPTY_CHUNKS - 1),
        "ms",
        f"mean of {EMPTY_CHUNKS} jobs of one nearly empty chunk, on one worker",
    )


def capacity(store: Store, postgres: Postgres) -> Line:
    """The database's load while one worker computes, with its polls, heartbeats and sweeps."""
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


def cost_of_a_chunk() -> Iterator[Line]:
    with one_worker() as store:
        yield empty_chunks(store, "SQLite")
    with Postgres() as postgres, one_worker(database_url=postgres.new_database()) as store:
        yield empty_chunks(store, "PostgreSQL")
        yield capacity(store, postgres)


def measure() -> Iterator[Line]:
    yield from latencies()
    yield from speed()
    yield from cost_of_a_chunk()
