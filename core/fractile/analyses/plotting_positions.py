"""`plotting_positions`: each value with its probability and return period."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack, overload

import numpy as np
from scipy import special

from fractile import checks, costs
from fractile.analyses.calls import (
    AnnualArguments,
    CensoringArguments,
    Network,
    analyse,
    with_defaults,
)
from fractile.arrays import Floats, Real, quiet
from fractile.errors import Note
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_if_possible
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions, one_side_only
from fractile.records.record import Record
from fractile.results import BySeries, Result
from fractile.sample.censored_ranks import censored_ranks
from fractile.sample.dependence import independence_checks
from fractile.sample.formulas import Positions, check_positions, rank_positions
from fractile.sample.kaplan_meier import Survival
from fractile.simulation import Simulation, deferred

TIES = ("ordinal", "average", "max")


@dataclass(frozen=True, eq=False, repr=False)
class PlottingPositions(Result):
    """Arrays have an entry for each value, in ascending order.

    Attributes
    ----------
    rank, value, probability, return_period : array
    probability_lower, probability_upper : array
        The confidence limits of the value's true probability.
    censoring : tuple or None
        With censored values: "left" or "right" where `value` is only a bound.
    notes : tuple of Note
    """

    rank: Floats
    value: Floats
    probability: Floats
    return_period: Floats
    probability_lower: Floats
    probability_upper: Floats
    censoring: tuple[str | None, ...] | None = None
    notes: tuple[Note, ...] = ()


@dataclass(frozen=True, kw_only=True)
class PositionOptions(Extraction):
    positions: Positions = "weibull"
    ties: str = "ordinal"
    confidence: float | None = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positions(self.positions)
        checks.one_of(self.ties, TIES, "ties")


class PositionArguments(CensoringArguments, AnnualArguments, total=False):
    positions: Positions
    ties: str
    confidence: float | None


@overload
def plotting_positions(
    values: Network, **arguments: Unpack[PositionArguments]
) -> BySeries[PlottingPositions]: ...
@overload
def plotting_positions(
    values: Any, **arguments: Unpack[PositionArguments]
) -> PlottingPositions: ...
@with_defaults(PositionOptions, tail=None)
def plotting_positions(values: Any, **arguments: Unpack[PositionArguments]) -> Any:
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
    return analyse(plan_plotting_positions, PositionOptions, values, arguments)


def plan_plotting_positions(
    stations: Stations[Record], options: PositionOptions
) -> StationPlan[PlottingPositions]:
    """Plan `plotting_positions`."""
    tests = independence_checks(options.confidence)
    assumptions = Assumptions(options, annual_if_possible, one_side_only, checks=tests)
    return plan_stations(stations, assumptions.prepare, _plan)


def _plan(prepared: Prepared[PositionOptions]) -> Simulation[PlottingPositions]:
    record = prepared.record
    seconds = costs.plotting_positions(record.size, prepared.options.confidence is not None)
    seconds += costs.censored_ranks(record.size, 0) if record.bounds else 0
    return deferred(partial(_positions, prepared), seconds)


def _positions(prepared: Prepared[PositionOptions]) -> PlottingPositions:
    record, options = prepared.record, prepared.options
    risk, _ = checks.tail_risks(options.confidence, "both")
    result = (_of_censored_values if record.bounds else _of_exact_values)(record, options, risk)
    periods = np.full(record.size, np.nan) if record.has_many_a_year else result.return_period
    notes = [*record.notes, *prepared.cautions()]
    if np.isinf(periods).any():
        message = "These positions put the largest value at probability 1: it has no return period."
        notes.append(Note("infinite_return_period", message))
    return replace(result, return_period=periods, notes=tuple(notes))


def _of_exact_values(record: Record, options: PositionOptions, risk: float) -> PlottingPositions:
    ordered, n = np.sort(record.values), len(record)
    rank: Real = np.arange(1, n + 1)
    if options.ties != "ordinal":
        first, last = ordered.searchsorted(ordered) + 1, ordered.searchsorted(ordered, "right")
        rank = last if options.ties == "max" else (first + last) / 2
    probability, periods = rank_positions(rank, n, options.positions, options.tail)
    lower, upper = _rank_limits(rank, n, risk) if risk else np.full((2, n), np.nan)
    return PlottingPositions(rank, ordered, probability, periods, lower, upper)


@quiet
def _of_censored_values(record: Record, options: PositionOptions, risk: float) -> PlottingPositions:
    sample, n = Survival.of(record), record.size
    ranks = censored_ranks(sample, options.positions, options.ties)
    periods = 1 / (1 - ranks.probability if options.tail == "upper" else ranks.probability)
    limits = np.full((2, n), np.nan)
    if risk:
        # A value's rank is known if no bound before it may hide a value beyond it.
        is_known = np.logical_and.accumulate(sample.is_event)
        last = np.searchsorted(sample.times, sample.times, "right") - 1
        rough = [1 - sample.log_log_limits(risk, side)[last] for side in (1, -1)]
        limits = np.where(is_known, _rank_limits(np.arange(1, n + 1), n, risk), rough)
        limits = limits if sample.sign > 0 else 1 - limits[::-1, ::-1]
    periods, lower, upper = np.where(ranks.is_exact, [periods, *limits], np.nan)
    side = "right" if sample.sign > 0 else "left"
    sides = tuple(None if each else side for each in ranks.is_exact.tolist())
    return PlottingPositions(
        ranks.rank, ranks.value, ranks.probability, periods, lower, upper, sides
    )


def _rank_limits(rank: Real, n: int, risk: float) -> tuple[Floats, Floats]:
    """Return the limits of the true probability of each rank, which has a beta distribution."""
    above = n + 1 - rank
    return special.betaincinv(rank, above, risk), special.betainccinv(rank, above, risk)
