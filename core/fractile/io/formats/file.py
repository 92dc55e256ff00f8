"""A file on its way to a grid. Its text and lines are made once, for whichever format asks."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fractile.io.cells.buffer import Cells
from fractile.io.formats.json_text import document_in
from fractile.io.formats.text import decode, split_lines
from fractile.io.options import ReadLimits, ReadOptions
from fractile.io.reading import Reading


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
        """None if the file is not JSON."""
        return document_in(self.text, self.limits)
