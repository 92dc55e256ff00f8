"""What is computed once for a region, and the levels that it gives each site."""

from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray

from fractile import costs
from fractile.arrays import Flags, Floats, Ints, quiet
from fractile.errors import FitError, Note
from fractile.estimators.posterior import log_rates_of
from fractile.estimators.quadrature import USUAL
from fractile.frequency.missing import Risks
from fractile.frequency.periods import Periods
from fractile.frequency.regional.growth import GROWTH_FAMILIES
from fractile.frequency.regional.homogeneity import ACCEPTABLE_Z, HETEROGENEOUS, Homogeneity
from fractile.frequency.regional.index_flood import IndexFlood
from fractile.frequency.regional.predictive import Members, RegionalPrior, regional_prior
from fractile.frequency.regional.region import Region
from fractile.messages import names
from fractile.results import Result
from fractile.simulation import SharedStep, Summary, watched

PREDICTIVE, INDEX_FLOOD = REGIONAL_METHODS = ("regional_predictive", "index_flood")
# The limits of the growth curve pool the simulated errors of at most so many sites.
_POOLED_SITES = 50


@dataclass(frozen=True, eq=False, repr=False)
class Sites(Result):
    """Each site's L-moment ratios, and whether its `discordancy` is above the critical value."""

    series: NDArray[np.object_]
    sample_size: Ints
    mean: Floats
    l_cv: Floats
    l_skewness: Floats
    l_kurtosis: Floats
    discordancy: Floats
    discordant: Flags


@dataclass(frozen=True, eq=False, repr=False)
class RegionFigures(Result):
    """Each `parameter` of a region with its `value`. `region["h1"]` gives one."""

    parameter: tuple[str, ...]
    value: Floats

    def __getitem__(self, parameter: str) -> float:
        return float(dict(zip(self.parameter, self.value, strict=True))[parameter])


@dataclass(frozen=True, eq=False, repr=False)
class Goodness(Result):
    """Each `distribution` with its `z`. It is `acceptable` up to 1.64 in size."""

    distribution: tuple[str, ...]
    z: Floats
    acceptable: Flags


