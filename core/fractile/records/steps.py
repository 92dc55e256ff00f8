"""How often a record has readings, and how long each one stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.records.calendars import REAL_CALENDAR, Calendar
from fractile.records.dates import DAY, HOUR, Dates, Times, day_of, year_of

MONTH = 1461 * DAY // 48
# Readings that are further apart than so many steps have a gap between them.
STEP_REACH = 1.5
# A step is a year's own if it recurs for this share of the time observed.
_REGULAR_SHARE = 0.25
# So many equal intervals in a row are a stretch with a step of its own, and no gaps.
_MIN_RUN = 3
# Readings that come so many times as often as usual are a burst, such as today's live ones.
_BURST = 4
# In a mean, a reading may stand in for those missing after it for this long, at most.
_LONGEST_BRIDGE = 3 * HOUR


def distinct_days(times: Times) -> Times:
    """Return the distinct days of times that are in order."""
    days = day_of(times)
    is_new = days[1:] != days[:-1]
    return days if is_new.all() else days[np.append(True, is_new)]


def coarse_step(days: Times, calendar: Calendar = REAL_CALENDAR) -> str | None:
    """The "week" or "month" that one value stands for, if the record is regular and so coarse."""
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) < 3:
        return None
    if gaps.min() == 7 and np.mean(gaps == 7) > 0.5:
        return "week"
    # Of three days in a row, two are in one month.
    if (np.maximum(gaps[1:], gaps[:-1]) == 1).any():
        return None
    months = np.diff(calendar.dated(days).astype("datetime64[M]")).astype(np.int64)
    return "month" if months.min() == 1 and np.mean(months == 1) > 0.5 else None


@dataclass(frozen=True)
class Readings:
    """Values in time order, each standing for the seconds from `start` to `end`."""

    start: Ints
    end: Ints
    value: Floats
    time: Times
    """The local time, which never decreases."""
    step: Ints
    """The usual time between readings in this one's year, or in its slower stretch."""
    regular: Flags

    def take(self, rows: Flags) -> "Readings":
        return self if rows.all() else Readings(*(each[rows] for each in vars(self).values()))


def daily_readings(days: Times, values: Floats) -> Readings:
    start, step = days.view(np.int64) * DAY, np.broadcast_to(DAY, len(days))
    return Readings(start, start + DAY, values, days, step, np.ones(len(days), bool))


