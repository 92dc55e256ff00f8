"""Fractile's own JSON where it has bounds: an answer of `series`, or a sample with `intervals`."""

from collections import Counter
from itertools import zip_longest
from typing import Any

import numpy as np

from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of
from fractile.io.formats.json_text import as_cell, dig, list_at, text_at

_NAMES = ["series", "time", "year", "value", "flags", "censoring", "count"]


def read(file: File) -> Grid | None:
    document = file.document
    is_answer = dig(document, "meta", "operation") == "series"
    has_intervals = list_at(document, "intervals") and not dig(document, "series")
    if not (is_answer or has_intervals):
        return None
    rows = [[as_cell(dig(row, name)) for name in _NAMES] for row in list_at(document, "rows")]
    lists = (list_at(document, key) for key in ("times", "values", "flags", "censoring"))
    rows += [[None, as_cell(t), None, *map(as_cell, rest), 1] for t, *rest in zip_longest(*lists)]
    # A bound that is a plain number in the file is listed among the rows too.
    listed = Counter(tuple(row) for row in rows if row[5])
    for bound in list_at(document, "tables", "censored") + list_at(document, "intervals"):
        row, upper = _row(bound)
        if listed[tuple(row)]:
            listed[tuple(row)] -= 1
        elif row[5] in ("left", "right"):
            sign = "<" if row[5] == "left" else ">"
            rows.append([*row[:3], sign + _decimal(row[3]), row[4], None, row[6]])
        else:
            rows.append([*row, upper])
    for row in rows:
        row[1], row[6] = row[1] or row[2], row[6] or 1
    grid = grid_of("json", range(1, len(rows) + 1), rows, file.limits, [*_NAMES, "limit"])
    if unit := text_at(document, "meta", "unit") or text_at(document, "unit"):
        grid.comments = [(0, f"unit: {unit}".encode(errors="replace").decode())]
    return grid


def _row(bound: Any) -> tuple[list[Any], Any]:
    series, time, year, lower, upper, flags, count = (
        as_cell(dig(bound, name)) for name in (*_NAMES[:3], "lower", "upper", "flags", "count")
    )
    side = "left" if lower is None else "right" if upper is None else "interval"
    kind = None if lower == upper else side
    return [series, time, year, upper if lower is None else lower, flags, kind, count], upper


def _decimal(number: Any) -> str:
    """Without an exponent, which a cell such as <0.5 cannot have."""
    return np.format_float_positional(number, trim="-") if type(number) is float else str(number)
