"""`baseline`: what a network's history says about any new reading."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.analyses.calls import ReadingArguments, stations_and_options, with_defaults
from fractile.analyses.daily_percentiles import (
    PURPOSE,
    DailyOptions,
    DailyPercentiles,
    History,
    percentiles_of,
)
from fractile.analyses.return_levels import return_levels
from fractile.arrays import Floats
from fractile.baselines.network import Baseline
from fractile.baselines.readings import latest_readings, present
from fractile.baselines.station import SOURCES, Attributes, StationBaseline, Summary
from fractile.baselines.status import STATUS_COLUMNS
from fractile.errors import InputError, Note
from fractile.frequency.periods import USUAL_PERIODS
from fractile.messages import quoted
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.absences import count_absent
from fractile.records.continuous import dated_readings
from fractile.records.ends import count_ends, settled
from fractile.records.inputs import as_record
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.results import BySeries, Columns, stacked
from fractile.simulation import Simulation, deferred

MAX_ATTRIBUTES, LONGEST_ATTRIBUTE, MAX_PEAKS = 50, 1000, 2000
_COORDINATES = {"latitude": 90, "longitude": 180}
# Even on Gumbel paper, and close enough for straight lines between them.
_PERIODS = np.union1d(
    (-1 / np.expm1(-np.geomspace(4.6, 1.2e-3, 24))).round(3), [*USUAL_PERIODS, 1000]
)
_ABOUT = {"daily_means": "For the annual maxima of the daily means", "peaks": "For the `peaks`"}
# These are of the levels that serve only to interpolate.
_UNTOLD = ("far_extrapolation", "wide_limits", "no_level", "no_limit")


@dataclass(frozen=True, kw_only=True)
class BaselineOptions(DailyOptions):
    attributes: Mapping[Any, Attributes] | None = None
    peaks: Mapping[Any, ArrayLike] | None = None

    @property
    def has_years(self) -> bool:
        return True

    def of_history(self) -> DailyOptions:
        """Return the options of the percentiles, to which the start of a year means less."""
        shared = {each.name: getattr(self, each.name) for each in fields(DailyOptions)}
        shared["year_start_month"] = self.year_start_month if self.by_years else 1
        return DailyOptions(**shared)


class BaselineArguments(ReadingArguments, total=False):
    probabilities: ArrayLike
    half_window_days: int
    method: str
    attributes: Mapping[Any, Attributes] | None
    peaks: Mapping[Any, ArrayLike] | None


@with_defaults(BaselineOptions)
def baseline(stations: Any, **arguments: Unpack[BaselineArguments]) -> Baseline:
    """Return what a network's history says about any new reading, to keep and to ask again.

    Parameters
    ----------
    stations
        A DataFrame or dict of daily records, as for `daily_percentiles`.
    attributes : dict, optional
        For each station, texts and numbers that its status passes through, such as its `latitude`.
    peaks : dict, optional
        Each station's annual instantaneous peaks, in time order. A reading with a clock time gets a
        return period only from these.
    probabilities, half_window_days, method
        As for `daily_percentiles`.
    times, flags, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
