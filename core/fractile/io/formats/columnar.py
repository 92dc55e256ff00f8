"""Parquet and NetCDF: binary files that name their columns and state their units."""

import re
from dataclasses import replace

from fractile.errors import file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of_columns
from fractile.io.formats.isolated import Parser
from fractile.messages import names

_REPAIR = "It may be cut short. Fetch it again, or save the table as CSV."
_PARSERS = {
    rb"PAR1[\x00-\x1f]": Parser("parquet", "Parquet file", 2**30, "file_too_large", _REPAIR),
    rb"CDF[\x01\x02\x05]|\x89HDF": Parser(
        "netcdf", "NetCDF file", 2**30, "file_too_large", _REPAIR
    ),
}


def read(file: File) -> Grid | None:
    """Return the file's columns. In place of a line, each row has its place among them."""
    parser = next((each for start, each in _PARSERS.items() if re.match(start, file.data)), None)
    if parser is None:
        return None
    reply = parser.run(file, columns=[name.casefold() for name in file.options.column])
    if problem := reply.get("unsupported"):
        raise file_error("unsupported_file", f"The {parser.subject} is {problem[:300]}.")
    if others := reply.get("passed_over"):
        sentence = f"Not read, since they have other times: {names(others)}."
        file.reading.advise("unused_columns", sentence, "Set `column` to read one.", "column")
    grid = grid_of_columns(parser.script, reply["columns"], file.limits)
    return replace(grid, names=reply["names"], units=reply["units"])
