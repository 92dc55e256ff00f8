"""Requests about annual extremes: sent as they are, or taken from a dated record."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from fractile.errors import InputError, Note
from fractile.records.annual import AnnualExtremes, annual_extremes
from fractile.records.dates import Times, year_of
from fractile_service.limits import Limits
from fractile_service.operations.fields import ClosedProbability, Tail, Whole
from fractile_service.operations.samples import Sample
from fractile_service.operations.times import TimedRequest, Timeline

# A few doubled years are slips in an annual record; more make it another kind of record.
_MOST_SURPLUS = 0.1
_MOST_EMPTY_YEARS = 100


class ExtremesRequest(TimedRequest):
    """A dated record, and how to take its annual extremes."""

    tail: Tail = "upper"
    """`upper` for maxima such as floods, `lower` for minima such as low flows."""
    year_start_month: Annotated[int, Field(ge=1, le=12), Whole] = 1
    """The month in which a year begins: 10 for the water year of the US and the UK."""
    min_coverage: ClosedProbability = 0.9
    """A year with values on a smaller share of its days is left out."""
    window_days: Annotated[int, Field(ge=1, le=365), Whole] = 1
    """Take the extreme of the means over this many days: 7 for the 7Q10 low flow."""

    def require_times(self) -> None:
        if self.times is None:
            raise InputError(
                "missing_times",
                "Annual extremes need dates. Send `times`, or a file with a column of dates "
                "(`time_column` names it).",
                "times",
            )

    def extremes(self, name: str | None) -> AnnualExtremes:
        """The annual extremes of one series."""
        timeline = self.timelines[name]
        values = np.array(self.columns()[name], dtype=float)
        dated = ~np.isnat(timeline.times) & ~timeline.year_only
        undated = np.count_nonzero(~dated & ~np.isnan(values))
        if undated and not dated.any():
            raise InputError(
                "missing_times", "Annual extremes need dates, and no value has one.", "values"
            )
        found = annual_extremes(
            timeline.times[dated],
            values[dated],
            tail=self.tail,
            year_start_month=self.year_start_month,
            min_coverage=self.min_coverage,
            window_days=self.window_days,
        )
        if not undated:
            return found
        note = Note("undated_values", f"{undated:,} values have no date and are left out.")
        return replace(found, notes=(note, *found.notes))


class RecordRequest(ExtremesRequest):
    """A sample with one value a year."""

    extract: bool = False
    """Take the annual extremes of a dated record first, as `annual-extremes` does."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.extract:
            self.require_times()
        elif self.window_days > 1:
            raise InputError(
                "conflicting_fields",
                "`window_days` applies when annual extremes are taken: set `extract` to true.",
                "window_days",
            )

    def samples(self) -> list[Sample]:
        """The annual values of each series, in time order if every one has a time."""
        samples = super().samples()
        return samples if self.times is None else [self._annual(each) for each in samples]

    def _annual(self, sample: Sample) -> Sample:
        sent = self.timelines[sample.name]
        present = ~np.isnan(np.array(self.columns()[sample.name], dtype=float))
        times = sent.times[present]
        known = ~np.isnat(times)
        if not known.any() and not self.extract:
            return sample
        timeline = Timeline(times[known], sent.year_only[present][known], sent.clock)
        crowded = _is_crowded(timeline.times)
        if self.extract and (crowded or self.window_days > 1 or _repeats(timeline)):
            return self._extracted(sample)
        if crowded:
            raise _crowded_error(sample.name, timeline.times)

        notes = list(sample.notes)
        if self.extract:
            message = "The record has one value a year already, so it is used as it is."
            notes.append(Note("already_annual", message))
        elif repeats := _repeats(timeline):
            message = (
                f"Some years have more than one value ({', '.join(map(str, repeats[:10]))}), and "
                "all are used. Return periods are in years only if each year has one."
            )
            notes.append(Note("repeated_years", message))
        if known.all():
            return Sample(sample.name, sample.values[times.argsort(kind="stable")], tuple(notes))
        message = "Some values have no time, so the record is kept in the order sent."
        return replace(sample, notes=(*notes, Note("undated_values", message)))

    def _extracted(self, sample: Sample) -> Sample:
        try:
            _check_span(self.timelines[sample.name].times)
            found = self.extremes(sample.name)
        except InputError as error:
            return replace(sample, refusal=error)
        if not len(found.value):
            fullest = max(found.excluded, key=lambda each: each.coverage)
            message = (
                f"No year is complete enough for its extreme: the fullest, {fullest.year}, has "
                f"{fullest.reason}. Send a longer record, or lower `min_coverage`."
            )
            return replace(sample, refusal=InputError("no_complete_year", message, "values"))
        return Sample(sample.name, found.value, (*sample.notes, *found.notes))


def _check_span(times: Times) -> None:
    """A mistyped year would have thousands of empty years listed, while planning."""
    years = year_of(times[~np.isnat(times)])
    if len(years) and np.ptp(years) > len(years) + _MOST_EMPTY_YEARS:
        raise InputError(
            "sparse_record",
            f"The record has only {len(years):,} values from {years.min()} to {years.max()}. "
            "Check its first and last dates.",
            "values",
        )


def _is_crowded(times: Times) -> bool:
    """Whether there are far more values than one a water year could give.

    That puts at most two in a calendar year, and in all one more than the years spanned.
    """
    if not len(times):
        return False
    years = year_of(times)
    counts = np.bincount(years - years.min())
    surplus = max(len(times) - len(counts) - 1, np.maximum(counts - 2, 0).sum())
    return bool(surplus > _MOST_SURPLUS * len(times))


def _repeats(timeline: Timeline) -> list[int]:
    """The years with several values, for the start of the year that leaves the fewest."""
    named = year_of(timeline.times)
    fewest: list[int] = []
    for month in (1, 10, *range(2, 10), 11, 12):
        years = np.sort(np.where(timeline.year_only, named, year_of(timeline.times, month)))
        repeats = sorted(set(years[1:][years[1:] == years[:-1]].tolist()))
        if not repeats:
            return []
        fewest = min(fewest or repeats, repeats, key=len)
    return fewest


def _crowded_error(name: str | None, times: Times) -> InputError:
    subject = "The record" if name is None else f"Series {name!r}"
    years = len(np.unique(year_of(times)))
    return InputError(
        "not_annual",
        f"{subject} has {len(times):,} values in {years:,} calendar years, and return periods "
        "need one value a year. Set `extract` to true to take the annual extremes, with "
        "`year_start_month` for water years. If it holds several stations, send each as a series.",
        "extract",
    )
