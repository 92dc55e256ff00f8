"""Grouping and sorting the rows of an answer, and thinning them for drawing."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from fractile_service.answer import Rows

T = TypeVar("T")

MAX_POINTS = 600


def grouped(rows: Iterable[dict[str, Any]], *columns: str) -> dict[tuple[Any, ...], Rows]:
    """Return the rows by the values in some columns, in the order first seen."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(row.get, columns))].append(row)
    return dict(groups)


def ordered(rows: Rows, column: str) -> Rows:
    """Return the rows that have a value in a column, sorted by it."""
    return sorted((row for row in rows if row[column] is not None), key=lambda row: row[column])


def numbers(rows: Rows, *columns: str) -> list[float]:
    cells = (row.get(column) for row in rows for column in columns)
    return [each for each in cells if each is not None]


def with_limits(row: dict[str, Any], column: str, errors: float) -> dict[str, Any]:
    """Return the row with a `lower` and an `upper`, so many standard errors from a column."""
    value, error = row[column], row[f"{column}_se"]
    if value is None or error is None:
        return row | {"lower": None, "upper": None}
    return row | {"lower": value - errors * error, "upper": value + errors * error}


def kept(count: int, most: int = MAX_POINTS) -> list[int]:
    """Return at most `most` of `count` indices, in order.

    A sixth of them are the first and the last indices, without gaps. The others are spread both
    evenly and geometrically from each end, so that neither a linear axis nor probability paper
    shows a hole.
    """
    if count <= most:
        return list(range(count))
    whole = most // 12
    tail = np.concatenate([np.arange(whole), np.geomspace(whole, count / 2, most // 6)])
    body = np.linspace(0, count - 1, most // 2)
    indices = np.concatenate([tail, body, count - 1 - tail]).round().astype(int)
    return sorted(set(indices.tolist()))


def thinned(items: Sequence[T], most: int = MAX_POINTS) -> list[T]:
    """Return the items at the `kept` indices."""
    return [items[index] for index in kept(len(items), most)]


def thinning_note(drawn: int, count: int, things: str = "values") -> list[str]:
    """Return a note on how many there are, and whether all are drawn."""
    if drawn == count:
        return [f"{count:,} {things if count != 1 else things.removesuffix('s')}."]
    return [f"{drawn:,} of {count:,} {things} drawn, with both tails in full."]
