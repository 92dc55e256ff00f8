"""Least squares in the direction of the values: minimise Σ (Q(position) − x)², in x itself.

Given its shape, every family here is linear in its other parameters. So the shape is sought on a
grid, which finds the lowest of several minima, and then between the grid's points.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval, polyvander

from fractile.arrays import Floats, Real
from fractile.distributions.family import Family, Parameters
from fractile.estimators.batches import dot

MAX_SEARCHED_VALUES = 5_000
_GRID_STEP = 0.04
_NEIGHBOURS = np.arange(-3, 4)
_TO_POLYNOMIAL = np.linalg.inv(polyvander(_NEIGHBOURS, 6))


def is_searched(family: Family) -> bool:
    return family.has_shape or bool(family.log_unit)


def grid_of(family: Family) -> Floats:
    """Return the shapes to search, or for a family of logarithms the logarithms of their scale."""
    low, high = family.kernel.shapes or (-14.0, 3.0)
    return np.arange(max(low, -14.0), high, _GRID_STEP)


def least_squares_x(family: Family, positions: Floats) -> Callable[[Real], Parameters]:
    kernel, p = family.kernel, positions[:, None]
    has_intercept = family.has_loc and not family.log_unit

    def basis(shape: Real) -> Real:
        z = kernel.quantile(p, 1 - p, shape)
        return np.exp(np.exp(shape) * (z - z[-1])) if family.log_unit else z

    def centred(batch: Floats) -> Floats:
        return batch - batch.mean(axis=0) if has_intercept else batch

    def line(batch: Floats, shape: Real) -> Parameters:
        z = basis(shape)
        gaps = centred(z)
        slope = (gaps * centred(batch)).sum(axis=0) / dot(gaps, gaps)
        if family.log_unit:
            top = kernel.quantile(p[-1], 1 - p[-1], 0.0)
            return Parameters(family, np.log(slope) - np.exp(shape) * top, np.exp(shape))
        loc = batch.mean(axis=0) - slope * z.mean(axis=0) if has_intercept else 0.0
        return Parameters(family, loc, slope, shape)

    if not is_searched(family):
        return lambda batch: line(batch, 0.0)
    grid = grid_of(family)
    directions = centred(basis(grid))
    directions /= np.sqrt(dot(directions, directions))
    return lambda batch: line(batch, grid[0] + _GRID_STEP * _nearest(directions, centred(batch)))


def _nearest(directions: Floats, batch: Floats) -> Floats:
    """The fractional index of the direction nearest to each sample; NaN at the grid's ends."""
    count = directions.shape[1]
    parts = np.array_split(batch, 1 + batch.shape[1] // 512, axis=1)
    index = np.concatenate([(part.T @ directions).argmax(axis=1) for part in parts])
    index = np.clip(index, 3, count - 4)
    sums = []
    for offset in _NEIGHBOURS:
        direction = directions.take(index + offset, 1)
        residuals = batch - direction * dot(direction, batch)
        sums.append(dot(residuals, residuals))
    slope = polyder(_TO_POLYNOMIAL @ (np.array(sums) - sums[3]))
    curvature = polyder(slope)
    shift = np.zeros(len(index))
    for _ in range(5):
        bend = polyval(shift, curvature, tensor=False)
        step = polyval(shift, slope, tensor=False) / bend
        shift -= step
    is_minimum = (np.abs(shift) <= 1) & (bend > 0) & (np.abs(step) < 1e-6)
    return np.where(is_minimum, index + shift, np.nan)
