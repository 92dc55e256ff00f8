"""`flow-duration`: the flow that is exceeded for each share of the time."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import Field

from fractile.analyses import flow_duration as analysis
from fractile_service.answer import station_meta
from fractile_service.operations.dated import ReadingsRequest
from fractile_service.operations.fields import Confidence, Probabilities, QuantileMethod
from fractile_service.operations.operation import Operation, SampleRow, curve_table
from fractile_service.views.daily import FLOW_DURATION


class FlowDurationRequest(ReadingsRequest):
    usual: ClassVar[Mapping[str, Any]] = {"method": "weibull"}

    exceedance_probabilities: Probabilities = Field(default=list(analysis.USUAL_EXCEEDANCES))
    """Shares of the time; 0.95 gives Q95."""
    method: QuantileMethod | None = None
    """Any but `harrell_davis`. By default `weibull`, with null beyond the reach of the record."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits, from the spread between years; null for none."""


class FlowDurationRow(SampleRow):
    exceedance_probability: float
    """The share of the time in which the flow is exceeded: 0.95 for Q95."""
    value: float | None
    """Null beyond the reach of the record, or where censored readings leave only a bound."""
    lower: float | None
    upper: float | None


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
    tables={"curve": curve_table(FlowDurationRow)},
    example={
        "times": _DAYS,
        "values": [3 + k * k % 47 for k in range(len(_DAYS))],
        "exceedance_probabilities": [0.25, 0.5, 0.75],
    },
    meta=lambda station, flows: station_meta(station.record.name, {"zero_share": flows.zero_share}),
    count_rows=lambda request: (
        len(request.records) * (len(request.exceedance_probabilities) + len(analysis.CURVE))
    ),
    plan=lambda request: analysis.plan_flow_duration(
        request.stations, request.build(analysis.FlowOptions)
    ),
)
