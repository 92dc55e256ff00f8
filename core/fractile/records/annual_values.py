"""Return periods are in years only for a record with one value a year. This makes sure of that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError, Note
from fractile.messages import spans
from fractile.records.annual import EXACT_ONLY, extremes_of, missing_times
from fractile.records.dates import Dates, year_of
from fractile.records.flood_years import with_flood_history
from fractile.records.instants import repeated_time_notes
from fractile.records.options import Extraction, Selection
from fractile.records.preparation import exact_only, usable_part
from fractile.records.record import Record
from fractile.records.selection import in_years, selected

# A few doubled years are slips in an annual record; more make it another kind of record.
_MAX_SURPLUS = 0.1
_MAX_EMPTY_YEARS = 100
_LONGEST_UNDATED = 1_000
# Gauges close for decades, in one gap or two. Gaps all through a record suggest picked events.
_MANY_GAPS = 3
_SCATTERED_SHARE = 0.2
_MISSING_SHARE = 0.5


def annual_values(whole: Record, options: Extraction) -> Record:
    """Select one value a year, in time order, and refuse a record that has many.

    With `extract`, the values are the annual extremes. With perception thresholds, they include
    the history.
    """
    record = annual_if_possible(whole, options)
    if record.has_many_a_year:
        raise _not_annual(record)
    return record


def annual_if_possible(whole: Record, options: Extraction) -> Record:
    """Select as `annual_values` does, but keep a record with many values a year, with a warning."""
    record = _gauged_values(whole, options)
    if whole.thresholds and options.tail != "upper":
        message = '`thresholds` and `historic_peaks` are for floods; `tail` must be "upper".'
        raise InputError("conflicting_fields", message, "thresholds")
    if record.has_many_a_year:
        refusal = _not_annual(record)
        if whole.thresholds:
            raise refusal
        return record.noting(Note(refusal.code, refusal.message))
    return with_flood_history(whole, record, options) if whole.thresholds else record


def _gauged_values(whole: Record, options: Extraction) -> Record:
    if options.extract and whole.dates is None:
        raise missing_times()
    if options.extract and whole.tail is None and _has_several_a_year(whole, options):
        return _extracted(selected(whole, options, daily=True), options)
    record = selected(whole, options)
    if options.extract:
        message = "The record has one value a year already, so it is used as it is."
        record = record.noting(Note("already_annual", message))
    if record.tail is not None:
        return record
    if (every := record.all_dates) is None or not every.known.any():
        return record.noting(*coverage_notes(whole, record, options))
    if every is whole.dates and _is_plainly_annual(every):
        return record
    dates = every.take(every.known)
    if _is_crowded(dates):
        return replace(record.in_time_order(), has_many_a_year=True)
    notes = list(repeated_time_notes(dates))
    if len(repeats := _best_years(dates)[1]):
        message = (
            f"Some years have more than one value ({', '.join(map(str, repeats[:10]))}), and "
            "all are used. Return periods are in years only if each year has one."
        )
        notes.append(Note("repeated_years", message))
    notes += coverage_notes(whole, record, options)
    if record.dates and not record.dates.known.all():
        message = "Some values have no time, so the record is kept in the order sent."
        notes.append(Note("undated_values", message))
    return record.in_time_order().noting(*notes)


def coverage_notes(whole: Record, part: Record, options: Selection) -> Iterator[Note]:
    """Warn if `part` is too long, or has too many gaps, to hold each year's extreme."""
    if (dates := part.all_dates) and dates.known.any():
        yield from () if whole.thresholds else _gap_notes(whole, part, options)
    elif len(part) > _LONGEST_UNDATED:
        yield Note(
            "not_annual",
            f"{len(part):,} values with no times are hardly one a year, so a return period counts "
            "values and not years. Send `times`, and set `extract` to true to take the annual "
            "extremes.",
        )


def _known_dates(record: Record) -> Dates:
    dates = record.all_dates
    assert dates is not None
    return dates.take(dates.known)


def _has_several_a_year(record: Record, options: Extraction) -> bool:
    dates = _known_dates(record)
    if options.window_seconds or not len(dates.times):
        return True
    return _is_crowded(dates) or bool(len(_best_years(dates)[1]))


