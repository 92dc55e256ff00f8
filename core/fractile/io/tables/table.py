"""Finding the table in a grid: its header and its rows, without titles, units and footers."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import file_error
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column, column_of
from fractile.io.cells.patterns import Kind
from fractile.io.formats.delimited import split_line
from fractile.io.formats.grid import LONGEST_PREAMBLE, Grid
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.trimming import Block, Layout, after_small_tables, data_rows, is_worded_data
from fractile.messages import on_lines, quoted

# A format of RDB such as 10d, a rule under the header, or a unit in brackets.
_UNDER_HEADER = re.compile(r"\d+[sdn]|[-=:+_ ]+|[(\[].*[)\]]|[ymd]{2,4}[-/.][-/.ymd]+", re.I)
_PACKED = 8
_KNOWN_NAMES = (words.VALUE, words.YEAR, words.DATE, words.STATION)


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
    """The lines of text below the table and between its rows, where a legend may stand too."""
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
        header, start, units = _find_header(grid, layout)
        names = blank if header is None else grid.row(header)
        if commented := _commented_header(grid, header, start):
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
    footer = [grid.text(index) for index in np.flatnonzero(is_left)[-LONGEST_PREAMBLE:]]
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


def _find_header(grid: Grid, layout: Layout) -> tuple[int | None, int, list[str]]:
    """Return the header's row, the first row of data, and the units written between the two."""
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
    labels = [row for row in above[:2] if grid.row(row)[0].endswith(":")]
    # Details such as `Unit:;mm` that end in `Values:` are no header.
    if len(labels) == 2 and layout.filled[labels[0]] == 1 < layout.typed.sum():
        return None, start, units
    candidates = [row for row in above if _covers(layout, row) and not _is_title(grid, layout, row)]
    candidates = [row for row in candidates if not _is_legend(grid, layout, row)]
    for row, higher in zip(candidates, [*candidates[1:], None], strict=False):
        cells = grid.row(row)
        has_numbers = (layout.kinds[layout.typed, row] >= Kind.NUMBER).any()
        is_data = has_numbers and is_worded_data(grid, layout, row)
        if higher is None and (is_data or _is_gap(layout, row)):
            return None, row, units
        if is_data:
            continue
        if higher is None or layout.filled[higher] < layout.filled[row] - 1:
            return row, row + 1, units
        # A few short words under a fuller header are units too, whatever they are.
        is_sparse = not cells[0] and layout.filled[row] < layout.filled[higher] == len(cells)
        is_short = is_sparse and max(map(len, cells)) < 8 and not any(map(_is_known_name, cells))
        if _is_under_units(grid, layout, row, candidates):
            layout.filled[row] = 0
        elif is_short or _is_unit_row(cells, grid.row(higher)):
            units = [unit or _unit_of(cell) for unit, cell in zip(units, cells, strict=True)]
            layout.filled[row] = 0
        elif not _is_odd_data(grid, layout, row, higher):
            return row, row + 1, units
    return None, start, units


def _is_under_units(grid: Grid, layout: Layout, row: int, candidates: list[int]) -> bool:
    """Whether a row adds to the names above a row of units, as `Avg` and `Max` do in a logger's."""
    higher = [each for each in candidates if each < row][:2]
    if len(higher) < 2 or higher != [row - 1, row - 2] or not layout.headings[row - 2]:
        return False
    cells, units, names = (grid.row(each) for each in (row, *higher))
    named = list(filter(None, names))
    is_poorer = len(set(cells) - {""}) < len(set(named)) == len(named)
    # Campbell's loggers give the time stamp the unit TS.
    has_units = units[0] == "TS" or any(words.UNIT.fullmatch(e.strip("()[]")) for e in units)
    return is_poorer and has_units and not names[0].endswith(":")


def _first_row(grid: Grid, layout: Layout) -> int:
    """The first row that fits the columns, past any details such as `Area, 120` above a header."""
    start = int(layout.fits.argmax())
    if _is_title(grid, layout, start) or _is_header_with_number(grid, layout, start):
        layout.fits[start] = False
        start = int(layout.fits.argmax())
    for row in np.flatnonzero(layout.headings[: min(layout.body[0], LONGEST_PREAMBLE)]).tolist():
        if row < start or any(grid.row(row) == grid.row(earlier) for earlier in range(start)):
            continue
        details = start + np.flatnonzero(layout.fits[start:row])
        is_in_list = len(grid.columns) == 1 and len(details) > 2
        if is_in_list or is_worded_data(grid, layout, row):
            continue
        narrow = layout.filled[details] < layout.usual
        labelled = (layout.kinds[0, details] == Kind.TEXT) | (len(grid.columns) == 1)
        named = any(map(_is_known_name, grid.row(row)))
        set_apart = grid.lines[row] - grid.lines[row - 1] > 1 or not layout.filled[row - 1]
        colons = all(grid.row(each)[0].endswith(":") for each in details.tolist())
        wide = layout.filled[row] > 1
        keyed = named or (wide and (set_apart or colons))
        if (narrow | (labelled & keyed)).all() and not _shares_text(grid, layout, row):
            start = row + int(layout.fits[row:].argmax())
    return start


