"""`duration-frequency`: design depths and intensities for several durations."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from fractile.errors import InputError
from fractile.frequency.durations import (
    MAX_DURATIONS,
    Duration,
    DurationFrequency,
    durations_of,
    plan_durations,
    prior_notes,
)
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.levels import LevelOptions
from fractile.frequency.periods import USUAL_PERIODS, periods_of
from fractile.records.options import Extraction, Selection
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.simulation import deferred
from fractile_service.answer import Answer
from fractile_service.limits import Limits
from fractile_service.operations.extraction import CoverageFields, DatedRequest, ExtremesRequest
from fractile_service.operations.fields import Spelled
from fractile_service.operations.fitted import ParameterRow, parameter_rows
from fractile_service.operations.levels import LevelColumns, LevelFields, ReplicaFields
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.priors import PriorFields, plain
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.storms import DURATION_FREQUENCY

# Planning takes the extremes, and so goes through the values once for each duration.
_PASSES = 5


class DurationFrequencyRequest(
    ReplicaFields, LevelFields, PriorFields, CoverageFields, DatedRequest, ExtremesRequest
):
    durations: Annotated[list[Spelled], Field(min_length=1, max_length=MAX_DURATIONS)]
    """Such as `1h` and `3d`. None may be shorter than the time between readings."""
    statistic: Literal["mean", "sum"] = "sum"
    """Over each duration: `sum` for depths of rain, `mean` for flows."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.count_values() * len(self.durations) > (most := _PASSES * limits.max_values):
            message = f"Keep the values times the `durations` within {most:,}: split the request."
            raise InputError("too_many_values", message, "durations")


class DurationColumns(SampleRow):
    duration: str
    hours: float
    """The duration in hours."""


class DepthRow(LevelColumns, DurationColumns):
    intensity: float | None
    """`value` for an hour; null for means."""


class DurationParameterRow(ParameterRow):
    duration: str


class DurationExtremeRow(SampleRow):
    duration: str
    year: int
    value: float


def _plan(request: DurationFrequencyRequest) -> list[Step]:
    asked = periods_of(request.return_periods, request.probabilities, request.tail)

    def levels(extraction: Extraction) -> LevelOptions:
        prior, methods = plain(request.shape_prior), [request.method]
        source = PriorSource(prior, methods, request.records, lambda _: extraction, request.mirror)
        return request.build(LevelOptions, asked=asked, shape_prior=source, curve=False)

    durations = durations_of(request.durations, partial(request.build, Extraction), levels)
    steps = each_record(
        request,
        lambda record: plan_durations(record, durations).then(
            partial(_answer, request.selection, record)
        ),
    )
    if not durations[0].levels.shape_prior.is_used:
        return steps
    seconds = sum(each.levels.shape_prior.seconds for each in durations)
    return [Step(deferred(partial(_priors, durations), seconds), is_aside=True), *steps]


def _priors(durations: list[Duration]) -> Answer:
    priors = {each.name: asdict(each.levels.shape_prior.prior) for each in durations}
    meta = {"shape_priors": priors, "shape_prior_source": durations[0].levels.shape_prior.origin}
    return Answer(meta=meta).warn(prior_notes(durations))


def _answer(selection: Selection, record: Record, found: DurationFrequency) -> Answer:
    name, used = record.name, selected(record, selection)
    answer = Answer(DepthRow.rows(found, series=name), {"parameters": [], "extremes": []})
    for duration, levels in found.levels.items():
        rows = parameter_rows(levels.fit, series=name)
        answer.tables["parameters"] += [row | {"duration": duration} for row in rows]
        if levels.observations is not None:
            answer.tables["extremes"] += DurationExtremeRow.rows(
                levels.observations, series=name, duration=duration
            )
    return describe(answer, used).warn(found.notes, name)


def _count_rows(request: DurationFrequencyRequest) -> int:
    asked = len(request.return_periods or request.probabilities or USUAL_PERIODS)
    dated = (each.dates for each in request.records if each.dates and len(each))
    years = sum(int(np.ptp(dates.years())) + 2 for dates in dated)
    return len(request.durations) * (len(request.records) * (asked + 4) + years)


_DAYS = [f"{year}-07-{day:02}" for year in range(2009, 2021) for day in range(1, 6)]

OPERATION = Operation(
    name="duration-frequency",
    summary="Depths and intensities for several durations",
    description=(
        "Takes the annual extremes of the sums or means over each duration, and gives their return "
        "levels as `return-levels` does. A warning says if a longer duration gets a smaller depth."
    ),
    request=DurationFrequencyRequest,
    row=DepthRow,
    view=DURATION_FREQUENCY,
    tables={
        "parameters": AnswerTable(DurationParameterRow, "The fitted parameters."),
        "extremes": AnswerTable(
            DurationExtremeRow, "The annual extremes of each duration.", is_observed=True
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
    count_rows=_count_rows,
    plan=_plan,
    background=True,
)
