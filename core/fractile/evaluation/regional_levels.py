"""The levels that a region gives the training records of a backtest."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile import checks
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.errors import InputError
from fractile.estimators.posterior import resolution_for, solved_rates
from fractile.estimators.quadrature import COARSE, USUAL
from fractile.evaluation.design_levels import DesignRule
from fractile.evaluation.estimators import Estimator
from fractile.evaluation.network import Network
from fractile.frequency.regional.growth import GROWTH_FAMILIES
from fractile.frequency.regional.index_flood import IndexFlood
from fractile.frequency.regional.predictive import Members, RegionalPrior, regional_prior
from fractile.frequency.regional.region import MAX_ZERO_SHARE, MIN_SITES, MIN_YEARS, Region
from fractile.frequency.regional.study import PREDICTIVE
from fractile.simulation import watched

_BLOCK_SITES = 40


@dataclass(frozen=True)
class TrainingRegion:
    """The training years of one split, at the stations that could be sites of a region."""

    network: Network
    split: int

    @cached_property
    def region(self) -> Region | None:
        network, training = self.network, self.network.training(self.split)
        is_site = _are_sites(network.batch(training))
        rows = training & is_site[network.station]
        sites = (is_site.cumsum() - 1)[network.station[rows]]
        is_enough = is_site.sum() >= MIN_SITES
        return Region(network.values[rows], sites, network.year[rows]) if is_enough else None

    @cached_property
    def prior(self) -> RegionalPrior | None:
        return regional_prior(self.region) if self.region else None


@dataclass(frozen=True)
class RegionalRule(DesignRule):
    """Its `fitter` is the one that stands in where the region gives no level."""

    training: TrainingRegion | None = None

    @classmethod
    def of(cls, estimator: Estimator, n: int, tail: str, mirrored: bool) -> "RegionalRule":
        name = estimator.distribution or "gev"
        checks.one_of(
            name, ["gev"] if estimator.method == PREDICTIVE else GROWTH_FAMILIES, "distribution"
        )
        plain = Estimator(
            estimator.method, distribution=estimator.distribution, name=estimator.name
        )
        if estimator != plain or tail != "upper":
            message = f"{estimator.method} is for maxima, and has no option but its `distribution`."
            raise InputError("conflicting_fields", message, "method")
        checks.count(n, "record_length", MIN_YEARS)
        usual = DesignRule.of(Estimator("l_moments"), n, tail, mirrored)
        return cls(replace(estimator, distribution=name), usual.fitter, False, tail, mirrored)

    @quiet
    def levels(
        self, batch: Real, p: Floats, periods: Floats, bin_limits: Floats
    ) -> tuple[Real, Real, Real]:
        levels, limits = (self._regional_levels(batch, each) for each in (p, bin_limits))
        withheld = ~np.isfinite(levels)
        return self._filled(levels, batch, p), withheld, self._filled(limits, batch, bin_limits)

    def _regional_levels(self, batch: Real, p: Floats) -> Real:
        assert self.training is not None
        levels, sites = np.full((len(p), batch.shape[1]), np.nan), np.flatnonzero(_are_sites(batch))
        if self.estimator.method != PREDICTIVE and (region := self.training.region):
            growth = IndexFlood(region, GROWTH_FAMILIES[str(self.estimator.distribution)]).growth
            levels[:, sites] = np.outer(growth(p, 1 - p), batch[:, sites].mean(axis=0))
        elif self.estimator.method == PREDICTIVE and (prior := self.training.prior):
            log_rates, spreading = solved_rates(p)
            resolution = COARSE if resolution_for(p) is COARSE else USUAL
            for first in watched(range(0, len(sites), _BLOCK_SITES)):
                block = sites[first : first + _BLOCK_SITES]
                solved = Members.of_site(batch.take(block, 1), prior, resolution).predictive(
                    log_rates
                )
                levels[:, block] = solved if spreading is None else spreading @ solved
        return levels


def _are_sites(batch: Real) -> Flags:
    is_wet = (batch == 0).mean(axis=0) <= MAX_ZERO_SHARE
    return np.asarray(is_wet & (batch[0] >= 0) & (batch[-1] > batch[0]))
