"""`peaks-over-threshold`: design levels from every large event, and not only from each year's."""

from dataclasses import asdict
from functools import partial
from typing import Annotated, Literal

from pydantic import Field

from fractile import costs
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, periods_of
from fractile.frequency.thresholds.choice import CHOICES
from fractile.frequency.thresholds.levels import MAX_EVENTS, Events, PeaksOverThreshold
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.record import Record
from fractile.simulation import Simulation
from fractile_service.answer import Answer, rows_of
from fractile_service.operations.extraction import DatedRequest, Duration, ExtremesRequest
from fractile_service.operations.fields import Confidence, Number, Positive, ReturnPeriod, Sides
from fractile_service.operations.levels import CurveField, LevelColumns, ReplicaFields
from fractile_service.operations.operation import AnswerTable, Operation, Step
from fractile_service.operations.priors import NormalPrior, plain
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.storms import PEAKS_OVER_THRESHOLD

_NOT_GIVEN = dict.fromkeys(("effective_return_period_se", "lower_rank", "upper_rank"))


class PeaksOverThresholdRequest(ReplicaFields, CurveField, DatedRequest, ExtremesRequest):
    threshold: Number | None = None
    """The value that events exceed, or with `tail` `lower` fall below."""
    events_per_year: Positive | None = None
    """In place of `threshold`: the rate that it should give. It suits several series."""
    years: Positive | None = None
    """The time observed, for a list of events. By default it is that of the readings."""
    separation: Duration = "1d"
    """Exceedances that are no further apart are one event. `0d` keeps them all."""
    distribution: Literal["generalized_pareto", "exponential"] = "generalized_pareto"
    method: Literal["mle", "l_moments", "bayes"] = "mle"
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=100)] | None = None
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    period: Literal["annual", "recurrence"] = "annual"
    """`annual`: exceeded in one year of T, as in `return-levels`. `recurrence`: exceeded by one
    event in T years."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: Sides = "both"
    """Which confidence limits to give."""
    fixed_rate: bool = False
    """Take the rate of events as known in the confidence limits, as many other programs do."""
    calibrate: bool = False
    """Also give the predictive level, which `bayes` always does."""
    shape_prior: NormalPrior | None = None
    """For the posterior and the predictive level. The default suits floods and rainfall."""
    threshold_choices: Annotated[list[Number], Field(min_length=1, max_length=100)] | None = None
    """The thresholds of the table `threshold_choice`; by default a range around the one used."""

    def options(self) -> dict[str, object]:
        return super().options() | {"return_periods": self.return_periods or list(USUAL_PERIODS)}


class ThresholdLevelRow(LevelColumns, SampleRow):
    pass


class ThresholdParameterRow(SampleRow):
    parameter: str
    value: float | None
    """`scale` and `shape` are of the excesses. A list of events has no `extremal_index`."""


class EventRow(SampleRow):
    time: str | None
    value: float
    return_period: float
    """By its rank, in the sense of `period`."""


class ThresholdChoiceRow(SampleRow):
    threshold: float
    """A threshold that could be chosen."""
    events: int
    """The number of independent events beyond it."""
    mean_excess: float | None
    """The mean by which their peaks exceed it."""
    mean_excess_se: float | None
    scale: float | None
    """Of the generalized Pareto distribution of the excesses."""
    shape: float | None
    """By maximum likelihood; null with under 10 events, or with no maximum."""
    shape_se: float | None
    modified_scale: float | None
    """scale − shape × threshold, with the threshold negated for the lower tail."""
    modified_scale_se: float | None


def _plan(request: PeaksOverThresholdRequest) -> list[Step]:
    asked = periods_of(request.return_periods, None, request.tail)
    options = request.build(ThresholdOptions, asked=asked, shape_prior=plain(request.shape_prior))

    def plan(record: Record) -> Simulation[Answer]:
        events = Events.of(record, options)
        seconds = costs.answer_rows(_rows_beside_peaks(request) + len(events.places))
        return events.plan().then(partial(_answer, options, events.observed.record), seconds)

    return each_record(request, plan)


def _answer(options: ThresholdOptions, record: Record, found: PeaksOverThreshold) -> Answer:
    name, parameters, time = record.name, found.parameters, found.peaks.time
    rows, curve = (
        ThresholdLevelRow.rows(e, series=name, **_NOT_GIVEN) for e in (found, found.curve)
    )
    tables = {
        "parameters": rows_of(
            {"series": name, "parameter": list(parameters), "value": list(parameters.values())}
        ),
        "peaks": EventRow.rows(
            found.peaks, series=name, time=time if time is None else time.astype(str)
        ),
        "threshold_choice": ThresholdChoiceRow.rows(found.threshold_choice, series=name),
        "curve": curve,
    }
    meta: dict[str, object] = {"interval": options.interval}
    if options.has_shape and (options.calibrate or options.interval == "posterior"):
        meta["shape_prior"] = asdict(options.prior)
    return describe(Answer(rows, tables, meta), record).warn(found.notes, name)


def _rows_beside_peaks(request: PeaksOverThresholdRequest) -> int:
    asked = len(request.return_periods or USUAL_PERIODS)
    return 2 * asked + CURVE_POINTS + len(request.threshold_choices or ()) + CHOICES + 7


def _count_rows(request: PeaksOverThresholdRequest) -> int:
    each = _rows_beside_peaks(request)
    return sum(each + min(len(record), MAX_EVENTS) for record in request.records)


OPERATION = Operation(
    name="peaks-over-threshold",
    summary="Return levels from peaks over a threshold",
    description=(
        "Finds the independent events beyond a threshold, fits a generalized Pareto to their "
        "excesses, and gives return levels with confidence limits, and the table by which to "
        "choose the threshold."
    ),
    request=PeaksOverThresholdRequest,
    row=ThresholdLevelRow,
    view=PEAKS_OVER_THRESHOLD,
    tables={
        "parameters": AnswerTable(ThresholdParameterRow, "The fitted parameters."),
        "peaks": AnswerTable(EventRow, "The peak of each independent event.", is_observed=True),
        "threshold_choice": AnswerTable(
            ThresholdChoiceRow, "The mean excess and the fit at each of several thresholds."
        ),
        "curve": AnswerTable(
            ThresholdLevelRow, "Points along the curve, to draw it.", in_report=False
        ),
    },
    example={
        "values": [53, 61, 58, 74, 52, 66, 55, 91, 57, 63, 51, 69, 54, 82, 59, 56, 104, 62],
        "years": 9,
        "threshold": 50,
        "return_periods": [5, 25],
    },
    count_rows=_count_rows,
    plan=_plan,
    background=True,
    plans_rows=True,
)
