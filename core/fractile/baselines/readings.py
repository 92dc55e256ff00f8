"""New readings as a feed sends them: each station's latest, and the reason for any that is bad."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from numbers import Real
from typing import Any

from fractile.baselines.station import Summary
from fractile.errors import InputError
from fractile.messages import quoted
from fractile.records.marks import FILL_VALUE, is_usual_mark

_NUMBER = re.compile(r"\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*", re.ASCII | re.IGNORECASE)
_DATE = re.compile(r"\d{4}-\d\d-\d\d", re.ASCII)
_LONGEST_TEXT = 200
# A time with no offset is taken as UTC, and may be this far from it.
_ZONES, _CLOCKS = timedelta(hours=14), timedelta(hours=1)
# A usual mark of a missing value is a reading only within this many times the history's greatest.
_REACH = 3


@dataclass(frozen=True)
class Reading:
    series: str | None
    time: str | None = None
    value: float = math.nan
    moment: datetime | None = None
    """As it was written, with its own offset. For a date, its start."""
    has_clock: bool = False
    problem: tuple[str, str] | None = None
    """A code and a message, if it cannot be judged."""

    @property
    def end(self) -> datetime:
        """The last instant that it speaks of."""
        assert self.moment is not None
        aware = self.moment if self.moment.tzinfo else self.moment.replace(tzinfo=UTC)
        return aware if self.has_clock else aware + timedelta(days=1)

    def refused(self, code: str, message: str) -> "Reading":
        return replace(self, problem=(code, message))


def moment_of(time: Any) -> tuple[datetime, bool] | None:
    """Return a time with whether it has a clock, or None if it is no ISO 8601 date or time."""
    text = str(time).strip() if isinstance(time, str | date) or hasattr(time, "dtype") else ""
    try:
        moment = datetime.fromisoformat(text) if _DATE.match(text) else None
    except ValueError:
        return None
    return (moment, len(text) > len("2000-01-01")) if moment and 1 < moment.year < 9999 else None


def present(now: Any) -> datetime:
    if now is None:
        return datetime.now(UTC)
    if (parsed := moment_of(now)) is None:
        raise InputError("invalid_time", "`now` is a time such as 2025-03-25T14:00Z.", "now")
    return Reading(None, moment=parsed[0], has_clock=True).end


def latest_readings(
    sent: Iterable[Mapping[str, Any]], stations: Mapping[str, Summary], now: datetime
) -> tuple[dict[str, Reading], list[Reading]]:
    """Return each station's latest good reading, and the bad ones in the order sent."""
    latest: dict[str, Reading] = {}
    bad = []
    for each in sent:
        reading = _checked(each, stations, now)
        if reading.problem or reading.series is None:
            bad.append(reading)
        elif (earlier := latest.get(reading.series)) is None or _order(reading) > _order(earlier):
            latest[reading.series] = reading
        elif _order(reading) == _order(earlier) and reading.value != earlier.value:
            message = f"There are two values for {reading.time}. Send one."
            latest[reading.series] = earlier.refused("repeated_times", message)
    return latest, bad


def _order(reading: Reading) -> tuple[date, bool, datetime]:
    """A reading with a clock time is later than the mean of its day, which is not over."""
    assert reading.moment is not None
    return reading.moment.date(), reading.has_clock, reading.end


def _checked(sent: Mapping[str, Any], stations: Mapping[str, Summary], now: datetime) -> Reading:
    if not isinstance(sent, Mapping):
        message = "A reading is an object with `series`, `time` and `value`."
        return Reading(None).refused("invalid_reading", message)
    name, time, given = sent.get("series"), sent.get("time"), sent.get("value")
    texts = (None if each is None else str(each)[:_LONGEST_TEXT] for each in (name, time))
    reading = Reading(next(texts), next(texts), _number(given), *(moment_of(time) or ()))
    if (summary := stations.get(reading.series or "")) is None:
        message = "The baseline has no such station." if name else "The reading has no `series`."
        return reading.refused("unknown_station", message)
    if reading.moment is None:
        message = "`time` must be a date or a time in ISO 8601, such as 2025-03-25T14:00-05:00."
        return reading.refused("invalid_time", message)
    if given is None or given != given:
        return reading.refused("missing_value", "The reading has no `value`.")
    if math.isnan(value := reading.value):
        return reading.refused("invalid_value", f"The value {quoted(str(given))} is no number.")
    is_out = value < 0 or value > _REACH * summary.greatest
    if abs(value) >= FILL_VALUE or (is_out and abs(value) > 90 and is_usual_mark(value)):
        return reading.refused("missing_value", f"{value:.10g} is a usual mark of a missing value.")
    if value < 0 and summary.is_never_negative:
        return reading.refused("negative_value", "No value of the station's history is negative.")
    start = reading.end - timedelta(days=not reading.has_clock)
    if start - now > (_CLOCKS if reading.moment.tzinfo else _ZONES):
        return reading.refused("future_time", "The time is in the future. Check it, or `now`.")
    return reading


def _number(given: Any) -> float:
    is_text = isinstance(given, str) and len(given) < _LONGEST_TEXT and _NUMBER.fullmatch(given)
    is_number = isinstance(given, Real) and not isinstance(given, bool) and -1e300 < given < 1e300  # type: ignore[operator]
    return float(given) if (is_text or is_number) and math.isfinite(float(given)) else math.nan
