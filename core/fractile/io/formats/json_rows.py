"""JSON in the layouts that programs write: a list, rows, columns, or one row a line."""

import re
from itertools import zip_longest
from typing import Any

from fractile.errors import InputError
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.io.formats.json_text import as_cell
from fractile.io.options import ReadLimits
from fractile.messages import names as listing

Tabular = tuple[list[str] | None, list[list[Any]]]

_DEEPEST = 5
_WRAPPERS = ("rows", "data", "records", "features", "items", "results")


def read(file: File) -> Grid | None:
    """In place of a line, each row has its place in the list, from 1."""
    if file.document is None:
        return None
    document, limits = file.document, file.limits
    names, rows = _tabular(document, limits)
    rows = [[as_cell(cell) for cell in row] for row in rows]
    grid = grid_of("json", range(1, len(rows) + 1), rows, limits, names)
    if isinstance(document, dict) and isinstance(unit := document.get("unit"), str):
        grid.comments = [(0, f"unit: {unit}".encode(errors="replace").decode())]
    return grid


def _tabular(document: Any, limits: ReadLimits, depth: int = 0) -> Tabular:
    if isinstance(document, list):
        return _from_list(document, limits)
    if isinstance(document.get("series"), dict):
        return _from_series(document)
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
    inner = [value for value in document.values() if _holds_lists(value)]
    if len(inner) == 1 and depth < _DEEPEST:
        return _tabular(inner[0], limits, depth + 1)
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


def _holds_lists(node: Any, depth: int = 0) -> bool:
    if not isinstance(node, dict) or depth > _DEEPEST:
        return False
    return any(
        (isinstance(each, list) and len(each) > 2) or _holds_lists(each, depth + 1)
        for each in node.values()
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


def _from_series(document: dict[str, Any]) -> Tabular:
    further = [key for key in ("flags", "censoring") if document.get(key) is not None]
    given = [document.get(key) for key in ("times", *further)]
    rows = []
    for name, values in document["series"].items():
        labels = [each.get(name) if isinstance(each, dict) else each for each in given]
        if not isinstance(values, list) or any(
            label is not None and (not isinstance(label, list) or len(label) != len(values))
            for label in labels
        ):
            message = "Each of `series` must be a list of values, as long as its times and flags."
            raise InputError("malformed_file", message, "file")
        cells = zip_longest(values, *(label or [] for label in labels))
        rows += [[name, time, value, *flag] for value, time, *flag in cells]
    return ["series", "date", "value", *further], rows
