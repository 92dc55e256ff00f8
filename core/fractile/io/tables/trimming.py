"""Which rows of a grid are data, and which are details above it, totals, headers and footers."""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints
from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.patterns import Kind
from fractile.io.censoring_words import BELOW, OFF_SCALE
from fractile.io.formats.grid import Grid
from fractile.io.reading import Reading
from fractile.messages import counted, on_lines, quoted

_LONGEST_FOOTER = 200
_MAX_SHAPES = 1000
_MAX_DETAIL_ROWS = 60
_FEW_ROWS = 10
_LAST_START = 300
_MAX_TITLES = 10
_LONE_WORD = re.compile(r"(?!(ende?|eof|fin)$)[^\W\d_]+", re.IGNORECASE)
_VALUE_WORDS = (words.NO_VALUE, words.NOTHING, words.TRACE, OFF_SCALE)


@dataclass(frozen=True)
class Block:
    """A run of rows of data, which begins the table or follows a header or a line of text."""

    line: int
    titles: tuple[str, ...]
    has_header: bool


@dataclass(frozen=True)
class Layout:
    """What the kinds of the cells say about each row."""

    kinds: NDArray[np.int8]
    """By column, then row."""
    body: Ints
    """The rows of the richest stretch of numbers, which set the pattern."""
    typed: Flags
    """The columns that hold numbers or dates in those rows."""
    filled: Ints
    """How many cells each row has."""
    fits: Flags
    headings: Flags
    """Rows with words over all the typed columns."""

    usual: float
    """How many cells most rows of the body have."""

    @classmethod
    def of(cls, grid: Grid) -> "Layout":
        kinds = np.stack([_kinds(column) for column in grid.columns])
        parsed, text = kinds >= Kind.NUMBER, kinds == Kind.TEXT
        numeric = np.asarray((parsed & (kinds <= Kind.QUALIFIED)).any(axis=0))
        edges = np.r_[0, np.flatnonzero(text[:, 1:].any(axis=0) & ~parsed[:, 1:].any(axis=0)) + 1]
        riches = np.add.reduceat(parsed.sum(axis=0, dtype=np.int16) * numeric, edges)
        richest = len(riches) - 1 - riches[::-1].argmax()
        stretch = slice(*np.r_[edges, len(numeric)][richest : richest + 2])
        body = stretch.start + np.flatnonzero(numeric[stretch])
        counts = np.array([np.count_nonzero(each[stretch] & numeric[stretch]) for each in parsed])
        worded = np.array([np.count_nonzero(each[stretch] & numeric[stretch]) for each in text])
        typed = (counts > 0) & (counts >= worded)
        # A stray number beside the table does not make a column.
        typed = typed & (counts * 10 >= counts.max()) if typed.any() else counts > 0
        if typed.sum() > 1 and _has_names(grid.columns[typed.argmax()], kinds[typed][1:]):
            typed[typed.argmax()] = False
        has_values = parsed[typed].any(axis=0)
        gaps = (kinds[typed] == Kind.MISSING).any(axis=0) & ~text[typed].any(axis=0)
        gaps[: has_values.argmax()] = False
        fits = ~text[typed.argmax()] & (has_values | gaps)
        filled = (kinds > 0).sum(axis=0, dtype=np.int16)
        usual = float(np.median(filled[body[:1000]]))
        return cls(kinds, body, typed, filled, fits, text[typed].all(axis=0), usual)


def _has_names(lead: Column, others: NDArray[np.int8]) -> bool:
    """Whether words among its numbers head whole rows, as a named site does among numbered ones."""
    is_text = lead.kinds == Kind.TEXT
    rows = np.flatnonzero(is_text & (others >= Kind.NUMBER).all(axis=0))
    if not len(rows) or (lead.kinds == Kind.DATE).any():
        return False
    kinds = {tuple(each) for each in others[:, lead.kinds == Kind.NUMBER][:, :100].T}
    headers = np.flatnonzero(is_text & (others == Kind.TEXT).all(axis=0))[:1].tolist()
    below = rows[rows > max(headers, default=0)][:1000].tolist()
    labels = [words.plain(lead.cells[row]) for row in below if tuple(others[:, row]) in kinds]
    labels = [each for each in labels if not words.SUMMARY.fullmatch(each)]
    numbers = lead.cells[np.flatnonzero(lead.kinds == Kind.NUMBER)[:1000]]
    if not labels or len(set(numbers)) > len(numbers) / 2:
        return False
    is_headed = any(words.STATION.fullmatch(words.plain(lead.cells[row])) for row in headers)
    return is_headed or (len(others) > 1 and len(labels) > len(set(labels)))


def _kinds(column: Column) -> NDArray[np.int8]:
    """Return the kinds of the cells, with ND and the like as marks of a missing value."""
    shapes = column.shapes[:_MAX_SHAPES]
    marks = [place for place, shape in enumerate(shapes) if BELOW.fullmatch(shape[:100])]
    return np.where(np.isin(column.shape_of, marks), np.int8(Kind.MISSING), column.kinds)


