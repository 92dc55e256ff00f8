"""One safeguarded Newton search, run on every sample of a batch at once.

Each step is taken in the current standardised values, z → (1 + a)·z + b. So it is the same in
every unit, and the likelihoods of the usual families are convex in it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.distributions.kernel import Interval, Triple
from fractile.estimators.batches import dot, parts_of, size_of, total
from fractile.simulation import BLOCK_VALUES, checkpoint

# A point holds loc, scale and shape in its rows, and one sample in each column.
Points: TypeAlias = Real

# Convergence is quadratic, so the error after a last step of this size is about its square.
_LAST_STEP = 1e-4
# Beside an end of the support all steps are small, so the loss must have stopped falling too.
_LAST_GAIN = 1e-6
_SHAPE_STEP = 3e-5
_MIN_PATIENCE, _MAX_STEPS = 80, 300
_CLOSING_STEP, _SAME_MINIMUM = 1.0, 0.1
_EDGE_MARGIN = 0.02
# A step makes so many calls of numpy that their overhead outweighs what the cache would save.
_STEP_VALUES, _RESTART_VALUES = 2 * BLOCK_VALUES, 64 * BLOCK_VALUES


@dataclass(frozen=True)
class Objective:
    loss: Callable[[Real, Real], Triple] | None
    """For z and shape: the loss of each sample or value, and its first two derivatives in z."""
    shapes: Interval | None = None
    """Where the shape is sought. A search that leaves this range has failed."""
    moves_loc: bool = True
    bend: float = 0.0
    """The kernel's `bend`, if the loss is infinite for a value beyond the end of the support."""
    is_likelihood: bool = False
    """Whether `loss` gives the log density of z, so that the loss is n·log(scale) less that."""
    terms: Callable[[Real, Points, Real], None] | None = None
    """Replaces `loss` and `_add_terms` for a batch that is not an array."""
    formula: Callable[[Real, Real, Real, Real], Flags] | None = None
    """One of `shape_terms`, which is quicker than `loss` for the samples that it can take."""


def minimize(
    objective: Objective, batch: Real, start: Points, known: Points | None = None
) -> tuple[Points, Floats]:
    """Return the local minimum from each start, and its loss; NaN and infinity for a failure.

    A search also ends as a failure when it closes in on the minimum already `known` for its sample.
    """
    minima, losses = np.full(start.shape, np.nan), np.full(start.shape[1], np.inf)
    active = np.arange(start.shape[1])
    point = trial = start
    best, step = losses.copy(), np.zeros(start.shape)
    for steps in range(1, _MAX_STEPS + 1):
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
            margin = np.minimum(point[2] - objective.shapes[0], objective.shapes[1] - point[2])
            failed |= margin <= 0
            if objective.is_likelihood and (near := margin < _EDGE_MARGIN).any():
                failed |= near & _closes_in(objective, batch, point)
        done = better & settled & (size < _LAST_STEP) & ~failed
        if steps >= _MIN_PATIENCE:
            # In a long sample a value lies close to the end of the support, so steps are short.
            failed |= steps >= _MIN_PATIENCE + size_of(batch) // 5
        if known is not None:
            failed |= better & (size < _CLOSING_STEP) & _is_near(trial, known.take(active, 1))
        if np.count_nonzero(done | failed):
            ended = np.flatnonzero(done)
            minima[:, active[ended]], losses[active[ended]] = trial.take(ended, 1), best[ended]
            left = np.flatnonzero(~(done | failed))
            if not left.size:
                break
            active, best = active[left], best[left]
            batch, point, trial, step = (a.take(left, 1) for a in (batch, point, trial, step))
    return minima, losses


def _closes_in(objective: Objective, batch: Real, point: Points) -> Flags:
    """Whether an end of the support is nearer to a value than at any true maximum.

    There, 1 + bend·shape·z is above 1/n². A search that has come so far only creeps on.
    """
    z = (np.array([batch[0], batch[-1]]) - point[0]) / point[1]
    room = (1 + objective.bend * point[2] * z).min(axis=0)
    return np.asarray((room * size_of(batch) ** 2 < 0.2) & bool(objective.bend))


