"""One worker process: it computes a chunk at a time. The supervisor runs this module."""

import contextlib
import gc
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable

from dbos import DBOS, DBOSConfig, DBOSPortableJSONSerializer

from fractile_service import logs
from fractile_service.jobs.heartbeat import Heartbeat, sign_off
from fractile_service.jobs.ledger import Ledger
from fractile_service.jobs.queue import APPLICATION, QUEUE, WORKFLOW
from fractile_service.jobs.records import Task, Unavailable
from fractile_service.jobs.runner import Runner, patiently
from fractile_service.jobs.store import Store
from fractile_service.jobs.sweep import SWEEP_SECONDS, Sweeper
from fractile_service.logs import log
from fractile_service.settings import Settings

# How long a chunk may take to finish once the worker is told to stop.
GRACE_SECONDS = 5.0
_SHORTEST_PAUSE_SECONDS = 0.004
_IDLE_SECONDS = 0.1
_BUSY_SWEEP_SECONDS = 5.0


class Worker:
    def __init__(self, settings: Settings, worker_id: str) -> None:
        self.stop = threading.Event()
        self._id = worker_id
        self._timeout = settings.worker_timeout_seconds
        self._store = Store(settings)
        self._runner = Runner(self._store, settings.max_chunk_attempts, settings.max_job_seconds)
        self._heartbeat = Heartbeat(self._store, worker_id, self._timeout)
        self._sweeper = Sweeper(self._store, DBOS.recover_workflows)
        self._busy = threading.Lock()
        self._finished = threading.Event()
        self._task: Task | None = None
        self._since = time.monotonic()
        """When the task in hand began, or the last one ended."""

    def start(self) -> None:
        """Start taking tasks. This blocks for as long as the database is down."""
        patiently(self._heartbeat.beat)
        _in_background(self._heartbeat.keep_beating, self.stop)
        DBOS(config=self._config())
        # It has a handler of its own, and would print each line twice.
        logging.getLogger("dbos").handlers.clear()
        logging.getLogger("dbos").propagate = True

        # The ledger counts attempts, and ends the job with a reason.
        @DBOS.workflow(name=WORKFLOW, max_recovery_attempts=None)
        def chunk(job: str, round_: int, number: int, turn: int = 0) -> None:
            DBOS.run_step({"name": "compute"}, self._carry_out, Task(job, round_, number), turn)

        patiently(self._store.queue.register)
        DBOS.launch()
        gc.freeze()  # What is loaded stays, and each full collection would stall on it.
        _in_background(self._ask_for_tasks)
        _in_background(self._keep_sweeping)
        log.info("worker=%s ready numerics=%s", self._id, self._store.numerics)

    def finish(self) -> None:
        """Let the chunk in hand be stored. Whatever else this worker has taken goes back."""
        self._busy.acquire(timeout=GRACE_SECONDS)
        _in_background(sign_off, self._store, self._id).join(timeout=1)
        log.info("worker=%s stopped", self._id)

    def _config(self) -> DBOSConfig:
        return {
            "name": APPLICATION,
            "system_database_engine": self._store.database.engine,
            "executor_id": self._id,
            "application_version": self._store.numerics,
            "serializer": DBOSPortableJSONSerializer(),
            "run_migrations": False,
            "use_listen_notify": False,
            "enable_otlp": False,
            "log_level": "ERROR",
        }

    def _carry_out(self, task: Task, turn: int) -> None:
        if self.stop.is_set():
            threading.Event().wait()  # Unanswered, the task goes to another worker.
        with self._busy:
            self._since, self._task = time.monotonic(), task
            try:
                self._runner.run(task, turn)
            finally:
                self._since, self._task = time.monotonic(), None
        self._finished.set()

    def _ask_for_tasks(self) -> None:
        """DBOS hands out no task until it has booked the last, and does not say when that is.

        So a worker asks soon after a task, and less often the longer it has waited.
        """
        waited = float("inf")
        while True:
            pause = min(max(waited / 2, _SHORTEST_PAUSE_SECONDS), _IDLE_SECONDS)
            if self._finished.wait(pause):
                self._finished.clear()
                waited = 0
            elif self._busy.locked():
                waited = float("inf")
            else:
                DBOS.wake_queue(QUEUE)
                waited += pause

    def _keep_sweeping(self) -> None:
        """A busy worker sweeps less often: it would slow its chunk, and has work in hand."""
        pause, last = min(self._timeout / 3, _BUSY_SWEEP_SECONDS), float("-inf")
        while not self.stop.is_set():
            try:
                has_time = not self._busy.locked() or time.monotonic() - last > pause
                if has_time and self._sweeper.is_due():
                    last = time.monotonic()
                    self._sweeper.sweep(trust_heartbeats=self._heartbeat.steady)
                self._release_forgotten()
                self._runner.fail_if_overdue()
                self._abandon_unwanted()
            except Unavailable:
                pass
            except Exception as error:
                log.error("worker=%s sweep fault=%s", self._id, logs.trace(error))
            self.stop.wait(SWEEP_SECONDS)

    def _release_forgotten(self) -> None:
        """Give back a task that is booked to this idle worker, as a failed write can leave one."""
        if self._busy.locked() or time.monotonic() - self._since < self._timeout:
            return
        self._since = time.monotonic()
        DBOS.recover_workflows([self._id])

    def _abandon_unwanted(self) -> None:
        """Leave a long computation whose job has ended. Only an exit can interrupt it."""
        task = self._task
        if task is None or time.monotonic() - self._since < GRACE_SECONDS:
            return
        if not Ledger(self._store).is_wanted(task) and self._task is task:
            log.info("worker=%s leaves job=%s, which has ended", self._id, task.job)
            os._exit(0)


def _in_background(target: Callable[..., object], *args: object) -> threading.Thread:
    thread = threading.Thread(target=target, args=args, daemon=True)
    thread.start()
    return thread


def main() -> None:
    """Work until SIGTERM, or until standard input closes, which it does if the parent dies."""
    settings = Settings()
    logs.configure(settings.log_level)
    worker = Worker(settings, sys.argv[1])
    failed = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: _in_background(worker.stop.set))

    def start() -> None:
        try:
            worker.start()
        except Exception as error:
            # No user's data has been read yet, so the message can be shown.
            cause = str(error).partition("\n")[0]
            log.error("A worker could not start: %s %s", cause, logs.trace(error))
            failed.set()
            worker.stop.set()

    def watch_parent() -> None:
        with contextlib.suppress(OSError):
            os.read(sys.stdin.fileno(), 1)
        worker.stop.set()

    _in_background(start)
    _in_background(watch_parent)
    while not worker.stop.wait(1):
        pass
    worker.finish()
    # An orderly exit would wait for DBOS's threads, which an outage can block for ever.
    os._exit(int(failed.is_set()))


if __name__ == "__main__":
    main()
