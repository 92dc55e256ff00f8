"""Small tables of a station's details, such as its datums or positions, above the data."""

import numpy as np

from fractile.io.cells.patterns import Kind
from fractile.io.formats.grid import Grid
from fractile.io.tables.trimming import Layout

_MAX_ROWS = 60
_LONGEST = 300


def after_small_tables(grid: Grid, layout: Layout) -> int:
    """The row of words that begins the main table, if such tables are above it; otherwise 0.

    An earlier table that could be part of the data is not passed over.
    """
    if layout.body[0] > _LONGEST or layout.typed.sum() < 2:
        return 0
    kinds = layout.kinds[:, : layout.body[0] + 1]
    worded = np.flatnonzero((kinds == Kind.TEXT).any(axis=0) & (kinds < Kind.NUMBER).all(axis=0))
    earlier = np.flatnonzero(layout.fits[: worded.max(initial=0)])
    if not 0 < len(earlier) <= min(_MAX_ROWS, len(layout.body)) or worded[0] >= earlier[-1]:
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
    return start if labelled or (differs and headings) else 0
