"""What each year's extreme is chosen from: single readings, or means or sums over a window."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import InputError, Note, rounded
from fractile.messages import some, spans
from fractile.records.dates import DAY, Times, month_of, year_of
from fractile.records.instants import check_one_value_each
from fractile.records.options import Extraction, duration_text
from fractile.records.record import Record
from fractile.records.selection import in_years
from fractile.records.steps import Readings, days_of, distinct_days, readings_of
from fractile.records.windows import Windows, windows_of

# A window that is cut matters if it would move its year's extreme by this share.
_MATERIAL = 0.1
_MAX_NAMED = 3
# Sums of the same numbers in another order differ by rounding, and are a tie.
_TIE = 1e-13
# A longer window is the year's own total or mean, and not an event that the year's end can cut.
_LONGEST_EVENT = 182 * DAY


@dataclass(frozen=True)
class Candidates:
    """The values from which each year's extreme is chosen, in time order."""

    record: Record
    options: Extraction
    time: Times
    value: Floats
    days: Times
    """The days that count toward a year's coverage."""

    def most_extreme(self, edges: Times, complete: Flags) -> Ints:
        """Return the first most extreme candidate of each year, or −1."""
        return _first_largest(self.options.sign * self.value, self.time.searchsorted(edges), 0.0)

    def peaks(self, chosen: Ints) -> Ints:
        """Return the row of the record that is the most extreme reading of each candidate."""
        return chosen

    def reason(self, year: int) -> str | None:
        """Say why a year with enough days has no candidate."""
        return None

    def notes(self, years: Ints, chosen: Ints) -> Iterator[Note]:
        """Yield warnings about the candidates `chosen` as the extremes of `years`."""
        yield from ()


def _first_largest(values: Floats, bounds: Ints, tie: float) -> Ints:
    """Return the place of the largest finite value between each two bounds, or −1."""
    best = np.full(len(bounds) - 1, -1)
    for index in np.flatnonzero(np.diff(bounds)):
        part = values[bounds[index] : bounds[index + 1]]
        if np.isfinite(top := float(part.max())):
            best[index] = bounds[index] + (part >= top - tie * abs(top)).argmax()
    return best


