"""Finding the table in a grid: its header and its rows, without titles, units and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import file_error
from fractile.io.cells.column import Column, column_of
from fractile.io.cells.patterns import Kind
from fractile.io.formats.grid import LONGEST_PREAMBLE, Grid
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.header import commented_header, find_header
from fractile.io.tables.trimming import Block, Layout, after_small_tables, data_rows
from fractile.messages import on_lines, quoted

_PACKED = 8


@dataclass(frozen=True)
class FileTable:
    """The header and the rows of data of a file, before its columns have roles."""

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
    footer: Sequence[str] = ()
    """Further lines of a legend: those below the table or between its rows, and pairs of cells."""
    aside: frozenset[int] = frozenset()
    """The places of the columns of another table, beside this one."""
    sources: dict[str, int] | None = None
    """If the table was rearranged: where each of the file's columns went, or −1."""
    blocks: Sequence[Block] = ()

    def place(self, name: str) -> int | None:
        """Return the place of the first column that has this name, in any letter case."""
        return next((e for e, each in enumerate(self.names) if each.lower() == name.lower()), None)

    def column(self, name: str) -> Column | None:
        return None if (place := self.place(name)) is None else self.columns[place]


def find_table(grid: Grid, options: ReadOptions, reading: Reading) -> FileTable:
    first = grid.text(0) if len(grid.lines) else ""
    # A failed download may leave nothing but `403 Forbidden`.
    is_status = len(grid.lines) == 1 and re.match(r"[45]\d\d +[A-Z][a-z]", " ".join(grid.row(0)))
    if is_status or not any(column.numeric.any() for column in grid.columns):
        begins = f" It begins with {quoted(first)}." if first else ""
        raise file_error("no_values", f"The file holds no column of numbers.{begins}")
    if grid.names is None:
        _refuse_packed_numbers(grid)
    if options.missing:
        _mark_missing(grid, options.missing)
    grid = _upright(grid)
    layout = Layout.of(grid)
    if grid.names is None and (start := after_small_tables(grid, layout)):
        reading.skip(grid.lines[:start][layout.filled[:start] > 0], "above the table")
        grid = grid.keeping(np.arange(start, len(grid.lines)))
        layout = Layout.of(grid)
    blank = [""] * len(grid.columns)
    if grid.names is not None:
        header, start, names, units = None, 0, grid.names, grid.units or blank
    else:
        header, start, units = find_header(grid, layout)
        names = blank if header is None else grid.row(header)
        if commented := commented_header(grid, header, start):
            header, (names, units) = None, commented
    above = np.flatnonzero(layout.filled[: start if header is None else header])
    _skip_preamble(grid, layout, above, start, reading)
    rows, blocks = data_rows(grid, layout, start, names, reading)
    if header is not None:
        names = _fit_header(grid, header, rows)

    columns = [column.take(rows) for column in grid.columns]
    titles = [grid.text(index) for index in above[:LONGEST_PREAMBLE]]
    preamble = [text for _, text in grid.comments[: 10 * LONGEST_PREAMBLE]] + titles
    names = [name[:200].encode(errors="replace").decode().strip() for name in names]
    labels, lines = labels_of(names), grid.lines[rows]
    table = FileTable(grid.format, grid.delimiter, names, labels, units, columns, lines, preamble)
    is_left = layout.filled > 0
    is_left[:start] = is_left[rows] = False
    below = np.flatnonzero(is_left)[-LONGEST_PREAMBLE:]
    # A legend may have its codes in one column and their meanings in the next.
    paired = [e for e in (*above[:LONGEST_PREAMBLE], *below) if layout.filled[e] == 2]
    pairs = [cells for e in paired if len((cells := list(filter(None, grid.row(e))))[0]) < 6]
    footer = [*map(grid.text, below), *(" = ".join(cells) for cells in pairs)]
    return replace(table, blocks=blocks, footer=footer)


def _refuse_packed_numbers(grid: Grid) -> None:
    """Refuse a file whose numbers are mostly in lines that no delimiter cuts into cells."""
    first = grid.columns[0]
    rows = first.kinds == Kind.TEXT
    for column in grid.columns[1:] if rows.any() else ():
        rows &= column.kinds == Kind.BLANK
    packed = [(_count_packed(shape), group) for shape, group in first.groups(rows)]
    count = sum(each * len(group) for each, group in packed)
    if count and count > sum(np.count_nonzero(each.numeric) for each in grid.columns):
        row = min(group[0] for each, group in packed if each)
        raise file_error(
            "unsupported_file",
            f"Most of the file's numbers are packed in lines such as line {grid.lines[row]}, "
            f"{quoted(first.cells[row])}, whose form is not known. Export the values as CSV.",
        )


