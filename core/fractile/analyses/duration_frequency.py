"""`duration_frequency`: return levels of the sums or means over several durations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from fractile.analyses.calls import (
    ExtremeArguments,
    Network,
    analyse,
    with_defaults,
)
from fractile.analyses.return_levels import LimitArguments
from fractile.arrays import Floats
from fractile.errors import InputError, Note
from fractile.frequency.durations import consistent_levels
from fractile.frequency.fitting.options import PriorChoice
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.return_levels import (
    LevelOptions,
    Levels,
    ReturnLevels,
    level_assumptions,
    plan_levels,
)
from fractile.planning import Prepared, StationPlan, Stations, alone, plan_stations
from fractile.records.continuous import check_dated
from fractile.records.dates import HOUR
from fractile.records.options import duration_seconds
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.quantities import statistic_for
from fractile.records.record import Record
from fractile.records.selection import selected_readings
from fractile.records.stations import NetworkFindings
from fractile.results import BySeries, Columns, stacked
from fractile.sample.formulas import Positions
from fractile.simulation import Simulation, together

MAX_DURATIONS = 30
T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class DurationFrequency(Levels):
    """Arrays have an entry for each duration and return period.

    Attributes
    ----------
    duration, hours : array
    return_period, probability, exceedance_probability, value, lower, upper, \
effective_return_period, effective_return_period_se, calibrated_value, median, \
lower_rank, upper_rank
        As in `ReturnLevels`.
    intensity : array
        `value` for an hour; NaN for means.
    levels : dict of ReturnLevels
        By duration, in the order given.
    hours_of : dict
        The hours of each duration.
    statistic : str
    notes : tuple of Note
    """

    duration: NDArray[np.object_]
    hours: Floats
    intensity: Floats
    levels: dict[str, ReturnLevels]
    hours_of: dict[str, float]
    statistic: str
    notes: tuple[Note, ...]

    _not_columns = ("levels", "hours_of", "statistic")

    def columns(self) -> Columns:
        """Return the table, with the durations first."""
        return {"duration": self.duration, "hours": self.hours} | super().columns()


@dataclass(frozen=True, kw_only=True)
class DurationOptions(LevelOptions):
    """The options of one `duration`, by default the first, with the list of them all."""

    durations: Sequence[str]
    extract: bool = True

    def __post_init__(self) -> None:
        names = [self.durations] if isinstance(self.durations, str) else list(self.durations)
        seconds = [duration_seconds(each, "durations") for each in names]
        if not 0 < len(seconds) == len(set(seconds)) <= MAX_DURATIONS:
            message = f"`durations` must hold 1 to {MAX_DURATIONS} different durations."
            raise InputError("invalid_option", message, "durations")
        object.__setattr__(self, "durations", names)
        object.__setattr__(self, "duration", self.duration or names[0])
        super().__post_init__()

    @property
    def usual_statistic(self) -> str:
        return "sum"


class DurationArguments(ExtremeArguments, LimitArguments, total=False):
    distribution: str | None
    method: str | None
    positions: Positions
    mirror: bool | None
    shape_prior: PriorChoice


@overload
def duration_frequency(
    values: Network, durations: Sequence[str], **arguments: Unpack[DurationArguments]
) -> BySeries[DurationFrequency]: ...
@overload
def duration_frequency(
    values: Any, durations: Sequence[str], **arguments: Unpack[DurationArguments]
) -> DurationFrequency: ...
@with_defaults(DurationOptions)
def duration_frequency(
    values: Any, durations: Sequence[str], **arguments: Unpack[DurationArguments]
) -> Any:
    """Return levels of the annual extremes over each of several durations.

    Parameters
    ----------
    values
        A dated record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them.
    durations : sequence of str
        Such as "1h" and "3d". None may be shorter than the time between readings.
    statistic : {"sum", "mean"}, optional
        Over each duration. Sums are depths, and have an `intensity` for an hour. By default they
        are taken unless the unit is that of a flow, another rate or a level.
    distribution, method, positions, return_periods, probabilities, tail, confidence, sides, \
interval, calibrate, simulations, seed, mirror, shape_prior
        As for `return_levels`. Each duration has a fit of its own. Where two cross, the less
        extreme is moved to the other, so that depths never fall with the duration.
    times, flags, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
