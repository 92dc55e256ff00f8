"""The fields of a record with times: its selection, and the taking of its annual extremes."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from fractile.io.options import TimeUse
from fractile.records.dates import Dates
from fractile.records.inputs import texts_of
from fractile.records.record import Texts
from fractile.records.times import ADVICE, dates_of
from fractile_service.operations.fields import ClosedProbability, Flag, OneOrBySeries, Tail, Whole
from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SampleRequest

_PATTERN = (
    r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}"
    r"([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?(Z|[+-][0-9]{2}(:?[0-9]{2})?)?)?)?)?$"
)

# One message for a bad time, where a plain union would give one for each member.
Time = Annotated[
    str | int,
    GetPydanticSchema(
        lambda _source, _handler: core_schema.union_schema(
            [
                core_schema.str_schema(pattern=_PATTERN, strict=True),
                core_schema.int_schema(ge=1, le=9999, strict=True),
            ],
            mode="left_to_right",
            custom_error_type="time",
            custom_error_message=ADVICE,
        )
    ),
]
TimeList = Annotated[list[Time | None], Field(fail_fast=True)]
FlagList = Annotated[list[Flag | None], Field(fail_fast=True)]
TimesField = OneOrBySeries[TimeList]
FlagsField = OneOrBySeries[FlagList]


class TimedRequest(SampleRequest):
    data_fields: ClassVar[frozenset[str]] = SampleRequest.data_fields | {"times", "flags"}
    beside_values: ClassVar[tuple[str, ...]] = ("times", "flags", *SampleRequest.beside_values)

    times: TimesField | None = None
    """When each value was observed: a year, or an ISO 8601 month, date or time, taken as the
    local time written. With `series`, one list for all or an object with a list for each."""
    flags: FlagsField | None = None
    """Each value's qualification codes, for `exclude_flags`. They are laid out as `times` are."""

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        if self.times is None and self.flags is None:
            return None, None
        dates, flags = self._parsed
        return dates.get(name), flags.get(name)

    @cached_property
    def _parsed(self) -> tuple[dict[Any, Dates], dict[Any, Texts]]:
        flags = self._by_series("flags", lambda sent, _: texts_of(sent))
        return self._by_series("times", dates_of), flags


Year = Annotated[int, Field(ge=1, le=9999), Whole]
Month = Annotated[int, Field(ge=1, le=12), Whole]
Duration = Annotated[str, Field(max_length=20)]


class SelectionRequest(TimedRequest):
    year_start_month: Month = 1
    """The month in which a year begins: 10 for the water year of the US and the UK. A year is
    named after the one in which it ends."""
    start_year: Year | None = None
    """The first year to use."""
    end_year: Year | None = None
    """The last year to use."""
    exclude_years: Annotated[list[Year], Field(max_length=1000)] = Field(default=[])
    """Years to leave out."""
    exclude_flags: Annotated[list[Flag], Field(max_length=100)] = Field(default=[])
    """Leave out the values that have one of these qualification codes."""
    months: Annotated[list[Month], Field(min_length=1, max_length=12)] | None = None
    """A season, such as 12, 1 and 2. A year's coverage is judged within it."""
    zero_below: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """A value this close to 0 is 0."""

    @property
    def time_use(self) -> TimeUse:
        by_time = self.start_year or self.end_year or self.exclude_years or self.months
        return "needed" if by_time else "helpful"


class DatedRequest(SelectionRequest):
    """For an operation that is nothing without times."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class CoverageFields(Request):
    min_coverage: ClosedProbability = 0.9
    """A year with values on a smaller share of its days is left out."""


class ExtractionRequest(CoverageFields, SelectionRequest):
    window_days: Annotated[int, Field(ge=1, le=365), Whole] = 1
    """Take the extreme of the means over this many calendar days: 7 for the 7Q10 low flow."""
    duration: Duration | None = None
    """A sliding window of elapsed time, such as `15min`, `6h` or `7d`, instead of `window_days`."""
    statistic: Literal["mean", "sum"] = "mean"
    """Over the window: `sum` for depths of rain."""


class RecordRequest(ExtractionRequest):
    extract: bool = False
    """Take the annual extremes of a dated record first, as `annual-extremes` does."""

    @property
    def time_use(self) -> TimeUse:
        return "needed" if self.extract else super().time_use

    def most_observations(self) -> int:
        """Extraction leaves at most one value a year, and years have four digits."""
        return sum(
            min(len(e), 10_000) + e.size - len(e) if self.extract else e.size for e in self.records
        )


class ExtremesRequest(TimedRequest):
    tail: Tail = "upper"
    """`upper` for maxima such as floods, `lower` for minima such as low flows."""
