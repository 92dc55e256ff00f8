"""Probability paper, on which a family's reduced variate is a straight line; and broken lines.

A generalized family is drawn on the paper of its member with no shape: the GEV on Gumbel's.
"""

import numpy as np

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Triple
from fractile.distributions.location_scale import LocationScale
from fractile.estimators.batches import dot
from fractile.estimators.newton import Objective, points, search
from fractile.sample.definitions import Interpolation
from fractile.sample.formulas import Positions, all_positions


def has_paper(family: Family) -> bool:
    return isinstance(family.kernel, LocationScale | Generalized)


def reduced_variate(family: Family, p: Floats) -> Real:
    return family.kernel.quantile(p, 1 - p, 0.0)


def fit_least_squares_paper(family: Family, positions: Floats, batch: Floats) -> Parameters:
    """Minimise the squared gaps along the paper's axis of probability."""
    kernel, values = family.kernel, family.transform(batch)
    y = reduced_variate(family, positions)
    if not family.has_loc:
        return Parameters(family, 0.0, dot(values, values) / (y @ values))
    mean = values.mean(axis=0)
    gaps = values - mean
    scale = dot(gaps, gaps) / (y @ gaps)
    line = Parameters(family, mean - scale * y.mean(), scale)
    return _bend(kernel, y, values, line) if isinstance(kernel, Generalized) else line


def _bend(kernel: Generalized, y: Floats, values: Floats, line: Parameters) -> Parameters:
    def loss(z: Floats, shape: Floats) -> Triple:
        gap = kernel.reduced(z, shape) - y[:, None]
        stretch = 1 / (1 + shape * z)
        return dot(gap, gap) / 2, gap * stretch, (1 - shape * gap) * stretch * stretch

    def through_ends(part: Floats, shape: float) -> Real:
        low, high = kernel.from_base(y[[0, -1]], shape)
        scale = (part[-1] - part[0]) / (high - low)
        return points(part[0] - scale * low, scale, shape)

    point = search(
        Objective(loss, kernel.shapes, bend=kernel.bend),
        values,
        points(line.loc, line.scale, 0.0),
        lambda minima, _: np.abs(minima[2]) > 1,
        lambda part: [through_ends(part, shape) for shape in (-1.5, -0.5, 0.5, 1.5, 3.0)],
    )
    return Parameters(line.family, *point)


@quiet
def broken_line(
    n: int, probabilities: Floats, positions: Positions, paper: Family | None = None
) -> Interpolation:
    """Return the rule that joins the points by lines, straight in the probability or on `paper`.

    Beyond the first and the last position the line has ended, and that point's value stands in.
    """
    points = all_positions(n, positions)
    clamped: Flags = (probabilities < points[0]) | (probabilities > points[-1])
    rank = np.maximum(np.searchsorted(points, probabilities, "right"), 1)
    low, target, high = points[rank - 1], probabilities, points[np.minimum(rank, n - 1)]
    if paper is not None:
        low, target, high = (reduced_variate(paper, p) for p in (low, target, high))
    weight = np.where(clamped | (target == low), 0.0, (target - low) / (high - low))
    return Interpolation(rank, weight, clamped)
