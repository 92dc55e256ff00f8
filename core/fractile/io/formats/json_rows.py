"""JSON in the layouts that programs write: a list, rows, columns, or one row a line.

Fractile's own JSON may hold bounds as well: an answer of `series`, or a sample with `intervals`.
"""

import re
from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from fractile.errors import file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.io.formats.json_text import as_cell, dig, list_at, text_at
from fractile.io.options import ReadLimits
from fractile.messages import names as listing

Tabular = tuple[list[str] | None, list[list[Any]]]

_DEEPEST = 5
_WRAPPERS = ("rows", "data", "records", "features", "items", "results")
_OPTIONS = ("missing", "keep_sentinels", "detection_limit")
_NAMES = ["series", "time", "year", "value", "flags", "censoring", "count"]


def read(file: File) -> Grid | None:
    """Return the grid of any JSON. In place of a line, each row has its place in the list."""
    if file.document is None:
        return None
    document, options = file.document, {}
    if isinstance(document, dict) and {"values", "series"} & document.keys():
        options = {name: document[name] for name in _OPTIONS if document.get(name) is not None}
        document = {name: each for name, each in document.items() if name not in _OPTIONS}
    is_answer = dig(document, "meta", "operation") == "series"
    if is_answer or (list_at(document, "intervals") and not dig(document, "series")):
        names: list[str] | None = [*_NAMES, "limit"]
        rows = _rows_with_bounds(document)
        unit = text_at(document, "meta", "unit") or text_at(document, "unit") or None
    else:
        names, rows = _tabular(document, file.limits)
        rows = [[as_cell(cell) for cell in row] for row in rows]
        unit = dig(document, "unit")
    grid = grid_of("json", range(1, len(rows) + 1), rows, file.limits, names)
    grid.options = options
    if isinstance(unit, str):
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
            raise file_error("several_tables", message)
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
    message = f"The JSON holds no list of values or rows. Its keys are: {listing(list(document))}."
    raise file_error("no_values", message)


def _holds_lists(node: Any, depth: int = 0) -> bool:
    if not isinstance(node, dict) or depth > _DEEPEST:
        return False
    has_list = any(isinstance(each, list) and len(each) > 2 for each in node.values())
    return has_list or any(_holds_lists(each, depth + 1) for each in node.values())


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
    """Return a row's fields; those of a GeoJSON feature are its properties."""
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
            raise file_error("malformed_file", message)
        cells = zip_longest(values, *(label or [] for label in labels))
        rows += [[name, time, value, *flag] for value, time, *flag in cells]
    return ["series", "date", "value", *further], rows


def _rows_with_bounds(document: Any) -> list[list[Any]]:
    """Return the rows of Fractile's own JSON, with the columns `_NAMES` and a limit."""
    answered = [row for row in list_at(document, "rows") if not dig(row, "problem")]
    rows = [[as_cell(dig(row, name)) for name in (*_NAMES, "limit")] for row in answered]
    lists = (list_at(document, key) for key in ("times", "values", "flags", "censoring"))
    rows += [[None, as_cell(t), None, *map(as_cell, rest), 1] for t, *rest in zip_longest(*lists)]
    # A bound may be listed among the rows too.
    listed = Counter(tuple(row[: len(_NAMES)]) for row in rows if row[5])
    for bound in list_at(document, "tables", "censored") + list_at(document, "intervals"):
        row, upper = _row(bound)
        if listed[tuple(row)]:
            listed[tuple(row)] -= 1
        elif row[5] in ("left", "right"):
            sign = "<" if row[5] == "left" else ">"
            # A cell such as <0.5 cannot have an exponent.
            end = np.format_float_positional(row[3], trim="-") if type(row[3]) is float else row[3]
            rows.append([*row[:3], f"{sign}{end}", row[4], None, row[6]])
        else:
            rows.append([*row, upper])
    for row in rows:
        row[1], row[6] = row[1] or row[2], row[6] or 1
    return rows


def _row(bound: Any) -> tuple[list[Any], Any]:
    series, time, year, lower, upper, flags, count = (
        as_cell(dig(bound, name)) for name in (*_NAMES[:3], "lower", "upper", "flags", "count")
    )
    side = "left" if lower is None else "right" if upper is None else "interval"
    kind = None if lower == upper else side
    return [series, time, year, upper if lower is None else lower, flags, kind, count], upper
