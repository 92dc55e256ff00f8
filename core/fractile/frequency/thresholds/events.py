"""From a record to its independent events, and the years in which they were observed."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.continuous import (
    YEAR,
    dated_readings,
    is_continuous,
    needs_dates,
    readings_in,
)
from fractile.records.dates import DAY, Precision, Times
from fractile.records.preparation import Assumptions, Prepared, exact_only
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.sample.dependence import independence_checks
from fractile.sample.trends import MIN_TREND_VALUES, trend_notes

_PURPOSE = "A rate of events"
_MONTH_DAYS = np.array([31, 28.25, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])


def prepare_events(options: ThresholdOptions, whole: Record) -> Prepared[ThresholdOptions]:
    """Prepare a dated record, or with `years` a list of independent events."""
    if options.years is not None and _has_no_days(whole):
        if options.separation_seconds not in (0, DAY):
            raise needs_dates("`separation`", "separation")
        bounds = exact_only(f"{_PURPOSE} takes exact values.")
        tests = [trend_notes, *independence_checks(options.confidence)]
        return Assumptions(options, selected, bounds, [Record.in_time_order], tests).prepare(whole)
    if whole.dates is None:
        message = (
            f"{_PURPOSE} needs the time observed. Send a dated record with `times`, or "
            "independent events with `years`, the length of their record."
        )
        raise InputError("missing_times", message, "times" if whole.name is None else "values")
    return dated_readings(options, _PURPOSE, [trend_notes]).prepare(whole)


def _has_no_days(record: Record) -> bool:
    """Whether some value lacks the day that would tell which event it belongs to."""
    return record.dates is None or bool((record.dates.precision < Precision.DAY).any())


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
    def of(cls, prepared: Prepared[ThresholdOptions]) -> "Observed":
        record, options = prepared.record, prepared.options
        if options.years is not None and _has_no_days(prepared.whole):
            return cls(record, options.sign * record.values, options.years)
        readings = readings_in(record)
        held, continuous = readings.end - readings.start, is_continuous(readings)
        if options.years is None and not continuous:
            message = (
                "Most of the values are far apart, so they do not show how long the station was "
                "observed. If they are a list of events, send that time in `years`."
            )
            raise InputError("missing_years", message, "values")
        season = YEAR
        if options.months:
            season = _MONTH_DAYS[np.unique(list(options.months)) - 1].sum() * DAY
        step = float(np.median(held)) if continuous else None
        years, values = options.years or float(held.sum() / season), options.sign * readings.value
        separation = options.separation_seconds
        return cls(record, values, years, readings.start, readings.time, step, separation)

    def trend_sample(self, peaks: Ints) -> Floats:
        """Return each year's extreme, in which a trend in the size or the rate of events shows.

        A short record, or a list of events, has only its `peaks`.
        """
        if self.start is not None and self.step is not None:
            years = (self.start - self.start[0]) // YEAR
            firsts = np.flatnonzero(np.diff(years, prepend=-1))
            counts = np.diff(firsts, append=len(years))
            extremes = np.maximum.reduceat(self.values, firsts)[counts >= 0.9 * np.median(counts)]
            if len(extremes) >= MIN_TREND_VALUES:
                return np.asarray(extremes)
        return self.values[peaks]

    def peaks(self, threshold: float) -> Ints:
        """The first largest value of each cluster of exceedances, by its place."""
        above = np.flatnonzero(self.values > threshold)
        if self.start is None or not len(above):
            return above
        gaps = np.diff(self.start[above], prepend=self.start[0] - self.separation - 1)
        begins = gaps > self.separation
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
