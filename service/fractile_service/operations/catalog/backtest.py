"""`backtest`: judge estimators on the held-out years of a network of stations."""

from dataclasses import asdict
from typing import Annotated, Literal

from pydantic import Field

from fractile import Backtest, Estimator, ShapePrior
from fractile.analyses.backtest import MAX_BINS, PERIODS, BacktestOptions, plan_backtest
from fractile.choices import has_posterior
from fractile.simulation import Simulation
from fractile_service.operations import fields, fitted
from fractile_service.operations.dated import DatedRequest, ExtremesRequest, RecordRequest
from fractile_service.operations.fitted import Prior
from fractile_service.operations.operation import AnswerTable, Model, Operation, Row
from fractile_service.views.backtests import BACKTEST


class BacktestEstimator(Model):
    distribution: fields.FamilyName | Literal["generalized_normal"] = "gev"
    """The family. `generalized_normal` is for the index flood alone."""
    method: fields.FitMethod | Literal["index_flood", "regional_predictive"] = "l_moments"
    """With either method of `regional-frequency`, every station trains on the same years."""
    calibrate: bool = False
    """Judge the calibrated level, which for `bayes` is the design level."""
    shape_prior: Prior | None = None
    """For a posterior. `network` is learnt anew in each split, from its training years alone."""
    positions: fields.Positions = "weibull"
    """The plotting positions of a least-squares fit."""


class BacktestRequest(DatedRequest, RecordRequest, ExtremesRequest):
    estimators: Annotated[list[BacktestEstimator], fields.up_to(20)] | None = None
    """All are judged on the same years. By default `l_moments` and `predictive`, and from ten
    stations `predictive` with the prior that is learnt from them."""
    record_length: Annotated[int, Field(ge=2, le=10_000), fields.Whole] = 30
    """The years that are fitted at each station. One with no further year is left out."""
    split: Literal["random", "chronological"] = "random"
    """Fit years drawn at random for each station, or its first years."""
    splits: Annotated[int, Field(ge=1, le=1000), fields.Whole] = 8
    """How often random years are drawn."""
    return_periods: list[fields.ReturnPeriod] = fields.up_to(30, default=list(PERIODS))
    """Those of the levels to test, in years."""
    mirror: bool = False
    """With `tail` `lower`, fit the negated values."""
    confidence: fields.Confidence | None = 0.95
    """The level of the observed return period's confidence limits; null turns them off."""
    seed: fields.Seed = 0

    def options(self) -> dict[str, object]:
        return super().options() | ({"splits": 1} if self.split == "chronological" else {})


class BacktestRow(Row):
    estimator: str
    """A label that is unique in the answer."""
    return_period: float
    """The return period that the level is said to have."""
    stations: int
    """How many stations were tested."""
    years: int
    """The held-out values, summed over the splits."""
    exceedances: int
    """How many held-out values exceeded the level."""
    observed_return_period: float | None
    """The held-out years divided by the exceedances."""
    lower: float | None
    """A confidence limit, which allows for floods that strike many stations in one year."""
    upper: float | None
    quantile_score: float | None
    """100 times the mean pinball loss, in units of each station's mean. Lower is better."""
    withheld: int
    """The fits for which the estimator gave no level, so that the usual one stood in."""


class BacktestShapeRow(BacktestRow):
    third: int
    """Of the training records by their L-skewness: 1 looks light-tailed, and 3 heavy-tailed."""
    l_skewness_from: float
    """The least L-skewness in this third."""
    l_skewness_to: float
    """The greatest."""


class BacktestBinRow(Row):
    estimator: str
    bin: int
    probability: float
    """The bin's upper limit."""
    expected_share: float
    share: float
    cumulative_share: float
    deviation: float
    """The cumulative share less the probability."""


def _plan(request: BacktestRequest) -> Simulation[Backtest]:
    estimators = [Estimator(**each.model_dump()) for each in request.estimators or ()] or None
    return plan_backtest(request.stations, request.build(BacktestOptions, estimators=estimators))


def _meta(_: None, backtest: Backtest) -> dict[str, object]:
    estimators = []
    for each in backtest.estimators:
        usual = {"shape_prior": asdict(ShapePrior())} if has_posterior(each.method) else {}
        options = {name: getattr(each, name) for name in BacktestEstimator.model_fields}
        estimators.append(options if each.shape_prior else options | usual)
    return {
        "estimators": estimators,
        "learnt_priors": list(map(asdict, backtest.learnt_priors)),
        "recommended": asdict(backtest.recommended),
    }


OPERATION = Operation(
    name="backtest",
    summary="Judge estimators on your own stations",
    description=(
        "Fits part of each station's record, and counts how often the other years exceed each "
        "estimator's levels. Nothing that is held out reaches a fit or a prior."
    ),
    request=BacktestRequest,
    row=BacktestRow,
    view=BACKTEST,
    tables={
        "by_shape": AnswerTable(
            BacktestShapeRow,
            "The rows again, by thirds of the records' L-skewness.",
            "By L-skewness",
        ),
        "bins": AnswerTable(
            BacktestBinRow,
            "Each estimator's share of new values in each probability bin.",
            in_report=False,
        ),
    },
    example={
        "series": fitted.EXAMPLE_NETWORK,
        "record_length": 10,
        "return_periods": [2, 5],
    },
    meta=_meta,
    count_rows=lambda request: (
        len(request.estimators or range(3)) * (4 * len(request.return_periods) + MAX_BINS)
    ),
    plan=_plan,
)
