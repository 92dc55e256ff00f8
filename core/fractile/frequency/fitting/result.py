"""A fitted distribution, in the values' own sign and with their zeros."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from fractile.arrays import Floats, Real, floats, quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.distributions.shape_table import simulated_quantiles
from fractile.errors import Note
from fractile.estimators.posterior import Posterior
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.fitting.median_curve import MedianCurve
from fractile.results import Columns, Result
from fractile.simulation import watched

_ROWS = 32


@dataclass(frozen=True, repr=False)
class Fit(Result):
    """F = p₀ + (1 − p₀)·G, where G is `distribution` and p₀ is `zero_share`."""

    distribution: Distribution
    method: str
    sample_size: int
    zero_share: float
    """Above 0 only where a family of positive values met a record with zeros."""
    notes: tuple[Note, ...]
    mirrored: bool = False
    """Whether `distribution` is that of the negated values. The functions here allow for that."""
    shape_prior: ShapePrior | None = None
    """With the method bayes, the prior in force. `distribution` then has the posterior's mean
    parameters, and the functions here give the posterior's medians."""
    posterior: Posterior | None = field(default=None, compare=False)
    censored: int = 0
    """How many of the `sample_size` observations are known only by their bounds."""

    def cdf(self, x: ArrayLike) -> Real:
        """The probability of not exceeding x."""
        return self.mixture.cdf(floats(x))

    def sf(self, x: ArrayLike) -> Real:
        """The probability of exceeding x."""
        return self.mixture.sf(floats(x))

    def quantile(self, probability: ArrayLike) -> Real:
        """The value that is not exceeded with this probability."""
        p = floats(probability)
        return self.mixture.quantile(p, 1 - p)

    def columns(self) -> Columns:
        """The parameters, with `zero_share` where zeros were set apart."""
        found = dict(self.distribution.parameters)
        found |= {"zero_share": self.zero_share} if self.zero_share else {}
        return {"parameter": list(found), "value": np.array(list(found.values()))}

    @property
    def keeps_limits(self) -> bool:
        """Whether its limits use more than the ranks can: a prior, or the record's bounds."""
        return bool(self.posterior or self.censored)

    @property
    def mixture(self) -> "Mixture":
        own = MedianCurve(self.posterior) if self.posterior else parameters_of(self.distribution)
        return Mixture(own, self.zero_share, self.mirrored)

    def _title(self) -> str:
        family = "mirrored " * self.mirrored + self.distribution.name
        censored = f", {self.censored:,} of them censored" if self.censored else ""
        return f"Fit: {family} by {self.method} to {self.sample_size:,} values{censored}"


@dataclass(frozen=True)
class Mixture:
    """The distribution of the values themselves, under one fit or a batch of them."""

    parameters: Parameters | MedianCurve
    zero_share: Real
    mirrored: bool

    @property
    def _has_zeros(self) -> bool:
        return bool(np.count_nonzero(self.zero_share))

    def cdf(self, x: Real) -> Real:
        rest = self.parameters.sf(-x) if self.mirrored else self.parameters.cdf(x)
        return (
            self.zero_share * (x >= 0) + (1 - self.zero_share) * rest if self._has_zeros else rest
        )

    def sf(self, x: Real) -> Real:
        rest = self.parameters.cdf(-x) if self.mirrored else self.parameters.sf(x)
        return self.zero_share * (x < 0) + (1 - self.zero_share) * rest if self._has_zeros else rest

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        if self.mirrored:
            return 0.0 - replace(self, mirrored=False).quantile(q, p)
        zeros, rest = self.zero_share, 1 - self.zero_share
        if not self._has_zeros:
            return self.parameters.quantile(p, q)
        return np.where(p <= zeros, 0.0, self.parameters.quantile((p - zeros) / rest, q / rest))

    def simulated_quantiles(self, p: Floats, q: Floats) -> Iterator[Real]:
        """For a batch of replicas: a row for each probability, a few rows at a time."""
        assert isinstance(self.parameters, Parameters)
        for start in watched(range(0, len(p), _ROWS)):
            own = p[start : start + _ROWS], q[start : start + _ROWS]
            if self._has_zeros:
                yield self.quantile(own[0][:, None], own[1][:, None])
            elif self.mirrored:
                yield 0.0 - simulated_quantiles(self.parameters, own[1], own[0])
            else:
                yield simulated_quantiles(self.parameters, *own)