def _is_near(point: Points, other: Points) -> Flags:
    gaps = np.abs(point - other)
    near: Flags = np.maximum((gaps[0] + 2 * gaps[1]) / other[1], 3 * gaps[2]) < _SAME_MINIMUM
    return near


def search(
    objective: Objective,
    batch: Real,
    start: Points,
    doubtful: Callable[[Points, Real], Flags],
    restarts: Callable[[Real], list[Points]],
) -> Points:
    """Search from `start`; where that fails or is `doubtful`, keep the best of all `restarts`."""
    minima, losses = minimize(objective, batch, start)
    again = np.flatnonzero(np.isinf(losses) | doubtful(minima, losses))
    if not again.size:
        return minima
    batch, known = batch.take(again, 1), minima[:, again]
    starts = restarts(batch)
    # Restarts of a few samples share one search, whose cost is then mostly numpy's overhead.
    together = max(1, _RESTART_VALUES // (len(batch) * again.size))
    for first in range(0, len(starts), together):
        group = starts[first : first + together]
        columns = np.tile(np.arange(again.size), len(group))
        repeated, known_minima = batch.take(columns, 1), known.take(columns, 1)
        points, values = minimize(objective, repeated, np.hstack(group), known_minima)
        for tried in np.arange(len(columns)).reshape(len(group), -1):
            gain = values[tried] < losses[again] - 1e-9
            samples, winners = again[gain], tried[gain]
            minima[:, samples], losses[samples] = points[:, winners], values[winners]
    return minima


def _newton_step(objective: Objective, batch: Real, point: Points) -> tuple[Real, Real, Flags]:
    """The loss, the step in (a, b, shape), and whether the loss is convex and nearly least."""
    n, count, width = size_of(batch), point.shape[1], max(1, _STEP_VALUES // len(batch))
    add_terms = objective.terms or partial(_add_terms, objective)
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


def _add_terms(objective: Objective, batch: Real, point: Points, sums: Floats) -> None:
    """The loss, gradient and Hessian of one block."""
    values, kept, _ = parts_of(batch)
    z = values - point[0]
    z *= 1 / point[1]
    if objective.formula is None:
        sums[:] = _terms_of_loss(objective, z, point[2], kept)
    elif (left := np.flatnonzero(objective.formula(z, point[2], kept, sums))).size:
        kept = None if kept is None else kept.take(left, 1)
        sums[:, left] = _terms_of_loss(objective, z.take(left, 1), point[2, left], kept)


def _terms_of_loss(objective: Objective, z: Floats, shape: Floats, kept: Real) -> list[Real]:
    """Return the loss, gradient and Hessian, with the derivatives in the shape by differences."""

    def loss_at(shape: Floats) -> Triple:
        assert objective.loss is not None
        value, slope, curvature = objective.loss(z, shape)
        return value if value.ndim == 1 else total(value, kept), slope, curvature

    loss, slope, curvature = loss_at(shape)
    terms = [loss, dot(slope, z, kept), total(slope, kept), total(curvature, kept)]
    curvature *= z
    terms[3:3] = dot(curvature, z, kept), total(curvature, kept)
    if not objective.shapes:
        return terms
    step = shape_step(objective.bend * z[[0, -1]], shape)
    (above, slope, _), (below, slope_below, _) = loss_at(shape + step), loss_at(shape - step)
    slope -= slope_below
    firsts = (above - below, dot(slope, z, kept), total(slope, kept))
    return [*terms, *(each / (2 * step) for each in firsts), (above + below - 2 * loss) / step**2]


def shape_step(ends: Floats, shape: Floats) -> Real:
    """Return a step in the shape that is too small to carry the support's end across a value."""
    room = np.abs((1 + shape * ends) / ends).min(axis=0)
    return np.clip(1.5e-3 * room, 1e-9, _SHAPE_STEP)


def points(loc: Real, scale: Floats, shape: Real) -> Points:
    """Stack loc, scale and shape as the rows of an array, with a column for each sample."""
    return np.array(np.broadcast_arrays(loc, scale, shape), float)
