"""The part of a record that the caller asks for."""

from collections.abc import Iterator
from dataclasses import fields, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import InputError, Note
from fractile.messages import names, spans
from fractile.records.absences import filled
from fractile.records.counters import check_no_counter, increases
from fractile.records.dates import Dates, Precision, month_of
from fractile.records.flags import flag_notes
from fractile.records.instants import in_one_zone, with_tips_added, without_copies
from fractile.records.options import Sampling, Selection
from fractile.records.record import Bounds, Record, codes_in, flagged

_SEND_TIMES = "Send `times`, or a file with a column of dates (`time_column` names it)."


def selected(record: Record, options: Selection) -> Record:
    """Return the record within `options`, with the warnings that what is left earns.

    Years are the water years that a file states, unless `year_start_month` is set.
    """
    if record.dates is None and options.year_start_month not in (1, type(options).year_start_month):
        message = f"`year_start_month` needs each value's date. {_SEND_TIMES}"
        raise InputError("missing_times", message, "times" if record.name is None else "values")
    record = in_one_zone(record)
    if options.zero_below:
        is_zero = np.abs(record.values) <= options.zero_below
        record = replace(record, values=np.where(is_zero, 0.0, record.values))
    if record.dates and options.year_start_month > 1 and record.tail is None:
        record = _in_years_from(record, options.year_start_month)
    return _part(record, options) if options.by_time or options.exclude_flags else record


def selected_readings(record: Record, options: Sampling) -> Record:
    """Return the readings of a dated record within `options`, as their `Sampling` describes them.

    They are in one zone, and identical rows count once. Years begin in `year_start_month`,
    whatever a file states.
    """
    if options.exclude_flags:
        record = _without_flagged(record, options)
    record = in_one_zone(record)
    if options.absent == "zero" and not options.cumulative:
        record = with_tips_added(record)
    record = without_copies(record)
    if options.cumulative:
        record = increases(record, options)
    elif options.cumulative is None and record.tail is None:
        check_no_counter(record)
    if options.fills_steps:
        record = filled(record, options)
    elif options.step and record.dates:
        record = replace(record, dates=replace(record.dates, step=options.step_seconds))
    if record.tail is None and options.first_month == 1:
        record = _in_years_from(record, 1)
    by_time = {each.name: getattr(options, each.name) for each in fields(Selection)}
    by_time |= {"exclude_flags": (), "year_start_month": options.first_month}
    return selected(record, Selection(**by_time))


def _without_flagged(record: Record, options: Selection) -> Record:
    """Leave out the flagged readings, whose times then have a missing value."""
    by_flags = Selection(exclude_flags=options.exclude_flags)
    part = _part(record, by_flags)
    gaps = part.missing
    for observed in (record, record.bounds):
        if observed is not None and (dates := observed.dates):
            dropped = dates.take(~_wanted(observed, len(dates.times), by_flags) & dates.known)
            gaps = gaps.followed_by(dropped) if gaps else dropped
    return replace(part, missing=gaps)


def selected_history(record: Record, options: Selection) -> Record:
    """Return the historic peaks within `options`, of which there may be none."""
    historic = Record(np.zeros(0)) if record.historic_peaks is None else record.historic_peaks
    if options.year_start_month > 1:
        historic = _in_years_from(historic, options.year_start_month)
    return _wanted_part(historic, options)


def without_years(record: Record, years: Ints) -> Record:
    """Leave out these years, which are water years unless the record states its own."""
    if record.dates and record.dates.stated_years is None:
        record = _in_years_from(record, 10)
    return _wanted_part(record, Selection(exclude_years=years.tolist()))


def in_years(years: Ints, options: Selection) -> Flags:
    inside = (years >= (options.start_year or 0)) & (years <= (options.end_year or 10_000))
    return inside & ~np.isin(years, list(options.exclude_years))


def _in_years_from(record: Record, month: int) -> Record:
    def named(dates: Dates | None) -> Dates | None:
        return dates and replace(dates, stated_years=dates.years(month))

    bounds = record.bounds and replace(record.bounds, dates=named(record.bounds.dates))
    return replace(record, dates=named(record.dates), missing=named(record.missing), bounds=bounds)


