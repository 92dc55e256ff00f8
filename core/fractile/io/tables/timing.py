"""Which columns of a table tell the time, and the dates that they give together."""

import re
from calendar import month_name
from dataclasses import dataclass, field, replace

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.io import vocabulary as words
from fractile.io.cells import dates
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary, count_repeats
from fractile.messages import names, quoted
from fractile.records.dates import DAY, HOUR, Dates


@dataclass
class Timing:
    """Columns by what they give: date, clock, hhmm, year, month, day, yday, hour, minute, zone."""

    parts: dict[str, ColumnSummary] = field(default_factory=dict)
    others: list[ColumnSummary] = field(default_factory=list)
    """Further columns of time, which are not used and are not values either."""

    @property
    def used(self) -> list[ColumnSummary]:
        """The columns that the dates come from."""
        if "date" in self.parts:
            clock = next(([p] for p in ("clock", "hhmm") if p in self.parts), ["hour", "minute"])
            return [self.parts[part] for part in ("date", *clock, "zone") if part in self.parts]
        return list(self.parts.values()) if "year" in self.parts else []

    @property
    def has_water_months(self) -> bool:
        """Whether the dates come from a column of water years and one of months."""
        is_split = "date" not in self.parts and {"year", "month"} <= self.parts.keys()
        return is_split and self.parts["year"].named(words.WATER_YEAR)

    @property
    def places(self) -> set[int]:
        return {each.place for each in (*self.parts.values(), *self.others)}


def find_timing(
    columns: list[ColumnSummary],
    chosen: ColumnSummary | None,
    values: list[ColumnSummary],
    reading: Reading,
) -> Timing:
    """Return the time columns among `columns`, built around the one that the user has chosen."""
    timing = Timing()
    # The only column of numbers holds the values, unless the column of values has none.
    alone = not values and sum(each.is_numeric or _is_unfilled(each) for each in columns) == 1
    candidates = [(each, _part(each, alone)) for each in columns if each is not chosen]
    # In YYYY MM DD hh mm, the second mm is the minute.
    if [role for _, role in candidates[1:4]] == ["month", "day", "hour"] and candidates[4:]:
        after = candidates[4][0]
        is_minute = after.name == candidates[1][0].name == "mm" and after.within(0, 59)
        candidates[4] = (after, "minute") if is_minute and not alone else candidates[4]
    if chosen is not None:
        part = "year" if chosen.within(1, 2500) else "date"
        candidates = [(chosen, part), *candidates]
        timing.others = [each for each, role in candidates if role == "date" and each is not chosen]
        candidates = [(each, role) for each, role in candidates if each not in timing.others]
    else:
        candidates.sort(key=lambda pair: not any(map(pair[0].named, (words.DATE, words.YEAR))))
    for each, role in candidates:
        if role == "other" or (role and timing.parts.setdefault(role, each) is not each):
            timing.others.append(each)
    if not alone and not {"year", "date"} & timing.parts.keys():
        _add_unnamed_year(timing, columns, reading)
    if "year" in timing.parts and "date" not in timing.parts:
        _add_unnamed_parts(timing, columns, len(values), reading)
    if {"date", "day", "yday"} & timing.parts.keys():
        _add_time_of_day(timing, columns, len(values), reading)
    if timing.used and (zone := next(filter(_is_zone, columns), None)):
        timing.parts["zone"] = zone
    if not {"year", "date"} & timing.parts.keys():
        decimal = [e for e in timing.others if e.named(words.DECIMAL_YEAR) or e.is_decimal_years()]
        # Without a year, a column of days or hours is more likely a duration.
        kept = {part: each for part, each in timing.parts.items() if part == "month"}
        timing.parts = kept | ({"date": decimal[0]} if decimal else {})
        timing.others = [each for each in timing.others if each not in timing.parts.values()]
    rivals = [each.label for each in timing.others if each.mostly(Kind.DATE)]
    if rivals and chosen is None:
        sentence = f"Times are read from {quoted(timing.parts['date'].label)}."
        advice = f"Set `time_column` to use {names(rivals)}."
        reading.advise("time_column_chosen", sentence, advice, "time_column")
    return timing


