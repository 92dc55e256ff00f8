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
    """Lines that are straight in the probability, or in the reduced variate of a family's paper.

    Beyond the first and the last position the line has ended, and that point's value stands in.
    """
    points = all_positions(n, positions)
    clamped: Flags = (probabilities < points[0]) | (probabilities > points[-1])
    rank = np.maximum(np.searchsorted(points, probabilities, "right"), 1)
    low, at, high = points[rank - 1], probabilities, points[np.minimum(rank, n - 1)]
    if paper is not None:
        low, at, high = (reduced_variate(paper, p) for p in (low, at, high))
    return Interpolation(
        rank, np.where(clamped | (at == low), 0.0, (at - low) / (high - low)), clamped
    )
