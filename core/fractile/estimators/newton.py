"""One safeguarded Newton search, run on every sample of a batch at once.

Each step is taken in the current standardised values, z → (1 + a)·z + b. So it is the same in
every unit, and the likelihoods of the usual families are convex in it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import TypeAlias

import numpy as np

from fractile.arrays import Flags, Real
from fractile.distributions.kernel import Interval, Triple
from fractile.simulation import BLOCK_VALUES, checkpoint

# A point holds loc, scale and shape in its rows, and one sample in each column.
Points: TypeAlias = Real

# Convergence is quadratic, so the error after a last step of this size is about its square.
_LAST_STEP = 1e-4
# Beside an end of the support all steps are small, so the loss must have stopped falling too.
_LAST_GAIN = 1e-6
_SHAPE_STEP = 3e-5


@dataclass(frozen=True)
class Objective:
    loss: Callable[[Real, Real], Triple] | None
    """For z and shape: each sample's loss, and its first two derivatives in each z."""
    shapes: Interval | None = None
    """Where the shape is sought. A search that leaves this range has failed."""
    moves_loc: bool = True
    bend: float = 0.0
    """The kernel's `bend`, if the loss is infinite for a value beyond the end of the support."""
    is_likelihood: bool = False
    """Whether `loss` gives the log density of z, so that the loss is n·log(scale) less that."""
    terms: Callable[[Real, Points, Real], None] | None = None
    """In place of `loss`, for a batch that is no array: it fills in what `_add_terms` does."""