def read_timing(
    timing: Timing, options: ReadOptions, reading: Reading, owners: Ints | None = None
) -> Dates:
    """Return the date of each row. `owners` are the rows' stations, if there are several."""
    written = _written_times(timing, options, reading, owners)
    if not written.has_clock:
        return written
    if zone := timing.parts.get("zone"):
        hours = np.array([_hours_ahead(cell) for cell in zone.distinct[0]], float)
        written = replace(written, offsets=hours[zone.distinct[1]] * HOUR)
    return _with_closing_midnights(written, owners, reading)


def _is_zone(each: ColumnSummary) -> bool:
    if each.is_numeric or not each.filled or not (each.named(words.ZONE) or not each.name):
        return False
    return all(_hours_ahead(cell) is not None for cell in each.distinct[0][:100] if cell)


def _hours_ahead(zone: str) -> float | None:
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?):?(\d\d)?", zone):
        return int(f"{offset[1]}1") * (int(offset[2]) + int(offset[3] or 0) / 60)
    return dates.ZONES.get(zone.lower())


def _with_closing_midnights(written: Dates, owners: Ints | None, reading: Reading) -> Dates:
    """Read as 24:00 a midnight that follows the later hours of the same date, and ends them."""
    seconds = written.times.view(np.int64)
    steps = np.diff(seconds)
    is_last = np.append(np.diff(0 * seconds if owners is None else owners) != 0, True)
    is_back = (seconds[1:] % DAY == 0) & (steps < 0) & (steps > -DAY) & written.known[1:]
    rows = np.flatnonzero(is_back[1:] & (steps[:-1] > 0)) + 2
    # The next station's rows, or a day in no order, may begin with that date's midnight too.
    following = np.append(steps, DAY)[rows]
    rows = rows[(following >= DAY) | is_last[rows]]
    if not len(rows) or 2 * len(rows) < np.count_nonzero(seconds % DAY == 0):
        return written
    message = "A time of 0:00 after the later hours of the same date is read as that day's end."
    reading.note("midnight_assumed", f"{message} Write 24:00 to be sure.")
    times = written.times.copy()
    times[rows] += np.timedelta64(DAY - 1, "s")
    return replace(written, times=times)


def _written_times(
    timing: Timing, options: ReadOptions, reading: Reading, owners: Ints | None
) -> Dates:
    parts, table = timing.parts, timing.used[0].table
    seconds, offsets = _time_of_day(parts, len(table.lines))
    if "date" in parts:
        date = parts["date"]
        if date.is_numeric and not date.is_whole and 1000 <= np.median(date.numbers) <= 2500:
            return dates.from_decimal_years(date.values)
        if date.within(10**8, 10**13) and date.compact_share() < 0.9:
            message = f"Column {quoted(date.label)} is read as the time since 1970, in UTC."
            reading.note("serial_dates", f"{message} Write 2001-03-25 to be sure.")
            return dates.from_unix_time(date.values)
        clock = seconds, offsets
        return dates.read_dates(date.column, table.lines, options.day_first, reading, clock, owners)
    year, month, day, yday = (
        whole_numbers(parts[part]) if part in parts else np.zeros(len(table.lines), np.int64)
        for part in ("year", "month", "day", "yday")
    )
    if timing.has_water_months:
        first, is_by_start = _first_month(year, month), options.year_label == "start"
        year = year - (month >= first) + is_by_start
        begins = f"{month_name[first]} of {'that year' if is_by_start else 'the year before'}"
        message = f"{quoted(parts['year'].label)} is taken to begin in {begins}."
        reading.note("water_year_assumed", message)
    if "yday" in parts and "day" not in parts and not parts["year"].named(words.WATER_YEAR):
        days = (year - 1970).astype("M8[Y]").astype("M8[D]") + (yday - 1).astype("m8[D]")
        inside = days.astype("M8[Y]").astype(np.int64) == year - 1970
        month, day = dates.month_and_day(days)
        month = np.where(inside, month, 0)
    return dates.from_parts(year, month, day, seconds, offsets)


