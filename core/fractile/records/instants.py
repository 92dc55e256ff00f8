"""Times that are written in several zones, or given more than once."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import InputError, Note
from fractile.messages import counted
from fractile.records.dates import DAY, HOUR, Dates, Precision, offset_text
from fractile.records.record import Record

# Summer time begins and ends once a year, and a few countries pause it.
_MAX_CLOCK_CHANGES = 4


def in_one_zone(record: Record) -> Record:
    """Return the record with its times in its commonest zone, if they are written in several."""
    every = record.all_dates
    if every is None or every.offsets is None or not _has_mixed_zones(every):
        return record
    offsets = every.offsets[every.precision == Precision.CLOCK]
    distinct, counts = np.unique(offsets[~np.isnan(offsets)], return_counts=True)
    zone = float(distinct[counts.argmax()])

    def converted(dates: Dates | None) -> Dates | None:
        if dates is None or dates.offsets is None:
            return dates
        shifts = np.nan_to_num(zone - dates.offsets) * (dates.precision == Precision.CLOCK)
        times = dates.times + shifts.astype(np.int64).astype("m8[s]")
        return replace(dates, times=times, offsets=np.full(len(times), zone))

    message = (
        "The times have different offsets from UTC. Days and years are those of the commonest, "
        f"{offset_text(zone)}"
    )
    if np.isnan(offsets).any():
        message += ", in which the times with no offset are taken to be"
    bounds = record.bounds and replace(record.bounds, dates=converted(record.bounds.dates))
    record = replace(
        record, dates=converted(record.dates), missing=converted(record.missing), bounds=bounds
    )
    return record.noting(Note("mixed_zones", f"{message}."))


def _has_mixed_zones(dates: Dates) -> bool:
    """Whether the offsets from UTC differ by more than summer time explains."""
    timed = dates.take(dates.precision == Precision.CLOCK)
    if timed.offsets is None or np.isnan(timed.offsets).all():
        return False
    if not np.ptp(timed.offsets) <= HOUR:
        return True
    order = timed.instants.argsort(kind="stable")
    changes = timed.years(1)[order][1:][np.diff(timed.offsets[order]) != 0]
    return bool(np.bincount(changes).max(initial=0) > _MAX_CLOCK_CHANGES)


def without_copies(record: Record, least: int = Precision.MONTH) -> Record:
    """Return the record with one of each set of rows that have the same time and value.

    A time with less than the `least` precision is not the same as any other.
    """
    dates = record.all_dates
    if dates is None or not len(repeats := _repeats(dates, least)):
        return record
    lower = upper = record.values
    if bounds := record.bounds:
        lower, upper = np.append(lower, bounds.lower), np.append(upper, bounds.upper)
    keys = np.array([upper, lower, dates.instants])[:, repeats]
    order = np.lexsort(keys)
    copies = repeats[order[1:][(keys[:, order[1:]] == keys[:, order[:-1]]).all(axis=0)]]
    copies = copies[~_in_repeated_hour(dates, repeats)[copies]]
    if not len(copies):
        return record
    kept = np.ones(len(lower), bool)
    kept[copies] = False
    bounds = bounds.take(kept[len(record) :]) if bounds and kept[len(record) :].any() else None
    part = replace(record.take(kept[: len(record)]), bounds=bounds)
    message = (
        f"Rows that repeat the time and the value of another count once: "
        f"{counted(len(copies), 'row')} left out, the first on {_first_day(dates, copies)}."
    )
    left_out = record.left_out + record.size - part.size
    return replace(part, left_out=left_out).noting(Note("repeated_times", message))


def with_tips_added(record: Record) -> Record:
    """Add up the rows of each minute, if the record lists the equal tips of a bucket by minute."""
    dates = record.dates
    if dates is None or record.bounds or not dates.has_clock or not dates.known.all():
        return record
    if len(np.unique(record.values[record.values != 0])) != 1 or (dates.instants % 60).any():
        return record
    _, first, minutes = np.unique(dates.instants, return_index=True, return_inverse=True)
    return replace(record.take(first), values=np.bincount(minutes, record.values).astype(float))


def check_one_value_each(dates: Dates) -> None:
    """Refuse different values at one time, in a record that is `without_copies`."""
    if len(rows := _disputed(dates)):
        raise _dispute(dates, rows)


def dispute_notes(dates: Dates, extremes: Ints) -> list[Note]:
    """Warn of different values at one time, and refuse them if one is among these rows."""
    if not len(rows := _disputed(dates)):
        return []
    if np.isin(extremes, rows).any():
        raise _dispute(dates, rows)
    return [Note("repeated_times", f"{_shared_times(dates, rows)}. None is a year's extreme.")]


def _disputed(dates: Dates) -> Ints:
    """Return the rows that share their time with another, but for the end of summer time."""
    repeats = _repeats(dates)
    return repeats[~_in_repeated_hour(dates, repeats)[repeats]] if len(repeats) else repeats


def _dispute(dates: Dates, rows: Ints) -> InputError:
    message = (
        f"{_shared_times(dates, rows)}. Keep one value for each of `times`, or add the time of "
        "day. If they are of several stations or quantities, send each in `series`, or name a "
        "file's `series_column`."
    )
    return InputError("repeated_times", message, "values")


def _shared_times(dates: Dates, rows: Ints) -> str:
    first = _first_day(dates, rows)
    return f"{len(rows):,} values share their time with a different one, first on {first}"


def _repeats(dates: Dates, least: int = Precision.MONTH) -> Ints:
    """Return the rows that share their instant with another."""
    instants = dates.instants
    if (instants[1:] > instants[:-1]).all():
        return np.zeros(0, np.int64)
    rows = np.flatnonzero(dates.precision >= least)
    _, places, counts = np.unique(instants[rows], return_inverse=True, return_counts=True)
    return np.asarray(rows[counts[places] > 1])


def _in_repeated_hour(dates: Dates, repeats: Ints) -> Flags:
    """Return which rows are in the hour that a clock with no offset shows twice each autumn.

    Those are the year's only repeated times: pairs, within one hour of one night.
    """
    is_in_hour = np.zeros(len(dates.times), bool)
    repeated = dates.take(repeats)
    if dates.offsets is not None or not (repeated.precision == Precision.CLOCK).all():
        return is_in_hour
    years = repeated.years(1)
    for year in np.unique(years):
        seconds = repeated.instants[years == year]
        is_night = ((seconds + HOUR) % DAY <= 5 * HOUR).all()
        are_pairs = 2 * len(np.unique(seconds)) == len(seconds)
        is_in_hour[repeats[years == year]] = is_night and are_pairs and np.ptp(seconds) < HOUR
    return is_in_hour


def _first_day(dates: Dates, rows: Ints) -> str:
    first = rows[dates.times[rows].argmin()]
    return str(dates.take(np.array([first])).iso()[0])[:10]
