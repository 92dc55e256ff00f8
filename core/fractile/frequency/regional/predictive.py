"""The regional predictive level: the region gives each site a prior, and the site its posterior.

A GEV has a median m, a local scale s there, and a shape. Its dispersion is log(s/m). The prior is
flat in log m, and normal in the dispersion and in the shape. Its means and standard deviations are
those under which the sites' records are most probable, widened for the years that the sites share.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize, special
from scipy.optimize import elementwise

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.estimators.posterior import Posterior
from fractile.estimators.quadrature import COARSE, USUAL, Resolution
from fractile.estimators.shape_prior import ShapePrior
from fractile.frequency.regional.region import Region
from fractile.simulation import checkpoint, watched

# Under this prior of the shape each site is first looked at. It is then divided out.
_WIDE = ShapePrior(0.07, 0.3)
# What is believed of a region's mean shape before its sites are seen.
_OF_REGIONS = ShapePrior(0.1, 0.2)
# Short records cannot show that sites are more alike than this.
_LEAST_SD = 0.1
_GREATEST_SDS = (2.0, 0.3)
_GREATEST_SHAPE_ERROR = 0.2
_LEAST_SITES = 3
_IRRATIONAL = 2**0.5 - 1
_RATE_NODES = {COARSE: 5, USUAL: 9}
_BLOCK_SITES = 40
_LOG_LOG_2 = np.log(np.log(2))


@dataclass(frozen=True)
class RegionalPrior:
    """Normal priors of a site's dispersion and of its shape."""

    dispersion_mean: float
    dispersion_sd: float
    shape_mean: float
    shape_sd: float


