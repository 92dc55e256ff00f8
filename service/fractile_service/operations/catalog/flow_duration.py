"""`flow-duration`: the flow that is exceeded for each share of the time."""

from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field

from fractile import costs
from fractile.records.record import Record
from fractile.sample.flow_duration import CURVE, USUAL_EXCEEDANCES, DurationOptions
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer
from fractile_service.operations.extraction import DatedRequest
from fractile_service.operations.fields import Confidence, Probability, QuantileMethod
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.daily import FLOW_DURATION


class FlowDurationRequest(DatedRequest):
    exceedance_probabilities: Annotated[list[Probability], Field(min_length=1, max_length=1000)] = (
        Field(default=list(USUAL_EXCEEDANCES))
    )
    """Shares of the time; 0.95 gives Q95."""
    method: QuantileMethod = "weibull"
    """Any but `harrell_davis`."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits, from the spread between years; null for none."""


class FlowDurationRow(SampleRow):
    exceedance_probability: float
    """The share of the time in which the flow is exceeded: 0.95 for Q95."""
    value: float
    lower: float | None
    upper: float | None


def _plan(request: FlowDurationRequest) -> list[Step]:
    asked = np.array(request.exceedance_probabilities)
    options = request.build(DurationOptions, exceedance_probabilities=asked)

    def plan(record: Record) -> Simulation[Answer]:
        seconds = costs.flow_duration(len(record), len(asked) + len(CURVE))
        return deferred(partial(_answer, options, record), seconds)

    return each_record(request, plan)


def _answer(options: DurationOptions, whole: Record) -> Answer:
    found, record = options.curve(whole)
    rows, curve = (FlowDurationRow.rows(each, series=record.name) for each in (found, found.curve))
    name, dry = record.name, found.zero_share
    meta = {"zero_share": dry} if name is None else {"zero_shares": {name: dry}}
    return describe(Answer(rows, {"curve": curve}, meta), record).warn(found.notes, name)


_DAYS = [f"{year}-{month:02}-15" for year in range(2016, 2021) for month in range(1, 13)]

OPERATION = Operation(
    name="flow-duration",
    summary="The flow-duration curve",
    description=(
        "The flow that is exceeded for each share of the time, with confidence limits that "
        "allow for the dependence between days. Each reading counts for the time that it "
        "stands for."
    ),
    request=FlowDurationRequest,
    row=FlowDurationRow,
    view=FLOW_DURATION,
    tables={
        "curve": AnswerTable(
            FlowDurationRow, "Points along the curve, to draw it.", in_report=False
        )
    },
    example={
        "times": _DAYS,
        "values": [3 + k * k % 47 for k in range(len(_DAYS))],
        "exceedance_probabilities": [0.25, 0.5, 0.75],
    },
    count_rows=lambda request: (
        len(request.records) * (len(request.exceedance_probabilities) + len(CURVE))
    ),
    plan=_plan,
    background=True,
)
