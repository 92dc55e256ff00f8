"""Distributions of a record's values: a fit with what was set apart, in the values' own sign."""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from fractile.arrays import Floats, Real, quiet


class Curve(Protocol):
    """A frequency curve: a fitted distribution, or one of its confidence limits."""

    def cdf(self, x: Real) -> Real: ...
    def sf(self, x: Real) -> Real: ...
    def quantile(self, p: Real, q: Real) -> Real:
        """Return the value that is not exceeded with probability p = 1 − q."""


@dataclass(frozen=True, eq=False)
class Wrapping:
    """Makes the curve of the values themselves from that of the values as they were fitted."""

    mirrored: bool = False
    apart: Floats = field(default_factory=lambda: np.zeros(1))
    """The values that were set apart from the fit, in ascending order."""
    share: Real = 0.0
    """Their probability."""
    is_apart_above: bool = False
    """Whether they are greater than the fitted values, as zeros are among negative values."""
    fitted_zeros: float = 0.0
    """The share of zeros that were fitted with the other values."""

    def __call__(self, fitted: Curve) -> Curve:
        curve = Mirrored(fitted) if self.mirrored else fitted
        if self.fitted_zeros:
            return DryBelow(curve, self.fitted_zeros)
        if not np.count_nonzero(self.share):
            return curve
        return Mixture(curve, self.apart, self.share, self.is_apart_above)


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
class DryBelow:
    """A curve that was fitted to zeros too. It is 0 up to their `share`, and never below 0."""

    fitted: Curve
    share: float

    def cdf(self, x: Real) -> Real:
        return np.maximum(self.fitted.cdf(x), self.share) * (x >= 0)

    def sf(self, x: Real) -> Real:
        return np.where(x >= 0, np.minimum(self.fitted.sf(x), 1 - self.share), 1.0)

    def quantile(self, p: Real, q: Real) -> Real:
        return np.where(p <= self.share, 0.0, np.maximum(self.fitted.quantile(p, q), 0.0))


@dataclass(frozen=True)
class Mixture:
    """With probability `share` a value is one of those set `apart`, and otherwise follows `rest`.

    Whatever `rest` puts beyond them, as below 0, counts as the nearest of them.
    """

    rest: Curve
    apart: Floats
    share: Real
    is_apart_above: bool = False

    def cdf(self, x: Real) -> Real:
        reached = self.apart.searchsorted(x, "right") / len(self.apart)
        rest = self.rest.cdf(x) * (self.is_apart_above | (reached == 1))
        return self.share * reached + (1 - self.share) * rest

    def sf(self, x: Real) -> Real:
        reached = self.apart.searchsorted(x, "right") / len(self.apart)
        rest = np.where(self.is_apart_above | (reached == 1), self.rest.sf(x), 1.0)
        return self.share * (1 - reached) + (1 - self.share) * rest

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        if self.is_apart_above:
            negated = Mixture(Mirrored(self.rest), -self.apart[::-1], self.share)
            return Mirrored(negated).quantile(p, q)
        is_apart, rest, count = p <= self.share, 1 - self.share, len(self.apart)
        rank = np.ceil(np.where(is_apart, np.nan_to_num(p / self.share), 1) * count).astype(int)
        of_rest = (np.where(is_apart, 0.5, each / rest) for each in (p - self.share, q))
        least = self.apart[np.maximum(rank, 1) - 1]
        return np.where(is_apart, least, np.maximum(self.rest.quantile(*of_rest), least))


def rate_beyond(curve: Curve, values: Real, tail: str) -> Real:
    """Return the probability of a value that is more extreme in this tail."""
    return curve.sf(values) if tail == "upper" else curve.cdf(values)