def minimize(objective: Objective, batch: Real, start: Points) -> tuple[Points, Real]:
    """The local minimum from each start, and its loss. A failure gives NaN and infinity."""
    found, losses = np.full(start.shape, np.nan), np.full(start.shape[1], np.inf)
    active = np.arange(start.shape[1])
    point = trial = start
    best, step = losses.copy(), np.zeros(start.shape)
    # In a long sample a value lies close to the end of the support, which keeps steps short.
    for _ in range(min(80 + len(batch) // 5, 300)):
        checkpoint()
        loss, newton, settled = _newton_step(objective, batch, trial)
        a, b, shape = np.abs(newton)
        size = np.maximum(np.maximum(2 * a, b), 3 * shape)
        better = (loss <= best + 1e-12 * np.abs(best)) & np.isfinite(loss + size)
        newton /= np.maximum(1.0, size)
        if np.count_nonzero(better) == len(better):
            point, best, step = trial, loss, newton
            failed = ~better
        else:
            point, best = np.where(better, trial, point), np.where(better, loss, best)
            step = np.where(better, newton, 0.3 * step)
            failed = ~better & (np.abs(step).max(axis=0) < 1e-9)
        scale = point[1] / (1 + step[0])
        trial = np.array([point[0] - step[1] * scale, scale, point[2] + step[2]])
        if objective.shapes:
            failed |= (point[2] <= objective.shapes[0]) | (point[2] >= objective.shapes[1])
        done = better & settled & (size < _LAST_STEP) & ~failed
        if np.count_nonzero(done | failed):
            ended = np.flatnonzero(done)
            found[:, active[ended]], losses[active[ended]] = trial.take(ended, 1), best[ended]
            left = np.flatnonzero(~(done | failed))
            if not left.size:
                break
            active, best = active[left], best[left]
            batch, point, trial, step = (a.take(left, 1) for a in (batch, point, trial, step))
    return found, losses


def search(
    objective: Objective,
    batch: Real,
    start: Points,
    doubtful: Callable[[Points, Real], Flags],
    restarts: Callable[[Real], list[Points]],
) -> Points:
    """Search from `start`; where that fails or is `doubtful`, keep the best of all `restarts`."""
    found, losses = minimize(objective, batch, start)
    again = np.flatnonzero(np.isinf(losses) | doubtful(found, losses))
    if not again.size:
        return found
    batch = batch.take(again, 1)
    starts = restarts(batch)
    # Restarts of a few samples share one search, whose cost is then mostly numpy's overhead.
    together = max(1, 16 * BLOCK_VALUES // (len(batch) * again.size))
    for first in range(0, len(starts), together):
        group = starts[first : first + together]
        copies = batch.take(np.tile(np.arange(again.size), len(group)), 1)
        points, values = minimize(objective, copies, np.hstack(group))
        pick = values.reshape(len(group), -1).argmin(axis=0) * again.size + np.arange(again.size)
        gain = values[pick] < losses[again] - 1e-9
        found[:, again[gain]], losses[again[gain]] = points[:, pick[gain]], values[pick[gain]]
    return found


def _newton_step(objective: Objective, batch: Real, point: Points) -> tuple[Real, Real, Flags]:
    """The loss, the step in (a, b, shape), and whether the loss is convex and nearly least."""
    n, count, add_terms = (
        len(batch),
        point.shape[1],
        objective.terms or partial(_add_terms, objective),
    )
    width = max(1, BLOCK_VALUES // n)
    sums = np.empty((10 if objective.shapes else 6, count))
    for first in range(0, count, width):
        part = slice(first, first + width)
        add_terms(batch if count <= width else batch[:, part], point[:, part], sums[:, part])
    loss, a, b, aa, ab, bb = sums[:6]
    if objective.is_likelihood:
        sums *= -1
        loss, a, aa = loss + n * np.log(point[1]), a - n, aa + n
    if not objective.moves_loc:
        b, ab, bb, sums[8:9] = 0.0, 0.0, 1.0, 0.0
    # LDLᵀ by formula. A negative pivot is mirrored, which keeps the step going downhill.
    first_pivot = np.abs(bb)
    ratio = ab / first_pivot
    second = aa - ratio * ab
    settled = (bb > 0) & (second > 0)
    second_pivot = np.abs(second)
    a = a - ratio * b
    step = np.zeros((3, count))
    if objective.shapes:
        s, sa, sb, ss = sums[6:]
        sa = sa - ratio * sb
        third = ss - sb * sb / first_pivot - sa * sa / second_pivot
        settled &= third > 0
        step[2] = (sb * b / first_pivot + sa * a / second_pivot - s) / np.abs(third)
        gain = b * b / first_pivot + a * a / second_pivot + third * step[2] ** 2
        settled &= gain < _LAST_GAIN
        a, b = a + sa * step[2], b + sb * step[2]
    step[0] = -a / second_pivot
    step[1] = -b / first_pivot - ratio * step[0]
    return loss, step, settled


def _add_terms(objective: Objective, batch: Real, point: Points, sums: Real) -> None:
    """The loss, gradient and Hessian of one cache-sized block; in the shape, by differences."""
    assert objective.loss is not None
    z = batch - point[0]
    z *= 1 / point[1]
    sums[0], slope, curvature = objective.loss(z, point[2])
    sums[1], sums[2], sums[5] = dot(slope, z), total(slope), total(curvature)
    curvature *= z
    sums[3], sums[4] = dot(curvature, z), total(curvature)
    if objective.shapes:
        step = shape_step(objective.bend * z[[0, -1]], point[2])
        above, slope, _ = objective.loss(z, point[2] + step)
        below, slope_below, _ = objective.loss(z, point[2] - step)
        slope -= slope_below
        sums[6:9] = above - below, dot(slope, z), total(slope)
        sums[6:9] /= 2 * step
        sums[9] = (above + below - 2 * sums[0]) / step**2


def shape_step(ends: Real, shape: Real) -> Real:
    """For differences in the shape, which must not carry the support's end across a value."""
    room = np.abs((1 + shape * ends) / ends).min(axis=0)
    return np.clip(1.5e-3 * room, 1e-9, _SHAPE_STEP)


def dot(one: Real, other: Real) -> Real:
    """The inner product of two batches, sample by sample."""
    if one.shape[1] == 1:
        return one[:, 0] @ other
    return np.einsum("ij,ij->j", one, other)


@lru_cache(maxsize=2)
def _ones(n: int) -> Real:
    return np.ones(n)


def total(batch: Real) -> Real:
    """The sum of each sample; BLAS does it twice as fast as `sum`."""
    return _ones(len(batch)) @ batch


def points(loc: Real, scale: Real, shape: Real) -> Points:
    found = np.empty((3, *np.broadcast(loc, scale, shape).shape))
    found[0], found[1], found[2] = loc, scale, shape
    return found
