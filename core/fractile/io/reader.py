"""Reading one file, from its bytes to its records."""

from fractile.io.formats.file import File
from fractile.io.formats.registry import read_grid
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.agencies import agency_of
from fractile.io.tables.assembly import assemble
from fractile.io.tables.table import find_table


def read_bytes(
    data: bytes, options: ReadOptions, limits: ReadLimits, *, dated: bool = True
) -> Reading:
    """Read a file whose format is told from its content, or raise `InputError`.

    A caller with no use for times passes `dated=False`, and is not asked what a date means.
    """
    reading = Reading()
    table = find_table(read_grid(File(data, options, limits, reading)), options, reading)
    assemble(table, agency_of(table), options, limits, reading, dated=dated)
    return reading
