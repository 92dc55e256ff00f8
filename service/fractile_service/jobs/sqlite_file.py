"""Looking after the SQLite file: its rights, its log, its size and the room on its disk."""

import os
import shutil
import sqlite3
import time
from contextlib import closing, suppress
from pathlib import Path

NAME = "jobs.sqlite"
LOCK_SECONDS = 15

_LONGEST_LOG = 2**22
# New work must leave this much of the disk free, and the results of accepted work half of it.
_MIN_FREE_BYTES = 2**24
# A deletion needs a little room too. A spare file keeps it from other programs on the same disk.
_RESERVE_BYTES = 2**22
_LAST_BYTES = 2**20
_READER_SECONDS = 0.5
_UNUSED_BYTES = 2**20
# A large result is stored in half the time that pages of 4 kB take. Older stores keep those.
_PAGE_BYTES = 2**14
_BYTES_A_TURN = 10**8
_INCREMENTAL = 2


def set_up(connection: sqlite3.Connection) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA wal_autocheckpoint = 0")  # `SqliteFile` does that.
    connection.execute("PRAGMA journal_size_limit = 0")
    # Some builds overwrite what is deleted, for which the log needs as much room again.
    connection.execute("PRAGMA secure_delete = FAST")


class SqliteFile:
    def __init__(self, folder: Path) -> None:
        self._path = folder.absolute() / NAME
        self._log = self._path.with_name(f"{NAME}-wal")
        self._reserve = self._path.with_name("reserve")

    def prepare(self) -> None:
        """Create the file and set its modes. It retries, as SQLite waits for no lock here."""
        self._path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.make_room()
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
        """Move the log into the file if it is long, or if the disk is nearly full."""
        with suppress(OSError, sqlite3.Error):
            if self._log.stat().st_size > min(_LONGEST_LOG, self._free_bytes() // 4):
                self._checkpoint()

    def reclaim(self) -> None:
        """Give the pages of what was deleted back to the disk, up to a bound at a time."""
        with self._connect() as connection:
            unused, size = _pragma(connection, "freelist_count"), _pragma(connection, "page_size")
            if unused * size < _UNUSED_BYTES:
                return
            if _pragma(connection, "auto_vacuum") == _INCREMENTAL:
                left = min(unused, _BYTES_A_TURN // size)
                # A page that moves passes through the log, so a full disk takes small steps.
                while (pages := min(left, self._free_bytes() // (4 * size))) > 0:
                    connection.executescript(f"PRAGMA incremental_vacuum({pages})")
                    self._checkpoint()
                    left -= pages
                return
            used = _pragma(connection, "page_count") - unused
            # A store from release 0.1.0 is written anew once, when it is half empty.
            if unused > used and self._free_bytes() > used * size + _LAST_BYTES:
                connection.executescript("PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
                self._checkpoint()

    def has_room_for(self, size: int, is_new: bool) -> bool:
        """Whether the disk can take these bytes in the log and then in the file, and not fill."""
        if is_new and not self._reserve.exists() and self._free_bytes() > _MIN_FREE_BYTES:
            with suppress(OSError):
                self._reserve.touch(mode=0o600)
                self._reserve.write_bytes(os.urandom(_RESERVE_BYTES))  # Zeros might be compressed.
        unmoved = self._log.stat().st_size if self._log.exists() else 0
        return self._free_bytes() - unmoved - 2 * size > _MIN_FREE_BYTES // (1 if is_new else 2)

    def make_room(self) -> None:
        """Give up the spare file, if the disk is full to its last bytes."""
        if self._free_bytes() < _LAST_BYTES:
            self._reserve.unlink(missing_ok=True)

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._path.parent).free

    def _checkpoint(self) -> None:
        """Move the log into the file and empty it, unless a writer or a reader stays in the way.

        Before SQLite 3.51.3, a checkpoint that runs beside a write can corrupt the file. Every
        kind of checkpoint goes on without the writers' lock if it cannot get it. So the automatic
        ones are off, and here a second connection holds that lock.
        """
        with self._connect(_READER_SECONDS) as writer, self._connect() as mover:
            try:
                writer.execute("BEGIN IMMEDIATE")
            except sqlite3.OperationalError:
                return
            deadline = time.monotonic() + _READER_SECONDS
            while True:
                _, frames, moved = mover.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
                if moved == frames or time.monotonic() > deadline:
                    break
                time.sleep(0.02)
            writer.execute("ROLLBACK")
            # The first write after a whole checkpoint starts the log anew, and cuts its file.
            with suppress(sqlite3.OperationalError):
                writer.execute("PRAGMA user_version = 0")

    def _connect(self, patience: float = LOCK_SECONDS) -> closing[sqlite3.Connection]:
        connection = sqlite3.connect(self._path, timeout=patience, isolation_level=None)
        set_up(connection)
        return closing(connection)


def _pragma(connection: sqlite3.Connection, name: str) -> int:
    return int(connection.execute(f"PRAGMA {name}").fetchone()[0])
