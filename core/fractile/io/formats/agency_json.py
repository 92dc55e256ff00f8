"""The JSON of agencies' services: the USGS, the UK's NRFA and Norway's NVE."""

from collections.abc import Iterator, Sequence
from typing import Any

from fractile.errors import file_error
from fractile.io.cells.column import Column
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.io.formats.time_series import TimeSeries, grid_of_series
from fractile.io.formats.winfap import water_years


def read(file: File) -> Grid | None:
    """Return the grid of a document from one of these services, or None for any other file."""
    document = file.document
    if isinstance(blocks := dig(document, "value", "timeSeries"), list):
        series = (each for block in blocks for each in _usgs_series(block))
        return grid_of_series("usgs_json", series, file.limits)
    if isinstance(dig(document, "data-stream"), list):
        return _nrfa_grid(file)
    first = dig(document, "data", 0)
    if isinstance(dig(first, "observations"), list) and dig(first, "stationId") is not None:
        return grid_of_series("nve_json", map(_nve_series, document["data"]), file.limits)
    return None


def _usgs_series(block: Any) -> Iterator[TimeSeries]:
    """Yield a series for each method of a block, such as each of two sensors."""
    variable, methods = dig(block, "variable"), list_at(block, "values")
    station = text_at(block, "sourceInfo", "siteCode", 0, "value")
    code = text_at(variable, "variableCode", 0, "value")
    statistic = text_at(variable, "options", "option", 0, "optionCode")
    unit, missing = text_at(variable, "unit", "unitCode"), text_at(variable, "noDataValue")
    for number, method in enumerate(methods, 1):
        sensor = str(number) if len(methods) > 1 else ""
        parameter = "_".join(filter(None, (code, statistic, sensor)))
        points = _points(list_at(method, "value"), "dateTime", "value", "qualifiers")
        yield TimeSeries(station, parameter, unit, missing, points)


def _nrfa_grid(file: File) -> Grid:
    """Return the grid, in which annual maxima have their water years, as in a .AM file."""
    grid = grid_of_series("nrfa_json", [_nrfa_series(file.document)], file.limits)
    if grid.names and text_at(file.document, "data-type", "id").startswith("amax"):
        years = water_years(grid.columns[grid.names.index("time")], grid.lines)
        grid.columns.append(Column.of([str(year or "") for year in years.tolist()]))
        grid.names.append("water year")
        file.reading.note(
            "rejected_years",
            "The NRFA's JSON does not say which years it rejects for flood estimation, so none is "
            "left out. The station's .AM file says so; send that, or set `exclude_years`.",
        )
    return grid


def _nrfa_series(document: Any) -> TimeSeries:
    """Read dates and values in turn from one list. A value with a flag is a list of the two."""
    stream = document["data-stream"]
    if len(stream) % 2 or not all(isinstance(each, str) for each in stream[::2]):
        message = "The file's `data-stream` should hold a date and a value in turn."
        raise file_error("malformed_file", message)
    points: list[Sequence[Any]] = [
        (time, dig(value, 0), dig(value, 1)) if isinstance(value, list) else (time, value, None)
        for time, value in zip(stream[::2], stream[1::2], strict=True)
    ]
    unit = text_at(document, "data-type", "units")
    return TimeSeries(text_at(document, "station", "id"), unit=unit, points=points)


def _nve_series(block: Any) -> TimeSeries:
    """Read one block of HydAPI, with the code of quality as the flag."""
    station, parameter, unit = (text_at(block, key) for key in ("stationId", "parameter", "unit"))
    points = _points(list_at(block, "observations"), "time", "value", "quality")
    return TimeSeries(station, parameter, unit, points=points)


def _points(objects: list[Any], *keys: str) -> list[Sequence[Any]]:
    return [[dig(each, key) for key in keys] for each in objects]
