"""Each worker renews a row that says until when it counts as alive. DBOS notices no death."""

import threading
import time

from fractile_service.jobs.records import Unavailable
from fractile_service.jobs.store import Store
from fractile_service.jobs.tables import workers


def sign_off(store: Store, worker_id: str) -> None:
    """Say that a worker is gone, so that others take its chunk without waiting for a timeout."""
    try:
        with store.database.write() as connection:
            connection.execute(workers.delete().where(workers.c.id == worker_id))
    except Unavailable:
        pass  # Its row expires.


class Heartbeat:
    """Beats in a thread of its own that makes no DBOS call, for those block in an outage."""

    def __init__(self, store: Store, worker_id: str, timeout: float) -> None:
        self._store = store
        self._id = worker_id
        self._timeout = timeout
        self._first = self._last = float("-inf")

    @property
    def steady(self) -> bool:
        """Whether the database has been there for long enough that every live worker has beaten.

        Right after an outage all heartbeats are stale, and none of that means death.
        """
        now = time.monotonic()
        return now - self._last < self._timeout / 2 and now - self._first > self._timeout / 2

    def beat(self) -> None:
        database = self._store.database
        row = {"numerics": self._store.numerics, "expires_at": database.after(self._timeout)}
        with database.write() as connection:
            renewal = workers.update().where(workers.c.id == self._id)
            if not connection.execute(renewal.values(row)).rowcount:
                connection.execute(workers.insert().values(id=self._id, **row))
        now = time.monotonic()
        if now - self._last > self._timeout / 2:
            self._first = now
        self._last = now

    def keep_beating(self, stop: threading.Event) -> None:
        while not stop.wait(self._timeout / 5):
            try:
                self.beat()
            except Unavailable:
                self._last = float("-inf")
