"""Maximum likelihood with censored values, for a batch of samples.

An exact value adds log f(x), and one between two bounds log(F(upper) − F(lower)). Either bound
may be open, and each term has a count. That of a unit's age of entry is negative.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.kernel import Kernel, Triple
from fractile.estimators.batches import dot, total
from fractile.estimators.likelihood import search_shapes, start_at
from fractile.estimators.moments import fit_l_moments
from fractile.estimators.newton import Objective, Points, minimize, points, shape_step
from fractile.records.record import Bounds

_FEW_BOUNDS = 200


@dataclass(frozen=True)
class Censored:
    """A batch of censored samples. Arrays have a column for each sample, and unsorted rows."""

    value: Floats
    side: Ints
    """0 for an exact value, −1 for one below `value`, and 1 for one above it."""
    count: Floats
    lower: Floats
    upper: Floats
    interval_count: Floats

    @classmethod
    def one_sided(cls, value: Real, side: Real) -> "Censored":
        return cls(value, side, np.ones(value.shape), value[:0], value[:0], value[:0])

    @classmethod
    def of(cls, exact: Floats, bounds: Bounds) -> "Censored":
        """Make a batch of one sample. If there are many bounds, equal ones share a row."""
        lower, upper, count = bounds.lower, bounds.upper, bounds.count.astype(float)
        if len(count) > _FEW_BOUNDS:
            ends = np.column_stack([lower, upper]).view(complex).ravel()
            ends, places = np.unique(ends, return_inverse=True)
            lower, upper, count = ends.real, ends.imag, np.bincount(places, count)
        side = np.isinf(upper) * 1 - np.isinf(lower)
        single = side != 0
        parts = (
            np.append(exact, np.where(side > 0, lower, upper)[single]),
            np.append(np.zeros(len(exact), int), side[single]),
            np.append(np.ones(len(exact)), count[single]),
            *(each[~single] for each in (lower, upper, count)),
        )
        return cls(*(each[:, None] for each in parts))

    def __len__(self) -> int:
        return len(self.value) + len(self.lower)

    def __getitem__(self, index: Any) -> "Censored":
        return Censored(*(each[index] for each in vars(self).values()))

    def take(self, samples: Ints, axis: int) -> "Censored":
        return Censored(*(each.take(samples, axis) for each in vars(self).values()))

    def mapped(self, function: Callable[[Real], Real]) -> "Censored":
        value, lower, upper = map(function, (self.value, self.lower, self.upper))
        return Censored(value, self.side, self.count, lower, upper, self.interval_count)

    def numbers(self) -> Floats:
        """Every value and bound, in order."""
        return np.sort(np.concatenate([self.value, self.lower, self.upper]), axis=0)

    def inner_ends(self) -> Floats:
        """The least upper bound and the greatest lower one. A fit's support must reach both."""
        uppers = np.concatenate([np.where(self.side <= 0, self.value, np.inf), self.upper])
        lowers = np.concatenate([np.where(self.side >= 0, self.value, -np.inf), self.lower])
        return np.array([uppers.min(axis=0), lowers.max(axis=0)])

    @quiet
    def log_likelihood(self, fitted: Parameters) -> Real:
        """Return the log-likelihood, with the density in the values' unit.

        A batch of one sample may be given a batch of parameters.
        """
        family, exact = fitted.family, self.count * (self.side == 0)
        standard = self.mapped(fitted.standardize)
        sums = total(_single(family.kernel, standard, fitted.shape)[0])
        if len(self.lower):
            log_shares = _log_between(family.kernel, standard, fitted.shape)
            sums = sums + total(self.interval_count * log_shares)
        if family.log_unit:
            sums = sums - total(exact * np.log(self.value * family.log_unit))
        return sums - total(exact) * np.log(fitted.scale)


@quiet
def fit_censored(family: Family, batch: Censored) -> Parameters:
    """Fit by the highest local maximum of the likelihood. The scale is NaN where there is none."""
    kernel, values = family.kernel, batch.mapped(family.transform)
    shapes = kernel.regular_shapes if family.has_shape else None
    objective = Objective(None, shapes, family.has_loc, terms=partial(_add_terms, kernel))
    if not family.has_loc:
        first = fit_l_moments(family, values.numbers())
        shape = np.clip(np.nan_to_num(first.shape), -2, 1)
        point, _ = minimize(objective, values, points(0.0, values.numbers().mean(axis=0), shape))
    elif kernel.has_edge:
        point = _with_edge(family, objective, values)
    else:
        point = _search(family, objective, values)
    lowest, highest = values.inner_ends()
    # If one value agrees with every observation, the likelihood rises as the fit closes in on it.
    exists = lowest < highest if len(family.parameters) > 1 else np.isfinite(lowest + highest)
    return Parameters(family, point[0], np.where(exists, point[1], np.nan), point[2])


