"""`fits`: families and methods side by side."""

from dataclasses import asdict
from functools import partial
from typing import Annotated

import numpy as np
from pydantic import Field
from scipy import special

from fractile import checks, costs
from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError, Note
from fractile.estimators.methods import Fitter, check_method
from fractile.frequency.fitting import Fit, PreparedFit, fit_prepared, prepare_fit
from fractile.frequency.goodness import goodness
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.operations.extraction import RecordRequest
from fractile_service.operations.fields import Positions
from fractile_service.operations.fitted import (
    ObservationRow,
    most_observations,
    observation_rows,
    parameter_rows,
)
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod
from fractile_service.operations.samples import Sample, SampleRow, each_sample

_CURVE_POINTS = 25
_FIGURES = ("log_likelihood", "aic", "anderson_darling", "ppcc")

Pair = tuple[str, str]


class FitsRequest(RecordRequest):
    distributions: Annotated[list[FamilyName], Field(min_length=1, max_length=20)] = Field(
        default=["gev", "gumbel", "generalized_logistic", "lognormal", "pearson3", "log_pearson3"]
    )
    methods: Annotated[list[FitMethod], Field(min_length=1, max_length=10)] = Field(
        default=["l_moments"]
    )
    """Each is applied to each family. AIC is a fair comparison only with `mle`."""
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""

    def pairs(self) -> list[Pair]:
        return list(
            dict.fromkeys((name, how) for name in self.distributions for how in self.methods)
        )


class FitLabel(SampleRow):
    distribution: str
    method: str


class FitRow(FitLabel):
    log_likelihood: float | None
    aic: float | None
    """Lower is better."""
    anderson_darling: float | None
    """Lower is better; it weighs the tails most."""
    ppcc: float | None
    """The correlation of the values with their fitted quantiles; nearer to 1 is better."""


class FitParameterRow(FitLabel):
    parameter: str
    value: float


class FitCurveRow(FitLabel):
    probability: float
    value: float | None


def _plan(request: FitsRequest) -> list[Step]:
    errors = []
    for name, method in request.pairs():
        try:
            check_method(FAMILIES[name], method, request.positions)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(request.pairs()):
        field = "methods" if errors[0].field == "method" else errors[0].field
        raise InputError(errors[0].code, errors[0].message, field)
    return each_sample(request, partial(_plan_sample, request))


def _plan_sample(request: FitsRequest, sample: Sample) -> Simulation[Answer]:
    n = len(checks.finite_numbers(sample.values, "values"))
    seconds = sum(_seconds(FAMILIES[name], method, n) for name, method in request.pairs())
    return deferred(partial(_answer, request, sample), seconds)


def _seconds(family: Family, method: str, n: int) -> float:
    return costs.record_fit(Fitter(family, method, "weibull", n)) + costs.goodness(family, n)


def _answer(request: FitsRequest, sample: Sample) -> Answer:
    answer, errors = Answer(), []
    for name, method in request.pairs():
        labels = {"series": sample.name, "distribution": name, "method": method}
        try:
            record = prepare_fit(sample.values, FAMILIES[name], method, request.positions)
            part, notes = _fitted(labels, record, fit_prepared(record))
        except InputError as error:
            errors.append(error)
            part, notes = (
                Answer([labels | dict.fromkeys(_FIGURES)]),
                [Note(error.code, error.message)],
            )
        told = [Note(note.code, f"{name} by {method}: {note.message}") for note in notes]
        answer.extend(part.warn(told, sample.name))
    if len(errors) == len(answer.rows):
        raise next(error for error in errors if error.field == "values")
    answer.tables["observations"] = observation_rows(
        sample.name, sample.values, request.positions, request.tail
    )
    return answer


def _fitted(
    labels: dict[str, str | None], record: PreparedFit, found: Fit
) -> tuple[Answer, list[Note]]:
    figures, notes = asdict(goodness(found, record.fitted_values)), list(found.notes)
    if missing := [name for name, figure in figures.items() if not np.isfinite(figure)]:
        message = f"A value lies at or beyond a fitted bound, so there is no {', '.join(missing)}."
        notes.append(Note("impossible_value", message))
    if record.zeros:
        message = "Its figures leave out the zeros, so compare it only with fits that do the same."
        notes.append(Note("not_comparable", message))
    reach = np.log(2 * len(record.values))
    p = special.expit(np.linspace(-reach, reach, _CURVE_POINTS))
    tables = {
        "parameters": parameter_rows(found, **labels),
        "curve": rows_of(labels | {"probability": p, "value": found.quantile(p)}),
    }
    return Answer(rows_of(labels | figures), tables), notes


def _count_rows(request: FitsRequest) -> int:
    return len(request.columns()) * len(request.pairs()) * (5 + _CURVE_POINTS) + most_observations(
        request
    )


OPERATION = Operation(
    name="fits",
    summary="Families and methods side by side",
    description=(
        "Fits each family by each method, and gives the likelihood, AIC, Anderson-Darling "
        "statistic and probability-plot correlation. A fit that does not exist has a row of nulls "
        "and a warning with the cause."
    ),
    request=FitsRequest,
    row=FitRow,
    tables={"parameters": FitParameterRow, "observations": ObservationRow, "curve": FitCurveRow},
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "distributions": ["gev", "gumbel", "lognormal"],
        "methods": ["mle"],
    },
    count_rows=_count_rows,
    plan=_plan,
)
