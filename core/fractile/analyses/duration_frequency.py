"""`duration_frequency`: return levels of the sums or means over several durations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar, Unpack, overload

import numpy as np
from numpy.typing import NDArray

from fractile import checks, costs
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
from fractile.frequency.intensities import DurationTable, IntensityFormula, formula_of, rain_tables
from fractile.frequency.return_levels import (
    LevelOptions,
    Levels,
    ReturnLevels,
    level_assumptions,
    plan_levels,
)
from fractile.planning import Prepared, StationPlan, Stations, alone, plan_stations
from fractile.records.annual_values import annual_values
from fractile.records.continuous import check_dated
from fractile.records.dates import HOUR
from fractile.records.duration_maxima import (
    ByDuration,
    apparent_statistic,
    by_station,
    inconsistency_notes,
)
from fractile.records.duration_names import MAX_DURATIONS, named_duration
from fractile.records.options import STATISTICS, duration_seconds
from fractile.records.preparation import Assumptions, any_bounds
from fractile.records.quantities import statistic_for
from fractile.records.record import Record
from fractile.records.selection import selected_readings
from fractile.records.stations import NetworkFindings
from fractile.results import BySeries, Columns, stacked
from fractile.sample.formulas import Positions
from fractile.simulation import Simulation, together

T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class DurationFrequency(Levels):
    """Arrays have an entry for each duration and return period.

    Attributes
    ----------
    duration, hours : array
    return_period, probability, exceedance_probability, value, lower, upper, \
effective_return_period, effective_return_period_se, calibrated_value, median, \
lower_rank, upper_rank, value_with_allowance
        As in `ReturnLevels`.
    intensity : array
        The depth an hour; NaN for means in another unit.
    depths, intensities : table or None
        With a row for each duration, and a column for each return period.
    formula : table or None
        From four durations: i = a/(d + b)^c for each return period, with d in minutes.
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
    depths: DurationTable | None
    intensities: DurationTable | None
    formula: IntensityFormula | None
    levels: dict[str, ReturnLevels]
    hours_of: dict[str, float]
    statistic: str
    notes: tuple[Note, ...]

    _not_columns = ("depths", "intensities", "formula", "levels", "hours_of", "statistic")

    def columns(self) -> Columns:
        """Return the table, with the durations first."""
        return {"duration": self.duration, "hours": self.hours} | super().columns()