def _search(
    family: Family, objective: Objective, values: Censored, ordered: Any = Censored.numbers
) -> Points:
    if family.has_shape:
        return search_shapes(family, objective, values, 0.05, ordered)
    start = start_at(family.kernel, ordered(values), 0.0)
    if not family.kernel.has_edge:
        # That start takes bounds as values. Moving it to their side saves a step.
        count: Real = np.maximum(values.count, 0)
        start[0] += 1.3 * start[1] * total(values.side * count) / (1 + total(count))
    return minimize(objective, values, start)[0]


def _with_edge(family: Family, objective: Objective, values: Censored) -> Points:
    """Fit a family with a lower edge, which is the smallest exact value unless bounds lower it."""

    def from_start(gap: float, batch: Censored) -> Real:
        numbers, lowest = batch.numbers(), batch.inner_ends()[0]
        spread = numbers[len(numbers) * 3 // 4] - lowest + np.ptp(numbers, axis=0) / 100
        start = lowest - gap * spread
        return np.maximum(np.concatenate([start[None], numbers]), start)

    held = _search(family, replace(objective, moves_loc=False), values, partial(from_start, 0.0))
    free = _search(family, objective, values, partial(from_start, 0.3))
    plain = replace(family, log_unit=0.0)
    likelihoods = [values.log_likelihood(Parameters(plain, *each)) for each in (held, free)]
    held_score, free_score = np.nan_to_num(likelihoods, nan=-np.inf)
    return np.where(free_score > held_score, free, held)


def _single(kernel: Kernel, z: Censored, shape: Real) -> Triple:
    """The terms of the exact and the one-sided values, with their first two derivatives in z."""
    value, slope, curvature = kernel.log_density(z.value, shape)
    for side, log_tail in ((-1, kernel.log_cdf), (1, kernel.log_sf)):
        if np.count_nonzero(rows := z.side == side):
            tail = log_tail(z.value, shape)
            ratio = np.exp(value - tail)
            ratio *= -side
            # Beyond the support a bound says nothing, and the density's slope is no number.
            curvature = np.where(rows, np.where(ratio != 0, ratio * (slope - ratio), 0), curvature)
            value, slope = np.where(rows, tail, value), np.where(rows, ratio, slope)
    return value * z.count, slope * z.count, curvature * z.count


def _log_between(kernel: Kernel, z: Censored, shape: Real) -> Real:
    """Return the log probability of each interval, from the nearer tail to keep its digits."""
    below, above = kernel.log_cdf(z.upper, shape), kernel.log_sf(z.lower, shape)
    gap = np.where(
        below < above, kernel.log_cdf(z.lower, shape) - below, kernel.log_sf(z.upper, shape) - above
    )
    return np.minimum(below, above) + np.log(-np.expm1(gap))


def _sums(kernel: Kernel, z: Censored, shape: Floats) -> Floats:
    """Return the log-likelihood of z and its derivatives in a and b, where z → (1 + a)·z + b."""
    value, slope, curvature = _single(kernel, z, shape)
    moment = curvature * z.value
    gradient = dot(slope, z.value), total(slope)
    hessian = dot(moment, z.value), total(moment), total(curvature)
    sums = np.array([total(value), *gradient, *hessian])
    if len(z.lower):
        log_share, rows = _log_between(kernel, z, shape), np.zeros(1)
        for sign, end in ((-1, z.lower), (1, z.upper)):
            log_density, slope, _ = kernel.log_density(end, shape)
            ratio = sign * np.exp(log_density - log_share)
            bend = np.where(ratio != 0, ratio * slope, 0)
            rows = rows + np.array([ratio * end, ratio, bend * end * end, bend * end, bend])
        a, b, aa, ab, bb = rows
        terms = np.array([log_share, a, b, aa - a * a, ab - a * b, bb - b * b])
        sums += (terms * z.interval_count).sum(axis=1)
    return sums


def _add_terms(kernel: Kernel, batch: Censored, point: Points, sums: Floats) -> None:
    z = batch.mapped(lambda x: (x - point[0]) / point[1])
    exact = total(batch.count * (batch.side == 0))
    sums[:6] = middle = -_sums(kernel, z, point[2])
    if len(sums) > 6:
        step = shape_step(kernel.bend * z.inner_ends(), point[2])
        above, below = (-_sums(kernel, z, point[2] + each)[:3] for each in (step, -step))
        sums[6:9] = (above - below) / (2 * step)
        sums[9] = (above[0] + below[0] - 2 * middle[0]) / step**2
    sums[0] += exact * np.log(point[1])
    sums[1] -= exact
    sums[3] += exact