def _first_month(year: Ints, month: Ints) -> int:
    """Return the month in which the rows pass from one water year to the next, or else October."""
    passes = (np.diff(year) == 1) & (np.diff(month) % 12 == 1)
    firsts = np.unique(month[1:][passes])
    # Rows sorted by the number of the month pass in January, whatever the year.
    return int(firsts[0]) if len(firsts) == 1 and 1 < firsts[0] <= 12 else 10


def _time_of_day(parts: dict[str, ColumnSummary], count: int) -> tuple[Ints, Floats]:
    seconds, offsets = dates.read_clock(parts["clock"].column if "clock" in parts else None, count)
    if "clock" in parts or not {"hhmm", "hour"} & parts.keys():
        return seconds, offsets
    if "hhmm" in parts:
        hour, minute = np.divmod(whole_numbers(parts["hhmm"]), 100)
    else:
        hour = whole_numbers(parts["hour"])
        minute = whole_numbers(parts["minute"]) if "minute" in parts else 0 * hour
    return np.minimum(hour * 3600 + minute * 60, 86_399), offsets


def has_only_marks(each: ColumnSummary) -> bool:
    """Whether its cells all say that a value is missing, as `NA` and `m` do."""
    if each.filled > each.counts[Kind.TEXT] or not (each.filled or each.counts[Kind.MISSING]):
        return False
    cells = each.column.cells[np.flatnonzero(each.column.filled)[:100]]
    return all(map(words.NO_VALUE.fullmatch, cells))


def _is_unfilled(each: ColumnSummary) -> bool:
    """Whether it seems meant for values, and has only marks of missing ones."""
    marked = has_only_marks(each) and not each.named(words.FLAG)
    is_unreadable = each.named(words.VALUE) and not (each.is_numeric or each.mostly(Kind.DATE))
    return bool(marked) or is_unreadable


def _part(each: ColumnSummary, alone: bool) -> str | None:
    """Return what a column tells of the time. A name counts only where the content agrees."""
    if each.mostly(Kind.DATE):
        return "date"
    if each.mostly(Kind.CLOCK):
        return "clock"
    if not each.is_numeric:
        return "month" if each.has_month_names() else None
    if each.named(words.DECIMAL_YEAR) or (not alone and each.is_decimal_years()):
        return "other"
    if each.named(words.YEAR) and each.named(words.VALUE):
        return "year" if each.is_like_years() else None
    if each.named(words.YEAR) and each.within(1000, 2500, share=0.8):
        return "year"
    if alone:
        return None
    for part, pattern, least, most in (
        ("month", words.MONTH, 0, 12),
        ("day", words.DAY, 0, 31),
        ("yday", words.DAY_OF_YEAR, 1, 366),
        ("hour", words.HOUR, 0, 24),
        ("minute", words.MINUTE, 0, 59),
    ):
        if each.named(pattern) and each.within(least, most, share=0.9):
            return None if each.name == "min" else part
    if each.named(words.VALUE) and not each.named(words.DATE):
        return None
    is_compact = each.compact_share() == 1 or each.is_compact_month()
    if is_compact or (each.named(words.DATE) and each.numbers.min() >= 1):
        return "year" if each.within(1000, 2500) else "date"
    if each.name == "y" and not each.within(0, 2500):
        return None
    if each.named(words.YEAR) and (each.within(0, 99) or each.numbers.min() >= 1000):
        return "other" if each.is_run() or each.numbers.min() >= 1000 else None
    return None


