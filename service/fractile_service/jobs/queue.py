"""Putting chunks on the queue, in a fair order and a few at a time.

Each chunk has a turn, and workers take the lowest first. A new job starts just after the last turn
that was finished (self-clocked fair queueing). So it overtakes the queued chunks of a large job,
and newcomers move the turn on and cannot starve it.

API keys take turns too. If a key has k unfinished jobs, the chunks of each are k turns apart, so
the key has about one chunk a turn. A job's `first_turn` moves so that chunk `i`, the last one
queued, has the turn `first_turn + i`.
"""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from fractile_service.jobs.database import Database
from fractile_service.jobs.records import UNFINISHED, Task
from fractile_service.jobs.tables import jobs, workers

APPLICATION = "fractile"
QUEUE = "chunks"
WORKFLOW = "chunk"

# An idle worker asks more often than this. A busy one would only slow its own chunk by asking.
_POLL_SECONDS = 2.0
_LAST_PRIORITY = 2**31 - 1
_ENDED = ["SUCCESS", "ERROR", "CANCELLED", "MAX_RECOVERY_ATTEMPTS_EXCEEDED"]


@dataclass(frozen=True)
class Entry:
    """A task that is on the queue, with the worker that has taken it."""

    id: str
    task: Task
    worker: str | None


class Queue:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._client = DBOSClient(
            system_database_engine=database.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def register(self) -> None:
        """Tell DBOS of the queue: each worker takes one task at a time."""
        with self._database.guard():
            self._client.register_queue(
                QUEUE,
                worker_concurrency=1,
                polling_interval_sec=_POLL_SECONDS,
                on_conflict="always_update",
            )

    def count_workers(self, connection: sa.Connection) -> int:
        alive = sa.select(sa.func.count()).where(workers.c.expires_at > self._database.now)
        return connection.scalar(alive) or 0

    def top_up(self, connection: sa.Connection, job: sa.Row[Any]) -> None:
        """Queue enough of a locked job's next chunks to keep every worker busy."""
        if job.enqueued >= job.chunks:
            return
        end = min(job.chunks, job.done + 2 * self.count_workers(connection) + 2)
        if end <= job.enqueued:
            return
        stride = max(1, count_unfinished(connection, job.owner))
        first = job.first_turn + job.enqueued - 1 + stride if job.enqueued else job.first_turn
        turns = {n: first + stride * (n - job.enqueued) for n in range(job.enqueued, end)}
        self.add(connection, job, turns)
        moved = {"enqueued": end, "first_turn": turns[end - 1] - (end - 1)}
        connection.execute(jobs.update().where(jobs.c.id == job.id).values(moved))

    def add(self, connection: sa.Connection, job: sa.Row[Any], turns: Mapping[int, int]) -> None:
        """Queue tasks, by number, in the caller's transaction, for workers with its numerics."""
        for number, turn in turns.items():
            options: EnqueueOptions = {
                "queue_name": QUEUE,
                "workflow_name": WORKFLOW,
                "workflow_id": f"{job.id}-{job.round}-{number}-{secrets.token_hex(4)}",
                "app_version": job.numerics,
                "priority": min(turn, _LAST_PRIORITY),
            }
            self._client.enqueue_in_transaction(
                connection, options, job.id, job.round, number, turn
            )

    def entries(self, job: str | None = None) -> list[Entry]:
        """Tasks that wait or run: all of them, or those of one job."""
        with self._database.guard():
            workflows = self._client.list_workflows(
                status=["ENQUEUED", "PENDING"],
                workflow_id_prefix=job,
                name=WORKFLOW,
                load_input=False,
                load_output=False,
            )
        entries = []
        for each in workflows:
            job_id, round_, number, _ = each.workflow_id.split("-")
            worker = each.executor_id if each.status == "PENDING" else None
            entries.append(Entry(each.workflow_id, Task(job_id, int(round_), int(number)), worker))
        return entries

    def discard(self, ids: list[str]) -> None:
        """Remove these tasks, and the records of those that have ended."""
        with self._database.guard():
            ended = self._client.list_workflows(
                status=_ENDED, name=WORKFLOW, limit=5000, load_input=False, load_output=False
            )
            if ids := ids + [each.workflow_id for each in ended]:
                self._client.delete_workflows(ids)


def count_unfinished(connection: sa.Connection, owner: str) -> int:
    is_counted = (jobs.c.owner == owner) & jobs.c.status.in_(UNFINISHED)
    return connection.scalar(sa.select(sa.func.count()).where(is_counted)) or 0
