"""The options of a fit. Making one checks it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, TypeAlias

from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, check_method, has_posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.sample.formulas import Positions

PriorChoice: TypeAlias = ShapePrior | Mapping[str, float] | Literal["network"] | None


@dataclass(frozen=True, kw_only=True)
class FittingOptions(Extraction):
    """What every analysis that fits annual values has, beside its families and methods."""

    positions: Positions = "weibull"
    mirror: bool | None = None
    """None leaves the choice to `mirrors`."""
    shape_prior: PriorChoice = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_mirror(bool(self.mirror), self.tail)

    @property
    def has_posterior(self) -> bool:
        """Whether a method takes the prior."""
        raise NotImplementedError

    @property
    def mirrors_posterior(self) -> bool:
        """Whether that prior is of the negated values."""
        return bool(self.mirror)

    def fitting(self, distribution: str | None, method: str | None) -> "FitOptions":
        """Return the options for one fit of this family by this method."""
        shared = {name: getattr(self, name) for name in FittingOptions.__dataclass_fields__}
        return FitOptions(**shared, distribution=distribution, method=method)


@dataclass(frozen=True, kw_only=True)
class FitOptions(FittingOptions):
    distribution: str | None = None
    """None leaves the choice to `family_for`."""
    method: str | None = None
    """None leaves the choice to `default_method`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_method(self.family, self.method or "l_moments", self.positions)

    @property
    def family(self) -> Family:
        """The family that is named, or else the usual one."""
        return family_named(self.distribution or "gev")

    @property
    def asks_low_values(self) -> bool:
        """Whether the question is about the smallest values, and not about the largest."""
        return self.tail == "lower"

    def reaches_low_values(self, record: Record) -> bool:
        """Whether the family must suit the smallest values of this record."""
        return self.asks_low_values

    def family_for(self, record: Record) -> Family:
        """Return the family. Unless one is named, low values that cannot be negative stay so."""
        is_open = self.distribution is None and not self.mirror
        if not (is_open and self.reaches_low_values(record) and is_never_negative(record)):
            return self.family
        name = "log_pearson3"
        if record.bounds:
            name = "weibull" if record.bounds.side == "right" else "lognormal"
        positive = FAMILIES[name]
        return positive if METHODS[self.method or "mle"].suits(positive) else self.family

    def mirrors(self, family: Family) -> bool:
        """Whether to fit the negated values, as by default for minima by gumbel or no family."""
        if self.mirror is not None:
            return self.mirror
        is_of_maxima = family.name == "gumbel" or (family.name == "gev" and not self.distribution)
        return self.tail == "lower" and is_of_maxima

    @property
    def has_posterior(self) -> bool:
        return has_posterior(self.method)

    @property
    def mirrors_posterior(self) -> bool:
        return self.mirrors(self.family)


def default_method(record: Record) -> str:
    """Return the method for a record where none is named."""
    return "mle" if record.bounds or record.thresholds else "l_moments"


def check_mirror(mirror: bool, tail: str) -> None:
    if mirror and tail != "lower":
        message = '`mirror` is for minima: set `tail` to "lower".'
        raise InputError("conflicting_fields", message, "mirror")
