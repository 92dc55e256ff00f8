"""The ranks and plotting positions of a sample with censored values."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.records.record import Bounds, Record, Texts
from fractile.sample.beta_product import BetaProduct
from fractile.sample.dependence import Dependence
from fractile.sample.formulas import Positions, position_of
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import probability_limits


@dataclass(frozen=True)
class CensoredRanks:
    """Ranks in ascending order. At a tie, non-detects come first and suspensions last."""

    value: Floats
    is_exact: Flags
    rank: Floats
    probability: Floats
    """NaN for a suspension, as is its rank."""


@dataclass(frozen=True)
class MixedRanks(CensoredRanks):
    """Ranks among intervals, or bounds on both sides. One that cannot be placed is NaN.

    The `value` of an interval is its upper end.
    """

    lower: Floats
    """The least that each value can be."""
    kinds: Texts
    least_rank: Floats
    most_rank: Floats


def ranks_of(record: Record, positions: Positions, ties: str = "ordinal") -> CensoredRanks:
    """Rank a record with any bounds."""
    if record.bounds is None or record.bounds.side:
        return censored_ranks(Survival.of(record), positions, ties)
    return _mixed_ranks(record, record.bounds, positions, ties)


def position_limits(
    record: Record, ranks: CensoredRanks, risk: float, dependence: Dependence, ties: str
) -> Floats:
    """Return the limits of the true probability of each exact value, and NaN for the others."""
    n = record.size
    if isinstance(ranks, MixedRanks):
        least, most = ranks.least_rank, ranks.most_rank
        lower = probability_limits(least, n + 1 - least, risk, dependence.at(least / (n + 1)))[0]
        upper = probability_limits(most, n + 1 - most, risk, dependence.at(most / (n + 1)))[1]
    else:
        product = BetaProduct.of(sample := Survival.of(record))
        ended = product.rank / (product.rank + product.from_top)
        factors = dependence.at(ended if sample.sign > 0 else 1 - ended)
        limits = product.probability_limits(risk, factors)
        lower, upper = limits if sample.sign > 0 else 1 - limits[::-1, ::-1]
    limits, exact = np.full((2, n), np.nan), ranks.is_exact
    limits[:, exact] = [_tied(ranks.value[exact], each[exact], ties) for each in (lower, upper)]
    return limits


def free_span(bounds: Bounds) -> tuple[float, float] | None:
    """Return the highest limit of detection and the lowest upper end of range, if in that order.

    Each side of such a record is then censored on that side alone. It must have no interval.
    """
    is_left, is_right = np.isinf(bounds.lower), np.isinf(bounds.upper)
    start = bounds.upper[is_left].max(initial=-np.inf)
    end = bounds.lower[is_right].min(initial=np.inf)
    return (float(start), float(end)) if (is_left | is_right).all() and start <= end else None


def censored_ranks(sample: Survival, positions: Positions, ties: str = "ordinal") -> CensoredRanks:
    order = slice(None, None, sample.sign)
    value, is_exact, n = sample.sign * sample.times[order], sample.is_event[order], len(sample)
    if sample.sign > 0:
        rank = _johnson(is_exact, sample.at_risk)
        rank[is_exact] = _tied(value[is_exact], rank[is_exact], ties)
        return CensoredRanks(value, is_exact, rank, position_of(rank, n, positions))
    probability = _hirsch_stedinger(value, is_exact, positions)
    probability[is_exact] = _tied(value[is_exact], probability[is_exact], ties)
    first, second = position_of(np.array([1, 2]), n, positions)
    return CensoredRanks(value, is_exact, 1 + (probability - first) / (second - first), probability)


def _mixed_ranks(record: Record, bounds: Bounds, positions: Positions, ties: str) -> MixedRanks:
    n = record.size
    lower = np.append(record.values, bounds.lower.repeat(bounds.count))
    upper = np.append(record.values, bounds.upper.repeat(bounds.count))
    kinds = np.append(np.full(len(record), None), bounds.kinds.repeat(bounds.count))
    value = np.where(np.isinf(upper), lower, upper)
    order = np.lexsort((lower, upper, value))
    lower, upper, kinds, value = lower[order], upper[order], kinds[order], value[order]
    is_exact = lower == upper
    # Observations with the same bounds take successive ranks.
    is_first = np.append(True, (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1]))
    group, starts = is_first.cumsum() - 1, np.flatnonzero(is_first)
    place, alike = np.arange(1.0, n + 1) - starts[group], np.bincount(group)[group]
    least = np.sort(upper).searchsorted(lower, "right") - alike * is_exact + place
    most = np.sort(lower).searchsorted(upper) - alike * ~is_exact + place
    rank = np.where((least == most) & np.isfinite(upper), least, np.nan)
    if span := free_span(bounds):
        from_below = _johnson(np.isfinite(upper))
        from_above = n + 1 - _johnson(np.isfinite(lower)[::-1])[::-1]
        rank = np.where(is_exact, np.where(value < span[0], from_above, from_below), rank)
    rank[is_exact] = _tied(value[is_exact], rank[is_exact], ties)
    probability = position_of(rank, n, positions)
    return MixedRanks(value, is_exact, rank, probability, lower, kinds, least, most)


def _johnson(is_exact: Flags, at_risk: Floats | None = None) -> Floats:
    """Each failure's mean rank over the orders in which the suspended units could have failed."""
    n = len(is_exact)
    at_risk = np.arange(n, 0, -1.0) if at_risk is None else at_risk
    remaining = np.cumprod(1 - is_exact / (at_risk + 1))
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
