"""`exceedance`: the probability and return period of given values."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from fractile import Exceedance
from fractile.analyses.exceedance import ExceedanceOptions, plan_exceedance, plan_known_exceedance
from fractile.errors import InputError
from fractile.planning import Prepared, StationPlan
from fractile.simulation import Simulation
from fractile_service.limits import Limits
from fractile_service.operations import fields, fitted
from fractile_service.operations.operation import Operation, SampleRow
from fractile_service.views.extremes import EXCEEDANCE

_WITH_PARENT = {"at", "parent", "unit", "positions", "tail", "simulations", "seed"}


class ExceedanceRequest(fitted.FitRequest):
    data_fields: ClassVar[frozenset[str]] = fitted.FitRequest.data_fields | {"at"}
    usual: ClassVar[Mapping[str, Any]] = {"mirror": False}

    at: fields.OneOrBySeries[Annotated[list[fields.Number], fields.up_to(100_000, fail_fast=True)]]
    """The values to look up; for lifetimes, ages. With `series`, one list for all or an object
    with a list for each."""
    parent: fields.Parent | None = None
    """A known distribution, instead of a sample."""
    distribution: fields.FamilyName | None = None
    """The family to fit to the sample. With none, the sample's own distribution is used."""
    method: fields.FitMethod | None = None
    """How to fit it. The default is that of `return-levels`."""
    positions: fields.Positions = "weibull"
    """The plotting positions of the sample's own distribution, or of a least-squares fit."""
    tail: fields.Tail = "upper"
    """Whether the return period is that of going above the value, or of staying at or below it."""
    confidence: fields.Confidence | None = None
    """The level of the confidence limits; by default there are none."""
    simulations: fields.Replicas = 2000
    """Bootstrap replicas for the confidence limits of a fit."""
    seed: fields.Seed = 0

    def check(self, limits: Limits) -> None:
        if self.parent is None:
            if not self.has_sample:
                message = "Send a sample as `values` or `series`, or a known `parent`."
                raise InputError("missing_sample", message, "values")
            super().check(limits)
            return
        given = self.model_dump(exclude_defaults=True, exclude=_WITH_PARENT)
        if self.has_sample or given:
            named = "a sample" if self.has_sample else f"`{next(iter(given))}`"
            message = f"A `parent` is known already; send it without {named}."
            raise InputError("conflicting_fields", message, "parent")

    def options(self) -> dict[str, object]:
        if (fit := self.build(ExceedanceOptions).fit) is None:
            return super().options()
        return super().options() | {"distribution": fit.family.name, "method": fit.usual_method}


class ExceedanceRow(SampleRow):
    value: float
    """The value asked about."""
    probability: float | None
    """Of not exceeding the value; null beyond the range of a sample that is not fitted."""
    exceedance_probability: float | None
    return_period: float | None
    """In years; null for a record with many values a year."""
    return_period_lower: float | None
    """The lower confidence limit of `return_period`."""
    return_period_upper: float | None
    """Its upper confidence limit."""
    calibrated_return_period: float | None
    """With a posterior: the mean years between such values, allowing for the unknown parameters."""
    probability_lower: float | None
    """The lower confidence limit of `probability`."""
    probability_upper: float | None
    """Its upper confidence limit."""
    exceedance_probability_lower: float | None
    """The lower confidence limit of `exceedance_probability`."""
    exceedance_probability_upper: float | None
    """Its upper confidence limit."""


def _plan(request: ExceedanceRequest) -> Simulation[Exceedance] | StationPlan[Exceedance]:
    options = request.build(ExceedanceOptions)
    if request.parent is not None:
        return plan_known_exceedance(request.parent.build(), options)
    return plan_exceedance(request.stations, options)


def _parameters(result: Exceedance) -> dict[str, Any]:
    return result.fit.columns() | fitted.family_columns(result.fit) if result.fit else {}


def _meta(station: Prepared[ExceedanceOptions], result: Exceedance) -> dict[str, object]:
    if result.fit is None or station.options.fit is None:
        return {}
    return fitted.fit_meta(station.record, result.fit, station.options.fit.usual_method)


def _count_rows(request: ExceedanceRequest) -> int:
    if isinstance(request.at, dict):
        return sum(len(each) + 5 for each in request.at.values())
    return max(1, len(request.records)) * (len(request.at) + 5)


OPERATION = Operation(
    name="exceedance",
    summary="Probabilities and return periods of given values",
    description=(
        "From the sample's own distribution, from a family fitted to it, or from a known parent. "
        "A record with many values a year has no return periods, unless `extract` is set."
    ),
    request=ExceedanceRequest,
    row=ExceedanceRow,
    view=EXCEEDANCE,
    tables={"parameters": fitted.parameter_table(fitted.FittedParameterRow, _parameters)},
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "at": [50, 60]},
    meta=_meta,
    count_rows=_count_rows,
    plan=_plan,
)
