"""From what a caller holds to records. pandas objects are told by what they can do."""

import re
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note, listed
from fractile.messages import names
from fractile.records.censoring import one_sided, sides_of, with_intervals
from fractile.records.dates import Dates
from fractile.records.marks import sentinels
from fractile.records.record import Record, Texts
from fractile.records.times import dates_of

YEAR_NAME = re.compile(r"(water[ _]?|hydro[ _]?)?(year|yr)s?|wy", re.IGNORECASE)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}")
_LIKE_YEARS = (1600, 2200)
_TIME = re.compile(r"(date|time|date_?time|timestamp|peak_dt)s?", re.IGNORECASE)
_DATE_PART = re.compile(r"month|day|hour|minute", re.IGNORECASE)
_STATION = re.compile(r"(series|station|site|gauge|gage)([ _]?(id|no|name))?", re.IGNORECASE)
_FLAGS = re.compile(r"flags?|peak_cd", re.IGNORECASE)
_CENSORING = re.compile("censoring", re.IGNORECASE)
_VALUE = re.compile(r"values?|peak_va", re.IGNORECASE)
_ROW_NUMBERS = re.compile(r"index|Unnamed: 0")


def as_record(
    values: Any,
    *,
    times: Any = None,
    flags: Any = None,
    censoring: Any = None,
    intervals: Any = None,
    name: str | None = None,
    unit: str | None = None,
) -> Record:
    """Make a `Record`, which every statistic takes as its sample.

    Parameters
    ----------
    values : list, array, masked array, pandas Series, Record or AnnualExtremes
        NaN, None and masked entries are missing values: they are left out, and a note counts
        them. The index of a Series gives the times if it holds dates, periods or years.
    times : sequence, optional
        One for each value: years, ISO 8601 text, dates or datetimes. Each is taken as the local
        time written, whatever its time zone.
    flags : sequence of str, optional
        The producer's qualification codes of each value, for `exclude_flags`.
    censoring : sequence, optional
        For each value: None if it is exact, "left" if the true one is below it, as for a
        non-detect, and "right" if it is above, as for a unit that is still running.
    intervals : sequence of dict or of tuple, optional
        Further observations, each with `lower` and `upper`, where None is an open end, and perhaps
        a `count` and a `year`. `values` may then be empty.
    name, unit : str, optional
        Labels. Values are never converted to another unit.

    Examples
    --------
    >>> as_record([412, None, 380], times=[2019, 2020, 2021], unit="cfs")
    Record: 2 values in cfs
          time  year  value
    2019-01-01  2019    412
    2021-01-01  2021    380
    Notes: missing_values
    """
    if isinstance(record := getattr(values, "record", values), Record):
        labels = {"times": times, "flags": flags, "censoring": censoring, "intervals": intervals}
        if given := [field for field, each in labels.items() if each is not None]:
            message = f"A Record has its own `{given[0]}`; give its `values` to set others."
            raise InputError("conflicting_fields", message, given[0])
        return replace(record, name=name or record.name, unit=unit or record.unit)
    dates = None if times is None else dates_of(times)
    if is_series(values):
        dates = dates or index_dates(values.index)
        name = name or (None if values.name is None else str(values.name))
    numbers = checks.flat_numbers(values, "values")
    if np.isinf(numbers).any():
        checks.finite_numbers(np.where(np.isnan(numbers), 0.0, numbers), "values")
    sides = None if censoring is None else sides_of(texts_of(censoring))
    codes = None if flags is None else texts_of(flags)
    record = record_of(numbers, dates, codes, sides, name, unit)
    return record if intervals is None else with_intervals(record, intervals)


def record_of(
    numbers: Floats,
    dates: Dates | None,
    flags: Texts | None,
    sides: Ints | None,
    name: str | None,
    unit: str | None,
) -> Record:
    """Make a record from arrays in which NaN is a missing value."""
    times = dates.times if dates else None
    for field, labels in (("times", times), ("flags", flags), ("censoring", sides)):
        if labels is not None and len(labels) != len(numbers):
            message = f"`{field}` has {len(labels):,} entries for {len(numbers):,} values."
            raise InputError("length_mismatch", f"{message} Give one for each value.", field)
    record = Record(numbers, dates=dates, flags=flags, name=name, unit=unit)
    if sides is not None and (censored := (sides != 0) & ~np.isnan(numbers)).any():
        exact = record.take(~censored)
        exact = record_of(exact.values, exact.dates, exact.flags, None, name, unit)
        return replace(exact, bounds=one_sided(record.take(censored), sides[censored]))
    missing, notes = np.isnan(numbers), []
    if count := np.count_nonzero(missing):
        message = f"{count:,} of {len(numbers):,} values are missing and left out."
        notes.append(Note("missing_values", message))
    if (marks := sentinels(numbers, ~missing)).any():
        message = (
            f"{listed(np.unique(numbers[marks]))} may be the mark of a missing value, and is used "
            "as a real one. If it is a mark, send it as a missing value."
        )
        notes.append(Note("suspect_values", message))
    if not notes:
        return record
    gaps = dates.take(missing & dates.known) if dates and count else None
    return replace(record.take(~missing), notes=tuple(notes), missing=gaps)


def is_series(values: Any) -> bool:
    return hasattr(values, "iloc") and values.ndim == 1


def texts_of(flags: Any) -> Texts:
    def text(flag: Any) -> str:
        if flag is None or str(flag) in ("nan", "<NA>"):
            return ""
        # pandas reads a column of codes such as 5 and 6, with empty cells, as floats.
        return str(int(flag) if isinstance(flag, float) and flag.is_integer() else flag)

    return np.fromiter(map(text, flags), object)


def index_dates(index: Any) -> Dates | None:
    """Return the times in a pandas index, or None if it holds other labels."""
    for level in reversed(range(index.nlevels)):
        labels = index.get_level_values(level)
        if not len(labels):
            return None
        if labels.dtype.kind in "iuf":
            low, high = (1, 9999) if YEAR_NAME.fullmatch(str(labels.name)) else _LIKE_YEARS
            if low <= labels.min() and labels.max() <= high and not (labels.dropna() % 1).any():
                return dates_of(labels)
        elif labels.dtype.kind == "M" or hasattr(labels, "to_timestamp"):
            return dates_of(labels)
        elif _ISO_DATE.match(str(labels[0])):
            try:
                return dates_of(labels)
            except InputError:  # Labels such as 1990-91, or 2001-07a.
                continue
    return None


def frame_records(frame: Any) -> dict[Hashable, Record]:
    """Return the records of a DataFrame with a column for each station, or stations stacked."""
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
    elif parts := [str(name) for name in columns if _DATE_PART.fullmatch(str(name))]:
        raise _unclear(f"The times are in parts: {names(parts)}. Join them in one column.")
    elif words := [str(name) for name, each in columns.items() if each.dtype.kind not in "iuf"]:
        raise _unclear(f"These columns do not hold numbers: {names(words)}.")
    if not columns or (station is not None and len(columns) > 1):
        raise _unclear(f"The values could be in {names(list(map(str, columns))) or 'no column'}.")

    def record(name: Hashable, column: Any, rows: Any) -> Record:
        numbers = checks.flat_numbers(column.iloc[rows], "values")
        if np.isinf(numbers).any():
            raise InputError("not_finite", f"Series {name!r} holds an infinity.", "values")
        station_flags = None if flags is None else flags[rows]
        station_sides = None if sides is None else sides[rows]
        station_dates = dates and dates.take(rows)
        return record_of(numbers, station_dates, station_flags, station_sides, str(name), None)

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
