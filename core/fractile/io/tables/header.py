"""Which row of a grid is the header, and which rows under it give units."""

import re

import numpy as np

from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.formats.delimited import split_line
from fractile.io.formats.grid import LONGEST_PREAMBLE, Grid
from fractile.io.tables.trimming import Layout, is_worded_data
from fractile.records.duration_names import named_duration

# A format of RDB such as 10d, a rule under the header, or a unit in brackets.
_UNDER_HEADER = re.compile(r"\d+[sdn]|[-=:+_ ]+|[(\[].*[)\]]|[ymd]{2,4}[-/.][-/.ymd]+", re.I)
_KNOWN_NAMES = (words.VALUE, words.YEAR, words.DATE, words.STATION)


def find_header(grid: Grid, layout: Layout) -> tuple[int | None, int, list[str]]:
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
        numbers = layout.kinds[layout.typed, row] >= Kind.NUMBER
        is_data = numbers.any() and is_worded_data(grid, layout, row)
        is_data = is_data and not _names_durations(grid, row)
        if higher is None and (is_data or _is_gap(layout, row)):
            return None, row, units
        if is_data:
            continue
        if higher is None or layout.filled[higher] < layout.filled[row] - 1:
            return row, row + 1, units
        # A few short words under a fuller header are units too, whatever they are.
        is_sparse = not cells[0] and layout.filled[row] < layout.filled[higher] == len(cells)
        is_short = is_sparse and max(map(len, cells)) < 8 and not any(map(_is_known_name, cells))
        # Under the name of the times, a row with nothing there only qualifies the other names.
        is_qualifier = is_sparse and not is_short and _is_time_name(grid.row(higher)[0])
        is_qualifier = is_qualifier and not _is_unit_row(cells, grid.row(higher))
        if (is_qualifier and not numbers.any()) or _is_under_units(grid, layout, row, candidates):
            layout.filled[row] = 0
        elif numbers.mean() < 0.5 and (is_short or _is_unit_row(cells, grid.row(higher))):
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
    is_header = _is_header_with_number(grid, layout, start) or _names_durations(grid, start)
    if is_header or _is_title(grid, layout, start):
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


def _names_durations(grid: Grid, row: int) -> bool:
    """Whether a row is like `Station,Year,5min,1h`, whose names could be numbers with units."""
    if row + 1 >= len(grid.lines):
        return False
    pairs = zip(grid.row(row)[:100], grid.row(row + 1), strict=False)
    below = [under for cell, under in pairs if named_duration(cell)]
    return len(below) > 1 and not any(map(named_duration, below))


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


def _is_time_name(cell: str) -> bool:
    return any(each.fullmatch(words.plain(cell)) for each in (words.DATE, words.YEAR))


def _is_known_name(cell: str) -> bool:
    name = words.plain(cell)
    return any(pattern.fullmatch(name) for pattern in _KNOWN_NAMES)


def _shares_text(grid: Grid, layout: Layout, row: int) -> bool:
    others = layout.body[layout.body != row][:1000]
    worded = [column.cells for column in grid.columns if column.kinds[row] == Kind.TEXT]
    return any(cells[row] in cells[others] for cells in worded)


def commented_header(
    grid: Grid, header: int | None, start: int
) -> tuple[list[str], list[str]] | None:
    """Return the names and the units in the comments above the data, as numpy and gnuplot write.

    They count only if no other header stands between them and the data.
    """
    if grid.delimiter is None or start >= len(grid.lines):
        return None
    first = int(grid.lines[start])
    # After an empty line, a comment is a header only if it has several names.
    earliest = max(grid.lines[start - 1] if start else 0, first - (5 if grid.columns[1:] else 2))
    texts = [text for line, text in grid.comments if earliest < line < first and text.strip("# ")]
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
