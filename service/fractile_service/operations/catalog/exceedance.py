"""`exceedance`: the probability and return period of given values."""

from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fractile import costs
from fractile.errors import InputError
from fractile.estimators.methods import BAYES
from fractile.frequency.exceedance import Exceedance, ExceedanceOptions
from fractile.records.annual_values import any_record
from fractile.records.record import Record
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer
from fractile_service.limits import Limits
from fractile_service.operations.fields import Confidence, Number, Positions, Replicas, Seed, Tail
from fractile_service.operations.fitted import ParameterRow, parameter_rows
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod, Parent
from fractile_service.operations.priors import FitRequest, prior_steps
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.exceedance import EXCEEDANCE

_WITH_PARENT = {"at", "parent", "unit", "positions", "tail", "simulations", "seed"}


class ExceedanceRequest(FitRequest):
    data_fields: ClassVar[frozenset[str]] = FitRequest.data_fields | {"at"}

    at: Annotated[list[Number], Field(min_length=1, max_length=100_000, fail_fast=True)]
    """The values to look up."""
    parent: Parent | None = None
    """A known distribution, instead of a sample."""
    distribution: FamilyName | None = None
    """The family to fit to the sample. With none, the sample's own distribution is used."""
    method: FitMethod | None = None
    """How to fit it; by default `l_moments`, or `mle` for a censored record."""
    positions: Positions = "weibull"
    """The plotting positions of the sample's own distribution, or of a least-squares fit."""
    tail: Tail = "upper"
    """Whether the return period is that of going above the value, or of staying at or below it."""
    confidence: Confidence | None = None
    """The level of the return period's confidence limits; by default there are none."""
    simulations: Replicas = 2000
    """Bootstrap replicas for the confidence limits of a fit."""
    seed: Seed = 0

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
        fitted = {"method": self.method or "l_moments"} if self.distribution else {}
        return (
            super().options() | fitted | ({"distribution": "gev"} if self.method == BAYES else {})
        )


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
    """With `bayes`: the mean years between such values, allowing for the unknown parameters."""


def _plan(request: ExceedanceRequest) -> list[Step]:
    source = request.prior_source([request.method])
    options = request.build(ExceedanceOptions, at=np.array(request.at), shape_prior=source)
    if request.parent is not None:
        known = partial(options.of_parent, request.parent.build())
        seconds = costs.exceedance(0, len(request.at))
        return [Step(deferred(known, seconds).then(partial(_answer, None)))]

    def plan(whole: Record) -> Simulation[Answer]:
        record, annual = any_record(whole, request.extraction)
        record = options.usable(record)
        how = {"method": fit.method_for(record)} if (fit := options.fit_options) else {}
        planned = options.plan(record, annual)
        return planned.then(lambda found: describe(_answer(record.name, found), record, **how))

    return [*prior_steps(source), *each_record(request, plan)]


def _answer(series: str | None, found: Exceedance) -> Answer:
    tables = {"parameters": parameter_rows(found.fit, series=series)}
    return Answer(ExceedanceRow.rows(found, series=series), tables).warn(found.notes, series)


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
    tables={"parameters": AnswerTable(ParameterRow, "The fitted parameters.")},
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "at": [50, 60]},
    count_rows=lambda request: max(1, len(request.records)) * (len(request.at) + 4),
    plan=_plan,
    background=True,
)
