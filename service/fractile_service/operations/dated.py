"""The fields of a record with times: its selection, its annual extremes and its history."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from fractile import Record
from fractile.analyses.calls import Extraction, Sampling, count_absent_readings, statistic_in_force
from fractile.errors import InputError
from fractile.io.options import TimeUse
from fractile.messages import quoted
from fractile.records.dates import Dates
from fractile.records.history import MAX_THRESHOLDS, with_history
from fractile.records.inputs import texts_of
from fractile.records.record import Texts
from fractile.records.times import ADVICE, dates_of
from fractile_service.limits import Limits
from fractile_service.operations import fields
from fractile_service.operations.operation import Model, Request
from fractile_service.operations.samples import SampleRequest

_PATTERN = (
    r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}"
    r"([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?(Z|[+-][0-9]{2}(:?[0-9]{2})?)?)?)?)?$"
)


def _time_schema(*_: object) -> core_schema.CoreSchema:
    """Return a union with one message for a bad time, and not one for each member."""
    text = core_schema.str_schema(pattern=_PATTERN, strict=True)
    year = core_schema.int_schema(ge=1, le=9999, strict=True)
    return core_schema.union_schema(
        [text, year], mode="left_to_right", custom_error_type="time", custom_error_message=ADVICE
    )


Time = Annotated[str | int, GetPydanticSchema(_time_schema)]
TimeList = Annotated[list[Time | None], Field(fail_fast=True)]
FlagList = Annotated[list[fields.Flag | None], Field(fail_fast=True)]


class TimedRequest(SampleRequest):
    beside_values: ClassVar[tuple[str, ...]] = ("times", "flags", *SampleRequest.beside_values)

    times: fields.OneOrBySeries[TimeList] | None = None
    """When each value was observed: a year, or an ISO 8601 month, date or time, taken as the
    local time written. With `series`, one list for all or an object with a list for each."""
    flags: fields.OneOrBySeries[FlagList] | None = None
    """Each value's qualification codes, for `exclude_flags`. They are laid out as `times` are."""

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        dates, flags = self._parsed
        return dates.get(name), flags.get(name)

    @cached_property
    def _parsed(self) -> tuple[dict[Any, Dates], dict[Any, Texts]]:
        flags = self._by_series("flags", lambda sent, _: texts_of(sent))
        return self._by_series("times", dates_of), flags


Month = Annotated[int, Field(ge=1, le=12), fields.Whole]
Duration = Annotated[str, Field(max_length=20)]


class SelectionRequest(TimedRequest):
    year_start_month: Month = 1
    """The month in which a year begins: 10 for the water year of the US and the UK. A year is
    named after the one in which it ends."""
    start_year: fields.Year | None = None
    """The first year to use."""
    end_year: fields.Year | None = None
    """The last year to use."""
    exclude_years: Annotated[list[fields.Year], Field(max_length=1000)] = Field(default=[])
    """Years to leave out."""
    exclude_flags: Annotated[list[fields.Flag], Field(max_length=100)] = Field(default=[])
    """Leave out the values that have one of these qualification codes."""
    include_regulated: bool | None = None
    """Use annual peaks that are coded as regulated or urban in one sample with the others."""
    months: Annotated[list[Month], fields.up_to(12)] | None = None
    """A season, such as 12, 1 and 2. A year's coverage is judged within it."""
    zero_below: Annotated[float, Field(ge=0, allow_inf_nan=False)] | None = None
    """A value this close to 0 is 0."""

    @property
    def time_use(self) -> TimeUse:
        by_time = self.start_year or self.end_year or self.exclude_years or self.months
        return "needed" if by_time else "helpful"


class DatedRequest(SelectionRequest):
    """The request of an operation that always needs a file's times. List it first among bases."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class SamplingRequest(SelectionRequest):
    absent: Literal["missing", "zero", "unchanged"] | None = None
    """What a stretch with no reading means: `missing`, the default; `zero`, where only wet
    steps are listed; or `unchanged`, where a reading is logged when the value changes."""
    max_gap: Duration | None = None
    """With `unchanged`, the longest that a reading stands. With `zero`, a longer stretch is a gap.
    By default there is no limit."""
    step: Duration | None = None
    """The record's step, such as `15min`, where the times do not show it."""
    cumulative: bool | None = None
    """Whether the readings are a counter that may be reset, so that the values are its increases.
    Unless it is set, readings that look like a counter are refused."""

    @cached_property
    def absent_steps(self) -> int:
        """How many readings `absent` adds, in all series."""
        if self.absent in (None, "missing"):
            return 0
        return count_absent_readings(self.records, self.build(Sampling))

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.absent_steps > (most := limits.max_values):
            message = (
                f"`absent` adds {self.absent_steps:,} readings, and may add at most {most:,}. "
                "Split the request, or set a longer `step`."
            )
            raise InputError("too_many_values", message, "absent")


class ReadingsRequest(DatedRequest, SamplingRequest):
    """The request of an operation on readings through time."""


