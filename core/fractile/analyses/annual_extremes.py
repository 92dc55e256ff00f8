"""`annual_extremes`: the largest or smallest value of each calendar year or water year."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, overload

from fractile import costs
from fractile.analyses.calls import Network, WindowArguments, analyse, with_defaults
from fractile.grids.layouts import extreme_layout
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual import AnnualExtremes, extremes_of, missing_times
from fractile.records.ends import count_ends, undated_bounds
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.records.selection import selected_readings
from fractile.results import BySeries
from fractile.simulation import Simulation, deferred

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, kw_only=True)
class ExtremeOptions(Extraction):
    extract: bool = True


@overload
def annual_extremes(
    values: "xarray.DataArray", *, dim: str, **arguments: Unpack[WindowArguments]
) -> "xarray.Dataset": ...
@overload
def annual_extremes(
    values: Network, *, dim: None = None, **arguments: Unpack[WindowArguments]
) -> BySeries[AnnualExtremes]: ...
@overload
def annual_extremes(
    values: Any, *, dim: None = None, **arguments: Unpack[WindowArguments]
) -> AnnualExtremes: ...
@with_defaults(ExtremeOptions)
def annual_extremes(
    values: Any, *, dim: str | None = None, **arguments: Unpack[WindowArguments]
) -> Any:
    """Each year's maximum or minimum, of single readings or of means or sums over a window.

    Parameters
    ----------
    values
        A dated record: a Record, a pandas Series, or values with `times`; or a DataFrame or dict of
        them. NaN is a missing value.
    times, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`.
    tail : {"upper", "lower"}
        Maxima or minima.
    year_start_month : int
        10 for the water year of the US and the UK. A year is named after the one in which it ends.
    min_coverage : float
        A year with values on a smaller share of its days is left out and listed in `excluded`,
        unless it holds a great extreme. In a monthly or weekly record, a value covers its month
        or week.
    window_days : int
        Above 1, the window is so many calendar days, and each day's mean is weighted by time.
    duration : str, optional
        A window of elapsed time instead, such as "15min", "6h" or "7d". It slides by readings.
    statistic : {"mean", "sum"}, optional
        Over the window, which must be free of gaps. By default depths such as mm are summed, and
        all else is averaged. A storm over the year's end counts in one year.
    start_year, end_year : int, optional
        The first and the last year to use.
    exclude_years : sequence of int
        Years to leave out.
    flags, exclude_flags : sequence of str
        Each value's qualification codes, unless the record has its own, and the codes whose
        values are left out.
    include_regulated : bool, optional
        Use annual peaks that are coded as regulated or urban in one sample with the others.
    months : sequence of int, optional
        A season, such as [12, 1, 2]. Coverage is judged within it, and no year begins inside it.
    zero_below : float, optional
        A value this close to 0 is 0.
    absent : {"missing", "zero", "unchanged"}
        What a stretch with no reading means: a gap; that only wet steps are listed; or that a
        reading is logged when the value changes.
    max_gap : str, optional
        With "unchanged", the longest that a reading stands. With "zero", a longer stretch is a gap.
    step : str, optional
        The record's step, such as "15min", where the times do not show it.
    cumulative : bool, optional
        Whether the readings are a counter that may be reset, so that the values are its increases.
        Unless it is set, readings that look like a counter are refused.
    dim : str, optional
        For an xarray DataArray of cells, the dimension along which each one's record runs.

    Returns
    -------
    AnnualExtremes, or a BySeries of them for several stations, or an xarray Dataset for a grid.

    Examples
    --------
    >>> import numpy as np
    >>> days = np.arange("2019-10-01", "2021-10-11", dtype="datetime64[D]")
    >>> flow = np.where(days == np.datetime64("2020-11-03"), 90.0, 4.0)
    >>> annual_extremes(flow, times=days, year_start_month=10)
    AnnualExtremes
    year        time  value  coverage
    2020  2019-10-01      4         1
    2021  2020-11-03     90         1
    Notes: incomplete_years
    """
    return analyse(
        plan_annual_extremes, ExtremeOptions, values, {"dim": dim, **arguments}, extreme_layout
    )


def plan_annual_extremes(
    stations: Stations[Record], options: ExtremeOptions
) -> StationPlan[AnnualExtremes]:
    """Plan `annual_extremes`."""
    assumptions = Assumptions(options, _select, undated_bounds, takes_totals=True)
    return plan_stations(stations, assumptions.prepare, _plan)


def _select(whole: Record, options: ExtremeOptions) -> Record:
    if whole.dates is None:
        raise missing_times()
    return selected_readings(whole, options)


def _plan(prepared: Prepared[ExtremeOptions]) -> Simulation[AnnualExtremes]:
    record, options = prepared.record, prepared.options
    seconds = costs.annual_extremes(record.size, options.window_seconds) * count_ends(record)
    return deferred(partial(extremes_of, record, options), seconds)
