"""Distributions of a record's values: a fit, with its zeros and in the values' own sign."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fractile.arrays import Real, quiet
from fractile.estimators.posterior import Posterior, log_rates_of


class Curve(Protocol):
    """A frequency curve: a fitted distribution, or one of its confidence limits."""

    def cdf(self, x: Real) -> Real: ...
    def sf(self, x: Real) -> Real: ...
    def quantile(self, p: Real, q: Real) -> Real:
        """Return the value that is not exceeded with probability p = 1 − q."""


def wrapped(fitted: Curve, zero_share: Real = 0.0, mirrored: bool = False) -> Curve:
    """Return the curve of the values themselves, from that of the values as they were fitted."""
    curve = Mirrored(fitted) if mirrored else fitted
    return WithZeros(curve, zero_share) if np.count_nonzero(zero_share) else curve


@dataclass(frozen=True)
class Mirrored:
    """The curve of values whose negatives were fitted."""

    fitted: Curve

    def cdf(self, x: Real) -> Real:
        return self.fitted.sf(-x)

    def sf(self, x: Real) -> Real:
        return self.fitted.cdf(-x)

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        return 0.0 - self.fitted.quantile(q, p)


@dataclass(frozen=True)
class WithZeros:
    """The curve of values that are 0 with probability `share`, and otherwise follow `rest`."""

    rest: Curve
    share: Real

    def cdf(self, x: Real) -> Real:
        return self.share * (x >= 0) + (1 - self.share) * self.rest.cdf(x)

    def sf(self, x: Real) -> Real:
        return self.share * (x < 0) + (1 - self.share) * self.rest.sf(x)

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        if isinstance(self.rest, Mirrored):  # The zeros are then the greatest values.
            return Mirrored(WithZeros(self.rest.fitted, self.share)).quantile(p, q)
        wet = 1 - self.share
        return np.where(p <= self.share, 0.0, self.rest.quantile((p - self.share) / wet, q / wet))


@dataclass(frozen=True)
class PosteriorCurve:
    """One quantile of the posterior of each level, by default the median.

    Such a curve is a distribution: its quantiles and its CDF agree.
    """

    posterior: Posterior
    share: float = 0.5

    @quiet
    def cdf(self, x: Real) -> Real:
        return np.exp(-self._rates(x))

    @quiet
    def sf(self, x: Real) -> Real:
        return -np.expm1(-self._rates(x))

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        log_rates = np.asarray(log_rates_of(p, q))
        # The ends of the support are those of the posterior's mean parameters.
        levels = np.array(self.posterior.parameters().quantile(p, q)).reshape(log_rates.shape)
        if (inner := np.isfinite(log_rates)).any():
            levels[inner] = self.posterior.levels(log_rates[inner], self.share)[:, 0]
        return levels[()]

    def _rates(self, x: Real) -> Real:
        x = np.asarray(x, dtype=float)
        log_rates = np.array(-x)
        if (inner := np.isfinite(x)).any():
            log_rates[inner] = self.posterior.log_rates(x[inner], self.share)[:, 0]
        return np.exp(log_rates)


@dataclass(frozen=True)
class PredictiveCurve:
    """The distribution of a new value, averaged over the posterior."""

    posterior: Posterior

    def cdf(self, x: Real) -> Real:
        return 1 - self.sf(x)

    def sf(self, x: Real) -> Real:
        return self.posterior.predictive_sf(x)[:, 0]

    def quantile(self, p: Real, q: Real) -> Real:
        return self.posterior.predictive_levels(log_rates_of(p, q))[:, 0]


def rate_beyond(curve: Curve, values: Real, tail: str) -> Real:
    """Return the probability of a value that is more extreme in this tail."""
    return curve.sf(values) if tail == "upper" else curve.cdf(values)
