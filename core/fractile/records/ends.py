"""Censored readings, by working a figure out twice: with each at its lowest and at its highest.

That bounds any figure that rises with every reading, such as a maximum, a sum or a percentile.
"""

from dataclasses import replace

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.records.dates import Precision
from fractile.records.record import Record
from fractile.records.sign import is_never_negative

LARGEST = 1e100
# It stands for an open end, since infinity times a weight of 0 is no number.
_OPEN = 1e140
# Ends that differ by less than this share are one value, as a storm's depth with a trace is.
_NARROW = 0.01


def undated_bounds(record: Record) -> str | None:
    """Accept bounds that each have a date."""
    dates = record.bounds.dates if record.bounds else None
    if dates and (dates.precision >= Precision.MONTH).all():
        return None
    return "In a record of readings each needs its date: send it in `values`, with `censoring`."


def check_size(record: Record) -> None:
    """Refuse values that are too large to tell from an open end."""
    limits = record.bounds.limits if record.bounds else ()
    if np.abs(np.append(record.values, limits)).max(initial=0) > LARGEST:
        message = "Values over 1e100 in size are out of reach; change their unit."
        raise InputError("extreme_values", message, "values")


def at_ends(record: Record) -> tuple[Record, Record]:
    """Return the record in time order with its censored readings at their lowest, and highest.

    For a record of exact values, both are the record itself.
    """
    if (bounds := record.bounds) is None:
        return record, record
    check_size(record)
    floor = 0.0 if is_never_negative(record) else -_OPEN
    exact = replace(
        record, dates=record.all_dates, bounds=None, flags=None, lines=None, counts=None
    )
    ends = (np.maximum(bounds.lower, floor), np.minimum(bounds.upper, _OPEN))
    low, high = (replace(exact, values=np.append(record.values, each)) for each in ends)
    return low.in_time_order(), high.in_time_order()


def count_ends(record: Record) -> int:
    """Return how many times a figure of this record is worked out."""
    return 2 if record.bounds else 1


def opened(figures: Floats) -> Floats:
    """Make infinite the figures that an open end has entered."""
    return np.where(np.abs(figures) > 1e15 * LARGEST, np.copysign(np.inf, figures), figures)


def settled(low: Floats, high: Floats) -> Floats:
    """Return the figure where its ends all but agree, and NaN where the bounds leave it open."""
    low, high = opened(low), opened(high)
    with np.errstate(invalid="ignore"):
        is_narrow = np.abs(high - low) <= _NARROW * np.minimum(np.abs(low), np.abs(high))
        return np.where(is_narrow, low + (high - low) / 2, np.nan)


def range_text(low: float, high: float) -> str:
    """Say what is known of a figure with these ends.

    >>> range_text(0, 8), range_text(500, np.inf), range_text(3, 4)
    ('at most 8', 'at least 500', 'from 3 to 4')
    """
    if np.isinf(high):
        return "unknown" if np.isinf(low) else f"at least {low:g}"
    return f"at most {high:g}" if np.isinf(low) or low == 0 else f"from {low:g} to {high:g}"
