"""`duration-frequency`: design depths and intensities for several durations."""

from typing import Annotated, Any, Literal

import numpy as np

from fractile import DurationFrequency
from fractile.analyses import duration_frequency as analysis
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
    durations: Annotated[list[Spelled], up_to(analysis.MAX_DURATIONS)]
    """Such as `1h` and `3d`. None may be shorter than the time between readings."""
    statistic: Literal["mean", "sum"] | None = None
    """Over each duration: `sum` for depths of rain, `mean` for flows. By default it is `sum` unless
    the unit is that of a flow, another rate or a level."""

    def options(self) -> dict[str, Any]:
        return super().options() | in_force(self.records, self.fitting())

    def fitting(self) -> analysis.DurationOptions:
        return self.build(analysis.DurationOptions)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if (self.count_values() + self.absent_steps) * len(self.durations) > (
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
    """`value` for an hour; null for means."""


class DepthRow(fitted.MedianColumn, DepthColumns):
    pass


class DurationParameterColumns(fitted.ParameterRow):
    duration: str


class DurationParameterRow(fitted.FamilyColumns, DurationParameterColumns):
    pass


class DurationExtremeRow(SampleRow):
    duration: str
    year: int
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
        facts |= fitted.fit_meta(each.observations, each.fit, usual, each.interval)
    return facts


def _count_rows(request: DurationFrequencyRequest) -> int:
    levels = request.count_levels()
    dated = (dates for each in request.records if (dates := each.all_dates) and each.size)
    years = sum(int(np.ptp(dates.years())) + 2 for dates in dated)
    return len(request.durations) * (len(request.records) * (levels + 5) + years)


_DAYS = [f"{year}-07-{day:02}" for year in range(2009, 2021) for day in range(1, 6)]

OPERATION = Operation(
    name="duration-frequency",
    summary="Depths and intensities for several durations",
    description=(
        "Takes the annual extremes of the sums or means over each duration, and gives their return "
        "levels as `return-levels` does. A longer duration never gets a smaller depth."
    ),
    request=DurationFrequencyRequest,
    row=DepthRow,
    view=DURATION_FREQUENCY,
    tables={
        "parameters": fitted.parameter_table(DurationParameterRow, _parameters),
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
