"""`residual-life`: a quantile of the remaining lifetime at each age, with confidence bands."""

from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np

from fractile import ResidualLife
from fractile.analyses.residual_life import LIFE_FAMILIES, LifeOptions, plan_residual_life
from fractile.choices import MAX_ROUND_AGES, POINTWISE
from fractile.planning import StationPlan
from fractile_service.operations.band_fields import BandRequest
from fractile_service.operations.fields import Age, Confidence, Positive, Replicas, up_to
from fractile_service.operations.fitted import PARAMETER_LIMITS
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow
from fractile_service.operations.samples import SampleRequest
from fractile_service.views.lifetimes import RESIDUAL_LIFE

if TYPE_CHECKING:
    LifeFamily = str
else:
    LifeFamily = Literal[LIFE_FAMILIES]


class ResidualLifeRequest(BandRequest, SampleRequest):
    confidence: Confidence | None = 0.95
    """How often a band should hold the true curve at all ages at once; null turns bands off."""
    ages: Annotated[list[Age], up_to(1_000_000, fail_fast=True)] | None = None
    """By default 0 and each distinct value below the largest. With a `distribution` or late entry,
    round ages up to the oldest unit's."""
    simulations: Replicas = 10_000
    """Bootstrap replicas, and simulated samples for a constant."""
    distribution: LifeFamily | None = None
    """A family to fit by likelihood, such as `weibull`, for ages and probabilities that the ranks
    cannot reach. Its confidence limits hold at each age alone."""
    ahead: Positive | None = None
    """With a `distribution`: a length of time, for the table `forecast`."""

    def options(self) -> dict[str, Any]:
        fit = {"bands": [POINTWISE], "method": "mle", "interval": "profile"}
        return super().options() | (fit if self.distribution else {})


class ResidualLifeRow(SampleRow):
    band: str
    age: float
    """The age that a unit has reached."""
    at_risk: int
    """How many units are known to have outlived the age under watch."""
    value: float | None
    """The further time, counted from the age."""
    lower: float | None
    upper: float | None


class ForecastRow(SampleRow):
    units_running: int
    """How many units have not failed."""
    expected_failures: float | None
    """How many of them are expected to fail in the time ahead, if each runs for all of it."""
    lower: float | None
    """The lower prediction limit, which allows for chance and for the uncertain fit."""
    upper: float | None
    """The upper one."""
    ahead: float
    """The length of time."""


class BandRow(SampleRow):
    band: str
    constant: float | None
    valid_to: float | None
    """The horizon of a bootstrap band; else the last observed age that has both limits."""
    constant_source: str | None
    """`finite_sample`, `asymptotic`, `given` or `bootstrap`."""
    density_width: float | None
    """The width of the window that estimates the density, for the band `density`."""


def _plan(request: ResidualLifeRequest) -> StationPlan[ResidualLife]:
    options = request.build(LifeOptions, **request.density.options())
    return plan_residual_life(request.stations, options)


def _bands(life: ResidualLife) -> dict[str, object] | None:
    if POINTWISE in life.bands:
        return None
    bands, figures = life.bands.values(), ("constant", "valid_to", "density_width")
    columns = {name: np.array([getattr(band, name) for band in bands], float) for name in figures}
    sources = [band.constant_source for band in bands]
    return {"band": list(life.bands), "constant_source": sources, **columns}


def _count_rows(request: ResidualLifeRequest) -> int:
    samples = len(request.records)
    ages = (
        samples * len(request.ages)
        if request.ages
        else request.count_values() + samples * MAX_ROUND_AGES
    )
    return len(request.bands) * (ages + samples) + 5 * samples


OPERATION = Operation(
    name="residual-life",
    summary="Percentile residual life with confidence bands",
    description=(
        "For each age, the further time within which a given share of the survivors ends, with "
        "the four simultaneous bands of Csörgő and Viharos (1989). Units that are still running "
        "have the `censoring` `right`. A fitted `distribution` reaches further, "
        "and forecasts failures."
    ),
    request=ResidualLifeRequest,
    row=ResidualLifeRow,
    view=RESIDUAL_LIFE,
    tables={
        "bands": AnswerTable(BandRow, "One row a confidence band.", source=_bands),
        "forecast": AnswerTable(
            ForecastRow, "The failures to expect in the time `ahead`.", has_unit=False
        ),
        "parameters": PARAMETER_LIMITS,
    },
    example={
        "values": [2, 3, 4, 7, 9, 12, 15, 19, 22, 27, 30, 35, 41, 49, 55, 61, 70, 88, 104, 120],
        "confidence": 0.9,
        "ages": [0, 5, 10],
    },
    count_rows=_count_rows,
    plan=_plan,
)