def _count_packed(shape: str) -> int:
    """Return how many numbers a line has, if it has many and hardly anything else."""
    count = len(re.findall("9[9.]*", shape[:2000]))
    return count if count >= _PACKED and not re.search(r"[^\W\d]{2}", shape[:2000]) else 0


def _mark_missing(grid: Grid, marks: list[str]) -> None:
    """Mark the cells that the user calls missing. Numbers are compared later, by value."""
    folded = {mark.strip().casefold() for mark in marks}
    for column in grid.columns:
        rows = np.flatnonzero(column.of_kind(Kind.TEXT, Kind.QUALIFIED))
        marked = [cell.casefold() in folded for cell in column.cells[rows]]
        column.kinds[rows[np.array(marked, bool)]] = Kind.MISSING


def _upright(grid: Grid) -> Grid:
    """Turn a table that has its years or dates along the top and one row of values."""
    if grid.names is not None or len(grid.lines) > 2 or len(grid.columns) < 4:
        return grid
    top = [column for column in grid.columns[1:] if column.kinds[0]]
    undated = [column.cells[0] for column in top if column.kinds[0] != Kind.DATE]
    dated = all(re.fullmatch(r"(1[6-9]|20)\d\d", cell) for cell in undated)
    numbers = all(column.kinds[0] in (Kind.NUMBER, Kind.MISSING) for column in top)
    if len(top) < 3 or not (dated if len(grid.lines) == 2 else numbers):
        return grid
    columns = [
        replace(column_of(grid.row(row)), exact=np.array([c.exact[row] for c in grid.columns]))
        for row in range(len(grid.lines))
    ]
    lines = np.full(len(grid.columns), grid.lines[-1])
    return replace(grid, lines=lines, columns=columns, widths=None)


def _skip_preamble(grid: Grid, layout: Layout, above: Ints, start: int, reading: Reading) -> None:
    reading.skip(grid.lines[above], "above the table")
    if len(doubtful := above[layout.fits[above]]):
        where = on_lines(grid.lines[doubtful])
        reading.note("skipped_rows", f"Left out as details above the header: {where}.")
    first = grid.lines[min(start, len(grid.lines) - 1)]
    reading.skip((line for line, _ in grid.comments if line > first), "a comment")


def _fit_header(grid: Grid, header: int, rows: Ints) -> list[str]:
    """Return the names, checked against rows that have more cells than the header."""
    names = grid.row(header)
    if grid.widths is None or grid.delimiter is None or not len(rows):
        return names
    widths, named = grid.widths[rows], int(grid.widths[header])
    # R writes row numbers, and no name over them.
    labels = grid.columns[0].cells[rows[:50]]
    numbered = all(label == str(number) for number, label in enumerate(labels, 1))
    if numbered and (widths == named + 1).all() and grid.columns[named].filled[rows].any():
        return ["", *names[:-1]]
    if grid.delimiter != "comma":
        return names
    surplus: Flags = widths > max(named, widths.min())
    for column in grid.columns[named:]:
        surplus |= column.filled[rows]
    for row in rows[surplus][:1000]:
        line = ",".join(grid.row(row)[: grid.widths[row]])
        at_end = re.search(r"(?:^|,)(-?\d{1,3},\d{3}(?:\.\d+)?|-?\d+,\d+),*$", line)
        if match := at_end or re.search(r"(?:^|,)(-?\d{1,3},\d+(?:\.\d+)?)(?:,|$)", line):
            raise file_error(
                "ragged_rows",
                f"Line {grid.lines[row]} has {grid.widths[row]} cells under a header of {named}, "
                f"so {quoted(match[1])} may be one number cut at its comma. Put such numbers in "
                "quotes, separate the columns by semicolons, or name every column.",
            )
    return names


def labels_of(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [
        str(place) if not name else name if counts[name] == 1 else f"{name[:180]} (column {place})"
        for place, name in enumerate(names, 1)
    ]
