"""What is known of the flood of each year, from a gauge, from history and from thresholds.

A year with no peak, under a threshold above 0, had a flood below that threshold.
"""

from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import InputError, Note
from fractile.messages import counted, spans
from fractile.records.dates import Dates
from fractile.records.history import ends_by_year, left_out_note
from fractile.records.options import Selection
from fractile.records.record import Bounds, Record, Texts
from fractile.records.selection import in_years, selected_history
from fractile.records.times import dates_of

GAUGED, HISTORIC, UNRECORDED = "gauged", "historic", "unrecorded"

_YEARS = 10_001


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
    floods = flood_years(whole, part, options)
    if (floods.source == GAUGED).all() and len(floods) == part.size:
        return replace(part, thresholds=()).noting(*floods.notes)
    return floods.as_record(replace(part, thresholds=whole.thresholds))


def flood_years(whole: Record, part: Record, options: Selection) -> FloodYears:
    """Return what is known of each year. A gauged year with no threshold perceives any flood."""
    historic = selected_history(whole, options)
    gauged, old = ends_by_year(part), ends_by_year(historic)
    least, most = np.full((2, _YEARS), np.nan)
    for each in whole.thresholds:
        least[each.start : each.end + 1], most[each.start : each.end + 1] = each.lower, each.upper
    notes = []
    is_used = ~np.isnan(least[old[0]])
    if whole.thresholds and not is_used.all():
        notes.append(left_out_note(old[0][~is_used], old[1][~is_used], gauged[0]))
    old = old[0][is_used], old[1][is_used], old[2][is_used]
    _check_overlap(gauged[0], old[0])

    # A year whose peak the caller left out says nothing, and is not below its threshold.
    empty = (least > 0) & (least < np.inf) & in_years(np.arange(_YEARS), options)
    empty[gauged[0]] = empty[old[0]] = False
    for each_record in (whole, whole.historic_peaks):
        if each_record is not None and (dates := each_record.all_dates):
            empty[_years(dates, options)] = False
    unrecorded = np.flatnonzero(empty)
    notes += _assumption_notes(gauged[0], historic.missing, unrecorded, options)

    rest = unrecorded, np.full(len(unrecorded), -np.inf), least[unrecorded]
    parts: Real = zip(gauged, old, rest, strict=True)
    year, lower, upper = map(np.concatenate, parts)
    counts = [len(each[0]) for each in (gauged, old, rest)]
    source = np.array([GAUGED, HISTORIC, UNRECORDED], object).repeat(counts)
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
    return floods


def _years(dates: Dates, options: Selection) -> Ints:
    return dates.years(options.year_start_month if options.year_start_month > 1 else None)


def _check_overlap(gauged: Ints, historic: Ints) -> None:
    years, counts = np.unique(np.append(np.unique(gauged), historic), return_counts=True)
    if (twice := years[counts > 1]).size:
        problem = f"A historic peak is not the only peak of its year, in {spans(twice)}."
        raise InputError("overlapping_years", f"{problem} Keep one peak a year.", "values")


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


def _assumption_notes(
    gauged: Ints, unmeasured: Dates | None, unrecorded: Ints, options: Selection
) -> list[Note]:
    notes = []
    if len(unrecorded) and not gauged.all():
        cause = "Some values have no year"
        message = f"{cause}, so they are taken to lie outside the years of `thresholds`."
        advice = "Send `times` to have that checked."
        notes.append(Note("undated_values", message).advising(advice, "times"))
    if unmeasured and (years := np.intersect1d(_years(unmeasured, options), unrecorded)).size:
        cause = f"The historic flood of {spans(years)} has no discharge"
        message = f"{cause}, so it is taken as below the threshold."
        advice = "If it was above, send it in `historic_peaks` with a `lower` bound."
        notes.append(Note("historic_peaks", message).advising(advice, "historic_peaks"))
    return notes
