"""`exceedance`: the probability and return period of given values."""

from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from fractile import checks, costs
from fractile.arrays import Floats, quiet
from fractile.distributions import Distribution
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError, Note, listed
from fractile.frequency.diagnostics import extrapolation_notes
from fractile.frequency.fitting import Fit, PreparedFit, fit_prepared, prepare_fit
from fractile.sample.positions import empirical_rank, position_of
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.limits import Limits
from fractile_service.operations.fields import Number, Positions, Tail
from fractile_service.operations.fitted import ParameterRow, parameter_rows
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod, Parent
from fractile_service.operations.samples import Sample, SampleRequest, SampleRow, each_sample


class ExceedanceRequest(SampleRequest):
    data_fields: ClassVar[frozenset[str]] = SampleRequest.data_fields | {"at"}

    at: Annotated[list[Number], Field(min_length=1, max_length=100_000, fail_fast=True)]
    """The values to look up."""
    parent: Parent | None = None
    """A known distribution, instead of a sample."""
    distribution: FamilyName | None = None
    """The family to fit to the sample. With none, the sample's own distribution is used."""
    method: FitMethod | None = None
    """How to fit it; by default `l_moments`."""
    positions: Positions = "weibull"
    """The plotting positions of the sample's own distribution, or of a least-squares fit."""
    tail: Tail = "upper"
    """Whether the return period is that of going above the value, or of staying at or below it."""

    def check(self, limits: Limits) -> None:
        if self.parent is None:
            if self.values is None and self.series is None:
                message = "Send a sample as `values` or `series`, or a known `parent`."
                raise InputError("missing_sample", message, "values")
            if self.method and not self.distribution:
                message = "`method` needs a `distribution` to fit."
                raise InputError("conflicting_fields", message, "distribution")
            super().check(limits)
        elif any(
            getattr(self, name) is not None
            for name in ("values", "series", "distribution", "method")
        ):
            message = (
                "A `parent` is known already; send it without a sample, `distribution` or `method`."
            )
            raise InputError("conflicting_fields", message, "parent")

    @property
    def fit_method(self) -> str:
        return self.method or "l_moments"

    def options(self) -> dict[str, object]:
        return super().options() | ({"method": self.fit_method} if self.distribution else {})


class ExceedanceRow(SampleRow):
    value: float
    probability: float | None
    """Of not exceeding the value; null beyond the range of a sample that is not fitted."""
    exceedance_probability: float | None
    return_period: float | None


def _plan(request: ExceedanceRequest) -> list[Step]:
    at = np.array(request.at)
    seconds = costs.exceedance(0, len(at))
    if request.parent is not None:
        parent = request.parent.build()
        return [Step(deferred(partial(_from_law, request, at, parent, parent, None), seconds))]

    def plan(sample: Sample) -> Simulation[Answer]:
        if request.distribution is None:
            values = checks.finite_numbers(sample.values, "values")
            return deferred(
                partial(_empirical, request, at, sample), costs.exceedance(len(values), len(at))
            )
        family = FAMILIES[request.distribution]
        record = prepare_fit(sample.values, family, request.fit_method, request.positions)
        return deferred(
            partial(_fitted, request, at, record, sample.name),
            seconds + costs.record_fit(record.fitter),
        )

    return each_sample(request, plan)


@quiet
def _rows(tail: str, series: str | None, at: Floats, p: Floats, q: Floats) -> tuple[Answer, Floats]:
    periods = 1 / (q if tail == "upper" else p)
    columns = {"value": at, "probability": p, "exceedance_probability": q, "return_period": periods}
    return Answer(rows_of({"series": series} | columns)), periods


def _empirical(request: ExceedanceRequest, at: Floats, sample: Sample) -> Answer:
    ordered, positions = np.sort(sample.values), request.positions
    n, rank = len(ordered), empirical_rank(ordered, at)
    q = position_of(n + (positions != "empirical") - rank, n, positions)
    answer, periods = _rows(request.tail, sample.name, at, position_of(rank, n, positions), q)
    notes = []
    if (outside := at[np.isnan(rank)]).size:
        message = (
            f"The sample runs from {ordered[0]:g} to {ordered[-1]:g}, and gives no probability "
            f"for {listed(outside)}. Name a `distribution` to reach beyond it."
        )
        notes.append(Note("outside_sample", message))
    if np.isinf(periods).any():
        message = "These positions put the largest value at probability 1: it has no return period."
        notes.append(Note("infinite_return_period", message))
    return answer.warn(notes, sample.name)


def _fitted(
    request: ExceedanceRequest, at: Floats, record: PreparedFit, series: str | None
) -> Answer:
    found = fit_prepared(record)
    answer = _from_law(request, at, found, found.distribution, series)
    answer.tables["parameters"] = parameter_rows(found, series=series)
    periods = np.array([row["return_period"] or 0.0 for row in answer.rows])
    return answer.warn([*found.notes, *extrapolation_notes(found.sample_size, periods)], series)


def _from_law(
    request: ExceedanceRequest,
    at: Floats,
    law: Distribution | Fit,
    bounded: Distribution,
    series: str | None,
) -> Answer:
    answer, periods = _rows(request.tail, series, at, law.cdf(at), law.sf(at))
    bound = bounded.support[request.tail == "upper"]
    beyond = at >= bound if request.tail == "upper" else at <= bound
    for where, reason in (
        (beyond, f"the distribution's {request.tail} bound is {bound:.6g}"),
        (~beyond, "its probability is too small to compute with"),
    ):
        if (values := at[where & np.isinf(periods)]).size:
            message = f"There is no return period for {listed(values)}: {reason}."
            answer.warn([Note("infinite_return_period", message)], series)
    return answer


OPERATION = Operation(
    name="exceedance",
    summary="Probabilities and return periods of given values",
    description=(
        "From the sample's own distribution, from a family fitted to it, or from a known parent."
    ),
    request=ExceedanceRequest,
    row=ExceedanceRow,
    tables={"parameters": ParameterRow},
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39, 53], "at": [50, 60]},
    count_rows=lambda request: max(1, len(request.columns())) * (len(request.at) + 4),
    plan=_plan,
)
