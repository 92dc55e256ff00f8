"""`fitted-quantiles`: percentiles of lab results and B-lives, from a fitted distribution."""

from typing import TYPE_CHECKING, Literal

from fractile import FittedQuantiles
from fractile.analyses.fitted_quantiles import (
    SAMPLE_METHODS,
    FittedQuantileOptions,
    plan_fitted_quantiles,
)
from fractile.choices import PLOT_POINTS
from fractile.planning import Prepared
from fractile_service.answer import station_meta
from fractile_service.operations import fields, fitted
from fractile_service.operations.dated import SelectionRequest
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow, curve_table
from fractile_service.operations.standards import StandardField, VerdictColumns
from fractile_service.views.fitted_samples import FITTED_QUANTILES

if TYPE_CHECKING:
    SampleMethod = str
else:
    SampleMethod = Literal[SAMPLE_METHODS]


class FittedQuantilesRequest(fitted.CurveField, StandardField, SelectionRequest):
    probabilities: fields.Probabilities | None = None
    """Probabilities of non-exceedance. By default 0.5, 0.75, 0.9 and 0.95 for lab results, and for
    lifetimes 0.01, 0.05, 0.1 and 0.5, which give the B1, B5, B10 and B50 lives."""
    distribution: fields.FamilyName | None = None
    """By default `lognormal` for lab results and `weibull` for lifetimes."""
    method: SampleMethod = "mle"
    """How it is fitted. Only `mle` takes bounds, and gives the parameters confidence limits."""
    kind: Literal["lab_results", "lifetimes"] | None = None
    """What the values are. By default that is told from the file, the unit and the bounds."""
    confidence: fields.Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: fields.Sides = "both"
    """Which confidence limits to give."""
    interval: Literal["tolerance", "profile", "bootstrap"] | None = None
    """How they are found. By default the normal and the lognormal have `tolerance`, which is exact
    for a complete sample. Other families have `profile` with bounds, and `bootstrap` without."""
    simulations: fields.Replicas = 2000
    """Replicas for bootstrap limits."""
    seed: fields.Seed = 0


class QuantileCurveRow(SampleRow):
    probability: float
    value: float | None
    lower: float | None
    upper: float | None


class FittedQuantileRow(VerdictColumns, QuantileCurveRow):
    pass


class SamplePositionRow(SampleRow):
    rank: int
    value: float
    """For a censored value its bound, and for an interval its middle."""
    probability: float | None
    """The plotting position. Null for a value that is censored on the right."""
    kind: Literal["exact", "left", "right", "interval"]
    """Whether the value is exact, censored on a side, or an interval."""
    lower: float | None
    """The lower bound of a value that is not exact."""
    upper: float | None
    """Its upper bound."""


def _meta(station: Prepared[FittedQuantileOptions], result: FittedQuantiles) -> dict[str, object]:
    in_force = {"distribution": result.fit.distribution.name, "interval": result.interval}
    return station_meta(station.record.name, in_force)


def _count_rows(request: FittedQuantilesRequest) -> int:
    asked = len(request.probabilities or ()) or 4
    curve = request.curve * (asked + PLOT_POINTS)
    return len(request.records) * (asked + curve + 4) + request.count_values()


OPERATION = Operation(
    name="fitted-quantiles",
    summary="Percentiles of lab results and B-lives, from a fitted distribution",
    description=(
        "Fits a distribution to a sample with any censoring, late entry and dates. It gives "
        "quantiles and parameters with confidence limits, and a verdict against a `standard`."
    ),
    request=FittedQuantilesRequest,
    row=FittedQuantileRow,
    view=FITTED_QUANTILES,
    tables={
        "parameters": fitted.PARAMETER_LIMITS,
        "observations": AnswerTable(
            SamplePositionRow,
            "The values that were fitted, at their plotting positions.",
            is_observed=True,
        ),
        "curve": curve_table(QuantileCurveRow),
    },
    example={
        "values": [1.2, 0.8, 2.9, 1.7, 0.5, 4.1, 1.1, 2.2, 1.5, 0.9, 0.7, 1.9],
        "probabilities": [0.5, 0.95],
        "standard": 10,
    },
    meta=_meta,
    count_rows=_count_rows,
    plan=lambda request: plan_fitted_quantiles(
        request.stations, request.build(FittedQuantileOptions)
    ),
)