@dataclass(frozen=True)
class _Windowed(Candidates):
    first: Times
    """The first reading of each candidate. Its `time` is that of the last."""
    others: Windows
    """Every window of the record, whole or not."""
    sparse_days: Times
    """Days of one reading, in years when most readings come more often."""
    coarse_years: dict[int, int]
    """The step of each year whose readings cannot fill the window."""

    def most_extreme(self, edges: Times, complete: Flags) -> Ints:
        """Choose a window within each year, unless the year's end cuts a far more extreme one.

        That one goes to the year of its most extreme reading, or to the other if only that is
        `complete`. The other year then takes none of its readings.
        """
        bounds, signed = self.time.searchsorted(edges), self.options.sign * self.value
        crosses = self._crosses(slice(None))
        within = np.where(crosses, -np.inf, signed)
        best = _first_largest(within, bounds, _TIE)
        if self.options.window_seconds > _LONGEST_EVENT or (best < 0).all():
            return best
        cut = _first_largest(np.where(crosses, signed, -np.inf), bounds, _TIE)
        greatest, median = signed[best[best >= 0]].max(), float(np.median(signed))
        for later in sorted(np.flatnonzero(cut >= 0), key=lambda year: -signed[cut[year]]):
            row, owner, other = cut[later], later - 1, later
            if (
                min(best[owner], best[other]) >= 0
                and signed[row] <= signed[best[[owner, other]]].min()
            ):
                continue
            peaks_later = self._times[self.peaks(np.array([row]))[0]] >= edges[later]
            if complete[later] if complete[owner] != complete[later] else peaks_later:
                owner, other = other, owner
            present = signed[best[owner]] if best[owner] >= 0 else median
            is_record = signed[row] - greatest > 1e-9 * abs(greatest)
            if not ((is_record and signed[row] > present) or _beats(signed[row], present, median)):
                continue
            best[owner] = row
            rows = slice(bounds[other], bounds[other + 1])
            overlaps = (self.first[rows] <= self.time[row]) & (self.time[rows] >= self.first[row])
            within[rows][overlaps] = -np.inf
            if best[other] >= 0 and not crosses[best[other]]:
                best[other] = _first_largest(within, bounds[other : other + 2], _TIE)[0]
        return best

    def _crosses(self, rows: Ints | slice) -> Flags:
        return np.asarray(self._years_of(self.first[rows]) != self._years_of(self.time[rows]))

    def _years_of(self, times: Times) -> Ints:
        return year_of(self._dated(times), self.options.first_month)

    def _dated(self, times: Times) -> Times:
        assert self.record.dates is not None
        return self.record.dates.calendar.dated(times)

    @property
    def _times(self) -> Times:
        assert self.record.dates is not None
        return self.record.dates.times

    @cached_property
    def _is_by_days(self) -> bool:
        """Whether the windows' times are whole days, whatever hour the readings have."""
        return self.options.duration is None or len(distinct_days(self._times)) == len(self._times)

    def peaks(self, chosen: Ints) -> Ints:
        last = self.time[chosen]
        if self._is_by_days:
            last = last + np.timedelta64(DAY - 1, "s")
        starts = self._times.searchsorted(self.first[chosen])
        ends = np.maximum(self._times.searchsorted(last, "right"), starts + 1)
        values, sign = self.record.values, self.options.sign
        places = [(sign * values[a:b]).argmax() for a, b in zip(starts, ends, strict=True)]
        return np.asarray(starts + np.array(places, np.int64))

    def reason(self, year: int) -> str:
        if step := self.coarse_years.get(year):
            return f"a reading every {duration_text(step)}"
        window = self.options.duration or f"{self.options.window_days} days"
        return f"no {window} in a row"

    def notes(self, years: Ints, chosen: Ints) -> Iterator[Note]:
        first, last = (each[chosen].astype("M8[D]") for each in (self.first, self.time))
        if len(moved := np.flatnonzero(self._crosses(chosen))):
            named = [
                f"{rounded(value)} from {first[row]} to {last[row]} in {years[row]}"
                for row, value in zip(moved, self.value[chosen[moved]], strict=True)
            ]
            message = (
                f"A window across the year's end counts in one year: {some(named, _MAX_NAMED)}."
            )
            yield Note("window_across_years", message)
        yield from self._left_out(years, self.value[chosen])
        sparse = self.sparse_days
        if (thin := np.searchsorted(sparse, first) < np.searchsorted(sparse, last, "right")).any():
            advice = "If it is a spot reading, leave the year out with `exclude_years`."
            yield Note(
                "thin_days",
                f"The extreme of {spans(years[thin])} rests on days with one reading, though most "
                "readings of that year come more often. Each is taken for its day's mean.",
            ).advising(advice, "exclude_years")

    def _left_out(self, years: Ints, extremes: Floats) -> Iterator[Note]:
        """Warn of windows that a gap cuts, and that would have beaten their year's extreme.

        A window counts against the year that holds its middle.
        """
        options, sign = self.options, self.options.sign
        cut = self.others.take(~self.others.whole)
        if not len(cut.value):
            return
        length = np.timedelta64(options.window_seconds - 1, "s")
        window_years = self._years_of(cut.start + length // 2)
        place = np.minimum(np.searchsorted(years, window_years), len(years) - 1)
        kept, median = extremes[place], float(np.median(self.others.value))
        beats = _beats(sign * cut.value, sign * kept, sign * median) & (
            years[place] == window_years
        )
        rows = np.flatnonzero(beats)
        start, end = self._dated(cut.start[rows]), self._dated(cut.start[rows] + length)
        rows = rows[_is_selected(start, options) & _is_selected(end, options)]
        if not len(rows):
            return
        rows = rows[np.argsort(-sign * cut.value[rows], kind="stable")]
        worst = rows[np.sort(np.unique(window_years[rows], return_index=True)[1])]
        named = [
            f"in {window_years[row]}, about {rounded(cut.value[row])} from "
            f"{cut.start[row].astype('M8[D]')} to {(cut.start[row] + length).astype('M8[D]')} "
            f"against {rounded(kept[row])}"
            for row in worst[:_MAX_NAMED]
        ]
        if len(worst) > _MAX_NAMED:
            named.append(f"and in {spans(window_years[worst[_MAX_NAMED:]])}")
        yield Note(
            "window_left_out",
            f"A window that a gap cuts may be more extreme than the one given: {'; '.join(named)}.",
        ).advising("Fill the gap, or leave the year out with `exclude_years`.", "exclude_years")


def _beats(value: Real, extreme: Real, median: float) -> Flags:
    """Return which values pass a maximum by a tenth of their size, or of their rise."""
    with np.errstate(over="ignore"):
        size = np.minimum(np.maximum(abs(value), abs(extreme)), abs(value - median))
        return np.asarray(value - extreme > _MATERIAL * size)


def _is_selected(times: Times, options: Extraction) -> Flags:
    wanted = in_years(year_of(times, options.first_month), options)
    if options.months is None:
        return wanted
    return wanted & np.isin(month_of(times), [*options.months])


def candidates_of(record: Record, options: Extraction, statistic: str) -> Candidates:
    """Return the readings, or the windows, of a record of exact values in time order."""
    dates, values = record.dates, record.values
    assert dates is not None
    seconds, month = options.window_seconds, options.first_month
    if not seconds:
        return Candidates(record, options, dates.times, values, distinct_days(dates.times))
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
        fits = _fills_window(readings, seconds, statistic)
        years = year_of(dates.calendar.dated(readings.time), month)
        unfit = ~fits if fits.all() else ~np.isin(years, years[fits])
        coarse = dict(zip(years[unfit].tolist(), readings.step[unfit].tolist(), strict=True))
        thin |= ~fits[counts.cumsum() - counts] & ~unfit[counts.cumsum() - counts]
        windows = others = windows_of(readings.take(fits), seconds, statistic)
    windows = windows.take(windows.whole)
    first_day, last_day = readings.time[[0, -1]].astype("M8[D]")
    ends = others.start + np.timedelta64(seconds - DAY, "s")
    others = others.take((others.start >= first_day) & (ends <= last_day))
    with np.errstate(over="ignore"):
        value, others = windows.value * scale, replace(others, value=others.value * scale)
    if np.isinf(value).any():
        raise InputError("extreme_values", "The sums overflow; change the values' unit.", "values")
    covered = days.time[~thin]
    sparse = _sparse_days(covered, counts[~thin], month)
    return _Windowed(
        record, options, windows.last, value, covered, windows.first, others, sparse, coarse
    )


def _fills_window(readings: Readings, seconds: int, statistic: str) -> Flags:
    """Return which readings are of years whose step suits the duration. If none does, refuse."""
    fits = readings.step <= seconds
    if statistic == "sum":
        fits &= ~readings.regular | (seconds % readings.step == 0)
    if fits.any():
        return fits
    step = duration_text(int(readings.step.min()))
    need = "a whole multiple of that" if statistic == "sum" else "at least that"
    message = f"The record has a reading every {step}, so `duration` must be {need}."
    raise InputError("duration_too_short", message, "values")


def _sparse_days(days: Times, counts: Ints, month: int) -> Times:
    """Return days of one reading, in years that have most readings on days of several."""
    if counts.max(initial=0) <= 1:
        return days[:0]
    _, year = np.unique(year_of(days, month), return_inverse=True)
    dense = np.bincount(year, counts * (counts > 2)) > np.bincount(year, counts) / 2
    return np.extract((counts == 1) & dense[year], days)
