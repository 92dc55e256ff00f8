"""Finding the table in a grid: its header and its rows, without titles, units and footers."""

import re
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import InputError
from fractile_service.readers import vocabulary as words
from fractile_service.readers.delimited import split_line
from fractile_service.readers.grid import Column, Grid, column_of
from fractile_service.readers.options import ReadOptions
from fractile_service.readers.reading import Reading
from fractile_service.readers.shapes import Kind
from fractile_service.readers.trimming import Layout, data_rows
from fractile_service.readers.wording import on_lines, quoted

# A format of RDB such as 10d, a rule under the header, or a unit in brackets.
_UNDER_HEADER = re.compile(r"\d+[sdn]|[-=:+_ ]+|[(\[].*[)\]]|[ymd]{2,4}[-/.][-/.ymd]+", re.I)
_KNOWN_NAMES = (words.VALUE, words.YEAR, words.DATE, words.STATION)
_LONGEST_PREAMBLE = 100


@dataclass(frozen=True)
class Table:
    format: str
    delimiter: str | None
    names: list[str]
    """As written; empty where a column has none."""
    labels: list[str]
    """Distinct names for messages and options: a column with no name has its number."""
    units: list[str]
    columns: list[Column]
    lines: Ints
    preamble: list[str]
    """Comments and titles, which may declare a unit or the mark of a missing value."""


def find_table(grid: Grid, options: ReadOptions, reading: Reading) -> Table:
    if not any(column.numeric.any() for column in grid.columns):
        raise _no_numbers(grid)
    grid = _upright(_with_marks(grid, options.missing))
    layout = Layout.of(grid)
    blank = [""] * len(grid.columns)
    if grid.names is not None:
        header, start, names, units = None, 0, grid.names, blank
    else:
        header, start, units = _find_header(grid, layout)
        names = _commented_header(grid, start) or blank if header is None else grid.row(header)
    above = np.flatnonzero(layout.filled[: start if header is None else header])
    _skip_preamble(grid, layout, above, start, reading)
    rows = data_rows(grid, layout, start, names, reading)
    if header is not None:
        names = _fit_header(grid, header, rows)

    columns = [column.take(rows) for column in grid.columns]
    titles = [" ".join(filter(None, grid.row(index))) for index in above[:_LONGEST_PREAMBLE]]
    preamble = [text for _, text in grid.comments[: 10 * _LONGEST_PREAMBLE]] + titles
    names = [name[:200].encode(errors="replace").decode().strip() for name in names]
    lines = grid.lines[rows]
    return Table(
        grid.format, grid.delimiter, names, _labels(names), units, columns, lines, preamble
    )


def _no_numbers(grid: Grid) -> InputError:
    first = " ".join(filter(None, grid.row(0))) if len(grid.lines) else ""
    begins = f" It begins with {quoted(first)}." if first else ""
    return InputError("no_values", f"The file holds no column of numbers.{begins}", "file")


def _with_marks(grid: Grid, marks: list[str]) -> Grid:
    """Cells that the user calls missing are so. Numbers are compared later, by value."""
    if not marks:
        return grid
    folded = {mark.strip().casefold() for mark in marks}
    for column in grid.columns:
        rows = np.flatnonzero(np.isin(column.kinds, (Kind.TEXT, Kind.QUALIFIED)))
        marked = [cell.casefold() in folded for cell in column.cells[rows]]
        column.kinds[rows[np.array(marked, bool)]] = Kind.MISSING
    return grid


def _upright(grid: Grid) -> Grid:
    """Turn a table that has its years or dates along the top and one row of values."""
    if grid.names is not None or len(grid.lines) > 2 or len(grid.columns) < 4:
        return grid
    top = [column for column in grid.columns[1:] if column.kinds[0]]
    dated = all(
        column.kinds[0] == Kind.DATE or re.fullmatch(r"(1[6-9]|20)\d\d", column.cells[0])
        for column in top
    )
    numbers = all(column.kinds[0] in (Kind.NUMBER, Kind.MISSING) for column in top)
    if len(top) < 3 or not (dated if len(grid.lines) == 2 else numbers):
        return grid
    columns = [
        replace(column_of(grid.row(row)), exact=np.array([c.exact[row] for c in grid.columns]))
        for row in range(len(grid.lines))
    ]
    return replace(grid, lines=np.full(len(grid.columns), grid.lines[-1]), columns=columns)


def _find_header(grid: Grid, layout: Layout) -> tuple[int | None, int, list[str]]:
    """The header's row, the first row of data, and the units written between the two."""
    start = _first_row(grid, layout)
    units = [""] * len(grid.columns)
    first = grid.row(start)
    while len(first) > 1 and not first[-1]:
        first.pop()
    # pandas numbers the columns that have no name.
    counting = [str(number) for number in range(len(first))]
    if len(first) > 1 and first in (counting, ["", *counting[:-1]]) and not start:
        return start, start + 1, units

    above = np.flatnonzero(layout.filled[:start])[::-1][:6].tolist()
    candidates = [row for row in above if _covers(layout, row)]
    for row, higher in zip(candidates, [*candidates[1:], None], strict=False):
        cells = grid.row(row)
        if higher is None or layout.filled[higher] < layout.filled[row] - 1:
            return row, row + 1, units
        if _is_unit_row(cells, grid.row(higher)):
            units = [unit or _unit_of(cell) for unit, cell in zip(units, cells, strict=True)]
            layout.filled[row] = 0
        elif not _is_odd_data(grid, layout, row, higher):
            return row, row + 1, units
    return None, start, units


