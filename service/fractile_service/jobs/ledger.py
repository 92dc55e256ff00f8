"""Jobs as a worker sees them: what was started and finished. Every step may be repeated."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from fractile_service.jobs.records import Task, UnknownJob
from fractile_service.jobs.store import IS_UNFINISHED, Store
from fractile_service.jobs.tables import chunks, documents, jobs, state

_CHUNKS_A_READ = 16


@dataclass(frozen=True)
class Claim:
    """What is left to do for a task: its own chunk, or the merge once all chunks are stored."""

    task: Task
    is_merge: bool
    attempt: int
    used_seconds: float
    """The processor time of the job's stored chunks, on all workers."""


def lock(connection: sa.Connection, job_id: str, round_: int) -> sa.Row[Any] | None:
    """Lock and return the job, unless it has ended or was restarted since."""
    query = sa.select(jobs).where(jobs.c.id == job_id, jobs.c.round == round_, IS_UNFINISHED)
    return connection.execute(query.with_for_update()).first()


def set_used_seconds(connection: sa.Connection, job_id: str, seconds: float) -> None:
    """Store the processor time that a locked job has used."""
    update = documents.update().filter_by(job=job_id, kind="seconds").values(body=str(seconds))
    if not connection.execute(update).rowcount:
        connection.execute(documents.insert().values(job=job_id, kind="seconds", body=str(seconds)))


def _used_seconds(connection: sa.Connection, job_id: str) -> float:
    query = sa.select(documents.c.body).filter_by(job=job_id, kind="seconds")
    return float(connection.scalar(query) or 0)


class Ledger:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._database = store.database

    def is_wanted(self, task: Task) -> bool:
        """Whether the job still needs this task, or has just succeeded by it."""
        query = sa.select(jobs.c.id).filter_by(id=task.job, round=task.round)
        query = query.where(IS_UNFINISHED | (jobs.c.status == "succeeded"))
        with self._database.read() as connection:
            return connection.scalar(query) is not None

    def claim(self, task: Task) -> Claim | None:
        """Count an attempt before it is made: one that kills its worker cannot report."""
        with self._database.write() as connection:
            if not (job := lock(connection, task.job, task.round)):
                return None
            if is_merge := job.done == job.chunks:
                task = task._replace(number=job.chunks)
            if job.status == "queued":
                running = {"status": "running", "started_at": self._database.now}
                connection.execute(jobs.update().where(jobs.c.id == job.id).values(running))
            query = sa.select(chunks.c.attempts, chunks.c.summary.is_not(None)).where(_is(task))
            attempts, finished = connection.execute(query).first() or (0, False)
            if finished:
                return None
            if attempts:
                connection.execute(chunks.update().where(_is(task)).values(attempts=attempts + 1))
            else:
                first = chunks.insert().values(job=job.id, number=task.number, attempts=1)
                connection.execute(first)
            return Claim(task, is_merge, attempts + 1, _used_seconds(connection, job.id))

    def record(self, task: Task, summary: str, turn: int = 0, seconds: float = 0.0) -> bool:
        """Store a chunk and its time, queue the next, and return whether the merge is due."""
        size = len(summary.encode())
        with self._database.write() as connection:
            if not (job := lock(connection, task.job, task.round)):
                return False
            self._store.quota.check_growth(connection, job.owner, size)
            self._database.check_room(connection, size, is_new=False)
            unfinished = chunks.update().where(_is(task), chunks.c.summary.is_(None))
            if connection.execute(unfinished.values(summary=summary)).rowcount:
                grown = {"done": job.done + 1, "result_bytes": job.result_bytes + size}
                one_more = jobs.update().where(jobs.c.id == job.id).values(grown)
                job = connection.execute(one_more.returning(jobs)).one()
                set_used_seconds(connection, job.id, _used_seconds(connection, job.id) + seconds)
                self._store.queue.top_up(connection, job)
                connection.execute(state.update().where(state.c.turn < turn).values(turn=turn))
            return bool(job.done == job.chunks)

    def summaries(self, merge: Task) -> Iterator[str]:
        """Yield the chunks in order. Few are read at a time, to bound the memory."""
        for start in range(0, merge.number, _CHUNKS_A_READ):
            end = min(start + _CHUNKS_A_READ, merge.number)
            query = (
                sa.select(chunks.c.summary)
                .join(jobs)
                .where(jobs.c.id == merge.job, jobs.c.round == merge.round)
                .where(chunks.c.number >= start, chunks.c.number < end)
                .order_by(chunks.c.number)
            )
            with self._database.read() as connection:
                summaries = connection.scalars(query).all()
            if len(summaries) < end - start:  # It was cancelled or restarted meanwhile.
                raise UnknownJob
            yield from summaries

    def summary(self, task: Task) -> str | None:
        """Return one chunk, if it is stored."""
        query = sa.select(chunks.c.summary).join(jobs).where(_is(task), jobs.c.round == task.round)
        with self._database.read() as connection:
            return connection.execute(query).scalar()

    def succeed(self, task: Task, result: bytes) -> None:
        """Store the result. The database decodes it, which saves two copies of a large one."""
        sent = sa.literal(result, sa.LargeBinary)
        is_sqlite = self._database.is_sqlite
        text = sa.cast(sent, sa.Text) if is_sqlite else sa.func.convert_from(sent, "UTF8")
        with self._database.write() as connection:
            if job := lock(connection, task.job, task.round):
                growth = len(result) - job.result_bytes
                self._store.quota.check_growth(connection, job.owner, growth)
                self._database.check_room(connection, len(result), is_new=False)
                # The chunks go first, so that SQLite can give their pages to the result.
                self._store.end(connection, task.job, "succeeded", result_bytes=len(result))
                stored = documents.insert().values(job=task.job, kind="result", body=text)
                connection.execute(stored)

    def fail(self, task: Task, code: str, detail: str) -> None:
        with self._database.write() as connection:
            if lock(connection, task.job, task.round):
                error = {"code": code, "detail": detail}
                self._store.end(connection, task.job, "failed", error=error)


def _is(task: Task) -> sa.ColumnElement[bool]:
    return (chunks.c.job == task.job) & (chunks.c.number == task.number)
