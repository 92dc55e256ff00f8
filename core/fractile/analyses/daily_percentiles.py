"""`daily_percentiles`: percentiles for each day of the year, and how usual a day's value is."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fractile import checks, costs
from fractile.analyses.calls import Network, ReadingArguments, analyse, with_defaults
from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note, listed
from fractile.messages import counted, some
from fractile.planning import Prepared, StationPlan, Stations, plan_stations
from fractile.records.absences import count_absent
from fractile.records.continuous import dated_readings, is_continuous, readings_in
from fractile.records.dates import DAY, Precision, Times, year_of
from fractile.records.ends import at_ends, count_ends, settled
from fractile.records.gaps import check_gaps_are_chance
from fractile.records.options import Sampling, duration_seconds
from fractile.records.record import Record
from fractile.records.steps import days_of, seconds_seen
from fractile.records.times import dates_of
from fractile.results import BySeries, Result
from fractile.sample.day_of_year import (
    DAY_OF_MONTH,
    DAYS,
    MIN_YEARS,
    MONTH,
    STALE,
    Judgement,
    Years,
    judged,
)
from fractile.sample.definitions import canonical_method
from fractile.simulation import Simulation, deferred

USUAL_PROBABILITIES = (0.1, 0.25, 0.5, 0.75, 0.9)
WIDEST_HALF_WINDOW = 30
PURPOSE = "A percentile by day of the year"
MAX_LAG = "2d"
_ALL_YEARS: dict[str, Any] = {
    "start_year": None,
    "end_year": None,
    "exclude_years": (),
    "year_start_month": 1,
}


@dataclass(frozen=True, eq=False, repr=False)
class DailyValues(Result):
    """The `value` of each day in `time`."""

    time: Times
    value: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DailyStatus(DailyValues):
    """Each day's `time` and `value`, with its `probability` and `class_` among the other years.

    The column of `class_` is called "class". `record` is "high" or "low" for a value beyond all of
    theirs. `coverage` is the share of the day that was seen.
    """

    probability: Floats
    class_: NDArray[np.object_]
    record: NDArray[np.object_]
    coverage: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DailyPercentiles(Result):
    """Arrays have an entry for each day of the year and probability.

    Attributes
    ----------
    month, day, probability : array
    value : array
        NaN where it is beyond the reach of the years.
    years : array
        How many years have a value for the day.
    day_of_year : array
        As in a leap year, from 1 to 366.
    status : table
        For each date in `at`: its `value`, and its `probability`, `class` and `record` among the
        other years, and the `coverage` of the day.
    latest_year : table
        The daily values of the calendar year of the last of those dates.
    notes : tuple of Note
    """

    month: Ints
    day: Ints
    probability: Floats
    value: Floats
    years: Ints
    day_of_year: Ints
    status: DailyStatus
    latest_year: DailyValues
    notes: tuple[Note, ...]

    _not_columns = ("status", "latest_year")


@dataclass(frozen=True, kw_only=True)
class DailyOptions(Sampling):
    probabilities: ArrayLike = USUAL_PROBABILITIES
    half_window_days: int = 0
    method: str = "weibull"
    at: Any = None
    max_age: str = MAX_LAG

    def __post_init__(self) -> None:
        super().__post_init__()
        canonical_method(self.method)
        duration_seconds(self.max_age, "max_age")
        if self.year_start_month > 1 and not self.has_years:
            message = (
                "Here `year_start_month` applies to `start_year`, `end_year` and `exclude_years`."
            )
            raise InputError("conflicting_fields", message, "year_start_month")
        if checks.count(self.half_window_days, "half_window_days", 0) > WIDEST_HALF_WINDOW:
            message = f"`half_window_days` must be at most {WIDEST_HALF_WINDOW}."
            raise InputError("out_of_range", message, "half_window_days")

    @property
    def has_years(self) -> bool:
        """Whether the start of a year matters."""
        return self.by_years

    @cached_property
    def p(self) -> Floats:
        return checks.probabilities(self.probabilities, "probabilities")

    @cached_property
    def days(self) -> Times | None:
        """The days to judge, or None for the latest."""
        if self.at is None:
            return None
        dates = dates_of([self.at] if np.ndim(self.at) == 0 else self.at, "at")
        if not len(dates.times) or (dates.precision < Precision.DAY).any():
            raise InputError("invalid_time", "`at` holds dates such as 2024-03-25.", "at")
        return dates.times.astype("M8[D]")


class DailyArguments(ReadingArguments, total=False):
    probabilities: ArrayLike
    half_window_days: int
    method: str
    at: Any
    max_age: str


@overload
def daily_percentiles(
    values: Network, **arguments: Unpack[DailyArguments]
) -> BySeries[DailyPercentiles]: ...
@overload
def daily_percentiles(values: Any, **arguments: Unpack[DailyArguments]) -> DailyPercentiles: ...
@with_defaults(DailyOptions)
def daily_percentiles(values: Any, **arguments: Unpack[DailyArguments]) -> Any:
    """Percentiles for each day of the year, and whether a day's value is unusual for its date.

    Parameters
    ----------
    values
        A daily record: a pandas Series, a Record, or values with `times`; or a DataFrame or dict of
        them. Readings within a day are averaged over it.
    probabilities : sequence of float
        Probabilities of non-exceedance.
    half_window_days : int
        Each day's sample also takes so many days before and after it, across New Year too. In a
        year with no 29 February, the 28th stands in for it.
    method : str
        As for `quantiles`. A percentile beyond the reach of the years is NaN.
    at : date or sequence of dates, optional
        The days to judge against the other years; by default the latest, as far as it was seen.
    max_age : str
        With no `at`, a station whose latest day is further behind the others than this is "stale".
    times, flags, censoring, intervals, missing, keep_sentinels, detection_limit
        As for `as_record`. What censored readings leave open is NaN.
    year_start_month, start_year, end_year, exclude_years, exclude_flags, months, zero_below, \
