"""The JSON of the UK's National River Flow Archive: dates and values in turn, in one list."""

from fractile.errors import InputError
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid
from fractile.io.formats.json_text import dig, list_at, text_at
from fractile.io.formats.time_series import TimeSeries, grid_of_series


def read(file: File) -> Grid | None:
    """A value with a flag is a list of the two."""
    if not isinstance(dig(file.document, "data-stream"), list):
        return None
    document, stream = file.document, list_at(file.document, "data-stream")
    if len(stream) % 2 or not all(isinstance(each, str) for each in stream[::2]):
        message = "The file's `data-stream` should hold a date and a value in turn."
        raise InputError("malformed_file", message, "file")
    series = TimeSeries(
        text_at(document, "station", "id"), "", text_at(document, "data-type", "units")
    )
    series.points = [
        (time, dig(value, 0), dig(value, 1)) if isinstance(value, list) else (time, value, None)
        for time, value in zip(stream[::2], stream[1::2], strict=True)
    ]
    return grid_of_series("nrfa_json", [series], file.limits)
