"""Means and sums over sliding windows of readings."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.records.dates import Times
from fractile.records.steps import Readings


@dataclass(frozen=True)
class Windows:
    """Sliding windows in time order. Readings cover at least half of each."""

    value: Floats
    """The mean or sum. If a window is not `whole`, the rest is taken to be like its known part."""
    whole: Flags
    start: Times
    """When it begins, in local time."""
    first: Times
    last: Times
    """The times of its first and its last reading."""

    def take(self, rows: Flags) -> "Windows":
        return self if rows.all() else Windows(*(each[rows] for each in vars(self).values()))


def windows_of(readings: Readings, seconds: int, statistic: str) -> Windows:
    """Return the windows that begin or end with a reading, among which the most extreme one is.

    A mean weighs each reading by its time in the window. A sum takes those that lie mostly in it.
    """
    start, end, value = readings.start, readings.end, readings.value
    # Both are in order, so a stable sort merges them in linear time.
    begin = np.sort(np.append(start, end - seconds), kind="stable")
    begin = begin[np.diff(begin, prepend=begin[:1] - 1) > 0]
    first = np.searchsorted(end, begin, "right")
    last = np.searchsorted(start, begin + seconds) - 1
    head = np.minimum(end[first], begin + seconds) - np.maximum(start[first], begin)
    tail = np.where(last > first, np.minimum(end[last], begin + seconds) - start[last], 0)
    held = end - start
    elapsed = np.concatenate([[0], held.cumsum()])
    covered = head + tail + np.maximum(elapsed[last] - elapsed[first + 1], 0)
    if statistic == "mean":
        unit = held.min(initial=seconds)
        edges = value[first] * (head / unit) + value[last] * (tail / unit)
        total = edges + _range_sums(value * (held / unit), first + 1, last - first - 1)
        figures = total / (covered / unit)
    else:
        middles = start + held // 2
        low, high = first + (middles[first] < begin), last + (middles[last] < begin + seconds)
        figures = _range_sums(value, low, high - low) * (seconds / covered)
    times = readings.time.astype("M8[s]")
    local = times[first] + (begin - start[first]).astype("m8[s]")
    every = Windows(figures, covered == seconds, local, times[first], times[last])
    return every.take(2 * covered >= seconds)


def _range_sums(terms: Floats, starts: Ints, counts: Ints) -> Floats:
    """Return the sums of runs of terms, from sums of 1, 2, 4 … terms.

    Differences of a running sum would be quicker, but lose small flows after a large one, and
    leave rounding errors where a dry spell must give 0.
    """
    total, starts, counts, size = np.zeros(len(starts)), starts.copy(), np.maximum(counts, 0), 1
    while size <= counts.max(initial=0):
        rows = np.flatnonzero(counts & size)
        total[rows] += terms[starts[rows]]
        starts[rows] += size
        terms, size = terms[:-size] + terms[size:], 2 * size
    return total
