"""Observations as marks: dots for exact values, and arrows and bars for censored ones."""

from fractile_service.answer import Rows
from fractile_service.charts.panel import GREEN, GREY, INK, Panel, Tips

_BOUNDS = {
    "left": ("Below this value", "triangle-down"),
    "right": ("Above this value", "triangle-up"),
    "interval": ("Within this interval", "square"),
}


def draw_observations(
    panel: Panel, rows: Rows, x: str, y: str, label: str, tips: Tips, size: float | None = None
) -> None:
    """Draw each kind of observation. Rows are in order of size, and one axis is `value`."""
    across, placed, last = y if x == "value" else x, [], None
    for row in rows:
        # A suspension has no position, and stands with the failure before it, or else after it.
        if row[across] is None and _kind(row) == "right":
            last = last or next((each[across] for each in rows if each[across] is not None), None)
            row = row | {across: last}
        last = row[across] or last
        placed.append(row)
    exact = [row for row in placed if _kind(row) == "exact"]
    panel.points(exact, x, y, INK, label, tips=tips, size=size)
    historic = [row for row in placed if _kind(row) == "historic"]
    panel.points(historic, x, y, GREEN, "Historic peaks", tips=tips, shape="triangle-up", size=60)
    for kind, (meaning, shape) in _BOUNDS.items():
        bounded = [row for row in placed if _kind(row) == kind]
        if kind == "interval" and y == "value":
            panel.bars(bounded, x, GREY)
        if x == "value":
            shape = {"left": "triangle-left", "right": "triangle-right"}.get(kind, shape)
        panel.points(bounded, x, y, GREY, meaning, tips=tips, shape=shape, size=45)


def caption_years(panel: Panel, rows: Rows, x: str, tail: str) -> None:
    """Write the year beside each of the three rarest values. Rows are in order of size."""
    rarest = rows[:3] if tail == "lower" else rows[-3:]
    panel.captions(rarest, x, "value", "year", below=tail == "lower")


def _kind(row: dict[str, str | None]) -> str:
    return row.get("kind") or row.get("censoring") or "exact"
