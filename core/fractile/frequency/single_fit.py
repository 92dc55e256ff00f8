"""A family fitted to a record, and held against the record's own ranks."""

from dataclasses import replace
from typing import Any

from fractile.frequency.fitting.preparation import (
    FitOptions,
    PreparedFit,
    fit_prepared,
    prepare_fit,
)
from fractile.frequency.fitting.priors import of_networks
from fractile.frequency.fitting.result import Fit
from fractile.frequency.rank_checks import refuted_level_notes
from fractile.records.annual_values import any_record, tail_of
from fractile.records.censoring import Ranges
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import with_options
from fractile.sample.formulas import Positions


@of_networks
@with_options(Extraction, history=True)
def fit(
    values: Record,
    *,
    distribution: str = "gev",
    method: str | None = None,
    positions: Positions = "weibull",
    tail: str | None = None,
    mirror: bool = False,
    shape_prior: Any = None,
    **options: Any,
) -> Fit:
    """Fit a family to a sample, or raise `FitError` where no fit exists.

    Parameters
    ----------
    values
        A list, array, pandas Series, Record or AnnualExtremes; or a DataFrame or dict of them.
    distribution : str
        A family, as for `distribution`. Under one of positive values, zeros are set apart:
        F = p₀ + (1 − p₀)·G.
    method : str, optional
        By default "l_moments", or "mle" for a censored record.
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
    positions : str or float
        The p(m) of a least-squares fit, as for `plotting_positions`.
    tail : {"upper", "lower"}, optional
        Which tail matters. By default "upper", or that of the annual extremes given.
    mirror : bool
        With the lower tail, fit the negated values. A mirrored GEV is the three-parameter Weibull.
    shape_prior : ShapePrior, dict or "network", optional
        For "bayes": the `mean` and `sd` of a normal π. The default, 0.1 and 0.15, suits floods and
        rainfall. "network" takes the one under which the stations given are most probable.
    censoring, intervals
        As for `as_record`. "mle" adds log(F(upper) − F(lower)) for each censored value, and "bayes"
        takes values below a limit.
    thresholds : sequence of dict or of tuple, optional
        Each has `start`, `end`, `lower` and perhaps `upper`: in those years, a flood of that size
        would have been recorded. A year with no peak then had a flood below `lower`. Later ones
        override earlier ones, and a `lower` of None marks years of which nothing is known.
    historic_peaks : sequence of dict or of tuple, optional
        Each has `year`, and `value` or else `lower` and `upper`. They join those of a file, and
        are used in the years that `thresholds` cover.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Returns
    -------
    Fit, or a BySeries of them for several stations.

    Examples
    --------
    >>> found = fit([31, 44, 38, 57, 49, 35], distribution="gumbel", method="mle")
    >>> round(float(found.quantile(0.99)), 2)
    71.17
    """
    tail = tail_of(values, tail)
    extraction = Extraction(tail=tail, **options)
    how = FitOptions(
        distribution=distribution,
        method=method,
        positions=positions,
        tail=tail,
        mirror=mirror,
        shape_prior=shape_prior,
    )
    record = how.usable(any_record(values, extraction)[0])
    found = checked_fit(prepare_fit(record, how))
    return replace(found, notes=(*record.notes, *found.notes))


def checked_fit(prepared: PreparedFit) -> Fit:
    found = fit_prepared(prepared)
    refuted = refuted_level_notes(Ranges.of(prepared.record), found.mixture, prepared.options.tail)
    return replace(found, notes=(*found.notes, *notes)) if (notes := tuple(refuted)) else found
