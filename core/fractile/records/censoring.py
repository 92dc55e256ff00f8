"""Observations that are known only by their bounds: non-detects, suspensions and intervals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from fractile.arrays import Floats, Ints, quiet
from fractile.errors import InputError
from fractile.records.dates import Dates
from fractile.records.record import Bounds, Record, Texts
from fractile.records.times import dates_of

MAX_COUNTED = 10_000_000
BY_LIKELIHOOD = "`return-levels`, `fitted-quantiles`, `fits` and `exceedance` use any bounds."

_SIDES = {"": 0, "left": -1, "right": 1}
_KEYS = ("lower", "upper", "count", "year")


def sides_of(censoring: Texts, field: str = "censoring") -> Ints:
    """Return −1 where the true value is below the number, 1 where it is above, and otherwise 0."""
    sides = np.array([_SIDES.get(each, 2) for each in censoring.tolist()], np.int8)
    if (wrong := np.flatnonzero(sides == 2)).size:
        message = (
            '`censoring` holds None for an exact value, "left" for one below its number, and '
            '"right" for one above it.'
        )
        raise InputError("unknown_name", message, f"{field}/{wrong[0]}")
    return sides


def one_sided(limits: Record, sides: Ints) -> Bounds:
    """Return the bounds that a record's values are, on these sides."""
    lower = np.where(sides > 0, limits.values, -np.inf)
    upper = np.where(sides > 0, np.inf, limits.values)
    count = np.ones(len(sides), np.int64)
    return Bounds(lower, upper, count, limits.dates, limits.flags, limits.lines, limits.entry)


def with_intervals(record: Record, intervals: Iterable[Any], field: str = "intervals") -> Record:
    """Add intervals, each with `lower`, `upper`, `count` and `year`, by name or in that order."""
    message = "Each interval has the numbers `lower` and `upper`, and may have `count` and `year`."
    rows = number_rows(intervals, _KEYS, InputError("not_numbers", message, field), least=2)
    lower = np.where(np.isnan(rows[:, 0]), -np.inf, rows[:, 0])
    upper = np.where(np.isnan(rows[:, 1]), np.inf, rows[:, 1])
    count, years = np.nan_to_num(rows[:, 2], nan=1), rows[:, 3]
    is_past_limit = count.cumsum() > MAX_COUNTED
    for wrong, code, problem in (
        (lower > upper, "reversed_bounds", "has its `lower` above its `upper`; swap them"),
        (np.isinf(lower) & np.isinf(upper), "empty_interval", "has neither end; leave it out"),
        ((count < 1) | (count % 1 > 0), "out_of_range", "needs a whole `count` from 1"),
        (is_past_limit, "too_many_values", f"takes the counts past {MAX_COUNTED:,}"),
    ):
        if wrong.any():
            row = wrong.argmax()
            raise InputError(code, f"Interval {row} {problem}.", f"{field}/{row}")
    dated = record.dates is not None or not np.isnan(years).all()
    dates = dates_of(years, field) if dated else None
    flags = None if record.flags is None else np.full(len(rows), "", object)
    given = Bounds(lower, upper, count.astype(np.int64), dates, flags)
    exact = given.take(np.repeat(np.arange(len(rows)), given.count * (lower == upper)))
    inexact, bounds = given.take(lower < upper), None
    if parts := [each for each in (record.bounds, inexact) if each and len(each.count)]:
        numbers: list[Any] = [np.concatenate([getattr(e, k) for e in parts]) for k in _KEYS[:3]]
        bounds = Bounds(*numbers, **_joined(parts, dated))
    values = np.append(record.values, exact.lower)
    labels = _joined([record, exact], dated)
    return replace(record, values=values, bounds=bounds, lines=None, **labels)


def number_rows(given: Any, keys: tuple[str, ...], refusal: InputError, least: int = 0) -> Floats:
    """Read rows of numbers, by name or in order, with NaN for what is left out or None.

    A row that is given in order must have at `least` so many entries.
    """
    rows = []
    try:
        for each in given.to_dict("records") if hasattr(given, "to_dict") else given:
            cells = [each.get(key) for key in keys] if isinstance(each, Mapping) else list(each)
            if len(cells) < least or (isinstance(each, Mapping) and not each.keys() <= set(keys)):
                raise ValueError(each)
            rows.append([*cells, *[None] * (len(keys) - len(cells))])
        return np.array(rows, dtype=float).reshape(len(rows), len(keys))
    except (TypeError, ValueError):
        raise refusal from None


def _joined(parts: list[Any], dated: bool) -> dict[str, Any]:
    sizes = [len(each) if isinstance(each, Record) else len(each.count) for each in parts]
    dates = [each.dates or Dates.unknown(size) for each, size in zip(parts, sizes, strict=True)]
    entry = [np.zeros(n) if e.entry is None else e.entry for e, n in zip(parts, sizes, strict=True)]
    return {
        "entry": None if parts[0].entry is None else np.concatenate(entry),
        "dates": (dates[0].followed_by(dates[1]) if dates[1:] else dates[0]) if dated else None,
        "flags": None if parts[0].flags is None else np.concatenate([e.flags for e in parts]),
    }


@dataclass(frozen=True)
class Ranges:
    """The value of rank k lies between `lows[k − 1]` and `highs[k − 1]`. Both are in order."""

    lows: Floats
    highs: Floats

    @classmethod
    def of(cls, record: Record) -> "Ranges":
        """A unit that came under watch late stands for unseen ones too, and so proves no rank."""
        if record.has_late_entry:
            is_new, count = record.all_entry == 0, len(record)
            bounds = record.bounds and record.bounds.take(is_new[count:])
            known = cls.of(replace(record.take(is_new[:count]), bounds=bounds))
            unknown = np.full(record.size - len(known), np.inf)
            return cls(np.append(-unknown, known.lows), np.append(known.highs, unknown))
        if (bounds := record.bounds) is None:
            return cls(ordered := np.sort(record.values), ordered)
        lows = np.append(record.values, bounds.lower.repeat(bounds.count))
        highs = np.append(record.values, bounds.upper.repeat(bounds.count))
        return cls(np.sort(lows), np.sort(highs))

    def __len__(self) -> int:
        return len(self.lows)

    @property
    def is_exact(self) -> bool:
        return self.lows is self.highs

    @cached_property
    @quiet
    def rounding_step(self) -> float:
        """The least gap between two values if any are tied, and otherwise 0."""
        steps = self.highs[1:] - self.highs[:-1]
        gaps = steps[(steps > 0) & (steps < np.inf)]
        return float(gaps.min()) if len(gaps) and (steps == 0).any() else 0.0

    @property
    def span(self) -> Floats:
        """The least and the greatest number that is known."""
        if self.is_exact:
            return np.array([self.lows[0], self.lows[-1]])
        known = np.append(self.lows, self.highs)
        return np.array([(known := known[np.isfinite(known)]).min(), known.max()])
