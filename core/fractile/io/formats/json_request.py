"""Fractile's own JSON, which may hold bounds: the body of a request, or an answer of `series`."""

from collections import Counter
from itertools import chain, repeat, zip_longest
from typing import Any

import numpy as np

from fractile.errors import file_error
from fractile.io.formats.json_text import Tabular, as_cell, dig, list_at

SAMPLE_FIELDS = ("values", "series", "times", "flags", "censoring", "intervals", "entry", "unit")
READING_FIELDS = ("missing", "keep_sentinels", "detection_limit")

_NAMES = ["series", "time", "year", "value", "flags", "censoring", "count"]
# The other fields of a request that list numbers or words, and so might pass for a column.
_LISTS = {"return_periods", "probabilities", "at", "ages", "months", "exclude_years", "missing"}
_LISTS |= {"exclude_flags", "durations", "bands", "distributions", "thresholds", "historic_peaks"}


def is_request(document: Any) -> bool:
    """Whether it has a sample as a request has, and no further column beside that."""
    values, series = list_at(document, "values"), dig(document, "series")
    if isinstance(series, dict):
        return all(isinstance(each, list) and _is_flat(each) for each in series.values())
    if not (values or dig(document, "intervals")) or not _is_flat(values):
        return False
    others = (each for name, each in document.items() if name not in {*SAMPLE_FIELDS, *_LISTS})
    return not any(isinstance(each, list) and len(each) == len(values) for each in others)


def table_of_request(document: dict[str, Any]) -> Tabular:
    series = document["series"] if isinstance(document.get("series"), dict) else None
    labels = [key for key in ("times", "flags", "censoring") if document.get(key) is not None]
    rows = []
    for name, values in ({None: list_at(document, "values")} if series is None else series).items():
        given = (document.get(key) for key in ("times", "flags", "censoring"))
        lists = [each.get(name) if series and isinstance(each, dict) else each for each in given]
        if any(e is not None and (not isinstance(e, list) or len(e) != len(values)) for e in lists):
            message = "The `times`, `flags` and `censoring` must be lists as long as the values."
            raise file_error("malformed_file", message)
        cells = zip_longest(values, *(each or [] for each in lists))
        rows += [[name, time, None, value, *rest, 1] for value, time, *rest in cells]
    rows = [list(map(as_cell, row)) for row in rows]
    if intervals := document.get("intervals"):
        named = intervals if isinstance(intervals, dict) else {None: intervals}
        bounds = [(name, bound) for name in named for bound in list_at(named[name])]
        return _with_bounds(rows, [_row(bound, name) for name, bound in bounds])
    wanted = {"series": series is not None, "time": "times" in labels, "value": True}
    places = [place for place, name in enumerate(_NAMES) if wanted.get(name, name in labels)]
    names = ["series", "date", "", "values" if series is None else "value", *_NAMES[4:]]
    return [names[each] for each in places], [[row[each] for each in places] for row in rows]


def with_entry(document: dict[str, Any], table: Tabular) -> Tabular | None:
    """Return the table of a request or an answer with a column `entry`, if it has such ages."""
    names, rows = table
    if is_answer(document):
        ages = [dig(row, "entry") for row in list_at(document, "rows") if not dig(row, "problem")]
    else:
        given, series = document.get("entry"), dig(document, "series")
        ages = []
        for name, values in (
            series if isinstance(series, dict) else {None: document.get("values")}
        ).items():
            each = given.get(name) if isinstance(given, dict) else given
            each = [0] * len(values or ()) if each is None else each
            if not isinstance(each, list) or len(each) != len(values or ()):
                raise file_error("malformed_file", "`entry` must be a list as long as the values.")
            ages += each
    if names is None or not any(ages):
        return None
    cells = zip(rows, chain(ages, repeat(0)), strict=False)  # The rows of intervals come last.
    padded = [[*row, *[None] * (len(names) - len(row)), as_cell(age)] for row, age in cells]
    return [*names, "entry"], padded


def is_answer(document: Any) -> bool:
    return bool(dig(document, "meta", "operation") == "series")


def table_of_answer(document: dict[str, Any]) -> Tabular:
    answered = [row for row in list_at(document, "rows") if not dig(row, "problem")]
    rows = [[as_cell(dig(row, name)) for name in (*_NAMES, "limit")] for row in answered]
    bounds = list_at(document, "tables", "censored")
    return _with_bounds(rows, [_row(each, dig(each, "series")) for each in bounds])


def _is_flat(values: list[Any]) -> bool:
    return not any(isinstance(each, list | dict) for each in values[:100])


def _with_bounds(rows: list[list[Any]], bounds: list[tuple[list[Any], Any]]) -> Tabular:
    """Add to the rows those of the bounds that they do not list already."""
    listed = Counter(tuple(row[: len(_NAMES)]) for row in rows if row[5])
    for row, upper in bounds:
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
    return [*_NAMES, "limit"], rows


def _row(bound: Any, series: Any) -> tuple[list[Any], Any]:
    """Return the row of a bound, and its upper end."""
    time, year, lower, upper, flags, count = (
        as_cell(dig(bound, name)) for name in ("time", "year", "lower", "upper", "flags", "count")
    )
    side = "left" if lower is None else "right" if upper is None else "interval"
    kind = None if lower == upper else side
    return [
        as_cell(series),
        time,
        year,
        upper if lower is None else lower,
        flags,
        kind,
        count,
    ], upper
