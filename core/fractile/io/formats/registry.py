"""The formats, in the order in which they are tried. Each is told from the file's content."""

import numpy as np

from fractile.errors import InputError
from fractile.io.cells.patterns import Kind
from fractile.io.formats import (
    agency_json,
    columnar,
    delimited,
    ghcn_daily,
    json_rows,
    rdb_blocks,
    waterml,
    watstore,
    winfap,
    workbook,
)
from fractile.io.formats.archive import unpacked
from fractile.io.formats.file import File, rows_in_range
from fractile.io.formats.grid import Grid

# The `read` of each gives None for a file of another format.
_FORMATS = (
    workbook,
    columnar,
    waterml,
    agency_json,
    json_rows,
    winfap,
    watstore,
    ghcn_daily,
    rdb_blocks,
)


def read_grid(file: File) -> Grid:
    """Return the grid of the first format that claims the file, or else read delimited text."""
    file = unpacked(file)
    grid: Grid | None = next(filter(None, (each.read(file) for each in _FORMATS)), None)
    if grid is None:
        return delimited.read(file)
    if file.options.delimiter and (grid.format, file.options.delimiter) != ("tsv", "tab"):
        message = f"`delimiter` can have no effect on a file in the format {grid.format}."
        raise InputError("unused_option", f"{message} Leave it out.", "delimiter")
    if not (grid.columns and (file.options.first_row or file.options.last_row)):
        return grid
    kinds = np.maximum.reduce([column.kinds for column in grid.columns])
    worded = (kinds == Kind.TEXT) & (grid.names is None)
    return grid.keeping(rows_in_range(grid.lines, worded.item, file))
