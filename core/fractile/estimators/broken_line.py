"""Broken lines through the points (value, position), as rules for quantiles."""

import numpy as np

from fractile.arrays import Flags, Floats, quiet
from fractile.distributions.family import Family
from fractile.estimators.probability_paper import reduced_variate
from fractile.sample.definitions import Interpolation
from fractile.sample.formulas import Positions, all_positions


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
