"""Looking after the SQLite file: its rights, its log and its size."""

import errno
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

NAME = "jobs.sqlite"
LOCK_SECONDS = 15

_LONGEST_LOG = 2**22
_MIN_FREE_BYTES = 2**24
_UNUSED_BYTES = 2**20
# A large result is stored in half the time that pages of 4 kB take. Older stores keep those.
_PAGE_BYTES = 2**14
_BYTES_A_TURN = 10**8
_INCREMENTAL = 2


class SqliteFile:
    def __init__(self, folder: Path) -> None:
        self._path = folder.absolute() / NAME
        self._log = self._path.with_name(f"{NAME}-wal")

    def prepare(self) -> None:
        """Create the file and set its modes. It retries, as SQLite waits for no lock here."""
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with suppress(FileExistsError):  # Closing any descriptor of a file would drop its locks.
            self._path.touch(mode=0o600, exist_ok=False)
        deadline = time.monotonic() + LOCK_SECONDS
        while True:
            try:
                with self._connect() as connection:
                    if not _pragma(connection, "page_count"):
                        connection.execute(f"PRAGMA page_size = {_PAGE_BYTES}")
                        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
                    connection.execute("PRAGMA journal_mode = WAL")
                return
            except sqlite3.OperationalError as error:
                if "BUSY" not in error.sqlite_errorname or time.monotonic() > deadline:
                    raise
                time.sleep(0.02)

    def shorten_log(self) -> None:
        """Move a long log into the file, unless a reader is in the way.

        Before SQLite 3.51.3, a checkpoint that runs beside a write can corrupt the file. So the
        automatic ones are off, and this kind takes the writers' lock first.
        """
        with suppress(OSError, sqlite3.Error):
            if self._log.stat().st_size > _LONGEST_LOG:
                self._checkpoint()

    def reclaim(self) -> None:
        with self._connect() as connection:
            unused, size = _pragma(connection, "freelist_count"), _pragma(connection, "page_size")
            if unused * size < _UNUSED_BYTES:
                return
            if _pragma(connection, "auto_vacuum") == _INCREMENTAL:
                connection.executescript(f"PRAGMA incremental_vacuum({_BYTES_A_TURN // size})")
            elif 2 * unused > _pragma(connection, "page_count"):
                # A store from release 0.1.0 is written anew once, when it is half empty.
                connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
        self._checkpoint()

    def check_room(self) -> None:
        if shutil.disk_usage(self._path.parent).free < _MIN_FREE_BYTES:
            raise OSError(errno.ENOSPC, "The disk of the data folder is nearly full")

    def _checkpoint(self) -> None:
        with self._connect(0.5) as connection:
            connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _connect(self, patience: float = LOCK_SECONDS) -> closing[sqlite3.Connection]:
        connection = sqlite3.connect(self._path, timeout=patience, isolation_level=None)
        connection.execute("PRAGMA wal_autocheckpoint = 0")
        return closing(connection)


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])
