"""How often a record has readings, and how long each one stands for."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.records.dates import DAY, HOUR, Dates, Precision, Times, day_of, month_of

# Readings that are further apart than so many steps have a gap between them.
STEP_REACH = 1.5
# A step is a year's own if it recurs for this share of the time observed.
_REGULAR_SHARE = 0.25
# In a mean, a reading may stand in for those missing after it for this long, at most.
_LONGEST_BRIDGE = 3 * HOUR


def distinct_days(times: Times) -> Times:
    """Return the distinct days of times that are in order."""
    days = day_of(times)
    is_new = days[1:] != days[:-1]
    return days if is_new.all() else days[np.append(True, is_new)]


def coarse_step(days: Times) -> str | None:
    """The "week" or "month" that one value stands for, if the record is regular and so coarse."""
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) < 3:
        return None
    if gaps.min() == 7 and np.mean(gaps == 7) > 0.5:
        return "week"
    # Of three days in a row, two are in one month.
    if (np.maximum(gaps[1:], gaps[:-1]) == 1).any():
        return None
    months = np.diff(days.astype("datetime64[M]")).astype(np.int64)
    return "month" if months.min() == 1 and np.mean(months == 1) > 0.5 else None


def covered_days(days: Times, step: str | None, months: list[int]) -> Times:
    """Return the days within `months` that values on these days stand for."""
    if step == "week":
        days = (days[:, None] + np.arange(7)).ravel()
    elif step == "month":
        month = days.astype("datetime64[M]")[:, None]
        candidates = month.astype("datetime64[D]") + np.arange(31)
        days = np.extract(candidates.astype("datetime64[M]") == month, candidates)
    return days if len(months) == 12 else days[np.isin(month_of(days), months)]


@dataclass(frozen=True)
class Readings:
    """Values in time order, each standing for the seconds from `start` to `end`."""

    start: Ints
    end: Ints
    value: Floats
    time: Times
    """The local time, which never decreases."""
    step: Ints
    """The usual time between readings in this one's year."""
    regular: Flags

    def take(self, rows: Flags) -> "Readings":
        return self if rows.all() else Readings(*(each[rows] for each in vars(self).values()))


def daily_readings(days: Times, values: Floats) -> Readings:
    start, step = days.view(np.int64) * DAY, np.broadcast_to(DAY, len(days))
    return Readings(start, start + DAY, values, days, step, np.ones(len(days), bool))


def readings_of(
    dates: Dates, values: Floats, edges: Times, statistic: str, window: int
) -> Readings:
    """Return the readings, each of which stands until the next, or for one step before a gap.

    `dates` are in order, and `edges` are the starts of the years.
    Values of one instant are one reading: their mean, or their sum.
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
    if dates.step not in (None, DAY):
        step, regular = np.full(len(start), dates.step), np.ones(len(start), bool)
        intervals = np.diff(start, append=start[-1] + step[-1])
        end = start + np.where(intervals <= STEP_REACH * step, intervals, step)
        return Readings(start, end, value, time, step, regular)
    if len(days := distinct_days(time)) == len(time):
        return daily_readings(days, value)
    intervals = np.diff(start, append=start[-1] + 2 * DAY)
    counts = np.diff(np.searchsorted(time, edges))
    usual = [_usual_step(of_year) for of_year in np.split(intervals, counts.cumsum()[:-1])]
    step, regular = (np.repeat(each, counts) for each in zip(*usual, strict=True))
    bridge = min(_LONGEST_BRIDGE, window // 4) if statistic == "mean" else 0
    reach = np.maximum(np.where(regular, step, DAY) * 3 // 2, bridge)
    end = start + np.where(intervals <= reach, intervals, step)
    return Readings(start, end, value, time, step, regular)


def readings_step(dates: Dates) -> Ints:
    """Return the usual time between readings in the year of each. `dates` are in order."""
    if (dates.precision == Precision.MONTH).all():
        return np.full(len(dates.times), 31 * DAY)
    intervals = np.diff(dates.instants, append=dates.instants[-1] + DAY)
    years = np.split(intervals, np.flatnonzero(np.diff(dates.years(1))) + 1)
    return np.repeat([_usual_step(each)[0] for each in years], list(map(len, years)))


def _usual_step(intervals: Ints) -> tuple[int, bool]:
    """The shortest interval that is regular, or else the median; and whether it is regular."""
    # Loggers drift by seconds.
    intervals = np.where(intervals < 60, intervals, (intervals + 30) // 60 * 60)
    if not len(intervals := np.minimum(intervals, DAY)):
        return DAY, True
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
    observed, counts = np.add.reduceat(held, first), np.diff(first, append=len(held))
    if statistic == "sum":
        value, needed = np.add.reduceat(readings.value, first), DAY - HOUR
    else:
        # Weights of 1 where readings are even keep a constant day's mean exact.
        weights = held / np.repeat(np.maximum.reduceat(held, first), counts)
        value = np.add.reduceat(readings.value * weights, first) / np.add.reduceat(weights, first)
        needed = DAY // 2
    thin = readings.regular[first] & (readings.step[first] < DAY) & (observed < needed)
    return daily_readings(days, value), thin, counts
