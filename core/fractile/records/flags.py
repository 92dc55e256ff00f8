"""What a producer's qualification codes say of the values in a record, and leaving values out."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from fractile.arrays import Flags
from fractile.errors import Note
from fractile.messages import counted, some, spans
from fractile.records.record import Record, codes_in, flagged

FAILED = "failed"


def flag_notes(record: Record) -> Iterator[Note]:
    """Yield what the producer's codes say of the values that are in the record."""
    if record.flags is None or not record.legend:
        return
    for each in record.legend:
        if not (codes := codes_like(record, each.pattern)):
            continue
        rows = rows_coded(record, each.pattern)
        count = f"{np.count_nonzero(rows):,} of {record.size:,} values"
        advice = f"To leave them out, set `exclude_flags` to {','.join(codes[:10])[:100]}."
        yield Note(
            each.warning,
            f"{count} kept{in_years_text(record, rows)}: {each.meaning}. {each.advice}",
        ).advising(advice, "exclude_flags", codes)


def without_failed(record: Record, exclude_flags: Collection[str]) -> Record:
    """Leave out the values that failed the producer's check, unless the caller does so."""
    if record.flags is None or FAILED in named_codes(exclude_flags):
        return record
    if not (rows := rows_coded(record, FAILED)).any():
        return record
    times = record.all_dates.take(np.flatnonzero(rows)[:4]).iso() if record.all_dates else []
    when = f", on {some(known, 3)}" if (known := list(filter(None, times))) else ""
    values = counted(int(rows.sum()), "value")
    message = f"{values} that failed the producer's check of quality left out{when}."
    return leaving_out(record, rows).noting(Note("flagged_values", message))


def leaving_out(record: Record, rows: Flags) -> Record:
    """Return the record without these observations, whose times then have a missing value."""
    part, missing = only(record, ~rows), record.missing
    if dates := record.all_dates:
        gaps = dates.take(rows & dates.known)
        missing = missing.followed_by(gaps) if missing else gaps
    return replace(part, missing=missing, left_out=record.left_out + record.size - part.size)


def only(record: Record, rows: Flags) -> Record:
    """Return these of the values and then of the bounds, with the notes that their flags earn."""
    of_values, of_bounds = rows[: len(record)], rows[len(record) :]
    bounds = record.bounds.take(of_bounds) if record.bounds and of_bounds.any() else None
    part = replace(record.take(of_values), bounds=bounds)
    outdated = set(flag_notes(record))
    notes = (note for note in record.notes if note not in outdated)
    return replace(part, notes=(*notes, *flag_notes(part)))


def rows_coded(record: Record, pattern: str) -> Flags:
    """Return which of the values, and then of the bounds, have a code like `pattern`."""
    return flagged(record.all_flags, re.compile(pattern).fullmatch)


def codes_like(record: Record, pattern: str) -> list[str]:
    """Return the codes like `pattern` that occur in a record with flags."""
    present = named_codes(set(record.all_flags.tolist()))
    return sorted(filter(re.compile(pattern).fullmatch, present))


def named_codes(flags: Collection[str]) -> set[str]:
    """Return the separate codes of these flags."""
    return {code for flag in flags for code in codes_in(str(flag))}


def in_years_text(record: Record, rows: Flags) -> str:
    """Return a clause such as ", in 1963-1970" for these observations, or "" with no years."""
    years = record.all_dates.take(rows).years() if record.all_dates else np.zeros(0, np.int64)
    return f", in {spans(years[years > 0])}" if years.any() else ""
