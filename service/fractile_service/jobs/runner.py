"""Carrying out one task. The same code runs on SQLite and on PostgreSQL."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import AnyStr, TypeVar

import orjson

from fractile.errors import InputError
from fractile.simulation import watching
from fractile_service import formats
from fractile_service.jobs.ledger import Claim, Ledger
from fractile_service.jobs.records import Task, Unavailable, UnknownJob
from fractile_service.jobs.store import Store
from fractile_service.limits import deadline_seconds
from fractile_service.logs import log, trace
from fractile_service.operations.packing import unread
from fractile_service.operations.shared_steps import Stored
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import Work, restore

R = TypeVar("R")

_OUTAGE_PAUSE_SECONDS = 0.5
_SHARED_STEP_WAIT_SECONDS = 3.0
_CHECKPOINT_SECONDS = 5.0
_PLANS_KEPT = 256
_PLAN_BYTES_KEPT = 2**25
# PostgreSQL and SQLite refuse a value of about a gigabyte.
_LARGEST_DOCUMENT = 900_000_000


class _Overrun(Exception):
    """A job is past its deadline. An `InputError` might be taken for one station's failure."""


def patiently(call: Callable[[], R]) -> R:
    """Wait out an outage or a full disk: neither is a reason to fail a job."""
    while True:
        try:
            return call()
        except Unavailable:
            time.sleep(_OUTAGE_PAUSE_SECONDS)


def plan(request: str) -> Work:
    """Return the work of a stored request, as this release plans it."""
    order = orjson.loads(request)
    if order["operation"] not in OPERATIONS:
        raise InputError("unknown_operation", "The workers' release does not have this operation.")
    return restore(OPERATIONS[order["operation"]], order)


class Runner:
    def __init__(self, store: Store, max_attempts: int, max_seconds: float = math.inf) -> None:
        self._store = store
        self._ledger = Ledger(store)
        self._max_attempts = max_attempts
        self._deadline = deadline_seconds(max_seconds)
        self._plans: dict[str, tuple[Work, int]] = {}
        self._in_hand: tuple[Claim, float] | None = None
        """The claim that is being computed, and the process's processor time when it began."""

    def run(self, task: Task, turn: int = 0) -> None:
        """Compute the chunk unless it is stored, and merge the job if that was its last."""
        fault = "its worker stopped, perhaps for lack of memory"
        while claim := patiently(partial(self._ledger.claim, task)):
            if claim.attempt > self._max_attempts:
                part = "The merge" if claim.is_merge else f"Chunk {task.number}"
                detail = f"{part} failed {self._max_attempts} times: {fault}."
                self._fail(task, "chunk_failed", detail)
                return
            self._in_hand = claim, time.process_time()
            try:
                if not self._attempt(claim, turn):
                    return
            except UnknownJob:
                return
            except _Overrun:
                self._fail_as_too_heavy(task)
                return
            except InputError as error:
                self._fail(task, error.code, error.message)
                return
            except Exception as error:
                log.error("job=%s chunk=%d fault=%s", task.job, claim.task.number, trace(error))
                fault = f"it raised {type(error).__name__}, and the worker's log says where"
            finally:
                self._in_hand = None

    def fail_if_overdue(self) -> None:
        """From another thread, fail a job that is past its deadline and reaches no checkpoint."""
        if in_hand := self._in_hand:
            claim, start = in_hand
            used = claim.used_seconds + time.process_time() - start
            if used > self._deadline + _CHECKPOINT_SECONDS:
                self._fail_as_too_heavy(claim.task)

    def _attempt(self, claim: Claim, turn: int) -> bool:
        """Compute and store the chunk or the merge, and return whether the merge comes next."""
        task = claim.task
        work, stored = self._work(task.job), self._stored_chunks(task)
        start = time.thread_time()

        def check_deadline() -> None:
            if claim.used_seconds + time.thread_time() - start > self._deadline:
                raise _Overrun

        check_deadline()
        if claim.is_merge:
            with watching(check_deadline):
                result = patiently(
                    lambda: formats.to_json(
                        work.merge(self._ledger.summaries(task), stored, unread)
                    )
                )
            patiently(partial(self._ledger.succeed, task, _storable(result)))
            self._plans.pop(task.job, None)
            return False
        log.debug("job=%s chunk=%d started", task.job, task.number)
        with watching(check_deadline):
            summary = _storable(work.chunk(task.number, stored))
        seconds = time.thread_time() - start
        complete = patiently(partial(self._ledger.record, task, summary, turn, seconds))
        log.debug("job=%s chunk=%d stored", task.job, task.number)
        return complete

    def _stored_chunks(self, task: Task) -> Stored:
        """Return a reader of the job's chunks, which waits a little for one that is in hand."""
        deadline = time.monotonic() + _SHARED_STEP_WAIT_SECONDS

        def stored(number: int) -> str | None:
            look = partial(self._ledger.summary, task._replace(number=number))
            while not (text := patiently(look)) and time.monotonic() < deadline:
                time.sleep(0.05)
            return text

        return stored

    def _work(self, job_id: str) -> Work:
        """Return the job's plan. The most recent are kept, because jobs take turns."""
        if not (kept := self._plans.pop(job_id, None)):
            request = patiently(partial(self._store.document, job_id, "request"))
            while self._plans and (
                len(self._plans) >= _PLANS_KEPT
                or sum(size for _, size in self._plans.values()) > _PLAN_BYTES_KEPT
            ):
                del self._plans[next(iter(self._plans))]
            kept = plan(request), len(request)
        self._plans[job_id] = kept
        return kept[0]

    def _fail_as_too_heavy(self, task: Task) -> None:
        detail = (
            f"This was stopped after {self._deadline:,.0f} s of processor time, far more than a "
            "job may take. Ask for fewer simulations, or split the request."
        )
        self._fail(task, "job_too_heavy", detail)

    def _fail(self, task: Task, code: str, detail: str) -> None:
        patiently(partial(self._ledger.fail, task, code, detail))


def _storable(text: AnyStr) -> AnyStr:
    if len(text) > _LARGEST_DOCUMENT:
        raise InputError("result_too_large", "The result is too large to store. Split the request.")
    return text
