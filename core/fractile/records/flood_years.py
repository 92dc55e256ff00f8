"""What is known of the flood of each year, from a gauge, from history and from thresholds.

A year with no peak, under a threshold above 0, had a flood below that threshold.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import InputError, Note
from fractile.messages import counted, spans
from fractile.records.dates import Dates
from fractile.records.history import ends_by_year, left_out_note, threshold_remedy, were_sent
from fractile.records.options import Selection
from fractile.records.record import Bounds, Record, Texts
from fractile.records.selection import in_years, selected_history
from fractile.records.times import dates_of
from fractile.records.years import repeated

GAUGED, HISTORIC, UNRECORDED = "gauged", "historic", "unrecorded"

_YEARS = 10_001
_MIN_PERIOD = 5
_REFUTED = 1e-4


@dataclass(frozen=True)
class FloodYears:
    """What is known of each year's flood, in order of the years. Year 0 stands for no date."""

    year: Ints
    lower: Floats
    upper: Floats
    """The flood lay between these, which are equal if it was measured."""
    least: Floats
    most: Floats
    """A flood between these would have been recorded."""
    source: Texts
    notes: tuple[Note, ...]

    def __len__(self) -> int:
        return len(self.year)

    @property
    def is_exact(self) -> Flags:
        return np.asarray(self.lower == self.upper)

    def as_record(self, record: Record) -> Record:
        """Return these floods as a record like `record`, with each one's source as its flag."""
        exact, bounds = self.is_exact, None
        dates = dates_of(np.where(self.year > 0, self.year, np.nan))
        if (rest := np.flatnonzero(~exact)).size:
            ends = self.lower[rest], self.upper[rest], np.ones(len(rest), np.int64)
            bounds = Bounds(*ends, dates.take(rest), self.source[rest])
        return Record(
            self.lower[exact],
            dates=dates.take(exact),
            flags=self.source[exact],
            name=record.name,
            unit=record.unit,
            notes=(*record.notes, *self.notes),
            bounds=bounds,
            thresholds=record.thresholds,
            tail=record.tail,
            left_out=record.left_out,
        )


def with_flood_history(whole: Record, part: Record, options: Selection) -> Record:
    """Return `part`, the annual values selected from `whole`, with the history of `whole` added."""
    if not whole.thresholds:
        if whole.historic_peaks is not None:
            _check_covered(selected_history(whole, options), part, np.zeros(_YEARS, bool))
        return part
    floods = flood_years(whole, part, options)
    if (floods.source == GAUGED).all() and len(floods) == part.size:
        return replace(part, thresholds=()).noting(*floods.notes)
    return floods.as_record(replace(part, thresholds=whole.thresholds))


def flood_years(whole: Record, part: Record, options: Selection) -> FloodYears:
    """Return what is known of each year. A gauged year with no threshold perceives any flood."""
    least, most = np.full((2, _YEARS), np.nan)
    for each in whole.thresholds:
        least[each.start : each.end + 1], most[each.start : each.end + 1] = each.lower, each.upper
    gauged = ends_by_year(part)
    historic = selected_history(whole, options)
    _check_covered(historic, part, ~np.isnan(least))
    old, notes = ends_by_year(historic), []
    is_used = ~np.isnan(least[old[0]])
    if whole.thresholds and not is_used.all():
        notes.append(left_out_note(old[0][~is_used], old[1][~is_used], gauged[0]))
    old = old[0][is_used], old[1][is_used], old[2][is_used]
    _check_overlap(gauged[0], old[0])

    # A year whose peak was left out says nothing, and is not below its threshold.
    empty = (least > 0) & (least < np.inf) & in_years(np.arange(_YEARS), options)
    empty[gauged[0]] = empty[old[0]] = False
    for each_record in (whole, whole.historic_peaks):
        if each_record is not None:
            empty[_years(each_record.all_dates, each_record, options)] = False
    missing = _years(whole.missing, whole, options)
    empty[_lost_years(missing, gauged[0], least)] = False
    # A historic flood with no discharge was noticed, so it reached the threshold.
    unmeasured = np.unique(_years(historic.missing, historic, options))
    unmeasured = unmeasured[empty[unmeasured]]
    empty[unmeasured] = False
    unrecorded = np.flatnonzero(empty)
    _check_past(unrecorded, gauged[0])
    notes += _assumption_notes(gauged[0], missing, unmeasured, unrecorded)

    above = unmeasured, least[unmeasured], np.full(len(unmeasured), np.inf)
    below = unrecorded, np.full(len(unrecorded), -np.inf), least[unrecorded]
    parts: Real = zip(gauged, old, above, below, strict=True)
    year, lower, upper = map(np.concatenate, parts)
    counts = [len(each[0]) for each in (gauged, old, above, below)]
    source = np.array([GAUGED, HISTORIC, HISTORIC, UNRECORDED], object).repeat(counts)
    least, most = np.nan_to_num(least[year], posinf=np.inf), np.fmin(most[year], np.inf)
    if (blind := np.isinf(least)).any():
        peaks = f"{counted(int(blind.sum()), 'peak')} left out, in {spans(year[blind])}"
        message = f"{peaks}: no threshold, or an infinite one, holds there."
        notes.append(Note("peaks_left_out", message))
    rows = np.flatnonzero(~blind & ((lower > 0) | (upper < np.inf)))
    rows = rows[year[rows].argsort(kind="stable")]
    ends = lower[rows], upper[rows], least[rows], most[rows]
    floods = FloodYears(year[rows], *ends, source[rows], tuple(notes))
    _check_perception(floods)
    _check_against_gauge(floods)
    return floods


