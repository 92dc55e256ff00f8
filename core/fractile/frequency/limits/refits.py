"""Refits of samples from standard distributions, on which a method's errors are simulated.

A fit follows every shift and stretch of the values. So the distribution of its errors depends on
one nuisance parameter at most: the kernel's shape, or the logarithm of the scale where a family of
logarithms is fitted to the values themselves.
"""

from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import as_batch
from fractile.distributions.kernel import Interval
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import Fitter

# The refits of longer samples differ too little for single precision.
_MAX_SMOOTH = 1000


@dataclass(frozen=True)
class StandardRefits:
    fitter: Fitter

    @property
    def has_nuisance(self) -> bool:
        return self.fitter.family.has_shape or not self.fitter.follows_logarithms

    @property
    def nuisance_is_logarithm(self) -> bool:
        """Whether the nuisance is the logarithm of a relative spread, with a limit at no spread."""
        return not (self.fitter.family.has_shape and self.fitter.family.has_loc)

    @property
    def reach(self) -> Interval:
        """The nuisances that can be simulated."""
        return self.fitter.family.kernel.shapes or (-25.0, 2.0)

    @property
    def plausible(self) -> Interval:
        kernel = self.fitter.family.kernel
        if kernel.shapes:
            return kernel.plausible_shapes
        return -4.0, float(np.log(0.55 if kernel.has_edge else 1.5))

    @property
    def is_smooth(self) -> bool:
        """Whether a sample's fit is a closed form, and a smooth function of its true shape.

        Such fits need no more than single precision, in which numpy is several times as fast.
        """
        by_moments = self.fitter.method in ("l_moments", "moments")
        return by_moments and not self.nuisance_is_logarithm and self.fitter.n <= _MAX_SMOOTH

    @property
    def tolerance(self) -> float:
        """An error in a refit that is small beside the spread of the refits."""
        return float(0.03 / np.sqrt(self.fitter.n))

    def nuisance(self, fitted: Parameters) -> Real:
        return fitted.shape if self.fitter.follows_logarithms else np.log(fitted.scale)

    def truth(self, nuisance: Real) -> Parameters:
        if self.fitter.follows_logarithms:
            return Parameters(self.fitter.family, 0.0, 1.0, nuisance)
        return Parameters(self.fitter.family, 0.0, np.exp(nuisance))

    def base_draws(self, generator: np.random.Generator, count: int) -> Floats:
        """A batch of random numbers, which gives like samples at every nuisance."""
        draws = self.fitter.family.kernel.base_draws(generator, (count, self.fitter.n))
        return as_batch(draws.astype(np.float32) if self.is_smooth else draws)

    @quiet
    def refit(self, base_draws: Floats, nuisance: Real) -> Parameters:
        """The fits to the samples that these draws give at one nuisance, or at one each."""
        truth, family = self.truth(nuisance), self.fitter.family
        standard = family.kernel.from_base(base_draws, truth.shape)
        if family.log_unit and self.is_smooth:
            fitted = replace(self.fitter, family=FAMILIES["pearson3"]).fit(standard)
            return Parameters(family, fitted.loc, fitted.scale, fitted.shape)
        return self.fitter.fit(truth.value_at(standard))