@dataclass(frozen=True)
class Members:
    """Weighted GEV distributions, with a row for each site. A site with none has NaN weights."""

    weight: Floats
    median: Floats
    dispersion: Floats
    shape: Floats

    @classmethod
    @quiet
    def of(cls, batch: Floats, shape_prior: ShapePrior, resolution: Resolution) -> "Members":
        """Return the posteriors of sorted samples, with a prior that is flat in the dispersion."""
        nodes = Posterior.of(batch, shape_prior, resolution)
        log_gamma, rate_weight = _rate_rule(nodes.n, nodes.weight.shape[1], _RATE_NODES[resolution])
        shape, anchor, scale = (each[:, None] for each in (nodes.shape, nodes.anchor, nodes.scale))
        spread = nodes.spread[:, None, None]
        growth = np.expm1(shape * (log_gamma - nodes.log_rate[:, None] - _LOG_LOG_2))
        median = nodes.middle[:, None, None] + spread * (anchor + scale * growth / shape)
        dispersion = np.log(spread * scale * (1 + growth) / median)
        is_possible = (median > 0) & np.isfinite(dispersion)
        weight = nodes.weight[:, None] * np.where(is_possible, rate_weight / median, 0.0)
        parts = (
            weight,
            np.where(is_possible, median, 1),
            np.where(is_possible, dispersion, 0),
            shape,
        )
        return cls(*(e.reshape(len(weight), -1) for e in np.broadcast_arrays(*parts))).weighted(1.0)

    @classmethod
    @quiet
    def of_site(cls, batch: Floats, prior: RegionalPrior, resolution: Resolution) -> "Members":
        """Return the posteriors of sorted samples under the region's prior."""
        flat = cls.of(batch, ShapePrior(prior.shape_mean, prior.shape_sd), resolution)
        scores = (flat.dispersion - prior.dispersion_mean) / prior.dispersion_sd
        return flat.weighted(np.exp(-(scores**2) / 2))

    @classmethod
    def of_mean(cls, mean: float, prior: RegionalPrior) -> "Members":
        """Return the prior itself, for a site of which only the mean is known."""
        count = 4181  # A Fibonacci lattice.
        shares = np.array([np.arange(count) + 0.5, np.arange(count) * 2584 % count + 0.5]) / count
        first, second = special.ndtri(shares)[:, None]
        dispersion = prior.dispersion_mean + prior.dispersion_sd * first
        shape = np.minimum(prior.shape_mean + prior.shape_sd * second, 0.9) + 1e-9
        above = (special.gamma(1 - shape) * np.log(2) ** shape - 1) / shape
        median = mean / np.maximum(1 + np.exp(dispersion) * above, 0.1)
        return cls(np.full(shape.shape, 1 / count), median, dispersion, shape)

    def weighted(self, factor: Real) -> "Members":
        """Return the heavier two thirds of the members, after multiplying their weights."""
        weight = self.weight * factor
        third = weight.shape[1] // 3
        kept = np.argpartition(weight, third, axis=1)[:, third:]
        parts = (weight, self.median, self.dispersion, self.shape)
        weight, *others = (np.take_along_axis(each, kept, axis=1) for each in parts)
        return Members(weight / weight.sum(axis=1, keepdims=True), *others)

    def _levels(self, log_rate: float) -> Floats:
        growth = np.expm1(self.shape * (_LOG_LOG_2 - log_rate)) / self.shape
        return np.asarray(self.median * (1 + np.exp(self.dispersion) * growth))

    @quiet
    def quantiles(self, log_rates: Floats, shares: Sequence[float]) -> Floats:
        """Return quantiles of the true levels of the first site, by share and probability."""
        columns = []
        for log_rate in watched(log_rates.tolist()):
            order = (levels := self._levels(log_rate)[0]).argsort()
            weight = self.weight[0, order]
            columns.append(np.interp(shares, weight.cumsum() - weight / 2, levels[order]))
        return np.array(columns).T

    @quiet
    def predictive(self, log_rates: Floats) -> Floats:
        """Return the levels at which the predictive −log F has these logarithms, a row for each."""
        centre = np.vecdot(self.weight, self.median)
        unit = np.vecdot(self.weight, self.median * np.exp(self.dispersion))
        slope = self.shape * np.exp(-self.dispersion) / self.median

        def miss(bent: Floats, sites: Ints, log_rate: float) -> Floats:
            level = (centre[sites] + unit[sites] * np.sinh(bent))[:, None]
            stretch = np.maximum(1 + slope[sites] * (level - self.median[sites]), 1e-300)
            rates = np.exp(np.minimum(_LOG_LOG_2 - np.log(stretch) / self.shape[sites], 50))
            above = np.clip(np.vecdot(self.weight[sites], -np.expm1(-rates)), 1e-30, 1 - 1e-15)
            return np.asarray(np.log(-np.log1p(-above)) - log_rate)

        rows, sites = [], np.arange(len(centre))
        for log_rate in watched(log_rates.tolist()):
            bent = np.arcsinh((self._levels(log_rate) - centre[:, None]) / unit[:, None])
            ends = bent.min(axis=1) - 1e-3, bent.max(axis=1) + 1e-3
            root = elementwise.find_root(
                miss, ends, args=(sites, log_rate), tolerances={"xatol": 1e-5}
            )
            rows.append(centre + unit * np.sinh(root.x))
        return np.array(rows)


@lru_cache(maxsize=64)
def _rate_rule(n: int, nodes: int, count: int) -> tuple[Floats, Floats]:
    """Return values of log G and their weights, for G gamma of shape n, in a column a node.

    Each column is shifted by its own part of a step, so that together they leave no gaps.
    """
    step = min(8 / count, 1.4)
    scores = step * (np.arange(count)[:, None] - count / 2 + np.arange(nodes) * _IRRATIONAL % 1)
    table = np.linspace(-4.5, 4.5, 91)
    logs = np.interp(scores, table, np.log(special.gammaincinv(n, special.ndtr(table))))
    return logs, special.softmax(-(scores**2) / 2, axis=0)


