"""The fields that select part of a record, and those that take its annual extremes."""

from functools import cached_property
from typing import Annotated, Any, Literal

from pydantic import Field

from fractile.io.options import TimeUse
from fractile.records.annual import missing_times
from fractile.records.options import Extraction, Selection
from fractile_service.limits import Limits
from fractile_service.operations.fields import ClosedProbability, Flag, Tail, Whole
from fractile_service.operations.operation import Request
from fractile_service.operations.times import TimedRequest

Year = Annotated[int, Field(ge=1, le=9999), Whole]
Month = Annotated[int, Field(ge=1, le=12), Whole]
Duration = Annotated[str, Field(max_length=20)]

_WHOLE = Selection()
_CHOICES = frozenset(vars(_WHOLE))
# pydantic would copy a default list deeply for each request.
_EMPTY: Any = Field(default_factory=list, json_schema_extra={"default": []})


class SelectionRequest(TimedRequest):
    year_start_month: Month = 1
    """The month in which a year begins: 10 for the water year of the US and the UK. A year is
    named after the one in which it ends."""
    start_year: Year | None = None
    """The first year to use."""
    end_year: Year | None = None
    """The last year to use."""
    exclude_years: Annotated[list[Year], Field(max_length=1000)] = _EMPTY
    """Years to leave out."""
    exclude_flags: Annotated[list[Flag], Field(max_length=100)] = _EMPTY
    """Leave out the values that have one of these qualification codes."""
    months: Annotated[list[Month], Field(min_length=1, max_length=12)] | None = None
    """A season, such as 12, 1 and 2. A year's coverage is judged within it."""
    zero_below: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """A value this close to 0 is 0."""

    @cached_property
    def selection(self) -> Selection:
        return _WHOLE if self.model_fields_set.isdisjoint(_CHOICES) else self.build(Selection)

    @property
    def time_use(self) -> TimeUse:
        return "needed" if self.selection.by_time else "helpful"


class DatedRequest(SelectionRequest):
    """For an operation that is nothing without times."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class CoverageFields(Request):
    min_coverage: ClosedProbability = 0.9
    """A year with values on a smaller share of its days is left out."""


class ExtractionRequest(CoverageFields, SelectionRequest):
    """A subclass has `tail` and `extract`."""

    window_days: Annotated[int, Field(ge=1, le=365), Whole] = 1
    """Take the extreme of the means over this many calendar days: 7 for the 7Q10 low flow."""
    duration: Duration | None = None
    """A sliding window of elapsed time, such as `15min`, `6h` or `7d`, instead of `window_days`."""
    statistic: Literal["mean", "sum"] = "mean"
    """Over the window: `sum` for depths of rain."""

    @cached_property
    def extraction(self) -> Extraction:
        return self.build(Extraction)

    @property
    def time_use(self) -> TimeUse:
        return "needed" if self.extraction.extract else super().time_use

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.extraction.extract and not any(record.dates for record in self.records):
            raise missing_times()


class RecordRequest(ExtractionRequest):
    extract: bool = False
    """Take the annual extremes of a dated record first, as `annual-extremes` does."""

    def most_observations(self) -> int:
        """Extraction leaves at most one value a year, and years have four digits."""
        return sum(
            min(len(e), 10_000) + e.size - len(e) if self.extract else e.size for e in self.records
        )


class ExtremesRequest(TimedRequest):
    tail: Tail = "upper"
    """`upper` for maxima such as floods, `lower` for minima such as low flows."""
