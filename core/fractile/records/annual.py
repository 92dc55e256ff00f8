"""The largest or smallest value of each calendar year or water year."""

from calendar import month_name
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note
from fractile.messages import some
from fractile.records.accumulations import possible_records
from fractile.records.candidates import Candidates, candidates_of
from fractile.records.coverage import (
    coarse_step_of,
    covered_days,
    ends_in_outage,
    season_days,
    worth_keeping,
)
from fractile.records.dates import DAY, Dates, Precision, Times, first_months, year_of
from fractile.records.ends import at_ends, count_ends, opened, range_text, settled, undated_bounds
from fractile.records.gaps import check_gaps_are_chance
from fractile.records.instants import dispute_notes
from fractile.records.options import Extraction
from fractile.records.preparation import usable_part
from fractile.records.quantities import statistic_of
from fractile.records.record import Bounds, Record, Texts
from fractile.records.selection import dated_part, in_years, selected_readings
from fractile.records.spikes import spike_notes
from fractile.records.steps import distinct_days
from fractile.results import Columns, Result

_MAX_EMPTY_YEARS = 100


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
    censoring : array
        None where `value` is exact, "right" where the extreme is at least that, and "left" where
        it is at most that. It is a column only if some year is censored.
    statistic : str or None
        "mean" or "sum", for a window.
    excluded : tuple of ExcludedYear
    record : Record
        The extremes with their years, notes and tail.
    notes : tuple of Note
    """

    year: Ints
    time: Times
    value: Floats
    coverage: Floats
    censoring: Texts
    statistic: str | None
    excluded: tuple[ExcludedYear, ...]
    record: Record = field(compare=False)
    notes: tuple[Note, ...]

    _not_columns = ("statistic", "excluded")

    def columns(self) -> Columns:
        columns = super().columns()
        if self.record.bounds is None:
            del columns["censoring"]
        return columns


def missing_times() -> InputError:
    return InputError(
        "missing_times",
        "Annual extremes need dates. Send `times`, or a file with a column of dates "
        "(`time_column` names it).",
        "times",
    )


def extremes_of(record: Record, options: Extraction) -> AnnualExtremes:
    """Take the annual extremes of `selected_readings`."""
    message = "Annual extremes need dates, and no value has one."
    record = dated_part(record, Precision.MONTH, InputError("missing_times", message, "values"))
    record, *alternatives = possible_records(record)
    # Of the ends of a censored reading, the near one is reached for certain and the far one may be.
    near, far = at_ends(record)[:: options.sign]
    statistic = "mean"
    if options.window_seconds:
        check_gaps_are_chance(near, options)
        statistic = statistic_of(record, options)
    years = _Years(_certain(candidates_of(near, options, statistic), alternatives, statistic))
    if not options.window_seconds and years.complete.mean() < 0.5:
        check_gaps_are_chance(near, options)
    kept, candidates = years.kept, years.candidates
    chosen, dates = years.best[kept], near.dates
    assert dates is not None
    peaks = candidates.peaks(chosen)

    clock = dates.has_clock and options.window_days == 1
    times = candidates.time[chosen].astype("M8[s]" if clock else "M8[D]")
    precision = np.full(len(times), Precision.CLOCK if clock else Precision.DAY, np.int8)
    notes = [*record.notes, *dispute_notes(dates, peaks), *years.notes()]
    notes += spike_notes(near, peaks, options.sign)
    values = candidates.value[chosen]
    annual = Record(
        values,
        dates=Dates(
            times.astype("M8[s]"),
            precision,
            stated_years=years.numbers[kept],
            calendar=dates.calendar,
        ),
        name=record.name,
        unit=record.unit,
        notes=tuple(notes),
        tail=options.tail,
        left_out=record.left_out,
    )
    censoring = np.full(len(values), None, object)
    others = [far] if record.bounds else []
    others += [end for each in alternatives for end in at_ends(each)[: count_ends(each)]]
    if others:
        rivals = (candidates_of(each, options, statistic) for each in others)
        possible = [e.value[e.most_extreme(years.edges, years.complete)[kept]] for e in rivals]
        near_values, far_values = np.sort([values, *possible], axis=0)[[0, -1]][:: options.sign]
        annual, values, censoring = _censored(replace(annual, values=near_values), far_values)
    return AnnualExtremes(
        years.numbers[kept],
        times,
        values,
        years.coverage[kept],
        censoring,
        statistic if options.window_seconds else None,
        years.excluded,
        annual,
        annual.notes,
    )


def _certain(even: Candidates, alternatives: list[Record], statistic: str) -> Candidates:
    """Lower each window to what the year's maximum reaches, on whichever days a total fell.

    A total counts where the window spans all its days. Its wettest day had at least an even share.
    """
    options = even.options
    if not alternatives or options.sign < 0:
        return even
    first, last = (candidates_of(at_ends(e)[0], options, statistic).value for e in alternatives)
    days = max((options.window_seconds or 0) // DAY, 1)
    return replace(even, value=np.maximum(np.minimum(first, last), even.value / days))


class _Years:
    """The years of a record: the best candidate of each, its coverage, and whether it is kept."""

    def __init__(self, candidates: Candidates) -> None:
        record, options = candidates.record, candidates.options
        assert record.dates is not None
        given, calendar = record.dates.times, record.dates.calendar
        if record.missing is not None:
            gaps = record.missing.times[record.missing.precision >= Precision.MONTH]
            given = np.sort(np.append(given, gaps))
        first, last = year_of(calendar.dated(given[[0, -1]]), options.first_month)
        self.candidates, self.numbers = candidates, np.arange(first, last + 1)
        self.edges = calendar.first_days(
            first_months(np.arange(first, last + 2), options.first_month)
        )
        self._step = coarse_step_of(distinct_days(given), options, calendar)
        days = covered_days(candidates.days, self._step, options, calendar)
        self._covered = np.diff(days.searchsorted(self.edges))
        self._with_values = np.diff(distinct_days(record.dates.times).searchsorted(self.edges))
        self._lengths = season_days(self.numbers, options, calendar)
        self.coverage: Floats = self._covered / self._lengths
        self.complete: Flags = self.coverage >= options.min_coverage
        self.best = candidates.most_extreme(self.edges, self.complete)

        self.kept = self.complete & (self.best >= 0)
        rows = np.flatnonzero(self.best >= 0)
        if not self.kept[rows].all():
            extremes = options.sign * candidates.value[self.best[rows]]
            outage = ends_in_outage(candidates.time[self.best[rows]], days, options, calendar)
            self.kept[rows] |= worth_keeping(extremes, self.coverage[rows], self.kept[rows], outage)
        self.excluded = tuple(
            ExcludedYear(int(self.numbers[row]), float(self.coverage[row]), self._reason(row))
            for row in np.flatnonzero(~self.kept & in_years(self.numbers, options)).tolist()
        )

    def _reason(self, row: int) -> str:
        if not self._with_values[row]:
            return "no data"
        if self.complete[row] and (cause := self.candidates.reason(int(self.numbers[row]))):
            return cause
        few = self._with_values[row] - self._covered[row]
        thin = f", and {few} with too few readings" if few > 0 else ""
        return f"{self._covered[row]} of {self._lengths[row]} days{thin}"

    def notes(self) -> Iterator[Note]:
        options = self.candidates.options
        if step := self._step:
            cause = f"The record has one value a {step}"
            yield Note("coarse_record", f"{cause}, so these are the extremes of {step}ly values.")
        if options.first_month != options.year_start_month:
            yield Note(
                "years_from_season",
                f"Years begin in {month_name[options.first_month]}, so that each holds a "
                "whole season. A year is named after the one in which it ends.",
            )
        if self.excluded:
            listed = some([f"{each.year} ({each.reason})" for each in self.excluded])
            yield Note("incomplete_years", f"Incomplete years are left out: {listed}.")
        if rows := np.flatnonzero(self.kept & ~self.complete).tolist():
            listed = some([f"{self.numbers[row]} ({self._reason(row)})" for row in rows])
            yield Note(
                "incomplete_years_kept",
                f"Incomplete years count, so that a great extreme is not lost: {listed}. Their "
                "gaps may hide a greater one.",
            ).advising("To leave one out, name it in `exclude_years`.", "exclude_years")
        if self.kept.any():
            yield from self.candidates.notes(self.numbers[self.kept], self.best[self.kept])


def _censored(annual: Record, far_values: Floats) -> tuple[Record, Floats, Texts]:
    """Turn into bounds the extremes that lie somewhere between their values and `far_values`.

    Return them also as one number each, with the side on which the extreme lies from it.
    """
    assert annual.dates is not None
    low, high = (opened(end(annual.values, far_values)) for end in (np.minimum, np.maximum))
    exact = settled(low, high)
    is_open = np.isnan(exact)
    # A quantity that stops at 0 and is under a limit is a non-detect.
    low = np.where(is_open & (low == 0) & np.isfinite(high), -np.inf, low)
    if (is_unknown := np.isinf(low) & np.isinf(high)).any():
        message = (
            f"The censored readings leave the extreme of {annual.dates.years()[is_unknown][0]} "
            "open on both sides. Leave that year out with `exclude_years`."
        )
        raise InputError("censored_values", message, "values")
    is_above = np.isinf(high) | (np.isfinite(low) & (annual.tail == "upper"))
    values = np.where(is_open, np.where(is_above, low, high), exact)
    sides = np.where(is_open, np.where(is_above, "right", "left").astype(object), np.array(None))
    record = replace(annual, values=values).take(~is_open)
    if is_open.any():
        dates = annual.dates.take(is_open)
        bounds = Bounds(low[is_open], high[is_open], np.ones(is_open.sum(), np.int64), dates)
        ranges = zip(dates.years(), bounds.lower, bounds.upper, strict=True)
        listed = some([f"{year} ({range_text(lower, upper)})" for year, lower, upper in ranges])
        message = f"Censored readings leave only a bound on the extreme of {listed}."
        record = replace(record, bounds=bounds).noting(Note("censored_extremes", message))
    return record, values, sides


def extracted(whole: Record, options: Extraction) -> Record:
    """Return the annual extremes of a dated record as a sample, and refuse one that has none."""
    record = usable_part(selected_readings(whole, options), undated_bounds)
    _check_span(record)
    extremes = extremes_of(record, options)
    if not len(extremes.value):
        fullest = max(extremes.excluded, key=lambda each: each.coverage)
        message = (
            f"No year is complete enough for its extreme: the fullest, {fullest.year}, has "
            f"{fullest.reason}. Send a longer record, name its season in `months`, or lower "
            "`min_coverage`."
        )
        refusal = InputError("no_complete_year", message, "values")
        raise refusal.offering("months", None).offering("min_coverage", None)
    return extremes.record


def _check_span(record: Record) -> None:
    """Refuse a record with a mistyped year, which would have thousands of empty years listed."""
    given = [each.times[each.known] for each in (record.all_dates, record.missing) if each]
    years = year_of(np.concatenate(given))
    if len(years) and np.ptp(years) > len(years) + _MAX_EMPTY_YEARS:
        raise InputError(
            "sparse_record",
            f"The record has only {len(years):,} values from {years.min()} to {years.max()}. "
            "Check its first and last dates.",
            "values",
        )
