"""The room on PostgreSQL's disk.

With none left it cannot even vacuum, and it stops when its log needs another file. It tells no
ordinary role how much there is, so a query that spills into a temporary file tries it out.
"""

import math
import time

import sqlalchemy as sa
from psycopg import errors

from fractile_service.jobs.tables import baseline_parts, documents

# What any write must leave free, which is three files of the log. New work leaves twice as much.
_MIN_FREE_BYTES = 3 * 2**24
# One trial serves for so many bytes, and no write counts for less than the second figure.
_BYTES_A_TRIAL, _BYTES_A_WRITE = 2**23, 2**16
_RETRY_SECONDS = 5.0
_ROW_BYTES = 2**16
_SPILL = sa.text(
    "WITH filler AS MATERIALIZED (SELECT repeat('x', :width) FROM generate_series(1, :rows)) "
    "SELECT count(*) FROM filler"
)


class PostgresDisk:
    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._allowed_bytes = 0
        self._lacking_bytes, self._lacked_at = math.inf, -math.inf

    def has_room_for(self, connection: sa.Connection, size: int, is_new: bool) -> bool:
        """Whether the disk can take these bytes in the log and in a table, and not fill."""
        size = size and max(size, _BYTES_A_WRITE)
        if size < self._allowed_bytes:
            self._allowed_bytes -= size
            return True
        self._allowed_bytes = 0
        if self._has_free(connection, 2 * _MIN_FREE_BYTES + 2 * size):
            self._allowed_bytes, self._lacking_bytes = _BYTES_A_TRIAL, math.inf
            return True
        # A table seldom shrinks, but it takes new rows where others were deleted.
        if _unused_bytes(connection) > size:
            return self._has_free(connection, _MIN_FREE_BYTES + size)
        return not is_new and self._has_free(connection, _MIN_FREE_BYTES + 2 * size)

    def distrust(self) -> None:
        """Try the disk again before the next write, since one has failed."""
        self._allowed_bytes = 0

    def reclaim(self) -> None:
        """Free what was deleted, if room is short. Otherwise autovacuum is soon enough."""
        if self._lacking_bytes < math.inf:
            with self._engine.connect().execution_options(isolation_level="AUTOCOMMIT") as session:
                session.exec_driver_sql(
                    f"VACUUM (SKIP_LOCKED) {documents.name}, {baseline_parts.name}"
                )

    def _has_free(self, connection: sa.Connection, size: int) -> bool:
        if size >= self._lacking_bytes and time.monotonic() < self._lacked_at + _RETRY_SECONDS:
            return False
        try:
            with connection.begin_nested() as trial:
                connection.exec_driver_sql("SET LOCAL work_mem = '1MB'")
                connection.execute(_SPILL, {"width": _ROW_BYTES, "rows": size // _ROW_BYTES})
                trial.rollback()
        except sa.exc.DBAPIError as error:
            if isinstance(error.orig, errors.DiskFull):
                self._lacking_bytes, self._lacked_at = size, time.monotonic()
                return False
            # Under a lower `temp_file_limit`, nothing more can be known.
            if not isinstance(error.orig, errors.ConfigurationLimitExceeded):
                raise
        return True


def _unused_bytes(connection: sa.Connection) -> int:
    """Return the part of the table of documents that holds neither them nor their indexes."""
    whole = sa.func.pg_table_size(documents.name)
    used = sa.func.coalesce(sa.func.sum(1.05 * sa.func.pg_column_size(documents.c.body) + 100), 0)
    return int(connection.scalar(sa.select(whole - used).select_from(documents)) or 0)
