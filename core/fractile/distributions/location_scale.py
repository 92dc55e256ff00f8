"""Kernels with no shape. Each also knows the moments of exp(t·Z).

Those give the families that are simple after taking logarithms, and the generalized ones.
"""

from abc import abstractmethod
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from fractile.arrays import Floats, Real
from fractile.distributions.kernel import Kernel, Triple

# A shape this small is 0 to rounding, and can still be divided by and cubed.
NEARLY_ZERO = 1e-30
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_POWERS = np.arange(26.0)
# log Γ(1 − t) = γ·t + Σ ζ(j)·t^j/j
_LOG_GAMMA = np.array([0, np.euler_gamma, *special.zeta(_POWERS[2:]) / _POWERS[2:]])


def nonzero(shape: Real) -> Real:
    """Return the shape, moved off 0 so that it can be divided by."""
    if isinstance(shape, float):
        return np.float64(NEARLY_ZERO if abs(shape) < NEARLY_ZERO else shape)
    return np.where(np.abs(shape) < NEARLY_ZERO, NEARLY_ZERO, shape)


def minus_log(p: Real, q: Real) -> Real:
    """−log p, where p = 1 − q."""
    return -np.where(p < 0.5, np.log(p), np.log1p(-q))


class LocationScale(Kernel):
    series: Floats
    """Taylor coefficients of `log_mgf`."""
    rates: tuple[float, float] = (np.inf, np.inf)
    """How fast the lower and the upper tail decay: E exp(t·Z) exists between −lower and upper."""

    @abstractmethod
    def log_mgf(self, t: Real) -> Real:
        """log E exp(t·Z)."""

    @abstractmethod
    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        """L-CV and L-skewness of exp(t·Z), both with the sign reversed for t < 0."""

    def exp_log_mean(self, t: Real) -> Real:
        return self._difference(t, (1,))

    def exp_ratios(self, t: Real) -> tuple[Real, Real]:
        """Coefficient of variation and skewness of exp(t·Z), both with the sign of t."""
        square = np.expm1(self._difference(t, (-2, 1)))
        third = (1 + square) ** 3 * np.expm1(self._difference(t, (3, -3, 1)))
        variation = np.sign(t) * np.sqrt(square)
        return variation, (third + square**2 * (3 + square)) / variation**3

    def generalized_moments(self, t: Real) -> Triple:
        """Return the mean, standard deviation and skewness of (exp(t·Z) − 1)/t."""
        log_mean, (variation, skewness) = self.exp_log_mean(t), self.exp_ratios(t)
        return np.expm1(log_mean) / t, np.exp(log_mean) * variation / t, skewness

    def generalized_l_moments(self, t: Real) -> Triple:
        log_mean, (variation, skewness) = self.exp_log_mean(t), self.exp_l_ratios(t)
        return np.expm1(log_mean) / t, np.exp(log_mean) * variation / t, skewness

    def moments(self, shape: Real) -> Triple:
        return self.generalized_moments(NEARLY_ZERO)

    def l_moments(self, shape: Real) -> Triple:
        return self._l_moments

    @cached_property
    def _l_moments(self) -> Triple:
        return self.generalized_l_moments(NEARLY_ZERO)

    def _difference(self, t: Real, weights: tuple[int, ...]) -> Real:
        """Return Σ weight(k)·log_mgf(k·t), by a series near 0, where the leading terms cancel."""
        total = np.array(sum(weight * self.log_mgf(k * t) for k, weight in enumerate(weights, 1)))
        if (near := np.abs(t) < 0.05).any():
            series = self.series * sum(weight * k**_POWERS for k, weight in enumerate(weights, 1))
            total[near] = polyval(np.asarray(t)[near], series if len(weights) > 1 else series[:15])
        return total


class Normal(LocationScale):
    series = 0.5 * (_POWERS == 2)

    def cdf(self, z: Real, shape: Real) -> Real:
        return special.ndtr(z)

    def sf(self, z: Real, shape: Real) -> Real:
        return special.ndtr(-z)

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return special.log_ndtr(z)

    def log_sf(self, z: Real, shape: Real) -> Real:
        return special.log_ndtr(-z)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return np.copysign(special.ndtri(np.minimum(p, q)), p - q)

    def log_density(self, z: Real, shape: Real) -> Triple:
        return -0.5 * z * z - LOG_ROOT_2PI, -z, -np.ones_like(z)

    def log_mgf(self, t: Real) -> Real:
        return t * t / 2

    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        variation = special.erf(t / 2)
        skewness = (1 - 12 * special.owens_t(t / 2**0.5, 3**-0.5)) / variation
        # Near 0 the difference loses its digits.
        return variation, np.where(np.abs(t) < 1e-4, t * (0.75 / np.pi) ** 0.5, skewness)


