"""Cells in rows and columns, before anything is known about what they mean."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints
from fractile.errors import InputError
from fractile_service.limits import Limits
from fractile_service.readers.cells import Cells
from fractile_service.readers.shapes import Kind, kind_of

_FEW_SHAPES = 12
_MOST_COLUMNS = 16_384
_CELLS_A_VALUE = 8
_SPARE_CELLS = 100_000


@dataclass(frozen=True)
class Column:
    cells: Cells
    """Trimmed, and free of control characters."""
    shapes: Sequence[str]
    shape_of: Ints
    kinds: NDArray[np.int8]
    exact: Flags
    """Cells that a workbook or JSON held as numbers, whose decimal mark is not in doubt."""

    @classmethod
    def of(cls, texts: Sequence[str] | Cells, exact: Flags | None = None) -> "Column":
        cells = texts if isinstance(texts, Cells) else Cells.of(texts)
        shapes, shape_of = cells.shapes.factorize()
        if (trimmed := [shape.strip() for shape in shapes]) != shapes:
            margins = np.array([_margins(shape) for shape in shapes])
            cells = cells.inner(margins[:, 0][shape_of], margins[:, 1][shape_of])
        kinds = np.array([kind_of(shape) for shape in trimmed], np.int8).take(shape_of)
        exact = np.zeros(len(cells), bool) if exact is None else exact
        # Narrow numbers sort in linear time.
        return cls(cells, trimmed, shape_of.astype(np.min_scalar_type(len(shapes))), kinds, exact)

    def take(self, rows: Ints | slice) -> "Column":
        return Column(
            self.cells[rows], self.shapes, self.shape_of[rows], self.kinds[rows], self.exact[rows]
        )

    def groups(self, among: Flags) -> Iterator[tuple[str, Ints]]:
        """Each shape with its rows."""
        if not among.any():
            return
        if len(self.shapes) <= _FEW_SHAPES:
            groups = [np.flatnonzero(among & (self.shape_of == n)) for n in range(len(self.shapes))]
        else:
            rows = np.flatnonzero(among)
            rows = rows[np.argsort(self.shape_of[rows], kind="stable")]
            groups = np.split(rows, np.flatnonzero(np.diff(self.shape_of[rows])) + 1)
        for group in filter(len, groups):
            yield self.shapes[self.shape_of[group[0]]], group

    def of_kind(self, *kinds: int) -> Flags:
        return np.asarray(np.logical_or.reduce([self.kinds == kind for kind in kinds]))

    @property
    def numeric(self) -> Flags:
        return self.of_kind(Kind.NUMBER, Kind.QUALIFIED)

    @property
    def filled(self) -> Flags:
        return self.kinds > Kind.MISSING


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

    def row(self, index: int) -> list[str]:
        return [column.cells[index] for column in self.columns]


def grid_of(
    format: str, lines: Sequence[int] | Ints, rows: Sequence[Sequence[Any]], limits: Limits
) -> Grid:
    """A grid from rows of any length, whose cells are text, numbers or None."""
    widths = np.fromiter(map(len, rows), np.int64, len(rows))
    check_size(len(rows), int(widths.max(initial=0)), limits)
    columns = [column_of(cells) for cells in zip_longest(*rows, fillvalue="")]
    return Grid(format, np.asarray(lines, dtype=np.int64), columns, widths=widths)


def column_of(cells: Sequence[Any]) -> Column:
    if set(map(type, cells)) == {str}:
        return Column.of(cells)
    exact = np.fromiter((type(cell) is float for cell in cells), bool, len(cells))
    return Column.of([_spelled(cell) for cell in cells], exact)


def most_cells(limits: Limits) -> int:
    return limits.max_values * _CELLS_A_VALUE + _SPARE_CELLS


def check_size(rows: int, columns: int, limits: Limits) -> None:
    if columns > _MOST_COLUMNS or rows * columns > most_cells(limits):
        raise InputError(
            "too_many_values",
            f"The table has {rows:,} rows of up to {columns:,} cells; send at most "
            f"{most_cells(limits):,} cells in {_MOST_COLUMNS:,} columns.",
            "file",
        )


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _margins(shape: str) -> tuple[int, int]:
    """The bytes of white space before and after a cell."""
    rest = shape.lstrip()
    return len(shape.encode()) - len(rest.encode()), len(rest.encode()) - len(
        rest.rstrip().encode()
    )
