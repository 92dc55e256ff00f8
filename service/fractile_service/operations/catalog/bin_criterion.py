"""`bin-criterion`: judge estimators by simulation."""

from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from fractile import Verdict
from fractile.analyses.bin_criterion import MAX_BINS, plan_bin_criterion
from fractile.choices import BEST_FIT, ESTIMATOR_METHODS, FAMILIES
from fractile.simulation import Simulation
from fractile_service.answer import Answer, rows_of
from fractile_service.operations import fields
from fractile_service.operations.fitted import Prior
from fractile_service.operations.operation import AnswerTable, Model, Operation, Request, Row
from fractile_service.views.studies import BIN_CRITERION

if TYPE_CHECKING:
    EstimatorMethod = str
    FittedFamily = str
else:
    EstimatorMethod = Literal[ESTIMATOR_METHODS]
    FittedFamily = Literal[(*FAMILIES, BEST_FIT)]


class EstimatorChoice(Model):
    method: EstimatorMethod
    """A broken line, a fitting method, or a definition of sample quantiles."""
    positions: fields.Positions = "weibull"
    """The plotting positions of a broken line or a least-squares fit."""
    distribution: FittedFamily | None = None
    """The family to fit, by default the parent's, or `gev` for a posterior. `best_fit` picks one by
    AIC for each sample."""
    calibrate: bool = False
    """Judge the calibrated levels of the fit."""
    candidates: Annotated[list[fields.FamilyName], fields.up_to(20)] | None = None
    """The families among which `best_fit` picks; by default the six of the papers."""
    shape_prior: Prior | None = None
    """For `predictive` and `bayes`, as in `return-levels`, but never `network`."""


class BinCriterionRequest(Request):
    parent: fields.Parent
    """The distribution from which samples are drawn."""
    sample_size: fields.SampleSize
    """The number of values in each simulated sample."""
    estimators: Annotated[list[EstimatorChoice], fields.up_to(50)]
    """All are judged on the same samples."""
    bins: Annotated[int, Field(ge=2, le=MAX_BINS), fields.Whole] | None = None
    """The number of equal bins; by default one more than the sample size."""
    probabilities: Annotated[list[fields.Probability], fields.up_to(MAX_BINS - 1)] | None = None
    """Instead of `bins`, their limits in ascending order. One judges a single quantile."""
    counting: Literal["expected", "hits"] = "expected"
    """Credit a bin with its probability, or count the new values that land in it."""
    draws: Annotated[int, Field(ge=1, le=10**9), fields.Whole] = 1
    """New values for each sample, when counting hits."""
    simulations: fields.Simulations = 100_000
    """The number of simulated samples."""
    seed: fields.Seed = 0


class BinCriterionRow(Row):
    estimator: str
    """A label that is unique in the answer."""
    method: str
    positions: str | float | None
    """The plotting positions, where the method uses any."""
    distribution: str | None
    d_mse: float
    """The mean squared gap between the bins' shares and their targets."""
    d_mse_se: float
    noise_floor: float
    """The mean squared gap that simulation noise alone would give."""
    c2: float
    """The sum of the squared gaps."""
    chi_square: float | None
    """Only when counting hits."""
    replaced: int
    """How many samples had no fit, and were replaced."""


class BinRow(Row):
    estimator: str
    bin: int
    probability: float
    """The bin's upper limit, which the cumulative share and the quantiles describe."""
    expected_share: float
    share: float
    share_se: float
    cumulative_share: float
    cumulative_share_se: float
    deviation: float
    """The cumulative share less the probability."""
    mean_quantile: float | None
    """Null for the last bin, which has no upper limit."""
    true_quantile: float | None
    """The parent's quantile at the bin's upper limit."""


class MeanParameterRow(Row):
    estimator: str
    parameter: str
    mean: float | None
    """The mean of the fitted parameter over the samples."""
    mean_se: float | None
    true_value: float | None
    """Null where the fitted family is not the parent's."""


class SelectionRow(Row):
    estimator: str
    distribution: str
    share: float
    """How often `best_fit` picked this family."""


def _plan(request: BinCriterionRequest) -> Simulation[Answer]:
    plan = plan_bin_criterion(request.parent.build(), **request.model_dump(exclude={"parent"}))
    return plan.then(answer_of)


def answer_of(verdicts: list[Verdict]) -> Answer:
    answer = Answer(meta={"bins": len(verdicts[0].share)})
    for verdict in verdicts:
        label = {"estimator": verdict.estimator}
        parameters = {
            "parameter": list(verdict.mean_parameters),
            "mean": np.array(list(verdict.mean_parameters.values())),
            "mean_se": np.array(list(verdict.mean_parameters_se.values())),
            "true_value": np.array(list(verdict.true_parameters.values())),
        }
        shares = verdict.selections
        selections = {"distribution": list(shares), "share": list(shares.values())}
        tables = {
            "bins": BinRow.rows(verdict),
            "parameters": rows_of(label | parameters),
            "selections": rows_of(label | selections),
        }
        row = rows_of({name: getattr(verdict, name) for name in BinCriterionRow.model_fields})
        answer.extend(Answer(row, tables).warn(verdict.notes))
    return answer


def _count_rows(request: BinCriterionRequest) -> int:
    limits = len(request.probabilities or ()) or request.bins or min(request.sample_size, MAX_BINS)
    return len(request.estimators) * (limits + 2 + len(FAMILIES))


OPERATION = Operation(
    name="bin-criterion",
    summary="Judge estimators by simulation",
    description=(
        "Draws samples from a parent, estimates the quantiles at the bin limits, and measures how "
        "far each bin's true probability is from its target (Pajari, Tikanmäki and Makkonen 2021)."
    ),
    request=BinCriterionRequest,
    row=BinCriterionRow,
    view=BIN_CRITERION,
    tables={
        "bins": AnswerTable(
            BinRow, "Each estimator's share of new values in each probability bin."
        ),
        "parameters": AnswerTable(MeanParameterRow, "The fitted parameters."),
        "selections": AnswerTable(SelectionRow, "How often `best_fit` picked each family."),
    },
    example={
        "parent": {"distribution": "gumbel", "loc": 0, "scale": 1},
        "sample_size": 30,
        "estimators": [{"method": "mle"}, {"method": "least_squares_p"}],
        "simulations": 10_000,
    },
    count_rows=_count_rows,
    plan=_plan,
)
