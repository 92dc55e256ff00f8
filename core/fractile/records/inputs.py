"""From what a caller holds to one `Record`. pandas objects are told by what they can do."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note, listed
from fractile.records.censoring import one_sided, sides_of, with_intervals
from fractile.records.dates import Dates
from fractile.records.record import Record, Texts
from fractile.records.sentinels import sentinels
from fractile.records.times import dates_of

YEAR_NAME = re.compile(r"(water[ _]?|hydro[ _]?)?(year|yr)s?|wy", re.IGNORECASE)
_ISO_DATE = re.compile(r"[0-9]{4}-[0-9]{2}")
_LIKE_YEARS = (1600, 2200)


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
    record = record_of(
        numbers, dates, None if flags is None else texts_of(flags), sides, name, unit
    )
    return record if intervals is None else with_intervals(record, intervals)


def record_of(
    numbers: Floats,
    dates: Dates | None,
    flags: Texts | None,
    sides: Ints | None,
    name: str | None,
    unit: str | None,
) -> Record:
    """From arrays in which NaN is a missing value."""
    for field, labels in (
        ("times", dates.times if dates else None),
        ("flags", flags),
        ("censoring", sides),
    ):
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
    """The times in a pandas index, or None if it holds other labels."""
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
