"""The bin criterion on real stations: fit part of each record, and count what the rest does."""

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from fractile.estimators.methods import BAYES
from fractile.evaluation.backtest_run import Backtest, BacktestOptions
from fractile.evaluation.estimators import (
    Estimator,
)
from fractile.frequency.periods import periods_of
from fractile.records.annual_values import tail_of
from fractile.records.options import Extraction
from fractile.records.stations import stations_of, with_options

ESTIMATORS = (Estimator("l_moments"), Estimator(BAYES, calibrate=True))
PERIODS = (10.0, 50.0, 100.0)


@with_options(Extraction, without="censoring intervals")
def backtest(
    series: Any,
    estimators: Sequence[Estimator] = ESTIMATORS,
    *,
    record_length: int = 30,
    split: str = "random",
    splits: int = 8,
    return_periods: ArrayLike = PERIODS,
    tail: str | None = None,
    mirror: bool = False,
    confidence: float | None = 0.95,
    seed: int = 0,
    times: Any = None,
    flags: Any = None,
    **options: Any,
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
    stations = stations_of(series, times=times, flags=flags)
    tail = next((tail_of(each, tail) for each in stations.records.values()), "upper")
    how = BacktestOptions(
        estimators=estimators,
        record_length=record_length,
        split=split,
        splits=splits,
        asked=periods_of(return_periods, None, tail),
        mirror=mirror,
        confidence=confidence,
        seed=seed,
    )
    return how.plan(
        stations.records, Extraction(tail=tail, **options), list(stations.refusals)
    ).run()
