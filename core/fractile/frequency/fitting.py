"""One record's fit: checked, with its zeros set apart, or refused with the cause."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Family, Parameters
from fractile.distributions.frozen import distribution_of, parameters_of
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import FitError, InputError, Note
from fractile.estimators.methods import Fitter, check_method
from fractile.frequency.diagnostics import fit_notes
from fractile.sample.positions import Positions


@dataclass(frozen=True)
class Fit:
    """F = p₀ + (1 − p₀)·G, where G is `distribution` and p₀ is `zero_share`."""

    distribution: Distribution
    method: str
    sample_size: int
    zero_share: float
    """Above 0 only where a family of positive values met a record with zeros."""
    notes: tuple[Note, ...]

    def cdf(self, x: ArrayLike) -> Real:
        """The probability of not exceeding x."""
        return self.zero_share * (np.asarray(x) >= 0) + (
            1 - self.zero_share
        ) * self.distribution.cdf(x)

    def sf(self, x: ArrayLike) -> Real:
        """The probability of exceeding x."""
        return self.zero_share * (np.asarray(x) < 0) + (1 - self.zero_share) * self.distribution.sf(
            x
        )

    def quantile(self, probability: ArrayLike) -> Real:
        p = np.asarray(probability, dtype=float)
        return mixed_quantile(parameters_of(self.distribution), self.zero_share, p, 1 - p)


@quiet
def mixed_quantile(members: Parameters, zero_share: Real, p: Real, q: Real) -> Real:
    if not np.any(zero_share):
        return members.quantile(p, q)
    rest = 1 - zero_share
    return np.where(p <= zero_share, 0.0, members.quantile((p - zero_share) / rest, q / rest))


@dataclass(frozen=True)
class PreparedFit:
    """A sample that has passed every check short of the fit itself."""

    values: Floats
    """In the order given."""
    fitter: Fitter
    """For the values that are fitted, which are the largest `fitter.n`."""

    @property
    def fitted_values(self) -> Floats:
        return np.sort(self.values)[-self.fitter.n :]

    @property
    def zeros(self) -> int:
        return len(self.values) - self.fitter.n


def fit(
    values: ArrayLike,
    *,
    distribution: str = "gev",
    method: str = "l_moments",
    positions: Positions = "weibull",
) -> Fit:
    """Fit a family to a sample, or raise `FitError` where no fit exists.

    >>> found = fit([31, 44, 38, 57, 49, 35], distribution="gumbel", method="mle")
    >>> round(float(found.quantile(0.99)), 2)
    71.17
    """
    return fit_prepared(prepare_fit(values, family_named(distribution), method, positions))


def prepare_fit(
    values: ArrayLike, family: Family, method: str, positions: Positions
) -> PreparedFit:
    check_method(family, method, positions)
    array = checks.finite_numbers(values, "values")
    ordered = np.sort(array)
    purpose = f"a fit of {family.name}"
    if family.is_positive:
        if ordered[0] < 0:
            raise InputError(
                "negative_value",
                f"{family.name} has no negative values, and the sample holds {ordered[0]:g}. "
                "Use gev, gumbel or pearson3.",
                "values",
            )
        ordered = ordered[ordered > 0]
    try:
        fitter = Fitter(family, method, positions, len(ordered)).check()
        checks.has_spread(ordered, purpose)
    except InputError as error:
        if len(ordered) == len(array):
            raise
        zeros = f"{len(array) - len(ordered)} of the {len(array)} values are 0 and are set apart."
        raise InputError(error.code, f"{zeros} {error.message}", error.field) from None
    if len(family.parameters) == 3 and len(np.unique(ordered)) < 3:
        raise FitError(
            "no_fit", f"{_two_values(ordered)} Use gumbel, which has no shape.", "values"
        )
    return PreparedFit(array, fitter)


def _two_values(ordered: Floats) -> str:
    for rest, skewness in ((ordered[:-1], "1"), (ordered[1:], "−1")):
        if rest[0] == rest[-1]:
            return (
                f"The L-skewness is {skewness}, because all values but one are equal, and no "
                "family with a shape fits that."
            )
    return "The sample has only two different values, which cannot settle three parameters."


def fit_prepared(record: PreparedFit) -> Fit:
    ordered = record.fitted_values
    member = _parameters(record.fitter, ordered)
    if member is None:
        message = f"{_cause(record.fitter, ordered)} Use {_alternative(record.fitter, ordered)}."
        raise FitError("no_fit", message, "values")
    found, n = distribution_of(member), len(record.values)
    notes = fit_notes(found, ordered, record.zeros)
    return Fit(found, record.fitter.method, n, record.zeros / n, tuple(notes))


@quiet
def _parameters(fitter: Fitter, ordered: Floats) -> Parameters | None:
    found = fitter.fit(ordered[:, None])
    member = Parameters(
        fitter.family, *(np.ravel(x)[0] for x in (found.loc, found.scale, found.shape))
    )
    return member if np.isfinite(list(member.parameters().values())).all() else None


def _cause(fitter: Fitter, ordered: Floats) -> str:
    name = fitter.family.name
    if fitter.method in ("l_moments", "moments"):
        kind = "L-moments" if fitter.method == "l_moments" else "moments"
        return f"No member of {name} has the {kind} of this sample: it is too skewed or too spread."
    if fitter.method != "mle":
        return f"The sum of squares of {fitter.method} has no minimum for {name} at a usable shape."
    cause = f"The likelihood of {name} has no maximum for this sample: "
    if (ties := np.count_nonzero(ordered == ordered[0])) > 1:
        cause += f"the smallest value is tied {ties} times, and "
    elif (ties := np.count_nonzero(ordered == ordered[-1])) > 1:
        cause += f"the largest value is tied {ties} times, and "
    return cause + "it keeps rising as an end of the distribution closes in on an extreme value."


def _alternative(fitter: Fitter, ordered: Floats) -> str:
    """A way that is known to work for this very sample."""
    for family in (fitter.family, FAMILIES["gumbel"]):
        for method in ("l_moments", "moments"):
            if _parameters(replace(fitter, family=family, method=method), ordered) is not None:
                return f"the method {method}" if family is fitter.family else f"gumbel by {method}"
    return "sample quantiles"