def is_worded_data(grid: Grid, layout: Layout, row: int) -> bool:
    """Whether a row is one of data with a word for its value, as `S12,TNTC` is."""
    if layout.filled[row] < layout.usual:
        return False
    typed = [grid.columns[each] for each in np.flatnonzero(layout.typed)]
    cells = [words.folded(each.cells[row]) for each in typed if each.kinds[row] == Kind.TEXT]
    if cells and all(any(each.fullmatch(cell) for each in _VALUE_WORDS) for cell in cells):
        return True
    if row > layout.body[0] and any(_continues_times(each, row) for each in typed[1:]):
        return True
    others, lead = layout.body[:1000], grid.columns[0]
    if layout.typed[0] or lead.kinds[row] != Kind.TEXT:
        return False
    is_numbered = "9" in lead.shapes[lead.shape_of[row]]
    is_alike = is_numbered and lead.shape_of[row] in lead.shape_of[others]
    return is_alike or lead.cells[row] in lead.cells[others]


def _continues_times(column: Column, row: int) -> bool:
    """Whether a cell is a date like the one above it, or the year after that one."""
    if column.shape_of[row] != column.shape_of[row - 1]:
        return False
    if column.shapes[column.shape_of[row]] == "9999":
        return int(column.cells[row]) == int(column.cells[row - 1]) + 1
    return bool(column.kinds[row] == Kind.DATE)


def data_rows(
    grid: Grid, layout: Layout, start: int, names: list[str], reading: Reading
) -> tuple[Ints, list[Block]]:
    """Return the rows of data from `start`, and their blocks. The others are listed as skipped."""
    kept = layout.filled > 0
    kept[:start] = False

    def leave_out(rows: Ints, reason: str, advice: str | None) -> None:
        kept[rows] = False
        reading.skip(grid.lines[rows], reason)
        if len(rows) and advice is not None:
            where = f"{on_lines(grid.lines[rows])}: {quoted(grid.text(rows[0]))}"
            message = f"Left out as {reason}: {counted(len(rows), 'row')} ({where}). {advice}"
            reading.note("skipped_rows", message.strip())

    if grid.names is not None:
        return np.flatnonzero(kept), []
    leave_out(_summaries(grid, layout, kept), "a total or other summary", "")
    footer = _footer(grid, layout, kept)
    doubtful = np.ones(len(footer), bool)
    for place, row in enumerate(footer[:_LONGEST_FOOTER].tolist()):
        has_number = (layout.kinds[layout.typed, row] >= Kind.NUMBER).any()
        is_terse = layout.headings[row] and len(grid.text(row).split()) <= layout.filled[row] + 1
        doubtful[place] = has_number or is_terse
    leave_out(footer[~doubtful], "below the table", None)
    leave_out(footer[doubtful], "a footer", "")

    headings = np.flatnonzero(kept & layout.headings)
    header = [name.casefold() for name in names]
    folded = ([cell.casefold() for cell in grid.row(row)] for row in headings.tolist())
    repeats = np.array([cells == header for cells in folded], np.bool_)
    leave_out(headings[repeats], "a repeated header", "")
    titles = [row for each in headings[repeats] for row in _titles_above(grid, layout, kept, each)]
    leave_out(np.array(titles, int), "the title of a block", None)
    for row in headings[~repeats].tolist() if layout.typed.sum() > 1 else ():
        if kept[row] and len(set(grid.row(row)) - {""}) > 1 and layout.fits[start:row].any():
            _refuse_second_table(grid, layout, row)
    if layout.typed.sum() > 1 or not layout.typed[0]:
        alone = kept & (layout.filled == 1) & (layout.kinds[0] == Kind.TEXT)
        if alone.any():
            stations = set(grid.columns[0].cells[layout.fits])
            alone[alone] = [cell not in stations for cell in grid.columns[0].cells[alone]]
        leave_out(np.flatnonzero(alone), "a line of text", "")
        titles += np.flatnonzero(alone).tolist()
    rows = np.flatnonzero(kept)
    above = np.flatnonzero(layout.filled[:start]).tolist()
    titles += [row for row in above if [cell.casefold() for cell in grid.row(row)] != header]
    return rows, _blocks(grid, rows, titles, headings[repeats])


def _titles_above(grid: Grid, layout: Layout, kept: Flags, header: int) -> list[int]:
    """Return the rows between a repeated header and the data above it."""
    titles = []
    for row in range(header - 1, max(header - 1 - _MAX_TITLES, -1), -1):
        if not kept[row]:
            continue
        is_detail = grid.row(row)[0].endswith(":")
        if (layout.fits[row] or is_worded_data(grid, layout, row)) and not is_detail:
            break
        titles.append(row)
    return titles


def _blocks(grid: Grid, rows: Ints, titles: list[int], headers: Ints) -> list[Block]:
    """Cut the rows of data wherever a header, a title or a comment stands between two."""
    lines = grid.lines[rows]
    texts: defaultdict[int, list[str]] = defaultdict(list)
    for line, text in sorted([*grid.comments, *((grid.lines[e], grid.text(e)) for e in titles)]):
        texts[int(lines.searchsorted(line))].append(text[:200])
    headed = set(lines.searchsorted(grid.lines[headers]).tolist())
    starts = sorted(each for each in {0, *texts, *headed} if each < len(lines))
    return [Block(int(lines[e]), tuple(texts[e][-_MAX_TITLES:]), e in headed) for e in starts]


