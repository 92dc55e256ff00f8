"""Totals of several days among daily depths, as when nobody read the gauge over a weekend."""

import re
from dataclasses import replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import InputError, Note
from fractile.messages import counted, some
from fractile.records.dates import DAY, Precision
from fractile.records.flags import leaving_out, only, rows_coded
from fractile.records.record import Bounds, Record

ACCUMULATED = "accumulated"
"""The flag of such a total. A further code such as `3d` says how many days it spans."""
MAX_DAYS = 366

_DAYS = re.compile(r"\b(\d{1,3})d\b")


def without_totals(record: Record) -> Record:
    """Leave out the totals, so that their days have no value."""
    if record.flags is None or not (rows := rows_coded(record, ACCUMULATED)).any():
        return record
    return _left_out(record, rows)


def _left_out(record: Record, rows: Flags) -> Record:
    if rows.all():
        message = "Every value is flagged as the total of several days, so no day's depth is known."
        raise InputError("too_few_values", message, "values")
    message = f"{counted(int(rows.sum()), 'total')} of several days left out, as no day's depth."
    return leaving_out(record, rows).noting(Note("accumulated_values", message))


def with_totals_spread(record: Record, window_seconds: int) -> Record:
    """Return a daily record in which each total is shared out over its days.

    A window that spans those days gets even shares. In a shorter one, the wettest of them had
    from an even share to the whole total, so each is an interval.
    """
    dates = record.dates
    if record.flags is None or dates is None:
        return record
    rows = np.flatnonzero(rows_coded(record, ACCUMULATED)[: len(record)])
    days = dates.times.astype("M8[D]")
    if not len(rows) or len(np.unique(days)) < len(days) or (dates.precision < Precision.DAY).any():
        return without_totals(record)
    spans = _spans(record, rows)
    if (spans < 2).any():
        is_unclear = np.isin(np.arange(len(record.all_flags)), rows[spans < 2])
        return with_totals_spread(_left_out(record, is_unclear), window_seconds)

    sources = np.repeat(rows, spans)
    before = spans.cumsum().repeat(spans) - np.arange(len(sources)) - 1
    shares = record.take(sources)
    assert shares.dates is not None
    when = replace(shares.dates, times=shares.dates.times - (before * DAY).astype("m8[s]"))
    totals, lengths = shares.values, spans.repeat(spans)
    window = max(window_seconds // DAY, 1)
    ends = totals / lengths, totals / np.minimum(lengths, window)
    added = Bounds(*ends, np.ones(len(sources), np.int64), when, np.full(len(sources), "", object))
    every = record.all_dates
    assert every is not None
    rest = only(record, ~np.isin(every.times.astype("M8[D]"), when.times.astype("M8[D]")))
    listed = some([f"{e} ({n} days)" for e, n in zip(days[rows], spans, strict=True)], 3)
    message = f"{counted(len(rows), 'total')} of several days shared out over those days: {listed}."
    advice = f"To leave them out, set `exclude_flags` to {ACCUMULATED}."
    note = Note("accumulated_values", message).advising(advice, "exclude_flags", [ACCUMULATED])
    return replace(rest, bounds=_joined(rest.bounds, added)).noting(note)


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


def _joined(first: Bounds | None, second: Bounds) -> Bounds:
    if first is None or first.dates is None or second.dates is None:
        return second
    names = ("lower", "upper", "count")
    lower, upper, count = (np.append(getattr(first, e), getattr(second, e)) for e in names)
    dates = first.dates.followed_by(second.dates)
    return Bounds(lower, upper, count, dates, np.full(len(count), "", object))
