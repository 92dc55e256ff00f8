"""Totals of several days among daily depths, as when nobody read the gauge over a weekend."""

import re
from dataclasses import replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import InputError, Note
from fractile.messages import counted, some
from fractile.records.dates import DAY, Precision
from fractile.records.flags import leaving_out, only, rows_coded
from fractile.records.record import Record
from fractile.records.years import is_crowded, known_dates

ACCUMULATED = "accumulated"
"""The flag of such a total. A further code such as `3d` says how many days it spans."""
MAX_DAYS = 366

_DAYS = re.compile(r"\b(\d{1,3})d\b")
_LEAVE_OUT = f"To leave them out, set `exclude_flags` to {ACCUMULATED}."


def without_totals(record: Record) -> Record:
    """Leave out the totals among readings. Among annual maxima they are the largest, so refuse."""
    if record.flags is None or not (rows := rows_coded(record, ACCUMULATED)).any():
        return record
    if not ((dates := known_dates(record)) and is_crowded(dates)):
        raise InputError(
            "accumulated_values",
            f"The record has {counted(int(rows.sum()), 'total')} of several days, and no day's "
            f"depth is known there. Send the daily record, or give each as a bound. {_LEAVE_OUT}",
            "values",
        )
    return _left_out(record, rows)


def _left_out(record: Record, rows: Flags) -> Record:
    if rows.all():
        message = "Every value is flagged as the total of several days, so no day's depth is known."
        raise InputError("too_few_values", message, "values")
    message = f"{counted(int(rows.sum()), 'total')} of several days left out, as no day's depth."
    return leaving_out(record, rows).noting(Note("accumulated_values", message))


def possible_records(record: Record) -> list[Record]:
    """Return a daily record with each total shared evenly, on its first day, and on its last.

    The extremes of the three give the range of the true one. With no total there is one record.
    """
    dates = record.dates
    if record.flags is None or dates is None:
        return [record]
    rows = np.flatnonzero(rows_coded(record, ACCUMULATED)[: len(record)])
    days = dates.times.astype("M8[D]")
    if not len(rows) or len(np.unique(days)) < len(days) or (dates.precision < Precision.DAY).any():
        return [without_totals(record)]
    spans = _spans(record, rows)
    if (spans < 2).any():
        is_unclear = np.isin(np.arange(len(record.all_flags)), rows[spans < 2])
        return possible_records(_left_out(record, is_unclear))

    totals, lengths = record.values[rows].repeat(spans), spans.repeat(spans)
    before = spans.cumsum().repeat(spans) - np.arange(len(totals)) - 1
    added = dates.take(rows.repeat(spans))
    added = replace(added, times=added.times - (before * DAY).astype("m8[s]"))
    every = record.all_dates or dates
    rest = only(record, ~np.isin(every.times.astype("M8[D]"), added.times.astype("M8[D]")))
    assert rest.dates is not None
    listed = some([f"{day} ({n} days)" for day, n in zip(days[rows], spans, strict=True)], 3)
    message = (
        f"It is not known on which days {counted(len(rows), 'total')} of several fell: {listed}. "
        "An extreme that depends on that is given as a range."
    )
    note = Note("accumulated_values", message).advising(_LEAVE_OUT, "exclude_flags", [ACCUMULATED])
    longer = replace(rest, dates=rest.dates.followed_by(added), flags=None, lines=None, counts=None)
    return [
        replace(longer, values=np.append(rest.values, totals * shares)).in_time_order().noting(note)
        for shares in (1 / lengths, before == lengths - 1, before == 0)
    ]


def _spans(record: Record, rows: Ints) -> Ints:
    """Return the days of each total: those that its flag states, or those since the last value."""
    assert record.flags is not None
    assert record.dates is not None
    days = record.dates.times.astype("M8[D]").astype(np.int64)
    ordered = np.sort(days)
    since = days[rows] - ordered[np.maximum(ordered.searchsorted(days[rows]) - 1, 0)]
    stated = np.array([int(e[1]) if e else 0 for e in map(_DAYS.search, record.flags[rows])])
    # No total reaches back past the one before it.
    totals = np.sort(days[rows])
    room = np.diff(totals, prepend=totals[0] - MAX_DAYS)[totals.searchsorted(days[rows])]
    return np.asarray(np.minimum(np.where(stated > 1, stated, since), np.minimum(room, MAX_DAYS)))