def _extracted(record: Record, options: Extraction) -> Record:
    _check_span(record)
    extremes = extremes_of(usable_part(record, exact_only(EXACT_ONLY)), options)
    if not len(extremes.value):
        fullest = max(extremes.excluded, key=lambda each: each.coverage)
        message = (
            f"No year is complete enough for its extreme: the fullest, {fullest.year}, has "
            f"{fullest.reason}. Send a longer record, or lower `min_coverage`."
        )
        raise InputError("no_complete_year", message, "values")
    return extremes.record


def _check_span(record: Record) -> None:
    """Refuse a record with a mistyped year, which would have thousands of empty years listed."""
    given = [each.times[each.known] for each in (record.dates, record.missing) if each]
    years = year_of(np.concatenate(given))
    if len(years) and np.ptp(years) > len(years) + _MAX_EMPTY_YEARS:
        raise InputError(
            "sparse_record",
            f"The record has only {len(years):,} values from {years.min()} to {years.max()}. "
            "Check its first and last dates.",
            "values",
        )


def _is_plainly_annual(dates: Dates) -> bool:
    """Whether each time is in a later calendar or water year than the last, with few gaps."""
    if dates.offsets is not None or not dates.known.all():
        return False
    for month in (1, 10):
        years = year_of(dates.times, month)
        if ((steps := years[1:] - years[:-1]) > 0).all():
            return bool(np.count_nonzero(steps > 1) < _MANY_GAPS)
    return False


def _is_crowded(dates: Dates) -> bool:
    """Whether there are far more values than one a water year could give.

    That puts at most two in a calendar year, and in all one more than the years spanned.
    """
    years = dates.years(1)
    counts = np.bincount(years - years.min())
    surplus = max(len(years) - len(counts) - 1, np.maximum(counts - 2, 0).sum())
    return bool(surplus > _MAX_SURPLUS * len(years))


def _best_years(dates: Dates) -> tuple[Ints, Ints]:
    """The years with values and those with several, for the year that has the fewest of those."""
    fewest = None
    for month in (1, 10, *range(2, 10), 11, 12):
        years, counts = np.unique(year_of(dates.times, month), return_counts=True)
        if fewest is None or np.count_nonzero(counts > 1) < len(fewest[1]):
            fewest = years, years[counts > 1]
        if not len(fewest[1]):
            break
    assert fewest is not None
    return fewest


def _not_annual(record: Record) -> InputError:
    subject = "The record" if record.name is None else f"Series {record.name!r}"
    dates = _known_dates(record)
    return InputError(
        "not_annual",
        f"{subject} has {len(dates.times):,} values in {len(np.unique(dates.years(1))):,} calendar "
        "years, and return periods need one value a year. Set `extract` to true to take the annual "
        "extremes, with `year_start_month` for water years. If it holds several stations, send "
        "each as a series.",
        "extract",
    )


def _gap_notes(whole: Record, part: Record, options: Selection) -> Iterator[Note]:
    """Warn of many missing years, other than those that the caller left out by number or flag."""
    dates = _known_dates(whole)
    if options.months is not None and len(part) < len(whole) and not _is_crowded(dates):
        yield Note(
            "missing_years",
            "The record has one value a year, so `months` keeps only the years whose extreme fell "
            "in that season, and return periods are not those of the season. Send the daily "
            "record, and set `extract` to true.",
        )
        return
    years = _best_years(dates)[0]
    years = years[in_years(years, options)]
    span = np.arange(years[0], years[-1] + 1) if len(years) else years
    span = span[in_years(span, options)]
    gaps = np.diff(np.searchsorted(span, years)) - 1
    gaps = np.sort(gaps[gaps > 0])
    if len(gaps) < _MANY_GAPS:
        return
    scattered = gaps[:-1].sum() / (len(span) - gaps[-1])
    if scattered >= _SCATTERED_SHARE or gaps.sum() / len(span) >= _MISSING_SHARE:
        yield Note(
            "missing_years",
            f"{gaps.sum():,} of the {len(span):,} years from {span[0]} to {span[-1]} have no "
            f"value ({spans(np.setdiff1d(span, years))}). That is harmless if the gauge was not "
            "running. If only the larger events are listed, these are not annual extremes and the "
            "return periods are too short: send every year's extreme, or use "
            "`peaks-over-threshold`.",
        )
