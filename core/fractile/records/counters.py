"""Readings that are a running total, such as those of a rain gauge that is emptied each year."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.records.dates import DAY, Precision
from fractile.records.instants import check_one_value_each
from fractile.records.options import Sampling
from fractile.records.record import Record
from fractile.records.steps import STEP_REACH, readings_step

# A weighing gauge wavers, and loses water to the air. A fall by more than this share is a reset.
_WAVERING = 0.02
_MIN_RISES = 20
_MIN_RISES_A_RESET = 2


def check_no_counter(record: Record) -> None:
    """Refuse readings that rise by uneven amounts, and fall only at a reset."""
    record = record.in_time_order()
    values = record.values
    if len(values) <= _MIN_RISES or values.min() < 0 or values.max() > 1e100:
        return
    changes = np.diff(values)
    rises = changes[changes > 0]
    is_reset = values[1:] < values[:-1] / 2
    if len(rises) < max(_MIN_RISES, _MIN_RISES_A_RESET * int(is_reset.sum())):
        return
    other_falls = -np.minimum(changes, 0) @ ~is_reset
    # One wild reading must not outweigh all the falls.
    usual_rises = np.minimum(rises, np.quantile(rises, 0.95)).sum()
    if other_falls < 0.15 * usual_rises and _is_uneven(changes) and not _is_list_of_events(record):
        message = (
            "The readings rise and hardly ever fall but to start again, as a running total does. "
            "Set `cumulative` to true to use their increases, or to false to use them as they are."
        )
        raise InputError("running_total", message, "values").offering("cumulative", True, False)


def _is_list_of_events(record: Record) -> bool:
    """Whether the readings are mostly over a week apart, and unevenly so."""
    assert record.dates is not None
    intervals = np.diff(record.dates.instants[record.dates.known]).astype(float)
    if not len(intervals):
        return True
    return bool(np.median(intervals) > 7 * DAY and intervals.std() > 0.3 * intervals.mean())


def _is_uneven(changes: Floats) -> bool:
    """Whether the rises come at uneven times, or differ much from one to the next."""
    rows = np.flatnonzero(changes > 0)
    waits, rises = np.diff(rows), changes[rows]
    if np.mean(changes == 0) > 0.1 and waits.std() > 0.3 * waits.mean():
        return True
    return bool(np.median(np.abs(np.diff(rises))) > 0.01 * np.median(rises))


def increases(record: Record, options: Sampling) -> Record:
    """Return each reading's increase on the one before.

    The first reading has none. Nor has one after a gap, since the increase could have come at any
    time in it.
    """
    assert record.dates is not None
    if record.bounds:
        message = "With `cumulative`, every reading must be exact, and some are censored."
        raise InputError("censored_values", message, "values")
    check_one_value_each(record.dates)
    rows = np.flatnonzero(record.dates.precision >= Precision.MONTH)
    if len(rows) < 2:
        raise InputError("too_few_values", "`cumulative` needs two dated readings.", "values")
    undated = len(record) - len(rows)
    record = record.take(rows[record.dates.instants[rows].argsort(kind="stable")])
    dates = record.dates
    assert dates is not None
    amounts, intervals = _amounts(record.values), np.diff(dates.instants)
    if not options.fills_steps:
        known = intervals <= STEP_REACH * (options.step_seconds or readings_step(dates)[:-1])
    else:
        known = intervals <= (options.max_gap_seconds or np.inf)
    known = np.append(False, known | (amounts == 0))
    if not known.any():
        message = "With `cumulative`, no reading follows another within the record's `step`."
        raise InputError("too_few_values", message, "values")
    gaps = dates.take(~known)
    return replace(
        replace(record, values=np.append(0.0, amounts)).take(known),
        missing=record.missing.followed_by(gaps) if record.missing else gaps,
        left_out=record.left_out + undated + len(gaps.times),
    )


def _amounts(totals: Floats) -> Floats:
    """Return what came between each two readings.

    A counter that starts again has counted its new reading. One that is only lowered, as a gauge
    that is partly drained, has counted nothing.
    """
    before, after = totals[:-1], totals[1:]
    falls = before - after > _WAVERING * np.abs(before)
    runs = np.split(totals, np.flatnonzero(falls) + 1)
    amounts = np.diff(np.concatenate([np.maximum.accumulate(run) for run in runs]))
    starts_again = (after <= amounts.max()) | (after < before / 10)
    amounts = np.where(falls, np.maximum(after, 0) * starts_again, amounts)
    # The differences of large totals have lost their last digits.
    digits = 12 - int(np.log10(np.abs(totals).max() or 1))
    return np.asarray(amounts.round(digits) if 0 < digits < 22 else amounts)
