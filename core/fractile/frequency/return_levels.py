"""`return_levels`, the library's way to design levels."""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, cast

from numpy.typing import ArrayLike

from fractile.frequency.fitting.priors import of_whole_networks
from fractile.frequency.levels import LevelOptions, ReturnLevels
from fractile.frequency.periods import periods_of
from fractile.records.annual_values import annual_record, tail_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import with_options
from fractile.sample.formulas import Positions


@of_whole_networks
@with_options(Extraction, history=True)
def return_levels(
    values: Any,
    *,
    distribution: str = "gev",
    method: str | None = None,
    positions: Positions = "weibull",
    return_periods: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    tail: str | None = None,
    confidence: float | None = 0.95,
    sides: str = "both",
    interval: str | None = None,
    calibrate: bool = False,
    simulations: int | None = 2000,
    seed: int = 0,
    mirror: bool = False,
    shape_prior: Any = None,
    **options: Any,
) -> ReturnLevels:
    """Return levels from annual extremes: Q(1 − 1/T) of a fit for floods, Q(1/T) for low flows.

    Parameters
    ----------
    values
        One value a year: a list or array in time order, a pandas Series, a Record or
        AnnualExtremes; or a DataFrame or dict of them. A record with many values a year is
        refused as `not_annual`, unless `extract` is set.
    distribution, method, positions, tail, mirror, shape_prior, censoring, intervals, \
thresholds, historic_peaks
        As for `fit`. With the method "bayes", `value` is the posterior median, the limits are
        posterior quantiles, and `calibrated_value` is the predictive level. Nothing is simulated.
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
        By default "bootstrap", or "profile" for a censored record.
        "bootstrap" finds for each replica the true parameters that would have given the observed
        fit, and takes percentiles of their levels; these are fiducial limits (Hannig 2009).
        "profile" gives the levels at which the profile log-likelihood has fallen by χ²₁/2
        (Coles 2001), and needs the method "mle". The method "bayes" always has "posterior".
    calibrate : bool
        Also give loc + k·scale, with k such that the level is exceeded once in T years on average
        over records. That is the bin criterion of Pajari, Tikanmäki and Makkonen (2021).
    simulations : int or None
        Replicas for the bootstrap limits and the effective return periods. None, with a
        `confidence` of None, gives the estimates alone, which is far quicker.
    seed : int
        Equal calls with equal seeds give equal results.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Returns
    -------
    ReturnLevels, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> return_levels(peaks, method="mle", return_periods=[100]).value.round().tolist()
    [6941.0]
    """

    @cache
    def options_for(own_tail: str) -> tuple[Extraction, LevelOptions]:
        return Extraction(tail=own_tail, **options), LevelOptions(
            distribution=distribution,
            method=method,
            positions=positions,
            tail=own_tail,
            mirror=mirror,
            shape_prior=shape_prior,
            asked=periods_of(return_periods, probabilities, own_tail),
            confidence=confidence,
            sides=sides,
            interval=interval,
            calibrate=calibrate,
            simulations=simulations,
            seed=seed,
        )

    def begin(record: Record) -> Callable[[], ReturnLevels]:
        extraction, levels = options_for(tail_of(record, tail))
        return levels.begin(levels.usable(annual_record(record, extraction)))

    # Records of one length share their replicas, while those are in the cache.
    found = values.mapped(begin).each(operator.call, lambda key: len(values.records[key].values))
    return cast(ReturnLevels, found)
