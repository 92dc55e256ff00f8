"""The formats, in the order in which they are tried. Each is told from the file's content."""

from collections.abc import Callable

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

# A format that finds on reading that the file is not its own gives None.
FORMATS: tuple[tuple[Callable[[File], bool], Callable[[File], Grid | None]], ...] = (
    (workbook.detect, workbook.read),
    (waterml.detect, waterml.read),
    (usgs_json.detect, usgs_json.read),
    (nrfa_json.detect, nrfa_json.read),
    (nve_json.detect, nve_json.read),
    (own_json.detect, own_json.read),
    (json_rows.detect, json_rows.read),
    (winfap.detect, winfap.read),
    (watstore.detect, watstore.read),
    (ghcn_daily.detect, ghcn_daily.read),
    (rdb_blocks.detect, rdb_blocks.read),
)


def read_grid(file: File) -> Grid:
    """What no other format claims is delimited text."""
    for detect, read in FORMATS:
        if detect(file) and (grid := read(file)):
            return _in_range(grid, file) if is_limited(file) and grid.columns else grid
    return delimited.read(file)


def _in_range(grid: Grid, file: File) -> Grid:
    kinds = np.maximum.reduce([column.kinds for column in grid.columns])
    worded = (kinds == Kind.TEXT) & (grid.names is None)
    return grid.keeping(rows_in_range(grid.lines, worded.item, file))