@dataclass(frozen=True, kw_only=True)
class DurationOptions(LevelOptions):
    """The options of one `duration`, by default the first, with the list of them all."""

    durations: Sequence[str] | None = None
    """None where the series are annual maxima, each named by its duration."""
    extract: bool = True
    maxima_statistic: str | None = None
    """What `statistic` says of such maxima, which have no window."""

    def __post_init__(self) -> None:
        if self.durations is None:
            if self.extract and (field := self.extraction_field):
                message = f"`{field}` applies to readings: leave it out, or set `durations`."
                raise InputError("conflicting_fields", message, field)
            stated = self.statistic or self.maxima_statistic
            checks.one_of(stated or "sum", STATISTICS, "statistic")
            vars(self).update(extract=False, statistic=None, maxima_statistic=stated)
            return super().__post_init__()
        names = [self.durations] if isinstance(self.durations, str) else list(self.durations)
        seconds = [duration_seconds(each, "durations") for each in names]
        if not 0 < len(seconds) == len(set(seconds)) <= MAX_DURATIONS:
            message = f"`durations` must hold 1 to {MAX_DURATIONS} different durations."
            raise InputError("invalid_option", message, "durations")
        object.__setattr__(self, "durations", names)
        object.__setattr__(self, "duration", self.duration or names[0])
        return super().__post_init__()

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
    values: Any, durations: Sequence[str] | None = None, **arguments: Unpack[DurationArguments]
) -> DurationFrequency: ...
@with_defaults(DurationOptions)
def duration_frequency(
    values: Any, durations: Sequence[str] | None = None, **arguments: Unpack[DurationArguments]
) -> Any:
    """Return levels of the annual extremes over each of several durations.

    Parameters
    ----------
    values
        A dated record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them. With no `durations`: annual maxima, in a series for each duration that is named like
        "15min", or "Elk 15min" where there are several stations.
    durations : sequence of str, optional
        Such as "1h" and "3d". None may be shorter than the time between readings.
    statistic : {"sum", "mean"}, optional
        Over each duration. Sums are depths, and have an `intensity` for an hour. By default they
        are taken unless the unit is that of a flow, another rate or a level.
    distribution, method, positions, return_periods, probabilities, tail, confidence, sides, \
interval, calibrate, simulations, seed, mirror, shape_prior, allowance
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
    if durations is None:  # All the series are of one tail, and are planned together.
        given["tail"] = given.get("tail") or "upper"
    return analyse(plan_duration_frequency, DurationOptions, values, given)


def plan_duration_frequency(
    stations: Stations[Record], options: DurationOptions
) -> StationPlan[DurationFrequency]:
    """Plan `duration_frequency`. Each duration has its own extremes, prior and fit."""
    if options.durations is None:
        return _plan_maxima(by_station(stations), options)
    by_duration = {name: replace(options, duration=name) for name in options.durations}
    priors = {name: PriorSource(stations, each) for name, each in by_duration.items()}

    def plan(prepared: Prepared[DurationOptions]) -> Simulation[DurationFrequency]:
        each = [
            _plan_duration(name, by_duration[name], priors[name], prepared.whole, place > 0)
            for place, name in enumerate(by_duration)
        ]
        unit = prepared.record.unit
        join = partial(_joined, list(by_duration), statistic_for(unit, options), options.tail, unit)
        return together(each).then(join, _seconds_to_join(options))

    assumptions = Assumptions(options, _select, any_bounds, takes_totals=True)
    return plan_stations(stations, assumptions.prepare, plan, _plan_priors(options, priors))


def _plan_maxima(
    stations: Stations[ByDuration], options: DurationOptions
) -> StationPlan[DurationFrequency]:
    """Plan the levels of annual maxima. A station's longest duration stands for its record."""
    given = stations.accepted
    priors = {
        name: PriorSource(
            Stations({key: e[name] for key, e in given.items() if name in e}), options
        )
        for name in dict.fromkeys(name for each in given.values() for name in each)
    }
    longest = stations.map(lambda each: list(each.values())[-1])
    named = {
        key: replace(each, name=None if key is None else str(key))
        for key, each in longest.accepted.items()
    }

    def prepare(whole: Record) -> Prepared[DurationOptions]:
        assumptions = Assumptions(options, annual_values, any_bounds)
        return _naming(list(given[whole.name])[-1], assumptions.prepare, whole)

    def plan(prepared: Prepared[DurationOptions]) -> Simulation[DurationFrequency]:
        records, unit = given[prepared.whole.name], prepared.record.unit
        statistic, notes = _statistic_of_maxima(records, unit, options)

        def join(results: list[ReturnLevels]) -> DurationFrequency:
            joined = _joined(list(records), statistic, options.tail, unit, results)
            used = {name: each.observations for name, each in joined.levels.items()}
            faults = inconsistency_notes(used, statistic) if options.tail == "upper" else ()
            return replace(joined, notes=(*notes, *faults, *joined.notes))

        each = [
            _plan_duration(name, options, priors[name], records[name], False) for name in records
        ]
        return together(each).then(join, _seconds_to_join(options))

    records = replace(longest, outcomes={**longest.outcomes, **named})
    return plan_stations(records, prepare, plan, _plan_priors(options, priors))