min_coverage, absent, max_gap, step, cumulative, include_regulated
        As for `annual_extremes`.

    Returns
    -------
    DurationFrequency, or a BySeries of them for several stations.

    Examples
    --------
    >>> days = np.arange("1991-01-01", "2021-01-01", dtype="datetime64[D]")
    >>> rain = np.random.default_rng(0).gamma(0.2, 12, len(days))
    >>> depths = duration_frequency(rain, ["1d", "3d"], times=days, return_periods=[10])
    >>> depths.hours.tolist(), bool(depths.value[0] < depths.value[1])
    ([24.0, 72.0], True)
    """
    given = {"durations": durations, **arguments}
    return analyse(plan_duration_frequency, DurationOptions, values, given)


def plan_duration_frequency(
    stations: Stations[Record], options: DurationOptions
) -> StationPlan[DurationFrequency]:
    """Plan `duration_frequency`. Each duration has its own extremes, prior and fit."""
    by_duration = {name: replace(options, duration=name) for name in options.durations}
    priors = {name: PriorSource(stations, each) for name, each in by_duration.items()}

    def plan_duration(prepared: Prepared[DurationOptions], name: str) -> Simulation[ReturnLevels]:
        extremes = level_assumptions(by_duration[name], priors[name]).prepare(prepared.whole)
        extremes = replace(extremes, repeats_length=name != options.durations[0])
        levels = alone(plan_levels(priors[name], extremes))
        chunk, merge = partial(_naming, name, levels.chunk), partial(_naming, name, levels.merge)
        return replace(levels, chunk=chunk, merge=merge)

    def plan(prepared: Prepared[DurationOptions]) -> Simulation[DurationFrequency]:
        each = [_naming(name, partial(plan_duration, prepared), name) for name in by_duration]
        return together(each).then(partial(_joined, options, prepared.record.unit))

    network = together([prior.plan() for prior in priors.values()])
    findings = network.then(partial(_joined_priors, options))
    assumptions = Assumptions(options, _select, any_bounds, takes_totals=True)
    return plan_stations(stations, assumptions.prepare, plan, findings)


def _select(whole: Record, options: DurationOptions) -> Record:
    check_dated(whole, "A duration")
    return selected_readings(whole, options)


def _naming(duration: str, step: Callable[[Any], T], argument: Any) -> T:
    """Take a step, and name the duration in a refusal of its extremes."""
    try:
        return step(argument)
    except InputError as error:
        raise (error.about(f"For {duration}") if error.is_about_sample else error) from None


def _joined_priors(options: DurationOptions, findings: list[NetworkFindings]) -> NetworkFindings:
    if not options.has_posterior:
        return NetworkFindings()
    by_duration = dict(zip(options.durations, findings, strict=True))
    notes = (note.about(f"For {name}") for name, each in by_duration.items() for note in each.notes)
    facts = {
        "shape_priors": {name: each.facts["shape_prior"] for name, each in by_duration.items()},
        "shape_prior_source": findings[0].facts["shape_prior_source"],
    }
    return NetworkFindings(tuple(notes), facts)


def _joined(
    options: DurationOptions, unit: str | None, results: list[ReturnLevels]
) -> DurationFrequency:
    levels = dict(zip(options.durations, results, strict=True))
    hours_of = {name: duration_seconds(name, "durations") / HOUR for name in levels}
    concerned: dict[Note, list[str]] = {}
    for name, result in levels.items():
        for note in result.notes:
            concerned.setdefault(note, []).append(name)
    notes = [
        note if len(names) == len(levels) else note.about(f"For {', '.join(names)}")
        for note, names in concerned.items()
    ]
    statistic = statistic_for(unit, options)
    levels, adjustments = consistent_levels(levels, hours_of, statistic, options.tail)
    columns = stacked({"duration": name} | result.columns() for name, result in levels.items())
    hours = np.array([hours_of[name] for name in columns["duration"]])
    return DurationFrequency(
        **columns,
        hours=hours,
        intensity=columns["value"] / hours if statistic == "sum" else np.full(len(hours), np.nan),
        levels=levels,
        hours_of=hours_of,
        statistic=statistic,
        notes=(*notes, *adjustments),
    )
