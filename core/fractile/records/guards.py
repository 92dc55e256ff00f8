"""What to doubt in a record's flags, times and numbers, whatever is then computed from it."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.errors import Note
from fractile.messages import spans
from fractile.records.dates import HOUR, Dates, Precision, offset_text
from fractile.records.record import Record, codes_in, flagged

# Summer time begins and ends once a year, and a few countries pause it.
_MAX_CLOCK_CHANGES = 4
NINES = [round(10.0**digits - 10.0**-places, 3) for digits in range(2, 9) for places in range(4)]
# Runs of nines, the least 16-bit and 32-bit integers, and WINFAP's mark.
NEGATIVE_MARKS = [-value for value in (*NINES, 9.999, 32767, 32768, 2**31)]
HIGHEST_MARK = max(NEGATIVE_MARKS)
FILL_VALUE = 1e20


def flag_notes(record: Record) -> Iterator[Note]:
    """Yield what the producer's codes say of the values that are in the record."""
    if record.flags is None or not record.legend:
        return
    present = sorted({code for flag in set(record.flags.tolist()) for code in codes_in(flag)})
    for each in record.legend:
        if not (codes := list(filter(re.compile(each.pattern).fullmatch, present))):
            continue
        rows = flagged(record.flags, codes.__contains__)
        years = np.zeros(0, int) if record.years is None else record.years[rows]
        when = f", in {spans(years[years > 0])}" if years.any() else ""
        count = np.count_nonzero(rows)
        advice = f"To leave them out, set `exclude_flags` to {','.join(codes[:10])[:100]}."
        yield Note(
            each.warning,
            f"{count:,} of {len(record):,} values kept{when}: {each.meaning}. {each.advice}",
        ).advising(advice, "exclude_flags", codes)


def has_mixed_zones(dates: Dates) -> bool:
    """Whether the offsets from UTC differ by more than summer time explains."""
    if dates.offsets is None:
        return False
    timed = dates.take(dates.precision == Precision.CLOCK)
    if timed.offsets is None or np.isnan(timed.offsets).all():
        return False
    if not np.ptp(timed.offsets) <= HOUR:
        return True
    order = timed.instants.argsort(kind="stable")
    changes = timed.years(1)[order][1:][np.diff(timed.offsets[order]) != 0]
    return bool(np.bincount(changes).max(initial=0) > _MAX_CLOCK_CHANGES)


def zone_notes(dates: Dates) -> Iterator[Note]:
    if dates.offsets is not None and has_mixed_zones(dates):
        distinct = np.unique(dates.offsets[dates.precision == Precision.CLOCK])[:6]
        offsets = ", ".join("none" if np.isnan(each) else offset_text(each) for each in distinct)
        yield Note(
            "mixed_zones",
            f"The times have different offsets from UTC ({offsets}). Each is taken as the local "
            "time written, so values may fall in the wrong order, day or year. Convert them to "
            "one zone.",
        )


def repeated_time_notes(dates: Dates) -> Iterator[Note]:
    known = dates if dates.known.all() else dates.take(dates.known)
    instants = known.instants
    if (instants[1:] > instants[:-1]).all():
        return
    order = instants.argsort(kind="stable")
    if len(repeats := order[1:][np.diff(instants[order]) == 0]):
        yield Note(
            "repeated_times",
            f"{len(repeats):,} values have the time of another, first on "
            f"{str(known.take(repeats[:1]).iso()[0])[:10]}. All are used: check that they are of "
            "one station and one quantity.",
        )


def among(values: Floats, marks: Sequence[float]) -> Flags:
    is_mark = (values >= min(marks)) & (values <= max(marks))
    is_mark[is_mark] = np.isin(values[is_mark], marks)
    return is_mark


def sentinels(values: Floats, kept: Flags) -> Flags:
    """Return which values mark a missing one, judging by those that are `kept`."""
    if not ((values < 0) | (values >= FILL_VALUE)).any():
        return np.zeros(len(values), bool)
    marks = among(values, NEGATIVE_MARKS)
    # Where other values are well below zero, -99 may be one of them.
    if (kept & ~marks & (values < -5)).any():
        marks &= values <= -999
    fills = np.abs(values) >= FILL_VALUE
    if fills.any() and len(rest := values[kept & ~fills]) and np.abs(rest).max() < 1e12:
        marks |= fills
    return marks
