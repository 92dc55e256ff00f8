"""A column of cells, each with its pattern and its kind."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints
from fractile.io.cells.buffer import Cells
from fractile.io.cells.patterns import Kind, kind_of
from fractile.simulation import checkpoint, watched_rows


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
        checkpoint()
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
        shape_of, kinds = self.shape_of[rows], self.kinds[rows]
        return Column(self.cells[rows], self.shapes, shape_of, kinds, self.exact[rows])

    def groups(self, among: Flags) -> Iterator[tuple[str, Ints]]:
        """Yield each shape with those of its rows that are `among` the chosen ones."""
        rows = np.flatnonzero(among)
        rows = rows[np.argsort(self.shape_of[rows], kind="stable")]
        groups = np.split(rows, np.flatnonzero(np.diff(self.shape_of[rows])) + 1)
        for group in filter(len, groups):
            checkpoint()
            yield self.shapes[self.shape_of[group[0]]], group

    def of_kind(self, *kinds: int) -> Flags:
        return np.asarray(np.logical_or.reduce([self.kinds == kind for kind in kinds]))

    @property
    def numeric(self) -> Flags:
        return self.of_kind(Kind.NUMBER, Kind.QUALIFIED)

    @property
    def filled(self) -> Flags:
        return self.kinds > Kind.MISSING


def column_of(cells: Sequence[Any]) -> Column:
    """Return a column from cells that are text, numbers or None."""
    exact = np.fromiter((type(cell) is float for cell in cells), bool, len(cells))
    return Column.of([_spelled(cell) for cell in watched_rows(cells)], exact)


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _margins(shape: str) -> tuple[int, int]:
    """Return the bytes of white space before and after a cell."""
    whole, rest, core = (len(text.encode()) for text in (shape, shape.lstrip(), shape.strip()))
    return whole - rest, rest - core
