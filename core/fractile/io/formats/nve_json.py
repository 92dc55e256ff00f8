"""The JSON of HydAPI, from the Norwegian Water Resources and Energy Directorate (NVE)."""

from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.io.formats.time_series import TimeSeries, grid_of_series


def detect(file: File) -> bool:
    first = dig(file.document, "data", 0)
    return isinstance(dig(first, "observations"), list) and dig(first, "stationId") is not None


def read(file: File) -> Grid:
    """The flag is the code of quality."""
    series = [
        TimeSeries(
            text_at(block, "stationId"),
            text_at(block, "parameter"),
            text_at(block, "unit"),
            points=[
                [dig(point, key) for key in ("time", "value", "quality")]
                for point in list_at(block, "observations")
            ],
        )
        for block in list_at(file.document, "data")
    ]
    return grid_of_series("nve_json", series, file.limits)
