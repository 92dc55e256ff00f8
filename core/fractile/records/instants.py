"""Times that are written in several zones, or given more than once."""

from collections.abc import Iterator

import numpy as np

from fractile.errors import Note
from fractile.records.dates import HOUR, Dates, Precision, offset_text

# Summer time begins and ends once a year, and a few countries pause it.
_MAX_CLOCK_CHANGES = 4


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
