"""Which part of a record to use, and how to take its annual extremes. Making one checks it."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from fractile import checks
from fractile.errors import InputError
from fractile.records.dates import DAY, HOUR

TAILS = ("upper", "lower")
ABSENCES = ("missing", "zero", "unchanged")
STATISTICS = ("mean", "sum")
DURATION = r"^([0-9]{1,6}(?:\.[0-9]{1,6})?) ?(min|h|d)$"
MIN_COVERAGE = 0.9

_UNITS = {"d": DAY, "h": HOUR, "min": 60}
_LONGEST_DAYS = 365


@dataclass(frozen=True, kw_only=True)
class Selection:
    year_start_month: int = 1
    start_year: int | None = None
    end_year: int | None = None
    exclude_years: Collection[int] = ()
    exclude_flags: Collection[str] = ()
    include_regulated: bool | None = None
    months: Collection[int] | None = None
    zero_below: float | None = None

    def __post_init__(self) -> None:
        for name in ("exclude_years", "exclude_flags", "months"):
            if (given := getattr(self, name)) is not None:
                alone = isinstance(given, str) or not isinstance(given, Iterable)
                object.__setattr__(self, name, (given,) if alone else tuple(given))
        years, month = "a year from 1 to 9999", "a month from 1 to 12"
        _require("year_start_month", self.year_start_month in range(1, 13), month)
        for name in ("start_year", "end_year"):
            _require(name, (year := getattr(self, name)) is None or year in range(1, 10_000), years)
        _require("exclude_years", _within(self.exclude_years, 9999), f"a list, each {years}")
        if self.months is not None:
            are_months = bool(self.months) and _within(self.months, 12)
            _require("months", are_months, f"a list, each {month}")
        if self.zero_below is not None:
            _require("zero_below", 0 <= self.zero_below < math.inf, "a number from 0")
        if (self.start_year or 1) > (self.end_year or 9999):
            message = f"`start_year` is {self.start_year}, after `end_year`, {self.end_year}."
            raise InputError("conflicting_fields", message, "start_year")

    @property
    def first_month(self) -> int:
        """The month in which the years begin."""
        return self.year_start_month

    @property
    def by_years(self) -> bool:
        return bool(self.start_year or self.end_year or self.exclude_years)

    @property
    def by_time(self) -> bool:
        return self.by_years or self.months is not None


@dataclass(frozen=True, kw_only=True)
class Sampling(Selection):
    """How the readings of a record through time were logged."""

    absent: str | None = None
    """None is "missing" too, unless the record looks otherwise, when it is refused."""
    step: str | None = None
    max_gap: str | None = None
    cumulative: bool | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.absent or "missing", ABSENCES, "absent")
        _require("cumulative", self.cumulative in (None, True, False), "true or false")
        step, longest = self.step_seconds, self.max_gap_seconds
        if longest and not self.fills_steps:
            message = '`max_gap` applies when `absent` is "zero" or "unchanged".'
            raise InputError("conflicting_fields", message, "max_gap")
        if longest and step and longest < step:
            raise InputError("conflicting_fields", "`max_gap` is shorter than `step`.", "max_gap")

    @property
    def fills_steps(self) -> bool:
        return self.absent in ("zero", "unchanged")

    @property
    def step_seconds(self) -> int | None:
        return None if self.step is None else duration_seconds(self.step, "step")

    @property
    def max_gap_seconds(self) -> int | None:
        return None if self.max_gap is None else duration_seconds(self.max_gap, "max_gap")

    @property
    def sampling_field(self) -> str | None:
        """The first of these fields that is set, for a refusal where there are no readings."""
        is_set = {
            "absent": self.fills_steps,
            "step": self.step,
            "cumulative": self.cumulative,
        }
        return next((field for field in is_set if is_set[field]), None)


@dataclass(frozen=True, kw_only=True)
class Extraction(Sampling):
    tail: str = "upper"
    extract: bool = False
    min_coverage: float = MIN_COVERAGE
    window_days: int = 1
    duration: str | None = None
    statistic: str | None = None
    """None leaves the choice to the unit."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.tail, TAILS, "tail")
        _require("min_coverage", 0 <= self.min_coverage <= 1, "a share from 0 to 1")
        days = f"a whole number from 1 to {_LONGEST_DAYS}"
        _require("window_days", self.window_days in range(1, _LONGEST_DAYS + 1), days)
        _require("statistic", self.statistic in (None, *STATISTICS), "'mean' or 'sum'")
        if self.duration is not None and self.window_days > 1:
            message = "Send `duration` or `window_days`, not both."
            raise InputError("conflicting_fields", message, "duration")
        if (field := self.extraction_field) and not self.extract:
            message = f"`{field}` applies when annual extremes are taken: set `extract` to true."
            raise InputError("conflicting_fields", message, field)
        if self.statistic == "sum" and not self.window_seconds:
            message = 'A sum needs a window: set `duration`, such as "24h".'
            raise InputError("conflicting_fields", message, "statistic")
        if self.year_start_month not in (1, self.first_month):
            message = (
                "The year would begin within `months`, and join the end of one season to the start "
                f"of the next. Set `year_start_month` to {self.first_month}."
            )
            raise InputError("conflicting_fields", message, "year_start_month")

    @property
    def first_month(self) -> int:
        """That of `year_start_month`, or the first of a season that it would split."""
        start, months = self.year_start_month, set(self.months or ())
        if self.extract and len(months) < 12 and start in months:
            while (before := (start - 2) % 12 + 1) in months:
                start = before
        return start

    @property
    def usual_statistic(self) -> str:
        """The statistic for a record whose unit does not tell."""
        return "mean"

    @property
    def sign(self) -> int:
        """1 for maxima and −1 for minima, so that a larger product is more extreme."""
        return 1 if self.tail == "upper" else -1

    @property
    def extraction_field(self) -> str | None:
        """The first field that is set and applies only when annual extremes are taken."""
        if self.window_seconds:
            return "duration" if self.duration else "window_days"
        return "min_coverage" if self.min_coverage != MIN_COVERAGE else self.sampling_field

    @property
    def window_seconds(self) -> int:
        """The length of a window; 0 where the extreme is that of single readings."""
        if self.duration is None:
            return self.window_days * DAY if self.window_days > 1 else 0
        return duration_seconds(self.duration, "duration")


def duration_seconds(text: str, field: str, least_minutes: int = 1) -> int:
    parts = re.fullmatch(DURATION, text) if isinstance(text, str) else None
    seconds = Decimal(parts[1]) * _UNITS[parts[2]] if parts else Decimal(-1)
    is_valid = 60 * least_minutes <= seconds <= _LONGEST_DAYS * DAY and not seconds % 60
    span = f'from "{least_minutes}min" to "{_LONGEST_DAYS}d"'
    _require(field, is_valid, f'{span} in whole minutes, such as "6h" or "7d"')
    return int(seconds)


def duration_text(seconds: int) -> str:
    """Spell a number of seconds as `duration` does.

    >>> duration_text(5400), duration_text(86_400)
    ('90min', '1d')
    """
    unit = next((name for name, size in _UNITS.items() if not seconds % size), "min")
    return f"{seconds / _UNITS[unit]:g}{unit}"


def _within(numbers: Iterable[Any], most: int) -> bool:
    return all(number in range(1, most + 1) for number in numbers)


def _require(field: str, valid: bool, allowed: str) -> None:
    if not valid:
        raise InputError("invalid_option", f"`{field}` must be {allowed}.", field)
