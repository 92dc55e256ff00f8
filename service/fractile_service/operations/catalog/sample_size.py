"""`sample-size`: how many values distribution-free confidence limits need."""

from fractile.analyses.sample_size import plan_sample_size
from fractile_service.meta import Meta
from fractile_service.operations.fields import Confidence, Probability, SampleSize, Sides
from fractile_service.operations.operation import Operation, Request, Row
from fractile_service.views.view import Method, View


class SampleSizeRequest(Request):
    probability: Probability
    """The quantile's probability of non-exceedance."""
    confidence: Confidence = 0.95
    """The level of the confidence limits."""
    sides: Sides = "both"
    """Which confidence limits are wanted. Two share the risk equally."""
    rank_from_end: SampleSize = 1
    """1 lets the most extreme value be the confidence limit, 2 the next, and so on."""


class SampleSizeRow(Row):
    sample_size: int
    coverage: float
    """How often the confidence limits of a sample of that size hold the quantile."""


OPERATION = Operation(
    name="sample-size",
    summary="The smallest sample that gives distribution-free confidence limits",
    description=(
        "Wilks's sample size: how many values it takes before a ranked value is a confidence "
        "limit of the quantile, whatever the parent."
    ),
    request=SampleSizeRequest,
    row=SampleSizeRow,
    view=View(
        Meta,
        Method(
            "This is the smallest sample in which a ranked value is a distribution-free confidence "
            "limit of the quantile.",
            ["Wilks (1941), Annals of Mathematical Statistics 12"],
        ),
    ),
    example={"probability": 0.95, "confidence": 0.95, "sides": "upper"},
    count_rows=lambda _: 1,
    plan=lambda request: plan_sample_size(**request.model_dump()),
)