absent, max_gap, step, cumulative, include_regulated
        As for `annual_extremes`. The years chosen are the baseline, and `at` may lie outside them.

    Returns
    -------
    DailyPercentiles, or a BySeries of them for several stations.

    Examples
    --------
    >>> days = np.arange("2001-01-01", "2021-01-01", dtype="datetime64[D]")
    >>> daily_percentiles(np.arange(len(days)), times=days).status.columns()["class"].tolist()
    ['much_above_normal']
    """
    return analyse(plan_daily_percentiles, DailyOptions, values, arguments)


def plan_daily_percentiles(
    stations: Stations[Record], options: DailyOptions
) -> StationPlan[DailyPercentiles]:
    """Plan `daily_percentiles`."""
    count, dates = len(options.p), 0 if options.days is None else len(options.days)
    current = _current_day(stations.accepted.values())

    def plan(prepared: Prepared[DailyOptions]) -> Simulation[DailyPercentiles]:
        whole, half_window = prepared.whole, options.half_window_days
        n = whole.size + count_absent(whole, options)
        seconds = costs.daily_percentiles(n, half_window, dates)
        if canonical_method(options.method) == "harrell_davis":
            sizes = _sample_sizes(prepared.record, options)
            seconds += sum(costs.quantile_rule(size, count, "harrell_davis") for size in sizes)
        return deferred(partial(_percentiles, prepared, current), seconds * count_ends(whole))

    return plan_stations(stations, dated_readings(options, PURPOSE).prepare, plan)


def _sample_sizes(record: Record, options: DailyOptions) -> list[int]:
    """Return the different sizes of the days' samples, near enough for an estimate of time."""
    assert record.all_dates is not None
    days = np.unique(record.all_dates.times.astype("M8[D]"))
    if options.fills_steps:
        days = np.arange(days[0], days[-1] + 1)
    counts = np.bincount((days - days.astype("M8[Y]")).astype(np.int64), minlength=DAYS)[:-1]
    half = options.half_window_days
    sizes: list[int] = np.unique(sum(np.roll(counts, e) for e in range(-half, half + 1))).tolist()
    return sizes


