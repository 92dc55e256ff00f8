"""The options that `residual-life` and `band-coverage` share."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from fractile.choices import CONSTANTS, LARGEST_CONSTANT, check_constant
from fractile_service.operations.fields import Positive, Probability, Seed, name_or_number
from fractile_service.operations.operation import Model, Request


def _constant(value: Any) -> str | float:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"Send a number, or one of {', '.join(CONSTANTS)}")
    check_constant(value[:100] if isinstance(value, str) else value)
    return value if isinstance(value, str) else float(value)


Age = Annotated[float, Field(ge=0, allow_inf_nan=False)]
BandName = Literal["rank", "density", "bootstrap", "standardized_bootstrap"]
Constant = Annotated[
    str | float,
    PlainValidator(_constant),
    name_or_number(CONSTANTS, exclusiveMinimum=0, maximum=LARGEST_CONSTANT),
]


class Density(Model):
    kind: Literal["histogram", "gaussian", "epanechnikov"] = "gaussian"
    """The estimate of the density."""
    width: Positive | None = None
    """The width of a cell or of the kernel; by default a rule of thumb."""

    def options(self) -> dict[str, Any]:
        """Return these fields under the library's names."""
        return {"density": self.kind, "width": self.width}


class BandRequest(Request):
    probability: Probability = 0.5
    """The share of the survivors that ends within the residual life; 0.5 is the median."""
    bands: Annotated[list[BandName], Field(min_length=1, max_length=4)] = Field(default=["rank"])
    """Which bands to build. Only `rank` keeps its level at every sample size."""
    horizon: Age | None = None
    """The last age of the bootstrap bands; by default the sample's 0.9-quantile."""
    density: Density = Density()
    """For the `density` and `standardized_bootstrap` bands."""
    constant: Constant | None = None
    """λ of the `rank` band (by default `finite_sample`) and the `density` band (`asymptotic`)."""
    seed: Seed = 0
    """Equal requests with equal seeds give equal answers."""
