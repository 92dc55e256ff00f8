"""`peaks_over_threshold`: design levels from every large event, and not only from each year's."""

from dataclasses import asdict
from functools import partial
from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from fractile.analyses.calls import Network, ReadingArguments, analyse, with_defaults
from fractile.frequency.fitting.options import PriorChoice
from fractile.frequency.thresholds.events import Events
from fractile.frequency.thresholds.levels import PeaksOverThreshold, plan_levels
from fractile.frequency.thresholds.observed import prepare_events
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.planning import StationPlan, Stations, plan_stations
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings
from fractile.results import BySeries
from fractile.simulation import deferred


class ThresholdArguments(ReadingArguments, total=False):
    threshold: float | None
    events_per_year: float | None
    years: float | None
    separation: str | None
    distribution: str
    method: str | None
    return_periods: ArrayLike | None
    period: str
    tail: str
    confidence: float | None
    sides: str
    fixed_rate: bool
    calibrate: bool
    shape_prior: PriorChoice
    threshold_choices: ArrayLike | None
    curve: bool
    allowance: float | None
    simulations: int
    seed: int


@overload
def peaks_over_threshold(
    values: Network, **arguments: Unpack[ThresholdArguments]
) -> BySeries[PeaksOverThreshold]: ...
@overload
def peaks_over_threshold(
    values: Any, **arguments: Unpack[ThresholdArguments]
) -> PeaksOverThreshold: ...
@with_defaults(ThresholdOptions)
def peaks_over_threshold(values: Any, **arguments: Unpack[ThresholdArguments]) -> Any:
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
        The years or seasons observed. By default they are those of the readings, without the gaps.
    separation : str, optional
        Exceedances that are no further apart are one event. "0d" keeps them all. By default it is
        chosen from the record, and the result's `separation` gives it.
    distribution : {"generalized_pareto", "exponential"}
        Of the excesses.
    method : {"predictive", "mle", "l_moments", "bayes"}, optional
        By default "predictive", whose `value` is the design level; but "mle" for the exponential,
        the lower tail and `fixed_rate`. The limits are from the posterior, or for "mle" and
        "l_moments" from the profile likelihood and the inverted bootstrap.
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
        Also give the design level, which a method with a posterior always does.
    shape_prior : ShapePrior, dict, "rain" or "temperature", optional
        For the posterior and the design level, as for `fit`.
    threshold_choices : sequence of float, optional
        The thresholds of the table `threshold_choice`; by default a range around the one used.
    allowance : float, optional
        As for `return_levels`.
    curve : bool
        Fill the table `curve`.
    times, flags, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`. A bound must lie wholly on one side of the threshold.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below
        As for `annual_extremes`.
    include_regulated, absent, step, max_gap, cumulative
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
    return analyse(plan_peaks_over_threshold, ThresholdOptions, values, arguments)


def plan_peaks_over_threshold(
    stations: Stations[Record], options: ThresholdOptions
) -> StationPlan[PeaksOverThreshold]:
    """Plan `peaks_over_threshold`."""
    facts: dict[str, Any] = {"method": options.fitting_method, "interval": options.interval}
    if options.uses_prior:
        facts["shape_prior"] = asdict(options.prior)
    network = deferred(lambda: NetworkFindings(facts=facts))
    prepare = partial(prepare_events, options)
    return plan_stations(stations, prepare, lambda each: plan_levels(Events.of(each)), network)
