"""One execution path for direct calls and jobs: a checked request, planned and costed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import islice
from typing import Any

import orjson

from fractile import InputError, Record, __version__
from fractile.planning import StationPlan, Stations
from fractile.simulation import Simulation
from fractile_service.answer import Answer, station_refusal, unknown_station
from fractile_service.limits import Limits
from fractile_service.operations import packing
from fractile_service.operations.operation import Operation, Request
from fractile_service.operations.samples import SampleRequest
from fractile_service.operations.shared_steps import SharedStepChunks, Stored
from fractile_service.operations.stored_records import as_fields, restored, stored
from fractile_service.operations.validation import validate

_SECONDS_A_ROW = 2.5e-6


@dataclass(frozen=True)
class Work:
    """`run()` equals `merge` of every `chunk`, wherever those were computed."""

    operation: Operation[Any]
    request: Request
    plan: StationPlan[Answer]
    rows: int
    """How many rows to allow time for."""
    source: Answer | None = None
    """What reading an uploaded file adds to the answer: warnings, tables and meta."""
    records: list[Record] | None = None
    """The sample, if it came from that file."""

    @cached_property
    def simulation(self) -> Simulation[Answer]:
        return self.plan.simulation().then(self._assemble, self.rows * _SECONDS_A_ROW)

    @cached_property
    def seconds(self) -> float:
        """Estimated time on one core."""
        return self.simulation.all_seconds

    @property
    def chunks(self) -> int:
        """How many chunks a job has: at least one, of about a second each."""
        return len(self._shared_steps) + self.simulation.chunks

    def run(self) -> Answer:
        """Compute the answer in this process."""
        return self.simulation.run()

    def chunk(self, index: int, stored: Stored | None = None) -> str:
        """Compute one chunk, as text. An `InputError` is final: it would come again."""
        if index < len(self._shared_steps):
            return packing.dumps(self._shared_steps.compute(index, stored))
        with self._shared_steps.supplied(stored):
            return packing.dumps([self.simulation.chunk(index - len(self._shared_steps))])

    def merge(
        self,
        parts: Iterable[str],
        stored: Stored | None = None,
        read: packing.ReadRows = orjson.loads,
    ) -> Answer:
        """Make the answer from every chunk's text in index order, read one at a time."""
        texts = islice(parts, len(self._shared_steps), None)
        with self._shared_steps.supplied(stored):
            return self.simulation.merge(packing.loads(text, read)[0] for text in texts)

    def of_station(self, name: str | None) -> "Work":
        """Leave out the work of the other series, on which this one's answer never depends."""
        if name is None:
            return self
        if name not in (stations := self.plan.stations.outcomes):
            raise unknown_station(name)
        return replace(self, plan=self.plan.only(name), rows=self.rows // len(stations))

    def order(self) -> dict[str, Any]:
        """Return plain JSON from which `restore` plans the same work, with defaults written out."""
        return {
            "operation": self.operation.name,
            "request": self.request.model_dump(),
            "source": vars(self.source) if self.source else None,
            "records": self.records and list(map(stored, self.records)),
        }

    def identity(self) -> list[Any]:
        """Return what an Idempotency-Key must repeat.

        Stored jobs keep its digest, so it must stay the same in later releases.
        """
        request, further = self.request, []
        implied = {name for name, value in request.usual.items() if getattr(request, name) == value}
        if self.records and isinstance(request, SampleRequest):
            times, flags = (
                request.time_use != "unused",
                bool(getattr(request, "exclude_flags", None)),
            )
            whole = [
                each
                for each in self.records
                if each.bounds or each.has_late_entry or request.uses_history
            ]
            further = [
                stored(replace(each, counts=None, kind=None), with_remedies=False) for each in whole
            ]
            request = request.model_copy(update=as_fields(self.records, times=times, flags=flags))
        fields = request.model_dump(exclude_defaults=True, exclude=implied)
        return [self.operation.name, fields, *further]

    @cached_property
    def _shared_steps(self) -> SharedStepChunks:
        return SharedStepChunks(self.simulation.shared_steps)

    def _assemble(self, stations: Stations[Answer]) -> Answer:
        _check_answered(stations)
        about = {"version": __version__, "operation": self.operation.name}
        answer = Answer(
            tables={name: [] for name in self.operation.tables}, meta=about | self.request.options()
        )
        answer.extend(self.source or Answer())
        findings = self.operation.findings(self.request, stations.findings)
        answer.meta |= findings.meta
        answer.extend(replace(findings, meta={}))
        # A table that no series has a row in, such as a curve that was not asked for, stays empty.
        parts = stations.accepted.values()
        filled = {name for part in parts for name, rows in part.tables.items() if rows}
        for name, outcome in stations.outcomes.items():
            if isinstance(outcome, InputError):
                outcome = self.operation.refusal(str(name), outcome, filled)
            answer.extend(outcome)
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
    """Plan the work that `Work.order` described. It was accepted once, so no limit applies."""
    source = Answer(**order["source"]) if order["source"] else None
    request = _stored_request(operation, order)
    return _plan(operation, request, operation.count_rows(request), source, None)


def restore_request(operation: Operation[Any], order: Mapping[str, Any]) -> Request:
    """Rebuild the request alone, since a later release may refuse what an earlier one answered."""
    if "keep_sentinels" in operation.request.model_fields:
        # An order without this field was answered from every number, also such as -999.
        order = {**order, "request": {"keep_sentinels": True} | order["request"]}
    return _stored_request(operation, order)


def _stored_request(operation: Operation[Any], order: Mapping[str, Any]) -> Request:
    records, body = [restored(each) for each in order.get("records") or ()], order["request"]
    is_dated = body.get("times") or any(each.all_dates for each in records)
    if "separation" in body and not is_dated:
        # An order of 0.2.0 has that release's default here, though undated events can have none.
        body = body | {"separation": None}
    return _request(operation, body, records)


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
    if isinstance(plan := operation.plan(request), Simulation):
        plan = StationPlan.of(plan)
    _check_answered(plan.stations)
    timed_rows = 0 if operation.plans_rows else rows
    answering = plan.converted(partial(operation.answer, request))
    return Work(operation, request, answering, timed_rows, source, records)


def _check_answered(stations: Stations[Any]) -> None:
    """Refuse the request if every one of its series is refused."""
    if not stations.accepted:
        name, refusal = next(iter(stations.refusals.items()))
        error = station_refusal(str(name), refusal.code, f"Series {name!r}: {refusal.message}")
        error.remedies = refusal.remedies
        raise error
