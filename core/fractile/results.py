"""What every result can do: give its columns, make a DataFrame, print itself and compare."""

import importlib
from collections.abc import Collection, Hashable, Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, ClassVar, TypeAlias, TypeVar

import numpy as np

from fractile.errors import InputError, Note

# Each column is an array or a list, or one value for all the rows.
Columns: TypeAlias = dict[str, Any]

_MAX_ROWS = 10
_WIDEST_CELL = 44
_IN_UNIT = ("value", "lower", "threshold", "valid_to")


class Result:
    """The base of frozen dataclasses that are declared with `eq=False, repr=False`."""

    _not_columns: ClassVar[tuple[str, ...]] = ()
    """The fields that are no column, beside `notes`."""

    def columns(self) -> Columns:
        """The result as a table, under the names that the API's rows have."""
        apart = ("notes", *self._not_columns)
        return {
            name.rstrip("_"): list(value) if isinstance(value, tuple) else value
            for name, value in _fields(self).items()
            if name not in apart
        }

    def to_frame(self) -> Any:
        """The columns as a pandas DataFrame, with the notes in its `attrs`. It needs pandas."""
        return _frame(self.columns(), getattr(self, "notes", ()))

    def _fields_at(self, rows: Any) -> dict[str, Any]:
        """Return these rows of a result whose fields are all columns, to make another from."""
        return {
            name: tuple(np.array(column, object)[rows])
            if isinstance(column, tuple)
            else column[rows]
            for name, column in _fields(self).items()
        }

    def _title(self) -> str:
        return type(self).__name__

    def __repr__(self) -> str:
        return _printed(self._title(), self.columns(), getattr(self, "notes", ()))

    def __eq__(self, other: object) -> bool:
        return same(self, other) if type(other) is type(self) else NotImplemented


R = TypeVar("R", bound=Result)


class BySeries(dict[Hashable, R]):
    """One result for each station or other series, as a dict.

    Attributes
    ----------
    refusals : dict
        The `InputError` of each series that could not be answered. It has no result, and its row
        of the table is empty but for the code in `problem`.
    shared_notes : tuple of Note
        The warnings about all the series together.
    notes : tuple of Note
        Those, and then each series' warnings or refusal.
    """

    def __init__(
        self,
        results: Mapping[Hashable, R] | None = None,
        refusals: Mapping[Hashable, InputError] | None = None,
        shared_notes: tuple[Note, ...] = (),
        shared_cells: Mapping[Hashable, Columns] | None = None,
    ) -> None:
        super().__init__(results or {})
        self.refusals = dict(refusals or {})
        self.shared_notes = shared_notes
        self._shared_cells = shared_cells or {}

    @property
    def notes(self) -> tuple[Note, ...]:
        """The warnings about all the series together, then each one's warnings or refusal."""
        notes = [(key, note) for key, each in self.items() for note in getattr(each, "notes", ())]
        notes += [(key, each.as_note()) for key, each in self.refusals.items()]
        return (*self.shared_notes, *(note.about(f"Series {key!r}") for key, note in notes))

    def columns(self) -> Columns:
        """Return the results under each other, and then a row for each refusal."""
        answered = stacked(self._columns_of(key) for key in self)
        if not self.refusals:
            return answered
        refused = {name: _nulls(each, len(self.refusals)) for name, each in answered.items()}
        codes = [each.code for each in self.refusals.values()]
        return stacked([answered, refused | {"series": list(self.refusals), "problem": codes}])

    def _columns_of(self, key: Hashable) -> Columns:
        columns = {"series": key} | self[key].columns()
        shared = self._shared_cells.get(key) or shared_cells(None, getattr(self[key], "unit", None))
        return columns | {name: shared[name] for name in shared_columns(columns)}

    def to_frame(self) -> Any:
        """The columns as a pandas DataFrame, with the notes in its `attrs`. It needs pandas."""
        return _frame(self.columns(), self.notes)

    def __repr__(self) -> str:
        refused = f", and {len(self.refusals):,} in `refusals`" if self.refusals else ""
        return _printed(f"{len(self):,} series{refused}", self.columns(), self.notes)


