"""Quantiles and their limits, for a sample that is censored on one side."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.errors import Note, listed
from fractile.records.censoring import Ranges
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import limit_ranks

METHODS = ("weibull", "inverted_cdf")


def reach_notes(p: Floats, bounds: Floats, clamped: Flags, sign: int) -> Iterator[Note]:
    """Warn of the quantiles that lie among the censored values, or beyond the sample."""
    if (unreached := ~np.isnan(bounds)).any():
        bound = sign * (sign * bounds[unreached]).min()
        yield Note(
            "not_reached",
            f"The quantile for probability {listed(p[unreached])} lies among the censored "
            f"values, at or {'above' if sign > 0 else 'below'} {bound:.12g}. Only a fitted "
            "distribution can place it: use `return-levels` with `probabilities`.",
        )
    if clamped.any():
        yield Note(
            "clamped",
            f"The sample does not reach probability {listed(p[clamped])}, so its most "
            "extreme value stands in. That takes more values.",
        )


def estimates_of(sample: Survival, p: Floats, method: str) -> tuple[Floats, Floats, Flags]:
    """Return the quantiles, their bounds, and which of them are clamped.

    A quantile that is NaN lies beyond its bound, on the side of the censoring. Others have none.
    """
    sign, last = sample.sign, sample.sign * sample.times[-1]
    if sign > 0:
        product_limit = sample.first_at_most(1 - p)
    else:
        # The smallest value with a share p at or below it, which is the far side of a tie.
        product_limit = -sample.first_below(np.maximum(p, 1e-300))
    ranks = censored_ranks(sample, "weibull")
    exact, positions = ranks.value[ranks.is_exact], ranks.probability[ranks.is_exact]
    if not len(exact):
        return np.full(len(p), np.nan), np.full(len(p), last), np.zeros(len(p), bool)
    low, high = p < positions[0] * (1 - 1e-12), p > positions[-1] * (1 + 1e-12)
    hidden, open_ = (high, low) if sign > 0 else (low, high)
    if method == "inverted_cdf":
        clamped = np.isin(product_limit, exact[[0, -1]]) & (open_ | (hidden & sample.is_event[-1]))
        return product_limit, np.where(np.isnan(product_limit), last, np.nan), clamped
    unreached = hidden & ~sample.is_event[-1]
    bound = np.where(np.isnan(product_limit), last, exact[-1 if sign > 0 else 0])
    value = np.where(unreached, np.nan, np.interp(p, positions, exact))
    return value, np.where(unreached, bound, np.nan), (low | high) & ~unreached


@dataclass(frozen=True)
class Limits:
    ends: Floats
    ranks: list[tuple[int | None, int | None]]
    coverage: tuple[float | None, ...]
    """None where the limits are Brookmeyer and Crowley's, which are approximate."""
    notes: list[Note]


def limits_of(sample: Survival, ranges: Ranges, p: Floats, risks: tuple[float, float]) -> Limits:
    n, sign = len(sample), sample.sign
    if not any(risks):
        return Limits(np.full((2, len(p)), np.nan), [(None, None)] * len(p), (None,) * len(p), [])
    pairs = [limit_ranks(n, each, *risks)[:2] for each in p.tolist()]
    needed = np.array([[rank or 0 for rank in pair] for pair in pairs]).T
    lows, highs = np.append(np.nan, ranges.lows), np.append(np.nan, ranges.highs)
    # A rank among the censored values still gives a limit, with a bound in place of its value.
    sure = np.array([lows[needed[0]], highs[needed[1]]])
    sure[np.isinf(sure)] = np.nan
    known = ((needed == 0) | (lows[needed] == highs[needed])).all(axis=0)
    known |= not sample.is_event[sample.is_event.argmin() :].any()
    rough = np.full((2, len(p)), np.nan)
    for row, risk, side in zip(rough, risks, (-1, 1), strict=True):
        if risk:
            row[:] = sign * sample.quantile_limit(1 - p if sign > 0 else p, risk, sign * side)
    if sign < 0:
        rough[1] = np.where(np.isnan(rough[1]), sure[1], rough[1])
        rough[needed == 0] = np.nan
    ends = np.where(known, sure, rough)
    given = known & ~np.isnan(ends)
    ranks = [(low or None, high or None) for low, high in (needed * given).T.tolist()]
    rows = zip(p.tolist(), (given.T * risks).tolist(), strict=True)
    coverage = tuple(limit_ranks(n, each, *row_risks)[2] for each, row_risks in rows)
    notes = []
    for name, row, risk in zip(("lower", "upper"), ends, risks, strict=True):
        if risk and (lacking := p[np.isnan(row)]).size:
            message = (
                f"These {n:,} values give no {name} confidence limit for probability "
                f"{listed(lacking)}. That takes more values, or fewer censored ones."
            )
            notes.append(Note(f"no_{name}_limit", message))
    if (doubtful := p[((needed == 0) & ~np.isnan(ends)).any(axis=0)]).size:
        message = (
            f"Even {n:,} exact values would be too few for a confidence limit at probability "
            f"{listed(doubtful)}, so the approximate one that is given misses more often than "
            "stated. `sample-size` tells how many it takes."
        )
        notes.append(Note("approximate_limit", message))
    return Limits(ends, ranks, coverage, notes)
