"""A file on its way to a grid. Its text and lines are made once, for whichever format asks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile.io.cells.buffer import Cells
from fractile.io.formats.json_text import document_in
from fractile.io.formats.text import decode, split_lines
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reading import Reading

_HEADER_ROWS = 2


@dataclass(frozen=True)
class File:
    data: bytes
    options: ReadOptions
    limits: ReadLimits
    reading: Reading

    @cached_property
    def text(self) -> str:
        return decode(self.data, self.options.encoding, self.reading)

    @cached_property
    def lines(self) -> Cells:
        return split_lines(self.text, self.limits)

    @cached_property
    def document(self) -> Any:
        """The parsed JSON, or None if the file is not JSON."""
        return document_in(self.text, self.limits)


def rows_in_range(lines: Ints, is_worded: Callable[[int], bool], file: File) -> Ints:
    """Return the rows from `first_row` to `last_row`, and the header above if they have none."""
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
