"""An answer as JSON, CSV or a workbook."""

import csv
import io
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from typing import Any

import orjson

from fractile.errors import InputError
from fractile_service.answer import Answer, Rows
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest

# A spreadsheet runs a cell that starts with one of these (OWASP, "CSV Injection").
_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")
_WORDS = (str, bool)
_ROWS_A_SLICE = 1000
_ROWS_A_SHEET = 2**20


def to_json(answer: Answer, table: str | None = None) -> bytes:
    """Return the envelope as strict JSON: whole, or with one table as its `rows` and no others."""
    envelope = answer.as_json()
    if table is not None:
        envelope |= {"rows": rows_in(answer, table), "tables": {}}
    buffer = io.BytesIO()
    buffer.writelines(_json_slices(envelope))
    return buffer.getvalue()


def with_operation(name: str, stored: Generator[bytes, None, None]) -> Generator[bytes, None, None]:
    """Yield the pieces of a stored result, with the `operation` that those of format 1 lack."""
    with closing(stored):
        first, start = next(stored), b'{"operation":'
        yield first if first.startswith(start) else start + _dumps(name) + b"," + first[1:]
        yield from stored


def to_csv(
    operation: Operation[Any], answer: Answer, table: str | None = None, chosen: Sequence[str] = ()
) -> bytes:
    """Return one table (by default the rows) as UTF-8. A null is an empty cell.

    A CSV travels without the answer's warnings, so their codes are its last column.
    """
    rows = rows_in(answer, table)
    columns = columns_of(operation, table or "rows", rows, chosen)
    text = io.TextIOWrapper(buffer := io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(text)
    codes = None if table == "skipped" else _warning_codes(answer)
    writer.writerow(map(_spelled, [*columns, "warnings"] if codes else columns))
    for row in rows:
        cells = [row[column] for column in columns]
        cells = [_spelled(cell) if isinstance(cell, _WORDS) else cell for cell in cells]
        if codes:
            cells.append(codes.get(row.get("series"), codes[None]))
        writer.writerow(cells)
    text.flush()
    return buffer.getvalue()


def to_geojson(answer: Answer) -> bytes:
    """Return a point for each row. One with no `longitude` and `latitude` has no geometry."""

    def feature(row: dict[str, Any]) -> dict[str, Any]:
        place = [row.get("longitude"), row.get("latitude")]
        geometry = None if None in place else {"type": "Point", "coordinates": place}
        return {"type": "Feature", "geometry": geometry, "properties": row}

    features = list(map(feature, answer.rows))
    about = {"meta": answer.meta, "warnings": answer.warnings}
    return _dumps({"type": "FeatureCollection", "features": features} | about)


def to_workbook(operation: Operation[Any], answer: Answer) -> bytes:
    """Return an xlsx file with a sheet for each table, the warnings and `meta`."""
    from xlsxwriter import Workbook

    meta = [
        {"name": name, "value": _dumps(value).decode() if isinstance(value, list | dict) else value}
        for name, value in answer.meta.items()
    ]
    warnings = [{key: e[key] for key in ("code", "message", "series")} for e in answer.warnings]
    further = {**answer.tables, "warnings": warnings, "meta": meta}
    sheets = {"rows": answer.rows} | {name: rows for name, rows in further.items() if rows}
    if max(map(len, sheets.values())) >= _ROWS_A_SHEET:
        message = f"A sheet holds under {_ROWS_A_SHEET:,} rows. Write CSV instead."
        raise InputError("too_many_rows", message)
    with Workbook(buffer := io.BytesIO(), {"constant_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, rows in sheets.items():
            sheet, columns = book.add_worksheet(name), columns_of(operation, name, rows)
            sheet.freeze_panes(1, 0)
            for place, column in enumerate(columns):
                sheet.set_column(place, place, max(12, len(column) + 2))
                sheet.write_string(0, place, column, bold)
            for line, row in enumerate(rows, 1):
                for place, cell in enumerate(map(row.get, columns)):
                    write = sheet.write_string if isinstance(cell, str) else sheet.write
                    write(line, place, cell)
    return buffer.getvalue()


def _warning_codes(answer: Answer) -> dict[str | None, str]:
    """Return the codes of the whole request's warnings, and with them those of each series."""
    codes: dict[str | None, list[str]] = {None: []}
    for warning in answer.warnings:
        codes.setdefault(warning["series"], []).append(warning["code"])
    return {name: " ".join(dict.fromkeys(codes[None] + codes[name])) for name in codes}


def columns_of(
    operation: Operation[Any], table: str, rows: Rows, chosen: Sequence[str] = ()
) -> list[str]:
    """Return the columns that were chosen, or else all that the table has."""
    known = _all_columns(operation, table, rows)
    for name in chosen:
        if name not in known:
            message = (
                f"The answer has no column {name[:100]!r}.{nearest(name, known)} Its columns are "
                f"{', '.join(known)}. A file's column of values is named by `column`."
            )
            raise InputError("invalid_parameter", message)
    return list(chosen) or known


def _all_columns(operation: Operation[Any], table: str, rows: Rows) -> list[str]:
    model = operation.row_models.get(table)
    return list(rows[0] if rows else model.columns() if model else ("line", "reason"))


def rows_in(answer: Answer, table: str | None) -> Rows:
    """Return one table of the answer, by default its rows."""
    tables = answer.all_tables
    check_table(table or "rows", list(tables))
    return tables[table or "rows"]


def check_table(name: str, known: list[str]) -> None:
    """Refuse the name of a table that the answer does not have."""
    if name not in known:
        advice = f"{nearest(name, known)} Set `table` to one of {', '.join(known)}."
        raise InputError("unknown_table", f"The answer has no such table.{advice}")


def _dumps(value: Any) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _json_slices(value: Any) -> Iterator[bytes | memoryview]:
    """Yield the JSON in pieces of a thousand rows.

    One call for a long table would hold the interpreter's lock, and so every other request. It
    would also need the memory for another copy of that table.
    """
    if isinstance(value, list) and value:
        for start in range(0, len(value), _ROWS_A_SLICE):
            yield b"," if start else b"["
            yield memoryview(_dumps(value[start : start + _ROWS_A_SLICE]))[1:-1]
        yield b"]"
    elif isinstance(value, dict) and value:
        for number, (name, part) in enumerate(value.items()):
            yield (b"," if number else b"{") + _dumps(name) + b":"
            yield from [_dumps(part)] if name == "meta" else _json_slices(part)
        yield b"}"
    else:
        yield _dumps(value)


def _spelled(value: str | bool) -> str:
    if isinstance(value, bool):
        return "true" if value else "false"
    runs = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
    return f"'{value}" if runs else value
