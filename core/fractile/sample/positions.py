"""Plotting positions, and the empirical distribution that joins them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.errors import Note
from fractile.records.annual_values import any_record, tail_of
from fractile.records.censoring import on_one_side
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import of_records, with_options
from fractile.results import Result
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.dependence import dependence_notes
from fractile.sample.formulas import Positions, check_positions, rank_positions
from fractile.sample.kaplan_meier import Survival

TIES = ("ordinal", "average", "max")
TAILS = ("upper", "lower")


@dataclass(frozen=True, eq=False, repr=False)
class PlottingPositions(Result):
    """One entry a value, in ascending order."""

    rank: Floats
    value: Floats
    probability: Floats
    return_period: Floats
    probability_lower: Floats
    probability_upper: Floats
    notes: tuple[Note, ...]
    censoring: tuple[str | None, ...] | None = None
    """`left` or `right` where `value` is only a bound."""


@of_records
@with_options(Extraction)
def plotting_positions(
    values: Record,
    *,
    positions: Positions = "weibull",
    ties: str = "ordinal",
    confidence: float | None = 0.95,
    tail: str | None = None,
    **options: Any,
) -> PlottingPositions:
    """Each value with its probability, by default the true one of its rank, m/(n + 1).

    Parameters
    ----------
    values
        A list, array, pandas Series, Record or AnnualExtremes; or a DataFrame or dict of them. A
        record with many values a year has no return periods, unless `extract` is set.
    positions : str or float
        The a of (m − a)/(n + 1 − 2a), as a number or by its author: "weibull" 0, "benard" 0.3,
        "tukey" 1/3, "blom" 0.375, "cunnane" 0.4, "gringorten" 0.44, "hazen" 0.5. "empirical" is
        m/n. Makkonen and Pajari (2014) give the case for Weibull's.
    ties : {"ordinal", "average", "max"}
        Equal values take successive ranks, their mean, or their highest.
    confidence : float or None
        The level of the limits of F(X(m)), which is Beta(m, n − m + 1) for every parent.
    tail : {"upper", "lower"}, optional
        Whether a return period is that of a higher or of a lower value. By default "upper", or
        that of the annual extremes given.
    censoring, intervals
        As for `as_record`, on one side only. Non-detects get the positions of Hirsch and Stedinger
        (1987). With suspensions, failures get Johnson's adjusted ranks.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Returns
    -------
    PlottingPositions, or a BySeries of them for several stations.

    Examples
    --------
    >>> plotting_positions([30, 12, 21]).probability.tolist()
    [0.25, 0.5, 0.75]
    """
    tail = tail_of(values, tail)
    record, annual = any_record(values, Extraction(tail=tail, **options))
    return positions_of(on_one_side(record), positions, ties, confidence, tail, annual)


def positions_of(
    record: Record,
    positions: Positions,
    ties: str,
    confidence: float | None,
    tail: str,
    annual: bool,
) -> PlottingPositions:
    """For what `any_record` gives, with bounds `on_one_side`."""
    check_positions(positions)
    checks.one_of(ties, TIES, "ties")
    if record.bounds:
        return _censored(record, positions, ties, confidence, tail, annual)
    ordered = np.sort(checks.finite_numbers(record.values, "values"))
    n = len(ordered)
    rank: Real = np.arange(1, n + 1)
    if ties != "ordinal":
        last = np.searchsorted(ordered, ordered, "right")
        rank = last if ties == "max" else (np.searchsorted(ordered, ordered) + 1 + last) / 2
    probability, return_period = rank_positions(rank, n, positions, tail)
    lower = upper = np.full(n, np.nan)
    return_period = return_period if annual else np.full(n, np.nan)
    notes = list(record.notes)
    if confidence is not None:
        risk, _ = checks.tail_risks(confidence, "both")
        lower = special.betaincinv(rank, n + 1 - rank, risk)
        upper = special.betainccinv(rank, n + 1 - rank, risk)
        notes += dependence_notes(record)
    if np.isinf(return_period).any():
        message = "These positions put the largest value at probability 1: it has no return period."
        notes.append(Note("infinite_return_period", message))
    return PlottingPositions(rank, ordered, probability, return_period, lower, upper, tuple(notes))


@quiet
def _censored(
    record: Record,
    positions: Positions,
    ties: str,
    confidence: float | None,
    tail: str,
    annual: bool,
) -> PlottingPositions:
    sample, n = Survival.of(record), record.size
    found, limits, notes = (
        censored_ranks(sample, positions, ties),
        np.full((2, n), np.nan),
        record.notes,
    )
    periods = 1 / (1 - found.probability if tail == "upper" else found.probability)
    if confidence is not None:
        risk, _ = checks.tail_risks(confidence, "both")
        # A value's rank is known if no bound before it may hide a value beyond it.
        rank, order = np.arange(1, n + 1), slice(None, None, sample.sign)
        exact = (
            special.betaincinv(rank, n + 1 - rank, risk),
            special.betainccinv(rank, n + 1 - rank, risk),
        )
        last = np.searchsorted(sample.times, sample.times, "right") - 1
        rough = [1 - sample.log_log_limits(risk, side)[last] for side in (1, -1)]
        limits = np.where(np.logical_and.accumulate(sample.is_event), exact, rough)
        limits = np.where(
            found.is_exact, limits if sample.sign > 0 else 1 - limits[::-1, order], np.nan
        )
        notes += tuple(dependence_notes(record))
    side = "right" if sample.sign > 0 else "left"
    return PlottingPositions(
        found.rank,
        found.value,
        found.probability,
        np.where(found.is_exact & annual, periods, np.nan),
        limits[0],
        limits[1],
        notes,
        tuple(None if each else side for each in found.is_exact.tolist()),
    )


def empirical_rank(ordered: Floats, at: Floats) -> Real:
    """The fractional rank of each of `at`: the inverse of type 6, and NaN outside the sample.

    A tied value takes its highest rank, as it is the probability of not exceeding it.
    """
    n = len(ordered)
    below = np.searchsorted(ordered, at, "right")
    low, high = ordered[np.maximum(below - 1, 0)], ordered[np.minimum(below, n - 1)]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        shrink = np.where(np.isfinite(high - low), 1.0, 0.5)
        share = (at * shrink - low * shrink) / (high * shrink - low * shrink)
    rank = below + np.where(at == low, 0.0, share)
    return np.where((at < ordered[0]) | (at > ordered[-1]), np.nan, rank)
