"""Requests that carry one sample or many."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field

from fractile.errors import InputError
from fractile.io.options import TimeUse
from fractile.planning import Stations
from fractile.records.censoring import MAX_COUNTED, sides_of, with_intervals
from fractile.records.dates import Dates
from fractile.records.inputs import Declared, check_limit_is_used, record_of, texts_of
from fractile.records.record import Record, Texts
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import (
    Age,
    Label,
    Number,
    OneOrBySeries,
    Positive,
    Whole,
    Year,
)
from fractile_service.operations.operation import Model, Request

# One error for a list, and not one for each of a million items.
Values = Annotated[list[Number | None], Field(fail_fast=True)]

Ages = Annotated[list[Age], Field(fail_fast=True)]
Censoring = Annotated[list[Literal["left", "right"] | None], Field(fail_fast=True)]

SAMPLE_FIELDS = {"values", "series", "times", "flags", "censoring", "intervals", "entry"}
"""The fields that hold the sample, which a file gives instead."""
MARK_FIELDS = {"missing", "keep_sentinels", "detection_limit"}
"""The fields that are reading options too, which the reader applies to a file."""

T = TypeVar("T")


class Interval(Model):
    lower: Number | None = None
    """Null is an open end."""
    upper: Number | None = None
    """Equal to `lower` for an exact value."""
    count: Annotated[int, Field(ge=1, le=MAX_COUNTED), Whole] = 1
    """How many observations have these bounds."""
    year: Year | None = None


Intervals = Annotated[list[Interval], Field(max_length=100_000, fail_fast=True)]


def _marks(sent: Any) -> Any:
    """Return one mark as a list, and as numbers the texts that a question offers as `choices`."""
    marks = sent if isinstance(sent, list) else [sent]
    return [float(each) if isinstance(each, str) else each for each in marks]


Marks = Annotated[list[Number], Field(max_length=100), BeforeValidator(_marks)]


class SampleRequest(Request):
    data_fields: ClassVar[frozenset[str]] = frozenset(SAMPLE_FIELDS)
    beside_values: ClassVar[tuple[str, ...]] = ("censoring", "entry")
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
    entry: OneOrBySeries[Ages] | None = None
    """For each lifetime, the age at which its unit came under watch; 0 if it was new. It is laid
    out as `censoring` is."""
    missing: Marks | None = None
    """Numbers that mark a missing value, such as 9999 or -1. Standard ones such as -999 need not
    be named."""
    keep_sentinels: bool = False
    """Take -999, 9999 and the like as real values."""
    detection_limit: Positive | None = None
    """The limit of the non-detects that state none: those whose value is null or 0."""

    @cached_property
    def records(self) -> list[Record]:
        """A record for each series, in the order sent. `values` has the name `None`."""
        sides = self._by_series("censoring", lambda sent, _: sides_of(texts_of(sent)))
        entry = self._by_series("entry", lambda sent, _: np.array(sent, float))
        records, intervals = [], self._intervals()
        declared = Declared(tuple(self.missing or ()), self.keep_sentinels, self.detection_limit)
        for name, sent in self._sent().items():
            numbers = np.array(sent, dtype=float)
            dates, flags = self._labels(name)
            record = record_of(
                numbers, dates, flags, sides.get(name), name, self.unit, declared, entry.get(name)
            )
            if name in intervals:
                field = "intervals" if name is None else f"intervals/{escape(name)}"
                record = with_intervals(record, map(vars, intervals[name]), field)
            records.append(record)
        check_limit_is_used(records, self.detection_limit)
        return self.completed(records)

    @property
    def stations(self) -> Stations[Record]:
        """The records as the library's plans take them."""
        records = {each.name: each for each in self.records}
        return Stations.of(records, is_single=self.records[0].name is None)

    def attach(self, records: list[Record]) -> None:
        """Take a file's records as the sample. The reader has held them to the limits."""
        vars(self)["records"] = self.completed(records)

    def completed(self, records: list[Record]) -> list[Record]:
        """Return the records, from JSON or from a file, with what other fields add to them."""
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

    def options(self) -> dict[str, Any]:
        """Return the options in force. Those about marks are there if they were sent."""
        unsent = {name for name in MARK_FIELDS if not getattr(self, name)}
        return {name: each for name, each in super().options().items() if name not in unsent}

    def count_values(self) -> int:
        return sum(record.size for record in self.records)

    def check(self, limits: Limits) -> None:
        if self.values is not None and self.series is not None:
            raise InputError("conflicting_fields", "Send `values` or `series`, not both.", "series")
        sent, intervals = self._sent(), self._intervals()
        sample_field = "values" if self.series is None else "series"
        if not sent and "records" not in vars(self):
            message = 'Send a sample, as `"values": [...]` or as `"series": {"name": [...]}`.'
            raise InputError("missing_sample", message, sample_field)
        if (count := len(sent)) > limits.max_series:
            message = f"The request has {count:,} series; send at most {limits.max_series:,}."
            raise InputError("too_many_series", message, "series")
        counted = sum(each.count for listed in intervals.values() for each in listed)
        if (count := sum(map(len, sent.values())) + counted) > limits.max_values:
            message = f"The request has {count:,} values; send at most {limits.max_values:,}."
            raise InputError("too_many_values", message, sample_field)
        if intervals and len({name is None for name in (*sent, *intervals)}) > 1:
            message = "Send `intervals` as a list with `values`, and as an object with `series`."
            raise InputError("conflicting_fields", message, "intervals")
        for field in self.beside_values:
            if (labels := getattr(self, field)) is not None:
                self._check_lengths(field, labels)

    def _check_lengths(self, field: str, labels: Any) -> None:
        sent, by_series = self._sent(), isinstance(labels, dict)
        needed = {name for name, values in sent.items() if values and field in ("times", "flags")}
        if by_series and not needed <= labels.keys() <= sent.keys():
            layouts = "as one list, or as an object with the same names as `series`"
            raise InputError("length_mismatch", f"Send `{field}` {layouts}.", field)
        for name, values in sent.items():
            if (count := len(labels.get(name, values) if by_series else labels)) != len(values):
                where = "" if name is None else f" in series {name!r}"
                fault = f"`{field}` has {count:,} entries for {len(values):,} values{where}."
                path = f"{field}/{escape(name)}" if by_series else field
                raise InputError("length_mismatch", f"{fault} Send one for each value.", path)

    def _sent(self) -> dict[Any, list[float | None]]:
        sent: dict[Any, Any] = {None: self.values} if self.values is not None else self.series or {}
        if self.intervals is None:
            return sent
        return sent | {name: [] for name in self._intervals() if name not in sent}

    def _intervals(self) -> dict[Any, list[Interval]]:
        return {None: self.intervals} if isinstance(self.intervals, list) else self.intervals or {}

    def _by_series(self, field: str, parse: Callable[[list[Any], str], T]) -> dict[Any, T]:
        """Return a field's parsed list for each series. A list that all share is parsed once."""
        labels = getattr(self, field)
        if isinstance(labels, dict):
            return {name: parse(labels[name], f"{field}/{escape(name)}") for name in labels}
        return {} if labels is None else dict.fromkeys(self._sent(), parse(labels, field))

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        return None, None
