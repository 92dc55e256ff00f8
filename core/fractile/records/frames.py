"""From a pandas DataFrame to its records: a column for each station, or stations stacked."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from fractile import checks
from fractile.errors import InputError
from fractile.messages import names
from fractile.records.censoring import sides_of
from fractile.records.dates import Dates
from fractile.records.inputs import YEAR_NAME, index_dates, record_of, texts_of
from fractile.records.record import Record
from fractile.records.times import dates_of

_TIME = re.compile(r"(date|time|date_?time|timestamp|peak_dt)s?", re.IGNORECASE)
_DATE_PART = re.compile(r"month|day|hour|minute", re.IGNORECASE)
_STATION = re.compile(r"(series|station|site|gauge|gage)([ _]?(id|no|name))?", re.IGNORECASE)
_FLAGS = re.compile(r"flags?|peak_cd", re.IGNORECASE)
_CENSORING = re.compile("censoring", re.IGNORECASE)
_VALUE = re.compile(r"values?|peak_va", re.IGNORECASE)
_ROW_NUMBERS = re.compile(r"index|Unnamed: 0")


def is_frame(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 2


def frame_records(frame: Any) -> dict[Hashable, Record]:
    if any(_STATION.fullmatch(str(name)) for name in frame.index.names):
        frame = frame.reset_index()
    if not frame.columns.is_unique:
        raise _unclear("Two columns have the same name.")
    columns = dict(frame.items())
    _take(columns, _ROW_NUMBERS)
    dates = _dates(columns) or index_dates(frame.index)
    station, codes = _take(columns, _STATION), _take(columns, _FLAGS)
    flags = None if codes is None else texts_of(codes)
    marks = _take(columns, _CENSORING)
    sides = None if marks is None else sides_of(texts_of(marks), "values")
    if (value := _take(columns, _VALUE)) is not None:
        columns = {value.name: value}
    elif parts := [name for name in columns if _DATE_PART.fullmatch(str(name))]:
        raise _unclear(
            f"The times are in parts: {names(list(map(str, parts)))}. Join them in one column."
        )
    elif words := [name for name, each in columns.items() if each.dtype.kind not in "iuf"]:
        raise _unclear(f"These columns do not hold numbers: {names(list(map(str, words)))}.")
    if not columns or (station is not None and len(columns) > 1):
        raise _unclear(f"The values could be in {names(list(map(str, columns))) or 'no column'}.")

    def record(name: Hashable, column: Any, rows: Any) -> Record:
        numbers = checks.flat_numbers(column.iloc[rows], "values")
        if np.isinf(numbers).any():
            raise InputError("not_finite", f"Series {name!r} holds an infinity.", "values")
        station_flags = None if flags is None else flags[rows]
        station_sides = None if sides is None else sides[rows]
        return record_of(
            numbers, dates and dates.take(rows), station_flags, station_sides, str(name), None
        )

    if station is None or station.isna().all():
        return {name: record(name, column, slice(None)) for name, column in columns.items()}
    if station.isna().any():
        raise _unclear(f"Some rows have no {station.name!r}.")
    [column] = columns.values()
    groups = station.groupby(station.to_numpy(), sort=False).indices
    return {name: record(name, column, groups[name]) for name in station.unique().tolist()}


def _take(columns: dict[Hashable, Any], pattern: re.Pattern[str]) -> Any:
    """Remove the first column whose name matches, and return it."""
    name = next((name for name in columns if pattern.fullmatch(str(name))), None)
    return columns.pop(name, None)


def _dates(columns: dict[Hashable, Any]) -> Dates | None:
    typed = next((name for name, each in columns.items() if each.dtype.kind == "M"), None)
    times = _take(columns, _TIME) if typed is None else columns.pop(typed)
    years = _take(columns, YEAR_NAME)
    if times is None and years is None:
        return None
    try:
        dates = dates_of(years if times is None else times, "values")
        if times is None or years is None:
            return dates
        return replace(dates, stated_years=dates_of(years, "values").years())
    except InputError as error:
        name = (years if times is None else times).name
        raise _unclear(f"Column {name!r} is taken for the times, but {error.message}") from None


def _unclear(problem: str) -> InputError:
    return InputError(
        "ambiguous_column",
        f"{problem} Give a DataFrame with a column of numbers for each station, or with columns "
        "named `station` and `value`. Times go in its index, or in a column `time` or `year`.",
        "values",
    )
