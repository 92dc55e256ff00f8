"""`fits`: families and methods side by side."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field
from scipy import special

from fractile import checks, costs
from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError, Note
from fractile.estimators.methods import BAYES, Fitter
from fractile.frequency.fitting.goodness import censored_goodness, goodness
from fractile.frequency.fitting.preparation import FitOptions, PreparedFit, prepare_fit
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.single_fit import checked_fit
from fractile.records.annual_values import annual_record
from fractile.records.record import Record
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.operations.fields import Positions
from fractile_service.operations.fitted import (
    AnnualRequest,
    ObservationRow,
    observation_rows,
    parameter_rows,
)
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod
from fractile_service.operations.priors import prior_steps
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.extremes import FITS

_CURVE_POINTS = 25
_FIGURES = ("log_likelihood", "aic", "anderson_darling", "ppcc")

Pair = tuple[str, str | None]


class FitsRequest(AnnualRequest):
    usual: ClassVar[Mapping[str, Any]] = {"methods": ["l_moments"]}

    distributions: Annotated[list[FamilyName], Field(min_length=1, max_length=20)] = Field(
        default=["gev", "gumbel", "generalized_logistic", "lognormal", "pearson3", "log_pearson3"]
    )
    """The families to compare."""
    methods: Annotated[list[FitMethod], Field(min_length=1, max_length=10)] | None = None
    """Each is applied to each family; by default `l_moments`, or `mle` for a censored record. AIC
    is a fair comparison only with `mle`."""
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""

    def pairs(self) -> list[Pair]:
        methods: list[str | None] = [*(self.methods or ())] or [None]
        return list(dict.fromkeys((name, how) for name in self.distributions for how in methods))


class FitLabel(SampleRow):
    distribution: str
    method: str


class FitRow(FitLabel):
    log_likelihood: float | None
    """Of the record under the fit; higher is better."""
    aic: float | None
    """Akaike's information criterion; lower is better."""
    anderson_darling: float | None
    """Lower is better; it weighs the tails most. Null for a censored record, as is `ppcc`."""
    ppcc: float | None
    """The correlation of the values with their fitted quantiles; nearer to 1 is better."""


class FitParameterRow(FitLabel):
    parameter: str
    value: float
    """The fitted value of the parameter."""


class FitCurveRow(FitLabel):
    probability: float
    value: float | None
    """The fitted quantile."""


def _plan(request: FitsRequest) -> list[Step]:
    errors, source = [], request.prior_source(request.methods or ())
    for name, method in request.pairs():
        try:
            request.build(FitOptions, distribution=name, method=method, shape_prior=source)
        except InputError as error:
            errors.append(error)
    if len(errors) == len(request.pairs()):
        field = "methods" if errors[0].field == "method" else errors[0].field
        raise InputError(errors[0].code, errors[0].message, field)
    return [*prior_steps(source), *each_record(request, partial(_plan_record, request, source))]


def _plan_record(request: FitsRequest, source: PriorSource, whole: Record) -> Simulation[Answer]:
    record = annual_record(whole, request.extraction)
    if not record.size:
        raise checks.empty("values")
    seconds = sum(_seconds(FAMILIES[name], method, record) for name, method in request.pairs())
    return deferred(partial(_answer, request, source, record), seconds)


def _seconds(family: Family, method: str | None, record: Record) -> float:
    n, method = record.size, method or "l_moments"
    curve = costs.posterior_rates(_CURVE_POINTS, False) if method == BAYES else 0.0
    curve += 2 * costs.censored_fit(family, record) if record.bounds else 0.0
    fitter, skew = Fitter(family, method, "weibull", n), costs.rough_skew(family, record.values)
    return costs.record_fit(fitter, skew) + costs.goodness(family, n) + curve


def _answer(request: FitsRequest, source: PriorSource, record: Record) -> Answer:
    answer, errors = describe(Answer(), record).warn(record.notes, record.name), []
    for name, method in request.pairs():
        how = method or ("mle" if record.bounds else "l_moments")
        labels = {"series": record.name, "distribution": name, "method": how}
        try:
            options = request.build(
                FitOptions, distribution=name, method=method, shape_prior=source
            )
            used = options.usable(record)
            labels["method"] = how = options.method_for(used)
            part, notes = _fitted(labels, prepare_fit(used, options))
            notes += used.notes[len(record.notes) :]
        except InputError as error:
            errors.append(error)
            part, notes = (
                Answer([labels | dict.fromkeys(_FIGURES)]),
                [Note(error.code, error.message)],
            )
        told = [Note(note.code, f"{name} by {how}: {note.message}") for note in notes]
        answer.extend(part.warn(told, record.name))
    if len(errors) == len(answer.rows):
        raise next(error for error in errors if error.field == "values")
    if record.bounds and request.methods is None:
        answer.meta["methods"] = sorted({row["method"] for row in answer.rows})
    answer.tables["observations"] = observation_rows(record, request.positions, request.tail)
    return answer


def _fitted(labels: dict[str, str | None], prepared: PreparedFit) -> tuple[Answer, list[Note]]:
    found = checked_fit(prepared)
    sample, notes = prepared.censored, list(found.notes)
    figures = asdict(
        censored_goodness(found, sample) if sample else goodness(found, prepared.fitted_values)
    )
    wanted = _FIGURES[: 2 if sample else None]
    if missing := [name for name in wanted if not np.isfinite(figures[name])]:
        message = f"A value lies at or beyond a fitted bound, so there is no {', '.join(missing)}."
        notes.append(Note("impossible_value", message))
    if prepared.zeros:
        message = "Its figures leave out the zeros, so compare it only with fits that do the same."
        notes.append(Note("not_comparable", message))
    reach = np.log(2 * prepared.record.size)
    p = special.expit(np.linspace(-reach, reach, _CURVE_POINTS))
    tables = {
        "parameters": parameter_rows(found, **labels),
        "curve": rows_of(labels | {"probability": p, "value": found.quantile(p)}),
    }
    return Answer(rows_of(labels | figures), tables), notes


def _count_rows(request: FitsRequest) -> int:
    fits = len(request.records) * len(request.pairs())
    return fits * (5 + _CURVE_POINTS) + request.most_observations()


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
    view=FITS,
    tables={
        "parameters": AnswerTable(FitParameterRow, "The fitted parameters."),
        "observations": AnswerTable(
            ObservationRow,
            "The values that were fitted, at their plotting positions.",
            is_observed=True,
        ),
        "curve": AnswerTable(FitCurveRow, "Points along the curve, to draw it.", in_report=False),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "distributions": ["gev", "gumbel", "lognormal"],
        "methods": ["mle"],
    },
    count_rows=_count_rows,
    plan=_plan,
)
