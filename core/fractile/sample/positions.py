"""Plotting positions, and the empirical distribution that joins them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from scipy import special

from fractile import checks
from fractile.arrays import Floats, Real
from fractile.errors import InputError, Note
from fractile.records.annual_values import any_record, tail_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import of_records, with_options
from fractile.results import Result
from fractile.sample.dependence import dependence_notes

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


def check_positions(positions: Positions) -> None:
    if isinstance(positions, str):
        checks.one_of(positions, POSITIONS, "positions")
    elif not -1 <= positions < 1:
        raise InputError(
            "out_of_range", "A number for `positions` must be from -1 to below 1.", "positions"
        )


def position_of(rank: Real, n: int, positions: Positions) -> Real:
    if positions == "empirical":
        return rank / n
    a = _CONSTANTS[positions] if isinstance(positions, str) else positions
    return (rank - a) / (n + 1 - 2 * a)


def all_positions(n: int, positions: Positions) -> Real:
    return position_of(np.arange(1, n + 1), n, positions)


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
    return positions_of(record, positions, ties, confidence, tail, annual)


def positions_of(
    record: Record,
    positions: Positions,
    ties: str,
    confidence: float | None,
    tail: str,
    annual: bool,
) -> PlottingPositions:
    """For what `any_record` gives."""
    ordered = np.sort(checks.finite_numbers(record.values, "values"))
    check_positions(positions)
    checks.one_of(ties, TIES, "ties")
    n = len(ordered)
    rank: Real = np.arange(1, n + 1)
    if ties != "ordinal":
        last = np.searchsorted(ordered, ordered, "right")
        rank = last if ties == "max" else (np.searchsorted(ordered, ordered) + 1 + last) / 2
    probability = position_of(rank, n, positions)
    # From the rank at the other end, so that the largest of 99 has exactly 100 years.
    opposite = position_of(n + (positions != "empirical") - rank, n, positions)
    with np.errstate(divide="ignore"):
        return_period = 1 / (opposite if tail == "upper" else probability)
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
