"""Levels and probabilities from the GEV's posterior, for a batch of samples.

With A(y) = log(H/h(y)) at each node of the grid, and G a gamma variable of shape n, the rate
−log F(y) is G·exp(−A). So the true level of probability p is at most y if log G ≤ A + log(−log p),
and a new value is at most y with probability (1 + exp(−A))^(−n).
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.registry import FAMILIES
from fractile.estimators import quadrature
from fractile.estimators.gev_likelihood import NO_BOUNDS, Bounded
from fractile.estimators.quadrature import COARSE, FINE, USUAL, Resolution
from fractile.estimators.shape_prior import ShapePrior

# The grid leaves out too much of the posterior to give smaller chances than these.
RAREST = 1e-6
_RAREST_COARSE = 1e-3
_BLOCK_NODES = 50_000
_MAX_PASSES = 60
_TABLE = 1024
_CHEBYSHEV = 9
_NODES = ("weight", "shape", "anchor", "scale", "log_rate")


@dataclass(frozen=True)
class Posterior:
    """The posteriors of a batch, as weighted nodes.

    Node arrays have a row for each sample, in units in which it has median 0 and spread 1.
    """

    n: int
    """The shape of G: the number of exact values, and a part of those with a lower bound."""
    middle: Floats
    spread: Floats
    weight: Floats
    """NaN for a sample that has no posterior."""
    shape: Floats
    anchor: Floats
    scale: Floats
    log_rate: Floats
    resolution: Resolution
    precision: type
    """That in which the quantiles of levels are solved for."""

    @classmethod
    @quiet
    def of(
        cls,
        batch: Floats,
        prior: ShapePrior,
        resolution: Resolution | None = None,
        bounded: Bounded = NO_BOUNDS,
    ) -> "Posterior":
        """Compute each sample's posterior. Only a batch of one sample may have lower bounds."""
        n, (middle, spread, standard) = len(batch), standardized(batch)
        resolution = resolution or quadrature.record_resolution(n, prior)
        bounded = bounded.standardized(middle, spread)
        grid = quadrature.posterior_grid(standard, prior, resolution, bounded)
        weight = np.exp(grid.log_weight - grid.log_weight.max(axis=(1, 2), keepdims=True))
        weight /= weight.sum(axis=(1, 2), keepdims=True)
        # A node of no weight may have no scale either.
        has_weight = weight > 0
        scale, log_rate = np.where(has_weight, [np.exp(grid.log_scale), grid.log_rate], 1.0)
        order = n
        if bounded.has_lower:
            order += round(weight[has_weight] @ grid.extra_order[has_weight])
            log_rate += np.log(order / n)
        parts = np.broadcast_arrays(weight, grid.shape, grid.anchor, scale, log_rate)
        nodes = {name: e.reshape(len(middle), -1) for name, e in zip(_NODES, parts, strict=True)}
        precision = quadrature.precision_for(n, prior, bounded)
        return cls(order, middle, spread, **nodes, resolution=resolution, precision=precision)

    def _on_nodes(self, take: Callable[[Floats], Floats]) -> "Posterior":
        nodes: dict[str, Any] = {name: take(getattr(self, name)) for name in _NODES}
        nodes["weight"] /= nodes["weight"].sum(axis=1, keepdims=True)
        return replace(self, **nodes)

    @cached_property
    def _likeliest(self) -> "Posterior":
        """The posterior on the heavier half of the nodes, which is enough for its quantiles."""
        count, nodes = self.weight.shape
        kept = np.argpartition(self.weight, nodes // 2, axis=1)[:, nodes // 2 :]
        kept += nodes * np.arange(count)[:, None]
        return self._on_nodes(lambda each: each.take(kept).astype(self.precision))

    @cached_property
    def _thinned(self) -> "Posterior":
        """The posterior on every third scale, which is enough for its means."""
        if self.resolution is not USUAL:
            return self
        layout = len(self.middle), USUAL.shapes, USUAL.scales
        return self._on_nodes(lambda each: each.reshape(layout)[:, :, ::3].reshape(layout[0], -1))

    @quiet
    def parameters(self) -> Parameters:
        """The means of the location, of the scale's logarithm and of the shape."""
        nodes = self._thinned
        stretch = nodes.shape * (special.digamma(self.n) - nodes.log_rate)
        loc = nodes.anchor + nodes.scale * np.expm1(stretch) / nodes.shape
        figures = np.where(nodes.weight > 0, [loc, np.log(nodes.scale) + stretch, nodes.shape], 0.0)
        loc, log_scale, shape = np.vecdot(nodes.weight, figures)
        scale = self.spread * np.exp(log_scale)
        return Parameters(FAMILIES["gev"], self.middle + self.spread * loc, scale, shape)

    def shape_moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance of each sample's shape."""
        mean = np.vecdot(self.weight, self.shape)
        return mean, np.vecdot(self.weight, (self.shape - mean[:, None]) ** 2)

    def levels(self, log_rates: Floats, share: float | None = 0.5) -> Floats:
        """Quantiles of the true levels at which −log F has these logarithms; a row for each.

        With no `share`, they are the predictive levels: those of a new value.
        """
        return self.levels_at(log_rates, [share])[0]

    @quiet
    def levels_at(self, log_rates: Floats, shares: Sequence[float | None]) -> list[Floats]:
        """Return the `levels` for each of several shares."""
        samples, log_rates = _pairs(len(self.middle), log_rates)
        centre, width = self._thinned._rough_levels(log_rates)

        def predictive_miss(rows: Ints, asinh: Floats) -> tuple[Floats, Floats]:
            q, density = self._thinned._predicted(samples[rows], np.sinh(asinh))
            rate = -np.log1p(-q)
            return log_rates[rows] - np.log(rate), density * np.cosh(asinh) / ((1 - q) * rate)

        def quantile_miss(score: float, rows: Ints, asinh: Floats) -> tuple[Floats, Floats]:
            reduced, slope = self._likeliest._reduced(samples[rows], np.sinh(asinh))
            reduced += log_rates[rows, None].astype(reduced.dtype)
            achieved, slope = self._likeliest._score(samples[rows], reduced, slope)
            return achieved - score, slope * np.cosh(asinh)

        def roots(share: float | None) -> Floats:
            if share is None:
                return self._thinned._solve(predictive_miss, centre, width)
            score = special.ndtri(share)
            return self._likeliest._solve(
                partial(quantile_miss, score), centre + score * width, width
            )

        return [self._unscaled(roots(share)) for share in shares]

    @quiet
    def predictive_sf(self, values: Floats) -> Floats:
        """The probability that a new value is above each; a row for each."""
        samples, x = self._scaled(values)
        nodes = self._thinned
        parts = [nodes._predicted(samples[rows], x[rows])[0] for rows in nodes._blocks(len(x))]
        return np.concatenate(parts).reshape(len(values), -1)

    @quiet
    def unit_rates(self, values: Floats) -> Floats:
        """exp(−A) of a lone sample, with a row for each value and a column for each node."""
        return np.exp(-np.maximum(self._reduced(*self._scaled(values))[0], -300))

    @quiet
    def log_rates(self, values: Floats, share: float = 0.5) -> Floats:
        """Quantiles of log(−log F) at each value, a row for each; infinite beyond a bound."""
        likeliest, (samples, x) = self._likeliest, self._scaled(values)
        blocks = likeliest._blocks(len(x))
        parts = [likeliest._log_rates(samples[rows], x[rows], share) for rows in blocks]
        return np.concatenate(parts).reshape(len(values), -1)

    def _log_rates(self, samples: Ints, x: Floats, share: float) -> Floats:
        (reduced, slope), weight = self._reduced(samples, x), self.weight[samples]
        never = np.vecdot(weight, (slope == 0) & (reduced > 0))
        always = np.vecdot(weight, (slope == 0) & (reduced < 0))
        # The start is the quantile with G held at n.
        order, rows = np.argsort(-reduced), np.arange(len(x))
        node = (np.take_along_axis(weight, order, 1).cumsum(axis=1) >= share).argmax(axis=1)
        start = np.log(self.n) - reduced[rows, order[rows, node]]
        bounded = (never >= share) | (always >= 1 - share)

        def miss(rows: Ints, log_rate: Floats) -> tuple[Floats, Floats]:
            score, slope = self._score(samples[rows], reduced[rows] + log_rate[:, None], 1.0)
            return score - special.ndtri(share), slope

        roots = self._solve(miss, np.where(bounded, np.nan, start), np.full(len(x), self.n**-0.5))
        return np.where(bounded, np.where(never >= share, -np.inf, np.inf), roots)

    def _reduced(self, samples: Ints, x: Floats) -> tuple[Floats, Floats]:
        """Return A at each node, and its derivative. Beyond a bound A is large and constant."""
        shape, scale = _rows_of(self.shape, samples), _rows_of(self.scale, samples)
        stretch = x[:, None].astype(shape.dtype) - _rows_of(self.anchor, samples)
        stretch *= shape
        stretch += scale
        inside = stretch > 0
        np.maximum(stretch, np.sqrt(np.finfo(shape.dtype).tiny), out=stretch)
        reduced = np.log(stretch / scale)
        reduced /= shape
        reduced += _rows_of(self.log_rate, samples)
        return reduced, inside / stretch

    def _score(self, samples: Ints, limits: Floats, slopes: Real) -> tuple[Floats, Floats]:
        """The normal score of the chance that log G is within the limits, and its derivative."""
        first, step, cdf, rises = _log_gamma_table(self.n, limits.dtype)
        limits -= first
        limits *= 1 / step
        np.clip(limits, 0, _TABLE, out=limits)
        cell, weight = limits.astype(np.intp), _rows_of(self.weight, samples)
        limits -= np.floor(limits)
        rise = rises.take(cell, mode="clip") * weight
        share = np.vecdot(cdf.take(cell, mode="clip"), weight) + np.vecdot(rise, limits)
        score = special.ndtri(np.clip(share.astype(float), 1e-300, 1 - 1e-16))
        density = np.vecdot(rise, np.broadcast_to(slopes, rise.shape)) / step
        return score, density * np.sqrt(2 * np.pi) * np.exp(score**2 / 2)

    def _predicted(self, samples: Ints, x: Floats) -> tuple[Floats, Floats]:
        """The probability that a new value is higher, and its density."""
        reduced, slope = self._reduced(samples, x)
        ratio = np.exp(-np.maximum(reduced, -30, out=reduced), out=reduced)
        each, weight = 1 / (1 + ratio), _rows_of(self.weight, samples)
        below = _power(each, self.n)
        for factor in (below, ratio, each):
            slope *= factor
        return np.vecdot(weight, 1 - below), self.n * np.vecdot(weight, slope)

    def _rough_levels(self, log_rates: Floats) -> tuple[Floats, Floats]:
        """The posterior's mean and spread of each level's inverse hyperbolic sine.

        A level's median, its limits and its predictive level all start from these.
        """

        samples, parts = np.arange(len(log_rates)) % len(self.middle), []
        for block in self._blocks(len(samples)):
            rows = samples[block]
            shape, scale, weight = self.shape[rows], self.scale[rows], self.weight[rows]
            reduced = np.log(self.n) - self.log_rate[rows] - log_rates[block, None]
            growth = np.exp(np.minimum(shape * reduced, 200))
            level = self.anchor[rows] + scale * (growth - 1) / shape
            root = np.sqrt(1 + level * level)
            bent = np.copysign(np.log(np.abs(level) + root), level)
            centre, noise = np.vecdot(weight, bent), np.vecdot(weight, scale * growth / root)
            variance = np.vecdot(weight, (bent - centre[:, None]) ** 2) + noise**2 / self.n
            parts.append([centre, np.sqrt(variance)])
        centre, width = np.hstack(parts)
        return centre, width

    def _solve(
        self, miss: Callable[[Ints, Floats], tuple[Floats, Floats]], start: Floats, width: Floats
    ) -> Floats:
        """The roots of rising functions, by Newton's method within a bracket."""
        roots = np.full(len(start), np.nan)
        for rows in self._blocks(len(start)):
            guess, reach = start[rows], 2 * width[rows]
            low, high = np.full((2, len(rows)), np.nan)
            for _ in range(_MAX_PASSES):
                value, slope = miss(rows, guess)
                low, high = np.where(value < 0, guess, low), np.where(value > 0, guess, high)
                step = np.minimum(np.maximum(-value / slope, -reach), reach)
                step[np.isnan(step)] = 0
                step = np.where(np.isinf(value), -np.sign(value) * reach, step)
                astray = (guess + step <= low) | (guess + step >= high)
                guess = np.where(astray & (high > low), (low + high) / 2, guess + step)
                done = (np.abs(value) < 3e-3) & ~astray | (high - low < 1e-6 * width[rows])
                done |= np.abs(value) < 1e-9
                roots[rows[done]] = guess[done]
                if not (left := ~done & ~np.isnan(value + guess)).any():
                    break
                rows, guess, low, high = rows[left], guess[left], low[left], high[left]
                reach = 1.5 * reach[left]
        return roots

    def _blocks(self, count: int) -> Iterator[Ints]:
        size = max(1, _BLOCK_NODES // self.weight.shape[1])
        return (np.arange(first, min(first + size, count)) for first in range(0, count, size))

    def _scaled(self, values: Floats) -> tuple[Ints, Floats]:
        samples, x = _pairs(len(self.middle), values)
        return samples, (x - self.middle[samples]) / self.spread[samples]

    def _unscaled(self, roots: Floats) -> Floats:
        return self.middle + self.spread * np.sinh(roots).reshape(-1, len(self.middle))


def standardized(batch: Floats) -> tuple[Floats, Floats, Floats]:
    """Each sample's median, its mean distance from that, and its values in those units."""
    middle = batch[len(batch) // 2]
    # Along rows, so that a sample has the same digits alone as in a batch.
    spread = np.ascontiguousarray(np.abs(batch - middle).T).mean(axis=1)
    return middle, spread, (batch - middle) / spread


def _rows_of(nodes: Floats, samples: Ints) -> Floats:
    """The rows of these samples. A single row broadcasts, and needs no copies."""
    return nodes if len(nodes) == 1 else nodes[samples]


def _power(base: Floats, exponent: int) -> Floats:
    """Return the power by repeated squaring, which is several times as fast as by logarithms."""
    power = base.copy()
    for digit in f"{exponent:b}"[1:]:
        power *= power
        if digit == "1":
            power *= base
    return power


def _pairs(count: int, targets: Floats) -> tuple[Ints, Floats]:
    """Pair every target with every sample, and return the samples' numbers and the targets."""
    return np.tile(np.arange(count), len(targets)), np.repeat(targets, count)


@lru_cache(maxsize=256)
def _log_gamma_table(n: int, precision: np.dtype[Any]) -> tuple[float, float, Floats, Floats]:
    """The CDF of log G, at even steps. A look-up is ten times as fast as the function."""
    first, last = np.log([special.gammaincinv(n, 1e-10), special.gammainccinv(n, 1e-10)])
    logs, step = np.linspace(first, last, _TABLE + 1, retstep=True)
    cdf = special.gammainc(n, np.exp(logs))
    cdf[:2], cdf[-1] = 0, 1
    return (
        float(first),
        float(step),
        cdf.astype(precision),
        np.diff(cdf, append=1).astype(precision),
    )


@quiet
def log_rates_of(p: Floats, q: Floats) -> Floats:
    """log(−log p), from the nearer tail."""
    return np.log(np.where(q < 0.5, -np.log1p(-q), -np.log(p)))


def solved_levels(p: Floats) -> int:
    """How many levels `batch_levels` solves for. Many are interpolated between a few."""
    return min(len(p), _CHEBYSHEV) if resolution_for(p) is COARSE else len(p)


def resolution_for(p: Floats) -> Resolution:
    return COARSE if np.minimum(p, 1 - p).min() >= 0.999 * _RAREST_COARSE else FINE


def batch_levels(
    batch: Floats,
    prior: ShapePrior,
    sets: Sequence[Floats],
    predictive: bool,
    bounded: Bounded = NO_BOUNDS,
) -> tuple[list[Real], Parameters]:
    """Return each sample's median or predictive levels for each set of probabilities, and the fits.

    The levels have a row for each probability. Sets of one resolution share a posterior.
    """
    solved, spreadings = zip(*map(solved_rates, sets), strict=True)
    targets, levels, fits = list(zip(map(resolution_for, sets), solved, strict=True)), [], []
    share = None if predictive else 0.5
    step = min(quadrature.samples_a_block(len(batch), resolution) for resolution, _ in targets)
    for first in range(0, batch.shape[1], step):
        block = batch[:, (samples := slice(first, first + step))]
        posterior = cache(partial(Posterior.of, block, prior, bounded=bounded.take(samples)))
        levels.append([posterior(resolution).levels(rates, share) for resolution, rates in targets])
        fitted = posterior(targets[0][0]).parameters()
        fits.append([fitted.loc, fitted.scale, fitted.shape])
    by_set = [
        np.hstack(blocks) if spreading is None else spreading @ np.hstack(blocks)
        for spreading, *blocks in zip(spreadings, *levels, strict=True)
    ]
    return by_set, Parameters(FAMILIES["gev"], *np.hstack(fits))


def solved_rates(p: Floats) -> tuple[Floats, Floats | None]:
    """The log rates to solve for, and the matrix that interpolates the rest, if there are any."""
    log_rates = log_rates_of(p, 1 - p)
    if solved_levels(p) == len(p) or not np.ptp(log_rates):
        return log_rates, None
    nodes = chebyshev.chebpts2(_CHEBYSHEV)
    unit = 2 * (log_rates - log_rates.min()) / np.ptp(log_rates) - 1
    known, wanted = (chebyshev.chebvander(each, _CHEBYSHEV - 1) for each in (nodes, unit))
    return log_rates.min() + (nodes + 1) / 2 * np.ptp(log_rates), wanted @ np.linalg.inv(known)
