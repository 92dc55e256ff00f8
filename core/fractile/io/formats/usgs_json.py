"""The JSON of the USGS water services, which is WaterML 1.1 in another spelling."""

from collections.abc import Iterator
from typing import Any

from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.io.formats.time_series import TimeSeries, grid_of_series


def read(file: File) -> Grid | None:
    blocks = dig(file.document, "value", "timeSeries")
    if not isinstance(blocks, list):
        return None
    return grid_of_series("usgs_json", (s for each in blocks for s in _series(each)), file.limits)


def _series(block: Any) -> Iterator[TimeSeries]:
    """Yield a series for each method, such as each of two sensors."""
    variable, methods = dig(block, "variable"), list_at(block, "values")
    code = text_at(variable, "variableCode", 0, "value")
    statistic = text_at(variable, "options", "option", 0, "optionCode")
    for number, method in enumerate(methods, 1):
        sensor = str(number) if len(methods) > 1 else ""
        yield TimeSeries(
            text_at(block, "sourceInfo", "siteCode", 0, "value"),
            "_".join(filter(None, (code, statistic, sensor))),
            text_at(variable, "unit", "unitCode"),
            text_at(variable, "noDataValue"),
            [
                [dig(point, key) for key in ("dateTime", "value", "qualifiers")]
                for point in list_at(method, "value")
            ],
        )
