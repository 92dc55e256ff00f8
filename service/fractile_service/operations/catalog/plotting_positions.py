"""`plotting-positions`: each value with its probability and return period."""

from typing import Literal

from fractile.analyses.plotting_positions import PositionOptions, plan_plotting_positions
from fractile_service.operations.dated import RecordRequest
from fractile_service.operations.fields import Confidence, Positions, Tail
from fractile_service.operations.operation import Operation, SampleRow
from fractile_service.views.empirical import PLOTTING_POSITIONS


class PlottingPositionsRequest(RecordRequest):
    positions: Positions = "weibull"
    """A formula by name, or a number a for (m − a)/(n + 1 − 2a)."""
    ties: Literal["ordinal", "average", "max"] = "ordinal"
    """Equal values take successive ranks, their mean, or their highest."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    tail: Tail = "upper"
    """Whether a return period is that of a higher or of a lower value."""


class PositionRow(SampleRow):
    rank: float | None
    """With censored values, an adjusted rank; null where a bound leaves it unknown."""
    value: float
    probability: float | None
    """The probability of non-exceedance that the formula gives this rank."""
    return_period: float | None
    """In years; null for a record with many values a year."""
    probability_lower: float | None
    """The lower confidence limit of the value's true probability, whatever the distribution."""
    probability_upper: float | None
    """Its upper confidence limit."""
    censoring: Literal["left", "right", "interval"] | None
    """Whether `value` is only a bound."""
    lower_bound: float | None
    """The lower end of an interval, whose `value` is its upper end."""


OPERATION = Operation(
    name="plotting-positions",
    summary="Each value with its probability and return period",
    description=(
        "Ranks the sample and gives each value a probability of non-exceedance: by default "
        "m/(n + 1), the chance that a new value falls at or below the m-th of n."
    ),
    request=PlottingPositionsRequest,
    row=PositionRow,
    view=PLOTTING_POSITIONS,
    example={"values": [31, 44, 38, 57, 49, 35, 62, 41, 39]},
    count_rows=PlottingPositionsRequest.most_observations,
    plan=lambda request: plan_plotting_positions(request.stations, request.build(PositionOptions)),
)
