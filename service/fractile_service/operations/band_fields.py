"""The options that `residual-life` and `band-coverage` share."""

from typing import Annotated, Any, Literal

from fractile.choices import CONSTANTS, LARGEST_CONSTANT, check_constant
from fractile_service.operations import fields
from fractile_service.operations.operation import Model, Request

BandName = Literal["rank", "density", "bootstrap", "standardized_bootstrap"]
Constant = Annotated[
    str | float,
    fields.checked_by(check_constant, CONSTANTS),
    fields.name_or_number(CONSTANTS, exclusiveMinimum=0, maximum=LARGEST_CONSTANT),
]


class Density(Model):
    kind: Literal["histogram", "gaussian", "epanechnikov"] = "gaussian"
    """The estimate of the density."""
    width: fields.Positive | None = None
    """The width of a cell or of the kernel; by default a rule of thumb."""

    def options(self) -> dict[str, Any]:
        """Return these fields under the library's names."""
        return {"density": self.kind, "width": self.width}


class BandRequest(Request):
    probability: fields.Probability = 0.5
    """The share of the survivors that ends within the residual life; 0.5 is the median."""
    bands: list[BandName] = fields.up_to(4, default=["rank"])
    """Which bands to build. Only `rank` keeps its level at every sample size."""
    horizon: fields.Age | None = None
    """The last age of the bootstrap bands; by default the sample's 0.9-quantile."""
    density: Density = Density()
    """For the `density` and `standardized_bootstrap` bands."""
    constant: Constant | None = None
    """λ of the `rank` band (by default `finite_sample`) and the `density` band (`asymptotic`)."""
    seed: fields.Seed = 0
    """Equal requests with equal seeds give equal answers."""
