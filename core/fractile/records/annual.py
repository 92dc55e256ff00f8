"""The largest or smallest value of each calendar year or water year."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from fractile.arrays import Floats, Ints
from fractile.errors import InputError, Note
from fractile.records.dates import Times, year_of


@dataclass(frozen=True)
class ExcludedYear:
    year: int
    coverage: float
    reason: str


@dataclass(frozen=True)
class AnnualExtremes:
    """One entry for each year that is complete enough, in time order."""

    year: Ints
    time: Times
    """When the extreme first came; for a mean over several days, the last of them."""
    value: Floats
    coverage: Floats
    """The share of the year's days that have a value."""
    excluded: tuple[ExcludedYear, ...]
    notes: tuple[Note, ...]


def annual_extremes(
    times: ArrayLike,
    values: ArrayLike,
    *,
    tail: Literal["upper", "lower"] = "upper",
    year_start_month: int = 1,
    min_coverage: float = 0.9,
    window_days: int = 1,
) -> AnnualExtremes:
    """Each year's maximum, or its minimum for the lower tail. NaN is a missing value.

    A year is named after the calendar year in which it ends. One with values on less than
    `min_coverage` of its days is left out and listed. In a monthly or weekly record, a value
    covers its month or week. With `window_days` above 1 the extreme is that of the means over
    so many consecutive days, which must all have values and lie in one year.

    >>> days = np.arange("2019-10-01", "2021-10-11", dtype="datetime64[D]")
    >>> flow = np.where(days == np.datetime64("2020-11-03"), 90.0, 4.0)
    >>> peaks = annual_extremes(days, flow, year_start_month=10)
    >>> peaks.year.tolist(), peaks.value.tolist()
    ([2020, 2021], [4.0, 90.0])
    >>> peaks.excluded[0].year, peaks.excluded[0].reason
    (2022, '10 of 365 days')
    """
    _check_options(tail, year_start_month, min_coverage, window_days)
    times, values = _in_order(times, values)
    first, last = year_of(times[[0, -1]], year_start_month)
    years = np.arange(first, last + 1)
    months = (np.arange(first, last + 2) - 1970) * 12 - (13 - year_start_month) % 12
    edges = months.astype("datetime64[M]").astype("datetime64[D]")

    step = _step(_distinct_days(times))
    if step != "day" and window_days > 1:
        raise InputError(
            "not_daily",
            f"Means over {window_days} days need daily values, but there is one a {step}.",
            "values",
        )
    times, values = times[~np.isnan(values)], values[~np.isnan(values)]
    notes = _record_notes(times, step)
    lengths = np.diff(edges).astype(np.int64)
    covered = np.diff(np.searchsorted(_covered_days(_distinct_days(times), step), edges))
    coverage = covered / lengths
    if window_days > 1:
        times, values = _window_means(times, values, window_days, year_start_month)

    bounds = np.searchsorted(times, edges)
    found = np.diff(bounds) > 0
    signed = values if tail == "upper" else -values
    best = np.zeros(len(years), dtype=np.intp)
    for index in np.flatnonzero(found):
        best[index] = bounds[index] + signed[bounds[index] : bounds[index + 1]].argmax()
    kept = found & (coverage >= min_coverage)

    def reason(index: int) -> str:
        if not covered[index]:
            return "no data"
        if coverage[index] < min_coverage or window_days == 1:
            return f"{covered[index]} of {lengths[index]} days"
        return f"no {window_days} days in a row"

    excluded = tuple(
        ExcludedYear(int(years[index]), float(coverage[index]), reason(int(index)))
        for index in np.flatnonzero(~kept)
    )
    if excluded:
        notes.append(_excluded_note(excluded))
    if kept.any() and signed.max() > signed[best[kept]].max():
        record = signed.argmax()
        notes.append(
            Note(
                "extreme_left_out",
                f"The most extreme value of the record, {values[record]:g} on "
                f"{times[record].astype('datetime64[D]')}, is in an incomplete year and is left "
                "out. Lower `min_coverage` to keep it.",
            )
        )
    chosen = best[kept]
    return AnnualExtremes(
        years[kept], times[chosen], values[chosen], coverage[kept], excluded, tuple(notes)
    )


