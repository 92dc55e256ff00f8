"""The GEV's posterior on a grid of shapes and scales. The third parameter integrates out.

About an anchor m, write −log F(x) = λ·h(x), with h(x) = (1 + ξ(x − m)/s)^(−1/ξ). The prior
π(ξ)·dloc·dscale/scale becomes π(ξ)·ds·dλ/λ. Given s and ξ, λ is then gamma with shape n and rate
H = Σ h(xᵢ), which leaves the weight π(ξ)·(sH)^(−n)·Π h(xᵢ)^(1 + ξ). A value known only to lie below
t adds h(t) to H, and nothing else.

The anchor is the value nearest the end of the support, so that every s > 0 is possible. Each
sample has its own shapes, and each shape its own scales, so one grid suits any n and any prior.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.estimators.batches import dot, total
from fractile.estimators.moments import sample_l_moments
from fractile.estimators.shape_prior import ShapePrior

_BLOCK_VALUES = 60_000
_MIN_SHAPE = 1e-6
_MAX_SHAPE = 5.0
_MAX_PASSES = 25
_MAX_RANGES = 10
# The scales spread out toward the tails, which are exponential in log s for a short record.
_FLARE = 0.4
_GOLDEN = (5**0.5 - 1) / 2
# Where ties or the range of shapes cut the posterior off, it must have fallen by this in logs.
_MIN_FALL = 7.0


@dataclass(frozen=True)
class Resolution:
    shapes: int
    scales: int
    fall: float
    """The grid reaches to where the log density has fallen by this much."""


@lru_cache(maxsize=8)
def _scale_rule(resolution: Resolution, shapes: int) -> tuple[Floats, Floats]:
    """Return nodes in standard deviations from the mode, and log weights, in a column a shape.

    Each column is shifted by its own part of a step, so that their errors cancel in the sum.
    """
    reach = np.arcsinh(_FLARE * 0.8 * resolution.fall)
    t, step = np.linspace(-reach, reach, resolution.scales, retstep=True)
    t = t[:, None] + step * (np.arange(shapes) * _GOLDEN % 1 - 0.5)
    return np.sinh(t) / _FLARE, np.log(np.cosh(t) * step / _FLARE)


# FINE is for one record. COARSE is for batches, and serves medians and probabilities from 0.001.
FINE = Resolution(41, 45, 20.0)
COARSE = Resolution(19, 15, 10.0)


@dataclass(frozen=True)
class Grid:
    """The nodes of posteriors, in arrays that broadcast to the shape (samples, shapes, scales)."""

    shape: Floats
    anchor: Floats
    log_scale: Floats
    log_rate: Floats
    """log H."""
    log_weight: Floats
    """Summed over the scales, the weights are each shape's marginal likelihood."""


@dataclass(frozen=True)
class Below:
    """Further observations of every sample in a batch: so many lie below each limit."""

    limits: Floats
    counts: Floats


NONE_BELOW = Below(np.zeros(0), np.zeros(0))