def _add_unnamed_year(timing: Timing, columns: list[ColumnSummary], reading: Reading) -> None:
    for each in columns:
        if each.place not in timing.places and not each.named(words.VALUE) and each.is_like_years():
            timing.parts["year"] = each
            if each.name:
                message = f"Column {quoted(each.label)} is read as the year, by its numbers."
                reading.note("time_column_chosen", message)
            return


def _add_unnamed_parts(
    timing: Timing, columns: list[ColumnSummary], taken: int, reading: Reading
) -> None:
    """With no header, add a month and a day after the year, or a day and a month before it."""
    year = timing.parts["year"]
    by_place = {each.place: each for each in columns if not each.name}
    for step in (1, -1):
        month, day = by_place.get(year.place + step), by_place.get(year.place + 2 * step)
        if year.name or month is None or len(by_place) + taken < 3:
            continue
        parts = {"month": month}
        if not month.within(1, 12):
            if not month.within(1, 366) or np.median(np.diff(month.numbers, prepend=0)) != 1:
                continue
            others = sum(each.is_numeric for each in columns) + taken - 2
            if step < 0 or not others or len(np.unique(year.numbers)) == len(year.numbers):
                continue
            parts = {"yday": month}
        elif day is not None and day.within(1, 31) and len(by_place) + taken > 3:
            parts["day"] = day
        elif len(np.unique(year.numbers)) == len(year.numbers):
            continue
        timing.parts |= parts
        _note_parts(parts, reading)
        return


def _add_time_of_day(
    timing: Timing, columns: list[ColumnSummary], taken: int, reading: Reading
) -> None:
    """Add a column such as 1430 after the date, or with no header, hours that tell rows apart."""
    spare = {e.place: e for e in columns if e.place not in timing.places and e.is_numeric}
    if {"clock", "hour"} & timing.parts.keys() or not timing.used:
        return
    place, parts = max(each.place for each in timing.used) + 1, {}
    first = next((e for e in spare.values() if e.named(words.CLOCK_TIME)), spare.get(place))
    if first is None or len(spare) + taken + sum(map(_is_unfilled, columns)) < 2:
        return
    is_clock = first.is_compact_clock()
    if is_clock and (first.name or first.is_constant(None) or count_repeats(timing.used)):
        parts["hhmm"] = first
    for part, most in () if parts else (("hour", 24), ("minute", 59)):
        each, known = spare.get(place + len(parts)), [*timing.used, *parts.values()]
        if each is None or each.name or not each.within(0, most):
            break
        if len(spare) + taken - len(parts) < 2 or not (repeats := count_repeats(known)):
            break
        # Hours and minutes go on in even steps, which small values do not.
        steps = np.diff(each.numbers)
        steps = steps[steps > 0]
        is_even = len(steps) and (steps == np.median(steps)).mean() >= 0.8
        if not is_even or count_repeats([*known, each]) == repeats:
            break
        parts[part] = each
    timing.parts |= parts
    if parts and not first.name:
        _note_parts(parts, reading)


def _note_parts(parts: dict[str, ColumnSummary], reading: Reading) -> None:
    spoken = {"yday": "day of the year", "hhmm": "time of day"}
    roles = ", ".join(f"column {e.label} as the {spoken.get(p, p)}" for p, e in parts.items())
    reading.note("time_column_chosen", f"With no header, the table is read with {roles}.")


def whole_numbers(each: ColumnSummary) -> Ints:
    """Return a part of a date: 0 where it is left empty, and -1 where it cannot be one."""
    values = each.values
    whole = np.where((np.abs(values) < 1e6) & (values == np.floor(values)), values, -1)
    numbers = np.where(each.column.filled, whole, 0).astype(np.int64)
    worded = each.column.kinds == Kind.TEXT
    texts, places = each.column.cells[worded].factorize()
    numbers[worded] = np.array([words.month_number(text) or -1 for text in texts], int)[places]
    return numbers
