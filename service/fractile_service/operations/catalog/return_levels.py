"""`return-levels`: design levels from a fitted distribution."""

from functools import partial

from fractile.frequency.fitting.dry import zero_share
from fractile.frequency.levels import LevelOptions, ReturnLevels
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, periods_of
from fractile.records.annual_values import annual_record
from fractile.records.record import Record
from fractile.simulation import Simulation
from fractile_service.answer import Answer
from fractile_service.operations.fields import Replicas
from fractile_service.operations.fitted import (
    AnnualRequest,
    ObservationRow,
    ParameterRow,
    observation_rows,
    parameter_rows,
)
from fractile_service.operations.levels import CurveField, LevelColumns, LevelFields, ReplicaFields
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.priors import prior_steps
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.extremes import RETURN_LEVELS


class ReturnLevelsRequest(ReplicaFields, CurveField, LevelFields, AnnualRequest):
    simulations: Replicas | None = 2000  # type: ignore[assignment]
    """Replicas for the bootstrap confidence limits and the effective return periods. Null, with
    a null `confidence`, gives the estimates alone, which is far quicker."""


class ReturnLevelRow(LevelColumns, SampleRow):
    pass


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

    def used(whole: Record) -> Record:
        return options.usable(annual_record(whole, request.extraction))

    def plan(record: Record) -> Simulation[Answer]:
        return options.plan(record).then(partial(_answer, options, record))

    return [*prior_steps(source), *each_record(request, plan, used, options)]


def _answer(options: LevelOptions, record: Record, levels: ReturnLevels) -> Answer:
    rows = ReturnLevelRow.rows(levels, series=record.name)
    curve = sorted(rows, key=lambda row: row["return_period"]) if options.curve else []
    parameters = parameter_rows(levels.fit, series=record.name) or [
        {"series": record.name, "parameter": "zero_share", "value": zero_share(record)}
    ]
    tables = {
        "parameters": parameters,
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
    summary="Return levels, with confidence limits and calibration",
    description=(
        "Fits a distribution to annual extremes and gives the level for each return period, its "
        "limits, how often it is really exceeded, and on request the level that is exceeded as "
        "often as stated. Where no fit exists, the request is refused with the cause."
    ),
    request=ReturnLevelsRequest,
    row=ReturnLevelRow,
    view=RETURN_LEVELS,
    tables={
        "parameters": AnswerTable(ParameterRow, "The fitted parameters."),
        "observations": AnswerTable(
            ObservationRow,
            "The values that were fitted, at their plotting positions.",
            is_observed=True,
        ),
        "curve": AnswerTable(LevelCurveRow, "Points along the curve, to draw it.", in_report=False),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "return_periods": [10, 25],
    },
    count_rows=_count_rows,
    plan=_plan,
    background=True,
)
