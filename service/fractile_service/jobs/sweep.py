"""Housekeeping, by whichever worker comes first: whatever was dropped is picked up here."""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa

from fractile.errors import InputError
from fractile_service.jobs.ledger import Ledger, lock, set_used_seconds
from fractile_service.jobs.records import Task, Unavailable, UnknownJob
from fractile_service.jobs.runner import plan
from fractile_service.jobs.store import IS_UNFINISHED, Store
from fractile_service.jobs.tables import FORMAT, chunks, jobs, state, workers
from fractile_service.logs import log, trace

SWEEP_SECONDS = 1.0
_EXPIRED_A_SWEEP = 100


class Sweeper:
    def __init__(self, store: Store, recover: Callable[[list[str]], object]) -> None:
        """`recover` puts the tasks of the workers that it is given back on the queue."""
        self._store = store
        self._database = store.database
        self._recover = recover

    def is_due(self) -> bool:
        """Take the turn to sweep, so that the cost does not grow with the number of workers."""
        due = state.update().where(state.c.swept_at <= self._database.after(-SWEEP_SECONDS))
        with self._database.write() as connection:
            return bool(connection.execute(due.values(swept_at=self._database.now)).rowcount)

    def sweep(self, trust_heartbeats: bool) -> None:
        # Tasks are read before workers and jobs: one that is newer than these would seem orphaned.
        entries = self._store.queue.entries()
        with self._database.write() as connection:
            if trust_heartbeats:
                dead = workers.delete().where(workers.c.expires_at < self._database.now)
                connection.execute(dead)
            expired = sa.select(jobs.c.id).where(self._store.is_expired).limit(_EXPIRED_A_SWEEP)
            removed = connection.execute(jobs.delete().where(jobs.c.id.in_(expired))).rowcount
            alive = {row.id: row.numerics for row in connection.execute(sa.select(workers))}
            unfinished = connection.execute(sa.select(jobs).where(IS_UNFINISHED)).all()
        current = {(job.id, job.round) for job in unfinished}
        self._store.queue.discard(
            [e.id for e in entries if e.task[:2] not in current and e.worker not in alive]
        )
        if lost := sorted({e.worker for e in entries if e.worker and e.worker not in alive}):
            log.warning("Taking back the chunks of lost workers: %s", ", ".join(lost))
            self._recover(lost)
        queued = {entry.task[:2] for entry in entries}
        for job in unfinished:
            if job.format > FORMAT:
                continue
            if job.numerics not in (self._store.numerics, *alive.values()):
                self._restart(job)
            elif (job.id, job.round) not in queued:
                self._requeue(job)
        if removed or self._database.is_sqlite:  # SQLite gives back a large job in several turns.
            self._database.reclaim()

    def _requeue(self, seen: sa.Row[Any]) -> None:
        """Queue what a job still needs, if the queue has nothing for it."""
        if any(entry.task.round == seen.round for entry in self._store.queue.entries(seen.id)):
            return
        with self._database.write() as connection:
            if not (job := lock(connection, seen.id, seen.round)):
                return
            stored = sa.select(chunks.c.number).where(
                chunks.c.job == job.id, chunks.c.summary.is_not(None)
            )
            missing = sorted(set(range(job.enqueued)) - set(connection.scalars(stored)))
            turn = connection.scalar(sa.select(state.c.turn + 1)) or 1
            numbers = missing if job.done < job.chunks else [job.done]
            self._store.queue.add(connection, job, dict.fromkeys(numbers, turn))
            self._store.queue.top_up(connection, job)
        log.warning("job=%s had nothing on the queue, and was queued again", seen.id)

    def _restart(self, seen: sa.Row[Any]) -> None:
        """Begin a job again with our numerics, because no live worker has its own."""
        try:
            count = plan(self._store.document(seen.id, "request")).chunks
        except UnknownJob:
            return
        except Unavailable:
            raise
        except Exception as error:
            log.error("job=%s cannot be restarted: %s", seen.id, trace(error))
            why = error.message if isinstance(error, InputError) else "Its plan has a fault."
            detail = f"The job came from another release, and this one cannot run it. {why}"
            Ledger(self._store).fail(Task(seen.id, seen.round, 0), "restart_failed", detail)
            return
        with self._database.write() as connection:
            if not lock(connection, seen.id, seen.round):
                return
            connection.execute(chunks.delete().where(chunks.c.job == seen.id))
            set_used_seconds(connection, seen.id, 0.0)
            anew = jobs.update().where(jobs.c.id == seen.id)
            anew = anew.values(
                numerics=self._store.numerics,
                round=seen.round + 1,
                first_turn=sa.select(state.c.turn + 1).scalar_subquery(),
                chunks=count,
                enqueued=0,
                done=0,
                result_bytes=0,
            )
            self._store.queue.top_up(connection, connection.execute(anew.returning(jobs)).one())
        log.warning("job=%s restarted: no live worker has the numerics that it began with", seen.id)
