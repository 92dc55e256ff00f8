"""The envelope that every operation answers with, as plain JSON values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from fractile.errors import InputError, Note

Rows: TypeAlias = list[dict[str, Any]]

_NUMBERS = (np.ndarray, np.generic, float)


@dataclass
class Answer:
    """Rows are flat, with the same keys in each, and never hold NaN or an infinity."""

    rows: Rows = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    warnings: Rows = field(default_factory=list)

    def as_json(self) -> dict[str, Any]:
        """The envelope; `Answer(**envelope)` reads it back."""
        return vars(self).copy()

    def warn(self, notes: Iterable[Note], series: str | None = None) -> "Answer":
        """Add warnings about one series, or about the whole request."""
        self.warnings += [{"code": n.code, "message": n.message, "series": series} for n in notes]
        return self

    def of_station(self, name: str | None) -> "Answer":
        """The part that is about one series, or the whole for None."""
        if name is None:
            return self

        def own(rows: Rows) -> Rows:
            return [row for row in rows if row.get("series") in (None, name)]

        if not any(row.get("series") == name for row in self.rows):
            causes = [each["message"] for each in self.warnings if each["series"] == name]
            raise InputError("no_answer", " ".join(causes)) if causes else unknown_station(name)
        tables = {key: own(rows) for key, rows in self.tables.items()}
        return Answer(own(self.rows), tables, self.meta, own(self.warnings))

    def extend(self, other: "Answer") -> None:
        """Append another part of the same answer. Mappings in `meta` are united."""
        self.rows += other.rows
        self.warnings += other.warnings
        for name, rows in other.tables.items():
            self.tables.setdefault(name, []).extend(rows)
        for key, value in other.meta.items():
            if isinstance(value, dict) and isinstance(self.meta.get(key), dict):
                self.meta[key].update(value)
            else:
                self.meta[key] = value


def unknown_station(name: str) -> InputError:
    message = f"There is no series {name[:200]!r}. Set `station` to a name in the column `series`."
    return InputError("unknown_station", message)


def rows_of(columns: Mapping[str, Any]) -> Rows:
    """Rows from columns, each an array, a list, or one value for all the rows.

    A number that is not finite becomes `None`; the caller adds the warning that says why.
    """
    cells = {name: _cells(column) for name, column in columns.items()}
    lists = {name: column for name, column in cells.items() if isinstance(column, list)}
    count = next((len(each) for each in columns.values() if _is_sequence(each)), 1)
    # Filling copies takes a third of the time that building each row does. These are loops,
    # because `map` would hold the interpreter's lock, and so every other request.
    # A dict that never held a list is not searched by the collector, and nor are its copies.
    first = {name: None if name in lists else cell for name, cell in cells.items()}
    rows = [first.copy() for _ in range(count)]
    for name, column in lists.items():
        for row, cell in zip(rows, column, strict=True):
            row[name] = cell
    return rows


def _is_sequence(column: Any) -> bool:
    return isinstance(column, list) or (isinstance(column, np.ndarray) and column.ndim > 0)


def _cells(column: Any) -> Any:
    if not isinstance(column, _NUMBERS):
        return column
    if (array := np.asarray(column)).dtype.kind != "f":
        return array.tolist()
    if (count := np.count_nonzero(finite := np.isfinite(array))) == array.size:
        return array.tolist()
    if not count:
        return None
    return np.where(finite, array.astype(object), np.array(None)).tolist()
