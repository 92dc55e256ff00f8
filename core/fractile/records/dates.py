"""When values were observed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.records.calendars import REAL_CALENDAR, Calendar
from fractile.records.calendars import Times as Times

DAY = 86_400
HOUR = 3_600
_MANY = 1_000


class Precision:
    UNKNOWN = 0
    YEAR = 1
    MONTH = 2
    DAY = 3
    CLOCK = 4


@dataclass(frozen=True, eq=False)
class Dates:
    times: Times
    """Local, in seconds; the start of the year or month where only that is known; or NaT."""
    precision: NDArray[np.int8]
    offsets: Floats | None = None
    """Seconds ahead of UTC, where any time states that; NaN for those that do not."""
    stated_years: Ints | None = None
    """The water years of a file that goes by those, or the years of annual extremes."""
    step: int | None = None
    """The seconds for which a reading stands, where the times themselves need not show that."""
    calendar: Calendar = REAL_CALENDAR
    """That of a climate model, for the readings of a grid whose annual extremes are taken."""

    @property
    def known(self) -> Flags:
        return self.precision > Precision.UNKNOWN

    @property
    def has_clock(self) -> bool:
        return bool((self.precision == Precision.CLOCK).any())

    @property
    def instants(self) -> Ints:
        """The times in seconds, less their offsets, which tell a repeated summer hour apart."""
        written = self.times.view(np.int64)
        if self.offsets is None:
            return written
        return written - np.nan_to_num(self.offsets).astype(np.int64)

    @classmethod
    def unknown(cls, count: int) -> "Dates":
        return cls(np.full(count, "NaT", "M8[s]"), np.zeros(count, np.int8))

    def followed_by(self, other: "Dates") -> "Dates":
        both, offsets, years = (self, other), None, None
        if any(each.offsets is not None for each in both):
            offsets = np.concatenate(
                [np.full(len(e.times), np.nan) if e.offsets is None else e.offsets for e in both]
            )
        if any(each.stated_years is not None for each in both):
            years = np.append(self.years(), other.years())
        precision = np.append(self.precision, other.precision)
        times = np.append(self.times, other.times)
        return Dates(times, precision, offsets, years, self.step, self.calendar)

    def take(self, rows: Ints | Flags | slice) -> "Dates":
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        parts: dict[str, Any] = {name: each[rows] for name, each in arrays.items()}
        return replace(self, **parts)

    def years(self, start_month: int | None = None) -> Ints:
        """Return each date's year, named after its end, or 0. A year given alone is taken as it is.

        With no `start_month`, these are the stated years or else the calendar years.
        """
        if start_month is None and self.stated_years is not None:
            return self.stated_years
        known = self.known
        years = np.zeros(len(known), np.int64)
        years[known] = year_of(self.calendar.dated(self.times[known]), start_month or 1)
        return years

    def iso(self, *, offsets: bool = False) -> list[str | None]:
        """Return each date in ISO 8601, with just the parts that are known."""
        texts = np.full(len(self.times), None, object)
        for precision, unit in enumerate(("Y", "M", "D", "s"), 1):
            rows = self.precision == precision
            texts[rows] = self.times[rows].astype(f"datetime64[{unit}]").astype(str)
        if offsets and self.offsets is not None:
            stated = ~np.isnan(self.offsets) & (self.precision == Precision.CLOCK)
            distinct, places = np.unique(self.offsets[stated], return_inverse=True)
            texts[stated] += np.array(list(map(offset_text, distinct)), object)[places]
        return list(texts)


def offset_text(seconds: float) -> str:
    hours, minutes = divmod(round(abs(seconds) / 60), 60)
    return f"{'-' if seconds < 0 else '+'}{hours:02}:{minutes:02}"


def year_of(times: Times, start_month: int = 1) -> Ints:
    """Return the year that each time is in, named after the calendar year in which it ends."""
    if times.size > _MANY and (times[1:] >= times[:-1]).all():
        # Counting the starts of years is quicker than asking the calendar for every date.
        first, last = year_of(times[[0, -1]], start_month)
        if last - first < len(times):
            years = np.arange(first, last + 1)
            starts = times.searchsorted(first_months(years, start_month))
            return np.repeat(years, np.diff(starts, append=len(times)))
    months = times.astype("datetime64[M]").astype(np.int64)
    return (months + (13 - start_month) % 12) // 12 + 1970


def day_of(times: Times) -> Times:
    """Return the day of each time, none of them NaT. For seconds it is far faster than `astype`."""
    if times.dtype == "M8[s]":
        return (times.view(np.int64) // DAY).view("M8[D]")
    return times.astype("M8[D]", copy=False)


def month_of(times: Times) -> Ints:
    return times.astype("datetime64[M]").astype(np.int64) % 12 + 1


def first_months(years: Ints, start_month: int) -> Times:
    """Return the month in which each year begins."""
    return ((years - 1970) * 12 - (13 - start_month) % 12).astype("datetime64[M]")
