"""Jobs as the API sees them. Every method blocks, and may raise `Unavailable`."""

import dataclasses
import hashlib
import re
import secrets
from collections.abc import Generator
from contextlib import suppress
from functools import partial
from typing import Any

import sqlalchemy as sa

from fractile_service.jobs.database import Database
from fractile_service.jobs.numerics import fingerprint
from fractile_service.jobs.queue import Queue, count_unfinished
from fractile_service.jobs.quota import Quota
from fractile_service.jobs.records import (
    JOB_BYTES,
    UNFINISHED,
    Census,
    Job,
    KeyReused,
    Order,
    QueueFull,
    Status,
    Unavailable,
    UnknownJob,
)
from fractile_service.jobs.tables import FORMAT, chunks, documents, jobs, state
from fractile_service.logs import log
from fractile_service.settings import Settings

_JOB = sa.select(*(jobs.c[field.name] for field in dataclasses.fields(Job)))
_PIECE_BYTES = 2**20
_ID = re.compile("[0-9a-f]{32}")
IS_UNFINISHED = jobs.c.status.in_(UNFINISHED)


class Store:
    def __init__(self, settings: Settings) -> None:
        self.database = Database(settings)
        self.queue = Queue(self.database)
        self.numerics = fingerprint()
        self._max_unfinished = settings.max_unfinished_jobs
        self.is_expired = jobs.c.finished_at < self.database.after(-86400 * settings.retention_days)
        self._is_kept = jobs.c.finished_at.is_(None) | ~self.is_expired
        self.quota = Quota(settings.max_key_bytes, self._is_kept)

    def submit(self, order: Order, owner: str, key: str | None = None) -> Job:
        """Store a job and queue its first chunks, all or nothing; or find the one `key` made."""
        key = key and hashlib.sha256(key.encode()).hexdigest()
        size = len(order.text.encode())
        with self.database.write() as connection:
            # Submissions take turns, so that the limit and the keys hold across API processes.
            turn = connection.scalar(sa.select(state.c.turn).with_for_update()) or 0
            if key and (earlier := self._repeat(connection, order, owner, key)):
                return earlier
            if (unfinished := count_unfinished(connection, owner)) >= self._max_unfinished:
                raise QueueFull(unfinished)
            self.quota.check_new(connection, owner, size + JOB_BYTES)
            self.database.check_room(connection, size, is_new=True)
            if not connection.scalar(sa.select(sa.func.count()).where(IS_UNFINISHED)):
                connection.execute(state.update().values(turn=(turn := 0)))
            new = jobs.insert().values(
                id=secrets.token_hex(16),
                format=FORMAT,
                operation=order.operation,
                owner=owner,
                idempotency_key=key,
                digest=order.digest,
                status="queued",
                numerics=self.numerics,
                round=0,
                first_turn=turn + max(1, unfinished),
                chunks=order.chunks,
                enqueued=0,
                done=0,
                created_at=self._after_the_latest(owner),
                result_bytes=0,
                request_bytes=size,
            )
            row = connection.execute(new.returning(jobs)).one()
            connection.execute(
                documents.insert().values(job=row.id, kind="request", body=order.text)
            )
            self.queue.top_up(connection, row)
            job = self._get(connection, owner, row.id)
        log.info("job=%s queued %s chunks=%d", job.id, job.operation, job.chunks)
        return job

    def get(self, owner: str, job_id: str) -> Job:
        with self.database.read() as connection:
            return self._get(connection, owner, job_id)

    def page(
        self, owner: str, status: str | None, size: int, before: tuple[int, str] | None
    ) -> list[Job]:
        """Return jobs newest first, from just before the job with this creation time and id."""
        query = _JOB.where(jobs.c.owner == owner, self._is_kept)
        if status:
            query = query.where(jobs.c.status == status)
        if before:
            query = query.where(sa.tuple_(jobs.c.created_at, jobs.c.id) < before)
        query = query.order_by(jobs.c.created_at.desc(), jobs.c.id.desc()).limit(size)
        with self.database.read() as connection:
            return [Job(*row) for row in connection.execute(query)]

    def result(self, job_id: str) -> Generator[bytes, None, None]:
        """Yield the result in pieces, so that a large one is never in memory whole."""
        is_result = (documents.c.job == job_id) & (documents.c.kind == "result")
        with self.database.read() as connection:
            if self.database.is_sqlite:
                row = sa.select(sa.literal_column("rowid", sa.Integer)).where(is_result)
                # Within one transaction, the number of a row cannot pass to another job's.
                connection.exec_driver_sql("BEGIN")
                if (number := connection.scalar(row)) is None:
                    raise UnknownJob
                driver: Any = connection.connection.driver_connection
                with driver.blobopen(documents.name, "body", number, readonly=True) as blob:
                    yield from iter(partial(blob.read, _PIECE_BYTES), b"")
                return
            whole = sa.func.convert_to(documents.c.body, "UTF8")
            size = connection.scalar(sa.select(sa.func.length(whole)).where(is_result))
            # The server unpacks the whole for each piece, so they are few.
            step = max(8 * _PIECE_BYTES, (size or 0) // 16)
            for start in range(0, size or 1, step):
                part = sa.func.substr(whole, start + 1, step)
                piece = connection.scalar(sa.select(part).where(is_result))
                connection.rollback()
                if piece is None:
                    raise UnknownJob
                yield bytes(piece)

    def document(self, job_id: str, kind: str) -> str:
        query = sa.select(documents.c.body).filter_by(job=job_id, kind=kind)
        with self.database.read() as connection:
            if (body := connection.scalar(query)) is None:
                raise UnknownJob
            return str(body)

    def cancel(self, owner: str, job_id: str) -> Job:
        """Stop a job. One that has ended stays as it is."""
        with self.database.write() as connection:
            self._get(connection, owner, job_id)
            self.end(connection, job_id, "cancelled")
            return self._get(connection, owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        with self.database.write() as connection:
            self._get(connection, owner, job_id)
            connection.execute(jobs.delete().where(jobs.c.id == job_id))
        with suppress(Unavailable):
            self.database.reclaim()

    def of_all_owners(self, with_ended: bool) -> list[tuple[str, Job]]:
        """Return each job with its owner, oldest first."""
        query = _JOB.add_columns(jobs.c.owner).where(self._is_kept if with_ended else IS_UNFINISHED)
        with self.database.read() as connection:
            rows = connection.execute(query.order_by(jobs.c.created_at))
            return [(row[-1], Job(*row[:-1])) for row in rows]

    def check_ready(self) -> None:
        """Raise `Unavailable` unless a small job could be stored."""
        with self.database.write() as connection:
            self.database.check_room(connection, 0, is_new=True)
            # An earlier time only brings the next sweep a microsecond nearer.
            connection.execute(state.update().values(swept_at=state.c.swept_at - 1))

    def census(self) -> Census:
        left = sa.func.sum(jobs.c.chunks - jobs.c.done)
        query = sa.select(jobs.c.status, sa.func.count(), left).where(IS_UNFINISHED)
        with self.database.read() as connection:
            rows = connection.execute(query.group_by(jobs.c.status)).all()
            workers = self.queue.count_workers(connection)
        counts = {status: count for status, count, _ in rows}
        chunks_left = sum(int(row[2]) for row in rows)
        return Census(workers, counts.get("queued", 0), counts.get("running", 0), chunks_left)

    def end(self, connection: sa.Connection, job_id: str, status: Status, **columns: Any) -> None:
        """Give an unfinished job its last status, and drop its chunks."""
        ending = jobs.update().where(jobs.c.id == job_id, IS_UNFINISHED)
        values = {"status": status, "finished_at": self.database.now, "result_bytes": 0, **columns}
        if connection.execute(ending.values(values)).rowcount:
            connection.execute(chunks.delete().where(chunks.c.job == job_id))
            log.info("job=%s %s", job_id, status)

    def close(self) -> None:
        self.database.close()

    def _get(self, connection: sa.Connection, owner: str, job_id: str) -> Job:
        if _ID.fullmatch(job_id):
            query = _JOB.where(jobs.c.id == job_id, jobs.c.owner == owner, self._is_kept)
            if row := connection.execute(query).first():
                return Job(*row)
        raise UnknownJob

    def _repeat(self, connection: sa.Connection, order: Order, owner: str, key: str) -> Job | None:
        same_key = (jobs.c.owner == owner) & (jobs.c.idempotency_key == key)
        connection.execute(jobs.delete().where(same_key, self.is_expired))
        row = connection.execute(sa.select(jobs.c.id, jobs.c.digest).where(same_key)).first()
        if row and row.digest != order.digest:
            raise KeyReused
        return self._get(connection, owner, row.id) if row else None

    def _after_the_latest(self, owner: str) -> sa.ColumnElement[int]:
        """The time now, moved on if need be so that an owner's jobs are in strict order."""
        latest = sa.select(sa.func.max(jobs.c.created_at)).where(jobs.c.owner == owner)
        earlier, now = latest.scalar_subquery(), self.database.now
        return sa.case((earlier >= now, earlier + 1), else_=now)
