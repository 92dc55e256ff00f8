"""`return_levels`: design levels from a fitted distribution."""

from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

from numpy.typing import ArrayLike

from fractile.analyses.calls import Network, analyse, with_defaults
from fractile.analyses.fit import FitArguments
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.return_levels import (
    LevelOptions,
    ReturnLevels,
    level_assumptions,
    plan_levels,
)
from fractile.grids.layouts import level_layout
from fractile.planning import StationPlan, Stations, plan_stations
from fractile.records.record import Record
from fractile.results import BySeries

if TYPE_CHECKING:
    import xarray


class LimitArguments(TypedDict, total=False):
    return_periods: ArrayLike | None
    probabilities: ArrayLike | None
    confidence: float | None
    sides: str
    interval: str | None
    calibrate: bool
    simulations: int | None
    seed: int
    allowance: float | None


class LevelArguments(FitArguments, LimitArguments, total=False):
    curve: bool


@overload
def return_levels(
    values: "xarray.DataArray", *, dim: str, **arguments: Unpack[LevelArguments]
) -> "xarray.Dataset": ...
@overload
def return_levels(
    values: Network, *, dim: None = None, **arguments: Unpack[LevelArguments]
) -> BySeries[ReturnLevels]: ...
@overload
def return_levels(
    values: Any, *, dim: None = None, **arguments: Unpack[LevelArguments]
) -> ReturnLevels: ...
@with_defaults(LevelOptions, tail=None)
def return_levels(
    values: Any, *, dim: str | None = None, **arguments: Unpack[LevelArguments]
) -> Any:
    """Return levels from annual extremes: Q(1 − 1/T) of a fit for floods, Q(1/T) for low flows.

    Parameters
    ----------
    values
        One value a year: a list or array in time order, a pandas Series, a Record or
        AnnualExtremes; or a DataFrame or dict of them. A record with many values a year is
        refused as `not_annual`, unless `extract` is set. Samples may be asked `probabilities`.
    distribution, method, positions, tail, mirror, shape_prior, censoring, intervals, \
thresholds, historic_peaks
        As for `fit`. With "predictive", the default for maxima, `value` is the design level. With
        "bayes" it is the posterior median. Both have posterior limits, and simulate nothing.
    return_periods : sequence of float, optional
        In years; by default 2, 5, 10, 25, 50, 100, 200 and 500.
    probabilities : sequence of float, optional
        Probabilities of non-exceedance, instead of `return_periods`.
    confidence : float or None
        The level of the confidence limits; None turns them off. Where the record's own ranks
        refute a limit, theirs is given.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    interval : {"bootstrap", "profile", "posterior"}, optional
        For a method with no posterior, by default "bootstrap", or "profile" for a censored record.
        "bootstrap" finds for each replica the true parameters that would have given the observed
        fit, and takes percentiles of their levels; these are fiducial limits (Hannig 2009).
        "profile" gives the levels at which the profile log-likelihood has fallen by χ²₁/2
        (Coles 2001), and needs the method "mle".
    calibrate : bool
        With no posterior, also give loc + k·scale, which is exceeded once in T years on average
        over records. That is the bin criterion of Pajari, Tikanmäki and Makkonen (2021).
    simulations : int or None
        Replicas for the bootstrap limits and the effective return periods. None, with a
        `confidence` of None, gives the estimates alone, which is far quicker.
    seed : int
        Equal calls with equal seeds give equal results.
    allowance : float, optional
        A factor for change, such as 1.2, which gives the column `value_with_allowance`.
    curve : bool
        Fill the table `curve`, with more points for drawing.
    extract : bool
        Take the annual extremes of a dated record first.
    missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.
    dim : str, optional
        For an xarray DataArray of cells, the dimension along which each one's record runs.

    Returns
    -------
    ReturnLevels, or a BySeries of them for several stations, or an xarray Dataset for a grid.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> return_levels(peaks, method="mle", return_periods=[100]).value.round().tolist()
    [6941.0]
    """
    return analyse(
        plan_return_levels, LevelOptions, values, {"dim": dim, **arguments}, level_layout
    )


def plan_return_levels(
    stations: Stations[Record], options: LevelOptions
) -> StationPlan[ReturnLevels]:
    """Plan `return_levels`."""
    prior = PriorSource(stations, options)
    prepare = level_assumptions(options, prior).prepare
    return plan_stations(stations, prepare, partial(plan_levels, prior), prior.plan())
