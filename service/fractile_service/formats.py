"""An answer as JSON or CSV."""

import csv
import io
from collections.abc import Iterator
from typing import Any

import orjson

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest

# A spreadsheet runs a cell that starts with one of these (OWASP, "CSV Injection").
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_ROWS_A_SLICE = 20_000


def to_json(answer: Answer) -> bytes:
    """The envelope as strict JSON."""
    if len(answer.rows) <= _ROWS_A_SLICE:
        return _dumps(answer.as_json())
    buffer = io.BytesIO()
    buffer.writelines(_json_slices(answer))
    return buffer.getvalue()


def to_csv(operation: Operation[Any], answer: Answer, table: str | None = None) -> bytes:
    """One table (by default the rows) as UTF-8. A null is an empty cell."""
    tables = {"rows": answer.rows, **answer.tables}
    name = table or "rows"
    check_table(name, list(tables))
    rows = tables[name]
    model = {"rows": operation.row, **operation.tables}.get(name)
    columns = list(rows[0] if rows else model.columns() if model else ("line", "reason"))
    text = io.TextIOWrapper(buffer := io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(text)
    writer.writerow(columns)
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    text.flush()
    return buffer.getvalue()


def check_table(name: str, known: list[str]) -> None:
    """Refuse the name of a table that the answer does not have."""
    if name not in known:
        raise InputError(
            "unknown_table",
            f"The answer has no such table.{nearest(name, known)} "
            f"Set `table` to one of {', '.join(known)}.",
        )


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _json_slices(answer: Answer) -> Iterator[bytes]:
    """One call for all the rows would hold the interpreter's lock, and so every other request."""
    rest = answer.as_json()
    rows = rest.pop("rows")
    for start in range(0, len(rows), _ROWS_A_SLICE):
        yield b"," if start else b'{"rows":['
        yield _dumps(rows[start : start + _ROWS_A_SLICE])[1:-1]
    yield b"]," + _dumps(rest)[1:]


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        runs = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if runs else value
    if isinstance(value, bool):
        return "true" if value else "false"
    return value
