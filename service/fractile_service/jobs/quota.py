"""The bound on the bytes that one owner stores, in jobs and baselines."""

import sqlalchemy as sa

from fractile.errors import InputError
from fractile_service.jobs.records import JOB_BYTES, QuotaFull
from fractile_service.jobs.tables import baselines, jobs

_STORED = sa.func.sum(jobs.c.request_bytes + jobs.c.result_bytes + JOB_BYTES)


class Quota:
    """Each check is made in the transaction that then writes the bytes."""

    def __init__(self, max_bytes: int, is_kept: sa.ColumnElement[bool]) -> None:
        self._max_bytes, self._is_kept = max_bytes, is_kept

    def check_new(self, connection: sa.Connection, owner: str, size: int) -> None:
        if (stored := self._stored(connection, owner)) + size > self._max_bytes:
            raise QuotaFull(stored, size, self._max_bytes)

    def check_growth(self, connection: sa.Connection, owner: str, size: int) -> None:
        """Fail an accepted job only at twice the bound, so that those accepted last can finish."""
        if self._stored(connection, owner) + size > (most := 2 * self._max_bytes):
            raise InputError(
                "too_many_bytes",
                f"With this result, your jobs would hold over {most:,} bytes, twice the limit. "
                "Delete the jobs that you have fetched, or ask for less, and submit it again.",
            )

    def _stored(self, connection: sa.Connection, owner: str) -> int:
        query = sa.select(_STORED).where(jobs.c.owner == owner, self._is_kept)
        of_baselines = sa.select(sa.func.sum(baselines.c.stored_bytes)).filter_by(owner=owner)
        return sum(int(connection.scalar(each) or 0) for each in (query, of_baselines))
