"""Whether the gaps in a record of readings came by chance, or stand for something."""

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.records.dates import DAY, Precision
from fractile.records.options import Sampling
from fractile.records.record import Record
from fractile.records.steps import STEP_REACH, Readings, readings_of, time_weights

# A longer gap is an outage or a closed season, whatever came before it.
_LONGEST_GAP = 90 * DAY
_MIN_GAPS = 10
_MIN_GAP_SHARE = 0.1
_ADVICE = (
    'Set `absent` to "zero" if only wet steps are listed, to "unchanged" if a reading stands until '
    'the next, or to "missing" if nothing is known of the gaps.'
)


def check_gaps_are_chance(record: Record, options: Sampling) -> None:
    """Refuse readings whose many gaps depend on their values, unless `absent` is set.

    The record has exact values in time order.
    """
    dates = record.dates
    if options.absent or dates is None or (dates.precision < Precision.DAY).any():
        return
    intervals = np.diff(dates.instants)
    if len(intervals) < 2 * _MIN_GAPS or intervals.min() == intervals.max():
        return
    listed = dates.followed_by(record.missing) if record.missing else dates
    listed_times = np.sort(listed.instants[listed.known], kind="stable")
    intervals = np.diff(listed_times)
    intervals = intervals[(intervals > 0) & (intervals <= _LONGEST_GAP)]
    if len(intervals) < 2 * _MIN_GAPS:
        return
    step = options.step_seconds or float(np.quantile(intervals, 0.15))
    longer = intervals[intervals > STEP_REACH * step]
    if len(longer) < _MIN_GAPS or (longer - step).sum() < _MIN_GAP_SHARE * intervals.sum():
        return
    values = record.values / (np.abs(record.values).max() or 1)
    # Longer intervals that are mostly alike, and common, are a second step and no gaps.
    are_alike = np.mean(np.abs(longer - np.median(longer)) < 60) >= 0.75
    share = len(longer) / len(intervals)
    is_broken_up = share > 0.04 and not (are_alike and share > 0.25)
    is_sparse = longer.sum() > 0.4 * intervals.sum()
    if is_broken_up and step <= DAY and _are_wet_steps(values, is_sparse):
        finding = "The readings have many gaps and no 0, as a list of wet steps has"
    elif is_broken_up and _never_repeat(values):
        finding = (
            "The readings have many gaps and none equals the one before, as in a log of changes"
        )
    elif side := _side_before_gaps(readings_of(dates, values), listed_times):
        finding = f"The record has many gaps, and they follow its {side} readings"
    else:
        return
    refusal = InputError("unclear_gaps", f"{finding}. {_ADVICE}", "values")
    raise refusal.offering("absent", "zero", "unchanged", "missing")


def _are_wet_steps(values: Floats, is_sparse: bool) -> bool:
    """Whether the values are above 0, crowd toward it, and say little about the next.

    Unless the record `is_sparse`, they must crowd as closely as exponential values do.
    """
    least, mean = values.min(), values.mean()
    closest = 0.3 if is_sparse else 0.13
    if not 0 < least < mean / 2 or np.quantile(values, 0.1) - least > closest * (mean - least):
        return False
    logs = np.log(values) - np.log(values).mean()
    return bool(logs[1:] @ logs[:-1] < 0.7 * (logs @ logs))


def _never_repeat(values: Floats) -> bool:
    """Whether no value equals the one before, though many would even in a random order."""
    if (values[1:] == values[:-1]).any():
        return False
    counts = np.unique(values, return_counts=True)[1]
    return bool(counts @ (counts - 1) > _MIN_GAPS * len(values))


def _side_before_gaps(readings: Readings, listed_times: Ints) -> str | None:
    """Return "low" or "high" if the readings before gaps are so, far beyond chance."""
    held = time_weights(readings)
    places = np.searchsorted(listed_times, readings.start, "right")
    intervals = listed_times[np.minimum(places, len(listed_times) - 1)] - readings.start
    before_gap = (intervals > STEP_REACH * held) & (intervals <= _LONGEST_GAP)
    count, lost = np.count_nonzero(before_gap), (intervals - held)[before_gap].sum()
    if count < _MIN_GAPS or lost < _MIN_GAP_SHARE * (held.sum() + lost):
        return None
    _, kinds, counts = np.unique(readings.value, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[kinds] / len(kinds)
    # The mean rank of readings that are picked by chance has this standard error.
    shift, error = ranks[before_gap].mean() - 0.5, ranks.std() / np.sqrt(count)
    if abs(shift) <= max(0.15, 4 * error):
        return None
    return "high" if shift > 0 else "low"
