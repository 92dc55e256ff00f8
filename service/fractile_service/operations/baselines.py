"""The requests and the answers of baselines, which have routes of their own."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC
from typing import Annotated, Any, ClassVar, Literal, NoReturn

from pydantic import Field, SkipValidation

from fractile import NetworkStatus, Note, __version__
from fractile.analyses import baseline as analysis
from fractile.baselines.station import StationBaseline, Summary
from fractile.baselines.status import MAX_AGE
from fractile.results import shared_cells
from fractile_service.answer import Answer
from fractile_service.meta import Meta
from fractile_service.operations import fields
from fractile_service.operations.catalog import daily_percentiles as daily
from fractile_service.operations.dated import Duration
from fractile_service.operations.operation import AnswerTable, Model, Operation, Request, SampleRow
from fractile_service.operations.work import Work
from fractile_service.views.view import Method, View

MAX_READINGS = 100_000
_BUILT = "built"
_NOT_INHERITED = {"unit", "station", "missing", "keep_sentinels", "detection_limit"}
_Cell = str | bool | int | fields.Number | None
_Peaks = Annotated[list[fields.Number], fields.up_to(analysis.MAX_PEAKS, fail_fast=True)]


class BaselineRequest(daily.PercentileFields):
    data_fields: ClassVar[frozenset[str]] = daily.PercentileFields.data_fields | {
        "attributes",
        "peaks",
    }

    station: fields.Label | None = None
    """The name of a lone record, where neither `series` nor its file gives one."""
    attributes: dict[fields.Label, dict[fields.Label, _Cell]] | None = None
    """For each station, texts and numbers to pass through, such as `name`, and `latitude` and
    `longitude` in degrees."""
    peaks: dict[fields.Label, _Peaks] | None = None
    """Each station's annual instantaneous peaks, in time order. A reading with a clock time gets a
    return period only from these."""

    def inherited(self) -> dict[str, Any]:
        """Return the options that stations which are added later have, unless they send others."""
        return self.model_dump(exclude_defaults=True, exclude={*self.data_fields, *_NOT_INHERITED})


class Reading(Model, extra="allow"):
    series: str
    """The name of the station."""
    time: str
    """A date for a daily mean, or a time in ISO 8601. One with no offset is taken as UTC."""
    value: float | None
    """In the unit of the station's history."""


class StatusRequest(Request):
    readings: Annotated[list[SkipValidation[Reading]], Field(max_length=MAX_READINGS)]
    """Each station's latest is judged. A bad one gets a row of its own, and refuses no other."""
    now: fields.Spelled | None = None
    """The time against which their age is taken; by default the present."""
    max_age: Duration = MAX_AGE
    """An older reading is `stale`."""


class BaselineStationRow(SampleRow):
    first_year: int
    """Of the history."""
    last_year: int
    """Of the history."""
    days: int
    """How many days have a value."""
    peak_count: int
    """How many `peaks` were sent."""
    half_window_days: int
    """The days that are pooled on each side of a date."""
    unit: str | None


class NetworkStatusRow(SampleRow, extra="allow"):
    """It has a further column for each of the stations' attributes."""

    time: str | None
    value: float | None
    probability: float | None
    """Of not exceeding the value, among the other years."""
    class_: daily.Class | None = Field(alias="class")
    """As in `daily-percentiles`. A reading older than `max_age` is `stale`."""
    record: Literal["high", "low"] | None
    """Whether the value is above or below those of all the other years."""
    median: float | None
    """Of the other years, on this date."""
    return_period: float | None
    """That of which the value is the design level, from 1 to 1,000 years. For a reading with a
    clock time it needs `peaks`."""
    return_period_lower: float | None
    """Its lower 95% confidence limit."""
    return_period_upper: float | None
    """The upper one; null above 1,000 years."""
    unit: str | None
    problem: str | None
    """A code, if there is no reading that can be judged."""
    reason: str | None
    """That problem in a sentence, or why there is no class."""


class BaselineLevelRow(SampleRow):
    source: Literal["daily_means", "peaks"]
    """Whose annual maxima were fitted."""
    return_period: float
    value: float | None
    """The design level."""
    lower: float | None
    upper: float | None


