"""JSON in the layouts that programs write: a list, rows, columns, or one row a line."""

import json
import re
from itertools import zip_longest
from typing import Any

from fractile.errors import InputError
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.io.options import ReadLimits
from fractile.messages import names as listing

Tabular = tuple[list[str] | None, list[list[Any]]]

_START = re.compile(r'\s*(?:\{\s*["}]|\[\s*(?:[-\d"\[\]{]|null|NaN|true|false))')
_LEAD = re.compile(r"(?:\s*+(?:```|//)[^\n]*\n){1,20}")
_WRAPPERS = ("rows", "data", "records", "features", "items", "results")


def detect(file: File) -> bool:
    # R prints a vector after [1].
    return bool(_START.match(_bare(file.text))) and not re.match(r"\s*\[\d+\] +\S", file.text)


def read(file: File) -> Grid:
    """In place of a line, each row has its place in the list, from 1."""
    text, limits = file.text, file.limits
    check_size(text.count(",") + text.count("[") + text.count("{"), 1, limits)
    document = _parse(_bare(text))
    names, rows = _tabular(document, limits)
    rows = [[_cell(cell) for cell in row] for row in rows]
    grid = grid_of("json", range(1, len(rows) + 1), rows, limits)
    if names is not None:
        grid.names = [*names, *[""] * len(grid.columns)][: len(grid.columns)]
    if isinstance(document, dict) and isinstance(unit := document.get("unit"), str):
        grid.comments = [(0, f"unit: {unit}".encode(errors="replace").decode())]
    return grid


def _bare(text: str) -> str:
    """Without the comments or the code fence around it, and with the same line numbers."""
    lead = _LEAD.match(text)
    if lead is None:
        return text
    return "\n" * lead[0].count("\n") + text[lead.end() :].rstrip().removesuffix("```")


def _parse(text: str) -> Any:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            # One row a line. Commas in place of the line ends keep an error's line number.
            return json.loads("[" + re.sub(r"(?<=[}\]])(?=[ \t\r]*\n\s*[{\[])", ",", text) + "]")
    except json.JSONDecodeError as error:
        problem = f"{error.msg.removesuffix(' at')} at line {error.lineno}, column {error.colno}"
    except RecursionError:
        problem = "it is nested too deeply"
    except ValueError:
        problem = "a number has too many digits"
    raise InputError("malformed_file", f"The file is not valid JSON: {problem}.", "file")


def _tabular(document: Any, limits: ReadLimits) -> Tabular:
    if isinstance(document, list):
        return _from_list(document, limits)
    if isinstance(document.get("series"), dict):
        return _from_series(document["series"], document.get("times"), document.get("flags"))
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        names, rows = _from_list(document["data"], limits)
        return names or [str(name) for name in document["columns"]], rows
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    nested = [key for key, items in lists.items() if items and isinstance(items[0], dict | list)]
    if wrappers := [key for key in _WRAPPERS if key in nested] or nested:
        if len(wrappers) > 1:
            message = f"The JSON holds several tables: {listing(wrappers)}. Send one of them."
            raise InputError("several_tables", message, "file")
        return _from_list(lists[wrappers[0]], limits)
    if lists:
        check_size(max(map(len, lists.values())), len(lists), limits)
        return list(lists), [list(row) for row in zip_longest(*lists.values())]
    if document and all(isinstance(value, dict) for value in document.values()):
        keys = list(dict.fromkeys(key for column in document.values() for key in column))
        check_size(len(keys), len(document), limits)
        rows = [[key, *(column.get(key) for column in document.values())] for key in keys]
        return ["", *document], rows
    if document and all(re.match(r"[0-9]", key) for key in document):
        return ["", "value"], [list(pair) for pair in document.items()]
    raise InputError(
        "no_values",
        f"The JSON holds no list of values or rows. Its keys are: {listing(list(document))}.",
        "file",
    )


def _from_list(items: list[Any], limits: ReadLimits) -> Tabular:
    if not any(isinstance(item, dict) for item in items):
        if any(isinstance(item, list) for item in items):
            return None, [item if isinstance(item, list) else [item] for item in items]
        return [""], [[item] for item in items]
    objects = [_fields(item) for item in items]
    names = list(dict.fromkeys(key for each in objects for key in each))
    check_size(len(objects), len(names), limits)
    return names, [[each.get(name) for name in names] for each in objects]


def _fields(item: Any) -> dict[str, Any]:
    """A row's fields; those of a GeoJSON feature are its properties."""
    if not isinstance(item, dict):
        return {"": item}
    inner = item.get("properties")
    return inner if isinstance(inner, dict) else item


def _from_series(series: dict[str, Any], times: Any, flags: Any) -> Tabular:
    given = [times] if flags is None else [times, flags]
    rows = []
    for name, values in series.items():
        labels = [each.get(name) if isinstance(each, dict) else each for each in given]
        if not isinstance(values, list) or any(
            own is not None and (not isinstance(own, list) or len(own) != len(values))
            for own in labels
        ):
            message = "Each of `series` must be a list of values, as long as its times and flags."
            raise InputError("malformed_file", message, "file")
        cells = zip_longest(values, *(own or [] for own in labels))
        rows += [[name, time, value, *flag] for value, time, *flag in cells]
    return ["series", "date", "value", "flags"][: 2 + len(given)], rows


def _cell(cell: Any) -> Any:
    if isinstance(cell, list) and all(isinstance(item, str) for item in cell):
        return ",".join(cell)
    return "(nested)" if isinstance(cell, list | dict) else cell
