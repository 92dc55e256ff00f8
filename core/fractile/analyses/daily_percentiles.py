"""`daily_percentiles`: percentiles for each day of the year, and how usual a day's value is."""

from collections.abc import Iterator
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
from fractile.records.dates import Precision, Times, month_of, year_of
from fractile.records.ends import at_ends, count_ends, settled
from fractile.records.gaps import check_gaps_are_chance
from fractile.records.options import Sampling
from fractile.records.record import Record
from fractile.records.steps import days_of
from fractile.records.times import dates_of
from fractile.results import BySeries, Result
from fractile.sample.definitions import canonical_method, quantile_rule
from fractile.simulation import Simulation, deferred, watched

USUAL_PROBABILITIES = (0.1, 0.25, 0.5, 0.75, 0.9)
WIDEST_HALF_WINDOW = 30
DAYS = 366
_PURPOSE = "A percentile by day of the year"
_MIN_YEARS = 3
_MAX_YEARS = 2_000
_CALENDAR = np.arange("2000-01-01", "2001-01-01", dtype="M8[D]")
_MONTH = month_of(_CALENDAR)
_DAY = (_CALENDAR - _CALENDAR.astype("M8[M]")).astype(np.int64) + 1
_FIRST_OF_MONTH = np.flatnonzero(_DAY == 1)
_LEAP_DAY = 59
_ALL_YEARS: dict[str, Any] = {
    "start_year": None,
    "end_year": None,
    "exclude_years": (),
    "year_start_month": 1,
}
_CLASSES = ("much_below_normal", "below_normal", "normal", "above_normal", "much_above_normal")


@dataclass(frozen=True, eq=False, repr=False)
class DailyValues(Result):
    """The `value` of each day in `time`."""

    time: Times
    value: Floats


@dataclass(frozen=True, eq=False, repr=False)
class DailyStatus(DailyValues):
    """Each day's `time` and `value`, with its `probability` and `class_` among the other years.

    The column of `class_` is called "class". `record` is "high" or "low" for a value beyond all of
    theirs.
    """

    probability: Floats
    class_: NDArray[np.object_]
    record: NDArray[np.object_]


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
        other years.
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

    def __post_init__(self) -> None:
        super().__post_init__()
        canonical_method(self.method)
        if self.year_start_month > 1 and not self.by_years:
            message = (
                "Here `year_start_month` applies to `start_year`, `end_year` and `exclude_years`."
            )
            raise InputError("conflicting_fields", message, "year_start_month")
        if checks.count(self.half_window_days, "half_window_days", 0) > WIDEST_HALF_WINDOW:
            message = f"`half_window_days` must be at most {WIDEST_HALF_WINDOW}."
            raise InputError("out_of_range", message, "half_window_days")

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
        The days to judge against the other years; by default the latest.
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

    def plan(prepared: Prepared[DailyOptions]) -> Simulation[DailyPercentiles]:
        whole, half_window = prepared.whole, options.half_window_days
        n = whole.size + count_absent(whole, options)
        seconds = costs.daily_percentiles(n, half_window, dates)
        if canonical_method(options.method) == "harrell_davis":
            sizes = _sample_sizes(prepared.record, options)
            seconds += sum(costs.quantile_rule(size, count, "harrell_davis") for size in sizes)
        return deferred(partial(_percentiles, prepared), seconds * count_ends(whole))

    return plan_stations(stations, dated_readings(options, _PURPOSE).prepare, plan)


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


