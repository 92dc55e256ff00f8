"""From a record to its independent events, and the years in which they were observed."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.records.censoring import without_bounds
from fractile.records.continuous import YEAR, dated_readings, is_continuous, needs_dates
from fractile.records.dates import DAY, Precision, Times
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.records.selection import selected

_PURPOSE = "A rate of events"
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


@dataclass(frozen=True)
class Observed:
    """Values in time order. Without `start`, each is an event of its own."""

    record: Record
    values: Floats
    years: float
    start: Ints | None = None
    """In elapsed seconds."""
    time: Times | None = None
    step: float | None = None
    """The usual seconds between the readings of a continuous record."""
    separation: int = 0

    @classmethod
    def of(
        cls, record: Record, selection: Selection, years: float | None, separation: int, sign: int
    ) -> "Observed":
        dates = record.dates
        if years is not None and (dates is None or (dates.precision < Precision.DAY).any()):
            if separation not in (0, DAY):
                raise needs_dates("`separation`", "separation")
            record = without_bounds(selected(record, selection), f"{_PURPOSE} takes exact values.")
            record = record.in_time_order()
            return cls(record, sign * record.values, years)
        if dates is None:
            message = (
                f"{_PURPOSE} needs the time observed. Send a dated record with `times`, or "
                "independent events with `years`, the length of their record."
            )
            raise InputError("missing_times", message, "times" if record.name is None else "values")
        record, readings = dated_readings(record, selection, _PURPOSE)
        held, continuous = readings.end - readings.start, is_continuous(readings)
        if years is None and not continuous:
            message = (
                "Most of the values are far apart, so they do not show how long the station was "
                "observed. If they are a list of events, send that time in `years`."
            )
            raise InputError("missing_years", message, "values")
        season = (
            _MONTH_DAYS[np.unique(list(selection.months)) - 1].sum() * DAY
            if selection.months
            else YEAR
        )
        step = float(np.median(held)) if continuous else None
        years = years or float(held.sum() / season)
        return cls(
            record, sign * readings.value, years, readings.start, readings.time, step, separation
        )

    def peaks(self, threshold: float) -> Ints:
        """The first largest value of each cluster of exceedances, by its place."""
        above = np.flatnonzero(self.values > threshold)
        if self.start is None or not len(above):
            return above
        begins = (
            np.diff(self.start[above], prepend=self.start[0] - self.separation - 1)
            > self.separation
        )
        cluster, values = begins.cumsum() - 1, self.values[above]
        top = np.flatnonzero(values == np.maximum.reduceat(values, np.flatnonzero(begins))[cluster])
        return np.asarray(above[top[np.diff(cluster[top], prepend=-1) > 0]])

    def threshold_for(self, events: int) -> tuple[float, int]:
        """The highest value that leaves so many events above it, or else the one that leaves most.

        Clusters merge as a threshold falls, so the search comes down from the top.
        """
        levels, counts = np.unique(self.values)[::-1], {0: 0}
        fewer, enough = 0, min(max(events // 2, 1), len(levels) - 1)
        while counts.setdefault(enough, len(self.peaks(levels[enough]))) < events:
            if enough == len(levels) - 1:
                best = max(counts, key=counts.__getitem__)
                return float(levels[best]), counts[best]
            fewer, enough = enough, min(enough * 3 // 2 + 1, len(levels) - 1)
        while enough - fewer > 1:
            middle = (fewer + enough) // 2
            counts[middle] = len(self.peaks(levels[middle]))
            fewer, enough = (middle, enough) if counts[middle] < events else (fewer, middle)
        return float(levels[enough]), counts[enough]

    def extremal_index(self, threshold: float) -> float | None:
        """Ferro and Segers's (2003) estimate, from the steps between exceedances."""
        if self.start is None or self.step is None:
            return None
        gaps = np.maximum(np.diff(self.start[self.values > threshold]) / self.step, 1)
        if gaps.max() <= 2:
            return min(1.0, float(2 * gaps.sum() ** 2 / (len(gaps) * (gaps @ gaps))))
        spread = np.maximum((gaps - 1) * (gaps - 2), 0).sum()
        return min(1.0, float(2 * (gaps - 1).sum() ** 2 / (len(gaps) * spread)))
