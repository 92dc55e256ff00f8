"""The steps at which a record lists no reading, where those mean 0 or no change."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile.records.dates import DAY, HOUR, Dates, Precision
from fractile.records.options import Sampling, duration_text
from fractile.records.record import Record

MAX_FILLED = 20_000_000


def filled(record: Record, options: Sampling) -> Record:
    """Return the record with a reading at each absent step, from its first time to its last.

    A time that is listed with no value stays missing, and with "unchanged" so do the steps after.
    """
    listed, values = _listed(record), len(record)
    if (listed.precision[listed.known] < Precision.DAY).any() or not listed.known.any():
        raise InputError("missing_times", "`absent` needs the day of each reading.", "values")
    step = _step(listed, options)
    counts = _absent_steps(listed, step, options)
    if counts.sum() > MAX_FILLED:
        message = (
            f"`absent` would add {counts.sum():,} readings, one every {duration_text(step)}, and "
            f"may add {MAX_FILLED:,} at most. Check the first and the last time, or set `step`."
        )
        raise InputError("too_many_values", message, "values")
    sources = np.repeat(np.arange(len(counts)), counts)
    steps = np.arange(len(sources)) - (counts.cumsum() - counts)[sources] + 1
    added = listed.take(sources)
    added = replace(added, times=added.times + (steps * step).astype("m8[s]"))
    if step < DAY:
        added = replace(added, precision=np.full(len(sources), Precision.CLOCK, np.int8))
    if options.absent == "zero" or options.cumulative:
        return _with_zeros(record, added, step)

    assert record.dates is not None
    repeats = sources < values
    dates = replace(record.dates.followed_by(added.take(repeats)), step=step)
    longer = replace(record.take(np.append(np.arange(values), sources[repeats])), dates=dates)
    if (bounds := record.bounds) and bounds.dates:
        repeats = (sources >= values) & (sources < values + len(bounds.count))
        rows = np.append(np.arange(len(bounds.count)), sources[repeats] - values)
        bounds = replace(bounds.take(rows), dates=bounds.dates.followed_by(added.take(repeats)))
    return replace(longer, bounds=bounds)


def count_absent(record: Record, options: Sampling) -> int:
    """Return how many readings `filled` adds at the most."""
    if not options.fills_steps or record.dates is None:
        return 0
    listed = _listed(record)
    return int(_absent_steps(listed, _step(listed, options), options).sum())


def _listed(record: Record) -> Dates:
    """Return the times of the values, then of the bounds, and then those that have no value."""
    dates = record.all_dates
    assert dates is not None
    return dates.followed_by(record.missing) if record.missing else dates


def _step(listed: Dates, options: Sampling) -> int:
    """Return the longest step, up to a day, on which the times lie."""
    if options.step_seconds:
        return options.step_seconds
    # With summer time, a step is even either on the clock or in elapsed time.
    both = (listed.times.view(np.int64), listed.instants)
    step = max(_common_step(np.diff(np.unique(each[listed.known]))) for each in both)
    # Changes that are logged at any minute stand for their exact times with a longer step too.
    is_any_minute = step == 60 and options.absent == "unchanged" and not options.cumulative
    return HOUR if is_any_minute else step


def _common_step(intervals: Ints) -> int:
    minutes = np.maximum((intervals + 30) // 60, 1)
    if not len(minutes):
        return DAY
    lengths, counts = np.unique(minutes, return_counts=True)
    commonest = lengths[counts.argmax()]
    # A few times may lie off the steps, as when a logger is started again.
    step = commonest if np.mean(minutes % commonest == 0) >= 0.95 else np.gcd.reduce(lengths)
    return int(np.gcd(60 * step, DAY) if 60 * step > DAY else 60 * step)


def _absent_steps(listed: Dates, step: int, options: Sampling) -> Ints:
    """Return the number of steps to fill after each listed time."""
    seconds = listed.times.view(np.int64) if step >= DAY else listed.instants
    rows = np.flatnonzero(listed.known)
    rows = rows[seconds[rows].argsort(kind="stable")]
    intervals = np.diff(seconds[rows])
    if (longest := options.max_gap_seconds) is not None:
        is_held = options.absent == "unchanged" and not options.cumulative
        intervals = np.where(intervals > longest, longest * is_held, intervals)
    counts = np.zeros(len(seconds), np.int64)
    counts[rows[:-1]] = np.maximum((intervals - step // 10 - 1) // step, 0)
    return counts


def _with_zeros(record: Record, added: Dates, step: int) -> Record:
    assert record.dates is not None
    count, flags = len(added.times), record.flags
    return replace(
        record,
        values=np.append(record.values, np.zeros(count)),
        dates=replace(record.dates.followed_by(added), step=step),
        flags=None if flags is None else np.append(flags, np.full(count, "", object)),
        lines=None if record.lines is None else np.append(record.lines, np.zeros(count, np.int64)),
        counts=None,
    )
