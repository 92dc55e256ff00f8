"""Return periods are in years only for a record with one value a year. This makes sure of that."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fractile.errors import InputError, Note
from fractile.messages import spans
from fractile.records.annual import extracted, missing_times
from fractile.records.dates import DAY, Dates, Precision, year_of
from fractile.records.flood_years import with_flood_history
from fractile.records.instants import without_copies
from fractile.records.kinds import LIFETIMES, likely_kind, stated_kind
from fractile.records.options import Extraction, Selection
from fractile.records.peak_codes import ordinary_peaks, unmixed_peaks, with_peak_codes
from fractile.records.record import Record
from fractile.records.selection import in_years, selected
from fractile.records.years import (
    LONGEST_UNDATED,
    is_crowded,
    known_dates,
    likeliest_years,
    repeated,
    sign_of_shorter_steps,
    with_labels_as_years,
    with_likeliest_years,
)

_SEVERAL_A_YEAR = ("not_annual", "overlapping_years")
# Gauges close for decades, in one gap or two. Gaps all through a record suggest picked events.
_MANY_GAPS = 3
_SCATTERED_SHARE = 0.2
_MISSING_SHARE = 0.5
# With fewer values than this in a year, a record is of samples or events, and not continuous.
_MIN_CONTINUOUS = 10


def annual_values(whole: Record, options: Extraction) -> Record:
    """Select one value a year, in time order, and refuse a record that has more.

    With `extract`, the values are the annual extremes. With perception thresholds, they include
    the history.
    """
    if whole.thresholds and options.tail != "upper":
        message = '`thresholds` and `historic_peaks` are for floods; `tail` must be "upper".'
        raise InputError("conflicting_fields", message, "thresholds")
    if options.extract and whole.dates is None:
        raise missing_times()
    if options.extract and whole.tail is None and _has_readings(whole, options):
        by_season = replace(options, year_start_month=options.first_month)
        return with_flood_history(whole, extracted(whole, options), by_season)
    whole = annual_record(whole, options)
    if whole.thresholds and options.year_start_month == 1:
        whole = with_likeliest_years(whole)
    record = unmixed_peaks(gauged_values(whole, options), options)
    if options.extract:
        message = "The record has one value a year already, so it is used as it is."
        record = record.noting(Note("already_annual", message))
    return with_flood_history(whole, record, options)


def annual_if_possible(whole: Record, options: Extraction) -> Record:
    """Select as `annual_values` does, but keep a record with more values a year, and mark it."""
    kind = stated_kind(whole)
    if kind == LIFETIMES or (kind and (dates := known_dates(whole)) and is_crowded(dates)):
        if not (options.extract or whole.thresholds):
            return _as_sample(whole, options, kind)
        if whole.has_late_entry:
            message = "Lifetimes with an `entry` have no annual extremes, and no `thresholds`."
            raise InputError("conflicting_fields", message, "entry")
    try:
        return annual_values(whole, options)
    except InputError as refusal:
        if refusal.code not in _SEVERAL_A_YEAR or whole.thresholds:
            raise
        note = refusal.as_note()
    record = with_flood_history(whole, selected(whole, options).in_time_order(), options)
    return replace(record, has_many_a_year=True).noting(note)


def annual_or_samples(whole: Record, options: Extraction) -> Record:
    """Select as `annual_if_possible` does, but refuse a daily record, which needs `extract`.

    Undated values that are likely to be lifetimes or lab results are taken as those.
    """
    is_plain = not (whole.dates or options.extract or whole.thresholds or options.tail == "lower")
    if is_plain and (kind := likely_kind(whole)):
        return _as_sample(whole, options, kind)
    record = annual_if_possible(whole, options)
    if (
        record.has_many_a_year
        and not record.kind
        and (dates := known_dates(record))
        and _is_daily(dates)
    ):
        raise _not_annual(record, dates, options)
    return record


def _as_sample(whole: Record, options: Selection, kind: str) -> Record:
    return replace(selected(whole, options), kind=kind, has_many_a_year=True)


def annual_record(whole: Record, options: Selection) -> Record:
    """Read a record as one of annual values: its labels of years, its copied rows and its codes."""
    dates = known_dates(whole)
    if dates is None:
        return with_peak_codes(whole, options) if whole.size <= LONGEST_UNDATED else whole
    if options.year_start_month > 1:
        whole = with_labels_as_years(whole)
    whole = _without_copied_years(whole)
    return whole if is_crowded(known_dates(whole) or dates) else with_peak_codes(whole, options)


def gauged_values(whole: Record, options: Selection) -> Record:
    """Select the ordinary values of an `annual_record` in time order, if they are one a year."""
    wanted = selected(whole, options)
    _check_season(whole, wanted, options)
    record = ordinary_peaks(wanted)
    if record.tail is not None:
        return record
    if (dates := known_dates(record)) is None:
        _check_undated(record)
        return record
    notes: list[Note] = []
    if not _is_plainly_annual(dates):
        _check_one_a_year(record, dates, options)
        notes += () if whole.thresholds else _gap_notes(known_dates(whole) or dates, options)
    if record.dates and not record.dates.known.all():
        message = "Some values have no time, so the record is kept in the order sent."
        notes.append(Note("undated_values", message))
    return record.in_time_order().noting(*notes)


def _without_copied_years(record: Record) -> Record:
    """Count identical rows once, if that leaves about one value a year."""
    if record.counts is not None or (part := without_copies(record, Precision.YEAR)) is record:
        return record
    return record if (dates := known_dates(part)) and is_crowded(dates) else part


def _has_readings(record: Record, options: Extraction) -> bool:
    """Whether there are extremes to take, as there are not from one value a year."""
    dates = known_dates(record)
    if dates is None or options.window_seconds or options.sampling_field:
        return True
    return is_crowded(dates) and is_crowded(known_dates(_without_copied_years(record)) or dates)


def _is_plainly_annual(dates: Dates) -> bool:
    """Whether each time is in a later calendar or water year than the last, with few gaps."""
    for month in (1, 10):
        years = year_of(dates.times, month)
        if ((steps := years[1:] - years[:-1]) > 0).all():
            return bool(np.count_nonzero(steps > 1) < _MANY_GAPS)
    return False


def _check_season(whole: Record, part: Record, options: Selection) -> None:
    if options.months is None or (dates := known_dates(whole)) is None or is_crowded(dates):
        return
    if part.size < selected(whole, replace(options, months=None)).size:
        message = (
            "The record has one value a year, so `months` would keep only the years whose extreme "
            "fell in that season, and its extremes in the other years are not known. Leave out "
            "`months`, or take the season's extremes from the daily record."
        )
        raise _refusal(whole, "season_of_annual", message, "months")


def _check_undated(record: Record) -> None:
    if sign := sign_of_shorter_steps(record.values):
        message = (
            f"These {record.size:,} values with no times are hardly one a year: {sign}. A return "
            "period would count values and not years. Send `times`: the years if they are annual "
            "extremes, or else the dates, from which those can be taken. For the quantiles of a "
            "sample, ask for `probabilities`."
        )
        raise _refusal(record, "not_annual", message, "times")


def _check_one_a_year(record: Record, dates: Dates, options: Selection) -> None:
    if is_crowded(dates):
        raise _not_annual(record, dates, options)
    if len(years := repeated(likeliest_years(dates))):
        message = (
            f"There are different values for the year {spans(years)}, and return periods need one "
            "a year. Correct `times`, keep only that year's extreme, or name the year in "
            "`exclude_years`."
        )
        refusal = InputError("overlapping_years", message, "values")
        raise refusal.offering("exclude_years", years.tolist())


def _is_daily(dates: Dates) -> bool:
    """Whether most times follow each other within a day, as those of samples or events do not."""
    steps = np.diff(np.unique(dates.times[dates.precision >= Precision.DAY]).view(np.int64))
    return len(steps) >= _MIN_CONTINUOUS and bool(np.median(steps) <= DAY)


def _not_annual(record: Record, dates: Dates, options: Selection) -> InputError:
    count, years = len(dates.times), len(np.unique(dates.years(1)))
    field = "times"
    if (dates.precision < Precision.MONTH).all():
        advice = "Keep each year's extreme, or send whole dates as `times`."
    elif count < _MIN_CONTINUOUS * years or (likely_kind(record) and not _is_daily(dates)):
        advice = (
            "For lab results or lifetimes, use `fitted-quantiles` or `quantiles`; for a list of "
            "events, use `peaks-over-threshold`."
        )
    elif isinstance(options, Extraction):
        field = "extract"
        advice = (
            "Set `extract` to true to take the annual extremes, with `year_start_month` for water "
            "years. For the quantiles of the values themselves, use `quantiles`."
        )
    else:
        advice = "Send annual peaks with their `times`, or take them with `annual-extremes`."
    message = (
        f"The record has {count:,} values in {years:,} calendar years, and return periods need one "
        f"value a year. {advice} If it holds several stations, send each in `series`."
    )
    refusal = _refusal(record, "not_annual", message, field)
    return refusal.offering("extract", True) if field == "extract" else refusal


def _refusal(record: Record, code: str, message: str, field: str) -> InputError:
    """Blame a station of a network for its values, so that the others are answered."""
    return InputError(code, message, field if record.name is None else "values")


def _gap_notes(dates: Dates, options: Selection) -> Iterator[Note]:
    """Warn of many missing years, other than those that the caller left out by number or flag."""
    years = np.unique(likeliest_years(dates))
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
            "return periods are too short. Send every year's extreme, or use "
            "`peaks-over-threshold`.",
        )
