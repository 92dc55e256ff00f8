"""The distribution-free confidence limits of quantiles, with any bounds and any dependence."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import Note, listed
from fractile.records.censoring import Ranges
from fractile.records.record import Record
from fractile.sample.beta_product import BetaProduct
from fractile.sample.definitions import size_advice
from fractile.sample.dependence import Dependence
from fractile.sample.kaplan_meier import Survival
from fractile.sample.late_entry import is_watched
from fractile.sample.ranks import coverage_of, dependent_limit_ranks, limit_ranks, size_for_limits

Risks = tuple[float, float]
Coverages = tuple[float | None, ...]


@dataclass(frozen=True)
class QuantileLimits:
    ends: Floats
    """The lower limits and the upper ones, in two rows; NaN where there is none."""
    ranks: Ints
    """Their ranks in the sample; 0 where a limit has none."""
    coverage: Coverages
    """None where it is not exact."""
    notes: tuple[Note, ...]


def quantile_limits(
    record: Record,
    ranges: Ranges,
    p: Floats,
    estimates: Floats,
    risks: Risks,
    dependence: Dependence,
) -> QuantileLimits:
    """Return limits that keep each risk, moved outward where they would not hold the estimate."""
    n, unstated = len(ranges), (None,) * len(p)
    if not any(risks) or dependence.is_too_short:
        ends, ranks = np.full((2, len(p)), np.nan), np.zeros((2, len(p)), int)
        return QuantileLimits(ends, ranks, unstated, tuple(dependence.rank_notes()))
    if record.has_late_entry:
        ends = _late_limits(record, p, estimates, risks, dependence)
        notes = (
            *_missing_limit_notes(record, p, ends, risks, dependence),
            *dependence.rank_notes(),
        )
        return QuantileLimits(ends, np.zeros((2, len(p)), int), unstated, notes)
    coverage: Coverages = unstated
    if dependence:
        needed = dependent_limit_ranks(n, p, risks, dependence.at(p))
    else:
        needed, coverage = _independent_ranks(n, tuple(p.tolist()), risks)
    ranks = _around(estimates, needed, ranges)
    # A rank among the censored values still gives a limit, with a bound in place of its value.
    ends = np.array([ranges.lows[ranks[0] - 1], ranges.highs[ranks[1] - 1]])
    ends[(ranks == 0) | np.isinf(ends)] = np.nan
    if record.bounds:
        is_known = ((ranks == 0) | (ranges.lows[ranks - 1] == ranges.highs[ranks - 1])).all(axis=0)
        if record.bounds.side:
            sample = Survival.of(record)
            # Where all the bounds lie beyond all the values, the ranks leave nothing to adjust.
            is_known |= not sample.is_event[sample.is_event.argmin() :].any()
            lower, upper = _adjusted_limits(sample, p, risks, dependence)
            lower = np.where(estimates < lower, estimates, lower)
            upper = np.where(estimates > upper, estimates, upper)
            ends = np.where(is_known | (needed == 0), ends, [lower, upper])
        ranks = ranks * (is_known & ~np.isnan(ends))
    if not dependence and (ranks != needed).any():
        pairs = zip(p.tolist(), ranks.T.tolist(), strict=True)
        coverage = tuple(coverage_of(n, each, *pair) for each, pair in pairs)
    notes = (*_missing_limit_notes(record, p, ends, risks, dependence), *dependence.rank_notes())
    return QuantileLimits(ends, ranks, coverage, notes)


# Stations of one length follow each other.
@lru_cache(maxsize=1)
def _independent_ranks(n: int, p: tuple[float, ...], risks: Risks) -> tuple[Ints, Coverages]:
    lower, upper, coverage = zip(*(limit_ranks(n, each, *risks) for each in p), strict=True)
    return np.array([[rank or 0 for rank in side] for side in (lower, upper)]), coverage


def _around(estimates: Floats, ranks: Ints, ranges: Ranges) -> Ints:
    """Move ranks outward until they hold the estimates, which not every definition ensures."""
    at_most = ranges.lows.searchsorted(estimates, "right")
    at_least = np.where(np.isnan(estimates), 0, ranges.highs.searchsorted(estimates) + 1)
    upper = np.minimum(np.maximum(ranks[1], at_least), len(ranges))
    return np.array([np.minimum(ranks[0], at_most), upper * (ranks[1] > 0)])


def _adjusted_limits(sample: Survival, p: Floats, risks: Risks, dependence: Dependence) -> Floats:
    product, sign, factors = BetaProduct.of(sample), sample.sign, dependence.at(p)
    limits, ended = np.full((2, len(p)), np.nan), p if sign > 0 else 1 - p
    for row, risk, side in zip(limits, risks, (-1, 1), strict=True):
        if risk:
            row[:] = sign * product.quantile_limit(ended, risk, sign * side, factors)
    return limits


def _late_limits(
    record: Record, p: Floats, estimates: Floats, risks: Risks, dependence: Dependence
) -> Floats:
    """Return the limits with late entry. Failures that nobody saw could only lower them."""
    if record.bounds and record.bounds.side != "right":
        return np.full((2, len(p)), np.nan)
    limits = _adjusted_limits(sample := Survival.of(record), p, risks, dependence)
    lower, upper = np.where([estimates < limits[0], estimates > limits[1]], estimates, limits)
    return np.array([np.where(is_watched(sample, lower), lower, np.nan), upper])


def _missing_limit_notes(
    record: Record, p: Floats, ends: Floats, risks: Risks, dependence: Dependence
) -> Iterator[Note]:
    for side, limits, risk in (("lower", ends[0], risks[0]), ("upper", ends[1], risks[1])):
        if not (risk and (lacking := p[np.isnan(limits)]).size):
            continue
        worst = float(lacking.min() if side == "lower" else lacking.max())
        needed = size_for_limits(worst, *((risk, 0.0) if side == "lower" else (0.0, risk)))
        if dependence:
            advice = "They are too closely related for that: it takes a longer record."
        elif (
            (record.bounds or record.has_late_entry)
            and needed
            and needed.sample_size <= record.size
        ):
            advice = "That takes more values, or fewer censored ones."
        else:
            advice = size_advice(worst, needed.sample_size if needed else None)
        yield Note(
            f"no_{side}_limit",
            f"No rank among {record.size:,} values gives the {side} confidence limit for "
            f"probability {listed(lacking)}. {advice}",
        )
