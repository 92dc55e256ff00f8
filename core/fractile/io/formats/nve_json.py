"""The JSON of HydAPI, from the Norwegian Water Resources and Energy Directorate (NVE)."""

from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.io.formats.time_series import TimeSeries, grid_of_series


def read(file: File) -> Grid | None:
    """The flag is the code of quality."""
    first = dig(file.document, "data", 0)
    if not isinstance(dig(first, "observations"), list) or dig(first, "stationId") is None:
        return None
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
