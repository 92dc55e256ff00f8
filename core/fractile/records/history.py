"""Perception thresholds and historic peaks, as a caller gives them."""

import math
from collections.abc import Iterable
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note, Remedy
from fractile.messages import counted, spans
from fractile.records.censoring import number_rows, with_intervals
from fractile.records.flags import only
from fractile.records.record import Record, Threshold

# PeakFQ writes this number for infinity.
INFINITY = 1e20
MAX_THRESHOLDS = 1_000

_LAST_YEAR = 9999


def with_history(record: Record, thresholds: Any = None, historic_peaks: Any = None) -> Record:
    """Return the record with this history. A historic peak replaces the file's of the same year."""
    if historic_peaks is not None and len(given := _peaks(historic_peaks)):
        record = replace(record, historic_peaks=_joined(record.historic_peaks, given))
    if thresholds is not None:
        record = replace(record, thresholds=thresholds_of(thresholds))
    return record if thresholds is None and historic_peaks is None else _with_unused_noted(record)


def with_coded_peaks(record: Record, coded: Record) -> Record:
    """Add the peaks that a code marks as historic, but for the years of those that were sent."""
    coded = replace(coded, historic_peaks=None, thresholds=())
    if (sent := record.historic_peaks) is not None:
        coded = _joined(coded, np.column_stack(ends_by_year(sent)))
    return _with_unused_noted(replace(record, historic_peaks=coded))


def were_sent(historic: Record) -> Flags:
    """Return which historic peaks came as `historic_peaks`, and not with a code in the record."""
    return np.ones(historic.size, bool) if historic.flags is None else historic.all_flags == ""


def thresholds_of(given: Iterable[Any]) -> tuple[Threshold, ...]:
    """Read rows of `start`, `end`, `lower` and perhaps `upper`, by name or in that order."""
    thresholds = []
    for index, row in enumerate(_rows(given, ("start", "end", "lower", "upper"), "thresholds")):
        start, end, lower, upper = (e if e < INFINITY else math.inf for e in row.tolist())
        problem = threshold_problem(start, end, lower, upper)
        if not problem and index >= MAX_THRESHOLDS:
            problem = "too_many_values", f"is past the limit of {MAX_THRESHOLDS:,}"
        if problem:
            raise InputError(problem[0], f"Threshold {index} {problem[1]}.", f"thresholds/{index}")
        thresholds.append(Threshold(int(start), int(end), lower, upper))
    return tuple(thresholds)


def threshold_problem(
    start: float, end: float, lower: float, upper: float
) -> tuple[str, str] | None:
    """Return an error's code and what is wrong with this threshold, or None if it is valid."""
    if not (_is_year(start) and _is_year(end)):
        return "out_of_range", f"needs a `start` and an `end`, each from 1 to {_LAST_YEAR}"
    if start > end:
        return "reversed_years", f"starts in {start:.0f}, after its end in {end:.0f}"
    if lower > upper:
        return "reversed_bounds", "has its `lower` above its `upper`"
    if lower < 0:
        return "out_of_range", "has a negative `lower`; 0 stands for any flood"
    return None


def ends_by_year(record: Record) -> tuple[Ints, Floats, Floats]:
    """The year, or 0, and the two ends of each observation: the exact ones, then the others."""
    lower = upper = record.values
    dates, counts = record.all_dates, np.ones(len(record), np.int64)
    if bounds := record.bounds:
        lower, upper = np.append(lower, bounds.lower), np.append(upper, bounds.upper)
        counts = np.append(counts, bounds.count)
    years = dates.years() if dates else np.zeros(len(lower), np.int64)
    return years.repeat(counts), lower.repeat(counts), upper.repeat(counts)


def threshold_remedy(years: Ints, peaks: Floats, gauged: Ints) -> Remedy:
    """Return advice to send `thresholds`, with an example for the ungauged years of these peaks."""
    gauged = np.unique(gauged[gauged > 0])
    runs, example, periods = np.searchsorted(gauged, years), [], []
    for run in np.unique(runs[years > 0])[:3].tolist():
        rows = (years > 0) & (runs == run)
        start = gauged[run - 1] + 1 if run else years[rows].min()
        end = gauged[run] - 1 if run < len(gauged) else years[rows].max()
        lower = f"{measured.min():.10g}" if (measured := peaks[rows & (peaks > 0)]).size else "..."
        example.append(f'{{"start": {start}, "end": {end}, "lower": {lower}}}')
        if measured.size:
            periods.append({"start": int(start), "end": int(end), "lower": float(measured.min())})
    advice = (
        "A fit can use them with `thresholds`: the years that the history covers, and the least "
        f"flood that would have been recorded then, such as [{', '.join(example)}]."
    )
    if np.isnan(peaks).any():
        advice += " Send any discharge that the file lacks in `historic_peaks`."
    return Remedy(advice, "thresholds", None if np.isnan(peaks).any() else periods or None)


def left_out_note(years: Ints, peaks: Floats, gauged: Ints) -> Note:
    message = f"{counted(len(years), 'historic peak')} left out"
    if not years.any():
        advice = "A fit can use them with `times` and `thresholds`."
        return Note("historic_peaks", f"{message}.").advising(advice, "times")
    message += f", in {spans(years[years > 0])}."
    return Note("historic_peaks", message).advising(
        *astuple(threshold_remedy(years, peaks, gauged))
    )


def _is_year(number: float) -> bool:
    return 1 <= number <= _LAST_YEAR and not number % 1


def _rows(given: Any, keys: tuple[str, ...], field: str) -> Floats:
    """Read rows of numbers, by name or in order, with NaN for what is left out or None."""
    message = f"Each of `{field}` has the numbers {', '.join(keys)}, or some of them."
    return number_rows(given, keys, InputError("not_numbers", message, field))


def _peaks(given: Any) -> Floats:
    """Read historic peaks as rows of year, lower and upper."""
    field = "historic_peaks"
    year, value, lower, upper = _rows(given, ("year", "value", "lower", "upper"), field).T
    is_exact = ~np.isnan(value)
    has_ends = ~(np.isnan(lower) & np.isnan(upper))
    has_year = np.array(list(map(_is_year, year.tolist())), bool)
    for wrong, problem in (
        (is_exact == has_ends, "a `value`, or else `lower` and `upper`"),
        (~has_year, f"a `year` from 1 to {_LAST_YEAR}"),
    ):
        if wrong.any():
            message = f"Historic peak {wrong.argmax()} needs {problem}."
            raise InputError("invalid_request", message, f"{field}/{wrong.argmax()}")
    upper = np.where(upper >= INFINITY, np.nan, upper)
    return np.column_stack([year, *(np.where(is_exact, value, end) for end in (lower, upper))])


def _joined(kept: Record | None, given: Floats) -> Record:
    peaks = Record(np.zeros(0))
    if kept is not None:
        peaks = only(kept, ~np.isin(ends_by_year(kept)[0], given[:, 0]))
    intervals = [(lower, upper, 1, year) for year, lower, upper in given.tolist()]
    return with_intervals(peaks, intervals, "historic_peaks")


def _with_unused_noted(record: Record) -> Record:
    """Say anew which historic peaks are left out, as all are where there is no threshold."""
    record = replace(record, notes=tuple(n for n in record.notes if n.code != "historic_peaks"))
    if record.thresholds or (historic := record.historic_peaks) is None or not historic.size:
        return record
    years, lower, _ = ends_by_year(historic)
    return record.noting(left_out_note(years, lower, ends_by_year(record)[0]))
