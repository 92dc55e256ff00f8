"""`order-statistic-limits`: how far a ranked value or a sample quantile strays."""

from typing import Annotated

from fractile import OrderStatisticLimits
from fractile.analyses.order_statistic_limits import plan_order_statistic_limits
from fractile.simulation import Simulation
from fractile_service.operations import fields
from fractile_service.operations.operation import Operation, Request, Row
from fractile_service.views.studies import ORDER_STATISTIC_LIMITS


class OrderStatisticLimitsRequest(Request):
    parent: fields.Parent
    """The distribution that the samples come from."""
    sample_sizes: Annotated[list[fields.SampleSize], fields.up_to(1000)]
    """Each gives its own rows."""
    ranks: Annotated[list[fields.SampleSize], fields.up_to(10_000, fail_fast=True)] | None = None
    """Ranks from 1, the smallest value; instead of `probabilities`."""
    probabilities: fields.Probabilities | None = None
    """Probabilities of the sample quantiles."""
    methods: Annotated[list[fields.QuantileMethod], fields.up_to(20)] | None = None
    """Definitions of a sample quantile; by default `weibull`."""
    confidence: fields.Confidence | None = 0.95
    """The share of samples whose statistic lies within the limits; null turns them off."""
    sides: fields.Sides = "both"
    """Which confidence limits to give."""
    simulations: fields.Simulations | None = None
    """Simulate this many samples instead of integrating, as `harrell_davis` needs."""
    seed: fields.Seed = 0
    """Equal requests with equal seeds give equal answers."""

    def options(self) -> dict[str, object]:
        methods = {"methods": self.methods or ["weibull"]} if self.probabilities else {}
        return super().options() | methods


class LimitRow(Row):
    sample_size: int
    probability: float
    """As asked, or rank/(n + 1) for a rank."""
    method: str | None
    """The definition of the sample quantile."""
    rank: float | None
    """Fractional where the method interpolates; null for `harrell_davis`."""
    true_value: float | None
    """The parent's quantile at the probability."""
    mean: float | None
    """Of the statistic, over samples."""
    sd: float | None
    """Its standard deviation."""
    lower: float | None
    """The lower limit of the range in which it falls with the given confidence."""
    upper: float | None
    """The upper limit of that range."""
    mean_probability: float | None
    """How often a new value falls at or below the statistic."""
    mean_se: float | None
    """This and the other standard errors are those of a simulation, and null without one."""
    sd_se: float | None
    lower_se: float | None
    upper_se: float | None
    mean_probability_se: float | None


def _plan(request: OrderStatisticLimitsRequest) -> Simulation[OrderStatisticLimits]:
    options = request.model_dump(exclude={"parent"})
    return plan_order_statistic_limits(request.parent.build(), **options)


def _count_rows(request: OrderStatisticLimitsRequest) -> int:
    quantiles = len(request.probabilities or ()) * len(request.methods or ["weibull"])
    return len(request.sample_sizes) * (len(request.ranks or ()) + quantiles)


OPERATION = Operation(
    name="order-statistic-limits",
    summary="The sampling distribution of a ranked value or a sample quantile",
    description=(
        "The mean, standard deviation and limits of a rank or of an interpolated sample quantile "
        "under a known parent: exact by integration, or simulated."
    ),
    request=OrderStatisticLimitsRequest,
    row=LimitRow,
    view=ORDER_STATISTIC_LIMITS,
    example={
        "parent": {"distribution": "exponential", "scale": 10},
        "sample_sizes": [10, 20, 30],
        "probabilities": [0.95],
        "methods": ["hazen", "linear"],
        "confidence": 0.9,
    },
    count_rows=_count_rows,
    plan=_plan,
)
