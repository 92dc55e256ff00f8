"""Least squares in the direction of probability: minimise Σ (F(x) − position)²."""

from functools import partial
from itertools import combinations

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Kernel, Triple
from fractile.estimators.batches import dot
from fractile.estimators.likelihood import start_shape
from fractile.estimators.moments import fit_l_moments
from fractile.estimators.newton import Objective, Points, points, search
from fractile.estimators.shape_terms import generalized_terms

# The sum has several minima where a curve can give up some points for the rest. Searches from
# many starts find them in short samples, at an edge of the density, and where the sum is large.
_SHORT = 14
_SHORT_WITH_SHAPE = 40


def always_restarts(family: Family, n: int) -> bool:
    if not family.has_loc:
        return n <= _SHORT
    return family.kernel.has_edge or n <= (_SHORT_WITH_SHAPE if family.has_shape else _SHORT)


def fit_least_squares_p(family: Family, positions: Floats, batch: Floats) -> Parameters:
    kernel, values, column = family.kernel, family.transform(batch), positions[:, None]
    n = len(positions)

    def loss(curve: Kernel, z: Floats, shape: Real) -> Triple:
        gap, density, curvature = curve.cdf_slopes(z, shape)
        gap -= column
        value = dot(gap, gap) / 2
        curvature *= gap
        gap *= density
        density *= density
        curvature += density
        return value, gap, curvature

    def doubtful(_: Points, loss: Floats) -> Flags:
        # For the right family the sum averages 0.04, at any n.
        large: Flags = 2 * loss > min(0.0005 * n * n, 0.1 if family.has_shape else 0.25)
        return large | always_restarts(family, n)

    formula = None
    if isinstance(kernel, Generalized):
        formula = partial(generalized_terms, partial(loss, kernel.base), False)
    objective = Objective(partial(loss, kernel), kernel.shapes, family.has_loc, formula=formula)
    start = _start(family, positions, batch, values)
    point = search(objective, values, start, doubtful, partial(_restarts, family, positions))
    return Parameters(family, *point)


def _start(family: Family, positions: Floats, batch: Floats, values: Floats) -> Points:
    kernel, n = family.kernel, len(positions)
    if family.has_shape and not family.has_loc:
        first = fit_l_moments(family, batch)
        return points(0.0, first.scale, first.shape)
    if family.has_shape:
        shape = start_shape(family, batch)
        return _through(family, positions, values, n // 5, n - 1 - n // 5, shape)
    # To first order the sum is that of a straight line, with the squared density as its weights.
    p = np.minimum(positions, (n + 0.5) / (n + 1))
    z = kernel.quantile(p, 1 - p, 0.0)
    weights = np.exp(2 * kernel.log_density(z, 0.0)[0])
    weights /= weights.sum()
    centre = weights @ z * family.has_loc
    slopes = weights * (z - centre)
    mean, scale = np.array([weights, slopes / (slopes @ z)]) @ values
    return points((mean - scale * centre) * family.has_loc, scale, 0.0)


def _restarts(family: Family, positions: Floats, values: Floats) -> list[Points]:
    """Return starts whose curves pass through pairs of points near the ends and the middle."""
    last = len(positions) - 1
    ranks = sorted({0, 1, last // 3, last // 2, last - last // 3, last - 1, last})
    if not family.has_loc:
        shapes = [-3.0, -1.5, -0.5, 0.5] if family.has_shape else [0.0]
        return [_through(family, positions, values, 0, k, s) for k in ranks for s in shapes]
    if not family.has_shape:
        return [_through(family, positions, values, *pair, 0.0) for pair in combinations(ranks, 2)]
    pairs = [(0, last - last // 3), (1, last - 1), (last // 3, last)]
    shapes = (-family.kernel.regular_shapes[0] * np.array([-1.2, -0.4, 0.4, 1.2])).tolist()
    return [_through(family, positions, values, *pair, s) for pair in pairs for s in shapes]


def _through(
    family: Family, positions: Floats, values: Floats, low: int, high: int, shape: Real
) -> Points:
    """Return the member of this shape through two points, or the second alone if it has no loc."""
    n = len(positions)
    p = np.minimum(positions[[low, high]], (n + 0.5) / (n + 1))
    z_low, z_high = (family.kernel.quantile(each, 1 - each, shape) for each in p)
    if not family.has_loc:
        return points(0.0, values[high] / z_high, shape)
    scale = (values[high] - values[low]) / (z_high - z_low)
    return points(values[low] - scale * z_low, scale, shape)
