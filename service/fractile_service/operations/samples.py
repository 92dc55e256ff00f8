"""Requests that carry one sample or many."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from fractile.errors import InputError, blames_values
from fractile.io.options import TimeUse
from fractile.records.dates import Dates
from fractile.records.inputs import record_of
from fractile.records.record import Record, Texts
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import Label, Number
from fractile_service.operations.operation import Request, Row, Step

# One error for a list, and not one for each of a million items.
Values = Annotated[list[Number | None], Field(fail_fast=True)]


class SampleRow(Row):
    series: str | None
    """The name of the series; null for `values`."""


class SampleRequest(Request):
    data_fields: ClassVar[frozenset[str]] = frozenset({"values", "series"})

    values: Values | None = None
    """One sample. A null is a missing value: it is dropped, and a warning counts it."""
    series: dict[Label, Values] | None = None
    """Many samples by name, instead of `values`."""
    unit: Label | None = None
    """The unit of the values, for `meta` and the axes of charts."""

    @cached_property
    def records(self) -> list[Record]:
        """One for each series, in the order sent. `values` has the name `None`."""
        return [
            record_of(np.array(sent, dtype=float), *self._labels(name), name, self.unit)
            for name, sent in self._sent().items()
        ]

    def attach(self, records: list[Record]) -> None:
        """Take a file's records as the sample. The reader has held them to the limits."""
        vars(self)["records"] = records

    @property
    def has_sample(self) -> bool:
        return self.values is not None or self.series is not None or "records" in vars(self)

    @property
    def time_use(self) -> TimeUse:
        """What the operation, with these options, does with the times of a file."""
        return "unused"

    def count_values(self) -> int:
        return sum(map(len, self.records))

    def check(self, limits: Limits) -> None:
        if self.values is not None and self.series is not None:
            raise InputError("conflicting_fields", "Send `values` or `series`, not both.", "series")
        if not self.has_sample or self.series == {}:
            raise InputError(
                "missing_sample",
                'Send a sample, as `"values": [...]` or as `"series": {"name": [...]}`.',
                "values" if self.series is None else "series",
            )
        if (count := len(self._sent())) > limits.max_series:
            raise InputError(
                "too_many_series",
                f"The request has {count:,} series; send at most {limits.max_series:,}.",
                "series",
            )
        if (count := sum(map(len, self._sent().values()))) > limits.max_values:
            raise InputError(
                "too_many_values",
                f"The request has {count:,} values; send at most {limits.max_values:,}.",
                "values" if self.series is None else "series",
            )

    def _sent(self) -> dict[Any, list[float | None]]:
        return {None: self.values} if self.values is not None else self.series or {}

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        return None, None


def each_record(request: SampleRequest, plan: Callable[[Record], Simulation[Answer]]) -> list[Step]:
    """One step a record. A named series whose values are refused fails alone."""
    steps = []
    for record in request.records:
        try:
            steps.append(Step(plan(record), record.name))
        except InputError as error:
            steps.append(refused(record, error))
    return steps


def refused(record: Record, error: InputError) -> Step:
    """The step of a series that fails alone. Any other error is raised at once."""
    if record.name is None or not blames_values(error):
        raise error
    return Step(deferred(partial(_fail, error)), record.name)


def _fail(error: InputError) -> Answer:
    raise error


def describe(answer: Answer, used: Record) -> Answer:
    """Say in `meta` which values a part of an answer rests on."""
    facts: dict[str, Any] = {"sample_size": len(used)}
    if used.dates or used.left_out:
        years = used.dates.years() if used.dates else np.zeros(0, int)
        years = years[years > 0]
        first, last = (int(years.min()), int(years.max())) if len(years) else (None, None)
        facts["record"] = {"first_year": first, "last_year": last, "left_out": used.left_out}
    for key, fact in facts.items():
        if used.name is None:
            answer.meta[key] = fact
        else:
            answer.meta.setdefault(f"{key}s", {})[used.name] = fact
    return answer


def year_column(record: Record) -> list[int | None] | None:
    return None if (years := record.years) is None else [year or None for year in years.tolist()]


def in_series(error: InputError, name: str) -> InputError:
    """The error of a sample, pointing at the series that it came from."""
    return InputError(error.code, f"Series {name!r}: {error.message}", f"series/{escape(name)}")
