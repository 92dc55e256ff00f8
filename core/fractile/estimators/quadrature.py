"""The GEV's posterior on a grid of shapes and scales.

Each sample has its own shapes, and each shape its own scales, so that the nodes lie where the
weight is, for any n and any prior.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.estimators.gev_likelihood import NO_BOUNDS, Bounded, Likelihood, support_reach
from fractile.estimators.moments import sample_l_moments
from fractile.estimators.shape_prior import ShapePrior
from fractile.simulation import watched

_BLOCK_VALUES = 120_000
_MAX_SHAPE = 5.0
_MAX_PASSES = 25
_MAX_RANGES = 10
# The scales spread out toward the tails, which are exponential in log s for a short record.
_FLARE = 0.4
_GOLDEN = (5**0.5 - 1) / 2
# Where ties or the range of shapes cut the posterior off, it must have fallen by this in logs.
_MIN_FALL = 7.0
# Within these, a posterior is nearly normal, and its sums are short enough for single precision.
_USUAL_SIZES = range(15, 501)
_USUAL_SDS = (0.02, 0.5)


@dataclass(frozen=True)
class Resolution:
    shapes: int
    scales: int
    fall: float
    """The shapes reach to where the log density has fallen by this much."""
    reach: float
    """The scales reach so many standard deviations from their mode."""


FAR = Resolution(141, 45, 20.0, 16.0)
"""For the medians and limits of levels with a chance under `FAR_CHANCE`."""
FAR_CHANCE = 1 / 1500
FINE = Resolution(41, 45, 20.0, 16.0)
USUAL = Resolution(31, 31, 16.0, 8.0)
COARSE = Resolution(19, 15, 10.0, 8.0)
"""For simulations. It serves medians, and predictive levels for chances from 0.001."""


def record_resolution(n: int, prior: ShapePrior) -> Resolution:
    """Return the grid that gives all the figures of a record of n exact values."""
    return USUAL if n >= _USUAL_SIZES.start and prior.sd <= _USUAL_SDS[1] else FINE


def precision_for(n: int, prior: ShapePrior, bounded: Bounded) -> type:
    """Return single precision where it is enough, since numpy is several times as fast in it."""
    is_usual = n in _USUAL_SIZES and _USUAL_SDS[0] <= prior.sd <= _USUAL_SDS[1]
    return np.float32 if is_usual and not bounded.has_lower else np.float64


@lru_cache(maxsize=8)
def _scale_rule(resolution: Resolution, shapes: int) -> tuple[Floats, Floats]:
    """Return nodes in standard deviations from the mode, and log weights, in a column a shape.

    Each column is shifted by its own part of a step, so that their errors cancel in the sum.
    """
    reach = np.arcsinh(_FLARE * resolution.reach)
    t, step = np.linspace(-reach, reach, resolution.scales, retstep=True)
    t = t[:, None] + step * (np.arange(shapes) * _GOLDEN % 1 - 0.5)
    return np.sinh(t) / _FLARE, np.log(np.cosh(t) * step / _FLARE)


@dataclass(frozen=True)
class Grid:
    """The nodes of posteriors, in arrays that broadcast to the shape (samples, shapes, scales)."""

    shape: Floats
    anchor: Floats
    log_scale: Floats
    log_weight: Floats
    """Summed over the scales, the weights are each shape's marginal likelihood."""
    log_rate: Floats
    extra_order: Floats
    """These two are as in `Nodes`."""