absent, max_gap, step, cumulative, include_regulated
        As for `annual_extremes`. They choose the history, and leave `peaks` as they are.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2021-01-01", dtype="datetime64[D]")
    >>> flows = np.random.default_rng(0).lognormal(3, 0.5, len(days))
    >>> reading = {"series": "Elk", "time": "2025-03-25", "value": 60}
    >>> baseline({"Elk": flows}, times=days).status([reading], now="2025-03-26").rows[0]["class"]
    'much_above_normal'
    """
    records, options = stations_and_options(stations, arguments)
    built = plan_baseline(records, BaselineOptions(**options)).simulation().run()
    for key, refusal in built.refusals.items() if not built.accepted else ():
        raise refusal.about(f"Series {key!r}")
    accepted: dict[Hashable, Any] = dict(built.accepted)
    notes = BySeries(accepted, built.refusals).notes
    refusals = {str(key): each for key, each in built.refusals.items()}
    return Baseline({str(key): each for key, each in built.accepted.items()}, refusals, notes)


def plan_baseline(
    stations: Stations[Record], options: BaselineOptions, name: str | None = None
) -> StationPlan[StationBaseline]:
    """Plan `baseline`. `name` is that of a lone record, if it has none of its own."""
    stations, daily = _named(stations, name), options.of_history()
    attributes = _by_name(options.attributes, stations, "attributes")
    peaks = _by_name(options.peaks, stations, "peaks")
    attributes = {key: _checked_attributes(key, each) for key, each in attributes.items()}
    check_attribute_count({key for each in attributes.values() for key in each})

    def plan(prepared: Prepared[DailyOptions]) -> Simulation[StationBaseline]:
        whole, key = prepared.whole, str(prepared.whole.name)
        seconds = costs.baseline(whole.size + count_absent(whole, daily), key in peaks)
        build = partial(_built, prepared, options, attributes.get(key, {}), peaks.get(key))
        return deferred(build, seconds * count_ends(whole))

    return plan_stations(stations, dated_readings(daily, PURPOSE).prepare, plan)


def _named(stations: Stations[Record], name: str | None) -> Stations[Record]:
    if not stations.is_single:
        if name is not None:
            message = "`station` names a lone record. Leave it out, since these have their names."
            raise InputError("conflicting_fields", message, "station")
        return stations
    record = stations.accepted[None]
    if not (name := name or record.name or record.source.get("station")):
        message = "A baseline needs its stations' names. Send `series`, or name it as `station`."
        raise InputError("missing_field", message, "station")
    return Stations({name: replace(record, name=name)})


def _by_name(
    given: Mapping[Any, Any] | None, stations: Stations[Any], field: str
) -> dict[str, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError("invalid_option", f"Send `{field}` by the names of the stations.", field)
    named = {str(key): each for key, each in (given or {}).items()}
    if unknown := named.keys() - set(map(str, stations.outcomes)):
        message = f"`{field}` names {quoted(min(unknown))}, which is not one of the series."
        raise InputError("unknown_name", message, field)
    return named


def _checked_attributes(station: str, given: Attributes) -> Attributes:
    checked: dict[str, Any] = {}
    for name, sent in given.items():
        cell: Any = sent.item() if isinstance(sent, np.generic) else sent
        cell = None if cell != cell else cell
        is_number = isinstance(cell, Real) and abs(cell) < 2**63  # type: ignore[operator]
        fault = None
        if name in (*STATUS_COLUMNS, "warnings") or not (isinstance(name, str) and name):
            fault = "needs another name, since the status has that column"
        elif name in _COORDINATES and cell is not None:
            most = _COORDINATES[name]
            fault = None if is_number and abs(cell) <= most else f"must be from -{most} to {most}"
        elif not (
            is_number or cell is None or (isinstance(cell, str) and len(cell) <= LONGEST_ATTRIBUTE)
        ):
            fault = f"must be a number, or a text of up to {LONGEST_ATTRIBUTE:,} characters"
        if fault:
            message = f"The attribute {quoted(str(name))} of {quoted(station)} {fault}."
            raise InputError("invalid_option", message, "attributes")
        checked[name] = cell
    return checked


def check_attribute_count(names: set[str]) -> None:
    if len(names) > MAX_ATTRIBUTES:
        message = f"The stations of a baseline may have {MAX_ATTRIBUTES} different attributes."
        raise InputError("too_many_values", message, "attributes")


def _built(
    prepared: Prepared[DailyOptions],
    options: BaselineOptions,
    attributes: Attributes,
    peaks: ArrayLike | None,
) -> StationBaseline:
    history, record = History.of(prepared), prepared.record
    whole = history.without_thin_day()
    days, values = whole.days, settled(whole.ends[0], whole.ends[-1])
    is_open, notes = np.isnan(values), [*record.notes, *history.notes]
    if is_open.all() or (whole.ends[-1][is_open] > np.median(values[~is_open])).any():
        daily, more = _no_levels("daily_means", "Censored readings may hide the maxima.")
    else:
        means = as_record(
            np.where(is_open, whole.ends[0], values),
            times=days,
            unit=record.unit,
            keep_sentinels=True,
        )
        season = {"year_start_month": options.year_start_month, "months": options.months}
        daily, more = _levels("daily_means", means, extract=True, **season)
    of_peaks, peak_count = np.full(daily.shape, np.nan), 0
    if peaks is not None:
        sent = checks.finite_numbers(peaks, "peaks")
        of_peaks, about_peaks = _levels("peaks", as_record(sent, unit=record.unit))
        more, peak_count = more + about_peaks, len(sent)
    ends = history.years()
    summary = Summary(
        unit=record.unit,
        attributes=attributes,
        first_year=ends[0].first + 1,
        last_year=ends[0].first + len(ends[0].months[1]) - 2,
        days=len(days),
        peak_count=peak_count,
        is_never_negative=is_never_negative(record),
        greatest=float(np.max(whole.ends[0])),
        probabilities=options.p.tolist(),
        half_window_days=int(options.half_window_days),
        method=options.method,
        months=sorted(map(int, options.months)) if options.months else None,
    )
    return StationBaseline.of(
        summary, ends, np.vstack([_PERIODS, daily, of_peaks]), (*notes, *more)
    )


def _levels(source: str, record: Record, **options: Any) -> tuple[Floats, list[Note]]:
    """Return the default levels of `return_levels` with their limits, in three rows."""
    try:
        levels = return_levels(record, return_periods=_PERIODS, **options)
    except InputError as error:
        return _no_levels(source, error.message)
    notes = [each.about(_ABOUT[source]) for each in levels.notes if each.code not in _UNTOLD]
    return np.array([levels.value, levels.lower, levels.upper]), notes


def _no_levels(source: str, cause: str) -> tuple[Floats, list[Note]]:
    note = Note("no_return_periods", f"{_ABOUT[source]}, there are no return periods. {cause}")
    return np.full((3, len(_PERIODS)), math.nan), [note]


def station_percentiles(
    station: StationBaseline, reading: Mapping[str, Any] | None
) -> DailyPercentiles:
    """Return a station's percentiles, with the status of a reading or else of its last day."""
    summary, ends = station.summary, station.ends()
    options = DailyOptions(
        probabilities=summary.probabilities,
        half_window_days=summary.half_window_days,
        method=summary.method,
        months=summary.months,
    )
    days, values = zip(*(each.daily() for each in ends), strict=True)
    history = History(days[0], list(values), summary.half_window_days)
    if reading is not None:
        latest, bad = latest_readings(
            [{**reading, "series": "it"}], {"it": summary}, present("9998-12-31")
        )
        for code, message in filter(None, (each.problem for each in bad)):
            raise InputError(code, message)
        moment = latest["it"].moment
        assert moment is not None
        history = history.with_day(np.datetime64(moment.date()), latest["it"].value)
        options = replace(options, at=moment.date())
    return percentiles_of(ends, history, options, station.notes)


def station_levels(station: StationBaseline) -> Columns:
    """Return the table of a station's design levels at the usual return periods."""
    parts = []
    for source in SOURCES:
        periods, value, lower, upper = (rows := station.levels(source))[
            :, np.isin(rows[0], USUAL_PERIODS)
        ]
        if not np.isnan(value).all():
            parts.append(
                {
                    "source": source,
                    "return_period": periods,
                    "value": value,
                    "lower": lower,
                    "upper": upper,
                }
            )
    return stacked(parts)