def _refuse_second_table(grid: Grid, layout: Layout, row: int) -> None:
    cells = [cell for cell, typed in zip(grid.row(row), layout.typed, strict=True) if typed]
    if len(set(cells)) == len(cells):
        raise Ambiguous(
            "several_tables",
            f"Line {grid.lines[row]}, {quoted(grid.text(row))}, looks like the header of a "
            f"second table. Set `last_row` to {grid.lines[row] - 1} for the first, or `first_row` "
            f"to {grid.lines[row]} for the second.",
            "first_row",
            [str(grid.lines[row])],
        )


def _summaries(grid: Grid, layout: Layout, kept: Flags) -> Ints:
    """Find rows that begin with a word such as Total, unless they are data with a remark."""
    summaries = np.zeros(len(kept), bool)
    empty_so_far = kept.copy()
    complete = (layout.kinds[layout.typed] >= Kind.NUMBER).all(axis=0) & (layout.typed.sum() > 1)
    for place, column in enumerate(grid.columns[:10]):
        labelled = np.zeros(len(kept), bool)
        labels = empty_so_far & (column.kinds == Kind.TEXT)
        empty_so_far &= column.kinds == Kind.BLANK
        for shape, rows in column.groups(labels):
            label = words.plain(shape)
            if words.TOTAL.fullmatch(label):
                labelled[rows] = True
            elif words.SUMMARY.fullmatch(label) or words.TOTAL.fullmatch(label.split(" ")[0]):
                # Among names, Max may be a station and N a specimen.
                once = len(rows) == 1 and label != "n"
                labelled[rows] = layout.typed[place] | (~complete[rows] & once)
        if layout.typed[place] or (kept & ~labelled).any():
            summaries |= labelled
    # A label may stand over its number, at the foot of a single column.
    rows = np.flatnonzero(kept)
    alone = layout.filled[rows] == 1
    while len(rows) > 2 and summaries[rows[-2]] and alone[len(rows) - 2 : len(rows)].all():
        summaries[rows[-1]] = True
        rows = rows[:-2]
    return np.flatnonzero(summaries)


def _footer(grid: Grid, layout: Layout, kept: Flags) -> Ints:
    """The rows after the last one that fits, has a word for its value, or begins with a digit."""
    lead = grid.columns[layout.typed.argmax()]
    rows = np.flatnonzero(kept)
    last = np.flatnonzero(layout.fits & kept).max(initial=-1)
    for row in rows[rows > last].tolist():
        cell = lead.cells[row]
        distance = grid.lines[row] - grid.lines[last]
        ends_list = len(grid.columns) == 1 and distance == 1 and _LONE_WORD.fullmatch(cell)
        if ends_list or (distance <= _LONGEST_FOOTER and is_worded_data(grid, layout, row)):
            last = row
        if re.match(r"[-+]?\d\S*$", cell) or (not cell and layout.filled[row] > 1):
            last = row
    return np.extract(rows > last, rows)


def after_small_tables(grid: Grid, layout: Layout) -> int:
    """Return the row of words that begins the main table, if such tables are above it; otherwise 0.

    An earlier table that could be part of the data is not passed over.
    """
    if layout.body[0] > _LAST_START or layout.typed.sum() < 2:
        return 0
    kinds = layout.kinds[:, : layout.body[0] + 1]
    worded = np.flatnonzero((kinds == Kind.TEXT).any(axis=0) & (kinds < Kind.NUMBER).all(axis=0))
    earlier = np.flatnonzero(layout.fits[: worded.max(initial=0)])
    if not 0 < len(earlier) <= min(_MAX_DETAIL_ROWS, len(layout.body)) or worded[0] >= earlier[-1]:
        return 0
    start = int(worded[worded > earlier[-1]][0])
    header = grid.row(worded[worded < earlier[-1]][-1])
    labelled = all(cell.endswith(":") for cell in header if cell)
    # `<5` is a number among numbers.
    alike = np.where(kinds == Kind.QUALIFIED, Kind.NUMBER, kinds)[layout.typed]
    last, first = alike[:, earlier[-1]], alike[:, -1]
    differs = ((last != first) & (last >= Kind.NUMBER) & (first >= Kind.NUMBER)).any()
    differs |= len(earlier) == 1 and layout.filled[earlier[0]] != layout.usual
    headings = [row for row in worded[worded >= start].tolist() if layout.headings[row]]
    if headings and grid.row(headings[0]) == header:
        return 0
    if headings and len(earlier) <= min(_FEW_ROWS, len(layout.body) / 4):
        names, others = ({words.plain(e) for e in row} for row in (header, grid.row(headings[-1])))
        differs |= not (names & others - {""} or any(map(words.VALUE.fullmatch, names)))
    return start if labelled or (differs and headings) else 0
