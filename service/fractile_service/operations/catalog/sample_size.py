"""`sample-size`: how many values distribution-free confidence limits need."""

from fractile.analyses.sample_size import plan_sample_size
from fractile_service.charts.text import percent
from fractile_service.meta import Meta
from fractile_service.operations.fields import Confidence, Probability, SampleSize, Sides
from fractile_service.operations.operation import Operation, Request, Row
from fractile_service.views.view import Method, View


class SampleSizeRequest(Request):
    probability: Probability | None = None
    """The quantile's probability of non-exceedance."""
    confidence: Confidence = 0.95
    """The level of the confidence limits."""
    sides: Sides = "both"
    """Which confidence limits are wanted. Two share the risk equally."""
    rank_from_end: SampleSize = 1
    """1 lets the most extreme value be the confidence limit, 2 the next, and so on."""
    content: Probability | None = None
    """In place of `probability`: the share of the population that is to lie between two tolerance
    limits, or on the inner side of one."""


class SampleSizeRow(Row):
    sample_size: int
    coverage: float
    """How often the confidence limits of a sample of that size hold the quantile or content."""


class SampleSizeMeta(Meta):
    content: float | None = None


def _method(meta: SampleSizeMeta) -> Method:
    aim = "a ranked value is a distribution-free confidence limit of the quantile"
    if meta.content:
        aim = f"ranked values bound {percent(meta.content)} of the population, whatever its shape"
    source = "Wilks (1941), Annals of Mathematical Statistics 12"
    return Method(f"This is the smallest sample in which {aim}.", [source])


OPERATION = Operation(
    name="sample-size",
    summary="The smallest sample that gives distribution-free confidence limits",
    description=(
        "Wilks's sample size: how many values it takes before a ranked value is a confidence "
        "limit of the quantile, or two are tolerance limits, whatever the parent."
    ),
    request=SampleSizeRequest,
    row=SampleSizeRow,
    view=View(SampleSizeMeta, _method),
    example={"probability": 0.95, "confidence": 0.95, "sides": "upper"},
    count_rows=lambda _: 1,
    plan=lambda request: plan_sample_size(**request.model_dump()),
)
