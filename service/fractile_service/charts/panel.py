"""One pair of axes with its marks and legend, as a layered Vega-Lite view.

Users' text reaches a specification only as a title or as data, which Vega never evaluates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Any, TypeAlias

import numpy as np

from fractile_service.answer import Rows
from fractile_service.charts.axes import Axis
from fractile_service.charts.text import LIMITS, plain, shown

Tips: TypeAlias = Mapping[str, str]
"""The columns that a tooltip shows, with their headings."""

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY = COLOURS
INK, GREY = "#222222", "#767676"
SHAPES = ("circle", "square", "triangle-up", "diamond", "cross")
# Each is darker than the last, so the order shows in grey and under colour blindness too.
_RAMP = ((230, 175, 0), (110, 175, 60), (0, 145, 140), (40, 90, 170), (75, 15, 95))

_SOLID = "M-1.6,-.2H1.6V.2H-1.6Z"
_DASHED = "M-1.6,-.2H-.3V.2H-1.6ZM.3,-.2H1.6V.2H.3Z"
_EDGES = "M-1.6,-.6H1.6V-.38H-1.6ZM-1.6,.38H1.6V.6H-1.6Z"
_BAR = "M-.15,-1.2H.15V1.2H-.15Z"


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def graded(count: int) -> list[str]:
    """Return so many different colours for things that have an order, from light to dark."""
    places = np.linspace(0, len(_RAMP) - 1, count) if count > 1 else [2]
    channels = [np.interp(places, range(len(_RAMP)), each) for each in np.transpose(_RAMP)]
    return ["#" + bytes(each).hex() for each in np.transpose(channels).round().astype(int).tolist()]


def shape(index: int) -> str:
    """Return a shape. There are five shapes and six colours, so thirty pairs differ."""
    return SHAPES[index % len(SHAPES)]


@dataclass
class Panel:
    """Marks take rows and the names of their columns. A label adds a line to the legend."""

    x: Axis
    y: Axis
    title: str | None = None
    notes: list[str] = field(default_factory=list)
    _layers: list[dict[str, Any]] = field(default_factory=list)
    _legend: dict[str, tuple[str, str]] = field(default_factory=dict)

    def line(
        self,
        rows: Rows,
        x: str,
        y: str,
        colour: str,
        label: str = "",
        *,
        dashed: bool = False,
        thin: bool = False,
    ) -> None:
        """Join the rows in their order, with a break where a value is missing."""
        mark = {"type": "line", "color": colour, "strokeWidth": 1 if thin else 2, "order": False}
        dashes = {"strokeDash": [6, 4]} if dashed else {}
        self._add(mark | dashes, rows, {"x": x, "y": y}, label, _DASHED if dashed else _SOLID)

    def band(self, rows: Rows, x: str, colour: str, label: str, *, shaded: bool = True) -> None:
        """Draw the columns `lower` and `upper`. Several shaded bands would hide each other."""
        if shaded:
            self._shade(rows, x, colour)
        edge = {"type": "line", "color": colour, "strokeWidth": 1.2, "order": False}
        for limit in LIMITS:
            self._add(edge, rows, {"x": x, "y": limit}, label, _EDGES)

    def area(self, rows: Rows, x: str, lower: str, upper: str, colour: str, label: str) -> None:
        """Draw a solid band, which breaks where either end is missing."""
        mark = {"type": "area", "color": colour, "order": False, "orient": "vertical"}
        self._add(mark, rows, {"x": x, "y": lower, "y2": upper}, label, "square")

    def _shade(self, rows: Rows, x: str, colour: str) -> None:
        """Shade between the limits. Where one is missing, paler shading runs to the frame."""

        def having(*limits: str) -> Rows:
            return [row if _limits_of(row) == limits else {x: row[x]} for row in rows]

        area = {"type": "area", "color": colour, "order": False, "orient": "vertical"}
        self._add(area | {"opacity": 0.15}, having(*LIMITS), {"x": x, "y": "lower", "y2": "upper"})
        for limit, frame in (("lower", 0), ("upper", "height")):
            self._add(area | {"opacity": 0.07, "y2": frame}, having(limit), {"x": x, "y": limit})
        unlimited = [not _limits_of(row) for row in rows]
        if any(unlimited) and not all(unlimited):
            for _, run in groupby(zip(unlimited, rows, strict=True), key=itemgetter(0)):
                whole = area | {"opacity": 0.07, "y": 0, "y2": "height"}
                self._add(whole, [row for is_open, row in run if is_open], {"x": x})

    def bars(self, rows: Rows, x: str, colour: str, label: str = "", *, shift: float = 0) -> None:
        """Draw error bars from `lower` to `upper`, moved sideways by `shift` pixels."""
        whole = [row for row in rows if _limits_of(row) == LIMITS]
        mark = {"type": "rule", "color": colour, "strokeWidth": 1.5, "xOffset": shift}
        self._add(mark, whole, {"x": x, "y": "lower", "y2": "upper"}, label, _BAR)

    def points(
        self,
        rows: Rows,
        x: str,
        y: str,
        colour: str,
        label: str = "",
        *,
        tips: Tips,
        shape: str = "circle",
        size: float | None = None,
    ) -> None:
        size = size or (40 if len(rows) <= 100 else 14)
        if self.y.is_log and label:
            zeros = [row for row in rows if row.get(y) == 0]
            self.foot(zeros, x, colour, f"{label}: 0, below this axis", tips, "triangle-down")
        rows = self._inside(rows, y)
        mark = {"type": "point", "filled": True, "color": colour, "shape": shape, "size": size}
        self._add(mark | {"opacity": 0.9}, rows, {"x": x, "y": y}, label, shape, tips)

    def hover(self, rows: Rows, x: str, y: str, tips: Tips) -> None:
        """Add tooltips along a line, on points that are not seen."""
        mark = {"type": "point", "filled": True, "color": INK, "size": 120, "opacity": 0}
        self._add(mark, self._inside(rows, y), {"x": x, "y": y}, tips=tips)

    def captions(self, rows: Rows, x: str, y: str, text: str, *, below: bool = False) -> None:
        """Write a word beside each of a few points, slanted so that neighbours do not meet."""
        mark = {"type": "text", "color": INK, "fontSize": 10, "align": "right", "dx": -6}
        mark["angle"] = 305 if below else 55
        rows = [row for row in self._inside(rows, y) if row.get(text) is not None]
        self._add(mark, rows, {"x": x, "y": y}, text=text)

    def _inside(self, rows: Rows, y: str) -> Rows:
        return [row for row in rows if row.get(y) is not None and self.y.holds(row[y])]

    def foot(
        self, rows: Rows, x: str, colour: str, label: str, tips: Tips, shape: str = "triangle-up"
    ) -> None:
        """Draw marks along the lower edge, for things that have no value."""
        mark = {"type": "point", "filled": True, "color": colour, "shape": shape}
        mark |= {"size": 45, "opacity": 1, "y": "height", "yOffset": -4}
        self._add(mark, rows, {"x": x}, label, shape, tips)

    def _add(
        self,
        mark: dict[str, Any],
        rows: Rows,
        columns: Mapping[str, str],
        label: str = "",
        symbol: str = "",
        tips: Tips | None = None,
        text: str | None = None,
    ) -> None:
        values = []
        for row in rows:
            value: dict[str, Any] = {
                channel: (self.x if channel == "x" else self.y).position(row.get(column))
                for channel, column in columns.items()
            }
            if tips:
                value["tip"] = {
                    head: str(row[name]) if name == "year" else shown(row[name])
                    for name, head in tips.items()
                    if row.get(name) is not None
                }
            if text:
                value["text"] = plain(row[text])
            if value["x"] is not None:
                values.append(value)
        if all(None in value.values() for value in values):
            return
        is_symbol = mark["type"] in ("point", "text")
        mark = mark | {"aria": False, "clip": "domain" in self.y.scale and not is_symbol}
        if tips:
            mark["tooltip"] = {"expr": "datum.tip"}
        channels = [*columns, "text"] if text else list(columns)
        self._layers.append({"data": {"values": values}, "mark": mark, "channels": channels})
        if label:
            self._legend[plain(label)] = (mark["color"], symbol)

    @property
    def empty(self) -> bool:
        return not self._layers

    def view(self) -> dict[str, Any]:
        """Return the layers, which share one pair of scales."""
        channels = {
            "x": self.x.encoding(self._positions("x")),
            "y": self.y.encoding(self._positions("y")),
            "y2": {},
            "text": {"type": "nominal"},
        }
        layers = [
            {
                "data": layer["data"],
                "mark": layer["mark"],
                "encoding": {name: {"field": name} | channels[name] for name in layer["channels"]},
            }
            for layer in self._layers
        ]
        return {"layer": [*layers, self._key()] if self._legend else layers}

    def _positions(self, channel: str) -> Sequence[float]:
        values = (value for layer in self._layers for value in layer["data"]["values"])
        return [value[channel] for value in values if value.get(channel) is not None]

    def _key(self) -> dict[str, Any]:
        """Return a layer with no data, whose legend shows each kind of mark as it is drawn."""
        labels = list(self._legend)
        colours, symbols = zip(*self._legend.values(), strict=True)
        entry = {"field": "label", "type": "nominal", "title": None}
        return {
            "data": {"values": []},
            "mark": {"type": "point", "filled": True, "opacity": 1, "aria": False},
            "encoding": {
                "color": entry | {"scale": {"domain": labels, "range": list(colours)}},
                "shape": entry | {"scale": {"domain": labels, "range": list(symbols)}},
            },
        }


def _limits_of(row: Mapping[str, Any]) -> tuple[str, ...]:
    return tuple(name for name in LIMITS if row[name] is not None)
