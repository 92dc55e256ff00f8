"""`peaks_over_threshold`, the library's way to design levels from a short record."""

from typing import Any

from numpy.typing import ArrayLike

from fractile.frequency.periods import periods_of
from fractile.frequency.thresholds.levels import Events, PeaksOverThreshold
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.records.stations import of_records, with_options


@of_records
@with_options(Selection)
def peaks_over_threshold(
    values: Record,
    *,
    threshold: float | None = None,
    events_per_year: float | None = None,
    years: float | None = None,
    separation: str = "1d",
    distribution: str = "generalized_pareto",
    method: str = "mle",
    return_periods: ArrayLike | None = None,
    period: str = "annual",
    tail: str = "upper",
    confidence: float | None = 0.95,
    sides: str = "both",
    fixed_rate: bool = False,
    calibrate: bool = False,
    shape_prior: Any = None,
    threshold_choices: ArrayLike | None = None,
    curve: bool = False,
    simulations: int = 2000,
    seed: int = 0,
    **options: Any,
) -> PeaksOverThreshold:
    """Return levels from independent peaks over a threshold u, which come λ times a year.

    The level is u + scale·((λR)^shape − 1)/shape, where R follows from `period` (Coles 2001).

    Parameters
    ----------
    values
        A dated record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them. With `years`, a list of events.
    threshold, events_per_year : float
        One of the two: the value that events exceed, or the rate that it should give.
    years : float, optional
        The time observed. By default it is that of the readings, without their gaps.
    separation : str
        Exceedances that are no further apart are one event. "0d" keeps them all.
    distribution : {"generalized_pareto", "exponential"}
        Of the excesses.
    method : {"mle", "l_moments", "bayes"}
        Their limits are from the profile likelihood, the inverted bootstrap and the posterior.
    return_periods : sequence of float, optional
        In years; by default 2, 5, 10, 25, 50, 100, 200 and 500.
    period : {"annual", "recurrence"}
        "annual" is exceeded in one year of T, as in `return_levels`: R = −1/log(1 − 1/T).
        "recurrence" is exceeded by one event in T years: R = T.
    tail : {"upper", "lower"}
        For "lower", events are below the threshold, and the excesses are their distances from it.
    confidence, sides, simulations, seed
        As for `return_levels`.
    fixed_rate : bool
        Take λ as known in the limits, as many other programs do.
    calibrate : bool
        Also give the predictive level, which the method "bayes" always does.
    shape_prior : ShapePrior or dict, optional
        For the posterior and the predictive level, as for `fit`.
    threshold_choices : sequence of float, optional
        The thresholds of the table `threshold_choice`; by default a range around the one used.
    curve : bool
        Fill the table `curve`.
    times, flags, censoring, intervals
        As for `as_record`. Only exact values are used.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below
        As for `annual_extremes`.

    Returns
    -------
    PeaksOverThreshold, or a BySeries of them for several stations.

    Examples
    --------
    >>> surges = [53, 61, 58, 74, 52, 66, 55, 91, 57, 63, 51, 69]
    >>> peaks_over_threshold(surges, years=6, threshold=50, distribution="exponential",
    ...     period="recurrence", return_periods=[50]).value.round(1).tolist()
    [107.6]
    """
    chosen = ThresholdOptions(
        threshold=threshold,
        events_per_year=events_per_year,
        years=years,
        separation=separation,
        distribution=distribution,
        method=method,
        asked=periods_of(return_periods, None, tail),
        period=period,
        confidence=confidence,
        sides=sides,
        fixed_rate=fixed_rate,
        calibrate=calibrate,
        shape_prior=shape_prior,
        threshold_choices=threshold_choices,
        curve=curve,
        simulations=simulations,
        seed=seed,
        selection=Selection(**options),
    )
    return Events.of(values, chosen).plan().run()
