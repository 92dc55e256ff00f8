"""JSON in the layouts that programs write: a list, rows, columns, or one row a line."""

import re
from itertools import zip_longest
from typing import Any

from fractile.errors import file_error
from fractile.io.formats import json_request
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.io.formats.json_pages import joined_pages, one_page, sign_of_paging
from fractile.io.formats.json_text import Tabular, as_cell, dig, text_at
from fractile.io.formats.time_series import no_values
from fractile.io.options import ReadLimits
from fractile.messages import names as listing
from fractile.simulation import watched_rows

_DEEPEST = 8
_WRAPPERS = ("rows", "data", "records", "features", "items", "results", "values")
_HEADERS = ("columns", "header", "headers", "fields", "columnNames")
# These lists of objects describe an answer, and are never its table.
_ABOUT = ("links", "_links", "fields", "columns", "errors", "warnings", "notes")


def read(file: File) -> Grid | None:
    """Return the grid of any JSON. In place of a line, each row has its place in the list."""
    if file.document is None:
        return None
    document, options = joined_pages(file.document), {}
    if json_request.is_answer(document):
        names, rows = json_request.table_of_answer(document)
    elif json_request.is_request(document):
        names, rows = json_request.table_of_request(document)
        sent = {name: each for name, each in document.items() if each is not None}
        options = {name: sent.pop(name) for name in json_request.READING_FIELDS if name in sent}
        file.reading.fields = {e: sent[e] for e in sent if e not in json_request.SAMPLE_FIELDS}
    else:
        names, rows = _tabular(document, file.limits)
        rows = [[as_cell(cell) for cell in row] for row in watched_rows(rows)]
    if not rows:
        raise no_values()
    is_ours = json_request.is_answer(document) or json_request.is_request(document)
    if is_ours and (table := json_request.with_entry(document, (names, rows))):
        (names, rows), options["entry_column"] = table, "entry"
    if not file.options.last_row and (sign := sign_of_paging(document, len(rows))):
        raise one_page(sign, len(rows), len(rows))
    grid = grid_of("json", range(1, len(rows) + 1), rows, file.limits, names)
    grid.options, grid.comments = options, [(0, line) for line in _details(document)]
    return grid


def _details(document: Any) -> list[str]:
    """Return as lines of a legend what the document states beside its table, such as its unit."""
    lines = [f"unit: {unit}"] if (unit := text_at(document, "meta", "unit")) else []
    for holder in (document, dig(document, "header"), dig(document, "metadata")):
        keys = list(holder)[:100] if isinstance(holder, dict) else []
        lines += [f"{key[:100]}: {text}" for key in keys if (text := text_at(holder, key))]
    return [line.encode(errors="replace").decode() for line in lines]


def _tabular(document: Any, limits: ReadLimits, depth: int = 0) -> Tabular:
    if isinstance(document, list):
        return _from_list(document, limits, depth)
    lists = {key: value for key, value in document.items() if isinstance(value, list)}
    nested = [key for key, items in lists.items() if items and isinstance(items[0], dict | list)]
    nested = [key for key in nested if key not in _ABOUT]
    if wrappers := [key for key in _WRAPPERS if key in nested] or nested:
        if len(wrappers) > 1:
            message = f"The JSON holds several tables: {listing(wrappers)}. Send one of them."
            raise file_error("several_tables", message)
        names, rows = _from_list(lists[wrappers[0]], limits, depth)
        return names or _header(document, len(rows[0]) if rows else 0), rows
    if any(lists.get(key) == [] for key in _WRAPPERS):
        return None, []
    inner = [value for value in document.values() if _holds_lists(value)]
    if lists := {key: each for key, each in lists.items() if key not in _ABOUT}:
        check_size(max(map(len, lists.values())), len(lists), limits)
        if not inner or max(map(len, lists.values())) > 2:
            return list(lists), [list(row) for row in zip_longest(*lists.values())]
    if len(inner) == 1 and depth < _DEEPEST:
        return _tabular(inner[0], limits, depth + 1)
    if inner and len(inner) == len(document) and depth < _DEEPEST:
        return _stacked([{"series": key} | each for key, each in document.items()], limits, depth)
    if document and all(isinstance(value, dict) for value in document.values()):
        keys = list(dict.fromkeys(key for column in document.values() for key in column))
        check_size(len(keys), len(document), limits)
        rows = [[key, *(column.get(key) for column in document.values())] for key in keys]
        return ["", *document], rows
    if document and all(re.match(r"[0-9]", key) for key in document):
        return ["", "value"], [list(pair) for pair in document.items()]
    message = f"The JSON holds no list of values or rows. Its keys are: {listing(list(document))}."
    raise file_error("no_values", message)


def _header(document: dict[str, Any], width: int) -> list[str] | None:
    """Return the names beside a list of rows: a list of them, or one text such as "DT,VAL"."""
    for given in map(document.get, _HEADERS):
        names = re.split("[,;]", given, maxsplit=width) if isinstance(given, str) else given
        if isinstance(names, list) and len(names) == width:
            return [text_at(each, "name") or text_at(each) for each in names]
    return None


def _holds_lists(node: Any, depth: int = 0) -> bool:
    """Whether it is an object with a list of several rows or numbers, at any depth."""
    if not isinstance(node, dict) or depth > _DEEPEST:
        return False
    for key, each in node.items():
        if key in (*_ABOUT, "geometry", "bbox") or not isinstance(each, list | dict):
            continue
        if isinstance(each, dict):
            each = [each]
        elif len(each) > 2 and not all(isinstance(item, str) for item in each):
            return True
        if any(_holds_lists(item, depth + 1) for item in each[:3]):
            return True
    return False


def _from_list(items: list[Any], limits: ReadLimits, depth: int) -> Tabular:
    if not any(isinstance(item, dict) for item in items):
        if any(isinstance(item, list) for item in items):
            return None, [item if isinstance(item, list) else [item] for item in items]
        return [""], [[item] for item in items]
    objects = [_fields(item) for item in watched_rows(items)]
    if depth < _DEEPEST and _wrap_tables(objects):
        return _stacked(objects, limits, depth)
    names = list(dict.fromkeys(key for each in objects for key in each))
    check_size(len(objects), len(names), limits)
    return names, [[each.get(name) for name in names] for each in watched_rows(objects)]


def _wrap_tables(objects: list[dict[str, Any]]) -> bool:
    """Whether each object holds a table and names it, and is no row with a value of its own."""
    sample = objects[:20]
    has_value = all(each.keys() & {"value", "time", "date", "year"} for each in sample)
    return any(map(_holds_lists, sample)) and not has_value


def _stacked(objects: list[dict[str, Any]], limits: ReadLimits, depth: int) -> Tabular:
    """Return the objects' tables under each other, each row with the details of its object."""
    joined: list[dict[str, Any]] = []
    for each in objects:
        if not any(isinstance(part, list | dict) for part in each.values()):
            continue
        names, rows = _tabular(each, limits, depth + 1)
        check_size(len(joined) + len(rows), len(each) + len(names or ()), limits)
        details = {key: text_at(each, key) for key in each if key not in _HEADERS}
        details = {key: text for key, text in details.items() if text and key not in (names or ())}
        names = names or [" " * place for place in range(max(map(len, rows), default=0))]
        joined += [details | dict(zip(names, row, strict=False)) for row in rows]
    return _from_list(joined, limits, _DEEPEST)


def _fields(item: Any) -> dict[str, Any]:
    """Return a row's fields; those of a GeoJSON feature are its properties."""
    if not isinstance(item, dict):
        return {"": item}
    inner = item.get("properties")
    return inner if isinstance(inner, dict) else item