def _current_day(records: Iterable[Record]) -> np.datetime64 | None:
    """Return the latest day that a quarter of the stations reach, which one typo cannot move."""
    dates = (dates.times[dates.known] for each in records if (dates := each.all_dates))
    latest = np.sort([each.max() for each in dates if len(each)])
    return latest[-len(latest) // 4].astype("M8[D]") if len(latest) > 1 else None


@dataclass(frozen=True)
class History:
    """Daily means. Censored readings give two `ends`: their lowest and their highest."""

    days: Times
    ends: list[Floats]
    half_window: int
    coverage: Floats | None = None
    is_last_thin: bool = False
    """Whether under half of the last day was seen, so that it is judged, and judges no other."""
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(cls, prepared: Prepared[DailyOptions]) -> "History":
        options, record = prepared.options, prepared.record
        # `months` chooses the rows. Their windows reach into the days around the season.
        if options.months is not None:
            record = (
                dated_readings(replace(options, months=None), PURPOSE)
                .prepare(prepared.whole)
                .record
            )
        check_gaps_are_chance(at_ends(record)[0], options)
        return cls.of_record(record, options.half_window_days)

    @classmethod
    def of_record(cls, record: Record, half_window: int) -> "History":
        ends = at_ends(record)[: count_ends(record)]
        readings = list(map(readings_in, ends))
        means = [days_of(each, "mean") for each in readings]
        daily, thin, counts = means[0]
        if not is_continuous(daily) or thin.all():
            message = f"{PURPOSE} needs daily values, and most of these are days or months apart."
            raise InputError("not_daily", message, "values")
        coverage = np.minimum(seconds_seen(readings[0], counts) / DAY, 1.0)
        precisions = ends[0].dates.precision[-2:].tolist() if ends[0].dates else []
        # After daily values, the live readings of the last day would pass for the whole of it.
        if counts[-1] > 1:
            first, before, last = readings[0].start[[-counts[-1], -2, -1]]
            coverage[-1] = min(coverage[-1], (2 * last - before - first) / DAY)
        elif precisions == [Precision.DAY, Precision.CLOCK]:
            coverage[-1] = 0.0
        thin[-1] = coverage[-1] < 0.5
        notes, is_kept = [], np.append(~thin[:-1], True)
        if thin[1:-1].any():
            message = (
                f"{counted(int((~is_kept).sum()), 'day')} with readings for under half of the day"
            )
            notes.append(Note("thin_days", f"{message}: left out. Fill the gaps to use them."))
        values = [each.value[is_kept] for each, _, _ in means]
        return cls(
            daily.time[is_kept],
            values,
            half_window,
            coverage[is_kept],
            bool(thin[-1]),
            tuple(notes),
        )

    def without_thin_day(self) -> "History":
        whole = slice(-1 if self.is_last_thin else None)
        return History(self.days[whole], [each[whole] for each in self.ends], self.half_window)

    def with_day(self, day: np.datetime64, value: float) -> "History":
        """Return the history up to this day, which has this value."""
        earlier = self.days < day
        ends = [np.append(each[earlier], value) for each in self.ends]
        return History(np.append(self.days[earlier], day), ends, self.half_window)

    def years(self) -> list[Years]:
        whole = self.without_thin_day()
        return [Years.of(whole.days, values, self.half_window) for values in whole.ends]


def _percentiles(
    prepared: Prepared[DailyOptions], current: np.datetime64 | None
) -> DailyPercentiles:
    options, history = prepared.options, History.of(prepared)
    years, notes = history.years(), (*prepared.record.notes, *history.notes)
    if options.by_years:
        # The years chosen are the baseline, against which any day of the record is judged.
        every = replace(options, months=None, **_ALL_YEARS)
        whole = dated_readings(every, PURPOSE).prepare(prepared.whole).record
        history = History.of_record(whole, options.half_window_days)
    result = percentiles_of(years, history, options, notes)
    lag = 0 if current is None else int((current - history.days[-1]).astype(int))
    if options.at is not None or lag * DAY <= duration_seconds(options.max_age, "max_age"):
        return result
    message = (
        f"The latest value, of {history.days[-1]}, is {counted(lag, 'day')} behind the other "
        "stations. To judge that day, name it in `at`."
    )
    cells = np.array([[STALE], [None]], object)
    status = replace(
        result.status, probability=np.full(1, np.nan), class_=cells[0], record=cells[1]
    )
    return replace(result, status=status, notes=(*result.notes, Note(STALE, message)))


def percentiles_of(
    years: list[Years], history: History, options: DailyOptions, notes: tuple[Note, ...]
) -> DailyPercentiles:
    """Return the percentiles of the `years`, and judge days of the `history` against them."""
    tables = [each.percentiles(options.p, options.method) for each in years]
    (least, counts), (most, _) = tables[0], tables[-1]
    percentiles, days = settled(least, most), history.days
    asked = days[-1:] if options.days is None else options.days
    status, further = _status(years, asked, history)
    values = settled(history.ends[0], history.ends[-1])
    shown = (year_of(days) == year_of(asked.max(keepdims=True))) & ~np.isnan(values)
    in_season = np.isin(MONTH, list(options.months or range(1, 13)))
    notes += (*_short_notes(least[in_season], counts[in_season], options.p),)
    notes += (*_censored_notes((np.isnan(percentiles) & ~np.isnan(least))[in_season], options.p),)
    rows, each = np.flatnonzero(in_season), len(options.p)
    return DailyPercentiles(
        MONTH[rows].repeat(each),
        DAY_OF_MONTH[rows].repeat(each),
        np.tile(options.p, len(rows)),
        percentiles[rows].ravel(),
        counts[rows].repeat(each),
        rows.repeat(each) + 1,
        status,
        DailyValues(days[shown], values[shown]),
        (*notes, *further),
    )


def _status(years: list[Years], asked: Times, history: History) -> tuple[DailyStatus, list[Note]]:
    places = np.minimum(np.searchsorted(history.days, asked), len(history.days) - 1)
    is_seen = history.days[places] == asked
    low, high = (np.where(is_seen, history.ends[end][places], np.nan) for end in (0, -1))
    unseen = Judgement(reason="the record has no value for it. Choose another in `at`")
    days = zip(asked.tolist(), low.tolist(), high.tolist(), is_seen, strict=True)
    judgements = [judged(years, day, *ends) if seen else unseen for day, *ends, seen in days]
    p, classes, records, _, reasons = np.array(judgements, object).T
    notes = [
        Note(
            "no_status",
            f"There is no class for {some(asked[reasons == reason].tolist())}: {reason}.",
        )
        for reason in dict.fromkeys(filter(None, reasons))
    ]
    seen = np.full(len(places), np.nan) if history.coverage is None else history.coverage[places]
    coverage = np.where(is_seen, seen, 0.0)
    return DailyStatus(
        asked, settled(low, high), p.astype(float), classes, records, coverage
    ), notes


def _short_notes(percentiles: Floats, years: Ints, p: Floats) -> Iterator[Note]:
    if (lacking := np.isnan(percentiles)).any():
        days = lacking.any(axis=1)
        yield Note(
            "too_few_years",
            f"There is no percentile for probability {listed(p[lacking.any(axis=0)])} on "
            f"{counted(int(days.sum()), 'day')} of the year, with {years[days].max()} years of "
            f"values at most. That takes {MIN_YEARS} years or more, and a larger sample.",
        ).advising(
            "Raise `half_window_days`, or ask for probabilities nearer 0.5.", "half_window_days"
        )


def _censored_notes(is_open: Flags, p: Floats) -> Iterator[Note]:
    if is_open.any():
        days = counted(int(is_open.any(axis=1).sum()), "day")
        yield Note(
            "censored_percentiles",
            "Censored readings leave the percentile for probability "
            f"{listed(p[is_open.any(axis=0)])} open on {days} of the year. Choose other "
            "`probabilities`.",
        )
