"""Cells in rows and columns, before anything is known about what they mean."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints
from fractile.errors import InputError
from fractile_service.limits import Limits
from fractile_service.readers.shapes import NINES, Kind, kind_of

Texts = NDArray[np.object_]

_MOST_COLUMNS = 16_384
_CELLS_A_VALUE = 8
_SPARE_CELLS = 100_000
_CONTROL = bytes([*range(10), *range(11, 32), 127])
_TO_SPACES = bytes.maketrans(_CONTROL, b" " * len(_CONTROL))
_PLAIN_FORMS = dict(zip("０１２３４５６７８９．－−", "0123456789.--", strict=True))
_ODD_FORMS = re.compile(f"[{''.join(_PLAIN_FORMS)}\u200b\u200e\u200f]")


@dataclass(frozen=True)
class Column:
    cells: Texts
    """Trimmed, and free of control characters."""
    shapes: Sequence[str]
    shape_of: Ints
    kinds: NDArray[np.int8]
    exact: Flags
    """Cells that a workbook or JSON held as numbers, whose decimal mark is not in doubt."""

    @classmethod
    def of(cls, cells: Sequence[str], exact: Flags | None = None) -> "Column":
        count = len(cells)
        joined = "\n".join(cells)
        data = _clean(joined if joined.count("\n") == count - 1 else _one_line_each(cells))
        if data.decode() != joined:
            cells = data.decode().split("\n")
        shapes, shape_of = _shapes(data.translate(NINES), count)
        if (trimmed := [shape.strip() for shape in shapes]) != shapes:
            cells = list(map(str.strip, cells))
        kinds = np.array([kind_of(shape) for shape in trimmed], np.int8)[shape_of]
        exact = np.zeros(count, bool) if exact is None else exact
        return cls(np.fromiter(cells, object, count), trimmed, shape_of, kinds, exact)

    def take(self, rows: Ints | Flags | slice) -> "Column":
        return Column(
            self.cells[rows], self.shapes, self.shape_of[rows], self.kinds[rows], self.exact[rows]
        )

    def groups(self, among: Flags) -> Iterator[tuple[str, Ints]]:
        """Each shape with its rows."""
        rows = np.flatnonzero(among)
        rows = rows[np.argsort(self.shape_of[rows], kind="stable")]
        for group in np.split(rows, np.flatnonzero(np.diff(self.shape_of[rows])) + 1):
            if len(group):
                yield self.shapes[self.shape_of[group[0]]], group

    @property
    def numeric(self) -> Flags:
        return np.asarray((self.kinds == Kind.NUMBER) | (self.kinds == Kind.QUALIFIED))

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


def factorize(cells: Texts) -> tuple[list[str], Ints]:
    """The distinct cells in order of appearance, and each cell's place among them."""
    listed = cells.tolist()
    places = {cell: place for place, cell in enumerate(dict.fromkeys(listed))}
    if len(places) == 1:
        return list(places), np.zeros(len(listed), np.int64)
    return list(places), np.fromiter(map(places.__getitem__, listed), np.int64, len(listed))


def _spelled(cell: Any) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    return "" if cell is None else str(cell)


def _one_line_each(cells: Sequence[str]) -> str:
    return "\n".join(cell.replace("\n", " ") for cell in cells)


def _clean(text: str) -> bytes:
    if not text.isascii():
        text = _ODD_FORMS.sub(lambda found: _PLAIN_FORMS.get(found[0], ""), text)
        text = unicodedata.normalize("NFC", text)
    return text.encode(errors="replace").translate(_TO_SPACES)


def _shapes(joined: bytes, count: int) -> tuple[list[str], Ints]:
    each = joined.split(b"\n")
    places = {shape: place for place, shape in enumerate(dict.fromkeys(each))}
    shape_of = np.fromiter(map(places.__getitem__, each), np.int64, count)
    return [shape.decode() for shape in places], shape_of
