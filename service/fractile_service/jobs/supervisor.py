"""Keeps a number of worker processes running."""

import os
import secrets
import subprocess
import sys
import threading
import time
from dataclasses import dataclass

from fractile_service.jobs.heartbeat import sign_off
from fractile_service.jobs.store import Store
from fractile_service.jobs.worker import GRACE_SECONDS
from fractile_service.logs import log

_BLAS_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# A worker that cannot even start is tried again no faster than this.
_RESTART_SECONDS = 2.0


@dataclass(frozen=True)
class _Child:
    id: str
    process: subprocess.Popen[bytes]
    started: float


class Supervisor:
    """Workers run within its `with` block. They read their settings from the environment."""

    def __init__(self, store: Store, count: int) -> None:
        self._store = store
        self._count = count
        self._children: list[_Child] = []
        self._stop = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> None:
        self._children = [_spawn() for _ in range(self._count)]
        self._watcher.start()

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._watcher.join()
        for child in self._children:
            assert child.process.stdin
            child.process.stdin.close()
        deadline = time.monotonic() + GRACE_SECONDS + 2
        for child in self._children:
            try:
                child.process.wait(max(0, deadline - time.monotonic()))
            except subprocess.TimeoutExpired:
                child.process.kill()
                child.process.wait()

    def _watch(self) -> None:
        while not self._stop.wait(0.2):
            for index, child in enumerate(self._children):
                status = child.process.poll()
                if status is None or time.monotonic() - child.started < _RESTART_SECONDS:
                    continue
                try:
                    self._children[index] = _spawn()
                except OSError as error:
                    log.error("A worker cannot be started: %s", error.strerror)
                    self._stop.wait(_RESTART_SECONDS)
                    continue
                log.warning("worker=%s ended with status %d, and is replaced", child.id, status)
                threading.Thread(target=sign_off, args=(self._store, child.id), daemon=True).start()


def _spawn() -> _Child:
    worker_id = secrets.token_hex(8)
    # DBOS would take a Conductor key or an exporter from its variables, and call out.
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.upper().startswith(("DBOS", "FRACTILE_API_KEYS"))
    }
    process = subprocess.Popen(
        # -P: a file in the current folder must not stand in for a module.
        [sys.executable, "-P", "-m", "fractile_service.jobs.worker", worker_id],
        stdin=subprocess.PIPE,
        env=inherited | dict.fromkeys(_BLAS_THREADS, "1"),
        start_new_session=True,  # Ctrl-C reaches the parent alone, which stops them in order.
    )
    return _Child(worker_id, process, time.monotonic())
