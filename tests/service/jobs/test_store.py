"""Turns, repeats and housekeeping, with the test playing the workers one step at a time."""

import itertools
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import sqlalchemy as sa

from fractile.simulation import checkpoint
from fractile_service.jobs import tables
from fractile_service.jobs.heartbeat import Heartbeat
from fractile_service.jobs.ledger import Ledger
from fractile_service.jobs.records import Order, Task, Unavailable, UnknownJob
from fractile_service.jobs.runner import Runner
from fractile_service.jobs.store import Store
from fractile_service.jobs.sweep import Sweeper
from fractile_service.operations.work import Work
from fractile_service.settings import Settings
from tests.service.jobs.bodies import TINY, lasting, undisturbed, work_of


@pytest.fixture
def jobs(store):
    with closing(Store(Settings(**store))) as opened:
        yield opened


def add(jobs, body, key=None, owner=""):
    return jobs.submit(Order.of(work_of(body)), owner, key).id


def execute(jobs, statement):
    with jobs.database.write() as connection:
        rows = connection.execute(statement)
        return rows.all() if rows.returns_rows else None


def sweep(jobs, trust_heartbeats=True):
    Sweeper(jobs, recover=pytest.fail).sweep(trust_heartbeats)


def serve_next(jobs):
    """Take the task that a worker would, and book it as done. Returns its job."""
    table = "workflow_status" if jobs.database.is_sqlite else "dbos.workflow_status"
    head = f"SELECT workflow_uuid, priority FROM {table} ORDER BY priority, created_at LIMIT 1"
    [(first, turn)] = execute(jobs, sa.text(head))
    [task] = [entry.task for entry in jobs.queue.entries() if entry.id == first]
    ledger = Ledger(jobs)
    ledger.claim(task)
    if ledger.record(task, "[]", turn):
        ledger.succeed(task, b"{}")
    jobs.queue.discard([first])
    return task.job


@pytest.mark.slow
def test_a_newcomer_overtakes_and_a_stream_of_them_does_not_starve(jobs):
    large = add(jobs, lasting(5000))
    assert len(jobs.queue.entries()) < 10
    assert [serve_next(jobs) for _ in range(3)] == [large] * 3
    small = add(jobs, TINY)
    assert small in (serve_next(jobs), serve_next(jobs))
    served = []
    for _ in range(20):
        while jobs.census().queued < 3:
            add(jobs, TINY)
        served.append(serve_next(jobs))
    assert 4 <= served.count(large) <= 10  # Four jobs at a time share the turns.


@pytest.mark.slow
def test_keys_take_turns_however_many_jobs_each_has(jobs):
    for _ in range(30):
        add(jobs, lasting(5000), owner="careless")
    for _ in range(10):
        serve_next(jobs)
    small = add(jobs, TINY, owner="careful")
    assert small in [serve_next(jobs) for _ in range(3)]
    large = add(jobs, lasting(5000), owner="careful")
    assert 30 <= [serve_next(jobs) for _ in range(80)].count(large) <= 50


def test_a_chunk_that_ran_twice_counts_once(jobs):
    task, ledger = Task(add(jobs, lasting(2)), 0, 0), Ledger(jobs)
    assert [ledger.claim(task).attempt for _ in range(2)] == [1, 2]
    assert [ledger.record(task, "[]") for _ in range(2)] == [False, False]
    assert (ledger.claim(task), jobs.get("", task.job).done) == (None, 1)


def test_a_job_whose_tasks_were_lost_is_queued_again_up_to_its_merge(jobs):
    def requeued():
        jobs.queue.discard([entry.id for entry in jobs.queue.entries()])
        sweep(jobs)
        return [entry.task for entry in jobs.queue.entries()]

    job_id, ledger = add(jobs, TINY), Ledger(jobs)
    [task] = requeued()
    ledger.claim(task)
    ledger.record(task, work_of(TINY).chunk(0))
    [merge] = requeued()
    Runner(jobs, max_attempts=1).run(merge)
    assert json.loads(b"".join(jobs.result(job_id))) == undisturbed(TINY)
    assert requeued() == execute(jobs, sa.select(tables.chunks)) == []


@pytest.mark.parametrize(("faults", "status"), [(2, "succeeded"), (3, "failed")])
def test_a_chunk_that_raises_is_tried_again_and_then_fails_its_job(
    jobs, monkeypatch, faults, status
):
    chunk, left = Work.chunk, list(range(faults))

    def flaky(work, *arguments):
        if left:
            raise ZeroDivisionError(f"private {left.pop()}")
        return chunk(work, *arguments)

    monkeypatch.setattr(Work, "chunk", flaky)
    Runner(jobs, max_attempts=3).run(Task(job_id := add(jobs, TINY), 0, 0))
    job = jobs.get("", job_id)
    assert job.status == status
    if status == "failed":
        assert job.error["detail"].startswith("Chunk 0 failed 3 times: it raised ZeroDivisionError")
        assert "private" not in job.error["detail"]


