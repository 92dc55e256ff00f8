"""`plotting_positions`: each value with its probability and return period."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Unpack, overload

import numpy as np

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
from fractile.messages import counted
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_if_possible
from fractile.records.censoring import BY_LIKELIHOOD
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.record import Record
from fractile.results import BySeries, Result
from fractile.sample.censored_ranks import MixedRanks, position_limits, ranks_of
from fractile.sample.dependence import Dependence, dependence_of
from fractile.sample.formulas import Positions, check_positions, rank_positions
from fractile.sample.ranks import probability_limits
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
        With censored values: "left", "right" or "interval" where `value` is only a bound.
    lower_bound : array or None
        The lower end of an interval, whose `value` is its upper end.
    notes : tuple of Note
    """

    rank: Floats
    value: Floats
    probability: Floats
    return_period: Floats
    probability_lower: Floats
    probability_upper: Floats
    censoring: tuple[str | None, ...] | None = None
    lower_bound: Floats | None = None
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
        The level of the limits of F(X(m)), which is Beta(m, n − m + 1) for every parent. They
        are widened if neighbouring values are related.
    tail : {"upper", "lower"}, optional
        Whether a return period is that of a higher or of a lower value. By default "upper", or
        that of the annual extremes given.
    censoring, intervals
        As for `as_record`. Non-detects get the positions of Hirsch and Stedinger (1987). With
        suspensions, or bounds on both sides, exact values get Johnson's adjusted ranks. Among
        intervals, only the ranks that are known are given.
    missing, keep_sentinels, detection_limit
        As for `as_record`.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, include_regulated, min_coverage, window_days, duration, statistic, absent, max_gap, \
step, cumulative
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
    assumptions = Assumptions(options, annual_if_possible, any_bounds)
    return plan_stations(stations, assumptions.prepare, _plan)


def _plan(prepared: Prepared[PositionOptions]) -> Simulation[PlottingPositions]:
    record = prepared.record
    seconds = costs.plotting_positions(record.size, prepared.options.confidence is not None)
    seconds += costs.censored_ranks(record.size, 0) if record.bounds else 0
    return deferred(partial(_positions, prepared), seconds)


def _positions(prepared: Prepared[PositionOptions]) -> PlottingPositions:
    record, options = prepared.record, prepared.options
    risk, _ = checks.tail_risks(options.confidence, "both")
    dependence = dependence_of(record) if risk else Dependence()
    rank_values = _of_censored_values if record.bounds else _of_exact_values
    result = rank_values(record, options, 0 if dependence.is_too_short else risk, dependence)
    periods = np.full(record.size, np.nan) if record.has_many_a_year else result.return_period
    notes = [*record.notes, *result.notes, *dependence.rank_notes()]
    if np.isinf(periods).any():
        message = "These positions put the largest value at probability 1: it has no return period."
        notes.append(Note("infinite_return_period", message))
    # Some formulas put the outermost ranks beyond their limits, and so does a low confidence.
    lower, upper = result.probability_lower, result.probability_upper
    return replace(
        result,
        return_period=periods,
        probability_lower=np.where(result.probability < lower, result.probability, lower),
        probability_upper=np.where(result.probability > upper, result.probability, upper),
        notes=tuple(notes),
    )


def _of_exact_values(
    record: Record, options: PositionOptions, risk: float, dependence: Dependence
) -> PlottingPositions:
    ordered, n = np.sort(record.values), len(record)
    rank: Real = np.arange(1, n + 1)
    if options.ties != "ordinal":
        first, last = ordered.searchsorted(ordered) + 1, ordered.searchsorted(ordered, "right")
        rank = last if options.ties == "max" else (first + last) / 2
    probability, periods = rank_positions(rank, n, options.positions, options.tail)
    lower, upper = np.full((2, n), np.nan)
    if risk:
        lower, upper = probability_limits(rank, n + 1 - rank, risk, dependence.at(rank / (n + 1)))
    return PlottingPositions(rank, ordered, probability, periods, lower, upper)


@quiet
def _of_censored_values(
    record: Record, options: PositionOptions, risk: float, dependence: Dependence
) -> PlottingPositions:
    assert record.bounds is not None
    ranks = ranks_of(record, options.positions, options.ties)
    periods = 1 / (1 - ranks.probability if options.tail == "upper" else ranks.probability)
    periods[~ranks.is_exact] = np.nan
    lower, upper = np.full((2, record.size), np.nan)
    if risk:
        lower, upper = position_limits(record, ranks, risk, dependence, options.ties)
    result = PlottingPositions(ranks.rank, ranks.value, ranks.probability, periods, lower, upper)
    if not isinstance(ranks, MixedRanks):
        side = record.bounds.side
        return replace(
            result, censoring=tuple(None if e else side for e in ranks.is_exact.tolist())
        )
    notes = []
    if unplaced := int((np.isnan(ranks.rank) & ranks.is_exact).sum()):
        message = (
            f"The bounds overlap, so no rank is known for {counted(unplaced, 'exact value')}. "
            f"{BY_LIKELIHOOD}"
        )
        notes.append(Note("unknown_rank", message))
    lower_bound = np.where(ranks.kinds == "interval", ranks.lower, np.nan)
    return replace(result, censoring=tuple(ranks.kinds), lower_bound=lower_bound, notes=(*notes,))
