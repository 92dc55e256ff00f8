"""The real calendar, and those of climate models, whose years all have one length.

A time is always the time elapsed since 1970 began, so that windows and gaps need no calendar. In a
model's calendar, numpy would put it in the wrong month, and only `dated` tells the right one.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Ints

Times = NDArray[np.datetime64]


@dataclass(frozen=True)
class Calendar:
    """The real calendar, which is numpy's."""

    def dated(self, times: Times) -> Times:
        """Return times that numpy puts in the years and months that these are in."""
        return times

    def first_days(self, months: Times) -> Times:
        return months.astype("M8[D]")


@dataclass(frozen=True)
class ModelCalendar(Calendar):
    month_lengths: tuple[int, ...]

    @property
    def _starts(self) -> Ints:
        return np.cumsum([0, *self.month_lengths])

    def dated(self, times: Times) -> Times:
        years, days = np.divmod(times.astype("M8[D]").view(np.int64), self._starts[-1])
        return np.asarray(12 * years + self._starts.searchsorted(days, "right") - 1).view("M8[M]")

    def first_days(self, months: Times) -> Times:
        years, places = np.divmod(months.view(np.int64), 12)
        return np.asarray(years * self._starts[-1] + self._starts[places]).view("M8[D]")


REAL_CALENDAR = Calendar()
MODEL_CALENDARS = {
    "noleap": ModelCalendar((31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)),
    "all_leap": ModelCalendar((31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)),
    "360_day": ModelCalendar((30,) * 12),
}
