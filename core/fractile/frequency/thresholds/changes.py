"""Whether the events change with time, or depend on each other from one to the next."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints
from fractile.errors import Note
from fractile.frequency.thresholds.events import Events
from fractile.records.continuous import YEAR
from fractile.records.dates import Dates, Precision, year_of
from fractile.records.record import Record
from fractile.sample.dependence import dependence_of
from fractile.sample.trends import MIN_TREND_VALUES

_MIN_YEARS = 5
_SIGNIFICANT = 0.01
# A year with less than this share of the usual readings is not compared with the others.
_COMPLETE = 0.9


def trend_notes(events: Events) -> Iterator[Note]:
    """Warn once of a change in the size of the events, or else in their rate."""
    sizes = events.prepared.cautions(Record(events.options.sign * _trend_sample(events)))
    score, chance = rate_trend(*_yearly_counts(events))
    if chance < _SIGNIFICANT and not any(note.code == "trend" for note in sizes):
        yield Note(
            "trend",
            f"The rate of events {'rises' if score > 0 else 'falls'} with time (p = {chance:.2g}). "
            "Return levels assume that the past stands for the future.",
        )
    for note in sizes:
        # `start_year`, which the advice names, cannot be sent with `years`.
        if note.remedy and events.options.years is not None:
            yield Note(note.code, note.message.removesuffix(f" {note.remedy.text}"))
        else:
            yield note


def _trend_sample(events: Events) -> Floats:
    """Return each year's extreme, or for a short record or a list of events the peaks."""
    observed = events.observed
    if observed.start is not None and observed.step is not None:
        years = (observed.start - observed.start[0]) // YEAR
        firsts = np.flatnonzero(np.diff(years, prepend=-1))
        counts = np.diff(firsts, append=len(years))
        extremes = np.maximum.reduceat(observed.values, firsts)
        extremes = extremes[counts >= _COMPLETE * np.median(counts)]
        if len(extremes) >= MIN_TREND_VALUES:
            return np.asarray(extremes)
    return _peaks_in_order(events).values


def _peaks_in_order(events: Events) -> Record:
    """Return the peaks whose place in time is known, which that of an undated bound is not."""
    if (time := events.observed.time) is None:
        return Record(events.peaks[~events.observed.is_open[events.places]])
    days = np.full(len(events.places), Precision.DAY, np.int8)
    return Record(events.peaks, dates=Dates(time[events.places], days))


def _yearly_counts(events: Events) -> tuple[Ints, Ints]:
    """Return the years that were observed alike, and the number of events in each."""
    coverage, time = events.observed.coverage, events.observed.time
    if time is None:
        return np.zeros(0, int), np.zeros(0, int)
    if coverage:
        is_compared = coverage.usual_rows
        counts = np.bincount(coverage.rows_of(time[events.places]), minlength=len(is_compared))
    else:
        first, last = year_of(time[[0, -1]], events.options.year_start_month)
        years = year_of(time[events.places], events.options.year_start_month)
        counts = np.bincount(years - first, minlength=last - first + 1)
        # Where `years` tells of gaps, a year that lists nothing may be one of them.
        has_gaps = events.years < _COMPLETE * (len(counts) - 1)
        is_compared = counts > 0 if has_gaps else np.ones(len(counts), bool)
    return np.flatnonzero(is_compared), counts[is_compared]


def rate_trend(years: Ints, counts: Ints) -> tuple[float, float]:
    """Return the score of a trend in yearly counts, and its two-sided p.

    It is the score test of a Poisson regression, with the variance raised where wet and dry years
    scatter more about the line than Poisson counts do.
    """
    if len(years) < _MIN_YEARS or not counts.any():
        return 0.0, 1.0
    centred = years - years.mean()
    variance = counts.mean() * max(_dispersion(years, counts), 1)
    score = float(centred @ counts / np.sqrt(centred @ centred * variance))
    return score, float(2 * special.ndtr(-abs(score)))


def _dispersion(years: Ints, counts: Ints) -> float:
    """Return the variance of the counts about their straight line, over their mean."""
    centred = years - years.mean()
    residuals = counts - counts.mean() - centred * (centred @ counts) / (centred @ centred)
    return float(residuals @ residuals / (len(years) - 2) / counts.mean())


def variance_inflation(events: Events) -> float:
    """Return how many of the events are worth one independent event; 1 if they show no relation.

    Successive peaks may be alike. And unless `separation` was sent, which says what an event is,
    the events may crowd into wet years.
    """
    factor, (years, counts) = dependence_of(_peaks_in_order(events)).factor, _yearly_counts(events)
    is_chosen = events.options.separation is None and events.observed.coverage is not None
    if is_chosen and len(years) >= _MIN_YEARS and counts.any():
        dispersion, freedom = _dispersion(years, counts), len(years) - 2
        if special.chdtrc(freedom, dispersion * freedom) < _SIGNIFICANT:
            return max(factor, dispersion)
    return factor
