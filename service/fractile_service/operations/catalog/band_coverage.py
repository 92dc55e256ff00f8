"""`band-coverage`: how often each residual-life band holds the whole true curve."""

from fractile import BandCoverage
from fractile.analyses.band_coverage import default_constant_simulations, plan_band_coverage
from fractile.choices import BandOptions
from fractile.simulation import Simulation
from fractile_service.operations.band_fields import BandRequest
from fractile_service.operations.fields import Confidence, Parent, Replicas, SampleSize, Simulations
from fractile_service.operations.operation import Operation, Row
from fractile_service.views.lifetimes import BAND_COVERAGE


class BandCoverageRequest(BandRequest):
    parent: Parent
    """The distribution of the lifetimes."""
    sample_size: SampleSize
    """The size of each simulated sample, from 2."""
    confidence: Confidence = 0.95
    """The level that the bands claim."""
    replicas: Replicas = 500
    """Bootstrap replicas for each sample."""
    constant_simulations: Simulations | None = None
    """Simulated samples behind λ; by default 100,000, and fewer for samples above 200."""
    simulations: Simulations = 2_000
    """Samples whose bands are judged."""
    censoring_parent: Parent | None = None
    """The distribution of the ages at which units are suspended. Each sample then has its own
    constants, from `replicas` replicas."""

    def options(self) -> dict[str, object]:
        draws = self.constant_simulations or default_constant_simulations(self.sample_size)
        return super().options() | {"constant_simulations": draws}


class CoverageRow(Row):
    band: str
    coverage: float
    """The share of samples whose band holds the true curve at every age where it has a limit."""
    coverage_se: float
    mean_width: float | None
    """Over the observed ages that have both limits."""
    mean_valid_to: float | None
    """The mean of the last age at which the band holds."""
    constant: float | None
    """λ, or the mean of the samples' own constants."""
    censored_share: float
    """The mean share of the units that were suspended."""


def _plan(request: BandCoverageRequest) -> Simulation[BandCoverage]:
    censoring = request.censoring_parent
    return plan_band_coverage(
        request.parent.build(),
        request.sample_size,
        request.build(BandOptions, **request.density.options()),
        request.replicas,
        request.constant_simulations,
        request.simulations,
        request.seed,
        censoring.build("censoring_parent") if censoring else None,
    )


OPERATION = Operation(
    name="band-coverage",
    summary="How often the residual-life bands really cover",
    description=(
        "Draws samples from a parent, builds their bands, and counts those that hold the true "
        "curve at every age, between the observed values too."
    ),
    request=BandCoverageRequest,
    row=CoverageRow,
    view=BAND_COVERAGE,
    example={
        "parent": {"distribution": "weibull", "scale": 1, "shape": 2},
        "sample_size": 50,
        "confidence": 0.9,
    },
    count_rows=lambda request: len(request.bands),
    plan=_plan,
)