class CoverageFields(Request):
    min_coverage: fields.ClosedProbability = 0.9
    """A year with values on a smaller share of its days is left out, unless it holds a great
    extreme."""


class ExtractionRequest(CoverageFields, SamplingRequest):
    window_days: Annotated[int, Field(ge=1, le=365), fields.Whole] = 1
    """Take the extreme of the means over this many calendar days: 7 for the 7Q10 low flow."""
    duration: Duration | None = None
    """A sliding window of elapsed time, such as `15min`, `6h` or `7d`, instead of `window_days`."""
    statistic: Literal["mean", "sum"] | None = None
    """Over the window. By default it is `sum` for a unit of depth such as mm, and else `mean`."""

    def options(self) -> dict[str, Any]:
        extraction = self.build(Extraction, extract=getattr(self, "extract", True))
        return super().options() | in_force(self.records, extraction)


def in_force(records: list[Record], extraction: Extraction) -> dict[str, Any]:
    """Return the options of an extraction that its season and the records' unit settle."""
    statistic = statistic_in_force(records, extraction) if extraction.window_seconds else "mean"
    return {"statistic": statistic, "year_start_month": extraction.first_month}


class RecordRequest(ExtractionRequest):
    extract: bool = False
    """Take the annual extremes of a dated record first, as `annual-extremes` does."""

    @property
    def time_use(self) -> TimeUse:
        return "needed" if self.extract else super().time_use

    def most_observations(self) -> int:
        """Return a bound on the values in use. Extraction leaves one for each four-digit year."""
        dropped = sum(max(len(each) - 10_000, 0) for each in self.records) if self.extract else 0
        return self.count_values() - dropped


class ExtremesRequest(TimedRequest):
    tail: fields.Tail = "upper"
    """`upper` for maxima such as floods, `lower` for minima such as low flows."""


class Threshold(Model):
    start: fields.Year
    end: fields.Year
    lower: fields.Number | None
    """The least flood that would have been recorded. Null is infinity: nothing is known."""
    upper: fields.Number | None = None
    """The greatest. Null is infinity."""


class HistoricPeak(Model):
    year: fields.Year
    value: fields.Number | None = None
    """The peak flow, if it is known exactly."""
    lower: fields.Number | None = None
    """With `upper`, in place of `value`. Null is an open end."""
    upper: fields.Number | None = None
    """The greatest that the peak can have been. Null is an open end."""


Thresholds = Annotated[list[Threshold], Field(max_length=MAX_THRESHOLDS, fail_fast=True)]
HistoricPeaks = Annotated[list[HistoricPeak], Field(max_length=1_000, fail_fast=True)]


class HistoryRequest(SelectionRequest):
    data_fields: ClassVar[frozenset[str]] = SelectionRequest.data_fields | {"historic_peaks"}

    thresholds: fields.OneOrBySeries[Thresholds] | None = None
    """Perception thresholds: in these years, a flood of this size would have been recorded, so a
    year with no peak had a smaller one. Later ones override earlier ones. With `series`, one list
    for all or an object with a list for those that have any."""
    historic_peaks: fields.OneOrBySeries[HistoricPeaks] | None = None
    """Floods from outside the gauged record, beside a file's peaks with code 7. They are used in
    the years that `thresholds` cover. With `series`, an object."""

    @property
    def uses_history(self) -> bool:
        return self.thresholds is not None or self.historic_peaks is not None

    def completed(self, records: list[Record]) -> list[Record]:
        if self.thresholds is None and self.historic_peaks is None:
            return records
        known = [each.name or each.source.get("station") for each in records]
        thresholds = self._of_each("thresholds", known)
        peaks = self._of_each("historic_peaks", known)
        return list(map(with_history, records, thresholds, peaks))

    def _of_each(self, field: str, known: list[str | None]) -> list[list[dict[str, Any]]]:
        sent = getattr(self, field) or {}
        if isinstance(sent, list):
            if len(known) > 1 and field == "historic_peaks":
                message = "Send `historic_peaks` as an object, with a list for each series."
                raise InputError("conflicting_fields", message, field)
            if len(known) * len(sent) > 100 * MAX_THRESHOLDS:
                message = "So many series cannot share so many `thresholds`. Split the request."
                raise InputError("too_many_values", message, field)
            return [list(map(vars, sent))] * len(known)
        if unknown := sent.keys() - set(known):
            message = f"`{field}` names {quoted(min(unknown))}, which is not one of the series."
            raise InputError("unknown_name", message, field)
        return [list(map(vars, sent.get(name, ()))) for name in known]

    def count_historic(self) -> int:
        peaks = (each.historic_peaks for each in self.records)
        return sum(each.size for each in peaks if each is not None)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.thresholds is None:
            return
        spans = (sum(e.end - e.start + 1 for e in each.thresholds) for each in self.records)
        years = sum(min(span, 10_000) for span in spans)
        if years > (most := limits.max_values):
            message = f"`thresholds` span {years:,} years in all; send at most {most:,}."
            raise InputError("too_many_values", message, "thresholds")