def _check_options(tail: str, start_month: int, min_coverage: float, window_days: int) -> None:
    for field, valid, allowed in (
        ("tail", tail in ("upper", "lower"), "'upper' or 'lower'"),
        ("year_start_month", start_month in range(1, 13), "a month from 1 to 12"),
        ("min_coverage", 0 <= min_coverage <= 1, "a share from 0 to 1"),
        ("window_days", window_days in range(1, 366), "a whole number from 1 to 365"),
    ):
        if not valid:
            raise InputError("invalid_option", f"`{field}` must be {allowed}.", field)


def _in_order(times: Any, values: ArrayLike) -> tuple[Times, Floats]:
    try:
        when = np.asarray(times, dtype="datetime64")
    except ValueError as error:
        raise InputError("invalid_time", f"`times` must be dates: {error}", "times") from None
    numbers = np.asarray(values, dtype=float)
    if when.ndim != 1 or when.shape != numbers.shape:
        raise InputError("length_mismatch", "Give one time for each value.", "times")
    if np.isnat(when).any():
        raise InputError("invalid_time", "Every value needs a time.", "times")
    if np.isinf(numbers).any():
        raise InputError("not_finite", "Values must be finite.", "values")
    if np.isnan(numbers).all():
        raise InputError("empty_sample", "There are no values to take extremes of.", "values")
    order = np.argsort(when, kind="stable")
    return when[order], numbers[order]


def _distinct_days(times: Times) -> Times:
    days = times.astype("datetime64[D]")
    return np.extract(np.concatenate([[True], days[1:] != days[:-1]])[: len(days)], days)


def _step(days: Times) -> str:
    """What one value stands for: a day, unless the record is regular and coarser."""
    gaps = np.diff(days).astype(np.int64)
    if len(gaps) < 3:
        return "day"
    if gaps.min() == 7 and np.mean(gaps == 7) > 0.5:
        return "week"
    months = np.diff(days.astype("datetime64[M]")).astype(np.int64)
    return "month" if months.min() == 1 and np.mean(months == 1) > 0.5 else "day"


def _covered_days(days: Times, step: str) -> Times:
    if step == "day":
        return days
    if step == "week":
        return (days[:, None] + np.arange(7)).ravel()
    months = days.astype("datetime64[M]")[:, None]
    candidates = months.astype("datetime64[D]") + np.arange(31)
    return np.extract(candidates.astype("datetime64[M]") == months, candidates)


def _window_means(
    times: Times, values: Floats, width: int, start_month: int
) -> tuple[Times, Floats]:
    """The mean of the daily means in each full window, at its last day."""
    days = _distinct_days(times)
    if len(days) < width:
        return days[:0], values[:0]
    # A power of two scales exactly, and keeps sums of the largest floats finite.
    scale = 2.0**32 if np.abs(values).max() > 1e290 else 1.0
    starts = np.searchsorted(times, days)
    daily = np.add.reduceat(values / scale, starts) / np.diff(starts, append=len(values))
    # Running sums would be quicker, but leave rounding dust where a dry spell must give 0.
    means = sliding_window_view(daily, width).mean(axis=1) * scale
    begins, ends = days[: len(means)], days[width - 1 :]
    full = (ends - begins).astype(np.int64) == width - 1
    full &= year_of(begins, start_month) == year_of(ends, start_month)
    return ends[full], means[full]


def _record_notes(times: Times, step: str) -> list[Note]:
    notes = []
    if step != "day":
        message = (
            f"The record has one value a {step}, so these are the extremes of {step}ly values."
        )
        notes.append(Note("coarse_record", message))
    if len(repeats := np.flatnonzero(times[1:] == times[:-1])):
        message = (
            f"{len(repeats):,} values have the time of another, first on "
            f"{times[repeats[0]].astype('datetime64[D]')}. All are used: check that they are of "
            "one station and one quantity."
        )
        notes.append(Note("repeated_times", message))
    return notes


def _excluded_note(excluded: tuple[ExcludedYear, ...]) -> Note:
    listed = ", ".join(f"{each.year} ({each.reason})" for each in excluded[:10])
    more = f" and {len(excluded) - 10:,} more" if len(excluded) > 10 else ""
    return Note("incomplete_years", f"Incomplete years are left out: {listed}{more}.")