def _check_covered(historic: Record, gauged: Record, has_threshold: Flags) -> None:
    """Refuse a historic peak that the caller sent, and that no threshold lets a fit use."""
    years, peaks, _ = ends_by_year(historic)
    if (unused := were_sent(historic) & ~has_threshold[years]).any():
        remedy = threshold_remedy(years[unused], peaks[unused], ends_by_year(gauged)[0])
        message = (
            f"No threshold covers the `historic_peaks` of {spans(years[unused])}. {remedy.text}"
        )
        raise InputError("missing_threshold", message, "values").offering("thresholds", None)


def _years(dates: Dates | None, record: Record, options: Selection) -> Ints:
    """Return the years of some times of a record, as the selection names them."""
    if dates is None:
        return np.zeros(0, np.int64)
    is_renamed = options.year_start_month > 1 and record.tail is None
    return dates.years(options.year_start_month if is_renamed else None)


def _lost_years(missing: Ints, gauged: Ints, least: Floats) -> Ints:
    """Return the years with a missing value whose threshold is the gauge's own.

    A threshold with more missing years than gauged ones was given to speak for those years.
    """
    is_lost = np.zeros(len(missing), bool)
    for threshold in np.unique(least[missing]):
        alike = least[missing] == threshold
        is_lost |= alike & (alike.sum() <= np.count_nonzero(least[gauged] == threshold))
    return missing[is_lost]


def _check_overlap(gauged: Ints, historic: Ints) -> None:
    if (twice := repeated(gauged[gauged > 0])).size:
        message = (
            f"More than one peak falls in the year {spans(twice)}. Keep one peak a year, or set "
            "`year_start_month` to the month in which the record's years begin: 1 for calendar "
            "years, 10 for water years."
        )
        raise InputError("overlapping_years", message, "values").offering("year_start_month", 1, 10)
    if (twice := repeated(np.append(np.unique(gauged), historic))).size:
        problem = f"A historic peak is not the only peak of its year, in {spans(twice)}."
        raise InputError("overlapping_years", f"{problem} Keep one peak a year.", "values")


def _check_past(unrecorded: Ints, gauged: Ints) -> None:
    """Refuse years to come, except within a record of the future, such as a model's."""
    last = max(date.today().year, int(gauged.max(initial=0)))
    if (unrecorded > last).any():
        message = (
            f"`thresholds` run to {unrecorded.max()}, so years that have not yet come would count "
            "as years with no flood. End them at the last year of which that is known."
        )
        raise InputError("future_threshold", message, "values")