class _Rows:
    """Samples at given shapes. Arrays have a column for each pair of sample and shape."""

    def __init__(self, batch: Floats, shapes: Floats, below: Below) -> None:
        self.shapes = shapes.shape[1]
        self.shape = np.copysign(np.maximum(np.abs(shapes), _MIN_SHAPE), shapes).ravel()
        values = np.repeat(batch, shapes.shape[1], axis=1)
        self.n, self.counts, highest = len(batch), below.counts, values[-1]
        if len(below.limits):
            values = np.vstack([values, np.repeat(below.limits[:, None], values.shape[1], axis=1)])
        lowest = values[[0, *range(self.n, len(values))]].min(axis=0)
        self.anchor = np.where(self.shape > 0, lowest, highest)
        self.gaps = (values - self.anchor) * self.shape
        self.mode, self.width, self.log_area = self._modes()

    def _modes(self) -> Floats:
        """Return the mode of log s by Newton's method, its spread, and Laplace's integral."""
        n, modes = self.n, np.full((3, len(self.shape)), np.nan)
        active: Real = np.arange(len(self.shape))
        shape, gaps = self.shape, self.gaps
        # The start puts the anchor and the median at their plotting positions.
        spans = np.where(shape > 0, np.log(np.log(n + 1) / np.log(2)), -np.log(n * np.log(2)))
        log_s = np.log(np.maximum(gaps[n // 2], total(gaps[:n]) / n**2) / np.expm1(shape * spans))
        limit, last = np.full(len(shape), 2.0), np.zeros(len(shape))
        for _ in range(_MAX_PASSES):
            distances = gaps + np.exp(log_s)
            pull = gaps / distances / shape
            pull[n:] *= distances[n:] > 0
            value, _, terms = self._log_weight(distances, log_s, shape)
            terms *= pull / total(terms)
            first, second = total(terms), dot(terms, pull)
            pull = pull[:n]
            slope = 1 - n - n * first + (1 + shape) * total(pull)
            bend = n * ((1 + shape) * second - first * (first + 1))
            bend += (1 + shape) * (total(pull) - shape * dot(pull, pull))
            limit = np.where(slope * last < 0, limit / 2, limit)
            last = np.clip(slope / np.abs(bend), -limit, limit)
            log_s = log_s + last
            done = (bend > 0) & (slope * last < 0.1) & (np.abs(last) < limit)
            width = bend**-0.5
            rows = np.array([log_s, width, value + slope * last / 2 + np.log(width)])
            modes[:, active[done]] = rows[:, done]
            if not (left := np.flatnonzero(~done & np.isfinite(log_s))).size:
                break
            active, shape, gaps = active[left], shape[left], gaps.take(left, 1)
            log_s, limit, last = log_s[left], limit[left], last[left]
        return modes

    def grid(self, resolution: Resolution, samples: Ints) -> Grid:
        """Return the grid of the samples with these numbers."""
        rows = (samples[:, None] * self.shapes + np.arange(self.shapes)).ravel()
        shape, gaps, width = self.shape[rows], self.gaps.take(rows, 1), self.width[rows]
        nodes, log_steps = (np.tile(e, len(samples)) for e in _scale_rule(resolution, self.shapes))
        log_s = self.mode[rows] + width * nodes
        value, log_rate = np.empty((2, *log_s.shape))
        step = max(1, _BLOCK_VALUES // gaps.size)
        for first in range(0, len(nodes), step):
            part = slice(first, first + step)
            distances = gaps[:, None] + np.exp(log_s[part])
            value[part], log_rate[part], _ = self._log_weight(distances, log_s[part], shape)
        value += log_steps + np.log(width)
        parts = (shape, self.anchor[rows], log_s.T, log_rate.T, value.T)
        return Grid(*(each.reshape(len(samples), self.shapes, -1) for each in parts))

    def _log_weight(
        self, distances: Floats, log_s: Floats, shape: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The log density of log s, log H, and the terms of H over the largest h.

        `distances` are s + ξ(x − m), and are overwritten by the terms.
        """
        n = self.n
        # A limit beyond the upper end of the support has h = 0.
        np.maximum(distances[n:], 1e-300, out=distances[n:])
        logs = np.log(distances, out=distances)
        reduced_sum = (logs[:n].sum(axis=0) - n * log_s) / shape
        logs *= -1 / shape
        largest = np.maximum(logs[0], logs[n:].max(axis=0, initial=-np.inf))
        logs -= largest
        terms = np.exp(logs, out=logs)
        terms[n:] *= self.counts.reshape(-1, *[1] * log_s.ndim)
        log_rate = np.log(terms.sum(axis=0)) + largest + log_s / shape
        return (1 - n) * log_s - n * log_rate - (1 + shape) * reduced_sum, log_rate, terms


def proper_shapes(batch: Floats, below: Below) -> tuple[Floats, Floats]:
    """Return the shapes beyond which ties at a sample's end make the integral over s diverge."""
    n, low, high = len(batch), (batch == batch[0]).sum(axis=0), (batch == batch[-1]).sum(axis=0)
    low = np.where(below.limits.min(initial=np.inf) < batch[0], 1, low)
    with np.errstate(divide="ignore"):
        ends = high / (high - 1), (n - low) / (low - 1)
    return -np.minimum(0.95 * ends[0], _MAX_SHAPE), np.minimum(0.95 * ends[1], _MAX_SHAPE)


@quiet
def marginal_likelihoods(batch: Floats, shapes: Floats, below: Below = NONE_BELOW) -> Floats:
    """Return the log-likelihood of each shape, with a row for each sample, up to a constant."""
    step, parts = max(1, _BLOCK_VALUES // (len(batch) * len(shapes))), []
    for first in range(0, batch.shape[1], step):
        block = batch[:, first : first + step]
        rows = _Rows(block, np.tile(shapes, (block.shape[1], 1)), below)
        weights = rows.grid(COARSE, np.arange(block.shape[1])).log_weight
        top = weights.max(axis=2)
        parts.append(top + np.log(np.exp(weights - top[..., None]).sum(axis=2)))
    low, high = proper_shapes(batch, below)
    proper = (low[:, None] <= shapes) & (shapes <= high[:, None])
    return np.where(proper, np.concatenate(parts), np.nan)


def samples_a_block(n: int, resolution: Resolution) -> int:
    return max(1, _BLOCK_VALUES // (n * resolution.shapes))


@quiet
def posterior_grid(batch: Floats, prior: ShapePrior, resolution: Resolution, below: Below) -> Grid:
    """Return the grid for samples of about unit spread. One with no posterior gets NaN weights."""
    steps, count = np.linspace(0, 1, resolution.shapes), batch.shape[1]
    # Ranges of shapes are in the prior's standard deviations, which may be tiny.
    sd = max(prior.sd, 1e-12)
    ends = (np.array(proper_shapes(batch, below)) - prior.mean) / sd
    ranges = np.clip(_first_ranges(batch, prior.mean, sd, resolution.fall), *ends)
    active, nodes = np.arange(count), (count, resolution.shapes, resolution.scales)
    shape, anchor = np.ones((2, *nodes[:2], 1))
    whole = Grid(shape, anchor, np.zeros(nodes), np.zeros(nodes), np.full(nodes, np.nan))
    for _ in range(_MAX_RANGES):
        scores = ranges[0, :, None] + (ranges[1] - ranges[0])[:, None] * steps
        rows = _Rows(batch.take(active, 1), prior.mean + sd * scores, below)
        heights = np.nan_to_num(rows.log_area.reshape(scores.shape), nan=-np.inf) - scores**2 / 2
        heights -= heights.max(axis=1, keepdims=True)
        cut = ranges == ends[:, active]
        ranges, suits = _next_ranges(scores, heights, cut, resolution.fall)
        fails = ~(np.where(cut, heights[:, [0, -1]].T, -np.inf).max(axis=0) < -_MIN_FALL)
        fails = (fails & suits) | np.isnan(heights).any(axis=1)
        if (settled := np.flatnonzero(suits & ~fails)).size:
            grid, samples = rows.grid(resolution, settled), active[settled]
            for name, part in vars(grid).items():
                getattr(whole, name)[samples] = part
            log_prior = -(scores[settled, :, None] ** 2) / 2
            whole.log_weight[samples] = np.nan_to_num(grid.log_weight, nan=-np.inf) + log_prior
        if (suits | fails).all():
            break
        active = active[left := ~(suits | fails)]
        ranges = np.clip(ranges[:, left], *ends[:, active])
    return whole


def _first_ranges(batch: Floats, mean: float, sd: float, fall: float) -> Floats:
    """Guess ranges of the shape, taking the L-skewness for an estimate with a variance of 0.7/n."""
    estimate = np.clip(1.5 * (np.nan_to_num(sample_l_moments(batch)[2]) - 0.17), -0.8, 0.8)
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
