"""One execution path for direct calls and jobs: a checked request, planned and costed."""

import gc
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain, islice
from operator import attrgetter
from typing import Any

from fractile import __version__, costs
from fractile.errors import InputError, Note, blames_values
from fractile.records.record import Record
from fractile.simulation import (
    CHUNK_SECONDS,
    SharedStep,
    Simulation,
    Summary,
    shared_steps_of,
    supplying,
    watched,
)
from fractile_service.answer import Answer, unknown_station
from fractile_service.limits import Limits
from fractile_service.operations import packing
from fractile_service.operations.operation import Operation, Request, Step
from fractile_service.operations.packing import Outcome, ReadRows
from fractile_service.operations.samples import SampleRequest, in_series
from fractile_service.operations.shared_steps import SharedStepChunks, Stored
from fractile_service.operations.stored_records import as_fields, restored, stored
from fractile_service.operations.validation import validate

_TURN, _PLANNED = attrgetter("turn"), attrgetter("planned")


@dataclass(frozen=True)
class _Run:
    """Consecutive chunks of a job: small steps computed whole, or one large step in pieces."""

    steps: Sequence[Step]
    split: bool

    @property
    def chunks(self) -> int:
        return self.steps[0].simulation.chunks if self.split else 1


@dataclass(frozen=True)
class Work:
    """`run()` equals `merge` of every `chunk`, wherever those were computed."""

    operation: Operation[Any]
    request: Request
    steps: Sequence[Step]
    seconds: float
    """Estimated time on one core."""
    source: Answer | None = None
    """What reading an uploaded file adds to the answer: warnings, tables and meta."""
    records: list[Record] | None = None
    """The sample, if it came from that file."""

    def run(self, progress: Callable[[float], None] | None = None) -> Answer:
        """Compute the answer in this process. `progress` gets each part's estimated seconds."""
        steps = _planned(self._in_turn)
        if progress is None:
            return self._assemble(_attempt(e, e.simulation.run) for e in watched(steps))
        done: dict[SharedStep, Summary] = {}

        def heard(simulation: Simulation[Answer]) -> Answer:
            def chunk(index: int) -> Summary:
                found = simulation.chunk(index)
                progress(simulation.seconds / (simulation.chunks + 1))
                return found

            for piece in simulation.shared_steps:
                if piece not in done:
                    done[piece] = piece.compute()
                    progress(piece.seconds)
            answer = replace(simulation, chunk=chunk).run()
            progress(simulation.seconds / (simulation.chunks + 1))
            return answer

        with supplying(done.get):
            return self._assemble(_attempt(e, partial(heard, e.simulation)) for e in steps)

    def of_station(self, name: str | None) -> "Work":
        """Without the steps of the other series, on which this one's answer never depends."""
        if name is None:
            return self
        if not any(record.name == name for record in getattr(self.request, "records", ())):
            raise unknown_station(name)
        return replace(self, steps=[step for step in self.steps if step.series in (None, name)])

    def order(self) -> dict[str, Any]:
        """Plain JSON from which `restore` plans the same work, with defaults written out."""
        return {
            "operation": self.operation.name,
            "request": self.request.model_dump(),
            "source": self.source.as_json() if self.source else None,
            "records": self.records and list(map(stored, self.records)),
        }

    def identity(self) -> list[Any]:
        """Equal for equal requests, also after a release that adds an option."""
        request = self.request
        same = {
            name: None for name, usual in request.usual.items() if getattr(request, name) == usual
        }
        request = request.model_copy(update=same)
        if self.records:
            times = isinstance(request, SampleRequest) and request.time_use != "unused"
            flags = bool(getattr(request, "exclude_flags", None))
            request = request.model_copy(update=as_fields(self.records, times=times, flags=flags))
        # What else a file gives, where the release did not use it.
        history = isinstance(request, SampleRequest) and request.uses_history
        further = [stored(each) for each in self.records or () if each.bounds or history]
        return [self.operation.name, request.model_dump(exclude_defaults=True), *further]

    @property
    def chunks(self) -> int:
        """How many chunks a job has: at least one, of about a second each."""
        return len(self._shared_steps) + sum(run.chunks for run in self._runs)

    def chunk(self, index: int, stored: Stored | None = None) -> str:
        """Compute one chunk, as text. An `InputError` is final: it would come again."""
        if index < len(self._shared_steps):
            return packing.dumps(self._shared_steps.compute(index, stored))
        index -= len(self._shared_steps)
        for run in self._runs:
            if index < run.chunks:
                break
            index -= run.chunks
        with self._shared_steps.supplied(stored):
            if run.split:
                step = run.steps[0]
                return packing.dumps([_attempt(step, partial(step.simulation.chunk, index))])
            return packing.dumps(
                _attempt(step, step.simulation.run) for step in _planned(run.steps)
            )

    def merge(
        self, parts: Iterable[str], stored: Stored | None = None, read: ReadRows = packing.rows
    ) -> Answer:
        """The answer from every chunk's text in index order, read one at a time."""
        results = chain.from_iterable(
            map(packing.loads, islice(parts, len(self._shared_steps), None))
        )

        def outcomes() -> Iterator[Outcome]:
            for run in self._runs:
                if not run.split:
                    yield from (packing.outcome(e, read) for e in islice(results, len(run.steps)))
                    continue
                step, own = run.steps[0], islice(results, run.chunks)
                yield _attempt(step, partial(step.simulation.merge, map(packing.summary, own)))
                for _ in own:  # A series that failed leaves its later chunks unread.
                    pass

        with self._shared_steps.supplied(stored):
            return self._assemble(outcomes())

    @property
    def _in_turn(self) -> Sequence[Step]:
        return sorted(self.steps, key=_TURN)

    @cached_property
    def _shared_steps(self) -> SharedStepChunks:
        return SharedStepChunks(shared_steps_of(step.simulation for step in self._in_turn))

    @cached_property
    def _runs(self) -> list[_Run]:
        runs: list[_Run] = []
        group: list[Step] = []
        seconds, by_turn = 0.0, defaultdict[int, float](float)
        for step in self.steps:
            by_turn[step.turn] += step.simulation.seconds
        for step in self._in_turn:
            simulation = step.simulation
            # Steps of one turn share a cache, so they stay in one chunk if they fit into one.
            together = by_turn.pop(step.turn, 0.0)
            needed = together if 0 < together <= CHUNK_SECONDS else simulation.seconds
            split = simulation.chunks > 1 and simulation.seconds > CHUNK_SECONDS
            if group and (split or seconds + needed > CHUNK_SECONDS):
                runs.append(_Run(group, split=False))
                group, seconds = [], 0.0
            if split:
                runs.append(_Run([step], split=True))
            else:
                group.append(step)
                seconds += simulation.seconds
        return [*runs, _Run(group, split=False)] if group else runs

    def _assemble(self, outcomes: Iterable[Outcome]) -> Answer:
        """From the steps' outcomes in turn."""
        by_step = dict(zip(map(id, self._in_turn), outcomes, strict=True))
        answer = Answer(
            tables={name: [] for name in self.operation.tables},
            meta={"version": __version__, "operation": self.operation.name}
            | self.request.options(),
        )
        if self.source:
            answer.extend(self.source)
        failures = []
        for step in self.steps:
            if isinstance(outcome := by_step[id(step)], Answer):
                answer.extend(outcome)
            else:
                failures.append(in_series(outcome, step.series or ""))
                answer.warn([Note(outcome.code, failures[-1].message)], step.series)
        if failures and len(failures) == sum(not step.is_aside for step in self.steps):
            raise failures[0]
        return answer