@pytest.mark.parametrize(("max_seconds", "done"), [(100, 3), (150, 5)])
def test_the_time_of_chunks_adds_up_over_workers_to_twice_the_limit(
    jobs, monkeypatch, max_seconds, done
):
    minutes = []
    monkeypatch.setattr(time, "thread_time", lambda: 60.0 * len(minutes))
    monkeypatch.setattr(Work, "chunk", lambda *_: minutes.append(1) or checkpoint() or "[]")
    job_id = add(jobs, lasting(10))
    for number in range(10):
        Runner(jobs, max_attempts=1, max_seconds=max_seconds).run(Task(job_id, 0, number))
    job = jobs.get("", job_id)
    assert (job.status, job.error["code"], job.done) == ("failed", "job_too_heavy", done)


def test_a_job_is_stopped_in_the_middle_of_a_chunk(jobs, monkeypatch):
    job_id = add(jobs, lasting(2))
    monkeypatch.setattr(time, "thread_time", itertools.count().__next__)
    Runner(jobs, max_attempts=3, max_seconds=2).run(Task(job_id, 0, 0))
    job = jobs.get("", job_id)
    assert (job.error["code"], job.done) == ("job_too_heavy", 0)
    assert job.error["detail"].startswith("This was stopped after 4 s")


def test_a_job_that_starts_again_has_all_its_time_again(jobs):
    task, ledger = Task(add(jobs, lasting(2)), 0, 0), Ledger(jobs)
    ledger.claim(task)
    ledger.record(task, "[]", seconds=60)
    assert ledger.claim(task._replace(number=1)).used_seconds == 60
    execute(jobs, tables.jobs.update().values(numerics="other"))
    sweep(jobs)
    assert ledger.claim(task._replace(round=1)).used_seconds == 0


def test_other_numerics_are_left_to_their_workers_and_restarted_once_those_are_gone(jobs):
    ours, jobs.numerics = jobs.numerics, "earlier"
    old, ledger = Task(add(jobs, TINY), 0, 0), Ledger(jobs)
    Heartbeat(jobs, "old worker", timeout=1000).beat()
    ledger.claim(old)
    jobs.numerics = ours
    sweep(jobs)
    execute(jobs, tables.workers.update().values(expires_at=0))
    sweep(jobs, trust_heartbeats=False)  # As after an outage, when every heartbeat is stale.
    assert [entry.task for entry in jobs.queue.entries()] == [old]
    sweep(jobs)
    sweep(jobs)
    assert not ledger.record(old, "a late chunk of the earlier numerics")
    [entry] = jobs.queue.entries()
    Runner(jobs, max_attempts=1).run(entry.task)
    assert json.loads(b"".join(jobs.result(old.job))) == undisturbed(TINY)


def test_a_job_that_this_release_cannot_plan_fails_with_a_reason(jobs):
    job_id = add(jobs, TINY)
    execute(jobs, tables.jobs.update().values(numerics="other"))
    execute(jobs, tables.documents.update().values(body='{"operation": "unheard-of"}'))
    sweep(jobs)
    assert jobs.get("", job_id).error["code"] == "restart_failed"


def test_finished_jobs_expire_with_their_data_and_their_key_and_unfinished_ones_never(jobs):
    def finish(job_id, days_ago):
        jobs.cancel("", job_id)
        when = jobs.database.after(-86400 * days_ago)
        execute(jobs, tables.jobs.update().filter_by(id=job_id).values(finished_at=when))

    waiting, recent, old, keyed = (add(jobs, TINY, key) for key in (None, None, None, "key"))
    execute(jobs, tables.jobs.update().values(created_at=0))
    for job_id, days_ago in [(recent, 29.9), (old, 30.1), (keyed, 30.1)]:
        finish(job_id, days_ago)
    with pytest.raises(UnknownJob):
        jobs.get("", old)
    kept = {waiting, recent, add(jobs, TINY | {"seed": 1}, "key")}
    assert {job.id for job in jobs.page("", None, 10, None)} == kept
    sweep(jobs)
    assert {row.job for row in execute(jobs, sa.select(tables.documents))} == kept
    assert {entry.task.job for entry in jobs.queue.entries()} == kept - {recent}


def test_many_can_open_a_new_store_at_once(store):
    def census(_):
        with closing(Store(Settings(**store))) as opened:
            return opened.census().queued

    with ThreadPoolExecutor(6) as starters:
        assert list(starters.map(census, range(6))) == [0] * 6


def test_a_store_of_format_1_is_brought_up_by_many_at_once_and_its_bytes_are_counted(jobs, store):
    order = Order.of(work_of(TINY))
    job = jobs.submit(Order(**vars(order) | {"text": order.text + "河"}), "")
    execute(jobs, sa.text("ALTER TABLE fractile_jobs DROP COLUMN request_bytes"))
    for table in (tables.baseline_parts, tables.baseline_stations, tables.baselines):
        execute(jobs, sa.schema.DropTable(table))
    execute(jobs, tables.state.update().values(format=1))

    def look(_):
        with closing(Store(Settings(**store))) as opened:
            return opened.get("", job.id)

    with ThreadPoolExecutor(4) as starters:
        assert list(starters.map(look, range(4))) == [job] * 4
    assert job.request_bytes == len(order.text) + 3
    assert execute(jobs, sa.select(tables.baseline_parts)) == []
    assert execute(jobs, sa.select(tables.state.c.format)) == [(tables.FORMAT,)]


def test_a_store_from_a_later_release_is_left_alone(jobs, store):
    execute(jobs, tables.state.update().values(format=tables.FORMAT + 1))
    with closing(Store(Settings(**store))) as older, pytest.raises(Unavailable, match="later"):
        older.census()
