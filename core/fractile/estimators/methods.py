"""The fitting methods, by name. A user's sample and a million simulated ones take the same code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.errors import InputError
from fractile.estimators import least_squares_x as in_x
from fractile.estimators.batches import MAX_PADDED, Padded
from fractile.estimators.least_squares_p import fit_least_squares_p
from fractile.estimators.likelihood import fit_mle, is_closed_form
from fractile.estimators.moments import fit_l_moments, fit_moments
from fractile.estimators.posterior import Posterior
from fractile.estimators.probability_paper import fit_least_squares_paper, has_paper
from fractile.estimators.shape_prior import DEFAULT_PRIOR, ShapePrior
from fractile.sample.formulas import Positions, all_positions, check_positions

BatchFit: TypeAlias = Callable[[Real], Parameters]


@dataclass(frozen=True)
class Method:
    prepare: Callable[["Fitter"], BatchFit]
    """Makes the function that fits a batch."""
    searches: Callable[[Family], bool] = lambda _: False
    """Whether it iterates for this family, and has no closed form."""
    suits: Callable[[Family], bool] = lambda _: True
    uses_positions: bool = True
    works_on_logarithms: bool = True
    """Whether a family of logarithms is fitted to those, and not to the values themselves."""
    takes_padded: bool = False
    """Whether the samples of a batch may have different lengths."""
    has_posterior: bool = False
    """Whether it takes a prior on the shape, and has posterior limits and predictive levels."""
    is_predictive: bool = False
    """Whether those predictive levels are its estimates."""
    takes_bounds: bool = False
    """Whether it can fit censored values."""


_BAYES = Method(
    lambda fitter: lambda batch: Posterior.of(batch, fitter.prior).parameters(),
    suits=lambda family: family.name == "gev",
    has_posterior=True,
    takes_bounds=True,
    uses_positions=False,
)
METHODS = {
    "l_moments": Method(
        lambda fitter: partial(fit_l_moments, fitter.family),
        takes_padded=True,
        uses_positions=False,
        works_on_logarithms=False,
    ),
    "moments": Method(
        lambda fitter: partial(fit_moments, fitter.family),
        takes_padded=True,
        uses_positions=False,
        works_on_logarithms=False,
    ),
    "mle": Method(
        lambda fitter: partial(fit_mle, fitter.family),
        takes_padded=True,
        searches=lambda family: not is_closed_form(family),
        takes_bounds=True,
        uses_positions=False,
    ),
    "least_squares_p": Method(
        lambda fitter: partial(fit_least_squares_p, fitter.family, fitter.probabilities),
        searches=lambda _: True,
    ),
    "least_squares_x": Method(
        lambda fitter: in_x.least_squares_x(fitter.family, fitter.probabilities),
        searches=in_x.is_searched,
        suits=lambda family: not (family.has_shape and family.log_unit),
        works_on_logarithms=False,
    ),
    "least_squares_paper": Method(
        lambda fitter: partial(fit_least_squares_paper, fitter.family, fitter.probabilities),
        searches=lambda family: family.has_shape,
        suits=has_paper,
    ),
    "bayes": _BAYES,
    "predictive": replace(_BAYES, is_predictive=True),
}


def has_posterior(method: str | None) -> bool:
    """Whether this is the name of a method that takes a prior."""
    return method in METHODS and METHODS[method].has_posterior


def methods_for(family: Family) -> list[str]:
    return [name for name, method in METHODS.items() if method.suits(family)]


def check_method(family: Family, method: str, positions: Positions) -> None:
    checks.one_of(method, METHODS, "method")
    check_positions(positions)
    if not METHODS[method].suits(family):
        others = ", ".join(methods_for(family))
        if has_posterior(method):
            others += ", or the family gev"
        message = f"{method} is not defined for {family.name}; use {others}."
        raise InputError("unsuitable_method", message, "method")
    if positions == "empirical" and method in ("least_squares_x", "least_squares_paper"):
        raise infinite_position(method)


def infinite_position(method: str) -> InputError:
    return InputError(
        "unsuitable_positions",
        f"The empirical positions end at 1, whose quantile is infinite, so {method} cannot use "
        "them. Use weibull.",
        "positions",
    )


@dataclass(frozen=True)
class Fitter:
    """A way to fit samples of `n`. Equal ones give equal fits, so one can key a cache."""

    family: Family
    method: str
    positions: Positions
    n: int
    prior: ShapePrior = DEFAULT_PRIOR
    """For a method that has a posterior."""

    def check(self, field: str = "values") -> "Fitter":
        """Refuse what cannot work for any sample; a wrong size is blamed on `field`."""
        check_method(self.family, self.method, self.positions)
        least = len(self.family.parameters) + (self.family.has_shape and self.family.has_loc)
        checks.enough_values(self.n, max(2, least), f"A fit of {self.family.name}", field)
        if self.has_grid and self.n > in_x.MAX_SEARCHED_VALUES:
            raise InputError(
                "too_many_values",
                f"least_squares_x fits {self.family.name} to at most "
                f"{in_x.MAX_SEARCHED_VALUES:,} values; use l_moments or mle.",
                field,
            )
        return self

    @quiet
    def fit(self, batch: Real) -> Parameters:
        """One member for each sample; its scale is NaN where no fit exists."""
        fitted = self._prepared(batch)
        exists = (fitted.scale > 0) & np.isfinite(fitted.scale + fitted.loc + fitted.shape)
        if self.family.is_positive:
            exists &= batch[0] > 0
        scale = np.where(exists, fitted.scale, np.nan)
        return Parameters(self.family, fitted.loc, scale, fitted.shape)

    def batch_of(self, samples: Sequence[Floats]) -> Real:
        """Sorted samples as one batch. Unless the fitter `pads`, they must have one length."""
        return Padded.of(samples) if self.pads else np.column_stack(samples)

    @cached_property
    def pads(self) -> bool:
        """Whether its samples can share a batch with shorter and longer ones."""
        return METHODS[self.method].takes_padded and self.n <= MAX_PADDED

    @property
    def follows_logarithms(self) -> bool:
        """Whether the fit follows a shift and a stretch of the family's own scale of values."""
        family = self.family
        return not family.log_unit or family.has_shape or METHODS[self.method].works_on_logarithms

    @property
    def probabilities(self) -> Real:
        return all_positions(self.n, self.positions)

    @property
    def has_posterior(self) -> bool:
        return METHODS[self.method].has_posterior

    @property
    def is_predictive(self) -> bool:
        return METHODS[self.method].is_predictive

    @property
    def searches(self) -> bool:
        return METHODS[self.method].searches(self.family)

    @property
    def has_grid(self) -> bool:
        return self.method == "least_squares_x" and in_x.is_searched(self.family)

    @cached_property
    def _prepared(self) -> BatchFit:
        return METHODS[self.method].prepare(self)
