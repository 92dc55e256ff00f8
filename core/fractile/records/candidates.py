"""What each year's extreme is chosen from: single readings, or means or sums over a window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note, rounded
from fractile.messages import spans
from fractile.records.dates import DAY, Dates, Times, month_of, year_of
from fractile.records.instants import check_one_value_each
from fractile.records.options import Extraction, duration_text
from fractile.records.selection import in_years
from fractile.records.steps import Readings, days_of, distinct_days, readings_of

# A window that is left out matters if it would move its year's extreme by this share.
_MATERIAL = 0.1
_MAX_NAMED = 3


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
    begin = begin[np.append(True, begin[1:] != begin[:-1])]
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


@dataclass(frozen=True)
class Candidates:
    """The values from which each year's extreme is chosen, in time order."""

    time: Times
    value: Floats
    days: Times
    """The days that count toward a year's coverage."""

    def reason(self, year: int) -> str | None:
        """Why a year with enough days has no candidate."""
        return None

    def notes(self, years: Ints, chosen: Ints) -> Iterator[Note]:
        """Yield warnings about the candidates `chosen` as the extremes of `years`."""
        yield from ()


@dataclass(frozen=True)
class _Windowed(Candidates):
    options: Extraction
    first: Times
    """The first reading of each candidate."""
    others: Windows
    """Every window of the record, whole or not."""
    sparse_days: Times
    """Days of one reading, in years when most readings come more often."""
    coarse_years: dict[int, int]
    """The step of each year whose readings cannot fill the window."""

    def reason(self, year: int) -> str:
        if step := self.coarse_years.get(year):
            return f"a reading every {duration_text(step)}"
        return f"no {self.options.duration or f'{self.options.window_days} days'} in a row"

    def notes(self, years: Ints, chosen: Ints) -> Iterator[Note]:
        yield from self._left_out(years, self.value[chosen])
        first, last = (each[chosen].astype("M8[D]") for each in (self.first, self.time))
        sparse = self.sparse_days
        if (thin := np.searchsorted(sparse, first) < np.searchsorted(sparse, last, "right")).any():
            advice = "If it is a spot reading, leave the year out with `exclude_years`."
            yield Note(
                "thin_days",
                f"The extreme of {spans(years[thin])} rests on days with one reading, though most "
                "readings of that year come more often. Each is taken for its day's mean.",
            ).advising(advice, "exclude_years")

    def _left_out(self, years: Ints, extremes: Floats) -> Iterator[Note]:
        """Warn of windows that were left out and would have beaten their year's extreme.

        A window counts against the year that holds its middle.
        """
        options, sign = self.options, 1 if self.options.tail == "upper" else -1
        length = np.timedelta64(options.window_seconds - 1, "s")
        window_years = year_of(self.others.start + length // 2, options.year_start_month)
        place = np.minimum(np.searchsorted(years, window_years), len(years) - 1)
        value, kept = self.others.value, extremes[place]
        median = float(np.median(value)) if len(value) else 0.0
        with np.errstate(over="ignore"):
            size = np.minimum(np.maximum(abs(value), abs(kept)), abs(value - median))
            beats = sign * (value - kept) > _MATERIAL * size
            record = (sign * extremes).max()
            beats |= self.others.whole & (sign * value - record > 1e-9 * abs(record))
        rows = np.flatnonzero(beats & (years[place] == window_years))
        start = self.others.start[rows]
        rows = rows[_is_selected(start, options) & _is_selected(start + length, options)]
        if not len(rows):
            return
        rows = rows[np.argsort(-sign * value[rows], kind="stable")]
        worst = rows[np.sort(np.unique(window_years[rows], return_index=True)[1])]
        starts = self.others.start[worst]
        ends = starts + length
        month = options.year_start_month
        crosses = year_of(starts, month) < year_of(ends, month)
        named = [
            f"in {window_years[row]}, {'' if self.others.whole[row] and cut else 'about '}"
            f"{rounded(value[row])} from {begin.astype('M8[D]')} to {end.astype('M8[D]')} "
            f"against {rounded(kept[row])}"
            for row, begin, end, cut in zip(worst[:_MAX_NAMED], starts, ends, crosses, strict=False)
        ]
        if len(worst) > _MAX_NAMED:
            named.append(f"and in {spans(window_years[worst[_MAX_NAMED:]])}")
        shift = "Set `year_start_month` to a month far from the season of extremes."
        fill = "Fill the gap, or leave the year out with `exclude_years`."
        finding = f"is more extreme than the one given: {'; '.join(named)}."
        if crosses.all():
            message = f"A window that is cut by the year's end {finding}"
            yield Note("window_left_out", message).advising(shift, "year_start_month")
        elif crosses.any():
            message = f"A window that is cut by a gap or the year's end {finding} {shift} {fill}"
            yield Note("window_left_out", message)
        else:
            message = f"A window that is cut by a gap {finding}"
            yield Note("window_left_out", message).advising(fill, "exclude_years")


def _is_selected(times: Times, options: Extraction) -> Flags:
    wanted = in_years(year_of(times, options.year_start_month), options)
    if options.months is None:
        return wanted
    return wanted & np.isin(month_of(times), [*options.months])


def candidates_of(dates: Dates, values: Floats, edges: Times, options: Extraction) -> Candidates:
    """Return the readings, or the windows, from which the extremes are chosen.

    `dates` are in order, and `edges` are the starts of their years and of the one after.
    """
    seconds, statistic, month = options.window_seconds, options.statistic, options.year_start_month
    if not seconds:
        return Candidates(dates.times, values, distinct_days(dates.times))
    check_one_value_each(dates)
    # A power of two scales exactly, and keeps sums of the largest floats finite.
    scale = 2.0**64 if np.abs(values).max() > 1e280 else 1.0
    readings = readings_of(dates, values / scale, statistic, seconds, month)
    days, thin, counts = days_of(readings, statistic)
    coarse: dict[int, int] = {}
    if options.duration is None:
        others = windows_of(days, seconds, statistic)
        windows = windows_of(days.take(~thin), seconds, statistic) if thin.any() else others
    else:
        fits = _fills_window(readings, options)
        years = year_of(readings.time[~fits], month).tolist()
        coarse = dict(zip(years, readings.step[~fits].tolist(), strict=True))
        windows = others = windows_of(readings.take(fits), seconds, statistic)
    windows = windows.take(windows.whole)
    windows = windows.take(year_of(windows.first, month) == year_of(windows.last, month))
    first_day, last_day = readings.time[[0, -1]].astype("M8[D]")
    ends = others.start + np.timedelta64(seconds - DAY, "s")
    others = others.take((others.start >= first_day) & (ends <= last_day))
    with np.errstate(over="ignore"):
        value, others = windows.value * scale, replace(others, value=others.value * scale)
    if np.isinf(value).any():
        raise InputError("extreme_values", "The sums overflow; change the values' unit.", "values")
    covered = days.time[~thin]
    sparse = _sparse_days(covered, counts[~thin], month)
    return _Windowed(windows.last, value, covered, options, windows.first, others, sparse, coarse)


def _fills_window(readings: Readings, options: Extraction) -> Flags:
    """Return which readings are of years whose step suits the duration. If none does, refuse."""
    seconds = options.window_seconds
    fits = readings.step <= seconds
    if options.statistic == "sum":
        fits &= ~readings.regular | (seconds % readings.step == 0)
    if fits.any():
        return fits
    step = duration_text(int(readings.step.min()))
    need = "a whole multiple of that" if options.statistic == "sum" else "at least that"
    message = f"The record has a reading every {step}, so `duration` must be {need}."
    raise InputError("duration_too_short", message, "values")


def _sparse_days(days: Times, counts: Ints, month: int) -> Times:
    """Return days of one reading, in years that have most readings on days of several."""
    if counts.max(initial=0) <= 1:
        return days[:0]
    _, year = np.unique(year_of(days, month), return_inverse=True)
    dense = np.bincount(year, counts * (counts > 2)) > np.bincount(year, counts) / 2
    return np.extract((counts == 1) & dense[year], days)