def shared_columns(names: Collection[str]) -> list[str]:
    """Return the columns that a table with these gains, so that each row can be read alone."""
    has_limits = any(name == "lower" or name.endswith("_lower") for name in names)
    wanted = {
        "confidence": has_limits,
        "sides": has_limits,
        "unit": any(name in names for name in _IN_UNIT),
        "problem": "series" in names,
    }
    return [name for name in wanted if wanted[name] and name not in names]


def shared_cells(options: object, unit: str | None) -> Columns:
    """Return what the `shared_columns` hold for a series that is answered with these options."""
    confidence = getattr(options, "confidence", None)
    sides = None if confidence is None else getattr(options, "sides", "both")
    return {"confidence": confidence, "sides": sides, "unit": unit, "problem": None}


def stacked(parts: Iterable[Columns]) -> Columns:
    """Put tables under each other. A column that one of them lacks holds None there."""
    tables = list(map(_filled, parts))
    names = dict.fromkeys(name for table in tables for name in table)
    return {
        name: np.concatenate([table.get(name, np.full(_length(table), None)) for table in tables])
        for name in names
    }


def same(one: Any, other: Any) -> bool:
    """Equality through dataclasses, containers and arrays, with NaN equal to NaN."""
    if is_dataclass(one):
        return type(one) is type(other) and same(_fields(one), _fields(other))
    if isinstance(one, Mapping) and isinstance(other, Mapping):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(same, one, other))
    if np.shape(one) != np.shape(other):
        return False
    return bool(np.all((one == other) | ((one != one) & (other != other))))


def _fields(result: Any) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(result) if each.compare}


def _length(columns: Columns) -> int:
    return next((len(each) for each in columns.values() if isinstance(each, np.ndarray | list)), 1)


def _nulls(column: Any, count: int) -> Any:
    """Return missing values that can follow this column without changing its numbers or times."""
    kind = column.dtype.kind
    return np.full(count, None, column.dtype if kind in "fmM" else object)


def _filled(columns: Columns) -> Columns:
    """Every column as an array."""
    count, filled = _length(columns), {}
    for name, column in columns.items():
        if not isinstance(column, np.ndarray):
            column = np.fromiter(column if isinstance(column, list) else [column] * count, object)
        filled[name] = column
    return filled


def _frame(columns: Columns, notes: tuple[Note, ...]) -> Any:
    try:
        pandas = importlib.import_module("pandas")
    except ImportError:
        raise ImportError("`to_frame` needs pandas; `columns` gives the same as a dict.") from None
    plain = {
        name: column.tolist() if column.dtype == object else column
        for name, column in _filled(columns).items()
    }
    frame = pandas.DataFrame(plain)
    frame.attrs["notes"] = [{"code": note.code, "message": note.message} for note in notes]
    return frame


def _printed(title: str, columns: Columns, notes: tuple[Note, ...]) -> str:
    """The first and last rows, without standard errors and columns that are empty there."""
    count, half = _length(columns), _MAX_ROWS // 2
    rows = np.arange(count) if count <= _MAX_ROWS else np.r_[:half, count - half : count]
    table = []
    for name, column in _filled(columns).items():
        cells = list(map(_cell, column[rows]))
        if set(cells) - {"-"} and not name.endswith("_se"):
            width = max(map(len, [name, *cells]))
            table.append([cell.rjust(width) for cell in (name, *cells)])
    lines = [title, *("  ".join(line) for line in zip(*table, strict=True))]
    if count > _MAX_ROWS:
        lines.insert(half + 2, f"... {count - _MAX_ROWS:,} more rows")
    if codes := dict.fromkeys(note.code for note in notes):
        lines.append(f"Notes: {', '.join(codes)}")
    return "\n".join(lines)


def _cell(value: Any) -> str:
    if value is None or value != value or (isinstance(value, str) and not value):
        return "-"
    if isinstance(value, float):
        # A probability just below 1 must not print as 1.
        return f"{value:.{15 if 0.9999 < value < 1 else 7 if abs(value) >= 1e5 else 5}g}"
    text = str(value)[:_WIDEST_CELL]
    return text if text.isprintable() else repr(text)
