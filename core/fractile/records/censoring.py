"""Observations that are known only by their bounds: non-detects, suspensions and intervals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import InputError
from fractile.records.dates import Dates
from fractile.records.record import Bounds, Record, Texts
from fractile.records.times import dates_of

MAX_COUNTED = 10_000_000
BY_LIKELIHOOD = "`return-levels`, `fits` and `exceedance` use any bounds, by the method mle."

_SIDES = {"": 0, "left": -1, "right": 1}
_KEYS = ("lower", "upper", "count", "year")


def sides_of(censoring: Texts, field: str = "censoring") -> Ints:
    """−1 where the true value is below the number, 1 where it is above, and otherwise 0."""
    sides = np.fromiter(
        (_SIDES.get(each, 2) for each in censoring.tolist()), np.int8, len(censoring)
    )
    if (wrong := np.flatnonzero(sides == 2)).size:
        message = (
            '`censoring` holds None for an exact value, "left" for one below its number, and '
            '"right" for one above it.'
        )
        raise InputError("unknown_name", message, f"{field}/{wrong[0]}")
    return sides


def one_sided(limits: Record, sides: Ints) -> Bounds:
    """The bounds that a record's values are, on these sides."""
    lower, upper = (
        np.where(sides > 0, limits.values, -np.inf),
        np.where(sides > 0, np.inf, limits.values),
    )
    return Bounds(
        lower, upper, np.ones(len(sides), np.int64), limits.dates, limits.flags, limits.lines
    )


def with_intervals(record: Record, intervals: Iterable[Any], field: str = "intervals") -> Record:
    """Each has `lower`, `upper`, `count` and `year`, by name or in that order."""
    if hasattr(intervals, "to_dict"):
        intervals = intervals.to_dict("records")
    try:
        rows = np.array([_interval(each) for each in intervals], dtype=float).reshape(-1, 4)
    except (TypeError, ValueError):
        message = (
            "Each interval has the numbers `lower` and `upper`, and may have `count` and `year`."
        )
        raise InputError("not_numbers", message, field) from None
    lower, upper = (
        np.where(np.isnan(rows[:, k]), end, rows[:, k]) for k, end in ((0, -np.inf), (1, np.inf))
    )
    count, years = np.nan_to_num(rows[:, 2], nan=1), rows[:, 3]
    for wrong, code, problem in (
        (lower > upper, "reversed_bounds", "has its `lower` above its `upper`; swap them"),
        (np.isinf(lower) & np.isinf(upper), "empty_interval", "has neither end; leave it out"),
        ((count < 1) | (count % 1 > 0), "out_of_range", "needs a whole `count` from 1"),
        (
            count.cumsum() > MAX_COUNTED,
            "too_many_values",
            f"takes the counts past {MAX_COUNTED:,}",
        ),
    ):
        if wrong.any():
            raise InputError(
                code, f"Interval {wrong.argmax()} {problem}.", f"{field}/{wrong.argmax()}"
            )
    dated = record.dates is not None or not np.isnan(years).all()
    given = Bounds(
        lower,
        upper,
        count.astype(np.int64),
        dates_of(years, field) if dated else None,
        None if record.flags is None else np.full(len(rows), "", object),
    )
    exact = given.take(np.repeat(np.arange(len(rows)), given.count * (lower == upper)))
    parts = [
        each for each in (record.bounds, given.take(lower < upper)) if each and len(each.count)
    ]
    bounds = None
    if parts:
        lower, upper, count = (np.concatenate([getattr(e, k) for e in parts]) for k in _KEYS[:3])
        bounds = Bounds(lower, upper, count, **_joined(parts, dated))
    values = np.append(record.values, exact.lower)
    return replace(record, values=values, bounds=bounds, **_joined([record, exact], dated))


def _interval(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        if not given.keys() <= set(_KEYS):
            raise ValueError(given)
        return [given.get(key) for key in _KEYS]
    lower, upper, *rest = given
    return [lower, upper, *rest, *[None] * (2 - len(rest))]


def _joined(parts: list[Any], dated: bool) -> dict[str, Any]:
    sizes = [len(each) if isinstance(each, Record) else len(each.count) for each in parts]
    dates = [each.dates or Dates.unknown(size) for each, size in zip(parts, sizes, strict=True)]
    return {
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
        if (bounds := record.bounds) is None:
            return cls(ordered := np.sort(record.values), ordered)
        return cls(
            *(
                np.sort(np.append(record.values, end.repeat(bounds.count)))
                for end in (bounds.lower, bounds.upper)
            )
        )

    def __len__(self) -> int:
        return len(self.lows)

    @property
    def is_exact(self) -> bool:
        return self.lows is self.highs

    @property
    def span(self) -> Floats:
        """The least and the greatest number that is known."""
        if self.is_exact:
            return np.array([self.lows[0], self.lows[-1]])
        known = np.append(self.lows, self.highs)
        return np.array([(known := known[np.isfinite(known)]).min(), known.max()])
