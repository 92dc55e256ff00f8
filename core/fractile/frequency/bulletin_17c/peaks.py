"""From a record of annual peaks, with the codes of the USGS, to the years of an analysis."""

from dataclasses import replace

import numpy as np

from fractile import checks
from fractile.errors import InputError, Note
from fractile.frequency.bulletin_17c.options import BulletinOptions
from fractile.messages import counted, spans
from fractile.records.annual_values import coverage_notes
from fractile.records.censoring import with_intervals
from fractile.records.flood_years import UNRECORDED, FloodYears, flood_years
from fractile.records.history import ends_by_year, with_history
from fractile.records.options import Selection
from fractile.records.record import Bounds, Record, codes_in, flagged
from fractile.records.selection import selected

MIN_PEAKS, MAX_YEARS = 10, 10_000

_UNUSUAL = ("3", "O", "DAMFAILURE", "OPPORTUNISTIC")
_CHANGED = ("6", "C", "K", "REGULATED", "URBAN")


def annual_peaks(whole: Record, selection: BulletinOptions) -> Record:
    """Select the peaks that the bulletin uses, with the years that the history adds."""
    whole = _with_codes_read(whole)
    coded = _UNUSUAL if selection.include_regulated else _UNUSUAL + _CHANGED
    wanted = selected(whole, selection)
    _check_annual(wanted)
    notes = [] if wanted.tail else list(coverage_notes(whole, wanted, selection))
    part = wanted
    codes = _codes(whole, whole.bounds, whole.historic_peaks)
    if present := [code for code in coded if code in codes]:
        selection = replace(selection, exclude_flags=(*selection.exclude_flags, *present))
        part = _without(whole, selection, present)
        if count := wanted.size - part.size:
            left = np.setdiff1d(ends_by_year(wanted)[0], ends_by_year(part)[0])
            when = f", in {spans(left)}" if left.any() else ""
            message = f"{counted(count, 'peak')} with code {' or '.join(present)} left out{when}"
            notes.append(Note("peaks_left_out", f"{message}, as PeakFQ does. {_advice(present)}"))
    years = flood_years(whole, part, selection)
    if (years.upper < 0).any() or (years.is_exact & (years.lower < 0)).any():
        message = f"A peak flow cannot be negative, and the record holds {years.upper.min():g}."
        raise InputError("negative_value", message, "values")
    years = replace(years, lower=np.maximum(years.lower, 0), notes=(*notes, *years.notes))
    observed = int(np.count_nonzero(years.source != UNRECORDED))
    checks.enough_values(observed, MIN_PEAKS, "Bulletin 17C")
    return years.as_record(replace(part, thresholds=whole.thresholds))


def years_of(record: Record) -> FloodYears:
    """Return the years of a record that `annual_peaks` gave, with their thresholds."""
    year, lower, upper = ends_by_year(record)
    least, most = np.zeros(len(year)), np.full(len(year), np.inf)
    for each in record.thresholds:
        within = (each.start <= year) & (year <= each.end)
        least[within], most[within] = each.lower, each.upper
    order = year.argsort(kind="stable")
    ends = lower[order], upper[order], least[order], most[order]
    return FloodYears(year[order], *ends, record.all_flags[order], notes=())


def _codes(*parts: Record | Bounds | None) -> set[str]:
    """Return the qualification codes that occur in these parts of a record."""
    flags = set().union(*(e.flags for e in parts if e is not None and e.flags is not None))
    return {code for flag in flags for code in codes_in(flag)}


def _without(whole: Record, selection: Selection, codes: list[str]) -> Record:
    try:
        return selected(whole, selection)
    except InputError:
        message = f"Every peak has one of the codes {', '.join(codes)}. {_advice(codes)}"
        raise InputError("too_few_values", message.strip(), "values") from None


def _advice(codes: list[str]) -> str:
    if set(codes) & set(_CHANGED):
        return "Set `include_regulated` to use regulated and urban peaks."
    return "To use one, send it without its code."


def _with_codes_read(record: Record) -> Record:
    """Codes 4, 7 and 8 that came as `flags`, and not from a peak file, mean the same."""
    if record.flags is None or not _codes(record) & set("478"):
        return record
    below, historic, above = (flagged(record.flags, code.__eq__) for code in "478")
    years = record.dates.years(10) if record.dates else np.zeros(len(record), np.int64)
    lower, upper = np.where(below, -np.inf, record.values), np.where(above, np.inf, record.values)
    rows = list(zip([year or None for year in years.tolist()], lower, upper, strict=True))
    intervals = [(*rows[k][1:], 1, rows[k][0]) for k in np.flatnonzero((below | above) & ~historic)]
    record = with_intervals(record.take(~(below | historic | above)), intervals, "flags")
    peaks = [(rows[k][0], None, *rows[k][1:]) for k in np.flatnonzero(historic) if rows[k][0]]
    return with_history(record, None, peaks or None)


def _check_annual(record: Record) -> None:
    dates = record.all_dates
    known = dates.take(dates.known) if dates else None
    if record.size > MAX_YEARS or (known and len(known.times) > 2 * len(np.unique(known.years()))):
        message = (
            f"The record has {record.size:,} values, which are not one a year. Bulletin 17C needs "
            "annual peaks: send a peak file, or take them with `annual-extremes`."
        )
        raise InputError("not_annual", message, "values")
    years = ends_by_year(record)[0]
    if record.thresholds and not years.all():
        message = (
            "With `thresholds`, every peak needs its year. Send `times`, and `year` in intervals."
        )
        raise InputError("missing_times", message, "values")
    distinct, counts = np.unique(years[years > 0], return_counts=True)
    if (counts > 1).any():
        raise InputError(
            "overlapping_years",
            f"More than one peak falls in the year {spans(distinct[counts > 1])}. Keep one peak a "
            "year. Years begin in October; for calendar years, set `year_start_month` to 1.",
            "values",
        )
