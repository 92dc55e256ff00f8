"""When values were observed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Ints

Times = NDArray[np.datetime64]


class Precision:
    UNKNOWN = 0
    YEAR = 1
    MONTH = 2
    DAY = 3
    CLOCK = 4


@dataclass(frozen=True)
class Dates:
    times: Times
    """In seconds; the start of the year or month where only that is known."""
    precision: NDArray[np.int8]

    @property
    def known(self) -> Flags:
        return self.precision > Precision.UNKNOWN

    def take(self, rows: Ints | slice) -> "Dates":
        return Dates(self.times[rows], self.precision[rows])

    def years(self, start_month: int = 1) -> Ints:
        """Each date's year, named after its end, or 0. A year given alone is taken as it is."""
        known = self.times[self.known].view(np.int64)
        if not len(known):
            return np.zeros(len(self.times), np.int64)
        first, last = year_of(np.array([known.min(), known.max()], "M8[s]"), start_month)
        # Counting the starts of years is quicker than asking the calendar for every date.
        months = (np.arange(first, last + 1) - 1970) * 12 - (13 - start_month) % 12
        starts = months.astype("M8[M]").astype("M8[s]").view(np.int64)
        if len(known) == len(self.times) and (known[1:] >= known[:-1]).all():
            counts = np.diff(np.searchsorted(known, starts), append=len(known))
            return np.repeat(np.arange(first, last + 1), counts)
        passed = np.searchsorted(starts, self.times.view(np.int64), "right")
        return np.where(self.known, first - 1 + passed, 0)

    def iso(self) -> list[str | None]:
        """ISO 8601, with just the parts that are known."""
        texts = np.full(len(self.times), None, object)
        for precision, unit in enumerate(("Y", "M", "D", "s"), 1):
            rows = self.precision == precision
            texts[rows] = self.times[rows].astype(f"datetime64[{unit}]").astype(str)
        return list(texts)


def year_of(times: Times, start_month: int = 1) -> Ints:
    """The year that each time is in, named after the calendar year in which it ends."""
    months = times.astype("datetime64[M]").astype(np.int64)
    return (months + (13 - start_month) % 12) // 12 + 1970
