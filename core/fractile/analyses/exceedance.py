"""`exceedance`: how rare values are, by a sample's own ranks, a fit, or a known distribution."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack, overload

from numpy.typing import ArrayLike

from fractile import costs
from fractile.analyses.calls import (
    FittingArguments,
    LifetimeArguments,
    Network,
    analyse,
    with_defaults,
)
from fractile.distributions import Distribution
from fractile.frequency.exceedance import (
    Exceedance,
    ExceedanceOptions,
    Lookups,
    known_exceedance,
    plan_lookups,
)
from fractile.frequency.fitting.batch import (
    unfit_bounds,
    unfit_entry,
)
from fractile.frequency.fitting.dry_years import without_rounding_errors
from fractile.frequency.fitting.priors import PriorSource
from fractile.grids.layouts import exceedance_layout
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_if_possible
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.trends import trend_notes
from fractile.simulation import Simulation, deferred

if TYPE_CHECKING:
    import xarray


class ExceedanceArguments(FittingArguments, LifetimeArguments, total=False):
    distribution: str | None
    method: str | None
    confidence: float | None
    simulations: int
    seed: int


@overload
def exceedance(
    values: "xarray.DataArray",
    at: "ArrayLike | xarray.DataArray",
    *,
    dim: str,
    **arguments: Unpack[ExceedanceArguments],
) -> "xarray.Dataset": ...
@overload
def exceedance(
    values: Network, at: Lookups, *, dim: None = None, **arguments: Unpack[ExceedanceArguments]
) -> BySeries[Exceedance]: ...
@overload
def exceedance(
    values: Any, at: ArrayLike, *, dim: None = None, **arguments: Unpack[ExceedanceArguments]
) -> Exceedance: ...
@with_defaults(ExceedanceOptions, tail=None)
def exceedance(
    values: Any, at: Lookups, *, dim: str | None = None, **arguments: Unpack[ExceedanceArguments]
) -> Any:
    """How rare each value is: its return period is 1/(1 − F) for floods and 1/F for low flows.

    Parameters
    ----------
    values
        The sample, as for `return_levels`. With many values a year it gives probabilities but no
        return periods, unless `extract` is set.
    at : sequence of float, or dict of them
        The values to look up, for all the series or for each. For lifetimes they are ages. For a
        grid, a DataArray gives each cell its own.
    distribution : str, optional
        The family to fit. With none, F joins the sample's plotting positions by straight lines
        (Makkonen and Pajari 2014), and is NaN beyond its range.
    method, positions, tail, mirror, shape_prior, censoring, intervals, \
thresholds, historic_peaks
        As for `fit`. With "predictive", the return period is that of the design level. With "bayes"
        it is the posterior median. The limits of both are posterior quantiles.
    confidence : float, optional
        The level of the confidence limits. Those of a fit are found as in
        `return_levels`, and the sample's own from the binomial distribution (Clopper and
        Pearson 1934).
    simulations, seed : int
        The number of bootstrap replicas, and their seed.
    extract : bool
        Take the annual extremes of a dated record first.
    entry, missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.
    dim : str, optional
        For an xarray DataArray of cells, the dimension along which each one's record runs.

    Returns
    -------
    Exceedance, or a BySeries of them for several stations, or an xarray Dataset for a grid.

    Examples
    --------
    >>> exceedance([12, 15, 21, 30], [18, 30]).return_period.tolist()
    [2.0, 5.0]
    """
    return analyse(
        plan_exceedance,
        ExceedanceOptions,
        values,
        {"at": at, "dim": dim, **arguments},
        exceedance_layout,
    )


def plan_exceedance(
    stations: Stations[Record], options: ExceedanceOptions
) -> StationPlan[Exceedance]:
    """Plan `exceedance`."""
    prior = PriorSource(stations, options)
    bounds = partial(unfit_bounds, options.fit) if options.fit else any_bounds
    guards = [without_rounding_errors] if options.fit else []
    options_of = options.of_series(stations.outcomes)

    def entry(record: Record) -> str | None:
        return unfit_entry(options.fit, record) if options.fit else "Name a `distribution` to fit."

    def prepare(record: Record) -> Prepared[ExceedanceOptions]:
        steps = annual_if_possible, bounds, guards, [trend_notes], entry
        return replace(Assumptions(options, *steps).prepare(record), options=options_of(record))

    return plan_stations(stations, prepare, partial(plan_lookups, prior), prior.plan())


def plan_known_exceedance(
    parent: Distribution, options: ExceedanceOptions
) -> Simulation[Exceedance]:
    """Plan to look the values up in a known distribution."""
    options.of_series([None])
    seconds = costs.exceedance(0, len(options.values))
    return deferred(partial(known_exceedance, parent, options), seconds)
