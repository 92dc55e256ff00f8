"""The options `first_row` and `last_row`."""

from collections.abc import Callable

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile.io.formats.file import File

_HEADER_ROWS = 2


def is_limited(file: File) -> bool:
    return bool(file.options.first_row or file.options.last_row)


def rows_in_range(lines: Ints, is_worded: Callable[[int], bool], file: File) -> Ints:
    """The rows to read. A range that begins with data keeps the nearest header above it."""
    first, last = file.options.first_row or 1, file.options.last_row or int(lines.max(initial=0))
    kept = (lines >= first) & (lines <= last)
    if not kept.any():
        raise InputError(
            "no_values",
            f"The file has no row from line {first} to {last}; its last is on line "
            f"{lines.max(initial=0)}. Check `first_row` and `last_row`.",
            "first_row",
        )
    if not is_worded(start := int(kept.argmax())):
        header = next(filter(is_worded, range(start - 1, -1, -1)), -1)
        for row in range(header, max(header - _HEADER_ROWS, -1), -1):
            if not is_worded(row):
                break
            kept[row] = True
    file.reading.skip(np.unique(lines[~kept]), "outside `first_row` and `last_row`")
    return np.flatnonzero(kept)
