"""The years in which events could have been observed, by which their number becomes a rate."""

import calendar
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Note, rounded
from fractile.records.continuous import YEAR
from fractile.records.dates import DAY, Times, day_of, first_months, month_of, year_of
from fractile.records.steps import Readings

# Days are counted from 1 March, so that a leap day is the last.
_MARCH = 3
_MONTH_OF_DAY = month_of(np.datetime64("2001-03-01") + np.arange(365))
# Unequal weights may raise the variance of the rate by this factor at most.
_MAX_INFLATION = 1.5
# Gaps may take up this share of the years in which a list has events.
_MAX_GAP_SHARE = 0.3
# A gauge observes its main month in at least this share of its years.
_MIN_OVERLAP = 0.35
_IMPLAUSIBLE = 1e-4


@dataclass(frozen=True)
class Coverage:
    """How much of each day a continuous record has observed."""

    shares: Floats
    """A row for each year from March, and a column for each day but the leap day."""
    first_year: int
    seconds: float
    months: Collection[int]
    """The season that is asked for."""

    @classmethod
    def of(cls, readings: Readings, months: Collection[int] | None) -> "Coverage":
        held, begins = readings.end - readings.start, readings.time.view(np.int64)
        first, last = year_of(readings.time[[0, -1]], _MARCH).tolist()
        days = _first_days(np.arange(first, last + 1))[:, None] + np.arange(366)
        latest = np.maximum(begins.searchsorted(days * DAY, "right") - 1, 0)
        so_far = (held.cumsum() - held)[latest] + (days * DAY - begins[latest]).clip(
            0, held[latest]
        )
        return cls(np.diff(so_far) / DAY, first, float(held.sum()), months or range(1, 13))

    @cached_property
    def by_day(self) -> Floats:
        """In how many years each day of the year was observed."""
        return np.asarray(self.shares.sum(axis=0))

    @cached_property
    def by_month(self) -> dict[int, float]:
        return {month: self.by_day[month == _MONTH_OF_DAY].mean() for month in sorted(self.months)}

    @property
    def is_even(self) -> bool:
        """Whether the months were observed about equally, but for a partial first or last year."""
        least, most = min(self.by_month.values()), max(self.by_month.values())
        return least >= max(0.9 * most - 1, 0.6 * most)

    @property
    def usual_years(self) -> float:
        """The years observed, on average over the days of the season."""
        if not self.is_even:
            return float(self.by_day[self.by_day > 0].mean())
        days = np.isin(_MONTH_OF_DAY, list(self.months)).sum() + 0.25 * (2 in self.months)
        return float(self.seconds / (days * DAY))

    def years_for(self, events: Times) -> float:
        """Return the years that turn the number of these events into their rate.

        Where some months were observed more than others, an event counts once in as many years as
        its day of the year was observed (Horvitz and Thompson's estimator).
        """
        if self.is_even or not len(events):
            return self.usual_years
        return float(1 / self._weights(events).mean())

    def check(self, events: Times) -> None:
        """Refuse a rate that would hang on a few events in months that were seldom observed."""
        if self.is_even:
            return
        weights = self._weights(events)
        if (weights**2).mean() > _MAX_INFLATION * weights.mean() ** 2:
            message = (
                f"Events occur in {self._months_under(0.5)}, which few of the years have "
                "observed, so their rate is not known. Set `months` to the season that most years "
                "have, or choose the complete years with `start_year` and `end_year`."
            )
            raise InputError("uneven_seasons", message, "values")

    def notes(self) -> Iterator[Note]:
        if closed := self._months_under(0.1):
            yield Note(
                "seasonal_record",
                f"The record has few or no readings in {closed}. The levels are those of the "
                "season that was observed, which counts as one year.",
            )

    @cached_property
    def usual_rows(self) -> Flags:
        """Whether each year was observed about as much as most, and so can be compared."""
        days = self.shares.sum(axis=1)
        usual = np.quantile(days[days > 0], 0.5, method="higher")
        return np.asarray(np.abs(days - usual) <= 0.1 * usual)

    @cached_property
    def complete_rows(self) -> Flags:
        """Whether each year has nine tenths of the season."""
        season = np.count_nonzero(self.by_day > 0.1 * self.by_day.max())
        return np.asarray(self.shares.sum(axis=1) >= 0.9 * season)

    @property
    def is_patchy(self) -> bool:
        """Whether the years have readings on different days, as a list of days in flood has."""
        whole_years = np.count_nonzero(self.shares.any(axis=1)) - 2
        return bool(max(self.by_month.values()) < _MIN_OVERLAP * whole_years)

    def rows_of(self, times: Times) -> Ints:
        """Return the row of `shares` that each time is in."""
        return year_of(times, _MARCH) - self.first_year

    def _weights(self, events: Times) -> Floats:
        days = day_of(events).view(np.int64) - _first_days(year_of(events, _MARCH))
        return np.asarray(1 / np.maximum(self.by_day[np.minimum(days, 364)], 1))

    def _months_under(self, share: float) -> str:
        least = share * max(self.by_month.values())
        thin = [month for month, years in self.by_month.items() if years < least]
        return ", ".join(calendar.month_name[month] for month in thin)


def _first_days(years: Ints) -> Ints:
    return first_months(years, _MARCH).astype("M8[D]").view(np.int64)


def check_years(years: float, times: Times, coverage: Coverage | None) -> None:
    """Refuse a `years` that the dates contradict. Without `coverage`, they are those of events."""
    n, span = len(times), float(np.ptp(times.view(np.int64))) / YEAR
    if coverage:
        least, is_too_long = 0.9 * coverage.usual_years, years > 1.05 * span + 1
        evidence = f"the readings cover {rounded(coverage.usual_years)} years"
    else:
        distinct = min(len(np.unique(year_of(times, month))) for month in (1, 4, 7, 10))
        least = (1 - _MAX_GAP_SHARE) * (distinct - 1)
        # The chance that events at random times lie so close together.
        share = min((span + 1) / years, 1)
        chance = n * share ** (n - 1) - (n - 1) * share**n
        is_too_long = share < 1 - _MAX_GAP_SHARE and chance < _IMPLAUSIBLE
        evidence = f"the values are from {distinct:,} different years"
    if years < least or is_too_long:
        message = (
            f"`years` is {years:g}, but {evidence}, from {day_of(times.min(keepdims=True))[0]} to "
            f"{day_of(times.max(keepdims=True))[0]}. Set `years` to the number of years or seasons "
            "that were observed."
        )
        raise InputError("conflicting_years", message, "values")
