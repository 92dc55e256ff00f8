"""Axes: plain ones, and probability paper.

An axis maps a number of the answer to a position, so a specification needs no transform.
"""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from statistics import NormalDist
from typing import Any

from fractile.errors import InputError
from fractile_service.charts.text import plain

_MOST_TICKS = 13
_WIDE = 20
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_LARGEST = 1e300  # Beyond it, the length of an axis can overflow.


@dataclass(frozen=True)
class Axis:
    title: str
    scale: Mapping[str, Any] = field(default_factory=dict)
    style: Mapping[str, Any] = field(default_factory=dict)
    place: Callable[[float], float] = float
    ticks: Sequence[tuple[float, str]] = ()
    """Numbers and their labels, for an axis whose positions are not the numbers."""

    def position(self, number: float | None) -> float | None:
        """Where a number is drawn; `None` for one that is missing or off the paper."""
        if number is None or (number <= 0 and self.scale.get("type") == "log"):
            return None
        try:
            return self.place(number)
        except (ValueError, ZeroDivisionError):
            return None

    def encoding(self, positions: Sequence[float]) -> dict[str, Any]:
        """The Vega-Lite channel for an axis that holds these positions.

        The title goes in `axis`, where it is text. As the channel's own title it would be
        compiled into expressions.
        """
        if max(map(abs, positions), default=0) > _LARGEST:
            message = f"Numbers beyond ±{_LARGEST:g} cannot be drawn. Ask for JSON or CSV."
            raise InputError("no_chart_data", message)
        style = {"title": plain(self.title), "format": ",.10~g", **self.style}
        if self.ticks and positions:
            style |= self._labels(min(positions), max(positions))
        scale = dict(self.scale) if "type" in self.scale else {"zero": False, **self.scale}
        return {"type": "quantitative", "scale": scale, "axis": style, "stack": None}

    def _labels(self, low: float, high: float) -> dict[str, Any]:
        # Rounded, because a label is found by its position, and not every JSON parser is exact.
        placed = [(round(self.place(number), 6), label) for number, label in self.ticks]
        inside = [tick for tick in placed if low - 0.05 <= tick[0] <= high + 0.05] or placed
        if len(inside) > _MOST_TICKS:
            inside = [tick for tick in inside if tick[1].strip("0,.") in ("1", "9")] or inside
        values = [position for position, _ in inside]
        labels = json.dumps([label for _, label in inside])
        expression = f"{labels}[indexof({values}, datum.value)]"
        return {"values": values, "tickCount": len(values), "labelExpr": expression}


def measured(title: str, unit: str | None, **scale: Any) -> Axis:
    """An axis in the unit of the sample."""
    return Axis(f"{title} ({unit})" if unit else title, scale or {"padding": 6})


def logarithmic(
    title: str, unit: str | None, low: float, high: float, is_cut: bool = False
) -> Axis:
    """A logarithmic axis, with ticks at 1, 2 and 5 times the powers of ten while there is room."""
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if len(powers) <= 6 else (1,)
    ticks = [float(f"{step}e{power}") for power in powers for step in steps]
    return Axis(
        f"{measured(title, unit).title}, log scale",
        {"type": "log", "nice": False} | ({"domain": [low, high]} if is_cut else {"padding": 10}),
        {"values": [tick for tick in ticks if low / 1.1 <= tick <= high * 1.1]},
    )


def suited(title: str, unit: str | None, numbers: Sequence[float]) -> Axis:
    """Logarithmic where positive numbers span so much that the smaller would lie flat."""
    low, high = min(numbers, default=0), max(numbers, default=0)
    return logarithmic(title, unit, low, high) if 0 < _WIDE * low < high else measured(title, unit)


def calendar() -> Axis:
    """The days of a leap year."""
    starts = [date(2000, month, 1) for month in range(1, 13)]
    ticks = [(each.timetuple().tm_yday, name) for each, name in zip(starts, _MONTHS, strict=True)]
    return Axis("Day of the year", {"nice": False}, ticks=ticks)


def durations(named: Sequence[tuple[float, str]]) -> Axis:
    """Hours on a logarithmic scale, with a tick at each duration."""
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
    """Gumbel paper, on which a Gumbel distribution of maxima is a straight line."""
    return Axis(
        "Return period (years)",
        _PAPER,
        place=lambda period: -math.log(-math.log1p(-1 / period)),
        ticks=[(period, f"{period:,g}") for period in _PERIODS],
    )


def time_exceeded() -> Axis:
    percents = [0.1, 1, 5, 10, 20, 50, 80, 90, 95, 99, 99.9]
    return Axis(
        "Share of the time exceeded (%), normal paper",
        _PAPER,
        place=NormalDist().inv_cdf,
        ticks=[(each / 100, f"{each:g}") for each in percents],
    )


def annual_exceedance() -> Axis:
    """Normal paper, with rare floods on the right."""
    percents = [99.9, 99, 95, 90, 80, 50, 20, 10, 4, 2, 1, 0.2, 0.01, 0.0001]
    return Axis(
        "Annual exceedance probability (%), normal paper",
        _PAPER,
        place=lambda q: -NormalDist().inv_cdf(q),
        ticks=[(each / 100, f"{each:g}") for each in percents],
    )


def paper(gumbel: bool) -> Axis:
    """Gumbel or normal probability paper."""
    return Axis(
        f"Probability of non-exceedance ({'Gumbel' if gumbel else 'normal'} paper)",
        _PAPER,
        place=(lambda p: -math.log(-math.log(p))) if gumbel else NormalDist().inv_cdf,
        ticks=[(p, f"{p:.5f}".rstrip("0")) for p in _PROBABILITIES],
    )