def _batches(region: Region) -> Iterator[tuple[Ints, Floats]]:
    """Yield the numbers of some sites of one length, and their sorted values in columns."""
    for sites, places in region.by_length:
        for first in watched(range(0, len(sites), _BLOCK_SITES)):
            block = slice(first, first + _BLOCK_SITES)
            yield sites[block], np.ascontiguousarray(np.sort(region.values[places[block]]).T)


@quiet
def regional_prior(region: Region) -> RegionalPrior | None:
    """Return the prior that the sites suggest, or None if too few of them have a posterior."""
    parts = [(sites, Members.of(batch, _WIDE, COARSE)) for sites, batch in _batches(region)]
    sites = np.concatenate([each for each, _ in parts])
    weight = np.concatenate([each.weight for _, each in parts])
    figures = np.concatenate([[each.dispersion, each.shape] for _, each in parts], axis=1)
    if (is_known := np.isfinite(weight).all(axis=1)).sum() < _LEAST_SITES:
        return None
    sites, weight, figures = sites[is_known], weight[is_known], figures[:, is_known]
    centres = np.vecdot(weight, figures)
    errors = np.vecdot(weight, (figures - centres[..., None]) ** 2)
    errors[1] = 1 / np.maximum(1 / errors[1] - _WIDE.sd**-2, 1 / _GREATEST_SHAPE_ERROR)
    log_likelihoods = np.log(weight) + ((figures[1] - _WIDE.mean) / _WIDE.sd) ** 2 / 2
    means, sds = _likeliest_prior(log_likelihoods, figures, np.median(centres, axis=1))
    doubts = np.array([_variance_of_mean(region, sites, *e) for e in zip(errors, sds, strict=True)])
    pull = doubts[1] / (doubts[1] + _OF_REGIONS.sd**2)
    means[1] += pull * (_OF_REGIONS.mean - means[1])
    sds = np.sqrt(sds**2 + doubts * [1, 1 - pull])
    # Rounded, so that the prior in an answer is the one in force on every processor.
    return RegionalPrior(*np.round([means[0], sds[0], means[1], sds[1]], 3).tolist())


def _likeliest_prior(log_likelihoods: Floats, figures: Floats, start: Floats) -> Floats:
    """Return the means and the standard deviations under which the records are most probable."""

    def loss(point: Floats) -> tuple[float, Floats]:
        checkpoint()
        means, sds = point[:2, None, None], np.exp(point[2:, None, None])
        scores = (figures - means) / sds
        logs = log_likelihoods - (scores**2).sum(axis=0) / 2
        top = logs.max(axis=1, keepdims=True)
        totals = (shares := np.exp(logs - top)).sum(axis=1)
        slopes = [np.vecdot(shares, scores) / sds[:, 0], np.vecdot(shares, scores**2) - totals]
        value = point[2:].sum() - (top[:, 0] + np.log(totals)).mean()
        return float(value), -(np.concatenate(slopes) / totals).mean(axis=1)

    bounds = [(None, None), (-0.8, 0.8), *(np.log([_LEAST_SD, each]) for each in _GREATEST_SDS)]
    tolerances = {"ftol": 1e-12, "gtol": 1e-6}
    first = [*start, np.log(0.25), np.log(0.15)]
    best = optimize.minimize(loss, first, jac=True, bounds=bounds, options=tolerances).x
    return np.array([best[:2], np.exp(best[2:])])


def _variance_of_mean(region: Region, sites: Ints, errors: Floats, sd: float) -> float:
    """Return that of the region's mean of a figure, which these sites give with these variances.

    Their errors are correlated in the years that they share. Great floods strike together more
    often than small ones, so that is taken to be as strong as the correlation of the values.
    """
    precisions, loads = 1 / (errors + sd**2), np.zeros(len(region.sizes))
    loads[sites] = precisions / precisions.sum() * np.sqrt(errors / region.sizes[sites])
    pairs = (np.bincount(region.year, loads[region.station]) ** 2).sum() - loads**2 @ region.sizes
    return float(1 / precisions.sum() + region.site_correlation * pairs)
