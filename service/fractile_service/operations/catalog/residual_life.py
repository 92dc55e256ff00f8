"""`residual-life`: a quantile of the remaining lifetime at each age, with confidence bands."""

from typing import Annotated

import numpy as np

from fractile import ResidualLife
from fractile.analyses.residual_life import LifeOptions, plan_residual_life
from fractile.planning import StationPlan
from fractile_service.operations.band_fields import Age, BandRequest
from fractile_service.operations.fields import Confidence, Replicas, up_to
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow
from fractile_service.operations.samples import SampleRequest
from fractile_service.views.lifetimes import RESIDUAL_LIFE


class ResidualLifeRequest(BandRequest, SampleRequest):
    confidence: Confidence | None = 0.95
    """How often a band should hold the true curve at all ages at once; null turns bands off."""
    ages: Annotated[list[Age], up_to(1_000_000, fail_fast=True)] | None = None
    """By default 0 and each distinct value below the largest."""
    simulations: Replicas = 10_000
    """Bootstrap replicas, and simulated samples for a constant."""


class ResidualLifeRow(SampleRow):
    band: str
    age: float
    """The age that a unit has reached."""
    at_risk: int
    """How many lifetimes are longer than the age."""
    value: float | None
    """The further time, counted from the age."""
    lower: float | None
    """The lower edge of the confidence band."""
    upper: float | None
    """Its upper edge."""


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


def _bands(life: ResidualLife) -> dict[str, object]:
    bands, figures = life.bands.values(), ("constant", "valid_to", "density_width")
    columns = {name: np.array([getattr(band, name) for band in bands], float) for name in figures}
    sources = [band.constant_source for band in bands]
    return {"band": list(life.bands), "constant_source": sources, **columns}


def _count_rows(request: ResidualLifeRequest) -> int:
    samples = len(request.records)
    ages = samples * len(request.ages) if request.ages else request.count_values()
    return len(request.bands) * (ages + samples)


OPERATION = Operation(
    name="residual-life",
    summary="Percentile residual life with confidence bands",
    description=(
        "For each age, the further time within which a given share of the survivors ends, with "
        "the four simultaneous bands of Csörgő and Viharos (1989). Units that are still running "
        "have the `censoring` `right`."
    ),
    request=ResidualLifeRequest,
    row=ResidualLifeRow,
    view=RESIDUAL_LIFE,
    tables={"bands": AnswerTable(BandRow, "One row a confidence band.", source=_bands)},
    example={
        "values": [2, 3, 4, 7, 9, 12, 15, 19, 22, 27, 30, 35, 41, 49, 55, 61, 70, 88, 104, 120],
        "confidence": 0.9,
        "ages": [0, 5, 10],
    },
    count_rows=_count_rows,
    plan=_plan,
)
