"""A record as values in time order, from which the peaks over any threshold can be taken."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError
from fractile.frequency.thresholds.exposure import Coverage, check_years
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.continuous import dated_readings, is_continuous, needs_dates, readings_in
from fractile.records.dates import DAY, Precision, Times
from fractile.records.ends import undated_bounds
from fractile.records.gaps import check_gaps_are_chance
from fractile.records.preparation import Assumptions, Prepared, any_bounds
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.sample.trends import trend_notes

_PURPOSE = "A rate of events"


def prepare_events(options: ThresholdOptions, whole: Record) -> Prepared[ThresholdOptions]:
    """Prepare a dated record, or with `years` a list of independent events."""
    if _is_list(options, whole):
        if options.separation_seconds and not _has_days(whole):
            raise needs_dates("`separation`", "separation")
        if field := options.sampling_field:
            raise needs_dates(f"`{field}`", field)
        bounds = undated_bounds if _has_days(whole) else any_bounds
        return Assumptions(
            options, selected, bounds, [Record.in_time_order], [trend_notes]
        ).prepare(whole)
    if whole.dates is None:
        message = (
            f"{_PURPOSE} needs the time observed. Send a dated record with `times`, or "
            "independent events with `years`, the length of their record."
        )
        raise InputError("missing_times", message, "times" if whole.name is None else "values")
    return dated_readings(options, _PURPOSE, [trend_notes]).prepare(whole)


def _has_days(record: Record) -> bool:
    """Whether each value has the day that tells which event it belongs to."""
    return record.dates is not None and bool((record.dates.precision >= Precision.DAY).all())


def _is_list(options: ThresholdOptions, record: Record) -> bool:
    """Whether the values are events in so many `years`, and not readings at regular steps."""
    if options.years is None:
        return False
    if record.dates is None or not _has_days(record):
        return True
    if options.sampling_field or len(record) < 2:
        return False
    return bool(np.median(np.diff(np.sort(record.dates.instants))) > 1.5 * DAY)


@dataclass(frozen=True)
class Observed:
    """Values in time order. Without `start`, each is an event of its own."""

    record: Record
    values: Floats
    """A censored value stands at its upper bound, or at its lower one if it has no other."""
    is_open: Flags
    """Whether the true value lies somewhere above, as that of a flood that topped the gauge."""
    highest_bound: float
    """The highest value that is an upper bound. No threshold may lie under it."""
    stated_years: float | None
    time: Times | None = None
    start: Ints | None = None
    """In elapsed seconds."""
    step: float | None = None
    """The usual seconds between the readings of a continuous record."""
    coverage: Coverage | None = None
    """Of a record that lists its quiet steps too."""
    separation: int = 0

    @classmethod
    def of(cls, prepared: Prepared[ThresholdOptions]) -> "Observed":
        record, options = prepared.record, prepared.options
        filled, is_open, highest_bound = _at_bounds(record, options.sign)
        if _is_list(options, prepared.whole):
            times = filled.times if filled.dates and filled.dates.known.all() else None
            values, start = options.sign * filled.values, None
            if filled.dates and _has_days(prepared.whole):
                start = np.maximum.accumulate(filled.dates.instants)
            observed = cls(record, values, is_open, highest_bound, options.years, times, start)
        else:
            observed = cls._of_readings(record, filled, is_open, highest_bound, options)
        if options.years is not None and observed.time is not None:
            check_years(options.years, observed.time, observed.coverage)
        return observed

    @classmethod
    def _of_readings(
        cls,
        record: Record,
        filled: Record,
        is_open: Flags,
        highest_bound: float,
        options: ThresholdOptions,
    ) -> "Observed":
        assert filled.times is not None
        readings, step, coverage = readings_in(filled), None, None
        if is_continuous(readings):
            step = float(np.median(readings.end - readings.start))
            if _lists_quiet_steps(filled, options):
                coverage = Coverage.of(readings, options.months)
            if coverage and coverage.is_patchy and options.absent is None:
                coverage = None
        if coverage is None and options.years is None:
            message = (
                "Most of the values are far apart, so they do not show how long the station was "
                "observed. If they are a list of events, send that time in `years`. If only wet "
                'steps are listed, set `absent` to "zero".'
            )
            raise InputError("missing_years", message, "values")
        holds_open = np.zeros(len(readings.value), bool)
        holds_open[readings.time.searchsorted(filled.times[is_open], "right") - 1] = True
        return cls(
            record,
            options.sign * readings.value,
            holds_open,
            highest_bound,
            options.years,
            readings.time,
            readings.start,
            step,
            coverage,
        )

    def years(self, peaks: Ints | None = None) -> float:
        """Return the years observed. Where seasons differ in that, it is for these `peaks`."""
        if self.stated_years is not None:
            return self.stated_years
        assert self.coverage is not None
        assert self.time is not None
        if peaks is None:
            return self.coverage.usual_years
        return self.coverage.years_for(self.time[peaks])

    def clusters(self, threshold: float) -> tuple[Ints, Ints]:
        """Return the places of the exceedances, and which of those begin a cluster."""
        above = np.flatnonzero(self.values > threshold)
        if self.start is None or not len(above):
            return above, np.arange(len(above))
        gaps = np.diff(self.start[above], prepend=self.start[0] - self.separation - 1)
        return above, np.flatnonzero(gaps > self.separation)

    def peaks(self, threshold: float) -> Ints:
        """The first largest value of each cluster of exceedances, by its place."""
        above, firsts = self.clusters(threshold)
        if len(firsts) == len(above):
            return above
        values, sizes = self.values[above], np.diff(firsts, append=len(above))
        tops = np.flatnonzero(values == np.maximum.reduceat(values, firsts).repeat(sizes))
        return np.asarray(above[tops[tops.searchsorted(firsts)]])

    def spans(self, threshold: float) -> tuple[Ints, Ints]:
        """Return the seconds of each cluster's first and last exceedance."""
        assert self.start is not None
        above, firsts = self.clusters(threshold)
        lasts = firsts + np.diff(firsts, append=len(above)) - 1
        return self.start[above[firsts]], self.start[above[lasts]]

    def open_peaks(self, threshold: float) -> Flags:
        """Whether each cluster has an open value, which makes its peak a lower bound."""
        above, firsts = self.clusters(threshold)
        return np.asarray(np.logical_or.reduceat(self.is_open[above], firsts))

    def allows(self, threshold: float) -> bool:
        """Whether every censored value is known to lie on one side of the threshold."""
        return self.highest_bound <= threshold < self.values[self.is_open].min(initial=np.inf)

    def threshold_for(self, events: int) -> tuple[float, int]:
        """The highest value that leaves so many events above it, or else the one that leaves most.

        Clusters merge as a threshold falls, so the search comes down from the top.
        """
        levels, counts = np.unique(self.values)[::-1], {0: 0}
        fewer, enough = 0, min(max(events // 2, 1), len(levels) - 1)
        while counts.setdefault(enough, len(self.clusters(levels[enough])[1])) < events:
            if enough == len(levels) - 1:
                best = max(counts, key=counts.__getitem__)
                return float(levels[best]), counts[best]
            fewer, enough = enough, min(enough * 3 // 2 + 1, len(levels) - 1)
        while enough - fewer > 1:
            middle = (fewer + enough) // 2
            counts[middle] = len(self.clusters(levels[middle])[1])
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


def _lists_quiet_steps(record: Record, options: ThresholdOptions) -> bool:
    """Whether the gaps are time not observed. A record that leaves it unclear needs `years`."""
    try:
        check_gaps_are_chance(record, options)
    except InputError:
        if options.years is None:
            raise
        return False
    return True


def _at_bounds(record: Record, sign: int) -> tuple[Record, Flags, float]:
    """Return the record with its bounds as values, which values are open, and `highest_bound`."""
    if record.bounds is None:
        return record, np.zeros(len(record), bool), -np.inf
    bounds = record.bounds.take(np.arange(len(record.bounds.count)).repeat(record.bounds.count))
    signed = bounds if sign > 0 else bounds.negated()
    is_open = np.isinf(signed.upper)
    values = np.append(record.values, sign * np.where(is_open, signed.lower, signed.upper))
    dates = record.dates and bounds.dates and record.dates.followed_by(bounds.dates)
    order = dates.times.argsort(kind="stable") if dates and dates.known.all() else slice(None)
    filled = Record(values, dates=dates, missing=record.missing).take(order)
    highest_bound = float(signed.upper[~is_open].max(initial=-np.inf))
    return filled, np.append(np.zeros(len(record), bool), is_open)[order], highest_bound
