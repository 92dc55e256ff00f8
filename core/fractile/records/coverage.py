"""How much of each year a record covers, and which years can give an extreme."""

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError
from fractile.records.calendars import Calendar
from fractile.records.dates import DAY, Times, first_months, month_of
from fractile.records.options import Extraction
from fractile.records.steps import coarse_step

# A gap of at least a week that opens within three days of an extreme may have been caused by it.
_OUTAGE, _SOON = np.timedelta64(7, "D"), np.timedelta64(3, "D")
# A Gumbel's 20-year level lies so many interquartile ranges above its median.
_TO_20_YEARS = 1.65


def coarse_step_of(days: Times, options: Extraction, calendar: Calendar) -> str | None:
    """Return the "week" or "month" that a value stands for. Such a record has no windows."""
    if options.step:
        return None
    step = coarse_step(days, calendar)
    # A season of a month or two hides that the months follow each other.
    if options.months is not None and step is None and len(days) > 3:
        step = "month" if np.diff(days).min() >= np.timedelta64(28, "D") else None
    if step and options.window_seconds:
        window = options.duration or f"{options.window_days} days"
        message = f"A window of {window} needs daily values, but there is one a {step}."
        raise InputError("not_daily", message, "values")
    return step


def covered_days(days: Times, step: str | None, options: Extraction, calendar: Calendar) -> Times:
    """Return the days of the season that values on these days stand for."""
    length = 7 if step == "week" else (options.step_seconds or 0) // DAY
    if step == "month":
        month = calendar.dated(days).astype("datetime64[M]")[:, None]
        candidates = calendar.first_days(month) + np.arange(31)
        days = np.extract(candidates < calendar.first_days(month + 1), candidates)
    elif length > 1 and len(days):
        counts = np.minimum(np.diff(days, append=days[-1] + length).astype(np.int64), length)
        days = (
            days.repeat(counts)
            + np.arange(counts.sum())
            - (counts.cumsum() - counts).repeat(counts)
        )
    return _in_season(days, options, calendar)


def _in_season(days: Times, options: Extraction, calendar: Calendar) -> Times:
    if options.months is None:
        return days
    return days[np.isin(month_of(calendar.dated(days)), [*options.months])]


def season_days(years: Ints, options: Extraction, calendar: Calendar) -> Ints:
    """Return the number of days of each year, or of its season."""
    every = first_months(years, options.first_month)[:, None] + np.arange(13)
    days = np.diff(calendar.first_days(every)).astype(np.int64)
    in_season = np.isin(month_of(every[:, :12]), [*(options.months or range(1, 13))])
    return np.asarray((days * in_season).sum(axis=1))


def ends_in_outage(times: Times, covered: Times, options: Extraction, calendar: Calendar) -> Flags:
    """Return which of these extremes an outage follows at once, as when a flood breaks a gauge."""
    gaps = np.flatnonzero(np.diff(covered) > _OUTAGE)
    last_days = _in_season(covered[gaps] + 1, options, calendar) - 1
    days = times.astype("M8[D]")
    return np.asarray(last_days.searchsorted(days) < last_days.searchsorted(days + _SOON, "right"))


def worth_keeping(extremes: Floats, coverage: Floats, complete: Flags, outage: Flags) -> Flags:
    """Return the incomplete years that count all the same. Larger `extremes` are more extreme.

    Leaving out a great flood loses what the record says of its tail. So a year counts if its
    extreme is beyond those of all complete years, or beyond their 20-year level, or beyond their
    median with an `outage` after it.

    To keep only such years would make great floods seem more frequent than they are: they were
    found in the days of all the incomplete years. So as many count as those days add up to.
    """
    if not complete.any():
        return complete
    # Quarters cannot overflow.
    extremes = extremes / 4
    lower, median, upper, greatest = np.quantile(extremes[complete], [0.25, 0.5, 0.75, 1])
    rare = median + _TO_20_YEARS * (upper - lower) if upper > lower else greatest
    kept = ~complete & (extremes > np.where(outage, median, min(rare, greatest)))
    if kept.any():
        others = np.flatnonzero(~complete & ~kept)
        further = max(int(coverage[~complete].sum()) - np.count_nonzero(kept), 0)
        kept[others[np.argsort(-extremes[others], kind="stable")[:further]]] = True
    return np.asarray(kept)
