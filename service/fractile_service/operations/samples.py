"""Requests that carry one sample or many."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from fractile.arrays import Floats
from fractile.errors import InputError, Note
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import Label, Number
from fractile_service.operations.operation import Request, Row, Step

# One error for a list, and not one for each of a million items.
Values = Annotated[list[Number | None], Field(fail_fast=True)]


@dataclass(frozen=True)
class Sample:
    """One series, in the order sent, without its missing values."""

    name: str | None
    values: Floats
    notes: tuple[Note, ...] = ()
    refusal: InputError | None = None
    """Why this series cannot be used, which `sample_step` raises in place of planning it."""

    def annotate(self, answer: Answer) -> Answer:
        """Add this sample's size and warnings to its part of an answer."""
        size = len(self.values)
        answer.meta |= (
            {"sample_size": size} if self.name is None else {"sample_sizes": {self.name: size}}
        )
        return answer.warn(self.notes, self.name)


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

    def columns(self) -> dict[Any, list[float | None]]:
        """The values as sent, by series; `values` has the name `None`."""
        return {None: self.values} if self.values is not None else self.series or {}

    def count_values(self) -> int:
        return sum(map(len, self.columns().values()))

    def check(self, limits: Limits) -> None:
        if self.values is not None and self.series is not None:
            raise InputError("conflicting_fields", "Send `values` or `series`, not both.", "series")
        if not self.columns():
            raise InputError(
                "missing_sample",
                'Send a sample, as `"values": [...]` or as `"series": {"name": [...]}`.',
                "values" if self.series is None else "series",
            )
        self.check_size(limits)

    def check_size(self, limits: Limits) -> None:
        if (count := len(self.columns())) > limits.max_series:
            raise InputError(
                "too_many_series",
                f"The request has {count:,} series; send at most {limits.max_series:,}.",
                "series",
            )
        if (count := self.count_values()) > limits.max_values:
            raise InputError(
                "too_many_values",
                f"The request has {count:,} values; send at most {limits.max_values:,}.",
                "values" if self.series is None else "series",
            )

    def samples(self) -> list[Sample]:
        return [_sample(name, column) for name, column in self.columns().items()]


def _sample(name: str | None, column: list[float | None]) -> Sample:
    values = np.array(column, dtype=float)
    missing = np.isnan(values)
    if not (count := np.count_nonzero(missing)):
        return Sample(name, values)
    note = Note("missing_values", f"{count:,} of {len(values):,} values are missing and left out.")
    return Sample(name, values[~missing], (note,))


def each_sample(request: SampleRequest, plan: Callable[[Sample], Simulation[Answer]]) -> list[Step]:
    """One step a sample. A named series whose values are refused fails alone."""
    return [sample_step(sample, plan) for sample in request.samples()]


def sample_step(sample: Sample, plan: Callable[[Sample], Simulation[Answer]]) -> Step:
    try:
        if sample.refusal:
            raise sample.refusal
        return Step(plan(sample).then(sample.annotate), sample.name)
    except InputError as error:
        if sample.name is None or not blames_sample(error):
            raise
        return Step(_refused(error), sample.name)


def blames_sample(error: InputError) -> bool:
    """Whether other values could succeed where these failed; else an option is wrong."""
    return (error.field or "").split("/")[0] == "values"


def in_series(error: InputError, name: str) -> InputError:
    """The error of a sample, pointing at the series that it came from."""
    return InputError(error.code, f"Series {name!r}: {error.message}", f"series/{escape(name)}")


def _refused(error: InputError) -> Simulation[Answer]:
    def fail() -> Answer:
        raise error

    return deferred(fail)