def prepare(
    operation: Operation[Any],
    body: Any,
    limits: Limits,
    source: Answer | None = None,
    records: list[Record] | None = None,
) -> Work:
    """Validate parsed JSON and plan its work, or raise `InputError`.

    The caller compares `Work.seconds` with the limit for a direct call or for a job.
    """
    request = _request(operation, body, records)
    request.check(limits)
    if (rows := operation.count_rows(request)) > limits.max_rows:
        raise InputError(
            "too_many_rows",
            f"The answer would have up to {rows:,} rows, and the limit is {limits.max_rows:,}. "
            "Ask for less, or split the request.",
        )
    return _plan(operation, request, rows, source, records)


def restore(operation: Operation[Any], order: Mapping[str, Any]) -> Work:
    """The work that `Work.order` described. It was accepted once, so no limit applies."""
    source = Answer(**order["source"]) if order["source"] else None
    records = _stored_records(order)
    request = _request(operation, order["request"], records)
    return _plan(operation, request, operation.count_rows(request), source, records)


def restore_request(operation: Operation[Any], order: Mapping[str, Any]) -> Request:
    """Not planned, since a later release may refuse what an earlier one has answered."""
    return _request(operation, order["request"], _stored_records(order))


def _stored_records(order: Mapping[str, Any]) -> list[Record] | None:
    """Release 0.1.0 kept a file's values and times in the request."""
    return list(map(restored, order.get("records") or ())) or None


def _request(operation: Operation[Any], body: Any, records: list[Record] | None) -> Request:
    request: Request = validate(operation.request, body)
    if records and isinstance(request, SampleRequest):
        request.attach(records)
    return request


def _plan(
    operation: Operation[Any],
    request: Request,
    rows: int,
    source: Answer | None,
    records: list[Record] | None,
) -> Work:
    with _collector_paused():
        steps = operation.plan(request)
    simulations = [step.simulation for step in steps]
    seconds = 0.0 if operation.plans_rows else costs.answer_rows(rows)
    seconds += sum(each.seconds for each in simulations)
    seconds += sum(each.seconds for each in shared_steps_of(simulations))
    return Work(operation, request, steps, seconds, source, records)


def _planned(steps: Sequence[Step]) -> Sequence[Step]:
    """All are planned before the first is run, so that their records share batches."""
    if not any(map(_PLANNED, steps)):
        return steps
    with _collector_paused():
        return [Step(e.planned(), e.series) if e.planned else e for e in watched(steps)]


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A network's plan is many objects and no garbage. Searching them would double its time."""
    if was_enabled := gc.isenabled():
        gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _attempt(step: Step, compute: Callable[[], Any]) -> Any:
    try:
        return compute()
    except InputError as error:
        if step.series is None or not blames_values(error):
            raise
        return error