class _Profiles:
    """The density of log s, for each pair of sample and shape."""

    def __init__(self, batch: Floats, shapes: Floats, bounded: Bounded, precision: type) -> None:
        self.likelihood = Likelihood(batch, shapes, bounded, precision)
        self.shapes, self._points = shapes.shape[1], len(batch) + 2 * len(bounded.count)
        self.mode, self.width, self.log_area = self._modes()

    def _modes(self) -> Floats:
        """Return the mode of log s by Newton's method, its spread, and Laplace's integral."""
        n, shape, gaps = self.likelihood.n, self.likelihood.shape, self.likelihood.gaps
        modes, active = np.full((3, len(shape)), np.nan), np.arange(len(shape))
        # The start puts the anchor and the median at their plotting positions.
        spans = np.where(shape > 0, np.log(np.log(n + 1) / np.log(2)), -np.log(n * np.log(2)))
        log_s = np.log(np.maximum(gaps[n // 2], (gaps[0] + gaps[n - 1]) / n**2))
        log_s = log_s - np.log(np.expm1(shape * spans))
        width: Real = n**-0.5 + np.abs(shape) / 2
        limit: Real = np.full(len(shape), 2.0)
        last: Real = np.zeros(len(shape))
        for _ in range(_MAX_PASSES):
            span = np.minimum(width, 0.5)
            less, value, more = self._at(log_s + span * np.array([[-1], [0], [1]]), active)[0]
            slope, bend = (more - less) / (2 * span), (2 * value - less - more) / span**2
            limit = np.where(slope * last < 0, limit / 2, limit)
            last = np.clip(slope / np.abs(bend), -limit, limit)
            log_s = log_s + last
            width = np.where(bend > 0, np.abs(bend) ** -0.5, width)
            done = (bend > 0) & (slope * last < 0.1) & (np.abs(last) < limit) & (span < 3 * width)
            rows = np.array([log_s, width, value + slope * last / 2 + np.log(width)])
            modes[:, active[done]] = rows[:, done]
            if not (left := np.flatnonzero(~done & np.isfinite(log_s))).size:
                break
            active, log_s, width, limit, last = (
                e[left] for e in (active, log_s, width, limit, last)
            )
        return modes

    def _at(self, log_s: Floats, columns: Ints) -> Floats:
        """Return the parts of the `Nodes`, computed in blocks that stay in the cache."""
        parts = np.empty((3, *log_s.shape))
        step = max(1, _BLOCK_VALUES // (self._points * len(log_s)))
        blocks = np.array_split(np.arange(len(columns)), max(1, len(columns) // step))
        for block in watched(blocks):
            nodes = self.likelihood.at(log_s[:, block], columns[block])
            for part, figures in zip(parts, nodes, strict=True):
                part[:, block] = figures
        return parts

    def grid(self, resolution: Resolution, samples: Ints) -> Grid:
        """Return the grid of the samples with these numbers."""
        columns = (samples[:, None] * self.shapes + np.arange(self.shapes)).ravel()
        nodes, log_steps = (np.tile(e, len(samples)) for e in _scale_rule(resolution, self.shapes))
        log_s = self.mode[columns] + self.width[columns] * nodes
        log_weight, log_rate, extra_order = self._at(log_s, columns)
        log_weight += log_steps + np.log(self.width[columns])
        of_shapes = self.likelihood.shape[columns], self.likelihood.anchor[columns]
        parts = (*of_shapes, log_s.T, log_weight.T, log_rate.T, extra_order.T)
        return Grid(*(each.reshape(len(samples), self.shapes, -1) for each in parts))


def proper_shapes(batch: Floats, bounded: Bounded) -> tuple[Floats, Floats]:
    """Return the shapes beyond which ties at a sample's end make the integral over s diverge."""
    ends = support_reach(batch, bounded)
    low, high = (np.maximum((batch == end).sum(axis=0), 1) for end in ends)
    with np.errstate(divide="ignore"):
        sizes = high / (high - 1), (len(batch) - low) / (low - 1)
    return -np.minimum(0.95 * sizes[0], _MAX_SHAPE), np.minimum(0.95 * sizes[1], _MAX_SHAPE)


def samples_a_block(n: int, resolution: Resolution) -> int:
    return max(1, _BLOCK_VALUES // (n * resolution.shapes))


@quiet
def marginal_likelihoods(batch: Floats, shapes: Floats, bounded: Bounded = NO_BOUNDS) -> Floats:
    """Return the log-likelihood of each shape, with a row for each sample, up to a constant."""
    step, parts = samples_a_block(len(batch), COARSE), []
    precision = precision_for(len(batch), ShapePrior(), bounded)
    for first in range(0, batch.shape[1], step):
        block = batch[:, (samples := slice(first, first + step))]
        tiled = np.tile(shapes, (block.shape[1], 1))
        profiles = _Profiles(block, tiled, bounded.take(samples), precision)
        weights = profiles.grid(COARSE, np.arange(block.shape[1])).log_weight
        top = weights.max(axis=2)
        parts.append(top + np.log(np.exp(weights - top[..., None]).sum(axis=2)))
    low, high = proper_shapes(batch, bounded)
    proper = (low[:, None] <= shapes) & (shapes <= high[:, None])
    return np.where(proper, np.concatenate(parts), np.nan)


@quiet
def posterior_grid(
    batch: Floats, prior: ShapePrior, resolution: Resolution, bounded: Bounded
) -> Grid:
    """Return the grid for samples of about unit spread. One with no posterior gets NaN weights."""
    steps, count = np.linspace(0, 1, resolution.shapes), batch.shape[1]
    precision = precision_for(len(batch), prior, bounded)
    # Ranges of shapes are in the prior's standard deviations, which may be tiny.
    sd = max(prior.sd, 1e-12)
    ends = (np.array(proper_shapes(batch, bounded)) - prior.mean) / sd
    ranges = np.clip(_first_ranges(batch, prior.mean, sd, resolution.fall), *ends)
    active, nodes = np.arange(count), (count, resolution.shapes, resolution.scales)
    shape, anchor = np.ones((2, *nodes[:2], 1))
    log_scale, log_rate, extra_order = np.zeros((3, *nodes))
    whole = Grid(shape, anchor, log_scale, np.full(nodes, np.nan), log_rate, extra_order)
    for _ in range(_MAX_RANGES):
        scores = ranges[0, :, None] + (ranges[1] - ranges[0])[:, None] * steps
        shapes = prior.mean + sd * scores
        profiles = _Profiles(batch.take(active, 1), shapes, bounded.take(active), precision)
        heights = profiles.log_area.reshape(scores.shape) - scores**2 / 2
        heights[np.isnan(heights)] = -np.inf
        heights -= heights.max(axis=1, keepdims=True)
        cut = ranges == ends[:, active]
        ranges, suits = _next_ranges(scores, heights, cut, resolution.fall)
        fails = ~(np.where(cut, heights[:, [0, -1]].T, -np.inf).max(axis=0) < -_MIN_FALL)
        fails = (fails & suits) | np.isnan(heights).any(axis=1)
        if (settled := np.flatnonzero(suits & ~fails)).size:
            grid = profiles.grid(resolution, settled)
            grid.log_weight[~np.isfinite(grid.log_weight)] = -np.inf
            grid.log_weight[...] -= scores[settled, :, None] ** 2 / 2
            for name, part in vars(grid).items():
                getattr(whole, name)[active[settled]] = part
        if (suits | fails).all():
            break
        active = active[left := ~(suits | fails)]
        ranges = np.clip(ranges[:, left], *ends[:, active])
    return whole


def _first_ranges(batch: Floats, mean: float, sd: float, fall: float) -> Floats:
    """Guess ranges of the shape, taking the L-skewness for an estimate with a variance of 0.7/n."""
    # It is rounded, because its last digits depend on the size of the batch.
    estimate = np.clip(1.5 * (np.nan_to_num(sample_l_moments(batch)[2]).round(2) - 0.17), -0.8, 0.8)
    precision = len(batch) / 0.7 * sd**2
    centre = (estimate - mean) / sd * precision / (1 + precision)
    reach = 1.2 * np.sqrt(2 * fall / (1 + precision))
    return np.array([centre - reach, centre + reach])


def _next_ranges(scores: Floats, heights: Floats, cut: Flags, fall: float) -> tuple[Floats, Flags]:
    """Better ranges, and whether the present ones hold the posterior and are not much wider."""
    count, counts = scores.shape[1], heights > -fall
    first, last = counts.argmax(axis=1), count - 1 - counts[:, ::-1].argmax(axis=1)
    short = (-0.85 * fall < heights[:, [0, -1]].T) & ~cut
    # Beyond an end that is too high, go as far as its slope needs, and at most the whole range.
    drops = heights[:, [1, -2]].T - heights[:, [0, -1]].T
    more = np.where(drops > 0, np.minimum((heights[:, [0, -1]].T + fall) / drops, count), count)
    beyond = np.where(short, more, np.array([first > 0, last < count - 1]))
    step = scores[:, 1] - scores[:, 0]
    ranges = scores[:, 0] + step * np.array([first - beyond[0], last + beyond[1]])
    return ranges, ~short.any(axis=0) & (last - first >= 0.6 * count)
