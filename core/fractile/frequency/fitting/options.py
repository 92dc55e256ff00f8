"""The options of a fit. Making one checks it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fractile.distributions.family import Family
from fractile.distributions.registry import family_named
from fractile.errors import InputError
from fractile.estimators.methods import check_method, has_posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.sample.formulas import Positions

PriorChoice: TypeAlias = ShapePrior | Mapping[str, float] | Literal["network"] | None


@dataclass(frozen=True, kw_only=True)
class FittingOptions(Extraction):
    """What every analysis that fits annual values has, beside its families and methods."""

    positions: Positions = "weibull"
    mirror: bool = False
    shape_prior: PriorChoice = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_mirror(self.mirror, self.tail)

    @property
    def has_posterior(self) -> bool:
        """Whether a method takes the prior."""
        raise NotImplementedError

    def fitting(self, distribution: str, method: str | None) -> "FitOptions":
        """Return the options for one fit of this family by this method."""
        shared = {name: getattr(self, name) for name in FittingOptions.__dataclass_fields__}
        return FitOptions(**shared, distribution=distribution, method=method)


@dataclass(frozen=True, kw_only=True)
class FitOptions(FittingOptions):
    distribution: str = "gev"
    method: str | None = None
    """None leaves the choice to `default_method`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_method(self.family, self.method or "l_moments", self.positions)

    @property
    def family(self) -> Family:
        return family_named(self.distribution)

    @property
    def has_posterior(self) -> bool:
        return has_posterior(self.method)


def default_method(record: Record) -> str:
    """Return the method for a record where none is named."""
    return "mle" if record.bounds or record.thresholds else "l_moments"


def check_mirror(mirror: bool, tail: str) -> None:
    if mirror and tail != "lower":
        message = '`mirror` is for minima: set `tail` to "lower".'
        raise InputError("conflicting_fields", message, "mirror")