def _station_row(name: str | None, summary: Summary) -> dict[str, Any]:
    return BUILD.row.rows(vars(summary), series=name)[0]


def _built(prepared: Any, station: StationBaseline) -> Answer:
    name = prepared.record.name
    answer = Answer([_station_row(name, station.summary)], meta={_BUILT: {name: station}})
    return answer.warn(station.notes, name)


def _plan(request: BaselineRequest) -> Any:
    options = request.build(analysis.BaselineOptions)
    return analysis.plan_baseline(request.stations, options, request.station).converted(_built)


def _unplanned(request: Any) -> NoReturn:
    raise NotImplementedError("This answer comes from a stored baseline.")


_PLAIN = View(Meta, Method("This answer has no report."))
BUILD = Operation(
    name="baseline",
    summary="Make or replace a baseline",
    description=(
        "Stores what the stations' daily history says about any new reading. It is replaced in one "
        "step, and never expires."
    ),
    request=BaselineRequest,
    row=BaselineStationRow,
    view=_PLAIN,
    example={
        "series": {"Elk": daily.OPERATION.example["values"]},
        "times": daily.OPERATION.example["times"],
        "attributes": {"Elk": {"name": "Elk Creek", "latitude": 45.2, "longitude": -110.7}},
    },
    count_rows=lambda request: len(request.records),
    plan=_plan,
)
STATUS = Operation(
    name="baseline-status",
    summary="Judge new readings",
    description="Gives each station's latest reading its class for the date and its return period.",
    request=StatusRequest,
    row=NetworkStatusRow,
    view=_PLAIN,
    example={
        "readings": [{"series": "Elk", "time": "2025-03-25", "value": 48}],
        "now": "2025-03-26",
    },
    count_rows=lambda request: len(request.readings),
    plan=_unplanned,
)
STATION = replace(
    daily.OPERATION,
    name="baseline-station",
    summary="One station's percentiles and design levels",
    tables={
        **daily.OPERATION.tables,
        "levels": AnswerTable(BaselineLevelRow, "The design levels.", "Design levels"),
    },
    plan=_unplanned,
)


def run_build(work: Work) -> tuple[Answer, dict[str, StationBaseline]]:
    """Return the answer to a request that builds stations, and those stations."""
    answer = work.run()
    return answer, answer.meta.pop(_BUILT)


def _meta(operation: Operation[Any], **facts: Any) -> dict[str, Any]:
    return {"version": __version__, "operation": operation.name, **facts}


def listed_stations(
    summaries: Mapping[str, Summary],
    notes: Mapping[str, tuple[Note, ...]],
    options: Mapping[str, Any],
) -> Answer:
    answer = Answer(
        [_station_row(*each) for each in summaries.items()], meta=_meta(BUILD, **options)
    )
    for name, of_station in notes.items():
        answer.warn(of_station, name)
    return answer


def status_answer(status: NetworkStatus, max_age: str) -> Answer:
    now = status.now.astimezone(UTC).isoformat(timespec="seconds").replace("+00:00", "Z")
    return Answer(status.rows, meta=_meta(STATUS, now=now, max_age=max_age)).warn(status.notes)


def station_answer(
    name: str, station: StationBaseline, reading: Mapping[str, Any] | None
) -> Answer:
    summary, percentiles = station.summary, analysis.station_percentiles(station, reading)
    sources = {
        "rows": percentiles,
        "status": percentiles.status,
        "latest_year": percentiles.latest_year,
        "levels": analysis.station_levels(station),
    }
    tables = {key: STATION.row_models[key].rows(each, series=name) for key, each in sources.items()}
    years = {"first_year": summary.first_year, "last_year": summary.last_year, "left_out": 0}
    options = ("unit", "attributes", "probabilities", "half_window_days", "method", "months")
    meta = _meta(STATION, **{key: getattr(summary, key) for key in options}, records={name: years})
    answer = Answer(tables.pop("rows"), tables, meta).warn(percentiles.notes, name)
    cells = shared_cells(None, summary.unit) | {"confidence": 0.95, "sides": "both"}
    return STATION.with_cells(answer, cells)