def _percentiles(prepared: Prepared[DailyOptions]) -> DailyPercentiles:
    options, baseline = prepared.options, prepared.record
    # `months` chooses the rows. Their windows reach into the days around the season.
    all_months = replace(options, months=None)
    if options.months is not None:
        baseline = dated_readings(all_months, _PURPOSE).prepare(prepared.whole).record
    check_gaps_are_chance(at_ends(baseline)[0], options)
    days, ends, notes = _daily_values(baseline)
    years = [_Years(days, values, options.half_window_days) for values in ends]
    if options.by_years:
        # The years chosen are the baseline, against which any day of the record is judged.
        every = replace(all_months, **_ALL_YEARS)
        whole = dated_readings(every, _PURPOSE).prepare(prepared.whole)
        days, ends, _ = _daily_values(whole.record)
    tables = [each.percentiles(options.p, options.method) for each in years]
    (least, counts), (most, _) = tables[0], tables[-1]
    percentiles = settled(least, most)
    judged = days[-1:] if options.days is None else options.days
    status, status_notes = _status(years, judged, days, ends)
    values = settled(ends[0], ends[-1])
    shown = (year_of(days) == year_of(judged.max(keepdims=True))) & ~np.isnan(values)
    in_season = np.isin(_MONTH, list(options.months or range(1, 13)))
    notes += _short_notes(least[in_season], counts[in_season], options.p)
    notes += _censored_notes((np.isnan(percentiles) & ~np.isnan(least))[in_season], options.p)
    rows, each = np.flatnonzero(in_season), len(options.p)
    return DailyPercentiles(
        _MONTH[rows].repeat(each),
        _DAY[rows].repeat(each),
        np.tile(options.p, len(rows)),
        percentiles[rows].ravel(),
        counts[rows].repeat(each),
        rows.repeat(each) + 1,
        status,
        DailyValues(days[shown], values[shown]),
        (*prepared.record.notes, *notes, *status_notes),
    )


def _daily_values(record: Record) -> tuple[Times, list[Floats], list[Note]]:
    """Return the days and their means. Censored readings give two sets: the lowest and highest."""
    ends = at_ends(record)[: count_ends(record)]
    means = [days_of(readings_in(each), "mean") for each in ends]
    daily, thin, _ = means[0]
    if not is_continuous(daily) or thin.all():
        message = f"{_PURPOSE} needs daily values, and most of these are days or months apart."
        raise InputError("not_daily", message, "values")
    notes = []
    if thin[1:-1].any():
        message = f"{counted(int(thin.sum()), 'day')} with readings for under half of the day"
        notes.append(Note("thin_days", f"{message}: left out. Fill the gaps to use them."))
    return daily.time[~thin], [each.value[~thin] for each, _, _ in means], notes


