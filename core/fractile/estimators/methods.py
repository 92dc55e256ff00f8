"""The fitting methods, by name. A user's sample and a million simulated ones take the same code."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

import numpy as np

from fractile import checks
from fractile.arrays import Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.errors import InputError
from fractile.estimators import least_squares_x as in_x
from fractile.estimators.least_squares_p import always_restarts, fit_least_squares_p
from fractile.estimators.likelihood import fit_mle, is_closed_form
from fractile.estimators.moments import fit_l_moments, fit_moments
from fractile.estimators.probability_paper import fit_least_squares_paper, has_paper
from fractile.sample.positions import Positions, all_positions, check_positions

BatchFit: TypeAlias = Callable[[Real], Parameters]


@dataclass(frozen=True)
class Method:
    prepare: Callable[[Family, Real], BatchFit]
    """For a family and the plotting positions, the function that fits a batch."""
    seconds: Callable[[Family, int], float]
    """The time that its search takes for a sample of n; 0 for a closed form."""
    suits: Callable[[Family], bool] = lambda _: True
    uses_positions: bool = True
    misfit_seconds: Callable[[Family, int], float] | None = None
    """Its time for a sample from another family, if that is much longer."""
    works_on_logarithms: bool = True
    """Whether a family of logarithms is fitted to those, and not to the values themselves."""


def _mle_seconds(family: Family, n: int) -> float:
    if is_closed_form(family):
        return 0.0
    if not family.has_shape:
        return n * 4e-8
    # Short samples often have no maximum, and a failure takes every restart.
    restarts = min(1.0, (25 if family.kernel.seconds > 1e-7 else 16) / n) ** 2
    return n * 2.5e-7 + 1.3e-4 * restarts * family.has_loc


def _p_seconds(family: Family, n: int, misfit: bool = False) -> float:
    searches = 30 if misfit or always_restarts(family, n) else 1 + (16 / n) ** 4
    return n * (22 if family.has_shape else 6) * searches * family.kernel.seconds


def _x_seconds(family: Family, n: int) -> float:
    return n * (5e-8 + family.kernel.quantile_seconds) * in_x.is_searched(family)


METHODS = {
    "l_moments": Method(
        lambda family, _: partial(fit_l_moments, family),
        lambda *_: 0,
        uses_positions=False,
        works_on_logarithms=False,
    ),
    "moments": Method(
        lambda family, _: partial(fit_moments, family),
        lambda *_: 0,
        uses_positions=False,
        works_on_logarithms=False,
    ),
    "mle": Method(lambda family, _: partial(fit_mle, family), _mle_seconds, uses_positions=False),
    "least_squares_p": Method(
        lambda *given: partial(fit_least_squares_p, *given),
        _p_seconds,
        misfit_seconds=partial(_p_seconds, misfit=True),
    ),
    "least_squares_x": Method(
        in_x.least_squares_x,
        _x_seconds,
        suits=lambda family: not (family.has_shape and family.log_unit),
        works_on_logarithms=False,
    ),
    "least_squares_paper": Method(
        lambda *given: partial(fit_least_squares_paper, *given),
        lambda family, n: (8e-4 / n**2 + n * 2e-7) * family.has_shape,
        suits=has_paper,
    ),
}


def methods_for(family: Family) -> list[str]:
    return [name for name, method in METHODS.items() if method.suits(family)]


def check_method(family: Family, method: str, positions: Positions) -> None:
    checks.one_of(method, METHODS, "method")
    check_positions(positions)
    if not METHODS[method].suits(family):
        raise InputError(
            "unsuitable_method",
            f"{method} is not defined for {family.name}; use {', '.join(methods_for(family))}.",
            "method",
        )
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

    def check(self, field: str = "values") -> "Fitter":
        """Refuse what cannot work for any sample; a wrong size is blamed on `field`."""
        check_method(self.family, self.method, self.positions)
        least = len(self.family.parameters) + (self.family.has_shape and self.family.has_loc)
        checks.enough_values(self.n, max(2, least), f"A fit of {self.family.name}", field)
        if self._has_grid and self.n > in_x.MOST_SEARCHED_VALUES:
            raise InputError(
                "too_many_values",
                f"least_squares_x fits {self.family.name} to at most "
                f"{in_x.MOST_SEARCHED_VALUES:,} values; use l_moments or mle.",
                field,
            )
        return self

    @quiet
    def fit(self, batch: Real) -> Parameters:
        """One member for each sample; its scale is NaN where no fit exists."""
        found = self._prepared(batch)
        exists = (found.scale > 0) & np.isfinite(found.scale + found.loc + found.shape)
        if self.family.is_positive:
            exists &= batch[0] > 0
        return Parameters(
            self.family, found.loc, np.where(exists, found.scale, np.nan), found.shape
        )

    @property
    def follows_logarithms(self) -> bool:
        """Whether the fit follows a shift and a stretch of the family's own scale of values."""
        family = self.family
        return not family.log_unit or family.has_shape or METHODS[self.method].works_on_logarithms

    @property
    def seconds(self) -> float:
        """The time to fit one sample of a large batch."""
        shape = 3e-7 * (self.family.has_shape or not self.follows_logarithms)
        return shape + self.n * 4e-9 + METHODS[self.method].seconds(self.family, self.n)

    @property
    def setup_seconds(self) -> float:
        """The time that a batch takes however small it is."""
        grid = len(in_x.grid_of(self.family)) if self._has_grid else 0
        searching = 4e-3 * bool(METHODS[self.method].seconds(self.family, self.n))
        return 3e-4 + searching + grid * self.n * self.family.kernel.quantile_seconds

    @property
    def misfit_seconds(self) -> float:
        """The same for samples of another family, which need restarts more often."""
        seconds = METHODS[self.method].misfit_seconds
        return max(self.seconds, seconds(self.family, self.n)) if seconds else self.seconds

    @property
    def alone_seconds(self) -> float:
        """The time to fit one real sample, which may be an awkward one."""
        return self.setup_seconds + max(8 * self.seconds, self.misfit_seconds)

    @property
    def _has_grid(self) -> bool:
        return self.method == "least_squares_x" and in_x.is_searched(self.family)

    @cached_property
    def _prepared(self) -> BatchFit:
        return METHODS[self.method].prepare(self.family, all_positions(self.n, self.positions))
