"""`return-levels`: design levels from a fitted distribution."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from fractile.estimators.methods import BAYES
from fractile.frequency.dry import zero_share
from fractile.frequency.levels import LevelOptions, ReturnLevels
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, periods_of
from fractile.records.annual_values import annual_record
from fractile.records.record import Record
from fractile.simulation import Simulation
from fractile_service.answer import Answer
from fractile_service.operations.fields import (
    Confidence,
    Positions,
    Probability,
    Replicas,
    ReturnPeriod,
    Seed,
    Sides,
)
from fractile_service.operations.fitted import (
    AnnualRequest,
    ObservationRow,
    ParameterRow,
    observation_rows,
    parameter_rows,
)
from fractile_service.operations.operation import Operation, Step
from fractile_service.operations.parents import FamilyName, FitMethod
from fractile_service.operations.priors import prior_steps
from fractile_service.operations.samples import SampleRow, describe, each_record


class ReturnLevelsRequest(AnnualRequest):
    usual: ClassVar[Mapping[str, Any]] = {"method": "l_moments", "interval": "bootstrap"}

    distribution: FamilyName = "gev"
    method: FitMethod | None = None
    """By default `l_moments`, or `mle` for a censored record. For floods and rainfall, prefer
    `bayes`. Its `value` is the posterior median, and its `calibrated_value` the predictive level.
    """
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=1000)] | None = (
        None
    )
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    probabilities: Annotated[list[Probability], Field(min_length=1, max_length=1000)] | None = None
    """Probabilities of non-exceedance, instead of `return_periods`."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: Sides = "both"
    """Which limits to give."""
    interval: Literal["bootstrap", "profile", "posterior"] | None = None
    """How the limits are found: by default `bootstrap`, or `profile` for a censored record.
    `profile` needs the method `mle`; `bayes` has `posterior`."""
    calibrate: bool = False
    """Also give the levels that are exceeded as often as their return periods say."""
    curve: bool = False
    """Fill the table `curve`, with more points for drawing."""
    simulations: Replicas = 2000
    """Replicas for the bootstrap limits and the effective return periods."""
    seed: Seed = 0

    def options(self) -> dict[str, object]:
        usual = self.return_periods is None and self.probabilities is None
        found = super().options() | ({"return_periods": list(USUAL_PERIODS)} if usual else {})
        return found | (
            {"interval": "posterior", "calibrate": True} if self.method == BAYES else {}
        )


class ReturnLevelRow(SampleRow):
    return_period: float
    probability: float
    value: float | None
    """Null only for a stream so often dry that it has no fit, where the level is above 0."""
    lower: float | None
    upper: float | None
    effective_return_period: float | None
    """How often `value` is really exceeded, on average over records like this one."""
    effective_return_period_se: float | None
    """Its standard error, from the finite number of simulations."""
    calibrated_value: float | None
    """The level that is exceeded as often as `return_period` says."""
    exceedance_probability: float
    """1 − `probability`; for floods, the annual exceedance probability (AEP)."""
    lower_rank: int | None
    """Where the record refutes the fit's lower limit, the rank of the value that replaces it."""
    upper_rank: int | None


class LevelCurveRow(SampleRow):
    return_period: float
    probability: float
    value: float | None
    lower: float | None
    upper: float | None
    calibrated_value: float | None
    """Except with `bayes`, only at the return periods asked and at the default ones."""


def _plan(request: ReturnLevelsRequest) -> list[Step]:
    asked = periods_of(request.return_periods, request.probabilities, request.tail)
    source = request.prior_source([request.method])
    options = request.build(LevelOptions, asked=asked, shape_prior=source)

    def plan(whole: Record) -> Simulation[Answer]:
        record = options.usable(annual_record(whole, request.extraction))
        return options.plan(record).then(partial(_answer, options, record))

    return [*prior_steps(source), *each_record(request, plan)]


def _answer(options: LevelOptions, record: Record, levels: ReturnLevels) -> Answer:
    rows = ReturnLevelRow.rows(levels, series=record.name)
    curve = sorted(rows, key=lambda row: row["return_period"]) if options.curve else []
    dry = {"series": record.name, "parameter": "zero_share", "value": zero_share(record)}
    tables = {
        "parameters": parameter_rows(levels.fit, series=record.name) or [dry],
        "observations": observation_rows(record, options.positions, options.tail),
        "curve": [{name: row[name] for name in LevelCurveRow.model_fields} for row in curve],
    }
    answer = Answer(rows[: len(options.asked.p)], tables)
    how = {"method": options.method_for(record), "interval": options.interval_for(record)}
    return describe(answer, record, **how).warn(levels.notes, record.name)


def _count_rows(request: ReturnLevelsRequest) -> int:
    asked = len(request.return_periods or request.probabilities or USUAL_PERIODS)
    curve = request.curve * (asked + CURVE_POINTS + len(USUAL_PERIODS))
    return len(request.records) * (asked + curve + 4) + request.most_observations()


OPERATION = Operation(
    name="return-levels",
    summary="Return levels, with limits and calibration",
    description=(
        "Fits a distribution to annual extremes and gives the level for each return period, its "
        "limits, how often it is really exceeded, and on request the level that is exceeded as "
        "often as stated. Where no fit exists, the request is refused with the cause."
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