class Gumbel(LocationScale):
    series = _LOG_GAMMA
    rates = (np.inf, 1.0)

    def cdf(self, z: Real, shape: Real) -> Real:
        work = np.asarray(np.negative(z))
        np.negative(np.exp(work, out=work), out=work)
        return np.exp(work, out=work)[()]

    def sf(self, z: Real, shape: Real) -> Real:
        return -np.expm1(-np.exp(-z))

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return -np.exp(-z)

    def log_sf(self, z: Real, shape: Real) -> Real:
        return np.where(z > 40, -z, np.log(self.sf(z, shape)))

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return -np.log(minus_log(p, q))

    def log_density(self, z: Real, shape: Real) -> Triple:
        minus = -z
        rate = np.exp(minus)
        return minus - rate, rate - 1, -rate

    def cdf_slopes(self, z: Real, shape: Real) -> Triple:
        rate = np.maximum(z, -50.0)
        np.exp(np.negative(rate, out=rate), out=rate)
        cdf = -rate
        np.exp(cdf, out=cdf)
        density = cdf * rate
        rate -= 1
        rate *= density
        return cdf, density, rate

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        values = generator.standard_exponential(size)
        return np.negative(np.log(values, out=values), out=values)

    def log_mgf(self, t: Real) -> Real:
        return special.gammaln(1 - t)

    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        variation = np.expm1(t * np.log(2))
        return variation, 2 * np.expm1(t * np.log(3)) / variation - 3


class Mirrored(LocationScale):
    """The distribution of −Z."""

    def __init__(self, kernel: LocationScale) -> None:
        self._kernel = kernel
        self.series = kernel.series * (-1) ** _POWERS
        self.rates = kernel.rates[::-1]

    def cdf(self, z: Real, shape: Real) -> Real:
        return self._kernel.sf(-z, shape)

    def sf(self, z: Real, shape: Real) -> Real:
        return self._kernel.cdf(-z, shape)

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return self._kernel.log_sf(-z, shape)

    def log_sf(self, z: Real, shape: Real) -> Real:
        return self._kernel.log_cdf(-z, shape)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return -self._kernel.quantile(q, p, shape)

    def log_density(self, z: Real, shape: Real) -> Triple:
        value, slope, curvature = self._kernel.log_density(-z, shape)
        return value, -slope, curvature

    def cdf_slopes(self, z: Real, shape: Real) -> Triple:
        cdf, density, slope = self._kernel.cdf_slopes(-z, shape)
        return 1 - cdf, density, -slope

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        return -self._kernel.base_draws(generator, size)

    def log_mgf(self, t: Real) -> Real:
        return self._kernel.log_mgf(-t)

    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        variation, skewness = self._kernel.exp_l_ratios(-t)
        return -variation, -skewness


class Exponential(LocationScale):
    series = np.array([0, *1 / _POWERS[1:]])
    rates = (np.inf, 1.0)
    has_edge = True

    def cdf(self, z: Real, shape: Real) -> Real:
        return -np.expm1(-np.maximum(z, 0.0))

    def sf(self, z: Real, shape: Real) -> Real:
        return np.exp(-np.maximum(z, 0.0))

    def log_sf(self, z: Real, shape: Real) -> Real:
        return -np.maximum(z, 0.0)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return minus_log(q, p)

    def log_density(self, z: Real, shape: Real) -> Triple:
        return np.where(z < 0, -np.inf, -z), -np.ones_like(z), np.zeros_like(z)

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        return generator.standard_exponential(size)

    def support(self, shape: Real) -> tuple[Real, Real]:
        return 0.0, np.inf

    def log_mgf(self, t: Real) -> Real:
        return -np.log1p(-t)

    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        return t / (2 - t), (1 + t) / (3 - t)


class Logistic(LocationScale):
    series = _LOG_GAMMA * (1 + (-1) ** _POWERS)
    rates = (1.0, 1.0)

    def cdf(self, z: Real, shape: Real) -> Real:
        return special.expit(z)

    def sf(self, z: Real, shape: Real) -> Real:
        return special.expit(-z)

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return special.log_expit(z)

    def log_sf(self, z: Real, shape: Real) -> Real:
        return special.log_expit(-z)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        return np.log(p) - np.log(q)

    def log_density(self, z: Real, shape: Real) -> Triple:
        size = np.abs(z)
        slope = -np.tanh(z / 2)
        return -size - 2 * np.log1p(np.exp(-size)), slope, (slope * slope - 1) / 2

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        return generator.logistic(size=size)

    def log_mgf(self, t: Real) -> Real:
        return special.gammaln(1 - t) + special.gammaln(1 + t)

    def exp_l_ratios(self, t: Real) -> tuple[Real, Real]:
        return t, t
