"""The index flood and its limits (Hosking and Wallis 1997, chapter 6).

Regions like the real one are simulated: with its years, the correlation of its sites, and as much
difference between them as chance does not explain. The ratios of estimate to truth give the limits.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.frequency.missing import Risks
from fractile.frequency.regional.growth import growth_curve
from fractile.frequency.regional.region import Region
from fractile.simulation import Summary, join

_PILOT_REGIONS = 100
_LOW_SHARE = 0.25
_MAX_SKEWNESS = 0.9
_MIN_RATIO = 1e-9


@dataclass(frozen=True)
class IndexFlood:
    region: Region
    family: Family
    seed: int = 0

    @quiet
    def growth(self, p: Floats, q: Floats) -> Floats:
        l_cv, l_skewness = self.region.regional_ratios[:2, None]
        return np.asarray(growth_curve(self.family, l_cv, l_skewness).quantile(p, q))

    @cached_property
    def _parent(self) -> tuple[Floats, Floats]:
        """The L-CV and the L-skewness to simulate, and their spread among the sites.

        A few regions of equal sites show the bias of the ratios, and the spread that chance gives.
        That spread varies, so the sites are taken to differ by as much as is still likely.
        """
        region, observed = self.region, self.region.regional_ratios[:2]
        alike = self._simulated(range(_PILOT_REGIONS), 1, observed, np.zeros(2))["estimated"]

        def variances(ratios: Real) -> Real:
            means = (ratios[1:3] @ region.weights)[..., None]
            gaps = np.array([ratios[1] / means[0] - 1, ratios[2] - means[1]])
            return gaps**2 @ region.weights

        by_chance = np.nanquantile(variances(alike), _LOW_SHARE, axis=1)
        unbiased = 2 * observed - np.nanmean(alike[1:3] @ region.weights, axis=1)
        return unbiased, np.sqrt(np.maximum(variances(region.ratios) - by_chance, 0.0))

    @quiet
    def _simulated(self, replicas: range, key: int, ratios: Floats, differences: Floats) -> Summary:
        """Return the `true` and the `estimated` ratios, by site and then region."""
        region, kernel, parts = self.region, self.family.kernel, []
        sites, years, shared = len(region.sizes), region.year.max() + 1, region.site_correlation
        l_cv, l_skewness = ratios

        def draw(generator: np.random.Generator, count: int) -> Real:
            size = count, 2 * sites + years + len(region.values)
            return generator.standard_normal(size, np.float32)

        for normal in region.draws(self.seed, key, replicas, draw):
            cv, skewness, of_year, scores = np.split(normal, np.cumsum([sites, sites, years]), 1)
            cv = l_cv * np.exp(differences[0] * cv - differences[0] ** 2 / 2)
            skewness = np.clip(
                l_skewness + differences[1] * skewness, -_MAX_SKEWNESS, _MAX_SKEWNESS
            )
            curves = growth_curve(self.family, cv, skewness)
            scores = (1 - shared) ** 0.5 * scores + shared**0.5 * of_year[:, region.year]
            if isinstance(kernel, Generalized):
                tail = special.ndtr(-np.abs(scores))
                p, q = np.where(scores < 0, [tail, 1 - tail], [1 - tail, tail])
                scores = kernel.base.quantile(p, q, 0.0)
            loc, scale, shape = (
                each.astype(np.float32).repeat(region.sizes, axis=1)
                for each in (curves.loc, curves.scale, curves.shape)
            )
            estimated = region.ratios_of(loc + scale * kernel.from_base(scores, shape))
            true = np.array([curves.loc, curves.scale, curves.shape])
            parts.append({"true": true.swapaxes(1, 2), "estimated": estimated.swapaxes(1, 2)})
        whole = join(parts)
        return {name: each.swapaxes(1, 2) for name, each in whole.items()}

    def simulate(self, replicas: range) -> Summary:
        """Return each site's true curve and estimated mean, and each region's estimated ratios."""
        simulated = self._simulated(replicas, 2, *self._parent)
        return {
            "curves": simulated["true"].swapaxes(1, 2).astype(np.float32),
            "means": simulated["estimated"][0].T.astype(np.float32),
            "ratios": simulated["estimated"][1:3] @ self.region.weights,
        }

    @quiet
    def factors(
        self, simulated: Summary, sites: Ints, p: Floats, q: Floats, risks: Risks, is_gauged: bool
    ) -> Floats:
        """Return what turns an estimate into its limits, by side and probability.

        It is for any of these sites, and has the error of its mean if the site `is_gauged`.
        """
        p, q = p[:, None, None], q[:, None, None]
        true = Parameters(self.family, *simulated["curves"][:, sites].astype(float)).quantile(p, q)
        estimated = growth_curve(self.family, *simulated["ratios"]).quantile(p, q)
        ratios = true / np.maximum(
            estimated * (simulated["means"][sites] if is_gauged else 1), _MIN_RATIO
        )
        factors = np.nanquantile(ratios.reshape(len(p), -1), [risks[0], 1 - risks[1]], axis=1)
        return np.array([np.minimum(factors[0], 1), np.maximum(factors[1], 1)])
