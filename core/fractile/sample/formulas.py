"""The formulas for the plotting position of a rank."""

from typing import TypeAlias

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.errors import InputError

Positions: TypeAlias = str | float

# The constant a of (m − a)/(n + 1 − 2a).
_CONSTANTS = {
    "weibull": 0.0,
    "blom": 0.375,
    "cunnane": 0.4,
    "gringorten": 0.44,
    "hazen": 0.5,
    "benard": 0.3,
    "tukey": 1 / 3,
}
POSITIONS = (*_CONSTANTS, "empirical")


def check_positions(positions: Positions) -> None:
    if isinstance(positions, str):
        checks.one_of(positions, POSITIONS, "positions")
    elif not -1 <= positions < 1:
        message = "A number for `positions` must be from -1 to below 1."
        raise InputError("out_of_range", message, "positions")


def position_of(rank: Real, n: Real, positions: Positions) -> Real:
    if positions == "empirical":
        return rank / n
    a = _CONSTANTS[positions] if isinstance(positions, str) else positions
    return (rank - a) / (n + 1 - 2 * a)


def all_positions(n: int, positions: Positions) -> Real:
    return position_of(np.arange(1, n + 1), n, positions)


@quiet
def rank_positions(rank: Real, n: int, positions: Positions, tail: str) -> tuple[Floats, Floats]:
    """The probabilities of these ranks, and their return periods."""
    probability = position_of(rank, n, positions)
    if tail != "upper":
        return probability, 1 / probability
    # From the rank at the other end, so that the largest of 99 has exactly 100 years.
    return probability, 1 / position_of(n + (positions != "empirical") - rank, n, positions)
