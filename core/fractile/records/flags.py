"""What a producer's qualification codes say of the values in a record."""

import re
from collections.abc import Iterator

import numpy as np

from fractile.errors import Note
from fractile.messages import spans
from fractile.records.record import Record, codes_in, flagged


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
