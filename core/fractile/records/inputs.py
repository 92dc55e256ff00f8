"""From what a caller holds to one record. pandas objects are told by what they can do."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from fractile import checks
from fractile.arrays import Flags, Floats, Ints
from fractile.errors import Ambiguous, InputError, Note, listed
from fractile.messages import counted
from fractile.records import marks
from fractile.records.censoring import one_sided, sides_of, with_intervals
from fractile.records.dates import DAY, HOUR, Dates
from fractile.records.entry import check_entry
from fractile.records.indexes import (
    aligned,
    index_dates,
    index_stations,
    is_data_array,
    is_grid,
    is_series,
)
from fractile.records.record import Record, Texts
from fractile.records.times import dates_of

_SECONDS = {"seconds": 1, "minutes": 60, "hours": HOUR, "days": DAY, "weeks": 7 * DAY}
_SECONDS |= {"years": 31_557_600, "s": 1, "min": 60, "h": HOUR, "d": DAY}

OF_OBSERVATIONS = ("flags", "censoring", "intervals", "entry", "thresholds", "historic_peaks")
"""The arguments that qualify or add to the observations of one record."""


@dataclass(frozen=True)
class Declared:
    """What a caller says of the numbers that are no plain observations."""

    missing: tuple[float, ...] = ()
    keep_sentinels: bool = False
    detection_limit: float | None = None

    @classmethod
    def of(cls, missing: Any = None, keep_sentinels: Any = False, limit: Any = None) -> "Declared":
        """Check the arguments `missing`, `keep_sentinels` and `detection_limit`."""
        numbers = () if missing is None else checks.flat_numbers(missing, "missing").tolist()
        if limit is not None:
            limits = checks.finite_numbers(limit, "detection_limit")
            if len(limits) > 1 or limits[0] <= 0:
                message = "`detection_limit` must be one number above 0."
                raise InputError("out_of_range", message, "detection_limit")
            limit = float(limits[0])
        return cls(tuple(numbers), bool(keep_sentinels), limit)


def as_record(
    values: Any,
    *,
    times: Any = None,
    flags: Any = None,
    censoring: Any = None,
    intervals: Any = None,
    entry: Any = None,
    missing: float | Iterable[float] | None = None,
    keep_sentinels: bool = False,
    detection_limit: float | None = None,
    name: str | None = None,
    unit: str | None = None,
) -> Record:
    """Make a `Record`, which every statistic takes as its sample.

    Parameters
    ----------
    values : list, array, masked array, pandas Series, Record or AnnualExtremes
        NaN, None and masked entries are missing values: they are left out, and a note counts
        them. The index of a Series gives the times if it holds dates, periods or years.
        Timedeltas become days, or the `unit` that is given.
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
    entry : sequence of float, optional
        For each lifetime, the age at which its unit came under watch; 0 if it was new.
    missing : float or a list of them, optional
        Numbers that mark a missing value. Standard ones such as -999 need not be named.
    keep_sentinels : bool
        Take -999, 9999 and the like as real values.
    detection_limit : float, optional
        The limit of the non-detects that have no number, or the number 0.
    name, unit : str, optional
        Labels. Numbers are never converted to another unit.

    Where `values` is a Series, any Series among `times`, `flags`, `censoring` and `entry` is
    matched to it by label.

    Examples
    --------
    >>> as_record([412, None, 380], times=[2019, 2020, 2021], unit="cfs")
    Record: 2 values in cfs
          time  year  value
    2019-01-01  2019    412
    2021-01-01  2021    380
    Notes: missing_values
    """
    declared = Declared.of(missing, keep_sentinels, detection_limit)
    if isinstance(record := getattr(values, "record", values), Record):
        labels = {"times": times, "flags": flags, "censoring": censoring, "intervals": intervals}
        labels |= {"entry": entry, "missing": missing, "detection_limit": detection_limit}
        labels["keep_sentinels"] = keep_sentinels or None
        if given := [field for field, each in labels.items() if each is not None]:
            message = f"A Record has its own `{given[0]}`; give its `values` to set others."
            raise InputError("conflicting_fields", message, given[0])
        return replace(record, name=name or record.name, unit=unit or record.unit)
    beside = {"times": times, "flags": flags, "censoring": censoring, "entry": entry}
    times, flags, censoring, entry = aligned(values, **beside)
    dates = None if times is None else dates_of(times)
    if is_series(values):
        if len(index_stations(values.index)) > 1:
            message = "The index of `values` names several stations. Make a record of each."
            raise InputError("several_series", message, "values")
        dates = dates or index_dates(values.index)
        name = name or (None if values.name is None else str(values.name))
    elif is_grid(values):
        message = (
            "Only `return_levels`, `annual_extremes`, `exceedance` and `quantiles` take a grid. "
            "Select one cell."
        )
        raise InputError("several_series", message, "values")
    elif is_data_array(values) and values.ndim:
        dates = dates or index_dates(values.get_index(values.dims[0]))
        unit = unit or values.attrs.get("units")
    numbers, unit, notes = numbers_of(values, unit)
    sides = None if censoring is None else sides_of(texts_of(censoring))
    codes = None if flags is None else texts_of(flags)
    ages = None if entry is None else ages_of(entry, unit)
    record = record_of(numbers, dates, codes, sides, name, unit, declared, ages).noting(*notes)
    if record.question:
        raise record.question
    return record if intervals is None else with_intervals(record, intervals)


def numbers_of(values: Any, unit: str | None) -> tuple[Floats, str | None, list[Note]]:
    """Return the values with NaN for a missing one, their unit, and a note about durations."""
    if not holds_durations(values):
        numbers = checks.flat_numbers(values, "values")
        if np.isinf(numbers).any():
            checks.finite_numbers(np.where(np.isnan(numbers), 0.0, numbers), "values")
        return numbers, unit, []
    checks.one_of(unit := unit or "days", _SECONDS, "unit")
    length = np.timedelta64(_SECONDS[unit], "s")
    try:
        if np.asarray(values).dtype.kind == "m":
            lengths = (values.to_numpy() if is_series(values) else np.asanyarray(values)) / length
        else:
            absent = ("None", "NaT", "nan", "<NA>")
            lengths = [np.nan if str(e) in absent else np.timedelta64(e) / length for e in values]
    except (TypeError, ValueError):
        message = "`values` must be all numbers, or all durations of a fixed length."
        raise InputError("not_numbers", message, "values") from None
    note = Note("durations_converted", f"The durations are taken in {unit}, as is the answer.")
    return checks.flat_numbers(lengths, "values"), unit, [note]


def ages_of(entry: Any, unit: str | None) -> Floats:
    """Return the ages of entry as numbers, with any durations in the unit of the values."""
    return (
        numbers_of(entry, unit)[0]
        if holds_durations(entry)
        else checks.flat_numbers(entry, "entry")
    )


def holds_durations(values: Any) -> bool:
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    if kind == "O" or isinstance(values, list | tuple):
        return any(issubclass(each, timedelta | np.timedelta64) for each in set(map(type, values)))
    return kind == "m"


def record_of(
    numbers: Floats,
    dates: Dates | None,
    flags: Texts | None,
    sides: Ints | None,
    name: str | None,
    unit: str | None,
    declared: Declared,
    entry: Floats | None = None,
) -> Record:
    """Make a record from arrays in which NaN is a missing value. It may hold a `question`."""
    times = dates.times if dates else None
    for field, labels in (
        ("times", times),
        ("flags", flags),
        ("censoring", sides),
        ("entry", entry),
    ):
        if labels is not None and len(labels) != len(numbers):
            message = f"`{field}` has {len(labels):,} entries for {len(numbers):,} values."
            raise InputError("length_mismatch", f"{message} Give one for each value.", field)
    question = None
    if sides is not None:
        numbers, question = _with_limits(numbers, sides, declared.detection_limit)
    absent, notes = _absent(numbers, declared)
    whole = Record(numbers, dates=dates, flags=flags, name=name, unit=unit, notes=tuple(notes))
    if entry is not None:
        check_entry(entry, np.where(absent, np.nan, numbers))
        whole = replace(whole, entry=entry)
    censored = np.zeros(len(numbers), bool) if sides is None else (sides != 0) & ~absent
    if censored.any():
        whole = replace(whole, lines=np.arange(1, len(numbers) + 1))
    record = whole.take(~absent & ~censored) if notes or censored.any() else whole
    if sides is not None and censored.any():
        record = replace(record, bounds=one_sided(whole.take(censored), sides[censored]))
    if dates and notes:
        record = replace(record, missing=dates.take(absent & dates.known))
    if not (question or declared.keep_sentinels):
        is_amount = bool(unit and marks.AMOUNT_UNIT.fullmatch(unit))
        doubts = marks.doubts_about(record.values, is_amount=is_amount)
        question = marks.question_about(doubts, record.values) if doubts else None
    return replace(record, question=question) if question else record


def _with_limits(
    numbers: Floats, sides: Ints, limit: float | None
) -> tuple[Floats, InputError | None]:
    """Give the non-detects that have no number the detection limit, or ask for it."""
    unbounded = lacks_limit(numbers, sides < 0)
    if limit is not None:
        numbers = np.where(unbounded, limit, numbers)
    elif unbounded.any():
        return numbers, limit_question(int(unbounded.sum()), numbers[sides == 0])
    if (unknown := np.isnan(numbers) & (sides > 0)).any():
        message = (
            f"Value {unknown.argmax()} is censored on the right, and has no number. Give the "
            "number that it lies above, or no `censoring` if it is missing."
        )
        return numbers, InputError("no_bound", message, "values")
    return numbers, None


def lacks_limit(numbers: Floats, is_below: Flags) -> Flags:
    """Return the non-detects with no number, or with 0 in a record that has no negative one."""
    if not is_below.any():
        return is_below
    stops_at_zero = not (numbers[~is_below] < 0).any()
    return np.asarray(is_below & (np.isnan(numbers) | ((numbers == 0) & stops_at_zero)))


def limit_question(count: int, detects: Floats, where: str = "", more: str = "") -> Ambiguous:
    """Return the refusal of non-detects whose limit is unknown. It offers the least detect."""
    choices = [marks.spelled(each) for each in np.sort(detects[detects > 0])[:1]]
    least = f", which is at most the least detect, {choices[0]}" if choices else ""
    return Ambiguous(
        "no_detection_limit",
        f"The record has {counted(count, 'non-detect')} with no limit{where}."
        f" Set `detection_limit` to the laboratory's limit{least}.{more}",
        "detection_limit",
        choices,
    )


def check_limit_is_used(records: Iterable[Record], limit: float | None) -> None:
    """Refuse a detection limit that a caller may expect to censor the plain numbers below it."""
    if limit is None:
        return
    records = list(records)
    is_used = any(each.bounds and (each.bounds.upper == limit).any() for each in records)
    if not is_used and any((each.values <= limit).any() for each in records):
        raise InputError(
            "unused_option",
            "`detection_limit` is for non-detects that state no limit, and there are none. It does "
            "not censor the plain numbers below it: mark those as non-detects, or leave it out.",
            "detection_limit",
        )


def _absent(numbers: Floats, declared: Declared) -> tuple[Flags, list[Note]]:
    """Return which numbers are missing or a mark of that, with the notes that say so."""
    absent, notes = np.isnan(numbers), []
    if declared.missing:
        absent |= np.isin(numbers, declared.missing)
    if count := np.count_nonzero(absent):
        message = f"{count:,} of {len(numbers):,} values are missing and left out."
        notes.append(Note("missing_values", message))
    if declared.keep_sentinels:
        return absent, notes
    present = numbers[~absent] if count else numbers
    if (is_mark := marks.standard_marks(present)).any():
        message = (
            f"{counted(int(np.count_nonzero(is_mark)), 'value')} left out: "
            f"{listed(np.unique(present[is_mark]))} is taken as the mark of a missing value."
        )
        advice = "Name it in `missing` to confirm that, or set `keep_sentinels` if it is real."
        notes.append(Note("sentinel_values", message).advising(advice, "missing"))
        absent[~absent] = is_mark
    return absent, notes


def texts_of(flags: Any) -> Texts:
    def text(flag: Any) -> str:
        if flag is None or str(flag) in ("nan", "<NA>"):
            return ""
        # pandas reads a column of codes such as 5 and 6, with empty cells, as floats.
        return str(int(flag) if isinstance(flag, float) and flag.is_integer() else flag)

    return np.fromiter(map(text, flags), object)
