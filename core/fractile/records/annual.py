"""The largest or smallest value of each calendar year or water year."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note
from fractile.records.candidates import Candidates, candidates_of
from fractile.records.censoring import without_bounds
from fractile.records.dates import Dates, Precision, Times, first_months, month_of, year_of
from fractile.records.guards import repeated_time_notes
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.selection import in_years, selected
from fractile.records.stations import stations_of, with_options
from fractile.records.steps import coarse_step, covered_days, distinct_days
from fractile.results import Result

# Sums of the same numbers in another order differ by rounding, and are a tie.
_TIE = 1e-13
_EXACT_ONLY = (
    "Annual extremes are taken from exact values. `return-levels` takes each year's extreme with "
    "its `censoring`."
)


@dataclass(frozen=True)
class ExcludedYear:
    year: int
    coverage: float
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class AnnualExtremes(Result):
    """One entry for each year that is complete enough, in time order. It serves as a sample."""

    year: Ints
    time: Times
    """When the extreme first came; for a window, the time of its last reading."""
    value: Floats
    coverage: Floats
    """The share of the year's days, or of its season's, that have a value."""
    excluded: tuple[ExcludedYear, ...]
    notes: tuple[Note, ...]
    record: Record | None = field(default=None, compare=False)
    """The extremes with their years, notes and tail."""

    _not_columns = ("excluded",)


@with_options(Extraction, without="extract censoring intervals")
def annual_extremes(
    times: Any = None,
    values: Any = None,
    *,
    tail: Literal["upper", "lower"] = "upper",
    year_start_month: int = 1,
    min_coverage: float = 0.9,
    window_days: int = 1,
    flags: Any = None,
    **options: Any,
) -> Any:
    """Each year's maximum or minimum, of single readings or of means or sums over a window.

    Parameters
    ----------
    times, values
        Times and their values, where NaN is a missing value. Or one argument that has its own
        times: a Record, a pandas Series, a DataFrame or a dict of stations.
    tail : {"upper", "lower"}
        Maxima or minima.
    year_start_month : int
        10 for the water year of the US and the UK. A year is named after the one in which it ends.
    min_coverage : float
        A year with values on a smaller share of its days is left out and listed in `excluded`.
        In a monthly or weekly record, a value covers its month or week.
    window_days : int
        Above 1, the window is so many calendar days, and each day's mean is weighted by time.
    duration : str, optional
        A window of elapsed time instead, such as "15min", "6h" or "7d". It slides by readings.
    statistic : {"mean", "sum"}
        Over the window. A window must be free of gaps, and lie within one year.
    start_year, end_year : int, optional
        The first and the last year to use.
    exclude_years : sequence of int
        Years to leave out.
    flags, exclude_flags : sequence of str
        Each value's qualification codes, unless the record has its own, and the codes whose
        values are left out.
    months : sequence of int, optional
        A season, such as [12, 1, 2]. Coverage is judged within it.
    zero_below : float, optional
        A value this close to 0 is 0.

    Returns
    -------
    AnnualExtremes, or a BySeries of them for several stations.

    Examples
    --------
    >>> days = np.arange("2019-10-01", "2021-10-11", dtype="datetime64[D]")
    >>> flow = np.where(days == np.datetime64("2020-11-03"), 90.0, 4.0)
    >>> annual_extremes(days, flow, year_start_month=10)
    AnnualExtremes
    year        time  value  coverage
    2020  2019-10-01      4         1
    2021  2020-11-03     90         1
    Notes: incomplete_years
    """
    if tail not in ("upper", "lower"):
        raise InputError("invalid_option", "`tail` must be 'upper' or 'lower'.", "tail")
    extraction = Extraction(
        extract=True,
        tail=tail,
        year_start_month=year_start_month,
        min_coverage=min_coverage,
        window_days=window_days,
        **options,
    )
    if values is None:
        times, values = None, times

    def compute(record: Record) -> AnnualExtremes:
        found = extremes_of(selected(record, extraction, daily=True), extraction)
        given = getattr(times, "dtype", None)
        if extraction.window_seconds or not (isinstance(given, np.dtype) and given.kind == "M"):
            return found
        return replace(found, time=found.time.astype(given))

    return stations_of(values, times=times, flags=flags).each(compute)


def extremes_of(record: Record, options: Extraction) -> AnnualExtremes:
    """The annual extremes of a record that has been `selected` as a daily one."""
    record, dates = _dated_part(without_bounds(record, _EXACT_ONLY))
    month, months = options.year_start_month, sorted(set(options.months or range(1, 13)))
    given = dates.times
    if record.missing is not None:
        gaps = record.missing.times[record.missing.precision >= Precision.MONTH]
        given = np.sort(np.append(given, gaps))
    first, last = year_of(given[[0, -1]], month)
    years = np.arange(first, last + 1)
    edges = first_months(np.arange(first, last + 2), month).astype("datetime64[D]")

    step = _step(distinct_days(given), options)
    found = candidates_of(dates, record.values, edges, options)
    lengths = _season_days(years, month, months)
    covered = np.diff(np.searchsorted(covered_days(found.days, step, months), edges))
    with_values = np.diff(np.searchsorted(distinct_days(dates.times), edges))
    coverage = covered / lengths
    best = _most_extreme(found, edges, options)
    kept = (best >= 0) & (coverage >= options.min_coverage)

    def reason(index: int) -> str:
        if not with_values[index]:
            return "no data"
        if coverage[index] >= options.min_coverage and (own := found.reason(int(years[index]))):
            return own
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
        *repeated_time_notes(dates),
        *_excluded_notes(excluded, found, chosen, options.tail),
        *(found.notes(years[kept], chosen) if kept.any() else ()),
    )
    clock = dates.has_clock and options.window_days == 1
    times, values = found.time[chosen].astype("M8[s]" if clock else "M8[D]"), found.value[chosen]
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
    return AnnualExtremes(years[kept], times, values, coverage[kept], excluded, notes, annual)


def _dated_part(record: Record) -> tuple[Record, Dates]:
    """The values that have at least a month, in time order."""
    if record.dates is None:
        raise missing_times()
    if not len(record):
        raise InputError("empty_sample", "There are no values to take extremes of.", "values")
    dated: Flags = record.dates.precision >= Precision.MONTH
    if not dated.any():
        message = "Annual extremes need dates, and no value has one."
        raise InputError("missing_times", message, "values")
    if undated := np.count_nonzero(~dated):
        note = Note("undated_values", f"{undated:,} values have no date and are left out.")
        record = record.take(dated).noting(note)
    record = record.in_time_order()
    assert record.dates is not None
    return record, record.dates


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


def _most_extreme(found: Candidates, edges: Times, options: Extraction) -> Ints:
    """The first most extreme candidate of each year, or −1."""
    bounds = np.searchsorted(found.time, edges)
    signed = found.value if options.tail == "upper" else -found.value
    tie = _TIE if options.window_seconds else 0.0
    best = np.full(len(edges) - 1, -1)
    for index in np.flatnonzero(np.diff(bounds)):
        own = signed[bounds[index] : bounds[index + 1]]
        top = float(own.max())
        best[index] = bounds[index] + (own >= top - tie * abs(top)).argmax()
    return best


def _record_notes(step: str | None, options: Extraction, months: list[int]) -> Iterator[Note]:
    if step:
        message = (
            f"The record has one value a {step}, so these are the extremes of {step}ly values."
        )
        yield Note("coarse_record", message)
    start = options.year_start_month
    if len(months) < 12 and start in months and (start - 2) % 12 + 1 in months:
        while (start - 2) % 12 + 1 in months:
            start = (start - 2) % 12 + 1
        yield Note(
            "season_split",
            "The year begins within the season, so each year has the end of one season and the "
            f"start of the next. Set `year_start_month` to {start} to keep seasons whole.",
        )


def _excluded_notes(
    excluded: tuple[ExcludedYear, ...], found: Candidates, chosen: Ints, tail: str
) -> Iterator[Note]:
    if not excluded:
        return
    listed = ", ".join(f"{each.year} ({each.reason})" for each in excluded[:10])
    more = f" and {len(excluded) - 10:,} more" if len(excluded) > 10 else ""
    yield Note("incomplete_years", f"Incomplete years are left out: {listed}{more}.")
    signed = found.value if tail == "upper" else -found.value
    if len(chosen) and signed.max() > (top := float(signed[chosen].max())) + _TIE * abs(top):
        record = signed.argmax()
        yield Note(
            "extreme_left_out",
            f"The most extreme value of the record, {found.value[record]:g} on "
            f"{found.time[record].astype('datetime64[D]')}, is in an incomplete year and is left "
            "out. Lower `min_coverage` to keep it.",
        )
