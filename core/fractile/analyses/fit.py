"""`fit`: a family fitted to a record, and held against the record's own ranks."""

from dataclasses import replace
from functools import partial
from typing import Any, Unpack, overload

from fractile.analyses.calls import FittingArguments, Network, analyse, with_defaults
from fractile.errors import InputError
from fractile.frequency.fitting.batch import fit_batch, unfit_bounds, without_posterior
from fractile.frequency.fitting.dry_years import without_rounding_errors
from fractile.frequency.fitting.options import FitOptions
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import fit_sample
from fractile.frequency.rank_checks import checked_fit
from fractile.planning import AfterFit, Prepared, StationPlan, Stations, plan_stations
from fractile.records.annual_values import annual_if_possible
from fractile.records.preparation import Assumptions
from fractile.records.record import Record
from fractile.results import BySeries
from fractile.sample.trends import trend_notes
from fractile.simulation import Summary


class FitArguments(FittingArguments, total=False):
    distribution: str | None
    method: str | None


@overload
def fit(values: Network, **arguments: Unpack[FitArguments]) -> BySeries[Fit]: ...
@overload
def fit(values: Any, **arguments: Unpack[FitArguments]) -> Fit: ...
@with_defaults(FitOptions, tail=None)
def fit(values: Any, **arguments: Unpack[FitArguments]) -> Any:
    """Fit a family to a sample, or raise `FitError` where no fit exists.

    Parameters
    ----------
    values
        A list, array, pandas Series, Record or AnnualExtremes; or a DataFrame or dict of them.
    distribution : str, optional
        A family, as for `distribution`. By default it is "gev", mirrored for minima. For minima
        that cannot be negative it is "log_pearson3", or with censoring "lognormal" or "weibull".
        Zeros of such a quantity are set apart: F = p₀ + (1 − p₀)·G.
    method : str, optional
        By default "predictive" for the upper tail of "gev". Otherwise it is "l_moments", or "mle"
        for a censored record. The default also sets low outliers apart, and takes the shape from
        the likelihood if L-moments would exclude the most extreme value.
        With x(m) the m-th smallest value, p(m) its plotting position and Q the quantile function:

        - "l_moments" matches the mean, λ₂ and τ₃ = λ₃/λ₂, from unbiased probability-weighted
          moments (Hosking 1990).
        - "moments" matches the mean, the standard deviation with n − 1, and the skew times
          √(n(n − 1))/(n − 2), as in Bulletin 17B.
        - "mle" takes the highest local maximum of Σ log f(x) among regular shapes (Smith 1985).
        - "least_squares_p" minimises Σ (F(x(m)) − p(m))², "least_squares_x" minimises
          Σ (Q(p(m)) − x(m))², and "least_squares_paper" the squared gaps in the reduced variate of
          probability paper (Pajari, Tikanmäki and Makkonen 2021).
        - "bayes", for "gev", takes the posterior under the prior π(shape)·dloc·dscale/scale, by
          quadrature. Martins and Stedinger (2000) give the case for a prior on the shape.
        - "predictive" gives the distribution of a new value under that posterior. Its quantiles
          are design levels: exceeded as often as stated, in years like those of the record.
    positions : str or float
        The p(m) of a least-squares fit, as for `plotting_positions`.
    tail : {"upper", "lower"}, optional
        Which tail matters. By default "upper", or that of the annual extremes given.
    mirror : bool, optional
        With the lower tail, fit the negated values. A mirrored GEV is the three-parameter Weibull.
        By default "gumbel" is mirrored, and so is the GEV where no family is named.
    shape_prior : ShapePrior, dict, "rain", "temperature" or "network", optional
        For a posterior: the `mean` and `sd` of a normal π, by default 0.07 and 0.25. "network"
        learns it from the stations given.
    censoring, intervals
        As for `as_record`. "mle" and the posterior add log(F(upper) − F(lower)) for each.
    thresholds : sequence of dict or of tuple, optional
        Each has `start`, `end`, `lower` and perhaps `upper`: in those years, a flood of that size
        would have been recorded. A year with no peak then had a flood below `lower`. Later ones
        override earlier ones, and a `lower` of None marks years of which nothing is known.
    historic_peaks : sequence of dict or of tuple, optional
        Each has `year`, and `value` or else `lower` and `upper`. They join those of a file, and
        are used in the years that `thresholds` cover.
    extract : bool
        Take the annual extremes of a dated record first.
    missing, keep_sentinels, detection_limit
        As for `as_record`.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
include_regulated, zero_below, min_coverage, window_days, duration, statistic, absent, step, \
max_gap, cumulative
        As for `annual_extremes`.

    Returns
    -------
    Fit, or a BySeries of them for several stations.

    Examples
    --------
    >>> gumbel = fit([31, 44, 38, 57, 49, 35], distribution="gumbel", method="mle")
    >>> round(float(gumbel.quantile(0.99)), 2)
    71.17
    """
    return analyse(plan_fit, FitOptions, values, arguments)


def plan_fit(stations: Stations[Record], options: FitOptions) -> StationPlan[Fit]:
    """Plan `fit`."""
    prior = PriorSource(stations, options)
    bounds = partial(unfit_bounds, options)
    guards = [without_rounding_errors]
    assumptions = Assumptions(options, annual_if_possible, bounds, guards, [trend_notes])

    def plan(prepared: Prepared[FitOptions], may_predict: bool = True) -> AfterFit[Fit]:
        record, is_named = prepared.record, options.method is not None
        sample = fit_sample(
            record, options, prior, keeps_outliers=is_named, may_predict=may_predict
        )

        def finish(fit: Fit, summary: Summary) -> Fit:
            notes = checked_fit(sample, fit).notes
            return replace(fit, notes=(*record.notes, *notes, *prepared.cautions()))

        def otherwise(refusal: InputError) -> AfterFit[Fit]:
            return plan(without_posterior(prepared, refusal), may_predict=False)

        return AfterFit(sample, fit_batch, (), finish, sample.seconds, otherwise)

    return plan_stations(stations, assumptions.prepare, plan, prior.plan())
