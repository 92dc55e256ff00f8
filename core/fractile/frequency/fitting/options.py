"""The options of a fit. Making one checks it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

from fractile.arrays import Floats
from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, check_method, has_posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.missing import Risks
from fractile.frequency.periods import periods_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.sample.formulas import Positions

PriorChoice: TypeAlias = (
    ShapePrior | Mapping[str, float] | Literal["rain", "temperature", "network"] | None
)

# No record of annual extremes is longer.
_MAX_PREDICTED = 10_000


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
    def asks_low_values(self) -> bool:
        """Whether the question is about the smallest values, and not about the largest."""
        return self.tail == "lower"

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
    """None leaves the choice to `method_for`."""
    keeps_zeros: ClassVar[bool] = False
    """Whether a family that has negative values always fits a 0 as it does any other."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_method(self.family, self.method or "l_moments", self.positions)

    @property
    def family(self) -> Family:
        """The family that is named, or else the usual one."""
        return family_named(self.distribution or "gev")

    def reaches_low_values(self, record: Record) -> bool:
        """Whether the family must suit the smallest values of this record."""
        return self.asks_low_values

    @property
    def predicts_by_default(self) -> bool:
        """Whether the usual method is the predictive one, as for the upper tail of the GEV."""
        return self.family.name == "gev" and not self.asks_low_values

    @property
    def usual_method(self) -> str:
        """The method for an ordinary record of exact values."""
        return self.method or ("predictive" if self.predicts_by_default else "l_moments")

    def method_for(self, record: Record) -> str:
        """Return the method that is named, or else the default for this record."""
        if self.method:
            return self.method
        is_gev = self.predicts_by_default and self.family_for(record).name == "gev"
        is_annual = (
            not (record.has_many_a_year or record.has_late_entry) and record.size <= _MAX_PREDICTED
        )
        return "predictive" if is_gev and (is_annual or self.shape_prior) else plain_method(record)

    def posterior_targets(self, size: int) -> tuple[Floats, Floats, Risks]:
        """Return the p and q of the levels that will be asked of a fit, and the risks of limits."""
        usual = periods_of(None, None, self.tail)
        return usual.p, usual.q, (0.0, 0.0)

    def family_for(self, record: Record) -> Family:
        """Return the family. Unless one is named, low values that cannot be negative stay so."""
        is_open = self.distribution is None and self.shape_prior is None and not self.mirror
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
        return has_posterior(self.method) if self.method else self.predicts_by_default

    @property
    def mirrors_posterior(self) -> bool:
        return self.mirrors(self.family)


def plain_method(record: Record) -> str:
    """Return the usual method that takes no prior."""
    return "mle" if record.bounds or record.thresholds or record.has_late_entry else "l_moments"


def check_mirror(mirror: bool, tail: str) -> None:
    if mirror and tail != "lower":
        message = '`mirror` is for minima: set `tail` to "lower".'
        raise InputError("conflicting_fields", message, "mirror")
