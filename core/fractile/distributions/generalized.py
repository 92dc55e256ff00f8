"""The generalized kernels: Z = (exp(shape·Y) − 1)/shape, for Y of a simple kernel.

A Gumbel Y gives the GEV, a logistic one the generalized logistic, and an exponential one the
generalized Pareto. A positive shape is a heavy upper tail; Hosking's k and scipy's
`genextreme` have the opposite sign.
"""

import numpy as np

from fractile.arrays import Real
from fractile.distributions.kernel import Interval, Kernel, Triple
from fractile.distributions.location_scale import LocationScale, nonzero

# From this shape on, exp(shape·Y) − 1 in single precision gives Z to 1e-4.
_MIN_SINGLE = 0.002


class Generalized(Kernel):
    shapes = (-5.0, 5.0)
    bend = 1.0

    def __init__(self, base: LocationScale, *, regular: Interval, plausible: Interval) -> None:
        self.base = base
        self.regular_shapes = regular
        self.plausible_shapes = plausible
        self.has_edge = base.has_edge

    def reduced(self, z: Real, shape: Real) -> Real:
        """Return Y for a value of Z. It is infinite outside the support."""
        shape = nonzero(shape)
        return np.log1p(np.maximum(shape * z, -1.0)) / shape

    def from_base(self, draws: Real, shape: Real) -> Real:
        if getattr(draws, "dtype", None) == np.float32 and np.abs(shape).min() > _MIN_SINGLE:
            single = np.asarray(shape, np.float32)
            values = draws * single
            np.exp(values, out=values)  # Ten times as fast as expm1.
            values -= 1
            values *= 1 / single
            return values
        shape = nonzero(shape)
        return np.expm1(shape * draws) / shape

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        return self.base.base_draws(generator, size)

    def cdf(self, z: Real, shape: Real) -> Real:
        return self.base.cdf(self.reduced(z, shape), 0.0)

    def sf(self, z: Real, shape: Real) -> Real:
        return self.base.sf(self.reduced(z, shape), 0.0)

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return self.base.log_cdf(self.reduced(z, shape), 0.0)

    def log_sf(self, z: Real, shape: Real) -> Real:
        return self.base.log_sf(self.reduced(z, shape), 0.0)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return self.from_base(self.base.quantile(p, q, 0.0), shape)

    def log_density(self, z: Real, shape: Real) -> Triple:
        y = self.reduced(z, shape)
        value, slope, curvature = self.base.log_density(y, 0.0)
        stretch = 1 / (1 + shape * z)
        slope = slope - shape
        value = np.where(np.isinf(y), -np.inf, value - shape * y)
        return value, slope * stretch, (curvature - shape * slope) * stretch * stretch

    def cdf_slopes(self, z: Real, shape: Real) -> Triple:
        shape = nonzero(shape)
        stretch = np.asarray(shape * z)
        np.putmask(stretch, outside := stretch <= -1, 0.0)
        cdf, density, slope = self.base.cdf_slopes(np.log1p(stretch) / shape, 0.0)
        stretch += 1
        np.reciprocal(stretch, out=stretch)
        if outside.any():
            np.copyto(cdf, shape < 0, where=outside)
            np.putmask(stretch, outside, 0.0)
        slope -= shape * density
        density *= stretch
        stretch *= stretch
        slope *= stretch
        return cdf, density, slope

    def moments(self, shape: Real) -> Triple:
        return self.base.generalized_moments(nonzero(shape))

    def l_moments(self, shape: Real) -> Triple:
        return self.base.generalized_l_moments(nonzero(shape))

    def support(self, shape: Real) -> tuple[Real, Real]:
        end = -1 / nonzero(shape)
        low = 0.0 if self.has_edge else np.where(shape > 0, end, -np.inf)
        return low, np.where(shape < 0, np.abs(end), np.inf)

    def tail_indices(self, shape: Real) -> tuple[Real, Real]:
        lower, upper = self.base.rates
        return abs(lower / np.minimum(shape, 0.0)), abs(upper / np.maximum(shape, 0.0))
