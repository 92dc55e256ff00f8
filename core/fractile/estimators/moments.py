"""Fits that match the sample's moments, or its L-moments (Hosking 1990).

They are those of the values themselves, except for log-Pearson III, which by custom takes those
of the logarithms. The standard deviation divides by n − 1, and the skew has the usual correction
for bias, √(n(n − 1))/(n − 2).
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.cubics import CubicTable
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Triple
from fractile.distributions.location_scale import LocationScale
from fractile.distributions.pearson import Pearson3
from fractile.estimators.batches import dot, mapped, mean_of, padded_ranks, parts_of, total

Inverse: TypeAlias = Callable[[Real], Real]


def sample_moments(batch: Real) -> Triple:
    """Mean, standard deviation and skew."""
    (values, kept, n), mean = parts_of(batch), mean_of(batch)
    gaps = values - mean
    sd = np.sqrt(dot(gaps, gaps, kept) / (n - 1))
    gaps /= sd
    return mean, sd, dot(gaps * gaps, gaps, kept) * n / (n - 1) / (n - 2)


@lru_cache(maxsize=2)
def _l_matrix(n: int, dtype: np.dtype[Any]) -> Floats:
    """The weights of the values in the first three L-moments."""
    below = np.arange(n)
    first = below / (n - 1)
    weights = np.ones(n), 2 * first - 1, 6 * first * ((below - 1) / (n - 2) - 1) + 1
    return (np.array(weights) / n).astype(dtype)


def sample_l_moments(batch: Real) -> Triple:
    """Mean, L-scale and L-skewness, from the unbiased probability-weighted moments."""
    values, kept, n = parts_of(batch)
    middle = values[len(values) // 2]
    gaps = values - middle
    if kept is None:
        # BLAS takes longer over one product with so few rows.
        mean, scale, third = (e @ gaps for e in _l_matrix(n, np.result_type(gaps, np.float32)))
    else:
        # The copies of the median have gaps of 0, so their weights do not matter.
        below = padded_ranks(n, len(values)).astype(float)
        mean, first = total(gaps, 1.0) / n, total(gaps, below) / (n * (n - 1))
        second = total(gaps, below * (below - 1)) / (n * (n - 1) * (n - 2))
        scale, third = 2 * first - mean, 6 * (second - first) + mean
    return middle + mean, scale, third / scale


def fit_moments(family: Family, batch: Real) -> Parameters:
    return _match(family, batch, linear=False)


def fit_l_moments(family: Family, batch: Real) -> Parameters:
    return _match(family, batch, linear=True)


def with_l_moments(family: Family, mean: Real, l_scale: Real, l_skewness: Real) -> Parameters:
    """Return the members of a family of three parameters that have these L-moments."""
    shape, unit_mean, unit_spread = _inverse(family, True)(l_skewness)
    scale = l_scale / unit_spread
    return Parameters(family, mean - scale * unit_mean, scale, shape)


def _match(family: Family, batch: Real, *, linear: bool) -> Parameters:
    kernel = family.kernel
    values = mapped(family.transform, batch) if family.has_shape else batch
    mean, spread, skew = (sample_l_moments if linear else sample_moments)(values)
    mean, spread, skew = (np.asarray(each, float) for each in (mean, spread, skew))
    if not family.has_loc:
        shape = _inverse(family, linear)(spread / mean) if family.has_shape else 0.0
        return Parameters(family, 0.0, mean + 0 * shape, shape)
    if family.log_unit and isinstance(kernel, LocationScale):
        scale = _inverse(family, linear)(spread / mean)
        return Parameters(family, np.log(mean) - kernel.exp_log_mean(scale), scale)
    if family.has_shape:
        shape, unit_mean, unit_spread = _inverse(family, linear)(skew)
    else:
        shape = 0.0
        unit_mean, unit_spread, _ = (kernel.l_moments if linear else kernel.moments)(shape)
    scale = spread / unit_spread
    return Parameters(family, mean - scale * unit_mean, scale, shape)


@cache
@quiet
def _inverse(family: Family, linear: bool) -> Inverse:
    """Return the function from a ratio of moments to its parameter, NaN where no member has it.

    From a skewness, it gives three rows: the shape, and the mean and the spread of its kernel. A
    spline through a dense table is good to about 1e-10, and needs no iteration.
    """
    kernel, order = family.kernel, 1 if linear else 3
    units: list[Real] = []
    if isinstance(kernel, LocationScale):
        top = min(30.0, kernel.rates[1] / (1 if linear else 2))
        grid = top * special.expit(np.linspace(-32, 12, 8001))
        ratios = (kernel.exp_l_ratios if linear else kernel.exp_ratios)(grid)[0]
    elif not family.has_loc:
        grid = np.linspace(-28, 4, 8001)
        ratios = (kernel.l_moments if linear else kernel.moments)(grid)[1]
    elif isinstance(kernel, Generalized):
        low, high = -min(15.0, kernel.base.rates[0] / order), kernel.base.rates[1] / order
        if np.isinf(high):  # The skewness of a lognormal has levelled off by then.
            low, high = -6.0, 6.0
        grid = low + (high - low) * special.expit(np.linspace(-12, 12, 8001))
        *units, ratios = (kernel.l_moments if linear else kernel.moments)(grid)
    elif linear and isinstance(kernel, Pearson3):
        grid = np.sinh(np.linspace(-5, 5, 1001))
        units, ratios = list(kernel.l_moments(grid)[:2]), kernel.l_skewness(grid)
    else:
        return lambda skew: (skew, *kernel.moments(skew)[:2])
    # Where a ratio levels off or overflows, the table ends.
    usable = (ratios < 1e30) & (np.diff(ratios, append=np.inf) > 1e-11 * np.abs(ratios))
    end = len(grid) if usable.all() else usable.argmin()
    table = np.array(np.broadcast_arrays(grid, *units)) if units else grid
    spline: Inverse = CubicSpline(ratios[:end], table[..., :end], axis=-1, extrapolate=False)
    return _tabulated(spline) if linear and units else spline


def _tabulated(spline: Inverse) -> Inverse:
    """Return the spline of an L-skewness as a table of cubics, which is several times as fast."""
    table = CubicTable.of(spline, -1, 1, 4000, lambda _, true: 1e-10 * np.maximum(np.abs(true), 1))

    def inverse(skew: Floats) -> Real:
        rows = table(flat := np.ravel(skew))
        if (left := np.flatnonzero(np.isnan(rows[0]))).size:
            rows[:, left] = spline(flat[left])
        return rows.reshape(3, *np.shape(skew))

    return inverse
