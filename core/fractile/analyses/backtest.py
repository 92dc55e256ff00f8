"""`backtest`: fit part of each station's record, and count what the other years do."""

from collections.abc import Sequence
from typing import Any, Unpack

from numpy.typing import ArrayLike

from fractile.analyses.calls import AnnualArguments, stations_and_options, with_defaults
from fractile.evaluation.backtest_run import ESTIMATORS, Backtest, BacktestOptions, plan_backtest
from fractile.evaluation.estimators import Estimator


class BacktestArguments(AnnualArguments, total=False):
    record_length: int
    split: str
    splits: int
    return_periods: ArrayLike
    mirror: bool
    confidence: float | None
    seed: int


@with_defaults(BacktestOptions, tail=None)
def backtest(
    series: Any,
    estimators: Sequence[Estimator] = ESTIMATORS,
    **arguments: Unpack[BacktestArguments],
) -> Backtest:
    """Judge estimators by how often their levels are exceeded in years that they have not seen.

    It is the bin criterion of Pajari, Tikanmäki and Makkonen (2021) with real stations in place of
    a parent. The quantile score is 100 times the mean of max(p·e, (p − 1)·e), where e is a held-out
    value less its level, divided by the station's mean.

    Parameters
    ----------
    series
        A DataFrame or dict of stations, as for `return_levels`. With no times, each is in time
        order, and all end in the same year.
    estimators : sequence of Estimator
        Fitting methods; by default the GEV by L-moments, and its predictive level by "bayes".
    record_length : int
        The years that are fitted at each station. One with no further year is left out.
    split : {"random", "chronological"}
        Fit years drawn at random for each station, or its first years.
    splits : int
        How often random years are drawn.
    return_periods : sequence of float
        In years.
    tail, mirror
        As for `fit`.
    confidence : float or None
        The level of the observed return period's limits. They allow for floods that strike many
        stations in one year.
    seed : int
        Equal calls with equal seeds give equal results.
    extract : bool
        Take the annual extremes of dated records first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Examples
    --------
    >>> import numpy as np
    >>> rivers = dict(enumerate(np.random.default_rng(0).gumbel(100, 30, (20, 50))))
    >>> backtest(rivers, split="chronological", return_periods=[10]).years.tolist()
    [400, 400]
    """
    stations, options = stations_and_options(series, arguments)
    if options.get("tail") is None:
        options["tail"] = next((each.tail for each in stations.accepted.values()), None) or "upper"
    return plan_backtest(stations, BacktestOptions(estimators=estimators, **options)).run()
