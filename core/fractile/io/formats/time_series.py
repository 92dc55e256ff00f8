"""The one grid that every nested format of time series becomes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fractile.errors import InputError, file_error
from fractile.io.formats.grid import Grid, grid_of
from fractile.io.formats.json_text import as_cell
from fractile.io.options import ReadLimits


@dataclass
class TimeSeries:
    station: str = ""
    parameter: str = ""
    unit: str = ""
    missing: str = ""
    """The number that stands for no value."""
    points: list[Sequence[Any]] = field(default_factory=list)
    """Each has a time, a value and flags."""


def grid_of_series(
    format: str, series: Iterable[TimeSeries], limits: ReadLimits, lines: list[int] | None = None
) -> Grid:
    """Return a row for each point. Without `lines`, a row has its place among them, from 1."""
    rows = []
    for each in series:
        mark = _number(each.missing)
        for point in each.points:
            time, value, flags = map(as_cell, point)
            cell = None if mark is not None and _number(point[1]) == mark else value
            rows.append((each.station, each.parameter, time, cell, flags, each.unit))
    if not rows:
        raise no_values()
    names = ["station", "parameter", "time", "value", "flags", "unit"]
    return grid_of(format, lines or range(1, len(rows) + 1), rows, limits, names)


def no_values() -> InputError:
    """Return the refusal of a service's answer that is well formed and empty."""
    message = "The file holds no values. Check the station and the dates that were asked for."
    return file_error("no_values", message)


def _number(cell: Any) -> float | None:
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        return None
