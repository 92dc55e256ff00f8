"""What the index of a pandas object says: times, stations, and which rows belong together."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile.records.dates import Dates
from fractile.records.times import dates_of

YEAR_NAME = re.compile(r"(water[ _]?|hydro[ _]?)?(year|yr)s?|wy", re.IGNORECASE)
DATE_PART = re.compile(r"month|day|hour|minute", re.IGNORECASE)
STATION = re.compile(
    r"(series|station|stn|site|gauge|gage|river|location|well)([ _]?(id|no|name|code))?",
    re.IGNORECASE,
)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}")
LIKE_YEARS = (1600, 2200)


def is_series(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 1


def is_data_array(values: Any) -> bool:
    return hasattr(values, "coords") and hasattr(values, "ndim")


def is_grid(values: Any) -> bool:
    return is_data_array(values) and values.ndim > 1


def index_dates(index: Any) -> Dates | None:
    """Return the times in a pandas index, or None if it holds other labels."""
    levels = map(index.get_level_values, reversed(range(index.nlevels)))
    return next(filter(None, map(_level_dates, levels)), None)


def _level_dates(labels: Any) -> Dates | None:
    if not len(labels) or STATION.fullmatch(str(labels.name)):
        return None
    if labels.dtype.kind in "iuf":
        low, high = (1, 9999) if YEAR_NAME.fullmatch(str(labels.name)) else LIKE_YEARS
        is_year = low <= labels.min() and labels.max() <= high and not (labels.dropna() % 1).any()
        return dates_of(labels) if is_year else None
    if labels.dtype.kind == "M" or hasattr(labels, "to_timestamp"):
        return dates_of(labels)
    try:
        return dates_of(labels) if _ISO_DATE.match(str(labels[0])) else None
    except InputError:  # Labels such as 1990-91, or 2001-07a.
        return None


def index_stations(index: Any) -> dict[Hashable, Ints]:
    """Return the rows of each station that an index names, or nothing if it names none.

    A level names stations if its labels repeat, and it is called so or stands outside another.
    """
    keys = []
    for level in range(index.nlevels):
        labels = index.get_level_values(level)
        is_named = STATION.fullmatch(str(labels.name))
        is_outer = level < index.nlevels - 1 or (level > 0 and labels.dtype.kind not in "iufm")
        if not (is_named or is_outer) or labels.is_unique or DATE_PART.fullmatch(str(labels.name)):
            continue
        if _level_dates(labels) is None:
            keys.append(labels)
    return rows_by(keys) if keys else {}


def rows_by(keys: list[Any]) -> dict[Hashable, Ints]:
    """Return the rows with each label of a column, or each tuple of several, in their order."""
    for each in keys:
        if each.isna().any():
            message = f"Some rows of `values` have no {each.name or 'station'!r}. Fill it in."
            raise InputError("ambiguous_column", message, "values")
    columns = [each.tolist() for each in keys]
    rows: dict[Hashable, list[int]] = {}
    for row, key in enumerate(zip(*columns, strict=True) if columns[1:] else columns[0]):
        rows.setdefault(key, []).append(row)
    return {key: np.array(each) for key, each in rows.items()}


def aligned(values: Any, **labels: Any) -> list[Any]:
    """Return the labels, with each Series among them in the order of the values' own index."""
    indexes = [each.index for each in (values, *labels.values()) if is_series(each)]
    return [
        _in_order(each, indexes[0], field, may_move=is_series(values)) if is_series(each) else each
        for field, each in labels.items()
    ]


def _in_order(labels: Any, index: Any, field: str, *, may_move: bool) -> Any:
    if labels.index.equals(index):
        return labels
    is_shared = _is_among(index, labels.index)
    # Indexes with no label in common can only be meant to pair by place.
    if not is_shared.any():
        return labels
    if may_move and labels.index.is_unique and is_shared.all():
        return labels.reindex(index)
    raise InputError(
        "misaligned_labels",
        f"The index of `{field}` does not match the others, so its entries cannot be paired with "
        "the values. Give it the same index, or a list to pair them by place.",
        field,
    )


def _is_among(index: Any, other: Any) -> Any:
    return index.to_flat_index().astype(object).isin(other.to_flat_index().astype(object))
