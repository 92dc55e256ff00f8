"""Creates the store's tables, or brings them from any earlier format to this release's."""

from collections.abc import Callable

import sqlalchemy as sa
from dbos._migration import get_dbos_migrations

from fractile_service.jobs.tables import (
    FORMAT,
    baseline_parts,
    baseline_stations,
    baselines,
    documents,
    jobs,
    metadata,
    state,
)

_LOCK = int.from_bytes(b"fractile")
# DBOS's step that gives older tables a key which its first step now creates.
_BACKFILLED_KEY = 10


class LaterFormat(Exception):
    def __str__(self) -> str:
        return f"The job store has format {self.args[0]}, from a later release: upgrade Fractile."


def migrate(connection: sa.Connection) -> None:
    """Do every step in the caller's one transaction, for which other processes wait."""
    is_sqlite = connection.dialect.name == "sqlite"
    lock = "BEGIN IMMEDIATE" if is_sqlite else f"SELECT pg_advisory_xact_lock({_LOCK})"
    connection.exec_driver_sql(lock)
    version = None
    if sa.inspect(connection).has_table(state.name):
        version = connection.scalar(sa.select(state.c.format))
    if version is None:
        metadata.create_all(connection)
        connection.execute(state.insert().values(format=FORMAT, turn=0, swept_at=0))
    elif version > FORMAT:
        raise LaterFormat(version)
    elif version < FORMAT:
        for target in range(version + 1, FORMAT + 1):
            for step in _STEPS[target]:
                step(connection)
        connection.execute(state.update().values(format=FORMAT))
    if not is_sqlite:
        _migrate_queue(connection)


def _count_request_bytes(connection: sa.Connection) -> None:
    column = "request_bytes BIGINT NOT NULL DEFAULT 0"
    connection.exec_driver_sql(f"ALTER TABLE fractile_jobs ADD COLUMN {column}")
    if connection.dialect.name == "sqlite":
        size = sa.func.length(sa.cast(documents.c.body, sa.LargeBinary))
    else:
        size = sa.func.octet_length(documents.c.body)
    request = sa.select(size).where(documents.c.job == jobs.c.id, documents.c.kind == "request")
    connection.execute(
        jobs.update().values(request_bytes=sa.func.coalesce(request.scalar_subquery(), 0))
    )


def _add_baselines(connection: sa.Connection) -> None:
    metadata.create_all(connection, [baselines, baseline_stations, baseline_parts])


# By the format that they lead to.
_STEPS: dict[int, list[Callable[[sa.Connection], None]]] = {
    2: [_count_request_bytes, _add_baselines]
}


def _migrate_queue(connection: sa.Connection) -> None:
    """Run the steps of DBOS's schema on PostgreSQL.

    `DBOS.migrate` would guard them with a session's lock, which PgBouncer hands to other clients.
    """
    if not sa.inspect(connection).has_table("dbos_migrations", "dbos"):
        connection.exec_driver_sql("CREATE SCHEMA IF NOT EXISTS dbos")
        connection.exec_driver_sql("CREATE TABLE dbos.dbos_migrations (version BIGINT PRIMARY KEY)")
    versions = sa.table("dbos_migrations", sa.column("version"), schema="dbos")
    done = connection.scalar(sa.select(versions.c.version)) or 0
    steps = get_dbos_migrations("dbos", use_listen_notify=True)
    if done >= len(steps):
        return
    for number, step in enumerate(steps[done:], done + 1):
        if step.strip() and number != _BACKFILLED_KEY:
            # An index cannot be built concurrently within a transaction.
            connection.execute(sa.text(step.replace("INDEX CONCURRENTLY", "INDEX")))
    connection.execute(versions.delete())
    connection.execute(versions.insert().values(version=len(steps)))