@dataclass(frozen=True, eq=False, repr=False)
class Growth(Result):
    """The index flood's factor on a site's mean, with limits for the true factor at any site."""

    return_period: Floats
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Study:
    region: Region
    site_names: Sequence[str]
    method: str
    distribution: str
    periods: Periods
    risks: Risks
    simulations: int
    seed: int

    @cached_property
    def _index_flood(self) -> IndexFlood:
        return IndexFlood(self.region, GROWTH_FAMILIES[self.distribution], self.seed)

    @cached_property
    def step(self) -> SharedStep:
        """The work that all the sites share."""
        size = len(self.region.values), len(self.region.sizes)
        seconds = costs.regional_simulation(*size, self.simulations) * (1 + any(self.risks))
        seconds += costs.regional_prior(*size) * (self.method == PREDICTIVE)
        return SharedStep("the region", seconds, cache(self._compute))

    @cached_property
    def _shared(self) -> Summary:
        return self.step()

    @quiet
    def _compute(self) -> Summary:
        homogeneity, replicas = Homogeneity(self.region, self.seed), range(self.simulations)
        simulated = homogeneity.simulate(replicas)
        shared = {"h": homogeneity.heterogeneity(simulated), "z": homogeneity.goodness(simulated)}
        if self.method == PREDICTIVE:
            prior = regional_prior(self.region)
            shared["prior"] = np.array(astuple(prior) if prior else [np.nan] * 4)
        sites, (p, q) = np.arange(len(self.region.sizes)), (self.periods.p, self.periods.q)
        gauged = sites if self.method == INDEX_FLOOD else sites[:0]
        shared["factors"] = np.full((1 + len(gauged), 2, len(p)), np.nan)
        if any(self.risks):
            simulated, factors = self._index_flood.simulate(replicas), self._index_flood.factors
            pooled = sites[:: -(-len(sites) // _POOLED_SITES)]
            shared["factors"][-1] = factors(simulated, pooled, p, q, self.risks, False)
            for site in watched(gauged):
                shared["factors"][site] = factors(simulated, sites[[site]], p, q, self.risks, True)
        shared["factors"][:, np.array(self.risks) == 0] = np.nan
        return shared

    @cached_property
    def _growth(self) -> Floats:
        return self._index_flood.growth(self.periods.p, self.periods.q)

    @quiet
    def levels(self, site: int | None, mean: float) -> Floats:
        """Return the levels, their two limits and their medians, for a site or a bare mean."""
        p, q = self.periods.p, self.periods.q
        if self.method == INDEX_FLOOD:
            levels, factors = mean * self._growth, self._shared["factors"]
            limits = np.where(levels > 0, levels * factors[-1 if site is None else site], np.nan)
            return np.vstack([levels, limits, p * np.nan])
        members, log_rates = self._members(site, mean), log_rates_of(p, q)
        limits = members.quantiles(log_rates, [self.risks[0], 1 - self.risks[1], 0.5])
        limits[:2][np.array(self.risks) == 0] = np.nan
        return np.vstack([members.predictive(log_rates).T, limits])

    def _members(self, site: int | None, mean: float) -> Members:
        if np.isfinite(figures := self._shared["prior"]).all():
            prior = RegionalPrior(*figures.tolist())
            if site is None:
                return Members.of_mean(mean, prior)
            values = self.region.values[self.region.starts[site] :][: self.region.sizes[site]]
            members = Members.of_site(np.sort(values)[:, None], prior, USUAL)
            if np.isfinite(members.weight).all():
                return members
        message = (
            "The values have no posterior, as happens where many of the least or the greatest are "
            'equal. Set `method` to "index_flood" for another estimate.'
        )
        raise FitError("no_fit", message, "values")

    def sites(self) -> Sites:
        region, discordancy = self.region, self.region.discordancy
        is_discordant = discordancy > region.critical_discordancy
        mean, l_cv, l_skewness, l_kurtosis = region.ratios
        figures = region.sizes, mean, l_cv, l_skewness, l_kurtosis, discordancy, is_discordant
        return Sites(np.array(self.site_names, object), *figures)

    def figures(self) -> RegionFigures:
        parameters = ("l_cv", "l_skewness", "l_kurtosis", "h1", "h2", "h3", "correlation")
        values = [*self.region.regional_ratios, *self._shared["h"], self.region.site_correlation]
        of_prior = tuple(RegionalPrior.__annotations__) if self.method == PREDICTIVE else ()
        return RegionFigures(
            (*parameters, *of_prior), np.append(values, self._shared.get("prior", []))
        )

    def goodness(self) -> Goodness:
        z = self._shared["z"]
        return Goodness(tuple(GROWTH_FAMILIES), z, np.abs(z) <= ACCEPTABLE_Z)

    def growth(self) -> Growth:
        """Return the curve at the periods that were asked for. A factor below 0 is NaN."""
        growth = np.where(self._growth > 0, self._growth, np.nan)
        limits = np.maximum(growth * self._shared["factors"][-1], 0.0)
        table = np.vstack([self.periods.period, growth, limits])[:, : self.periods.requested]
        return Growth(*table[:, table[0].argsort()])

    def notes(self) -> Iterator[Note]:
        sites, goodness, h = self.sites(), self.goodness(), self._shared["h"][0]
        if sites.discordant.any():
            yield Note(
                "discordant_sites",
                f"The L-moment ratios of {names(list(sites.series[sites.discordant]))} stand apart "
                "from the others. Check each record for errors, and that the site belongs here.",
            )
        if h >= HETEROGENEOUS:
            effect = "The sites' own records therefore count for more."
            if self.method == INDEX_FLOOD:
                effect = "One growth curve does not suit them all; the limits allow for that."
            yield Note(
                "heterogeneous_region",
                f"The sites differ by more than chance explains (H1 = {h:.1f}). {effect} A region "
                "of more similar sites would say more.",
            )
        z = dict(zip(goodness.distribution, np.abs(goodness.z), strict=True))
        if z[self.distribution] > ACCEPTABLE_Z:
            better = " or ".join(np.array(goodness.distribution)[goodness.acceptable])
            advice = (
                f"By that test the index flood suits {better}." if better else "No family passes."
            )
            yield Note(
                "poor_fit",
                f"The region's L-kurtosis does not suit {self.distribution} (|Z| = "
                f"{z[self.distribution]:.1f}, above {ACCEPTABLE_Z}). {advice}",
            )
