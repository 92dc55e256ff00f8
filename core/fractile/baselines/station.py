"""One station's baseline, and the form in which it is stored.

Users keep that form, so a change to it needs a new `FORMAT`, and the old one must still be read.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError, Note
from fractile.sample.day_of_year import Years

FORMAT = 1
Attributes: TypeAlias = Mapping[str, str | float | bool | None]
SOURCES = ("daily_means", "peaks")
LEVELS_PART = 0
"""The part that holds the levels. Parts 1 to 12 hold the months."""

_DOUBLES = np.dtype("<f8")


@dataclass(frozen=True)
class Summary:
    """All but the numbers, as plain JSON."""

    unit: str | None
    attributes: Attributes
    first_year: int
    last_year: int
    days: int
    """How many days have a value."""
    peak_count: int
    is_never_negative: bool
    greatest: float
    probabilities: list[float]
    half_window_days: int
    method: str
    months: list[int] | None
    format: int = FORMAT

    @classmethod
    def of_json(cls, stored: Mapping[str, Any]) -> "Summary":
        if stored["format"] > FORMAT:
            message = "The baseline is from a later release: upgrade Fractile."
            raise InputError("later_format", message)
        return cls(**stored)

    def as_json(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True, eq=False)
class StationBaseline:
    summary: Summary
    parts: Mapping[int, bytes]
    """Little-endian doubles. A reading needs only the levels and its own month.

    The levels have a row of return periods, and for each of `SOURCES` a row of levels and two of
    limits. A month has the `Years` of the history, twice if censored days give it two ends.
    """
    notes: tuple[Note, ...] = ()

    @classmethod
    def of(
        cls, summary: Summary, ends: list[Years], levels: Floats, notes: tuple[Note, ...]
    ) -> "StationBaseline":
        parts = {month: np.array([each.months[month] for each in ends]) for month in range(1, 13)}
        parts[LEVELS_PART] = levels
        return cls(summary, {key: e.astype(_DOUBLES).tobytes() for key, e in parts.items()}, notes)

    def ends(self) -> list[Years]:
        """Return the history, as far as its parts are here."""
        first, half = self.summary.first_year - 1, self.summary.half_window_days
        layout = -1, self.summary.last_year + 2 - first, 31 + 2 * half
        months = {
            month: np.frombuffer(part, _DOUBLES).reshape(layout)
            for month, part in self.parts.items()
            if month != LEVELS_PART
        }
        count = len(next(iter(months.values())))
        return [Years(first, half, {k: e[end] for k, e in months.items()}) for end in range(count)]

    def levels(self, source: str) -> Floats:
        """Return the return periods, their levels, and the two limits of those, in rows."""
        rows = np.frombuffer(self.parts[LEVELS_PART], _DOUBLES).reshape(1 + 3 * len(SOURCES), -1)
        first = 1 + 3 * SOURCES.index(source)
        return rows[[0, first, first + 1, first + 2]]

    def return_periods(self, source: str, value: float) -> tuple[float, float, float]:
        """Return the value's return period and its two limits. Each is NaN beyond the levels."""
        periods, levels, lower, upper = self.levels(source)
        period, least, most = (_period(periods, each, value) for each in (levels, upper, lower))
        return period, least, most


def _period(periods: Floats, levels: Floats, value: float) -> float:
    """Interpolate on Gumbel paper. A value below all the levels comes about every year."""
    above = int((levels > value).argmax())
    if not levels[above] > value:
        return math.nan
    if above == 0:
        return 1.0
    low, high = levels[above - 1 : above + 1].tolist()
    if low > 0:
        share = math.log(value / low) / math.log(high / low)
    else:
        share = (value - low) / (high - low)
    first, second = (-math.log1p(-1 / each) for each in periods[above - 1 : above + 1].tolist())
    return float(-1 / math.expm1(-first * (second / first) ** share))
