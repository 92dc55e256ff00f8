"""Requests that carry one sample or many."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Literal, Protocol, TypeVar

import numpy as np
from pydantic import Field

from fractile.errors import InputError, blames_values
from fractile.io.options import TimeUse
from fractile.records.censoring import MAX_COUNTED, sides_of, with_intervals
from fractile.records.dates import Dates
from fractile.records.flood_years import HISTORIC, UNRECORDED
from fractile.records.inputs import record_of, texts_of
from fractile.records.record import Bounds, Record, Texts
from fractile.simulation import CHUNK_SECONDS, Simulation, deferred, watched
from fractile_service.answer import Answer
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import Label, Number, OneOrBySeries, Whole
from fractile_service.operations.operation import Model, Request, Row, Step

# One error for a list, and not one for each of a million items.
Values = Annotated[list[Number | None], Field(fail_fast=True)]


Censoring = Annotated[list[Literal["left", "right"] | None], Field(fail_fast=True)]

T = TypeVar("T")


class Interval(Model):
    lower: Number | None = None
    """Null is an open end."""
    upper: Number | None = None
    """Equal to `lower` for an exact value."""
    count: Annotated[int, Field(ge=1, le=MAX_COUNTED), Whole] = 1
    """How many observations have these bounds."""
    year: Annotated[int, Field(ge=1, le=9999), Whole] | None = None


Intervals = Annotated[list[Interval], Field(max_length=100_000, fail_fast=True)]


class SampleRow(Row):
    series: str | None
    """The name of the series; null for `values`."""


class SampleRequest(Request):
    data_fields: ClassVar[frozenset[str]] = frozenset(
        {"values", "series", "censoring", "intervals"}
    )
    beside_values: ClassVar[tuple[str, ...]] = ("censoring",)
    """The fields that have an entry for each value."""

    values: Values | None = None
    """One sample. A null is a missing value: it is dropped, and a warning counts it."""
    series: dict[Label, Values] | None = None
    """Many samples by name, instead of `values`."""
    unit: Label | None = None
    """The unit of the values, for `meta` and the axes of charts."""
    censoring: OneOrBySeries[Censoring] | None = None
    """For each value: null if it is exact, `left` if the true one is below it, as for a non-detect,
    and `right` if it is above, as for a unit that is still running. With `series`, one list for all
    or an object with a list for each."""
    intervals: OneOrBySeries[Intervals] | None = None
    """Further observations that are known by their bounds. They may be the whole sample. With
    `series`, an object with a list for those series that have any."""

    @cached_property
    def records(self) -> list[Record]:
        """One for each series, in the order sent. `values` has the name `None`."""
        sides = self._by_series("censoring", lambda sent, _: sides_of(texts_of(sent)))
        records, intervals = [], self._intervals()
        for name, sent in self._sent().items():
            numbers = np.array(sent, dtype=float)
            record = record_of(numbers, *self._labels(name), sides.get(name), name, self.unit)
            if name in intervals:
                field = "intervals" if name is None else f"intervals/{escape(name)}"
                record = with_intervals(record, map(vars, intervals[name]), field)
            records.append(record)
        return self.completed(records)

    def attach(self, records: list[Record]) -> None:
        """Take a file's records as the sample. The reader has held them to the limits."""
        vars(self)["records"] = self.completed(records)

    def completed(self, records: list[Record]) -> list[Record]:
        """The records with what other fields add, whether they are from JSON or from a file."""
        return records

    @property
    def uses_history(self) -> bool:
        """Whether the answer itself says which of a file's historic peaks it leaves out."""
        return False

    @property
    def has_sample(self) -> bool:
        sent = (self.values, self.series, self.intervals)
        return sent != (None, None, None) or "records" in vars(self)

    @property
    def time_use(self) -> TimeUse:
        """What the operation, with these options, does with the times of a file."""
        return "unused"

    def count_values(self) -> int:
        return sum(record.size for record in self.records)

    def check(self, limits: Limits) -> None:
        if self.values is not None and self.series is not None:
            raise InputError("conflicting_fields", "Send `values` or `series`, not both.", "series")
        sent, intervals = self._sent(), self._intervals()
        if not self.has_sample or not (sent or "records" in vars(self)):
            raise InputError(
                "missing_sample",
                'Send a sample, as `"values": [...]` or as `"series": {"name": [...]}`.',
                "values" if self.series is None else "series",
            )
        if (count := len(sent)) > limits.max_series:
            raise InputError(
                "too_many_series",
                f"The request has {count:,} series; send at most {limits.max_series:,}.",
                "series",
            )
        counted = sum(each.count for own in intervals.values() for each in own) if intervals else 0
        if (count := sum(map(len, sent.values())) + counted) > limits.max_values:
            raise InputError(
                "too_many_values",
                f"The request has {count:,} values; send at most {limits.max_values:,}.",
                "values" if self.series is None else "series",
            )
        if intervals and len({name is None for name in (*sent, *intervals)}) > 1:
            message = "Send `intervals` as a list with `values`, and as an object with `series`."
            raise InputError("conflicting_fields", message, "intervals")
        for field in self.beside_values:
            if (labels := getattr(self, field)) is not None:
                self._check_lengths(field, labels)

    def _check_lengths(self, field: str, labels: Any) -> None:
        sent, by_series = self._sent(), isinstance(labels, dict)
        needed = {name for name, values in sent.items() if values and field != "censoring"}
        if by_series and not needed <= labels.keys() <= sent.keys():
            raise InputError(
                "length_mismatch",
                f"Send `{field}` as one list, or as an object with the same names as `series`.",
                field,
            )
        for name, values in sent.items():
            if (count := len(labels.get(name, values) if by_series else labels)) != len(values):
                where = "" if name is None else f" in series {name!r}"
                raise InputError(
                    "length_mismatch",
                    f"`{field}` has {count:,} entries for {len(values):,} values{where}. Send one "
                    "for each value.",
                    f"{field}/{escape(name)}" if by_series else field,
                )

    def _sent(self) -> dict[Any, list[float | None]]:
        sent: dict[Any, Any] = {None: self.values} if self.values is not None else self.series or {}
        if self.intervals is None:
            return sent
        return sent | {name: [] for name in self._intervals() if name not in sent}

    def _intervals(self) -> dict[Any, list[Interval]]:
        return {None: self.intervals} if isinstance(self.intervals, list) else self.intervals or {}

    def _by_series(self, field: str, parse: Callable[[list[Any], str], T]) -> dict[Any, T]:
        """One list for all the series is parsed once."""
        labels = getattr(self, field)
        if isinstance(labels, dict):
            return {name: parse(own, f"{field}/{escape(name)}") for name, own in labels.items()}
        return {} if labels is None else dict.fromkeys(self._sent(), parse(labels, field))

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        return None, None


