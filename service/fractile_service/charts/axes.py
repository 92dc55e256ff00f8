"""Axes: plain ones, probability paper, and the linear or logarithmic axis of the values.

An axis maps a number of the answer to a position, so a specification needs no transform.
"""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from statistics import NormalDist, median_high
from typing import Any

import numpy as np

from fractile.errors import InputError
from fractile.records.dates import Times
from fractile_service.charts.text import plain

_MAX_TICKS = 13
_TICKS_OF_TIME = (
    ("M", "Month", (1, 2, 3, 6)),
    ("D", "Day", (1, 2, 7, 14)),
    ("h", "Time", (1, 3, 6, 12)),
)
_LARGEST = 1e300  # Beyond it, the length of an axis can overflow.


@dataclass(frozen=True)
class Axis:
    title: str
    scale: Mapping[str, Any] = field(default_factory=dict)
    style: Mapping[str, Any] = field(default_factory=dict)
    place: Callable[[float], float] = float
    ticks: Sequence[tuple[float, str]] = ()
    """Numbers and their labels, for an axis whose positions are not the numbers."""
    notes: Sequence[str] = ()
    """What it leaves out."""
    ends: Sequence[float] = ()
    """The least and the greatest number, where those are not its `domain`."""

    @property
    def is_log(self) -> bool:
        return self.scale.get("type") == "log"

    def holds(self, number: float) -> bool:
        low, high = self.ends or self.scale.get("domain", (-math.inf, math.inf))
        return bool(low <= number <= high)

    def position(self, number: float | None) -> float | None:
        """Return where a number is drawn, or `None` for one that is missing or off the paper."""
        if number is None:
            return None
        if self.is_log and number <= 0:  # A line to it leaves through the frame.
            return float(self.scale["domain"][0] / 100)
        try:
            return self.place(number)
        except (ValueError, ZeroDivisionError):
            return None

    def encoding(self, positions: Sequence[float]) -> dict[str, Any]:
        """Return the Vega-Lite channel for an axis that holds these positions.

        The title goes in `axis`, where it is text. As the channel's own title it would be
        compiled into expressions.
        """
        _check_size(positions)
        style = {"title": plain(self.title), "format": ",.10~g", **self.style}
        if self.ticks and positions:
            style |= self._labels(min(positions), max(positions))
        scale = dict(self.scale) if "type" in self.scale else {"zero": False, **self.scale}
        return {"type": "quantitative", "scale": scale, "axis": style, "stack": None}

    def _labels(self, low: float, high: float) -> dict[str, Any]:
        # Rounded, because a label is found by its position, and not every JSON parser is exact.
        placed = [(round(self.place(number), 6), label) for number, label in self.ticks]
        inside = [tick for tick in placed if low - 0.05 <= tick[0] <= high + 0.05] or placed
        if len(inside) > _MAX_TICKS:
            inside = [tick for tick in inside if tick[1].strip("0,.") in ("1", "9")] or inside
        values = [position for position, _ in inside]
        labels = json.dumps([label for _, label in inside])
        expression = f"{labels}[indexof({values}, datum.value)]"
        return {"values": values, "tickCount": len(values), "labelExpr": expression}


def _check_size(numbers: Sequence[float]) -> None:
    if max(map(abs, numbers), default=0) > _LARGEST:
        message = f"Numbers beyond ±{_LARGEST:g} cannot be drawn. Ask for JSON or CSV."
        raise InputError("no_chart_data", message)


def measured(title: str, unit: str | None, **scale: Any) -> Axis:
    """Return an axis in the unit of the sample."""
    return Axis(f"{title} ({unit})" if unit else title, scale or {"padding": 6})


def decimal_years(times: Times) -> list[float]:
    starts = times.astype("M8[Y]")
    length = (starts + 1).astype(times.dtype) - starts
    return list((1970 + starts.astype(int) + (times - starts) / length).tolist())


