"""From a user's file to series: the right values, or a message that names the cause.

bytes -> `text` or `workbook` -> a `grid` of cells -> a `table` with a header -> the `roles` of its
columns -> `assembly` into series. `agencies` adds what a known producer's layout means.
"""

from fractile_service.limits import Limits
from fractile_service.readers import agencies, delimited, json_rows, records, text, workbook
from fractile_service.readers.assembly import assemble
from fractile_service.readers.grid import Grid
from fractile_service.readers.options import ReadOptions
from fractile_service.readers.reading import Reading, Series
from fractile_service.readers.table import find_table

__all__ = ["ReadOptions", "Reading", "Series", "read"]


def read(data: bytes, options: ReadOptions, limits: Limits, *, dated: bool = True) -> Reading:
    """Read a file whose format is told from its content, or raise `InputError`.

    A caller with no use for times passes `dated=False`, and is not asked what a date means.
    """
    reading = Reading()
    if workbook.is_workbook(data):
        grid = workbook.read_grid(data, options, limits, reading)
    else:
        grid = _text_grid(text.decode(data, options.encoding, reading), options, limits, reading)
    table = find_table(grid, options, reading)
    assemble(table, agencies.profile_of(table), options, limits, reading, dated=dated)
    return reading


def _text_grid(content: str, options: ReadOptions, limits: Limits, reading: Reading) -> Grid:
    if json_rows.is_json(content):
        return json_rows.read_grid(content, limits)
    lines = text.split_lines(content, limits)
    return records.read_grid(content, lines, limits, reading) or delimited.read_grid(
        lines, options, limits, reading
    )
