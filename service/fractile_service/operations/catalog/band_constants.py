"""`band-constants`: the constant λ of the rank and density bands."""

from pydantic import Field

from fractile.analyses.band_constants import plan_band_constants
from fractile_service.operations import fields
from fractile_service.operations.operation import Operation, Request, Row
from fractile_service.views.lifetimes import BAND_CONSTANTS


class BandConstantsRequest(Request):
    probabilities: fields.Probabilities = Field(default=[0.5])
    """Probabilities of the residual life's quantile; 1 − p in Csörgő and Viharos's table."""
    confidences: list[fields.Confidence] = fields.up_to(100, default=[0.95])
    """Levels of the band."""
    sample_size: fields.SampleSize | None = None
    """The size of the simulated samples, from 2; null for the limit."""
    simulations: fields.Simulations = 20_000
    """Simulated samples for each probability."""
    seed: fields.Seed = 0
    """Equal requests with equal seeds give equal answers."""


class ConstantRow(Row):
    probability: float
    """The percentile of residual life, as a probability."""
    confidence: float
    """The confidence level of the band."""
    constant: float
    constant_se: float
    """The simulation's standard error. At a sample size λ moves in steps, so it can be 0."""


OPERATION = Operation(
    name="band-constants",
    summary="Constants of the residual-life bands",
    description=(
        "The smallest λ whose rank band covers as often as asked, simulated at a sample size or "
        "in the Brownian limit. A sample size of 100 gives Table I of Csörgő and Viharos (1989)."
    ),
    request=BandConstantsRequest,
    row=ConstantRow,
    view=BAND_CONSTANTS,
    example={"probabilities": [0.5], "confidences": [0.9, 0.95], "sample_size": 100},
    count_rows=lambda request: len(request.probabilities) * len(request.confidences),
    plan=lambda request: plan_band_constants(**request.model_dump()),
)