class CostClasses(Protocol):
    def cost_class(self, record: Record) -> Hashable:
        """Records of one class, other than None, have plans with equal estimates."""

    def shared_seconds(self, record: Record) -> float:
        """The part of that estimate which only the first of them takes."""


def each_record(
    request: SampleRequest,
    plan: Callable[[Record], Simulation[Answer]],
    used: Callable[[Record], Record] = lambda record: record,
    classes: CostClasses | None = None,
) -> list[Step]:
    """One step for the `used` part of each record. A series whose values are refused fails alone.

    Of a class with small steps, only the first record is planned now, so that no process of a job
    plans a whole network.
    """

    def planned(record: Record, seconds: float) -> Simulation[Answer]:
        try:
            return replace(plan(record), seconds=seconds)
        except InputError as error:
            return refused(record, error).simulation

    steps, estimates = [], dict[Hashable, Simulation[Answer]]()
    for whole in watched(request.records):
        try:
            record = used(whole)
            kind = classes.cost_class(record) if classes else None
            if estimate := estimates.get(kind):
                late = partial(planned, record, estimate.seconds)
                steps.append(Step(estimate, whole.name, turn=len(record), planned=late))
                continue
            steps.append(Step(own := plan(record), whole.name, turn=len(record)))
        except InputError as error:
            steps.append(refused(whole, error))
            continue
        if classes and kind is not None and own.seconds <= CHUNK_SECONDS and not own.shared_steps:
            estimates[kind] = deferred(_unplanned, own.seconds - classes.shared_seconds(record))
    return steps


def _unplanned() -> Answer:
    raise RuntimeError("A step must be planned before it is run.")


def refused(record: Record, error: InputError) -> Step:
    """The step of a series that fails alone. Any other error is raised at once."""
    if record.name is None or not blames_values(error):
        raise error
    return Step(deferred(partial(_fail, error)), record.name)


def _fail(error: InputError) -> Answer:
    raise error


def describe(answer: Answer, used: Record, **if_censored: str) -> Answer:
    """Say in `meta` which values a part of an answer rests on, and what their bounds changed."""
    facts: dict[str, Any] = {"sample_size": used.size}
    if used.bounds:
        facts |= {"censored_count": used.size - len(used)} | if_censored
    if used.thresholds and used.flags is not None:
        parts = (used.flags, used.bounds.flags if used.bounds else None)
        sources = Counter(flag for each in parts if each is not None for flag in each.tolist())
        facts |= {"historic_count": sources[HISTORIC], "unrecorded_count": sources[UNRECORDED]}
        facts |= if_censored
    if (dates := used.all_dates) or used.left_out:
        years = dates.years() if dates else np.zeros(0, int)
        years = years[years > 0]
        first, last = (int(years.min()), int(years.max())) if len(years) else (None, None)
        facts["record"] = {"first_year": first, "last_year": last, "left_out": used.left_out}
    for key, fact in facts.items():
        if used.name is None:
            answer.meta[key] = fact
        else:
            answer.meta.setdefault(f"{key}s", {})[used.name] = fact
    return answer


def year_column(record: Record | Bounds) -> list[int | None] | None:
    return [year or None for year in record.dates.years().tolist()] if record.dates else None


def in_series(error: InputError, name: str) -> InputError:
    """The error of a sample, pointing at the series that it came from."""
    return InputError(error.code, f"Series {name!r}: {error.message}", f"series/{escape(name)}")
