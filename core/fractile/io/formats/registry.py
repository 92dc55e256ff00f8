"""The formats, in the order in which they are tried. Each is told from the file's content."""

import numpy as np

from fractile.io.cells.patterns import Kind
from fractile.io.formats import (
    delimited,
    ghcn_daily,
    json_rows,
    nrfa_json,
    nve_json,
    own_json,
    rdb_blocks,
    usgs_json,
    waterml,
    watstore,
    winfap,
    workbook,
)
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.row_range import is_limited, rows_in_range

# Each gives None for a file of another format.
_READERS = (
    workbook.read,
    waterml.read,
    usgs_json.read,
    nrfa_json.read,
    nve_json.read,
    own_json.read,
    json_rows.read,
    winfap.read,
    watstore.read,
    ghcn_daily.read,
    rdb_blocks.read,
)


def read_grid(file: File) -> Grid:
    """Return the grid of the first format that claims the file, or else read delimited text."""
    for read in _READERS:
        if grid := read(file):
            return _in_range(grid, file) if is_limited(file) and grid.columns else grid
    return delimited.read(file)


def _in_range(grid: Grid, file: File) -> Grid:
    kinds = np.maximum.reduce([column.kinds for column in grid.columns])
    worded = (kinds == Kind.TEXT) & (grid.names is None)
    return grid.keeping(rows_in_range(grid.lines, worded.item, file))
