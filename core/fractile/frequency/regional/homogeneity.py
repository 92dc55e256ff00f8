"""Heterogeneity and goodness of fit (Hosking and Wallis 1997, chapters 4 and 5).

Both compare the region with simulated ones, whose sites are independent and have one distribution.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.frequency.regional.growth import GROWTH_FAMILIES, Kappa, l_kurtosis
from fractile.frequency.regional.region import Region
from fractile.simulation import Summary, join

HETEROGENEOUS = 2.0
ACCEPTABLE_Z = 1.64


@dataclass(frozen=True)
class Homogeneity:
    region: Region
    seed: int

    @cached_property
    def kappa(self) -> Kappa:
        return Kappa.of(*self.region.regional_ratios.tolist())

    @quiet
    def simulate(self, replicas: range) -> Summary:
        """Return the three dispersions and the L-kurtosis of each simulated region."""
        region, parts = self.region, []

        def draw(generator: np.random.Generator, count: int) -> Real:
            return generator.random((count, len(region.values)), np.float32)

        for uniform in region.draws(self.seed, 0, replicas, draw):
            log_p = np.log(np.maximum(uniform, 2**-25, out=uniform), out=uniform)
            ratios = region.ratios_of(self.kappa.quantile(log_p))
            parts.append(
                {"dispersions": self._dispersions(ratios), "l_kurtosis": ratios[3] @ region.weights}
            )
        return join(parts)

    def _dispersions(self, ratios: Real) -> Real:
        weights = self.region.weights
        cv, skewness, kurtosis = (ratios[1:] - (ratios[1:] @ weights)[..., None]) ** 2
        distances = np.sqrt([cv + skewness, skewness + kurtosis]) @ weights
        return np.array([np.sqrt(cv @ weights), *distances])

    def heterogeneity(self, simulated: Summary) -> Floats:
        """Return H₁, H₂ and H₃."""
        observed, dispersions = self._dispersions(self.region.ratios), simulated["dispersions"]
        return np.asarray((observed - dispersions.mean(axis=1)) / dispersions.std(axis=1, ddof=1))

    def goodness(self, simulated: Summary) -> Floats:
        """Return Z for each of the `GROWTH_FAMILIES`."""
        skewness, kurtoses = self.region.regional_ratios[1], simulated["l_kurtosis"]
        fitted = np.array([l_kurtosis(each, skewness) for each in GROWTH_FAMILIES.values()])
        bias = kurtoses.mean() - (kurtosis := self.region.regional_ratios[2])
        return np.asarray((fitted - kurtosis + bias) / kurtoses.std(ddof=1))