def _check_perception(floods: FloodYears) -> None:
    observed = floods.source != UNRECORDED
    # A flood that is known only to be below a value may well be below the threshold too.
    has_lower = floods.is_exact | (floods.lower > 0)
    below = (floods.upper < floods.least) & (floods.least > 0) & has_lower
    for wrong, side, peaks, ends in (
        (observed & below, "below", floods.upper, floods.least),
        (observed & (floods.lower > floods.most), "above", floods.lower, floods.most),
    ):
        if wrong.any():
            row = wrong.argmax()
            advice = "Correct the threshold, or leave the peak out."
            if floods.source[row] == GAUGED:
                advice = "The period overlaps the gauged years: end it before them, or correct it."
            raise InputError(
                f"{side}_threshold",
                f"The {floods.source[row]} peak of {floods.year[row]}, {peaks[row]:g}, is {side} "
                f"that year's threshold of {ends[row]:g}, so it would not have been recorded. "
                + advice,
                "values",
            )


def _check_against_gauge(floods: FloodYears) -> None:
    """Refuse a threshold that the gauge passed far more often than the history says floods did."""
    is_gauged = floods.source == GAUGED
    for threshold in np.unique(floods.least[floods.source == UNRECORDED]):
        alike = floods.least == threshold
        # A gauge with a base lists no small floods, so its empty years are part of its record.
        by_gauge = is_gauged & (floods.least <= threshold)
        if (years := floods.year[alike & is_gauged]).size:
            by_gauge |= alike & (years.min() <= floods.year) & (floods.year <= years.max())
        passed = floods.lower >= threshold
        by_history = _in_long_runs(alike & ~by_gauge & ~is_gauged)
        by_gauge &= passed | (floods.upper <= threshold)
        gauge, history = ((int(passed[e].sum()), int(e.sum())) for e in (by_gauge, by_history))
        if 2 * history[1] <= gauge[1] and _is_base(threshold, floods.lower[is_gauged]):
            continue
        if _chance_of_so_few(*history, *gauge) < _REFUTED:
            message = (
                f"The gauge reached {threshold:g} in {gauge[0]:,} of {gauge[1]:,} years, but by "
                f"`thresholds` only {history[0]:,} of {history[1]:,} other years did "
                f"({spans(floods.year[by_history])}). No one distribution gives both. Check the "
                "threshold's unit and years, or raise it to a flood that would surely have been "
                "recorded."
            )
            raise InputError("threshold_refuted", message, "values")


def _is_base(threshold: float, peaks: Floats) -> bool:
    """Whether the peaks begin just above the threshold, as those that are listed from it do."""
    least, quartile = np.quantile(peaks, [0, 0.25], method="lower") if len(peaks) else (0, 0)
    return bool(0 <= least - threshold <= (quartile - least) / 2)


def _in_long_runs(rows: Flags) -> Flags:
    """Leave out a few years together, which were given a threshold because they had no peak."""
    runs = np.cumsum(~rows)
    return np.asarray(rows & (np.bincount(runs, rows)[runs] >= _MIN_PERIOD))


def _chance_of_so_few(floods: int, years: int, other_floods: int, other_years: int) -> float:
    """Return the one-sided p-value of Fisher's exact test, that the first rate is the lower."""

    def log_choices(n: int, k: Real) -> Real:
        return -np.log(n + 1) - special.betaln(k + 1, n - k + 1)

    total = floods + other_floods
    counts = np.arange(max(total - other_years, 0), floods + 1)
    ways = log_choices(years, counts) + log_choices(other_years, total - counts)
    return float(np.exp(ways - log_choices(years + other_years, total)).sum())


def _assumption_notes(
    gauged: Ints, missing: Ints, unmeasured: Ints, unrecorded: Ints
) -> list[Note]:
    notes = []
    if (years := np.intersect1d(missing, unrecorded)).size:
        message = f"With no value in {spans(years)}, the flood counts as below the threshold there."
        advice = "If nothing is known of such a year, name it in `exclude_years`."
        notes.append(Note("missing_values", message).advising(advice, "exclude_years"))
    if len(unrecorded) and not gauged.all():
        cause = "Some values have no year"
        message = f"{cause}, so they are taken to lie outside the years of `thresholds`."
        advice = "Send `times` to have that checked."
        notes.append(Note("undated_values", message).advising(advice, "times"))
    if len(unmeasured):
        cause = f"The historic flood of {spans(unmeasured)} has no discharge"
        message = f"{cause}, so it counts as a flood above the threshold."
        advice = "If more is known of it, send it in `historic_peaks`."
        notes.append(Note("historic_peaks", message).advising(advice, "historic_peaks"))
    return notes
