"""`regional-frequency`: levels at a site with a short record or none, from its region."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from fractile.analyses import regional_frequency as analysis
from fractile.choices import CURVE_POINTS, REGIONAL_METHODS, USUAL_PERIODS
from fractile_service.operations import fields, fitted
from fractile_service.operations.dated import DatedRequest, RecordRequest
from fractile_service.operations.operation import (
    AnswerTable,
    Operation,
    Row,
    SampleRow,
    curve_table,
)
from fractile_service.views.regions import REGIONAL_FREQUENCY

if TYPE_CHECKING:
    RegionalMethod = str
    GrowthFamily = str
else:
    RegionalMethod = Literal[REGIONAL_METHODS]
    GrowthFamily = Literal[analysis.DISTRIBUTIONS]


class RegionalRequest(
    fitted.CurveField, fitted.AllowanceField, fitted.LevelRequest, DatedRequest, RecordRequest
):
    site: fields.Label | None = None
    """The one series to answer for. By default all are."""
    method: RegionalMethod | None = None
    """With `regional_predictive`, the default for the GEV, the region gives each site a prior and
    `value` is the design level. `index_flood` is the method of Hosking and Wallis."""
    distribution: GrowthFamily = "gev"
    """The family of the growth curve. Any other than `gev` needs the index flood."""
    index_values: Annotated[dict[fields.Label, fields.Number], Field(max_length=10_000)] | None = (
        None
    )
    """By name, the mean annual maximum of each further site, which has no record."""
    return_periods: Annotated[list[fields.ReturnPeriod], fields.up_to(30)] | None = None
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    confidence: fields.Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: fields.Sides = "both"
    """Which confidence limits to give."""
    simulations: Annotated[int, Field(ge=100, le=100_000), fields.Whole] = (
        analysis.USUAL_SIMULATIONS
    )
    """The simulated regions behind the tests and the index flood's limits."""
    seed: fields.Seed = 0

    def options(self) -> dict[str, Any]:
        return super().options() | {"method": self.build(analysis.RegionalOptions).method_in_force}


class SiteLevelRow(fitted.MedianColumns, fitted.LevelColumns, SampleRow):
    pass


class SiteRow(SampleRow):
    sample_size: int
    mean: float
    """The mean annual maximum, which is the index flood."""
    l_cv: float
    """The L-scale over the mean."""
    l_skewness: float
    """The third L-moment over the second."""
    l_kurtosis: float
    """The fourth L-moment over the second."""
    discordancy: float | None
    """How far the three ratios lie from those of the other sites. The mean is 1."""
    discordant: bool
    """Whether it is above the critical value, which is 3 from 15 sites on."""


class RegionRow(Row):
    parameter: str
    """A ratio of the region, a measure of its heterogeneity, the mean `correlation` of its sites,
    or a mean or a standard deviation of the prior that they give."""
    value: float | None
    """H1 under 1 is acceptably homogeneous, and from 2 on heterogeneous."""


class GoodnessRow(Row):
    distribution: str
    z: float | None
    """How far the family's L-kurtosis is from the region's, in standard errors."""
    acceptable: bool
    """Whether Z is at most 1.64 in size."""


class GrowthRow(Row):
    return_period: float
    value: float | None
    """The index flood's level over a site's mean."""
    lower: float | None
    """A confidence limit of the true factor at any one site of the region."""
    upper: float | None


def _of_region(row: type[Row], description: str, title: str = "") -> AnswerTable:
    return AnswerTable(row, description, title, has_unit=False, is_of_network=True)


def _count_rows(request: RegionalRequest) -> int:
    levels, sites = request.count_levels(), len(request.records)
    answered = 1 if request.site else sites + len(request.index_values or ())
    curve = request.curve * (levels + CURVE_POINTS + len(USUAL_PERIODS))
    return answered * (levels + curve + 2) + request.most_observations() + sites + levels + 20


OPERATION = Operation(
    name="regional-frequency",
    summary="Levels at a site with a short record or none, from its region",
    description=(
        "Pools the annual maxima of five or more similar sites. It gives each site's design level, "
        "or the index flood of Hosking and Wallis, with their tests of discordancy, heterogeneity "
        "and goodness of fit, and the growth curve."
    ),
    request=RegionalRequest,
    row=SiteLevelRow,
    view=REGIONAL_FREQUENCY,
    tables={
        "sites": _of_region(SiteRow, "Each site's L-moment ratios and discordancy."),
        "region": _of_region(RegionRow, "The region's ratios, heterogeneity and prior."),
        "goodness": _of_region(GoodnessRow, "How well each family fits.", "Goodness of fit"),
        "growth": _of_region(GrowthRow, "The index flood's growth curve.", "Growth curve"),
        "observations": AnswerTable(
            fitted.ObservationRow,
            "The values of each site that is answered, at their plotting positions.",
            is_observed=True,
        ),
        "curve": curve_table(fitted.LevelCurveRow),
    },
    example={
        "series": fitted.EXAMPLE_NETWORK,
        "times": list(range(2011, 2025)),
        "return_periods": [10, 50],
        "simulations": 100,
    },
    count_rows=_count_rows,
    plan=lambda request: analysis.plan_regional_frequency(
        request.stations, request.build(analysis.RegionalOptions)
    ),
)
