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
from fractile_service.jobs.migrations import LaterFormat, migrate
from fractile_service.jobs.postgres_disk import PostgresDisk
from fractile_service.jobs.records import Unavailable
from fractile_service.jobs.sqlite_file import LOCK_SECONDS, NAME, SqliteFile, set_up
from fractile_service.logs import log
from fractile_service.settings import Settings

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


def _bound_idling(connection: sa.Connection) -> None:
    """A process that freezes in a transaction must not keep its job locked.

    The setting ends with the transaction, since PgBouncer gives the session to other clients.
    """
    driver: Any = connection.connection.driver_connection
    if not driver.autocommit:
        setting = f"idle_in_transaction_session_timeout = '{LOCK_SECONDS}s'"
        connection.exec_driver_sql(f"SET LOCAL {setting}")


def _choose_format(connection: sa.Connection, cursor: Any, *_: object) -> None:
    """Bytes come as hexadecimal text, at twice the size, unless a connection asks otherwise."""
    if connection.get_execution_options().get("is_binary"):
        cursor.format = 1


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
        self.engine = sa.create_engine(
            url,
            connect_args=options,
            pool_size=4,
            max_overflow=12,
            pool_timeout=LOCK_SECONDS,
            pool_pre_ping=not self.is_sqlite,
            hide_parameters=True,
        )
        if self.is_sqlite:
            sa.event.listen(self.engine, "connect", lambda connection, _: set_up(connection))
        else:
            sa.event.listen(self.engine, "begin", _bound_idling)
            sa.event.listen(self.engine, "before_cursor_execute", _choose_format)
        self._postgres_disk = PostgresDisk(self.engine)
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
    def snapshot(self) -> Iterator[sa.Connection]:
        """Several reads that all see the store as it was at the first."""
        with self.read() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ", is_binary=True)
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """One transaction, which is on disk when the block ends."""
        with self.guard(), self.engine.begin() as connection:
            if self._file:
                self._file.make_room()
                # It has no row locks, so writers take turns from the start.
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
        if self._file:
            self._file.shorten_log()

    def reclaim(self) -> None:
        """Give back the space of what was deleted."""
        with self.guard():
            (self._file or self._postgres_disk).reclaim()

    def check_room(self, connection: sa.Connection, size: int, *, is_new: bool) -> None:
        """Refuse a write that would leave too little to delete, or for new work, to finish jobs."""
        if self._file:
            has_room = self._file.has_room_for(size, is_new)
        else:
            has_room = self._postgres_disk.has_room_for(connection, size, is_new)
        if not has_room:
            self._complain(RuntimeError("its disk is nearly full"))
            raise Unavailable("The job store is full. Delete the jobs that you have fetched.")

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
            self._postgres_disk.distrust()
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
        try:
            with self.engine.begin() as connection:
                migrate(connection)
            if self._file:
                DBOS.migrate(self.engine.url.render_as_string())
        except LaterFormat as error:
            self._complain(error)
            raise Unavailable(str(error)) from None
        except dbos_error.DBOSException as error:
            self._complain(error)
            raise Unavailable from None

    def _complain(self, error: Exception) -> None:
        """Log the first line of the cause, which has no data in it, every ten seconds at most."""
        if time.monotonic() - self._complained_at > 10:
            self._complained_at = time.monotonic()
            cause = str(getattr(error, "orig", None) or error).partition("\n")[0]
            log.warning("The job store is unavailable: %s", cause)