class _Years:
    """The values around each day of the year, in each year."""

    def __init__(self, days: Times, values: Floats, half: int) -> None:
        first, last = year_of(days[[0, -1]])
        if last - first > _MAX_YEARS:
            message = f"The record runs from {first} to {last}. Check its first and last dates."
            raise InputError("sparse_record", message, "values")
        # A window from the year before or after may reach into the record.
        self._first = first - 1
        starts = (np.arange(first - 1, last + 3) - 1970).astype("M8[Y]").astype("M8[D]")
        origin, lengths = starts[0] - half, np.diff(starts).astype(np.int64)
        self._values = np.full(lengths.sum() + 2 * half, np.nan)
        self._values[(days - origin).astype(np.int64)] = values
        day = np.arange(DAYS)[:, None]
        offsets = day - ((day >= _LEAP_DAY) & (lengths < DAYS))
        self._centres = (starts[:-1] - origin).astype(np.int64) + offsets
        self._window = np.arange(-half, half + 1)

    def percentiles(self, p: Floats, method: str) -> tuple[Floats, Ints]:
        """A row for each day of the year; and each day's number of years."""
        levels, years = np.full((DAYS, len(p)), np.nan), np.zeros(DAYS, np.int64)
        sizes, days_a_block = years.copy(), max(1, 10**5 // self._around(0).size)
        for block in _blocks(np.arange(DAYS), days_a_block):
            known = np.count_nonzero(~np.isnan(self._around(block)), axis=1)
            years[block], sizes[block] = known.max(axis=1), known.sum(axis=1)
        sizes[years < _MIN_YEARS] = 0
        # Harrell and Davis's weights take longest, so they are found once for each size.
        for n in np.unique(sizes[sizes > 0]).tolist():
            rule = quantile_rule(n, p, method)
            for block in _blocks(np.flatnonzero(sizes == n), days_a_block):
                ordered = np.sort(self._around(block).reshape(len(block), -1))
                levels[block] = np.where(rule.clamped, np.nan, rule.apply(ordered[:, :n].T).T)
        return levels, years

    def _around(self, days: int | Ints) -> Floats:
        """Return the values by day of the year, by year and by place in the window."""
        values: Floats = self._values[self._centres[days, :, None] + self._window]
        return values

    def others(self, date: Times) -> Floats:
        """In order: the values around this date's day in the other years, if there are enough."""
        day = _FIRST_OF_MONTH[month_of(date) - 1] + (date - date.astype("M8[M]")).astype(np.int64)
        centres = self._centres[day]
        centres = centres[np.arange(len(centres)) != year_of(date) - self._first]
        values = self._values[centres[:, None] + self._window]
        known = ~np.isnan(values)
        return np.sort(values[known]) if known.sum(axis=0).max() >= _MIN_YEARS else np.zeros(0)


def _blocks(days: Ints, size: int) -> Iterator[Ints]:
    return watched(days[start : start + size] for start in range(0, len(days), size))


def _status(
    years: list[_Years], judged: Times, days: Times, ends: list[Floats]
) -> tuple[DailyStatus, list[Note]]:
    """Judge each day. With censored readings, only what holds at both their ends is given."""
    places = np.minimum(np.searchsorted(days, judged), len(days) - 1)
    low, high = (np.where(days[places] == judged, ends[end][places], np.nan) for end in (0, -1))
    least, most = np.full((2, len(judged)), np.nan)
    records = np.full(len(judged), None, object)
    for row, date in enumerate(judged):
        others = [each.others(date) for each in years]
        least[row] = most[row] = _probability(low[row], others[-1])
        if len(years) > 1 or low[row] != high[row]:
            most[row] = _probability(high[row], others[0])
        if len(others[0]) and (low[row] > others[-1][-1] or high[row] < others[0][0]):
            records[row] = "high" if low[row] > others[-1][-1] else "low"
    level, other_level = (
        (p >= 0.1).astype(int) + (p >= 0.25) + (p > 0.75) + (p > 0.9) for p in (least, most)
    )
    # Among under nine values no rank is in an outer class, though a new extreme may well be.
    is_beyond_ranks = records.astype(bool) & (level > 0) & (level < len(_CLASSES) - 1)
    reasons = {
        "the record has no value for it. Choose another in `at`": np.isnan(low),
        f"it needs {_MIN_YEARS} other years": ~np.isnan(low) & np.isnan(least),
        "censored readings leave it open": level != other_level,
        "it is beyond all the other years, as `record` says, and they are too few to tell how far. "
        "Raise `half_window_days`": is_beyond_ranks,
    }
    has_none = np.any(list(reasons.values()), axis=0)
    classes = np.where(has_none, np.array(None), np.array(_CLASSES, object)[level])
    p = np.where(is_beyond_ranks, np.nan, settled(least, most))
    notes = [
        Note("no_status", f"There is no class for {some(judged[rows].tolist())}: {reason}.")
        for reason, rows in reasons.items()
        if rows.any()
    ]
    return DailyStatus(judged, settled(low, high), p, classes, records), notes


def _probability(value: float, ordered: Floats) -> float:
    """Between the positions m/(n + 1). A tie has its mean rank, and a new extreme its own."""
    n = len(ordered)
    if not n or np.isnan(value):
        return np.nan
    below, through = np.searchsorted(ordered, value), np.searchsorted(ordered, value, "right")
    if through > below:
        return float((below + through + 1) / 2 / (n + 1))
    if below in (0, n):
        return float((below + 1) / (n + 2))
    low, high = ordered[below - 1 : below + 1]
    return float((below + (value - low) / (high - low)) / (n + 1))


def _short_notes(percentiles: Floats, years: Ints, p: Floats) -> Iterator[Note]:
    if (lacking := np.isnan(percentiles)).any():
        days = lacking.any(axis=1)
        yield Note(
            "too_few_years",
            f"There is no percentile for probability {listed(p[lacking.any(axis=0)])} on "
            f"{counted(int(days.sum()), 'day')} of the year, with {years[days].max()} years of "
            f"values at most. That takes {_MIN_YEARS} years or more, and a larger sample: raise "
            "`half_window_days`, or ask for probabilities nearer 0.5.",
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
