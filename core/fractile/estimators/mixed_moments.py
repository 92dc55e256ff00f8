"""A fit by two L-moments and the likelihood of the shape (Morrison and Smith 2002).

Matching the L-skewness too can put an end of the distribution inside the sample. This fit cannot,
since such a shape has no likelihood.
"""

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.distributions.family import Family, Parameters
from fractile.estimators.moments import sample_l_moments
from fractile.simulation import watched

_POINTS = 41
# Each pass narrows the shape twentyfold.
_PASSES = 4
_BLOCK = 4000
# A generalized family has no L-moments from a shape of 1.
_HEAVIEST = 0.99


@quiet
def fit_mixed(family: Family, ordered: Floats) -> Parameters:
    """Fit one sample with a family of three parameters. The scale is NaN if no shape holds it."""
    column = ordered[:, None]
    mean, spread, _ = sample_l_moments(family.transform(column))
    blocks = np.array_split(column, 1 + len(column) // _BLOCK)

    def members(shapes: Floats) -> Parameters:
        unit_mean, unit_spread, _ = family.kernel.l_moments(shapes)
        scale = spread / unit_spread
        return Parameters(family, mean - scale * unit_mean, scale, shapes)

    low, high = family.kernel.regular_shapes
    high = high if family.kernel.needs_incomplete_gamma else min(high, _HEAVIEST)
    for _ in range(_PASSES):
        shapes = np.linspace(low, high, _POINTS)
        candidates = members(shapes)
        likelihoods = np.sum([candidates.log_density(e).sum(axis=0) for e in watched(blocks)], 0)
        likelihoods[~np.isfinite(likelihoods)] = -np.inf
        best = int(likelihoods.argmax())
        low, high = shapes[max(best - 1, 0)], shapes[min(best + 1, _POINTS - 1)]
    return members(shapes[[best]] if np.isfinite(likelihoods[best]) else np.array([np.nan]))
