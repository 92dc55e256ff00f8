"""The ranks and plotting positions of a sample with censored values."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.sample.formulas import Positions, position_of
from fractile.sample.kaplan_meier import Survival


@dataclass(frozen=True)
class CensoredRanks:
    """Ranks in ascending order. At a tie, non-detects come first and suspensions last."""

    value: Floats
    is_exact: Flags
    rank: Floats
    probability: Floats
    """NaN for a suspension, as is its rank."""


def censored_ranks(sample: Survival, positions: Positions, ties: str = "ordinal") -> CensoredRanks:
    order = slice(None, None, sample.sign)
    value, is_exact, n = sample.sign * sample.times[order], sample.is_event[order], len(sample)
    if sample.sign > 0:
        rank = _johnson(is_exact)
        rank[is_exact] = _tied(value[is_exact], rank[is_exact], ties)
        return CensoredRanks(value, is_exact, rank, position_of(rank, n, positions))
    probability = _hirsch_stedinger(value, is_exact, positions)
    probability[is_exact] = _tied(value[is_exact], probability[is_exact], ties)
    first, second = position_of(np.array([1, 2]), n, positions)
    return CensoredRanks(value, is_exact, 1 + (probability - first) / (second - first), probability)


def _johnson(is_exact: Flags) -> Floats:
    """Each failure's mean rank over the orders in which the suspended units could have failed."""
    n = len(is_exact)
    remaining = np.cumprod(1 - is_exact / np.arange(n + 1, 1, -1))
    return np.where(is_exact, np.round((n + 1) * (1 - remaining), 9), np.nan)


@quiet
def _hirsch_stedinger(value: Floats, is_exact: Flags, positions: Positions) -> Real:
    """Return positions that share evenly the probability between two detection limits.

    A non-detect's position is within its limit's probability (Hirsch and Stedinger 1987).
    """
    limits = np.unique(value[~is_exact])
    layer = np.searchsorted(limits, value, "right")
    detected, undetected = (
        np.bincount(layer[rows], minlength=len(limits) + 1) for rows in (is_exact, ~is_exact)
    )
    below = np.cumsum(detected + undetected) - detected
    shares = np.nan_to_num(below / (below + detected))
    floors = np.append(np.cumprod(shares[::-1])[::-1], 1.0)
    # Within a layer the non-detects come first.
    place = np.arange(1, len(value) + 1) - below[layer] + undetected[layer] * ~is_exact
    within = position_of(place, np.where(is_exact, detected[layer], undetected[layer]), positions)
    floor, height = floors[layer], np.diff(floors)[layer]
    return np.where(is_exact, floor + height * within, floor * within)


def _tied(values: Floats, figures: Floats, ties: str) -> Floats:
    if ties == "ordinal":
        return figures
    last = figures[np.searchsorted(values, values, "right") - 1]
    return last if ties == "max" else (figures[np.searchsorted(values, values)] + last) / 2