def _first_row(grid: Grid, layout: Layout) -> int:
    """The first row that fits the columns, past any details such as `Area, 120` above a header."""
    start = int(layout.fits.argmax())
    for row in np.flatnonzero(layout.headings[: min(layout.body[0], _LONGEST_PREAMBLE)]):
        if row < start or any(grid.row(row) == grid.row(earlier) for earlier in range(start)):
            continue
        details = start + np.flatnonzero(layout.fits[start:row])
        narrow = layout.filled[details] < np.median(layout.filled[layout.body])
        labelled = (layout.kinds[0, details] == Kind.TEXT) | (len(grid.columns) == 1)
        named = any(
            pattern.fullmatch(words.plain(cell))
            for cell in grid.row(row)
            for pattern in _KNOWN_NAMES
        )
        set_apart = grid.lines[row] - grid.lines[row - 1] > 1 or not layout.filled[row - 1]
        colons = all(grid.row(each)[0].endswith(":") for each in details)
        wide = layout.filled[row] > 1
        keyed = named or (wide and (set_apart or colons))
        if (narrow | (labelled & keyed)).all() and not _shares_text(grid, layout, row):
            start = row + int(layout.fits[row:].argmax())
    return start


def _covers(layout: Layout, row: int) -> bool:
    """Whether a row has cells over the columns, as a title in the first cell has not."""
    over = layout.kinds[layout.typed, row] != Kind.BLANK
    return bool(over.all() or (over.any() and (layout.filled[row] > 1 or not layout.kinds[0, row])))


def _is_unit_row(cells: list[str], higher: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(_UNDER_HEADER.fullmatch(cell) or words.UNIT.fullmatch(cell) for cell in filled):
        return len(filled) > 1 or len(cells) > 1 or len(higher[0].split()) < 4
    keyed = higher[0].endswith(":") or any(words.MONTH.fullmatch(cell) for cell in filled[1:-1])
    return not keyed and any(
        words.UNIT.fullmatch(cell.strip("()[]")) and cell.lower() not in ("hours", "days", "cycles")
        for cell in filled
    )


def _unit_of(cell: str) -> str:
    unit = cell.strip("()[] ")
    return unit if unit != cell or not _UNDER_HEADER.fullmatch(cell) else ""


def _is_odd_data(grid: Grid, layout: Layout, row: int, higher: int) -> bool:
    """Whether a row under a header is data with a word in it, such as `c.1890, 5000`."""
    has_numbers = (layout.kinds[layout.typed, row] >= Kind.NUMBER).any()
    named = any(each.fullmatch(words.plain(grid.row(row)[0])) for each in _KNOWN_NAMES)
    return bool(
        layout.headings[higher] and ((has_numbers and not named) or _shares_text(grid, layout, row))
    )


def _shares_text(grid: Grid, layout: Layout, row: int) -> bool:
    return any(
        column.kinds[row] == Kind.TEXT and (column.cells[layout.body] == column.cells[row]).any()
        for column in grid.columns
    )


def _commented_header(grid: Grid, start: int) -> list[str] | None:
    """Names in a comment right above the data, as numpy and gnuplot have them."""
    text = dict(grid.comments).get(int(grid.lines[start]) - 1)
    if text is None or grid.delimiter is None:
        return None
    for line in (text.lstrip("#%/ "), text):
        names = split_line(line[:2000], grid.delimiter)
        if len(names) == len(grid.columns) and not any(re.match(r"[-.\d]", n) for n in names):
            return names
    return None


def _skip_preamble(grid: Grid, layout: Layout, above: Ints, start: int, reading: Reading) -> None:
    reading.skip(grid.lines[above], "above the table")
    if len(doubtful := above[layout.fits[above]]):
        reading.note(
            "skipped_rows",
            f"Left out as details above the header: {on_lines(grid.lines[doubtful])}.",
        )
    first = grid.lines[min(start, len(grid.lines) - 1)]
    reading.skip((line for line, _ in grid.comments if line > first), "a comment")


def _fit_header(grid: Grid, header: int, rows: Ints) -> list[str]:
    """The names, checked against rows that have more cells than the header."""
    names = grid.row(header)
    if grid.widths is None or grid.delimiter is None or not len(rows):
        return names
    widths, named = grid.widths[rows], int(grid.widths[header])
    # R writes row numbers, and no name over them.
    numbered = grid.columns[0].cells[rows[:50]].tolist() == [
        str(number + 1) for number in range(len(rows[:50]))
    ]
    if numbered and (widths == named + 1).all() and grid.columns[named].filled[rows].any():
        return ["", *names[:-1]]
    if grid.delimiter != "comma":
        return names
    surplus: Flags = widths > max(named, widths.min())
    for column in grid.columns[named:]:
        surplus |= column.filled[rows]
    for row in rows[surplus][:1000]:
        line = ",".join(grid.row(row)[: grid.widths[row]])
        if found := re.search(r"(?:^|,)(-?\d{1,3},\d{3}(?:\.\d+)?|-?\d+,\d+),*$", line) or (
            re.search(r"(?:^|,)(-?\d{1,3},\d+(?:\.\d+)?)(?:,|$)", line)
        ):
            raise InputError(
                "ragged_rows",
                f"Line {grid.lines[row]} has {grid.widths[row]} cells under a header of {named}, "
                f"so {quoted(found[1])} may be one number cut at its comma. Put such numbers in "
                "quotes, part the columns by semicolons, or name every column.",
                "file",
            )
    return names


def _labels(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [
        str(place) if not name else name if counts[name] == 1 else f"{name[:180]} (column {place})"
        for place, name in enumerate(names, 1)
    ]
