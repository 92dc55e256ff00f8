"""Connections to SQLite or PostgreSQL, with every failure of theirs as `Unavailable`."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import sqlalchemy as sa
from dbos import DBOS
from dbos import error as dbos_error

from fractile_service.database_url import libpq_options
from fractile_service.jobs import tables
from fractile_service.jobs.records import Unavailable
from fractile_service.jobs.sqlite_file import LOCK_SECONDS, NAME, SqliteFile
from fractile_service.logs import log
from fractile_service.settings import Settings

_MIGRATION_LOCK = int.from_bytes(b"fractile")
_SQLITE_NOW = "CAST((julianday('now') - 2440587.5) * 86400000000 AS INTEGER)"
_POSTGRESQL_NOW = "CAST(extract(epoch FROM statement_timestamp()) * 1000000 AS BIGINT)"
# A database that vanishes without closing its connections is noticed in seconds.
_POSTGRESQL_OPTIONS = {
    "client_encoding": "utf8",
    "connect_timeout": 3,
    "keepalives_idle": 5,
    "keepalives_interval": 2,
    "keepalives_count": 3,
    "tcp_user_timeout": 15_000,
}


def _postgresql_url(given: str) -> sa.URL:
    options = {key: str(each) for key, each in _POSTGRESQL_OPTIONS.items()} | libpq_options(given)
    user, password, name = (options.pop(key, None) for key in ("user", "password", "dbname"))
    if (host_count := len(options.get("host", "").split(","))) > 1:
        ports = options.get("port", "").split(",")
        ports = ports * host_count if len(ports) == 1 else ports
        options["port"] = ",".join(each or "5432" for each in ports)
        options.setdefault("target_session_attrs", "read-write")
    return sa.URL.create("postgresql+psycopg", user, password, database=name, query=options)


class Database:
    """Creates or checks its tables at first use, so that a process can start in an outage."""

    def __init__(self, settings: Settings) -> None:
        self.is_sqlite = settings.database_url is None
        self._file = SqliteFile(settings.data_dir) if self.is_sqlite else None
        if settings.database_url is None:
            url = sa.URL.create("sqlite", database=str(settings.data_dir.absolute() / NAME))
            options: dict[str, Any] = {"timeout": LOCK_SECONDS}
        else:
            url = _postgresql_url(settings.database_url.get_secret_value())
            # PgBouncer may give each transaction another session, which lacks the statements.
            options = {"prepare_threshold": None}
        self.url = url.render_as_string(hide_password=False)
        self.engine = sa.create_engine(
            self.url,
            connect_args=options,
            pool_size=4,
            max_overflow=12,
            pool_timeout=LOCK_SECONDS,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        sa.event.listen(self.engine, "connect", self._set_up_connection)
        self.now = sa.literal_column(
            _SQLITE_NOW if self.is_sqlite else _POSTGRESQL_NOW, sa.BigInteger
        )
        """Microseconds since 1970, by the one clock that all machines share."""
        self._opened = False
        self._opening = threading.Lock()
        self._complained_at = float("-inf")

    def after(self, seconds: float) -> sa.ColumnElement[int]:
        """The time so many seconds from `now`."""
        return self.now + sa.literal(round(seconds * 1e6), sa.BigInteger)

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        with self.guard(), self.engine.connect() as connection:
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, which is on disk when the block ends."""
        with self.guard(), self.engine.begin() as connection:
            if self.is_sqlite:  # It has no row locks, so writers take turns from the start.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
        if self._file:
            self._file.shorten_log()

    def reclaim(self) -> None:
        """Give back the space of what was deleted. PostgreSQL's autovacuum does that by itself."""
        if self._file:
            with self.guard():
                self._file.reclaim()

    def check_writable(self) -> None:
        with self.write() as connection:
            # An earlier time only brings the next sweep a microsecond nearer.
            connection.execute(tables.state.update().values(swept_at=tables.state.c.swept_at - 1))
            if self._file:
                self._file.check_room()

    @contextmanager
    def guard(self) -> Iterator[None]:
        """Open the database if need be, and turn its failures into `Unavailable`."""
        try:
            if not self._opened:
                self._open()
            yield
        except (sa.exc.IntegrityError, sa.exc.DataError):
            raise  # A fault of ours, which no wait would mend.
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error, OSError) as error:
            self._complain(error)
            raise Unavailable from None

    def close(self) -> None:
        self.engine.dispose()

    def _open(self) -> None:
        if not self._opening.acquire(timeout=LOCK_SECONDS):
            raise Unavailable
        try:
            if not self._opened:
                self._migrate()
                self._opened = True
        finally:
            self._opening.release()

    def _migrate(self) -> None:
        if self._file:
            self._file.prepare()
        with self.engine.begin() as connection:
            lock = f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})"
            connection.exec_driver_sql("BEGIN IMMEDIATE" if self.is_sqlite else lock)
            version = None
            if sa.inspect(connection).has_table(tables.state.name):
                version = connection.scalar(sa.select(tables.state.c.format))
            if version is None:
                tables.metadata.create_all(connection)
                connection.execute(
                    tables.state.insert().values(format=tables.FORMAT, turn=0, swept_at=0)
                )
            elif version > tables.FORMAT:
                why = f"The job store has format {version}, from a later release: upgrade Fractile."
                self._complain(RuntimeError(why))
                raise Unavailable(why)
        try:
            DBOS.migrate(self.url)
        except dbos_error.DBOSException as error:
            self._complain(error)
            raise Unavailable from None

    def _set_up_connection(self, connection: Any, _: Any) -> None:
        if self.is_sqlite:
            connection.execute("PRAGMA foreign_keys = ON")
            connection.execute("PRAGMA synchronous = FULL")
            connection.execute("PRAGMA wal_autocheckpoint = 0")  # `SqliteFile` does that.
        else:
            # A process that freezes in a transaction must not keep its job locked.
            connection.execute(f"SET idle_in_transaction_session_timeout = '{LOCK_SECONDS}s'")
            connection.commit()

    def _complain(self, error: Exception) -> None:
        """Log the first line of the cause, which has no data in it, every ten seconds at most."""
        if time.monotonic() - self._complained_at > 10:
            self._complained_at = time.monotonic()
            cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
            log.warning("The job store is unavailable: %s", cause)
