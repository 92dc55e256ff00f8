"""Maximum likelihood: the highest true maximum, and no fit where there is none.

The likelihood of a family with a moving end of support is unbounded for extreme shapes, so the
search keeps to each kernel's regular shapes. The Pareto families start at the smallest value.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Kernel
from fractile.distributions.location_scale import Exponential, Normal
from fractile.distributions.pearson import Pearson3
from fractile.estimators.batches import mapped, mean_of, size_of
from fractile.estimators.moments import fit_l_moments, sample_l_moments
from fractile.estimators.newton import Objective, Points, minimize, points, search
from fractile.estimators.shape_terms import generalized_terms, pearson_terms

# Second maxima appear in very short samples, and in short ones beside an unusual shape.
_VERY_SHORT = 12
_SHORT = 29
_USUAL_SHARE = 0.5


def is_closed_form(family: Family) -> bool:
    return isinstance(family.kernel, Normal | Exponential)


def fit_mle(family: Family, batch: Real) -> Parameters:
    kernel, values = family.kernel, mapped(family.transform, batch)
    if isinstance(kernel, Normal):
        mean = mean_of(values)
        return Parameters(family, mean, np.sqrt(mean_of(mapped(lambda x: (x - mean) ** 2, values))))
    if isinstance(kernel, Exponential):
        loc = values[0] if family.has_loc else 0.0
        return Parameters(family, loc, mean_of(mapped(lambda x: x - loc, values)))
    formula = pearson_terms if isinstance(kernel, Pearson3) else None
    if isinstance(kernel, Generalized):
        formula = partial(generalized_terms, kernel.base.log_density, True)
    shapes = kernel.regular_shapes if family.has_shape else None
    moves_loc = family.has_loc and not kernel.has_edge
    objective = Objective(
        kernel.log_density, shapes, moves_loc, kernel.bend, is_likelihood=True, formula=formula
    )
    if not family.has_loc:
        first = fit_l_moments(family, batch)
        point, _ = minimize(objective, values, points(0.0, first.scale, first.shape))
    elif not family.has_shape:
        point, _ = minimize(objective, values, start_at(kernel, values, 0.0))
    else:
        point = search_shapes(family, objective, values, start_shape(family, batch))
    return Parameters(family, *point)


def search_shapes(
    family: Family,
    objective: Objective,
    values: Real,
    shape: Real,
    ordered: Callable[[Real], Real] = lambda values: values,
) -> Points:
    """Search from `shape`, and from several other shapes where a second maximum is likely.

    `ordered` returns the sorted values of a batch, from which the starts are computed.
    """
    kernel = family.kernel
    low, high = kernel.regular_shapes

    def doubtful(point: Points, _: Floats) -> Flags:
        unusual = np.abs(point[2]) > _USUAL_SHARE * abs(low)
        return np.asarray(size_of(values) <= np.where(unusual, _SHORT, _VERY_SHORT))

    def restarts(part: Real) -> list[Points]:
        shapes = (-low * np.array([-0.8, -0.4, 0.1, 0.8, 1.6, 2.8])).tolist()
        return [start_at(kernel, ordered(part), each) for each in shapes if each < high]

    return search(objective, values, start_at(kernel, ordered(values), shape), doubtful, restarts)


def start_shape(family: Family, batch: Real) -> Real:
    """The shape by L-moments, kept to where every search can start."""
    shape = np.nan_to_num(fit_l_moments(family, batch).shape)
    return np.clip(shape, *family.kernel.plausible_shapes)


def start_at(kernel: Kernel, values: Real, shape: Real) -> Points:
    """A rough fit of this shape, under which no value is impossible or wildly improbable."""
    n = size_of(values)
    rare = 1e-2 / n
    if np.ndim(shape) == 0 and shape >= 0.5:
        # Such tails sway the L-moments, so the line goes through the smallest value and the median.
        p = np.array([np.ones_like(n), n // 2 + 1]) / (n + 1)
        lowest, middle = kernel.quantile(p, 1 - p, shape)
        scale = (values[len(values) // 2] - values[0]) / (middle - lowest)
        loc = values[0] - (0.0 if kernel.has_edge else scale * lowest)
        return points(loc, scale, shape)
    mean, spread, _ = sample_l_moments(values)
    unit_mean, unit_spread, _ = kernel.l_moments(shape)
    if kernel.has_edge:
        loc = values[0]
        scale = (mean - loc) / unit_mean
    else:
        scale = spread / unit_spread
        loc = mean - scale * unit_mean
        scale = np.maximum(scale, (values[0] - loc) / kernel.quantile(rare, 1 - rare, shape))
    scale = np.maximum(scale, (values[-1] - loc) / kernel.quantile(1 - rare, rare, shape))
    return points(loc, scale, shape)
