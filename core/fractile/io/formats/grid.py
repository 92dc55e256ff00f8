"""Cells in rows and columns, before anything is known about what they mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fractile.arrays import Ints
from fractile.errors import file_error
from fractile.io.cells.column import Column, column_of
from fractile.io.options import ReadLimits
from fractile.simulation import watched_rows

LONGEST_PREAMBLE = 100

_MAX_COLUMNS = 16_384
_CELLS_A_VALUE = 8
_SPARE_CELLS = 100_000


@dataclass
class Grid:
    format: str
    lines: Ints
    """Where each row is in the file, from 1."""
    columns: list[Column]
    names: list[str] | None = None
    """The header, where the format tells it apart from the rows."""
    comments: list[tuple[int, str]] = field(default_factory=list)
    delimiter: str | None = None
    widths: Ints | None = None
    """How many cells each row had before the short ones were padded."""
    units: list[str] | None = None
    """Of each column, where the format fixes them."""
    options: dict[str, Any] = field(default_factory=dict)
    """The reading options that the file itself holds, as the body of a request may."""

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]

    def text(self, index: int) -> str:
        """Return the cells of a row that are not empty, separated by spaces."""
        return " ".join(filter(None, self.row(index)))

    def keeping(self, rows: Ints) -> "Grid":
        """Return a grid of these rows, at least one. Those above them remain as comments."""
        above = [(int(self.lines[n]), self.text(n)) for n in range(min(rows[0], LONGEST_PREAMBLE))]
        return replace(
            self,
            lines=self.lines[rows],
            columns=[column.take(rows) for column in self.columns],
            comments=sorted(self.comments + above),
            widths=None if self.widths is None else self.widths[rows],
        )


def grid_of(
    format: str,
    lines: Sequence[int] | Ints,
    rows: Sequence[Sequence[Any]],
    limits: ReadLimits,
    names: list[str] | None = None,
) -> Grid:
    """Make a grid from rows of any length, whose cells are text, numbers or None."""
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    check_size(len(rows), int(widths.max(initial=0)), limits)
    columns = [
        column_of([row[place] if place < len(row) else "" for row in watched_rows(rows)])
        for place in range(widths.max(initial=0))
    ]
    if names is not None:
        names = [*names, *[""] * len(columns)][: len(columns)]
    return Grid(format, np.asarray(lines, dtype=np.int64), columns, names, widths=widths)


def grid_of_columns(
    format: str, columns: Sequence[Sequence[Any]], limits: ReadLimits, first_line: int = 1
) -> Grid:
    """Make a grid from columns of one length, whose cells are text, numbers or None."""
    rows = max(map(len, columns), default=0)
    check_size(rows, len(columns), limits)
    return Grid(format, np.arange(rows) + first_line, [column_of(each) for each in columns])


def most_cells(limits: ReadLimits) -> int:
    return limits.max_values * _CELLS_A_VALUE + _SPARE_CELLS


def is_within_size(rows: int, columns: int, limits: ReadLimits) -> bool:
    return columns <= _MAX_COLUMNS and rows * columns <= most_cells(limits)


def check_size(rows: int, columns: int, limits: ReadLimits) -> None:
    if not is_within_size(rows, columns, limits):
        raise file_error(
            "too_many_values",
            f"The table has {rows:,} rows of up to {columns:,} cells; send at most "
            f"{most_cells(limits):,} cells in {_MAX_COLUMNS:,} columns.",
        )
