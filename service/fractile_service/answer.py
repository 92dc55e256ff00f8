"""The envelope that every operation answers with, as plain JSON values."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from itertools import chain
from typing import Any, TypeAlias

import numpy as np
import orjson

from fractile.errors import InputError, Note
from fractile_service.errors import escape

Rows: TypeAlias = list[dict[str, Any]]


@dataclass
class Answer:
    """Rows are flat, with the same keys in each, and never hold NaN or an infinity."""

    rows: Rows = field(default_factory=list)
    tables: dict[str, Rows] = field(default_factory=dict)
    meta: dict[str, Any] = field(default_factory=dict)
    warnings: Rows = field(default_factory=list)

    @property
    def all_tables(self) -> dict[str, Rows]:
        """The further tables, after the main one as `rows`."""
        return {"rows": self.rows, **self.tables}

    def failures(self) -> dict[str, dict[str, Any]]:
        """Return the warning that says why, for each series that was refused or has no rows."""
        causes = {each["series"]: each for each in self.warnings if each["series"] is not None}
        refused = {row["series"] for row in self.rows if row.get("problem")} if causes else set()
        for rows in self.all_tables.values() if causes else ():
            for name in {row.get("series") for row in rows} - refused:
                causes.pop(name, None)
        return causes

    def without_failures(self) -> "Answer":
        """Return the answer without the null rows of the series that failed."""

        def answered(rows: Rows) -> Rows:
            return [row for row in rows if not row.get("problem")]

        tables = {name: answered(rows) for name, rows in self.tables.items()}
        return Answer(answered(self.rows), tables, self.meta, self.warnings)

    def as_json(self) -> dict[str, Any]:
        """Return the envelope, whose `operation` tells a typed client which answer it is."""
        return {"operation": self.meta.get("operation")} | vars(self)

    @classmethod
    def of_json(cls, text: bytes) -> "Answer":
        """Read an answer as it is sent or stored."""
        envelope = orjson.loads(text)
        return cls(**{each.name: envelope[each.name] for each in fields(cls)})

    def warn(self, notes: Iterable[Note], series: str | None = None) -> "Answer":
        """Add warnings about one series, or about the whole request."""
        self.warnings += [
            {"code": n.code, "message": n.message, "series": series, "remedy": remedy_of(n)}
            for n in notes
        ]
        return self

    def of_station(
        self, name: str | None, by_series: Iterable[str] = (), whole: Collection[str] = ()
    ) -> "Answer":
        """Return the part that is about one series, as if no other had been computed.

        `by_series` are the keys of `meta` that hold a fact for each series. The tables named in
        `whole` are about all the series together, and stay as they are.
        """
        if name is None:
            return self

        def about_it(rows: Rows) -> Rows:
            return [row for row in rows if row.get("series") in (None, name)]

        tables = {key: about_it(rows) for key, rows in self.tables.items()}
        meta = dict(self.meta)
        part = Answer(about_it(self.rows), tables, meta, about_it(self.warnings))
        if cause := part.failures().get(name):
            raise station_refusal(name, cause["code"], cause["message"])
        if not any(row.get("series") == name for row in chain(*part.all_tables.values())):
            raise unknown_station(name)
        for key in by_series:
            if isinstance(facts := meta.get(key), dict):
                meta[key] = {name: facts.get(name)}
                if name not in facts:
                    del meta[key]
        part.tables |= {key: self.tables[key] for key in whole}
        return part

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


def remedy_of(note: Note) -> dict[str, Any] | None:
    return asdict(note.remedy) if note.remedy else None


def unknown_station(name: str) -> InputError:
    message = f"There is no series {name[:200]!r}. Set `station` to a name in the column `series`."
    return InputError("unknown_station", message)


def station_refusal(name: str, code: str, message: str) -> InputError:
    """Return the error of a request whose answer is only that of this series."""
    return InputError(code, message, f"series/{escape(name)}")


def station_meta(name: str | None, facts: Mapping[str, Any]) -> dict[str, Any]:
    """Return facts for `meta`. Those of a named series go by its name, under plural keys."""
    return dict(facts) if name is None else {f"{key}s": {name: facts[key]} for key in facts}


def rows_of(columns: Mapping[str, Any]) -> Rows:
    """Make rows from columns, each an array, a list, or one value for all the rows.

    A number that is not finite becomes `None`; the caller adds the warning that says why.
    """
    cells = {name: _cells(column) for name, column in columns.items()}
    lists = {name: column for name, column in cells.items() if isinstance(column, list)}
    count = next((len(each) for each in columns.values() if _is_sequence(each)), 1)
    # Filling copies takes a third of the time that building each row does. These are loops,
    # because `map` would hold the interpreter's lock, and so every other request.
    first = {name: None if name in lists else cell for name, cell in cells.items()}
    rows = [first.copy() for _ in range(count)]
    for name, column in lists.items():
        for row, cell in zip(rows, column, strict=True):
            row[name] = cell
    return rows


def _is_sequence(column: Any) -> bool:
    return isinstance(column, list) or (isinstance(column, np.ndarray) and column.ndim > 0)


def _cells(column: Any) -> Any:
    if not isinstance(column, np.ndarray | np.generic | float):
        return column
    array = np.asarray(column)
    if array.dtype.kind == "M":
        return array.astype(str).tolist()
    if array.dtype.kind != "f" or np.count_nonzero(finite := np.isfinite(array)) == array.size:
        return array.tolist()
    if not np.count_nonzero(finite):
        return None
    return np.where(finite, array.astype(object), np.array(None)).tolist()