def time(first: np.datetime64, last: np.datetime64) -> Axis:
    """Return an axis in decimal years, with ticks at whole years, months, days or hours."""
    if last - first > np.timedelta64(3 * 365, "D"):
        return counted("Year", "d")
    for unit, title, steps in _TICKS_OF_TIME:
        start, end = (each.astype(f"M8[{unit}]").astype(int) for each in (first, last))
        if end - start >= 3:
            step = next((each for each in steps if (end - start) / each <= 7), steps[-1])
            marks = np.arange(start // step * step, end + 1, step).astype(f"M8[{unit}]")
            labels = np.datetime_as_string(marks.astype("M8[m]") if unit == "h" else marks)
            names = [each.replace("T", " ") for each in labels.tolist()]
            ticks = list(zip(decimal_years(marks.astype("M8[s]")), names, strict=True))
            return Axis(title, {"nice": False, "padding": 10}, ticks=ticks)
    return Axis("Time", {"nice": False}, ticks=[(decimal_years(np.array([first]))[0], str(first))])


def calendar() -> Axis:
    """Return an axis of the days of a leap year."""
    starts = [date(2000, month, 1) for month in range(1, 13)]
    ticks = [(each.timetuple().tm_yday, f"{each:%b}") for each in starts]
    return Axis("Day of the year", {"nice": False}, ticks=ticks)


def durations(named: Sequence[tuple[float, str]]) -> Axis:
    """Return an axis of hours on a logarithmic scale, with a tick at each duration."""
    return Axis("Duration, log scale", {"nice": False, "padding": 24}, place=math.log, ticks=named)


def counted(title: str, format: str = ",d", padding: int = 10) -> Axis:
    return Axis(title, {"nice": False, "padding": padding}, {"format": format, "tickMinStep": 1})


def probability(title: str = "Probability of non-exceedance") -> Axis:
    return Axis(title, {"domain": [0, 1]})


_PAPER = {"nice": False, "padding": 10}
_PERIODS = [1.01, 1.1, 1.5, *(step * 10**power for power in range(16) for step in (2, 5, 10))]
_TAIL = [0.00001, 0.0001, 0.001, 0.01, 0.05]
_PROBABILITIES = [*_TAIL, 0.2, 0.5, 0.8, 0.9, *(1 - p for p in reversed(_TAIL))]


def return_period() -> Axis:
    """Return Gumbel paper, on which a Gumbel distribution of maxima is a straight line."""
    return Axis(
        "Return period (years)",
        _PAPER,
        place=lambda period: -math.log(-math.log1p(-1 / period)),
        ticks=[(period, f"{period:,g}") for period in _PERIODS],
    )


def time_exceeded() -> Axis:
    """Return normal paper for the share of the time in which a value is exceeded."""
    ticks = [(each / 100, f"{each:g}") for each in (0.1, 1, 5, 10, 20, 50, 80, 90, 95, 99, 99.9)]
    title = "Share of the time exceeded (%), normal paper"
    return Axis(title, _PAPER, place=NormalDist().inv_cdf, ticks=ticks)


def annual_probability(tail: str, is_recurrence: bool) -> Axis:
    """Return normal paper, with rare events on the right. Its numbers are return periods."""
    percents = [99.9, 99, 95, 90, 80, 50, 20, 10, 4, 2, 1, 0.2, 0.01, 0.0001]
    periods = [-1 / math.log1p(-e / 100) if is_recurrence else 100 / e for e in percents]
    return Axis(
        f"Annual {'non-' if tail == 'lower' else ''}exceedance probability (%), normal paper",
        _PAPER,
        place=lambda t: -NormalDist().inv_cdf(-math.expm1(-1 / t) if is_recurrence else 1 / t),
        ticks=[(period, f"{each:g}") for period, each in zip(periods, percents, strict=True)],
    )


def paper(gumbel: bool) -> Axis:
    """Return Gumbel or normal probability paper."""
    title = f"Probability of non-exceedance ({'Gumbel' if gumbel else 'normal'} paper)"
    place = (lambda p: -math.log(-math.log(p))) if gumbel else NormalDist().inv_cdf
    ticks = [(p, f"{p:.5f}".rstrip("0")) for p in _PROBABILITIES]
    return Axis(title, _PAPER, place=place, ticks=ticks)


def share_paper(title: str, is_weibull: bool, shares: Sequence[float]) -> Axis:
    """Return Weibull or normal paper in percent, with room for marks below the least share."""
    place = (lambda p: math.log(-math.log1p(-p))) if is_weibull else NormalDist().inv_cdf
    low, high = place(min(shares)), place(max(shares))
    margin = (high - low or 1) / 30
    percents = [0.001, 0.01, 0.1, 1, 2, 5, 10, 20, 50, 80, 90, 95, 99, 99.9, 99.99, 99.999]
    ticks = [(each / 100, f"{each:g}") for each in percents]
    scale = {"domain": [low - 2 * margin, high + margin], "nice": False}
    title = f"{title} (%), {'Weibull' if is_weibull else 'normal'} paper"
    return Axis(title, scale, place=place, ticks=ticks, ends=(min(shares), max(shares)))


# A linear axis presses the values flat if half of them lie in this share of it.
_FLAT = 0.2
_MIN_RATIO, _MAX_RATIO = 10, 1e9
_MAX_ZEROS = 1 / 3
# Limits are drawn whole on a linear axis up to this many times the range of the rest.
_WIDE = 4


def value_axis(
    title: str,
    scale: str | None,
    seen: Sequence[float],
    levels: Sequence[float] = (),
    limits: Sequence[float] = (),
    *,
    from_zero: bool = False,
) -> Axis:
    """Return an axis that holds the values `seen`, the `levels`, and `limits` of moderate width.

    If nothing `seen` is negative, nothing is drawn below 0.
    """
    seen = seen or levels or limits
    if not seen:
        return measured(title, None)
    _check_size([*seen, *levels, *limits])
    if is_positive := min(seen) >= 0:
        is_cut = min([*levels, *limits], default=0) < 0
        levels, limits = ([max(each, 0) for each in part] for part in (levels, limits))
    held, every = [*seen, *levels], [*seen, *levels, *limits]
    if scale == "log" and not (is_positive and max(held) > 0):
        message = "A log axis needs values above 0, and none below. Set `scale` to linear."
        raise InputError("invalid_parameter", message)
    if scale == "log" or (scale is None and is_positive and _lies_flat(seen, max(every))):
        axis = _logarithmic(title, [e for e in seen if e > 0] or [max(held)], held, every)
    else:
        zero = [0] if from_zero else []
        axis = _linear(title, held + zero, every + zero, is_positive)
    if is_positive and is_cut:
        return replace(axis, notes=(*axis.notes, "What falls below 0 is not drawn."))
    return axis


def _lies_flat(seen: Sequence[float], high: float) -> bool:
    positive = [each for each in seen if each > 0]
    if len(positive) < (1 - _MAX_ZEROS) * len(seen) or len(seen) < 2:
        return False
    low = min(seen)
    return high > _MIN_RATIO * min(positive) and median_high(seen) - low < _FLAT * (high - low)


def _logarithmic(
    title: str, seen: Sequence[float], held: Sequence[float], every: Sequence[float]
) -> Axis:
    """Return a log axis that ends at most a power of ten beyond the values and the levels."""
    positive = [each for each in every if each > 0]
    high = min(max(positive), 10 * max(held))
    low = max(min(positive), min(seen) / 10, high / _MAX_RATIO)
    notes = ("Some values run off the chart.",) if min(seen) < low else _cut(low, high, positive)
    margin = max(high / low, 1.5) ** 0.035
    low, high = low / margin, high * margin
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if high / low < 1e5 else (1,)
    round_numbers = (float(f"{step}e{power}") for power in powers for step in steps)
    ticks = [each for each in round_numbers if low <= each <= high]
    style = {"values": ticks} if len(ticks) > 2 else {}
    return Axis(f"{title}, log scale", {"type": "log", "domain": [low, high]}, style, notes=notes)


def _linear(title: str, held: Sequence[float], every: Sequence[float], is_positive: bool) -> Axis:
    low, high, room = min(every), max(every), max(held) - min(held)
    if 0 < _WIDE * room < high - low:
        low, high = max(low, min(held) - room), min(high, max(held) + room)
    margin = (high - low or abs(high) or 1) / 30
    bottom = 0 if is_positive and low < 4 * margin else low - margin
    return Axis(title, {"domain": [bottom, high + margin]}, notes=_cut(low, high, every))


def _cut(low: float, high: float, every: Sequence[float]) -> tuple[str, ...]:
    is_cut = min(every) < low or max(every) > high
    return ("The confidence limits run off the chart.",) if is_cut else ()
