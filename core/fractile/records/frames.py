"""From a DataFrame to records. A column that may bear on the values is used or refused."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError, Note
from fractile.messages import names
from fractile.records.censoring import sides_of
from fractile.records.dates import Dates
from fractile.records.groups import plainly_differ
from fractile.records.indexes import (
    DATE_PART,
    LIKE_YEARS,
    STATION,
    YEAR_NAME,
    index_dates,
    index_stations,
    rows_by,
)
from fractile.records.inputs import Declared, ages_of, numbers_of, record_of, texts_of
from fractile.records.record import Record
from fractile.records.times import dates_of

_Columns = dict[Hashable, Any]
_MAX_CELLS = 50


def _named(alternatives: str) -> re.Pattern[str]:
    return re.compile(alternatives.replace("_", "[ _]?"), re.IGNORECASE)


_TIME = _named("(date|time|date_time|timestamp|peak_dt)s?")
_FLAGS = _named("flags?|peak_cd")
_CENSORING = _named("censoring")
_ENTRY = _named("entry(_(age|time))?")
_VALUE = _named("values?|peak_va")
_UNIT = _named("units?")
_ROW_NUMBERS = _named("index|Unnamed: 0")
# For a column of true and false with such a name: the side of censoring that each stands for.
_TRUTHS = (
    (_named("(is_)?(events?(_observed)?|observed|fail(ed|ure)?|death|dead|died)"), 0, 1),
    (_named("(is_)?(suspended|suspension|running|survived|alive|right_censored)"), 1, 0),
    (_named("(is_)?(non?_detect(ed)?|nd|left_censored)"), -1, 0),
    (_named("(is_)?detect(ed)?"), 0, -1),
)
_STATUS_NAME = _named("(.*[ _])?(cen|cens|censor.*|f?status|state|outcome)([ _].*)?")
_STATUS_CELL = _named("[<>]=?|n.?d.?|bdl|(non?|not)-?_detect.*|.*censored|suspen.*|running|alive")
_COUNT = _named("counts?|freq(uency)?|qty|quantity|n|weights?")
_LIMIT = _named("(detection|reporting)_limit|m?dl|lo[dq]")
_LOWER, _UPPER = _named("lower(_bound)?"), _named("upper(_bound)?")
_QUANTITY = _named("param(eter)?(_(code|name))?|variable|analyte|element|units?")


def frame_records(frame: Any, declared: Declared) -> dict[Hashable, Record]:
    """Return the records of a DataFrame with a column for each station, or stations stacked."""
    if not frame.columns.is_unique:
        raise _unclear("Two columns have the same name.")
    columns = dict(frame.items())
    _take(columns, _ROW_NUMBERS)
    sides = _sides(columns)
    value = _take(columns, _VALUE)
    entry = None if value is None and sides is None else _take(columns, _ENTRY)
    if value is None:
        value = _lifetimes(columns, has_status=sides is not None)
    dates = _dates(columns) or index_dates(frame.index)
    station, codes = _take(columns, STATION), _take(columns, _FLAGS)
    flags = None if codes is None else texts_of(codes)
    is_stacked = station is not None and not station.isna().all()
    stations = rows_by([station]) if is_stacked else index_stations(frame.index)
    unit = _unit(columns)
    for column in columns.values() if value is not None or len(columns) > 1 else ():
        _refuse_if_it_bears(column)
    _refuse_bounds(columns, value, sides)
    notes = []
    if value is None:
        _check_values(columns, may_be_several=not stations and sides is None)
    else:
        notes = _passed_over(columns, value, stations, is_dated=dates is not None)
        columns = {value.name: value}

    def record(name: Hashable, column: Any, rows: Any) -> Record:
        try:
            numbers, stated_unit, converted = numbers_of(column.iloc[rows], unit)
        except InputError as error:
            raise error.about(f"Series {name!r}") from None
        labels = [None if each is None else each[rows] for each in (flags, sides)]
        when = dates and dates.take(rows)
        ages = None if entry is None else ages_of(entry.iloc[rows], stated_unit)
        made = record_of(
            numbers, when, labels[0], labels[1], str(name), stated_unit, declared, ages
        )
        return made.noting(*notes, *converted)

    if not stations:
        return {name: record(name, column, slice(None)) for name, column in columns.items()}
    [column] = columns.values()
    return {name: record(name, column, rows) for name, rows in stations.items()}


def _take(columns: _Columns, pattern: re.Pattern[str]) -> Any:
    """Remove the first column whose name matches, and return it."""
    name = next((name for name in columns if pattern.fullmatch(str(name))), None)
    return columns.pop(name, None)


def _sides(columns: _Columns) -> Ints | None:
    """Remove the column that says which values are censored and on which side, and read it."""
    if (words := _take(columns, _CENSORING)) is not None:
        return sides_of(texts_of(words), "values")
    for name, column in columns.items():
        for pattern, if_true, if_false in _TRUTHS:
            if pattern.fullmatch(str(name)) and len(columns) > 1 and column.isin([0, 1]).all():
                return np.where(columns.pop(name).to_numpy(dtype=bool), if_true, if_false)
    return None


def _lifetimes(columns: _Columns, *, has_status: bool) -> Any:
    """Remove and return a column `time` that holds the values, as it does beside a status."""
    numeric = [name for name, each in columns.items() if each.dtype.kind in "iufm"]
    if (name := next((each for each in numeric if _TIME.fullmatch(str(each))), None)) is None:
        return None
    others = [each for each in numeric if each != name and not STATION.fullmatch(str(each))]
    if has_status and not others:
        return columns.pop(name)
    if columns[name].dtype.kind != "m" and columns[name].between(*LIKE_YEARS).all():
        return None
    for each in columns.keys() - {name}:
        _refuse_if_it_bears(columns[each])
    if has_status:
        raise _unclear(f"The values could be in {names([str(e) for e in (name, *others)])}.")
    return None if others else columns.pop(name)


def _dates(columns: _Columns) -> Dates | None:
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


def _unit(columns: _Columns) -> str | None:
    """Remove a column `unit` that names one unit, and return that."""
    for name, column in columns.items():
        if _UNIT.fullmatch(str(name)) and column.dtype.kind not in "iuf" and column.nunique() == 1:
            return str(columns.pop(name).dropna().iloc[0])
    return None


def _refuse_if_it_bears(column: Any) -> None:
    """Refuse a column that looks like a status or a count, and so is no station."""
    name = str(column.name)
    cells = set(column.dropna().unique()[:_MAX_CELLS].tolist())
    is_status_name = any(each.fullmatch(name) for each in (_STATUS_NAME, *(t[0] for t in _TRUTHS)))
    if (
        cells in ({0, 1}, {"F", "S"}, {"yes", "no"})
        or (is_status_name and 0 < len(cells) <= 6 and cells != {0})
        or any(_STATUS_CELL.fullmatch(cell[:40]) for cell in cells if isinstance(cell, str))
    ):
        raise InputError(
            "ambiguous_status",
            f"Column {name!r} may mark censored values, but does not say which or on which side. "
            'Replace it by a column `censoring` of None, "left" and "right", or drop it.',
            "censoring",
        )
    if _COUNT.fullmatch(name) and column.dtype.kind in "iuf" and cells != {1}:
        advice = "Repeat each row so often, as `frame.loc[frame.index.repeat(counts)]` does"
        message = f"Column {name!r} may count each row of `values`. {advice}, and drop the column."
        raise InputError("ambiguous_count", message, "values")


def _refuse_bounds(columns: _Columns, value: Any, sides: Ints | None) -> None:
    """Refuse the two ends of intervals, and limits that values reach with no mark of censoring."""
    numeric = {name: each for name, each in columns.items() if each.dtype.kind in "iuf"}
    lower, upper, limit = (_take(numeric, each) for each in (_LOWER, _UPPER, _LIMIT))
    if value is None and lower is not None and upper is not None and not (lower > upper).any():
        message = "The columns may be the ends of intervals. Give such a frame as `intervals`"
        raise InputError("ambiguous_column", f"{message}, or rename its stations.", "intervals")
    if limit is not None and (value is None or (sides is None and (value <= limit).any())):
        raise InputError(
            "ambiguous_status",
            f"Column {limit.name!r} may hold detection limits. Drop it, and put them in place of "
            'the non-detects, with "left" in a column `censoring`.',
            "censoring",
        )


def _check_values(columns: _Columns, *, may_be_several: bool) -> None:
    """Refuse the columns that are left, unless each can hold the values of a station."""
    if parts := [str(name) for name in columns if DATE_PART.fullmatch(str(name))]:
        raise _unclear(f"The times are in parts: {names(parts)}. Join them in one column.")
    if words := [str(name) for name, each in columns.items() if each.dtype.kind not in "iufm"]:
        raise _unclear(f"These columns do not hold numbers: {names(words)}.")
    if not columns or (len(columns) > 1 and not may_be_several):
        raise _unclear(f"The values could be in {names(list(map(str, columns))) or 'no column'}.")


def _passed_over(
    columns: _Columns, value: Any, stations: dict[Hashable, Ints], *, is_dated: bool
) -> list[Note]:
    """Name the columns beside `value` that are not used. Refuse one that sorts it into groups."""
    for name, column in columns.items():
        if column.dtype.kind in "fmM" or DATE_PART.fullmatch(str(name)):
            continue
        numbers, groups = numbers_of(value, None)[0], column.factorize()[0]
        is_quantity = _QUANTITY.fullmatch(str(name)) and column.nunique() <= len(column) / 2
        for rows in list(stations.values()) or [np.arange(len(groups))]:
            is_mixed = len(rows) > 0 and np.ptp(groups[rows]) > 0
            if is_mixed and (
                is_quantity or plainly_differ(numbers[rows], groups[rows], is_dated=is_dated)
            ):
                raise InputError(
                    "ambiguous_groups",
                    f"Column {name!r} sorts `values` into groups that differ. Make it the column "
                    "`station` for an answer each, or drop it to pool them.",
                    "values",
                )
    message = f"These columns are not used: {names(list(map(str, columns)))}."
    return [Note("unused_columns", message)] if columns else []


def _unclear(problem: str) -> InputError:
    return InputError(
        "ambiguous_column",
        f"{problem} Give a DataFrame with a column of numbers for each station, or with columns "
        "named `station` and `value`. Times go in its index, or in a column `time` or `year`.",
        "values",
    )
