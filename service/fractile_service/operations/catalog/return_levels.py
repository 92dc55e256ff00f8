"""`return-levels`: design levels from a fitted distribution."""

from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from fractile.frequency.periods import CURVE_POINTS, LONGEST_PERIOD, USUAL_PERIODS, periods_of
from fractile.frequency.return_levels import LevelOptions, ReturnLevels
from fractile_service.answer import Answer
from fractile_service.operations.extraction import RecordRequest
from fractile_service.operations.fields import (
    Confidence,
    Positions,
    Probability,
    Replicas,
    Seed,
    Sides,
)
from fractile_service.operations.fitted import (
    ObservationRow,
    ParameterRow,
    most_observations,
    observation_rows,
    parameter_rows,
)
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod
from fractile_service.operations.samples import Sample, SampleRow, each_sample

ReturnPeriod = Annotated[float, Field(gt=1, le=LONGEST_PERIOD, allow_inf_nan=False)]


class ReturnLevelsRequest(RecordRequest):
    distribution: FamilyName = "gev"
    method: FitMethod = "l_moments"
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=1000)] | None = (
        None
    )
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    probabilities: Annotated[list[Probability], Field(min_length=1, max_length=1000)] | None = None
    """Probabilities of non-exceedance, instead of `return_periods`."""
    confidence: Confidence | None = 0.95
    """The level of the limits; null turns them off."""
    sides: Sides = "both"
    """Which limits to give."""
    interval: Literal["bootstrap", "profile"] = "bootstrap"
    """How the limits are found. Profile likelihood needs the method `mle`."""
    calibrate: bool = False
    """Also give the levels that are passed as often as their return periods say."""
    curve: bool = False
    """Fill the table `curve`, with more points for drawing."""
    simulations: Replicas = 2000
    """Replicas for the bootstrap limits and the effective return periods."""
    seed: Seed = 0

    def options(self) -> dict[str, object]:
        usual = self.return_periods is None and self.probabilities is None
        return super().options() | ({"return_periods": list(USUAL_PERIODS)} if usual else {})


class ReturnLevelRow(SampleRow):
    return_period: float
    probability: float
    value: float
    lower: float | None
    upper: float | None
    effective_return_period: float | None
    """How often `value` is really passed, on average over records like this one."""
    effective_return_period_se: float | None
    """Its standard error, from the finite number of simulations."""
    calibrated_value: float | None
    """The level that is passed as often as `return_period` says."""


class LevelCurveRow(SampleRow):
    return_period: float
    probability: float
    value: float | None
    lower: float | None
    upper: float | None
    calibrated_value: float | None
    """Only at the return periods asked and at the default ones."""


def _plan(request: ReturnLevelsRequest) -> list[Step]:
    recipe = LevelOptions(
        distribution=request.distribution,
        method=request.method,
        positions=request.positions,
        asked=periods_of(request.return_periods, request.probabilities, request.tail),
        confidence=request.confidence,
        sides=request.sides,
        interval=request.interval,
        calibrate=request.calibrate,
        simulations=request.simulations,
        seed=request.seed,
        curve=request.curve,
    )
    return each_sample(
        request, lambda sample: recipe.plan(sample.values).then(partial(_answer, recipe, sample))
    )


def _answer(recipe: LevelOptions, sample: Sample, levels: ReturnLevels) -> Answer:
    rows = ReturnLevelRow.rows(levels, series=sample.name)
    curve = sorted(rows, key=lambda row: row["return_period"]) if recipe.curve else []
    tables = {
        "parameters": parameter_rows(levels.fit, series=sample.name),
        "observations": observation_rows(
            sample.name, sample.values, recipe.positions, recipe.asked.tail
        ),
        "curve": [{name: row[name] for name in LevelCurveRow.model_fields} for row in curve],
    }
    return Answer(rows[: len(recipe.asked.p)], tables).warn(levels.notes, sample.name)


def _count_rows(request: ReturnLevelsRequest) -> int:
    asked = len(request.return_periods or request.probabilities or USUAL_PERIODS)
    curve = request.curve * (asked + CURVE_POINTS + len(USUAL_PERIODS))
    return len(request.columns()) * (asked + curve + 4) + most_observations(request)


OPERATION = Operation(
    name="return-levels",
    summary="Return levels, with limits and calibration",
    description=(
        "Fits a distribution to annual extremes and gives the level for each return period, its "
        "limits, how often it is really passed, and on request the level that is passed as often "
        "as stated. Where no fit exists, the request is refused with the cause."
    ),
    request=ReturnLevelsRequest,
    row=ReturnLevelRow,
    tables={"parameters": ParameterRow, "observations": ObservationRow, "curve": LevelCurveRow},
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "return_periods": [10, 25],
    },
    count_rows=_count_rows,
    plan=_plan,
    background=True,
)
