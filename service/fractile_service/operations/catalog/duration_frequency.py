"""`duration-frequency`: design depths and intensities for several durations."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np

from fractile import DurationFrequency
from fractile.analyses import duration_frequency as analysis
from fractile.choices import MAX_DURATIONS, facts_by_series
from fractile.errors import InputError
from fractile.planning import Prepared
from fractile.results import stacked
from fractile_service.limits import Limits
from fractile_service.operations import fitted
from fractile_service.operations.dated import (
    CoverageFields,
    ExtremesRequest,
    ReadingsRequest,
    in_force,
)
from fractile_service.operations.fields import Spelled, up_to
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow
from fractile_service.views.storms import DURATION_FREQUENCY

# Planning takes the extremes, and so goes through the values once for each duration.
_PASSES = 5


class DurationFrequencyRequest(
    fitted.ReplicaFields,
    fitted.LevelFields,
    fitted.PriorFields,
    CoverageFields,
    ReadingsRequest,
    ExtremesRequest,
):
    durations: Annotated[list[Spelled], up_to(MAX_DURATIONS)] | None = None
    """Such as `1h` and `3d`. None may be shorter than the time between readings. Leave it out
    where the series are annual maxima, each named by its duration, such as `15min` or `Elk 24h`."""
    statistic: Literal["mean", "sum"] | None = None
    """Over each duration: `sum` for depths of rain, `mean` for flows. By default it is `sum` unless
    the unit is that of a flow, another rate or a level."""

    def options(self) -> dict[str, Any]:
        return super().options() | in_force(self.records, self.fitting())

    def fitting(self) -> analysis.DurationOptions:
        return self.build(analysis.DurationOptions)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if (self.count_values() + self.absent_steps) * len(self.durations or ()) > (
            most := _PASSES * limits.max_values
        ):
            message = f"Keep the values times the `durations` within {most:,}: split the request."
            raise InputError("too_many_values", message, "durations")


class DurationColumns(SampleRow):
    duration: str
    hours: float
    """The duration in hours."""


class DepthColumns(fitted.LevelColumns, DurationColumns):
    intensity: float | None
    """The depth an hour; null for means in another unit."""


class DepthRow(fitted.MedianColumns, DepthColumns):
    pass


class DurationTableRow(DurationColumns, extra="allow"):
    """It has a further column for each return period, such as `100`."""

    unit: str | None


class FormulaRow(SampleRow):
    return_period: float
    a: float
    """In i = a/(d + b)^c, the intensity i has the unit of `intensities`, and d is in minutes."""
    b: float
    """In minutes."""
    c: float
    """The exponent."""
    largest_error: float
    """The formula's greatest gap from the table of intensities, as a share of the table's."""


class DurationParameterColumns(fitted.ParameterRow):
    duration: str


class DurationParameterRow(fitted.FamilyColumns, DurationParameterColumns):
    pass


class DurationExtremeRow(SampleRow):
    duration: str
    year: int | None
    value: float
    censoring: Literal["left", "right"] | None
    """`right` if the extreme is at least `value`, and `left` if it is at most that."""


def _parameters(depths: DurationFrequency) -> dict[str, Any]:
    levels = depths.levels.items()
    return stacked(
        {"duration": name} | each.fit.columns() | fitted.family_columns(each.fit)
        for name, each in levels
        if each.fit
    )


def _extremes(depths: DurationFrequency) -> dict[str, Any]:
    levels = depths.levels.items()
    parts = []
    for name, each in levels:
        parts.append({"duration": name} | each.observations.columns())
        if bounds := each.observations.bounds:
            is_above = np.isfinite(bounds.lower)
            value = np.where(is_above, bounds.lower, bounds.upper)
            sides = np.where(is_above, "right", "left").astype(object)
            parts.append({"duration": name, "value": value, "censoring": sides} | bounds.columns())
    return stacked(parts)


def _meta(station: Prepared[analysis.DurationOptions], depths: DurationFrequency) -> dict[str, Any]:
    """Name the fit in force. Where the durations differ in it, an unusual one is named."""
    usual = station.options.usual_method
    facts: dict[str, Any] = {}
    for each in depths.levels.values():
        named = replace(each.observations, name=station.record.name)
        facts |= fitted.fit_meta(named, each.fit, usual, each.interval)
    if station.options.durations is None:
        facts["statistic"] = depths.statistic
        used = {e.observations.name: e.observations for e in depths.levels.values()}
        facts |= facts_by_series(used)
    return facts


def _count_rows(request: DurationFrequencyRequest) -> int:
    levels = request.count_levels()
    dated = (dates for each in request.records if (dates := each.all_dates) and each.size)
    years = sum(int(np.ptp(dates.years())) + 2 for dates in dated)
    if request.durations is None:
        return len(request.records) * (2 * levels + 7) + request.count_values()
    return len(request.durations) * (len(request.records) * (2 * levels + 7) + years)


_DAYS = [f"{year}-07-{day:02}" for year in range(2009, 2021) for day in range(1, 6)]

OPERATION = Operation(
    name="duration-frequency",
    summary="Depths and intensities for several durations",
    description=(
        "Takes the annual extremes of the sums or means over each duration, and gives their return "
        "levels as `return-levels` does. It also takes annual maxima, in a series for each "
        "duration. A longer duration never gets a smaller depth."
    ),
    request=DurationFrequencyRequest,
    row=DepthRow,
    view=DURATION_FREQUENCY,
    tables={
        "parameters": fitted.parameter_table(DurationParameterRow, _parameters),
        "depths": AnswerTable(
            DurationTableRow, "The depths, by duration and return period.", leads=True
        ),
        "intensities": AnswerTable(DurationTableRow, "The same for the intensities.", leads=True),
        "formula": AnswerTable(
            FormulaRow,
            "From four durations, the formula of the intensities.",
            "Formula: i = a/(d + b)^c",
            leads=True,
        ),
        "extremes": AnswerTable(
            DurationExtremeRow,
            "The annual extremes of each duration.",
            source=_extremes,
            is_observed=True,
        ),
    },
    example={
        "times": _DAYS,
        "values": [k**3 % 53 for k in range(len(_DAYS))],
        "durations": ["1d", "2d"],
        "min_coverage": 0,
        "distribution": "gumbel",
        "return_periods": [2, 10],
    },
    meta=_meta,
    count_rows=_count_rows,
    plan=lambda request: analysis.plan_duration_frequency(
        request.stations, request.build(analysis.DurationOptions)
    ),
)
