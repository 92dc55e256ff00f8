"""The formats, in the order in which they are tried. Each is told from the file's content."""

from collections.abc import Callable

from fractile.io.formats import delimited, json_rows, rdb_blocks, watstore, winfap, workbook
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid

# A format that finds on reading that the file is not its own gives None.
FORMATS: tuple[tuple[Callable[[File], bool], Callable[[File], Grid | None]], ...] = (
    (workbook.detect, workbook.read),
    (json_rows.detect, json_rows.read),
    (winfap.detect, winfap.read),
    (watstore.detect, watstore.read),
    (rdb_blocks.detect, rdb_blocks.read),
)


def read_grid(file: File) -> Grid:
    """What no other format claims is delimited text."""
    for detect, read in FORMATS:
        if detect(file) and (grid := read(file)):
            return grid
    return delimited.read(file)