def _statistic_of_maxima(
    records: ByDuration, unit: str | None, options: DurationOptions
) -> tuple[str, list[Note]]:
    """Return whether the maxima are depths or means. Refuse values that contradict their unit."""
    apparent = apparent_statistic(records, options.tail)
    stated = options.maxima_statistic or (statistic_for(unit, options) if unit else apparent)
    if apparent and stated != apparent:
        course = "grow with the duration, as depths do"
        course = course if apparent == "sum" else "fall with the duration, as intensities do"
        message = f"The values {course}, which their `unit` or `statistic` denies. Correct it."
        raise InputError("unclear_statistic", message, "values").offering(
            "statistic", "mean", "sum"
        )
    if stated != "mean" or unit:
        return stated or "sum", []
    message = "The values fall with the duration, so they are taken as means, such as intensities."
    advice = 'For the tables of depths and intensities, set `unit` to such as "mm/h".'
    return "mean", [Note("means_assumed", message).advising(advice, "unit")]


def _plan_duration(
    name: str, options: DurationOptions, prior: PriorSource, record: Record, repeats_length: bool
) -> Simulation[ReturnLevels]:
    def plan(record: Record) -> Simulation[ReturnLevels]:
        extremes = level_assumptions(options, prior).prepare(record)
        return alone(plan_levels(prior, replace(extremes, repeats_length=repeats_length)))

    levels = _naming(name, plan, record)
    chunk, merge = partial(_naming, name, levels.chunk), partial(_naming, name, levels.merge)
    return replace(levels, chunk=chunk, merge=merge)


def _seconds_to_join(options: DurationOptions) -> float:
    return costs.intensity_formulas(options.periods.requested)


def _select(whole: Record, options: DurationOptions) -> Record:
    check_dated(whole, "A duration")
    return selected_readings(whole, options)


def _naming(duration: str, step: Callable[[Any], T], argument: Any) -> T:
    """Take a step, and name the duration in a refusal of its extremes."""
    try:
        return step(argument)
    except InputError as error:
        raise (error.about(f"For {duration}") if error.is_about_sample else error) from None


def _plan_priors(
    options: DurationOptions, priors: dict[str, PriorSource]
) -> Simulation[NetworkFindings]:
    def joined(findings: list[NetworkFindings]) -> NetworkFindings:
        if not options.has_posterior:
            return NetworkFindings()
        each = dict(zip(priors, findings, strict=True))
        notes = (note.about(f"For {name}") for name in each for note in each[name].notes)
        facts = {
            "shape_priors": {name: each[name].facts["shape_prior"] for name in each},
            "shape_prior_source": findings[0].facts["shape_prior_source"],
        }
        return NetworkFindings(tuple(notes), facts)

    return together([prior.plan() for prior in priors.values()]).then(joined)


def _hours(duration: str) -> float:
    named = named_duration(duration)
    return (named.seconds if named else duration_seconds(duration, "durations")) / HOUR


def _joined(
    durations: list[str], statistic: str, tail: str, unit: str | None, results: list[ReturnLevels]
) -> DurationFrequency:
    levels = dict(zip(durations, results, strict=True))
    hours_of = {name: _hours(name) for name in levels}
    concerned: dict[Note, list[str]] = {}
    for name, result in levels.items():
        for note in result.notes:
            concerned.setdefault(note, []).append(name)
    notes = [
        note if len(names) == len(levels) else note.about(f"For {', '.join(names)}")
        for note, names in concerned.items()
    ]
    levels, adjustments = consistent_levels(levels, hours_of, statistic, tail)
    columns = stacked({"duration": name} | result.columns() for name, result in levels.items())
    hours = np.array([hours_of[name] for name in columns["duration"]])
    depths, intensities = rain_tables(levels, hours_of, statistic, unit)
    divisor = hours if statistic == "sum" else 1.0
    return DurationFrequency(
        **columns,
        hours=hours,
        intensity=columns["value"] / (divisor if intensities else np.nan),
        depths=depths,
        intensities=intensities,
        formula=formula_of(intensities) if intensities and tail == "upper" else None,
        levels=levels,
        hours_of=hours_of,
        statistic=statistic,
        notes=(*notes, *adjustments),
    )
