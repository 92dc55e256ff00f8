"""`peaks-over-threshold`: design levels from every large event, and not only from each year's."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from fractile import PeaksOverThreshold
from fractile.analyses.peaks_over_threshold import ThresholdOptions, plan_peaks_over_threshold
from fractile.choices import CHOICES, CURVE_POINTS, MAX_EVENTS
from fractile.planning import Prepared
from fractile_service.answer import station_meta
from fractile_service.operations import fields, fitted
from fractile_service.operations.dated import Duration, ExtremesRequest, ReadingsRequest
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow, curve_table
from fractile_service.views.storms import PEAKS_OVER_THRESHOLD


class PeaksOverThresholdRequest(
    fitted.ReplicaFields,
    fitted.CurveField,
    fitted.AllowanceField,
    ReadingsRequest,
    ExtremesRequest,
    fitted.LevelRequest,
):
    usual: ClassVar[Mapping[str, Any]] = {"method": "mle"}

    threshold: fields.Number | None = None
    """The value that events exceed, or with `tail` `lower` fall below."""
    events_per_year: fields.Positive | None = None
    """In place of `threshold`: the rate that it should give. It suits several series."""
    years: fields.Positive | None = None
    """The time observed, for a list of events. By default it is that of the readings."""
    separation: Duration | None = None
    """Exceedances that are no further apart are one event. `0d` keeps them all. By default it
    is chosen from the record, and `meta` gives it."""
    distribution: Literal["generalized_pareto", "exponential"] = "generalized_pareto"
    method: Literal["predictive", "mle", "l_moments", "bayes"] | None = None
    """By default `predictive`, whose `value` is the design level. For the exponential, the lower
    tail and `fixed_rate` it is `mle`."""
    return_periods: Annotated[list[fields.ReturnPeriod], fields.up_to(100)] | None = None
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    period: Literal["annual", "recurrence"] = "annual"
    """`annual`: exceeded in one year of T, as in `return-levels`. `recurrence`: exceeded by one
    event in T years."""
    confidence: fields.Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: fields.Sides = "both"
    """Which confidence limits to give."""
    fixed_rate: bool = False
    """Take the rate of events as known in the confidence limits, as many other programs do."""
    calibrate: bool = False
    """Also give the design level, which a method with a posterior always does."""
    shape_prior: fitted.Prior | None = None
    """For the posterior and the design level, as in `return-levels`, but never `network`."""
    threshold_choices: Annotated[list[fields.Number], fields.up_to(100)] | None = None
    """The thresholds of the table `threshold_choice`; by default a range around the one used."""


class ThresholdLevelRow(fitted.MedianColumns, fitted.LevelColumns, SampleRow):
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
    censoring: Literal["left", "right"] | None
    """The side on which the true peak lies, where `value` is only a bound."""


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


def _meta(station: Prepared[ThresholdOptions], result: PeaksOverThreshold) -> dict[str, Any]:
    facts = {"separation": result.separation}
    if result.method != station.options.fitting_method:
        facts |= {"method": result.method, "interval": result.interval}
    return station_meta(station.record.name, facts)


def _count_rows(request: PeaksOverThresholdRequest) -> int:
    levels = request.count_levels()
    each = 2 * levels + CURVE_POINTS + len(request.threshold_choices or ()) + CHOICES + 7
    listed = sum(min(record.size, MAX_EVENTS) for record in request.records)
    peaks = min(listed + request.absent_steps, MAX_EVENTS * len(request.records))
    return each * len(request.records) + peaks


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
        "parameters": fitted.parameter_table(ThresholdParameterRow),
        "peaks": AnswerTable(EventRow, "The peak of each independent event.", is_observed=True),
        "threshold_choice": AnswerTable(
            ThresholdChoiceRow, "The mean excess and the fit at each of several thresholds."
        ),
        "curve": curve_table(ThresholdLevelRow),
    },
    example={
        "values": [53, 61, 58, 74, 52, 66, 55, 91, 57, 63, 51, 69, 54, 82, 59, 56, 104, 62],
        "years": 40,
        "threshold": 50,
        "return_periods": [10, 25],
    },
    count_rows=_count_rows,
    plan=lambda request: plan_peaks_over_threshold(
        request.stations, request.build(ThresholdOptions)
    ),
    meta=_meta,
    plans_rows=True,
)