def readings_of(
    dates: Dates, values: Floats, statistic: str = "mean", window: int = 0, start_month: int = 1
) -> Readings:
    """Return the readings, each of which stands until the next, or for one step before a gap.

    `dates` are in order. Values of one instant are one reading: their mean, or their sum.
    """
    times, instants = dates.times, dates.instants
    start, time, value = instants, times, values
    if not (instants[1:] > instants[:-1]).all():
        order = instants.argsort(kind="stable")
        first = np.flatnonzero(np.diff(instants[order], prepend=instants[order[0]] - 1))
        value = np.add.reduceat(values[order], first)
        if statistic == "mean":
            value /= np.diff(first, append=len(order))
        start, time = instants[order][first], np.maximum.accumulate(times[order][first])
    if dates.step in (None, DAY) and len(days := distinct_days(time)) == len(time):
        return daily_readings(days, value)
    intervals = np.diff(start, append=start[-1] + 2 * (dates.step or DAY))
    if dates.step:
        step, regular = np.full(len(start), dates.step), np.ones(len(start), bool)
        before_gap = step
    else:
        # An extreme must not rest on days of one spot reading, however many of them there are.
        slowest = DAY // 2 if window else DAY
        step, regular = _steps(intervals, year_of(time, start_month), slowest)
        before = np.append(DAY, intervals[:-1])
        ends_burst = regular & (_BURST * before < step) & (before == np.append(DAY, before[:-1]))
        before_gap = np.where(ends_burst, before, step)
    bridge = min(_LONGEST_BRIDGE, window // 4) if statistic == "mean" else 0
    reach = np.maximum(np.where(regular, step, DAY) * STEP_REACH, bridge)
    end = start + np.where(intervals <= reach, intervals, before_gap)
    return Readings(start, end, value, time, step, regular)


def time_weights(readings: Readings) -> Ints:
    """Return the seconds that each reading counts for in a share of the time.

    That is its own time, but in a stretch of weekly or monthly values it is the week or the month.
    All months count alike.
    """
    held, intervals = readings.end - readings.start, np.diff(readings.start)
    is_long = intervals > STEP_REACH * DAY
    if np.count_nonzero(is_long) < _MIN_RUN:
        return held
    intervals = np.where((intervals >= 28 * DAY) & (intervals <= 31 * DAY), MONTH, intervals)
    intervals = np.append(intervals, intervals[-1])
    rows = np.flatnonzero(np.append(is_long, is_long[-1]))
    around = np.sort(sliding_window_view(np.pad(intervals, 3, "reflect"), 7)[rows])
    # A stretch is slow where five of seven intervals are long, or several in a row are equal.
    usual = np.zeros(len(held), np.int64)
    usual[rows] = around[:, 3] * (around[:, 2] > STEP_REACH * DAY)
    steady = rows[_in_runs(intervals, _MIN_RUN + 1)[rows]]
    usual[steady] = intervals[steady]
    is_slow = (usual > 0) & (readings.step <= DAY)
    return np.where(is_slow, np.where(intervals <= STEP_REACH * usual, intervals, usual), held)


def readings_step(dates: Dates) -> Ints:
    """Return the usual time between readings around each. `dates` are in order."""
    intervals = np.diff(dates.instants, append=dates.instants[-1] + DAY)
    if (usual := int(np.median(intervals))) > STEP_REACH * DAY:
        return np.full(len(intervals), usual)
    return _steps(intervals, dates.years(1), DAY)[0]


def _steps(intervals: Ints, years: Ints, slowest: int) -> tuple[Ints, Flags]:
    """Return the step of each reading's year or slower stretch, and whether it is regular."""
    # Loggers drift by seconds.
    intervals = np.where(intervals < 60, intervals, (intervals + 30) // 60 * 60)
    by_year = np.split(np.minimum(intervals, DAY), np.flatnonzero(np.diff(years)) + 1)
    usual, counts = zip(*map(_usual_step, by_year), strict=True), list(map(len, by_year))
    step, regular = (np.repeat(each, counts) for each in usual)
    is_steady = _in_runs(intervals, _MIN_RUN) & (intervals <= slowest)
    return np.where(is_steady & regular, np.maximum(intervals, step), step), regular


def _in_runs(intervals: Ints, least: int) -> Flags:
    """Return which intervals are among at least so many equal ones in a row."""
    runs = np.diff(np.flatnonzero(np.diff(intervals, prepend=-1, append=-1)))
    return np.repeat(runs >= least, runs)


def _usual_step(intervals: Ints) -> tuple[int, bool]:
    """The shortest interval that is regular, or else the median; and whether it is regular."""
    lengths, counts = np.unique(intervals, return_counts=True)
    regular = lengths[lengths * counts >= _REGULAR_SHARE * intervals.sum()]
    return (int(regular[0]), True) if len(regular) else (int(np.median(intervals)), False)


def days_of(readings: Readings, statistic: str) -> tuple[Readings, Flags, Ints]:
    """Return each day's mean, weighted by time, or its sum; whether it is thin; and its readings.

    A day is thin if its readings span under half of it. For a sum it may lack an hour at most,
    as the day on which summer time begins does.
    """
    days = distinct_days(readings.time)
    first = np.searchsorted(readings.time, days)
    held = readings.end - readings.start
    observed = seconds_seen(readings, counts := np.diff(first, append=len(held)))
    if statistic == "sum":
        value, needed = np.add.reduceat(readings.value, first), DAY - HOUR
    else:
        seconds = _within_day(readings, held) if len(days) < len(held) else held
        # Weights of 1 where readings are even keep a constant day's mean exact.
        weights = seconds / np.repeat(np.maximum.reduceat(seconds, first), counts)
        value = np.add.reduceat(readings.value * weights, first) / np.add.reduceat(weights, first)
        needed = DAY // 2
    thin = readings.regular[first] & (readings.step[first] < DAY) & (observed < needed)
    return daily_readings(days, value), thin, counts


def seconds_seen(readings: Readings, counts: Ints) -> Ints:
    """Return the time for which the readings of each day stand, given how many each day has."""
    return np.asarray(np.add.reduceat(readings.end - readings.start, counts.cumsum() - counts))


def _within_day(readings: Readings, held: Real) -> Real:
    """Keep the last reading of a burst from outweighing its day with hours of the next."""
    before = np.append(DAY, held[:-1])
    to_midnight = DAY - readings.time.astype("M8[s]").view(np.int64) % DAY
    return np.where(held > _BURST * before, np.minimum(held, np.maximum(to_midnight, before)), held)
