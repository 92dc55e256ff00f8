"""One distribution with checked parameters: a parent, or the outcome of a fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats, floats, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.given import GivenKernel, HasQuantiles, given_family, is_given
from fractile.distributions.location_scale import LocationScale
from fractile.distributions.registry import family_named
from fractile.errors import InputError


@dataclass(frozen=True)
class Distribution:
    """One member of a family, as `distribution` or a fit makes it.

    Its functions give an array for an array, and a numpy scalar for a number.

    Attributes
    ----------
    name : str
        The family.
    parameters : mapping
        The parameters, by name.
    support : tuple of float
        The least and the greatest possible value.
    tail_indices : tuple of float
        For the lower and the upper tail, the order below which moments exist.
    draw_seconds : float
        The estimated time to draw one value and sort it into its sample.
    """

    name: str
    parameters: Mapping[str, float] = field(hash=False)
    _parameters: Parameters = field(repr=False, compare=False)

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probability of not exceeding x."""
        probability: Floats = self._parameters.cdf(floats(x))
        return probability

    def sf(self, x: ArrayLike) -> Floats:
        """Return the probability of exceeding x, which is exact also where it is tiny."""
        probability: Floats = self._parameters.sf(floats(x))
        return probability

    @quiet
    def pdf(self, x: ArrayLike) -> Floats:
        """Return the density at x."""
        log_density: Floats = self._parameters.log_density(floats(x))
        return np.exp(log_density)

    def quantile(self, probability: ArrayLike) -> Floats:
        """Return the value that is not exceeded with this probability."""
        p = floats(probability)
        value: Floats = self._parameters.quantile(p, 1 - p)
        return value

    def upper_quantile(self, exceedance_probability: ArrayLike) -> Floats:
        """Return the value that is exceeded with this probability, which may be tiny."""
        q = floats(exceedance_probability)
        value: Floats = self._parameters.quantile(1 - q, q)
        return value

    @quiet
    def sorted_samples(self, generator: np.random.Generator, n: int, count: int) -> Floats:
        """Draw `count` samples of `n`, as the ascending columns of an array."""
        draws = self._parameters.family.kernel.draw(generator, (count, n), self._parameters.shape)
        samples: Floats = self._parameters.value_at(as_batch(draws))
        return samples

    @property
    def draw_seconds(self) -> float:
        """The time to draw one value and sort it into its sample."""
        if is_callers(self):
            return 2e-7
        return 3.5e-8 if self._parameters.family.kernel.needs_incomplete_gamma else 1.5e-8

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest possible value."""
        low, high = self._parameters.family.kernel.support(self._parameters.shape)
        return float(self._parameters.value_at(low)), float(self._parameters.value_at(high))

    @property
    @quiet
    def tail_indices(self) -> tuple[float, float]:
        """For the lower and the upper tail, the order below which moments exist."""
        member, kernel = self._parameters, self._parameters.family.kernel
        if not member.family.log_unit:
            lower, upper = kernel.tail_indices(member.shape)
            return float(lower), float(upper)
        if not isinstance(kernel, LocationScale):
            rate = 2 / member.shape if member.shape > 0 else math.inf
        elif kernel.has_edge:
            return math.inf, self.parameters["shape"]
        else:
            rate = kernel.rates[1]
        return math.inf, float(np.divide(rate, member.scale * member.family.log_unit))

    def has_moment(self, order: float) -> bool:
        """Whether the moment of this order exists."""
        return order < min(self.tail_indices)


def as_batch(rows: Floats) -> Floats:
    """Sort samples that lie along rows, and turn them into columns."""
    rows.sort()
    # Long samples stay where they are: numpy's loops then run along a sample, the longer way.
    return rows.T if rows.shape[1] > rows.shape[0] else np.ascontiguousarray(rows.T)


def parameters_of(parent: Distribution) -> Parameters:
    return parent._parameters


def is_callers(parent: Distribution) -> bool:
    """Whether the caller brought this parent, so that it is of no family that can be fitted."""
    return isinstance(parent._parameters.family.kernel, GivenKernel)


def parent_of(given: Distribution | HasQuantiles) -> Distribution:
    """Return the distribution given, or the one that a fit or return levels rest on."""
    if is_given(given):
        family = given_family(given)
        return Distribution(family.name, {}, Parameters(family, 0.0, 1.0))
    fit = getattr(given, "fit", given)
    parent = getattr(fit, "distribution", fit)
    if not isinstance(parent, Distribution):
        message = "`parent` must be made by `distribution` or `fit`, or have `ppf` and `cdf`."
        raise InputError("not_a_distribution", message, "parent")
    if any(getattr(fit, name, None) for name in ("zero_share", "low_outliers", "mirrored")):
        message = "A fit that is mirrored or mixed is no `parent`; give its `distribution`."
        raise InputError("not_a_distribution", message, "parent")
    return parent


def distributions_of(batch: Parameters) -> list[Distribution | None]:
    """Return the distribution of each sample of a batch, or None where it has no fit."""
    family, columns = batch.family, batch.parameters().values()
    table = np.array(np.broadcast_arrays(batch.loc, batch.scale, batch.shape, *columns))
    members = (Parameters(family, *each) for each in zip(*table[:3], strict=True))
    named = (dict(zip(family.parameters, row, strict=True)) for row in table[3:].T.tolist())
    exists = np.isfinite(table[3:]).all(axis=0)
    return [
        Distribution(family.name, parameters, member) if has_fit else None
        for has_fit, parameters, member in zip(exists, named, members, strict=True)
    ]


@quiet
def distribution(name: str, **parameters: float) -> Distribution:
    """A member of a family, by the names of its parameters. A positive shape is a heavy tail.

    Parameters
    ----------
    name : str
        The family. With z = (x − loc)/scale and y = log(1 + shape·z)/shape, its CDF is:

        - "normal" (loc, scale): Φ(z). "lognormal" (meanlog, sdlog): the same in log x.
        - "gumbel" (loc, scale): exp(−exp(−z)). "gev" (loc, scale, shape): exp(−exp(−y)).
        - "generalized_logistic" (loc, scale, shape): 1/(1 + exp(−y)).
        - "generalized_pareto" (loc, scale, shape): 1 − exp(−y). These three are as in Hosking and
          Wallis (1997), whose k is −shape.
        - "exponential" (scale): 1 − exp(−x/scale).
        - "weibull" (scale, shape): 1 − exp(−(x/scale)^shape).
        - "pareto" (scale, shape): 1 − (scale/x)^shape.
        - "gamma" (scale, shape): P(shape, x/scale), the regularised incomplete gamma function.
        - "pearson3" (mean, sd, skew): a shifted gamma. "log_pearson3": the same in log₁₀ x.
    **parameters : float
        Those of the family, by name.

    Examples
    --------
    >>> round(float(distribution("gev", loc=300, scale=80, shape=0.15).quantile(0.99)), 3)
    830.005
    """
    family = family_named(name)
    if set(parameters) != set(family.parameters):
        wanted = ", ".join(family.parameters)
        raise InputError("wrong_parameters", f"The parameters of {name} are {wanted}.")
    names = family.parameters
    values = {key: float(checks.finite_numbers(parameters[key], key)[0]) for key in names}
    for key in family.positive:
        if values[key] <= 0:
            raise InputError("out_of_range", f"`{key}` must be above 0.", key)
    standard = family.to_standard(*map(np.float64, values.values()))
    member = Parameters(family, *map(np.float64, standard))
    _check_resolved(member)
    return Distribution(name, values, member)


def _check_resolved(member: Parameters) -> None:
    p = np.array([1e-12, 0.01, 0.25, 0.5, 0.75, 0.99, 1 - 1e-12])
    values = member.quantile(p, 1 - p)
    if not (np.abs(values).max() < checks.LARGEST and values[5] - values[1] > 1 / checks.LARGEST):
        raise InputError(
            "extreme_parameters",
            "These parameters give values too large or too small to compute with. "
            "Change the unit, or use a less extreme shape.",
        )
    if not np.abs(member.cdf(values) - p)[1:-1].max() < 1e-5:
        raise InputError(
            "extreme_parameters",
            "These parameters give values that differ only in their last digits. "
            "Move the location toward 0, or use a less extreme shape.",
        )
