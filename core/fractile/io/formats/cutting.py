"""Cutting all the lines of a file at their delimiters at once, where the quoting is plain."""

import numpy as np

from fractile.arrays import Ints
from fractile.io.cells.buffer import Buffer, Cells
from fractile.io.formats.grid import check_size
from fractile.io.options import ReadLimits

_QUOTE, _LINE_END = ord('"'), ord("\n")


def cut(lines: Cells, delimiter: str, limits: ReadLimits) -> tuple[list[Cells], Ints] | None:
    """The columns and each line's count of cells; None if the `csv` module is needed."""
    buffer = lines.buffer
    is_mark = buffer.bytes == ord(delimiter)
    check_size(int(np.count_nonzero(is_mark)), 1, limits)
    marks = np.flatnonzero(is_mark)
    quoted = b'"' in buffer.data
    if quoted:
        quotes = _plain_quotes(lines, ord(delimiter))
        if quotes is None:
            return None
        marks = marks[np.searchsorted(quotes, marks) % 2 == 0]
    first, widths = _marks_by_line(marks, lines)
    check_size(len(lines), int(widths.max()), limits)
    if delimiter != "\t" and b"\t" in buffer.data:
        buffer = Buffer(buffer.data.replace(b"\t", b" "))

    columns, starts, marks = [], lines.starts, np.append(marks, len(buffer.data))
    for place in range(widths.max()):
        ends = np.minimum(marks[place:].take(first, mode="clip"), lines.ends)
        cells = Cells(buffer, starts, ends)
        if quoted:
            wrapped = (cells.byte(0) == _QUOTE).astype(np.int64)
            cells = cells.inner(wrapped, wrapped)
        columns.append(cells)
        starts = np.minimum(ends + 1, lines.ends)
    return columns, widths


def _marks_by_line(marks: Ints, lines: Cells) -> tuple[Ints, Ints]:
    """The index of each line's first mark, and its count of cells."""
    before, after = np.searchsorted(marks, [lines.starts[0], lines.ends[-1]])
    each, rest = divmod(int(after - before), len(lines))
    if each and not rest:
        # Most files have as many marks on every line, which is quicker to check than to search.
        even = marks[before:after].reshape(-1, each)
        if (even[:, 0] >= lines.starts).all() and (even[:, -1] < lines.ends).all():
            return np.arange(before, after, each), np.full(len(lines), each + 1)
    first = np.searchsorted(marks, lines.starts)
    return first, np.searchsorted(marks, lines.ends) - first + 1


def _plain_quotes(lines: Cells, delimiter: int) -> Ints | None:
    """The places of the quotation marks, if every pair wraps one whole cell on one line."""
    data = lines.buffer.bytes
    quotes = np.flatnonzero(data == _QUOTE)
    line = np.maximum(np.searchsorted(lines.starts, quotes, "right") - 1, 0)
    inside = (lines.starts[line] <= quotes) & (quotes < lines.ends[line])
    quotes, line = quotes[inside], line[inside]
    if len(quotes) % 2 or (line[::2] != line[1::2]).any():
        return None
    # Before the first byte comes the last, which is a line end.
    around = np.concatenate([data[quotes[::2] - 1], data[quotes[1::2] + 1]])
    return quotes if ((around == delimiter) | (around == _LINE_END)).all() else None
