"""`fits`: families and methods side by side."""

from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar

from fractile import Fit, Fits
from fractile.analyses.fits import CURVE_POINTS, USUAL_FAMILIES, ComparisonOptions, plan_fits
from fractile.results import stacked
from fractile_service.operations.fields import FamilyName, FitMethod, Positions, up_to
from fractile_service.operations.fitted import (
    OBSERVATIONS,
    AnnualRequest,
    family_columns,
    parameter_table,
)
from fractile_service.operations.operation import Operation, SampleRow, curve_table
from fractile_service.views.extremes import FITS


class FitsRequest(AnnualRequest):
    usual: ClassVar[Mapping[str, Any]] = {"methods": ["l_moments"], "mirror": False}

    distributions: list[FamilyName] = up_to(20, default=list(USUAL_FAMILIES))
    """The families to compare."""
    methods: Annotated[list[FitMethod], up_to(10)] | None = None
    """Each is applied to each family; by default `l_moments`, or `mle` for a censored record. AIC
    is a fair comparison only with `mle`."""
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""


class FitLabel(SampleRow):
    distribution: str
    method: str


class FitRow(FitLabel):
    log_likelihood: float | None
    """Of the record under the fit; higher is better."""
    aic: float | None
    """Akaike's information criterion; lower is better."""
    anderson_darling: float | None
    """Lower is better; it weighs the tails most. Null for a censored record, as is `ppcc`."""
    ppcc: float | None
    """The correlation of the values with their fitted quantiles; nearer to 1 is better."""


class FitParameterRow(FitLabel):
    parameter: str
    value: float
    """The fitted value of the parameter."""
    mirrored: bool | None
    """Whether it is of the distribution of the negated values."""


class FitCurveRow(FitLabel):
    probability: float
    value: float | None
    """The fitted quantile; null below 0, if the quantity cannot be negative."""


def _by_fit(compared: Fits, columns: Callable[[Fit], dict[str, Any]]) -> dict[str, Any]:
    return stacked(
        {"distribution": family, "method": method} | columns(fit)
        for (family, method), fit in compared.fits.items()
    )


def _parameters(compared: Fits) -> dict[str, Any]:
    return _by_fit(compared, lambda fit: fit.columns() | family_columns(fit))


def _curves(compared: Fits) -> dict[str, Any]:
    p = compared.curve_probability
    return _by_fit(compared, lambda fit: {"probability": p, "value": fit.quantile(p)})


def _count_rows(request: FitsRequest) -> int:
    fits = len(request.records) * len(request.distributions) * len(request.methods or [None])
    return fits * (5 + CURVE_POINTS) + request.most_observations()


OPERATION = Operation(
    name="fits",
    summary="Families and methods side by side",
    description=(
        "Fits each family by each method, and gives the likelihood, AIC, Anderson-Darling "
        "statistic and probability-plot correlation. A fit that does not exist has a row of nulls "
        "and a warning with the cause."
    ),
    request=FitsRequest,
    row=FitRow,
    view=FITS,
    tables={
        "parameters": parameter_table(FitParameterRow, _parameters),
        "observations": OBSERVATIONS,
        "curve": curve_table(FitCurveRow, _curves),
    },
    example={
        "values": [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509],
        "distributions": ["gev", "gumbel", "lognormal"],
        "methods": ["mle"],
    },
    count_rows=_count_rows,
    plan=lambda request: plan_fits(request.stations, request.build(ComparisonOptions)),
)