def _is_title(grid: Grid, layout: Layout, row: int) -> bool:
    """Whether a short row is a sentence that its commas have cut into cells."""
    short = layout.filled[row] < layout.usual
    sentence = layout.kinds[0, row] == Kind.TEXT and len(grid.row(row)[0].split()) > 2
    if not (short and sentence and row + 1 < len(grid.lines)):
        return False
    set_apart = grid.lines[row + 1] > grid.lines[row] + 1 or not layout.filled[row + 1]
    return bool(set_apart) and not _shares_text(grid, layout, row)


def _is_legend(grid: Grid, layout: Layout, row: int) -> bool:
    """Whether a short row is a line such as `Z = ice 0=none, 1=seen` that its commas have cut."""
    is_short = layout.filled[row] < layout.typed.sum()
    return bool(is_short and re.match(r"\S+ ?= ?\S", grid.row(row)[0]))


def _is_header_with_number(grid: Grid, layout: Layout, row: int) -> bool:
    """Whether a row is like `9001,PST,Stage`: words over numbers, after a number of its own."""
    worded, below = layout.kinds[:, row] == Kind.TEXT, layout.body[layout.body > row][:1000]
    lead = grid.columns[layout.typed.argmax()]
    if 2 * worded.sum() <= layout.filled[row] or len(below) < 2 or row != layout.body[0]:
        return False
    over = worded & layout.typed
    is_odd = lead.shape_of[row] not in lead.shape_of[below] and len(set(lead.shape_of[below])) == 1
    return bool(is_odd and over.any())


def _covers(layout: Layout, row: int) -> bool:
    """Whether a row has cells over the columns, as a title in the first cell has not."""
    over = layout.kinds[layout.typed, row] != Kind.BLANK
    return bool(over.all() or (over.any() and (layout.filled[row] > 1 or not layout.kinds[0, row])))


def _is_unit_row(cells: list[str], higher: list[str]) -> bool:
    filled = [cell for cell in cells if cell]
    if all(_UNDER_HEADER.fullmatch(cell) or words.UNIT.fullmatch(cell) for cell in filled):
        return len(filled) > 1 or len(cells) > 1 or len(higher[0].split()) < 4
    keyed = higher[0].endswith(":") or (
        bool(cells[0]) and any(map(words.MONTH.fullmatch, filled[1:-1]))
    )
    others = [cell for cell in filled if cell.lower() not in ("hours", "days", "cycles")]
    return not keyed and any(words.UNIT.fullmatch(cell.strip("()[]")) for cell in others)


def _unit_of(cell: str) -> str:
    unit = cell.strip("()[] ")
    return unit if unit != cell or not _UNDER_HEADER.fullmatch(cell) else ""


def _is_odd_data(grid: Grid, layout: Layout, row: int, higher: int) -> bool:
    """Whether a row under a header is data with a word in it, such as `c.1890, 5000`."""
    if _is_gap(layout, row):
        return True
    cells, above = grid.row(row), grid.row(higher)
    has_numbers = (layout.kinds[layout.typed, row] >= Kind.NUMBER).any()
    under_name = len(cells) == 1 and len(above[0].split()) == 1 and _is_known_name(above[0])
    odd = (has_numbers or under_name) and not _is_known_name(cells[0])
    odd = odd or is_worded_data(grid, layout, row)
    return bool(layout.headings[higher] and (odd or _shares_text(grid, layout, row)))


def _is_gap(layout: Layout, row: int) -> bool:
    return bool((layout.kinds[layout.typed, row] == Kind.MISSING).all())


def _is_known_name(cell: str) -> bool:
    name = words.plain(cell)
    return any(pattern.fullmatch(name) for pattern in _KNOWN_NAMES)


def _shares_text(grid: Grid, layout: Layout, row: int) -> bool:
    others = layout.body[layout.body != row][:1000]
    worded = [column.cells for column in grid.columns if column.kinds[row] == Kind.TEXT]
    return any(cells[row] in cells[others] for cells in worded)


def _commented_header(
    grid: Grid, header: int | None, start: int
) -> tuple[list[str], list[str]] | None:
    """Return the names and the units in the comments above the data, as numpy and gnuplot write.

    They count only if no other header stands between them and the data.
    """
    if grid.delimiter is None or start >= len(grid.lines):
        return None
    first = int(grid.lines[start])
    # After an empty line, a comment is a header only if it has several names.
    earliest = max(grid.lines[start - 1] if start else 0, first - (4 if grid.columns[1:] else 2))
    texts = [text for line, text in grid.comments if earliest < line < first]
    rows = [_names_in(text, grid) for text in texts[-2:]]
    if not rows or rows[-1] is None:
        return None
    if header is not None and all(grid.row(header)):
        return None
    if len(rows) == 2 and rows[0] and any(map(words.UNIT.fullmatch, rows[-1][1:])):
        return rows[0], list(map(_unit_of, rows[-1]))
    return rows[-1], [""] * len(grid.columns)


def _names_in(comment: str, grid: Grid) -> list[str] | None:
    for line in (comment.lstrip("#%/ "), comment):
        names = split_line(line[:2000], grid.delimiter or "none")
        if len(names) == len(grid.columns) and not any(re.match(r"[-.\d]", n) for n in names):
            return names
    return None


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
