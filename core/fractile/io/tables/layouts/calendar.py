"""A grid with a column for each month of a year, each day of a month, or each year."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.dates import from_parts
from fractile.io.cells.patterns import Kind
from fractile.io.formats.grid import check_size
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.layouts.rebuilding import (
    FLAG_FAMILY,
    Made,
    gathered,
    may_be_grid,
    rebuilt,
    row_labels,
)
from fractile.io.tables.table import labels_of
from fractile.io.tables.timing import Timing, find_timing, read_timing, whole_numbers
from fractile.messages import quoted
from fractile.records.dates import Precision, month_of
from fractile.records.marks import HIGHEST_MARK

_PARTS = ("year", "month", "day")
_SPAN = re.compile("9999[-/–]9{2,4}")
_START = words.any_of(r"(.*\s)?(start|starting|from|begin|beginning)(\s.*)?")
_END = words.any_of(r"(.*\s)?(end|ending|to)(\s.*)?")


@dataclass(frozen=True)
class Across:
    """The columns of values, and the part of the date that each stands for."""

    part: str
    numbers: list[int]
    values: list[ColumnSummary]
    flags: list[ColumnSummary]


def unrolled(
    columns: Columns, options: ReadOptions, limits: ReadLimits, reading: Reading
) -> tuple[Columns, ReadOptions] | None:
    """Return a row for each cell of the grid. A column named in `column` is read as it stands."""
    if not may_be_grid(columns, options):
        return None
    columns = _under_years(columns)
    across = _months(columns) or _numbered(columns) or _years(columns) or _unnamed_months(columns)
    if across is None:
        return None
    taken = {*across.values, *across.flags}
    rest = [each for each in columns if each not in taken]
    time = columns.find_optional(options.time_column, "time_column")
    timing = find_timing(rest, time, across.values, Reading())
    if (down := _parts_down(rest, timing, across.part, options)) is None:
        return None
    labels = row_labels(columns, rest, options)
    if across.part == "year" and "month" not in down:
        labels = labels or rest[:1]
    height, width = len(columns.table.lines), len(across.values)
    check_size(height * width, 4 + len(labels), limits)

    rows, which = np.divmod(np.arange(height * width), width)
    parts = {part: numbers[rows] for part, (numbers, _) in down.items()}
    parts[across.part] = np.array(across.numbers)[which]
    exists = _exists(parts)
    if not exists.all() and _has_values(across, which[~exists], rows[~exists]):
        return None
    if across.part == "month" and 12 in across.numbers[:-1]:
        is_by_start = _year_label(down["year"][1][0], options, reading) == "start"
        parts["year"] = parts["year"] - (which <= across.numbers.index(12)) + is_by_start
    if not across.values[0].name:
        sentence = "With no header, the twelve columns after the year are read as its months."
        advice = "Set `column` to read one by itself."
        reading.advise("time_column_chosen", sentence, advice, "column")
    order = np.flatnonzero(exists)
    if across.part != max(parts, key=_PARTS.index):
        order = order[np.lexsort([parts[p][order] for p in reversed(_PARTS) if p in parts])]
    rows, which = rows[order], which[order]
    made: list[Made] = [("value", gathered(across.values, which, rows), across.values)]
    if across.flags:
        made.append(("flag", gathered(across.flags, which, rows), across.flags))
    dates = _spelled({part: numbers[order] for part, numbers in parts.items()})
    made.append(("date", dates, [each for _, sources in down.values() for each in sources]))
    made += [(columns.table.names[e.place], e.column.take(rows), [e]) for e in labels]
    new, options = rebuilt(columns, made, rows, options.model_copy(update={"time_column": None}))
    date_label = new[-len(labels) - 1].label
    changes: dict[str, object] = {"column": [new[0].label], "time_column": date_label}
    if across.part == "year" and len(parts) == 1 and not options.series_columns:
        changes["series_column"] = [each.label for each in new[-len(labels) :]][:1]
    return new, options.model_copy(update=changes)


def _year_label(years: ColumnSummary, options: ReadOptions, reading: Reading) -> str:
    """Return whether a row whose months run over New Year has the year of its start or its end."""
    reading.has_straddling_years = True
    # A span such as 1981-82 has been read as the year in which it ends.
    if all(_SPAN.fullmatch(shape) for shape, _ in years.column.groups(years.column.filled)):
        return "end"
    if options.year_label:
        return options.year_label
    if not any(map(years.named, (_START, _END, words.WATER_YEAR))):
        raise Ambiguous(
            "ambiguous_year",
            f"The months run over New Year, so column {quoted(years.label)} could give the year in "
            "which each row starts, or in which it ends. Set `year_label` to `start` or `end`.",
            "year_label",
            ["start", "end"],
        )
    label = "start" if years.named(_START) else "end"
    sentence = f"Column {quoted(years.label)} is taken as the year in which each row {label}s."
    reading.advise("water_year_assumed", sentence, "Set `year_label` if not.", "year_label")
    return label


def _months(columns: Columns) -> Across | None:
    """Find the columns that are named after months, in any language or by their initials."""
    months = [(number, each) for each in columns if (number := words.month_number(each.name))]
    initials = "".join(each.name if len(each.name) == 1 else "?" for each in columns)
    if not months and (start := initials.find("jfmamjjasond")) >= 0:
        months = list(enumerate(columns[start : start + 12], 1))
    numbers = [number for number, _ in months]
    if not 3 <= len(numbers) <= 12 or (np.diff(numbers) % 12 != 1).any():
        return None
    following = [each for _, month in months for each in columns[month.place + 1 :][:1]]
    flags = [each for each in following if FLAG_FAMILY.search(each.name)]
    return Across("month", numbers, [e for _, e in months], flags * (len(flags) == len(months)))


def _numbered(columns: Columns) -> Across | None:
    """Find names that differ only in a number from 1 to 31 or to 12, such as Rain01 and Flag01."""
    families: defaultdict[str, dict[int, ColumnSummary]] = defaultdict(dict)
    for each in columns:
        if match := re.fullmatch(r"(\D*)(\d\d?)(\D*)", each.name):
            families[f"{match[1]} {match[3]}".strip()][int(match[2])] = each
    for part, most, name in (("day", 31, None), ("month", 12, words.MONTH)):
        numbers = list(range(1, most + 1))
        whole = {stem: [*run.values()] for stem, run in families.items() if list(run) == numbers}
        flags = [family for stem, family in whole.items() if FLAG_FAMILY.search(stem)]
        fitting = [whole[stem] for stem in whole if not name or not stem or name.fullmatch(stem)]
        values = [family for family in fitting if family not in flags]
        if len(values) == 1:
            return Across(part, numbers, values[0], flags[0] if flags else [])
    return None


def _years(columns: Columns) -> Across | None:
    years = [each for each in columns if re.fullmatch(r"(1[6-9]|20)\d\d", each.name)]
    numbers = [int(each.name) for each in years]
    if len(years) < 3 or len(years) == len(columns) or np.median(np.abs(np.diff(numbers))) != 1:
        return None
    return Across("year", numbers, years, [])


def _unnamed_months(columns: Columns) -> Across | None:
    """Find a year and twelve numbers, with their total or mean at most."""
    if any(each.name for each in columns) or len(columns) not in (13, 14):
        return None
    months = columns[1:13]
    if not columns[0].is_run() or not all(each.is_numeric for each in months):
        return None
    if len(columns) == 14:
        total, last = np.sum([each.values for each in months], axis=0), columns[13].values
        if (np.isclose(total, last, 0.02) | np.isclose(total / 12, last, 0.02)).mean() < 0.5:
            return None
    return Across("month", list(range(1, 13)), months, [])


def _under_years(columns: Columns) -> Columns:
    """Take a first row of years, beside a column of words, as the header and not as data."""
    table = columns.table
    if any(table.names) or len(table.lines) < 2 or columns[0].is_numeric:
        return columns
    names = [each.cells[0] for each in table.columns]
    if not re.fullmatch(r"(1[6-9]|20)\d\d", names[2]):
        return columns
    below = [each.take(slice(1, None)) for each in table.columns]
    new = replace(table, names=names, labels=labels_of(names), columns=below, lines=table.lines[1:])
    return headed if _years(headed := Columns(new)) else columns


def _parts_down(
    rest: list[ColumnSummary], timing: Timing, part: str, options: ReadOptions
) -> dict[str, tuple[Ints, list[ColumnSummary]]] | None:
    """The other parts of each row's date, with their columns; None if they do not fit the grid."""
    parts = {p: each for p, each in timing.parts.items() if p in _PARTS}
    if part == "year":
        days = [each for each in rest if each.named(words.DAY) and each.within(1, 31)]
        parts |= {"day": days[0]} if days and "month" in parts else {}
        has_labels = parts or rest[0].mostly(Kind.TEXT) or rest[0].named(words.STATION)
        if "year" in parts or timing.used or not has_labels:
            return None
    elif "date" in timing.parts:
        source = timing.parts["date"]
        # Of 01/02/2003, the part that is always 1 is the day.
        for day_first in (options.day_first, True, False):
            with suppress(Ambiguous):
                dates = read_timing(timing, ReadOptions(day_first=day_first), Reading())
                unit = "M8[M]" if part == "day" else "M8[Y]"
                known = dates.times[dates.known]
                lacks_month = part == "day" and (dates.precision == Precision.YEAR).any()
                if (known == known.astype(unit)).all() and not lacks_month:
                    year = {"year": (dates.years(), [source])}
                    return year | ({"month": (month_of(dates.times), [])} if part == "day" else {})
        return None
    elif part in parts or "year" not in parts or (part == "day" and "month" not in parts):
        return None
    return {p: (whole_numbers(each), [each]) for p, each in parts.items()}


def _exists(parts: dict[str, Ints]) -> Flags:
    """Return which dates exist, as 30 February does not."""
    if "day" not in parts:
        return np.ones(len(parts["year"]), bool)
    months = (parts["year"] - 1970) * 12 + parts["month"] - 1
    start, end = ((months + k).astype("M8[M]").astype("M8[D]") for k in (0, 1))
    return np.asarray(parts["day"] <= (end - start).astype(np.int64))


def _has_values(across: Across, which: Ints, rows: Ints) -> bool:
    """Whether days that do not exist hold real numbers, so that the columns are not days."""
    cells = np.stack([each.values for each in across.values])[which, rows]
    real = cells[(cells != 0) & (cells > HIGHEST_MARK)]
    return len(np.unique(real)) > 1


def _spelled(parts: dict[str, Ints]) -> Column:
    none = 0 * parts["year"]
    year, month, day = (parts.get(part, none) for part in _PARTS)
    dates = from_parts(year, month, day, none, np.full(len(year), np.nan))
    return Column.of([each or "" for each in dates.iso()])