def _part(record: Record, options: Selection) -> Record:
    notes = []
    if options.by_time:
        least = Precision.YEAR if options.months is None else Precision.MONTH
        what = "year" if options.months is None else "month"
        if (dates := record.all_dates) is None or (dates.precision < least).all():
            message = f"A selection by {what} needs each value's {what}. {_SEND_TIMES}"
            raise InputError("missing_times", message, "values" if record.dates else "times")
        if vague := int(record.all_counts[dates.precision < least].sum()):
            message = f"Values with no {what} are left out: {vague:,} of {record.size:,}."
            notes.append(Note("undated_values", message))
    if options.exclude_flags and record.flags is None:
        message = (
            "`exclude_flags` needs each value's flags. Send `flags`, or a file with a column of "
            "them."
        )
        raise InputError("no_flags", message, "exclude_flags" if record.name is None else "values")
    notes += _idle_notes(record, options)

    part = _wanted_part(record, options)
    if record.size and not part.size:
        years = np.zeros(1) if record.years is None else record.years[record.years > 0]
        span = f" The record runs from {years.min()} to {years.max()}." if years.any() else ""
        raise InputError("nothing_selected", f"The selection leaves no value.{span}", "values")
    missing = record.missing
    outdated = set(flag_notes(record))
    return replace(
        part,
        notes=(*(note for note in record.notes if note not in outdated), *flag_notes(part), *notes),
        missing=missing and missing.take(_in_time(missing, options)),
        left_out=record.left_out + record.size - part.size,
    )


def _idle_notes(record: Record, options: Selection) -> Iterator[Note]:
    """Warn of flags and years to leave out that the record does not have."""
    parts = [each for each in (record, record.historic_peaks) if each is not None]
    # Values that failed a check are left out before any selection.
    if unwanted := _unwanted_codes(options) - {"failed"}:
        flags = {flag for each in parts if each.flags is not None for flag in each.all_flags}
        present = {code for flag in flags for code in codes_in(flag)}
        # Of a list of short codes such as 5 and 6, a record need have only one.
        idle = [code for code in unwanted - present if len(code) > 2 or not unwanted & present]
        if idle:
            yield Note(
                "idle_selection",
                f"No value has the flag {names(sorted(idle))} that is to be left out. The record's "
                f"flags are: {names(sorted(present)) or 'none'}.",
            )
    if options.exclude_years:
        dated = [dates for each in parts for dates in (each.all_dates, each.missing) if dates]
        years = np.concatenate([each.years()[each.known] for each in dated])
        years = np.append(years, [each.start for each in record.thresholds])
        years = np.append(years, [each.end for each in record.thresholds])
        excluded = np.array(list(options.exclude_years), np.int64)
        is_outside = (excluded < years.min(initial=10_000)) | (excluded > years.max(initial=0))
        if is_outside.any():
            message = f"{spans(excluded[is_outside])}, named to be left out, is outside the record."
            yield Note("idle_selection", message)


def _unwanted_codes(options: Selection) -> set[str]:
    return {code for flag in options.exclude_flags for code in codes_in(str(flag))}


def _wanted_part(record: Record, options: Selection) -> Record:
    part = record.take(_wanted(record, len(record), options))
    if bounds := record.bounds:
        wanted = _wanted(bounds, len(bounds.count), options)
        part = replace(part, bounds=bounds.take(wanted) if wanted.any() else None)
    return part


def _wanted(observed: Record | Bounds, count: int, options: Selection) -> Flags:
    wanted = np.ones(count, bool)
    if observed.dates and options.by_time:
        wanted &= _in_time(observed.dates, options)
    if observed.flags is not None and options.exclude_flags:
        wanted &= ~flagged(observed.flags, _unwanted_codes(options).__contains__)
    return wanted


def _in_time(dates: Dates, options: Selection) -> Flags:
    wanted = dates.known & in_years(dates.years(), options)
    if options.months is not None:
        wanted &= dates.precision >= Precision.MONTH
        wanted &= np.isin(month_of(dates.calendar.dated(dates.times)), list(options.months))
    return wanted


def dated_part(record: Record, least: int, refusal: InputError) -> Record:
    """Return the values whose times have at least this precision, in order."""
    assert record.dates is not None
    dated = record.dates.precision >= least
    if not (dated.any() or record.bounds):
        raise refusal
    if undated := np.count_nonzero(~dated):
        note = Note("undated_values", f"Values with no date are left out: {undated:,}.")
        record = record.take(dated).noting(note)
    return record.in_time_order()
