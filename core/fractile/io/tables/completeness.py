"""Signs that the table which was found is not the whole of the file's record."""

import re

from fractile.errors import Ambiguous
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.table import FileTable

_LINE_COUNT = re.compile(r"# Data lines:\s*(\d{1,9})\s*$")


def check_line_count(table: FileTable, options: ReadOptions, reading: Reading) -> None:
    """Refuse a file with fewer lines than it declares, unless the user has said where it ends."""
    if options.last_row:
        return
    count = len(table.lines) + (len(reading.skipped) if options.first_row else 0)
    for line in table.preamble:
        if (match := _LINE_COUNT.match(line[:200])) and int(match[1]) > count:
            raise Ambiguous(
                "file_cut_short",
                f"The file declares {int(match[1]):,} lines of data and has {count:,}. Fetch it "
                f"again, or set `last_row` to {table.lines[-1]} to use the part that is there.",
                "last_row",
                [str(table.lines[-1])],
            )
