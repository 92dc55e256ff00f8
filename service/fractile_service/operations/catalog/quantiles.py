"""`quantiles`: sample quantiles with distribution-free confidence limits."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from fractile import Record
from fractile.analyses.quantiles import QuantileOptions, plan_quantiles, quantile_assumptions
from fractile.choices import kind_facts
from fractile_service.answer import station_meta
from fractile_service.operations.dated import SelectionRequest
from fractile_service.operations.fields import (
    ClosedProbability,
    Confidence,
    QuantileMethod,
    Sides,
    up_to,
)
from fractile_service.operations.operation import Operation, SampleRow
from fractile_service.operations.standards import StandardField, VerdictColumns
from fractile_service.views.empirical import QUANTILES

_USUAL = [0.05, 0.25, 0.5, 0.75, 0.95]


class QuantilesRequest(StandardField, SelectionRequest):
    usual: ClassVar[Mapping[str, Any]] = {"method": "weibull"}

    probabilities: list[ClosedProbability] = up_to(100_000, fail_fast=True, default=_USUAL)
    """Probabilities of non-exceedance."""
    method: QuantileMethod | None = None
    """The definition of a sample quantile. By default rank m stands at m/(n + 1), as in `weibull`,
    and a quantile beyond the outermost ranks is null."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: Sides = "both"
    """Which confidence limits to give."""

    def samples_to_draw(self) -> dict[str | None, Record]:
        prepared = self.stations.map(quantile_assumptions(self.build(QuantileOptions)).prepare)
        return {each.record.name: each.record for each in prepared.accepted.values()}


class QuantileColumns(SampleRow):
    probability: float
    value: float | None
    """Null where the quantile lies among censored values, or with no `method` beyond the sample."""
    clamped: bool
    """The sample does not reach this probability. With a `method`, its extreme stands in."""
    lower: float | None
    upper: float | None
    lower_rank: int | None
    """The rank of the value that is the lower confidence limit."""
    upper_rank: int | None
    """The rank of the value that is the upper confidence limit."""
    coverage: float | None
    """How often the confidence limits hold the true quantile; null where that is not exact."""
    bound: float | None
    """Where `value` is null, the quantile is at or beyond this."""
    censoring: Literal["left", "right", "interval"] | None
    """Then `left` if it is at or below `bound`, and `right` or `interval` if at or above."""
    upper_bound: float | None
    """With `interval`, the quantile is also at or below this."""


class QuantileRow(VerdictColumns, QuantileColumns):
    pass


OPERATION = Operation(
    name="quantiles",
    summary="Sample quantiles with distribution-free confidence limits",
    description=(
        "Quantiles by any of ten definitions. The confidence limits are the equal-tailed pair of "
        "ranks from the binomial distribution, with the coverage that they really have. They "
        "allow for censored values, late entry and serial correlation, and give a verdict against "
        "a `standard`."
    ),
    request=QuantilesRequest,
    row=QuantileRow,
    view=QUANTILES,
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "probabilities": [0.5, 0.9]},
    meta=lambda station, _: station_meta(station.record.name, kind_facts(station.record)),
    count_rows=lambda request: len(request.records) * len(request.probabilities),
    plan=lambda request: plan_quantiles(request.stations, request.build(QuantileOptions)),
)
