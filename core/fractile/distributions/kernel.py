"""A kernel is the distribution of a family's standard variate Z, which may have one shape."""

from abc import ABC, abstractmethod
from typing import TypeAlias

import numpy as np

from fractile.arrays import Real

Triple: TypeAlias = tuple[Real, Real, Real]
Interval: TypeAlias = tuple[float, float]


class Kernel(ABC):
    """A standard distribution. Its methods broadcast, check nothing, and may overflow quietly."""

    shapes: Interval | None = None
    """The shapes among which a fit is sought; `None` if there is no shape."""
    regular_shapes: Interval = (0.0, 0.0)
    """The shapes at which the likelihood can have a true maximum."""
    plausible_shapes: Interval = (0.0, 0.0)
    """The true shapes that a calibration serves."""
    has_edge = False
    """Whether the density jumps at a lower bound of 0, as the exponential's does."""
    bend = 0.0
    """The support ends where 1 + bend·shape·z is 0."""
    needs_incomplete_gamma = False
    """Whether the CDF needs that function, which is far slower than a closed form."""

    @abstractmethod
    def cdf(self, z: Real, shape: Real) -> Real: ...

    @abstractmethod
    def sf(self, z: Real, shape: Real) -> Real:
        """1 − CDF, without cancellation."""

    @abstractmethod
    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        """The quantile at p = 1 − q, from whichever of the two is the more exact."""

    @abstractmethod
    def log_density(self, z: Real, shape: Real) -> Triple:
        """log f and its first two derivatives in z; log f is −∞ outside the support."""

    @abstractmethod
    def moments(self, shape: Real) -> Triple:
        """Mean, standard deviation and skewness."""

    @abstractmethod
    def l_moments(self, shape: Real) -> Triple:
        """Mean, L-scale and L-skewness."""

    def log_cdf(self, z: Real, shape: Real) -> Real:
        return np.log(self.cdf(z, shape))

    def log_sf(self, z: Real, shape: Real) -> Real:
        return np.log(self.sf(z, shape))

    def cdf_slopes(self, z: Real, shape: Real) -> Triple:
        """The CDF and its first two derivatives in z."""
        log_f, slope, _ = self.log_density(z, shape)
        density = np.exp(log_f)
        return self.cdf(z, shape), density, np.where(density > 0, density * slope, 0.0)

    def support(self, shape: Real) -> tuple[Real, Real]:
        return -np.inf, np.inf

    def tail_indices(self, shape: Real) -> tuple[Real, Real]:
        """For the lower and the upper tail, the order below which moments exist."""
        return np.inf, np.inf

    def base_draws(self, generator: np.random.Generator, size: tuple[int, int]) -> Real:
        """Draw the random numbers that `from_base` turns into samples of any shape."""
        return generator.standard_normal(size)

    def from_base(self, draws: Real, shape: Real) -> Real:
        """Return Z for these draws. It increases in each draw, and is smooth in the shape."""
        return draws

    def draw(self, generator: np.random.Generator, size: tuple[int, int], shape: float) -> Real:
        """Return random values of Z at one shape."""
        return self.from_base(self.base_draws(generator, size), shape)
