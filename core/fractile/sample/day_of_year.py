"""A daily record by day of the year: its percentiles, and how usual a value is for its date."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.records.dates import Times, month_of, year_of
from fractile.records.ends import settled
from fractile.sample.definitions import quantile_rule
from fractile.simulation import watched

DAYS, MIN_YEARS = 366, 3
CLASSES = ("much_below_normal", "below_normal", "normal", "above_normal", "much_above_normal")
STALE = "stale"
_CALENDAR = np.arange("2000-01-01", "2001-01-01", dtype="M8[D]")
MONTH = month_of(_CALENDAR)
DAY_OF_MONTH = (_CALENDAR - _CALENDAR.astype("M8[M]")).astype(np.int64) + 1
_MAX_YEARS = 2_000
_LONGEST_MONTH = 31


@dataclass(frozen=True, eq=False)
class Years:
    """The values of each month in each year, with `half` a window before and after it."""

    first: int
    """The year of the first row."""
    half: int
    months: Mapping[int, Floats]
    """From 1 to 12, each with a row a year. To judge a date takes only its own month."""

    @classmethod
    def of(cls, days: Times, values: Floats, half: int) -> "Years":
        first, last = year_of(days[[0, -1]]).tolist()
        if last - first > _MAX_YEARS:
            message = f"The record runs from {first} to {last}. Check its first and last dates."
            raise InputError("sparse_record", message, "values")
        # A window from the year before or after may reach into the record.
        spans = _spans(first - 1, last - first + 3, half)
        flat = np.full(
            int((spans[-1, -1, -1] - (origin := spans[0, 0, 0])).astype(int)) + 1, np.nan
        )
        flat[(days - origin).astype(np.int64)] = values
        return cls(first - 1, half, dict(enumerate(flat[(spans - origin).astype(np.int64)], 1)))

    @cached_property
    def _whole(self) -> Floats:
        return np.array([self.months[month] for month in range(1, 13)])

    def daily(self) -> tuple[Times, Floats]:
        """Return the days and the values that these were made of."""
        is_known = ~np.isnan(self._whole)
        spans = _spans(self.first, self._whole.shape[1], self.half)
        days, places = np.unique(spans[is_known], return_index=True)
        return days, self._whole[is_known][places]

    def percentiles(self, p: Floats, method: str) -> tuple[Floats, Ints]:
        """Return a row for each day of the year, and each day's number of years."""
        levels, years = np.full((DAYS, len(p)), np.nan), np.zeros(DAYS, np.int64)
        sizes, days_a_block = years.copy(), max(1, 10**5 // self._around(np.zeros(1, int)).size)
        for block in _blocks(np.arange(DAYS), days_a_block):
            known = np.count_nonzero(~np.isnan(self._around(block)), axis=1)
            years[block], sizes[block] = known.max(axis=1), known.sum(axis=1)
        sizes[years < MIN_YEARS] = 0
        # Harrell and Davis's weights take longest, so they are found once for each size.
        for n in np.unique(sizes[sizes > 0]).tolist():
            rule = quantile_rule(n, p, method)
            for block in _blocks(np.flatnonzero(sizes == n), days_a_block):
                ordered = np.sort(self._around(block).reshape(len(block), -1))
                levels[block] = np.where(rule.clamped, np.nan, rule.apply(ordered[:, :n].T).T)
        return levels, years

    def _around(self, days: Ints) -> Floats:
        """Return the values by day of the year, by year and by place in the window."""
        windows = np.lib.stride_tricks.sliding_window_view(self._whole, 2 * self.half + 1, axis=2)
        values: Floats = windows[MONTH[days] - 1, :, DAY_OF_MONTH[days] - 1]
        values[(MONTH[days] == 2) & (DAY_OF_MONTH[days] == 29)] = self._on(2, 29)
        return values

    def _on(self, month: int, day: int) -> Floats:
        """Return one day's window in each year. With no 29 February, the 28th stands in."""
        rows, width = self.months[month], 2 * self.half + 1
        values = rows[:, day - 1 : day - 1 + width]
        if (month, day) != (2, 29):
            return values
        years = self.first + np.arange(len(rows))
        is_leap = (years % 4 == 0) & ((years % 100 > 0) | (years % 400 == 0))
        return np.where(is_leap[:, None], values, self._on(2, 28))

    def others(self, day: date) -> Floats:
        """In order: the values around this date's day in the other years, if there are enough."""
        values = self._on(day.month, day.day)
        is_known = values == values
        if 0 <= (row := day.year - self.first) < len(values):
            is_known[row] = False
        is_enough = max(np.add.reduce(is_known, 0).tolist()) >= MIN_YEARS
        return np.sort(values[is_known]) if is_enough else np.zeros(0)


def _spans(first: int, count: int, half: int) -> Times:
    """Return the dates by month, by year, and by place in a month with its windows."""
    months = 12 * (first - 1970 + np.arange(count)) + np.arange(12)[:, None]
    starts = months.astype("M8[M]").astype("M8[D]")
    return np.asarray(starts[..., None] + np.arange(-half, _LONGEST_MONTH + half))


def _blocks(days: Ints, size: int) -> Iterator[Ints]:
    return watched(days[start : start + size] for start in range(0, len(days), size))


class Judgement(NamedTuple):
    probability: float = math.nan
    class_: str | None = None
    record: str | None = None
    median: float = math.nan
    """Of the other years."""
    reason: str | None = None
    """Why there is no class."""


def judged(ends: Sequence[Years], day: date, low: float, high: float) -> Judgement:
    """Judge a value that lies from `low` to `high` among the other years.

    Censored readings give two `ends`, the lowest and the highest. What holds at both is given.
    """
    others = [each.others(day) for each in ends]
    if not len(others[0]):
        return Judgement(reason=f"it needs {MIN_YEARS} other years")
    least, most = _probability(low, others[-1]), _probability(high, others[0])
    median = _agreed(*(_median(others[end]) for end in (0, -1)))
    record = "high" if low > others[-1][-1] else "low" if high < others[0][0] else None
    level, other_level = ((p >= 0.1) + (p >= 0.25) + (p > 0.75) + (p > 0.9) for p in (least, most))
    # Among under nine values no rank is in an outer class, though a new extreme may well be.
    if record and 0 < level < len(CLASSES) - 1:
        reason = (
            "it is beyond all the other years, as `record` says, and they are too few to tell how "
            "far. Raise `half_window_days`"
        )
        return Judgement(math.nan, None, record, median, reason)
    if level != other_level:
        reason = "censored readings leave it open"
        return Judgement(_agreed(least, most), None, record, median, reason)
    return Judgement(_agreed(least, most), CLASSES[level], record, median)


def _agreed(low: float, high: float) -> float:
    return (
        low if low == high and abs(low) < 1e100 else settled(np.array(low), np.array(high)).item()
    )


def _median(ordered: Floats) -> float:
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def _probability(value: float, ordered: Floats) -> float:
    """Between the positions m/(n + 1). A tie has its mean rank, and a new extreme its own."""
    n = len(ordered)
    below, through = int(ordered.searchsorted(value)), int(ordered.searchsorted(value, "right"))
    if through > below:
        return (below + through + 1) / 2 / (n + 1)
    if below in (0, n):
        return (below + 1) / (n + 2)
    low, high = ordered[below - 1 : below + 1].tolist()
    return float((below + (value - low) / (high - low)) / (n + 1))
