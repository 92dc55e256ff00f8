"""The largest or smallest value of each calendar year or water year."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note
from fractile.messages import some
from fractile.records.candidates import Candidates, candidates_of
from fractile.records.dates import Dates, Precision, Times, first_months, month_of, year_of
from fractile.records.instants import repeated_time_notes
from fractile.records.options import Extraction
from fractile.records.preparation import exact_only, usable_part
from fractile.records.record import Record
from fractile.records.selection import dated_part, in_years, selected_readings
from fractile.records.steps import coarse_step, covered_days, distinct_days
from fractile.results import Result

# Sums of the same numbers in another order differ by rounding, and are a tie.
_TIE = 1e-13
_MAX_EMPTY_YEARS = 100
EXACT_ONLY = (
    "Annual extremes are taken from exact values. `return-levels` takes each year's extreme with "
    "its `censoring`."
)


@dataclass(frozen=True)
class ExcludedYear:
    """A year that has no extreme.

    Attributes
    ----------
    year : int
    coverage : float
        The share of its days that have a value.
    reason : str
    """

    year: int
    coverage: float
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class AnnualExtremes(Result):
    """The extreme of each year that is complete enough, in time order. It serves as a sample.

    Attributes
    ----------
    year, value : array
    time : array
        When the extreme first came; for a window, the time of its last reading.
    coverage : array
        The share of the year's days, or of its season's, that have a value.
    excluded : tuple of ExcludedYear
    record : Record
        The extremes with their years, notes and tail.
    notes : tuple of Note
    """

    year: Ints
    time: Times
    value: Floats
    coverage: Floats
    excluded: tuple[ExcludedYear, ...]
    record: Record = field(compare=False)
    notes: tuple[Note, ...]

    _not_columns = ("excluded",)


def extremes_of(record: Record, options: Extraction) -> AnnualExtremes:
    """Take the annual extremes of exact values that have been `selected` as a daily record."""
    message = "Annual extremes need dates, and no value has one."
    refusal = InputError("missing_times", message, "values")
    record, dates = dated_part(record, Precision.MONTH, refusal)
    month, months = options.year_start_month, sorted(set(options.months or range(1, 13)))
    given = dates.times
    if record.missing is not None:
        gaps = record.missing.times[record.missing.precision >= Precision.MONTH]
        given = np.sort(np.append(given, gaps))
    first, last = year_of(given[[0, -1]], month)
    years = np.arange(first, last + 1)
    edges = first_months(np.arange(first, last + 2), month).astype("datetime64[D]")

    step = _step(distinct_days(given), options)
    candidates = candidates_of(dates, record.values, edges, options)
    lengths = _season_days(years, month, months)
    covered = np.diff(np.searchsorted(covered_days(candidates.days, step, months), edges))
    with_values = np.diff(np.searchsorted(distinct_days(dates.times), edges))
    coverage = covered / lengths
    best = _most_extreme(candidates, edges, options)
    kept = (best >= 0) & (coverage >= options.min_coverage)

    def reason(index: int) -> str:
        if not with_values[index]:
            return "no data"
        cause = candidates.reason(int(years[index]))
        if cause and coverage[index] >= options.min_coverage:
            return cause
        few = with_values[index] - covered[index]
        thin = f", and {few} with too few readings" if few > 0 else ""
        return f"{covered[index]} of {lengths[index]} days{thin}"

    excluded = tuple(
        ExcludedYear(int(years[index]), float(coverage[index]), reason(int(index)))
        for index in np.flatnonzero(~kept & in_years(years, options))
    )
    chosen = best[kept]
    notes = (
        *record.notes,
        *_record_notes(step, options, months),
        *(() if options.window_seconds else repeated_time_notes(dates)),
        *_excluded_notes(excluded, candidates, chosen, options.tail),
        *(candidates.notes(years[kept], chosen) if kept.any() else ()),
    )
    clock = dates.has_clock and options.window_days == 1
    times = candidates.time[chosen].astype("M8[s]" if clock else "M8[D]")
    values = candidates.value[chosen]
    precision = np.full(len(times), Precision.CLOCK if clock else Precision.DAY, np.int8)
    annual = Record(
        values,
        dates=Dates(times.astype("M8[s]"), precision, stated_years=years[kept]),
        name=record.name,
        unit=record.unit,
        notes=notes,
        tail=options.tail,
        left_out=record.left_out,
    )
    return AnnualExtremes(years[kept], times, values, coverage[kept], excluded, annual, notes)


def missing_times() -> InputError:
    return InputError(
        "missing_times",
        "Annual extremes need dates. Send `times`, or a file with a column of dates "
        "(`time_column` names it).",
        "times",
    )


def _step(days: Times, options: Extraction) -> str | None:
    step = coarse_step(days)
    # A season of a month or two hides that the months follow each other.
    if options.months is not None and step is None and len(days) > 3:
        step = "month" if np.diff(days).min() >= np.timedelta64(28, "D") else None
    if step and options.window_seconds:
        window = options.duration or f"{options.window_days} days"
        message = f"A window of {window} needs daily values, but there is one a {step}."
        raise InputError("not_daily", message, "values")
    return step


def _season_days(years: Ints, start_month: int, months: list[int]) -> Ints:
    every = first_months(years, start_month)[:, None] + np.arange(13)
    days = np.diff(every.astype("datetime64[D]")).astype(np.int64)
    return np.asarray((days * np.isin(month_of(every[:, :12]), months)).sum(axis=1))


def _most_extreme(candidates: Candidates, edges: Times, options: Extraction) -> Ints:
    """Return the first most extreme candidate of each year, or −1."""
    bounds = np.searchsorted(candidates.time, edges)
    signed = candidates.value if options.tail == "upper" else -candidates.value
    tie = _TIE if options.window_seconds else 0.0
    best = np.full(len(edges) - 1, -1)
    for index in np.flatnonzero(np.diff(bounds)):
        of_year = signed[bounds[index] : bounds[index + 1]]
        top = float(of_year.max())
        best[index] = bounds[index] + (of_year >= top - tie * abs(top)).argmax()
    return best


def _record_notes(step: str | None, options: Extraction, months: list[int]) -> Iterator[Note]:
    if step:
        cause = f"The record has one value a {step}"
        yield Note("coarse_record", f"{cause}, so these are the extremes of {step}ly values.")
    start = options.year_start_month
    if len(months) < 12 and start in months and (start - 2) % 12 + 1 in months:
        while (start - 2) % 12 + 1 in months:
            start = (start - 2) % 12 + 1
        cause = "The year begins within the season"
        message = f"{cause}, so each year has the end of one season and the start of the next."
        advice = f"Set `year_start_month` to {start} to keep seasons whole."
        yield Note("season_split", message).advising(advice, "year_start_month", start)


def _excluded_notes(
    excluded: tuple[ExcludedYear, ...], candidates: Candidates, chosen: Ints, tail: str
) -> Iterator[Note]:
    if not excluded:
        return
    listed = some([f"{each.year} ({each.reason})" for each in excluded])
    yield Note("incomplete_years", f"Incomplete years are left out: {listed}.")
    signed = candidates.value if tail == "upper" else -candidates.value
    if len(chosen) and signed.max() > (top := float(signed[chosen].max())) + _TIE * abs(top):
        record = signed.argmax()
        yield Note(
            "extreme_left_out",
            f"The most extreme value of the record, {candidates.value[record]:g} on "
            f"{candidates.time[record].astype('datetime64[D]')}, is in an incomplete year and is "
            "left out.",
        ).advising("Lower `min_coverage` to keep it.", "min_coverage")


def extracted(whole: Record, options: Extraction) -> Record:
    """Return the annual extremes of a dated record as a sample, and refuse one that has none."""
    record = selected_readings(whole, options)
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
