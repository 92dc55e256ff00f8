"""Dates in the usual spellings, whole or in part, read a shape at a time."""

import re
from datetime import date

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import Ambiguous
from fractile.io.cells.column import Column
from fractile.io.cells.patterns import CLOCK, Kind, match_date
from fractile.io.reading import Reading
from fractile.io.vocabulary import month_number
from fractile.messages import quoted
from fractile.records.dates import HOUR, Dates, Precision, Times, month_of

_PARTS = ("year", "month", "day", "first", "middle", "hour", "minute", "second")
_OFFSET_PARTS = ("offset_hour", "offset_minute")
_COMPACT = re.compile(
    r"(?P<year>9999)(?:(?P<month>99)(?:(?P<day>99)"
    r"(?:(?P<hour>99)(?:(?P<minute>99)(?P<second>99)?)?)?)?)?(?:[.,]9+)?"
)
_SERIAL = re.compile(r"9{3,5}(?:[.,]9+)?")
_SERIAL_ZERO = np.datetime64("1899-12-30", "s")
_LAST_YEAR = 2500
_LONGEST_STEP = 15
# Hours ahead of UTC. Only differences within one file matter, so CST may as well be China's.
ZONES: dict[str, float] = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "bst": 1,
    "west": 1,
    "cet": 1,
    "mez": 1,
}
ZONES |= {"mesz": 2, "akst": -9, "akdt": -8, "hst": -10, "ast": -4, "adt": -3, "nst": -3.5}
ZONES |= {"ndt": -2.5, "acst": 9.5, "acdt": 10.5, "awst": 8, "chst": 10, "sst": -11}
ZONES |= {"cest": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
ZONES |= {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


def from_parts(year: Ints, month: Ints, day: Ints, seconds: Ints, offsets: Floats) -> Dates:
    """Make dates. A month or day of 0, negative seconds and an impossible date are unknown."""
    valid = (year >= 1) & (year <= _LAST_YEAR) & (month >= 0) & (month <= 12) & (day >= 0)
    has_month = month > 0
    months = ((year - 1970) * 12 + (month - has_month)) * valid
    earliest = months.min(initial=0)
    starts = np.arange(earliest, months.max(initial=0) + 2).astype("M8[M]").astype("M8[D]")
    places = (months - earliest).astype(np.intp)
    valid &= day <= np.diff(starts).astype(np.int32).take(places)
    has_day = valid & has_month & (day > 0)
    times = starts.view(np.int64).take(places)
    times += (day - 1) * has_day
    times *= 86_400
    precision = valid.astype(np.int8) + (valid & has_month) + has_day
    # Midnight on every row is how many programs write a plain date.
    if (seconds > 0).any():
        timed = has_day & (seconds >= 0)
        times += seconds * timed
        precision += timed
    times.view("M8[s]")[~valid] = np.datetime64("NaT")
    zoned = (precision == Precision.CLOCK).any() and not np.isnan(offsets).all()
    return Dates(times.view("M8[s]"), precision, offsets.astype(float) if zoned else None)


def from_decimal_years(numbers: Floats) -> Dates:
    """Read times such as 1970.0417 as years, months, days or minutes, according to their steps."""
    known = (numbers >= 1) & (numbers <= _LAST_YEAR)
    fraction, whole = np.modf(np.where(known, numbers, 0))
    year = whole.astype(np.int64)
    steps = np.diff(np.unique(numbers[known]))
    step = np.median(steps) if len(steps) else 1.0
    month: Ints = 0 * year
    day: Ints = 0 * year
    seconds = 0 * year
    if 0.07 < step < 0.75:
        # The start of a month may be rounded down a little, as 0.08 for February is.
        month = np.minimum(fraction * 12 + 0.15, 11).astype(np.int64) + 1
    elif step <= 0.07:
        start, end = ((year - 1970 + k).astype("M8[Y]").astype("M8[D]") for k in (0, 1))
        length = (end - start).astype(np.int64)
        margin = 0.25 if step > 0.6 / 366 else 0.5 / 1440
        minutes = (np.minimum(fraction * length + margin, length - 1e-6) * 1440).astype(np.int64)
        month, day = month_and_day(start + (minutes // 1440).astype("m8[D]"))
        seconds = minutes % 1440 * 60 * (margin < 0.25)
    return from_parts(year, month, day, seconds, np.full(len(year), np.nan))


def month_and_day(days: Times) -> tuple[Ints, Ints]:
    return month_of(days), (days - days.astype("M8[M]")).astype(np.int64) + 1


def from_unix_time(numbers: Floats) -> Dates:
    """Read seconds since 1970, or milliseconds if they are that large."""
    known = ~np.isnan(numbers)
    seconds = (np.nan_to_num(numbers) // (1000 if np.nanmax(numbers) > 1e10 else 1)).astype("i8")
    precision = Precision.CLOCK if (seconds % 86_400).any() else Precision.DAY
    times = np.where(known, seconds.astype("M8[s]"), np.datetime64("NaT"))
    return Dates(times, (known * precision).astype(np.int8))


def read_dates(
    column: Column,
    lines: Ints,
    day_first: bool | None,
    reading: Reading,
    clock: tuple[Ints, Floats] | None = None,
    owners: Ints | None = None,
) -> Dates:
    """The dates of a column. Plain numbers are years, digits run together, or serial days."""
    count = len(lines)
    parts: dict[str, Ints] = {name: np.zeros(count, np.int32) for name in _PARTS}
    seconds, offsets = clock or read_clock(None, count)
    unordered, short, yearly = (np.zeros(count, bool) for _ in range(3))
    for shape, rows in column.groups(column.of_kind(Kind.DATE, Kind.NUMBER)):
        match = match_date(shape) or _COMPACT.fullmatch(shape)
        if match is None:
            continue
        digits = _digits(column, rows, match)
        for name, numbers in digits.items():
            if name in parts:
                parts[name][rows] = numbers
        if "hour" in digits:
            seconds[rows], offsets[rows] = _seconds(digits, match), _offset(digits, match)
        if name := match.groupdict().get("name") or "":
            parts["month"][rows] = month_number(name)
        unordered[rows], short[rows] = "first" in digits, len(match["year"]) == 2
        yearly[rows] = bool(re.fullmatch("9999[-/]99", shape))

    _join_year_spans(parts, yearly)
    first, last = parts["first"], parts["year"][unordered]
    if short[unordered].all() and (first > 31).any() and last.max() <= 31:
        # Such as 98/03/25, where the year comes first.
        parts["day"][unordered], parts["month"][unordered] = last, parts["middle"][unordered]
        parts["year"][unordered] = first[unordered]
    elif unordered.any():
        _order_day_and_month(parts, unordered, day_first, column, lines)
    if short.any():
        stations = np.zeros(count, int) if owners is None else owners
        rows = np.flatnonzero(short)[stations[short].argsort(kind="stable")]
        for part in np.split(rows, np.flatnonzero(np.diff(stations[rows])) + 1):
            parts["year"][part] = _whole_years(parts["year"][part], lines[part])
    dates = from_parts(parts["year"], parts["month"], parts["day"], seconds, offsets)
    days = _serial_days(column)
    serial = np.isfinite(days)
    dates.times[serial] = _SERIAL_ZERO + np.round(days[serial] * 86_400).astype("m8[s]")
    dates.precision[serial] = Precision.CLOCK if (days[serial] % 1).any() else Precision.DAY
    for rows, code, verb in (
        (short, "century_assumed", "has a year of two digits, and is read as"),
        (serial, "serial_dates", "is read as the day"),
    ):
        if rows.any():
            row = rows.argmax()
            read = dates.take(np.array([row])).iso()[0]
            example = f"{quoted(column.cells[row])} on line {lines[row]} {verb} {read}"
            message = f"{example}, and the like of it likewise. Write 2001-03-25 to be sure."
            reading.note(code, message)
    return dates


def _whole_years(digits: Ints, lines: Ints) -> Ints:
    """Give one station's years of two digits their century, following the order of the rows.

    Observations are of the past, so the last year is the latest that is not in the future.
    """
    now = date.today().year
    years: Ints = now - (now - digits) % 100
    for order in (slice(None), slice(None, None, -1)):
        steps = np.diff(years[order])
        wraps = steps <= _LONGEST_STEP - 100
        is_in_order = (wraps | ((steps >= 0) & (steps <= 2 * _LONGEST_STEP))).all()
        # A record of over a century has no gap there, unlike a second pass through the same years.
        if is_in_order and ((steps % 100).sum() < 100 or (steps[wraps] <= -98).all()):
            later_wraps = np.append(wraps[::-1].cumsum()[::-1], 0)
            years[order] -= 100 * later_wraps
            return years
    # In no order, a record that runs through this year's digits would be torn in two.
    distinct = np.unique(years)
    tear = distinct[0] + 100 - distinct[-1]
    if tear <= _LONGEST_STEP and np.diff(distinct).max() > max(2 * tear, _LONGEST_STEP):
        raise Ambiguous(
            "ambiguous_date",
            f"The years have two digits and are in no order, so the century of line "
            f"{lines[years.argmax()]} is unclear. Write them with four digits, put the rows in "
            "order of time, or set `time_column` to `none`.",
            "time_column",
            ["none"],
        )
    return years


def read_clock(column: Column | None, count: int) -> tuple[Ints, Floats]:
    """Return the seconds since midnight, or -1; and the seconds ahead of UTC, or NaN."""
    seconds, offsets = np.full(count, -1, np.int32), np.full(count, np.nan, np.float32)
    if column is not None:
        for shape, rows in column.groups(column.kinds == Kind.CLOCK):
            if match := CLOCK.fullmatch(shape):
                digits = _digits(column, rows, match)
                seconds[rows], offsets[rows] = _seconds(digits, match), _offset(digits, match)
    return seconds, offsets


def _offset(parts: dict[str, Ints], match: re.Match[str]) -> Real:
    groups = match.groupdict()
    if sign := groups.get("sign"):
        size = parts["offset_hour"] * HOUR + parts.get("offset_minute", 0) * 60
        return -size if sign == "-" else size
    return ZONES.get((groups.get("zone") or "").lower(), np.nan) * HOUR


def _digits(column: Column, rows: Ints, match: re.Match[str]) -> dict[str, Ints]:
    """Return the number in each named part. Cells of one shape have them in the same places."""
    cells, shape = column.cells[rows], match.string
    numbers = {}
    for name, part in match.groupdict().items():
        if part and name in _PARTS + _OFFSET_PARTS:
            start = len(shape[: match.start(name)].encode())
            numbers[name] = cells.number(range(start, start + len(part)))
    return numbers


def _seconds(parts: dict[str, Ints], match: re.Match[str]) -> Ints:
    hour, minute = parts["hour"], parts.get("minute", 0)
    if half := match.groupdict().get("half"):
        hour = hour % 12 + 12 * (half[0] in "pP")
    seconds = hour * 3600 + minute * 60 + parts.get("second", 0)
    # 24:00 closes the day that is written, and must not move its value into the next year.
    return np.where((seconds <= 86_400) & (minute < 60), np.minimum(seconds, 86_399), -1)


def _join_year_spans(parts: dict[str, Ints], rows: Flags) -> None:
    """Take 1990-91 as a water year and not a month, if every such cell runs on by one."""
    year, month = parts["year"][rows], parts["month"][rows]
    if ((year + 1) % 100 == month).all() and (len(year) > 1 or (month > 12).any()):
        parts["year"][rows], parts["month"][rows] = year + 1, 0


def _order_day_and_month(
    parts: dict[str, Ints], rows: Flags, day_first: bool | None, column: Column, lines: Ints
) -> None:
    """Set the day and the month of dates such as 01/02/2024, or ask which comes first."""
    first, middle = parts["first"], parts["middle"]
    by_day, by_month = (first > 12) & (middle <= 12), (middle > 12) & (first <= 12)

    def example(among: Flags) -> str:
        return f"{quoted(column.cells[among.argmax()])} on line {lines[among.argmax()]}"

    problem = None
    if day_first is not None:
        against = by_month if day_first else by_day
        if against.any() and not (by_day if day_first else by_month).any():
            problem = f"{example(against)} contradicts `day_first`"
    elif by_day.any() and by_month.any():
        problem = f"{example(by_day)} has the day first, and {example(by_month)} the month"
    elif not (by_day.any() or by_month.any()) and (first != middle).any():
        problem = f"{example(first != middle)} could have the day or the month first"
    if problem:
        raise Ambiguous(
            "ambiguous_date",
            f"The date {problem}. Set `day_first` to true for day/month/year, or to false for "
            "month/day/year.",
            "day_first",
            ["true", "false"],
        )
    day_first = bool(by_day.any()) if day_first is None else day_first
    day, month = (first, middle) if day_first else (middle, first)
    parts["day"][rows], parts["month"][rows] = day[rows], month[rows]


def _serial_days(column: Column) -> Floats:
    """Return a spreadsheet's days since 1900; all NaN unless most are too large for years."""
    days = np.full(len(column.cells), np.nan)
    for shape, rows in column.groups(column.kinds == Kind.NUMBER):
        if _SERIAL.fullmatch(shape):
            days[rows] = [float(cell.replace(",", ".")) for cell in column.cells[rows]]
    is_serial = (days > _LAST_YEAR).sum() > np.isfinite(days).sum() / 2
    return np.where(is_serial, days, np.nan)
