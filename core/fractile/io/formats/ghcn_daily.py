"""The .dly files of the Global Historical Climatology Network: a line a month and element."""

import calendar
import re

from fractile.errors import Ambiguous, file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.messages import names, quoted

_LINE = re.compile(r"[A-Z]{2}[\w-]{9}[12]\d{3}(?:0[1-9]|1[0-2])[A-Z][A-Z0-9*]{3}[ \d-]{4}\d", re.A)
_MISSING = "-9999"
_UNITS = dict.fromkeys(("PRCP", "EVAP", "WESD", "WESF"), "0.1 mm") | {"SNOW": "mm", "SNWD": "mm"}
_UNITS |= dict.fromkeys(("TMAX", "TMIN", "TAVG", "TOBS"), "0.1 °C")
_UNITS |= dict.fromkeys(("AWND", "WSF1", "WSF2", "WSF5", "WSFG"), "0.1 m/s")


def read(file: File) -> Grid | None:
    """Read the station in columns 1-11, month in 12-17, element in 18-21, and 8 columns a day."""
    if not _LINE.match(file.text.lstrip("\r\n")[:30]):
        return None
    months = []
    for number, line in enumerate(file.lines, 1):
        if _LINE.match(line):
            months.append((number, line))
        elif line.strip():
            message = f"Line {number}, {quoted(line)}, is not a line of a GHCN daily file."
            raise file_error("malformed_file", message)
    elements = _chosen(list(dict.fromkeys(line[17:21] for _, line in months)), file)
    months = [(number, line) for number, line in months if line[17:21] in elements]
    check_size(31 * len(months), 2 + 2 * len(elements), file.limits)
    days: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for number, line in months:
        place = 2 * elements.index(line[17:21])
        for day in range(calendar.monthrange(int(line[11:15]), int(line[15:17]))[1]):
            cell = line[21 + 8 * day : 29 + 8 * day].ljust(8)
            key = line[:11], f"{line[11:15]}-{line[15:17]}-{day + 1:02}"
            cells = days.setdefault(key, (number, [""] * 2 * len(elements)))[1]
            if cell[:5] != _MISSING:
                failed = ["failed", cell[6]] if cell[6].strip() else []
                cells[place : place + 2] = cell[:5], ",".join([*cell[5].split(), *failed])
    rows = [(*key, *cells) for key, (_, cells) in days.items()]
    grid = grid_of("ghcn_daily", [number for number, _ in days.values()], rows, file.limits)
    grid.names = ["station", "date", *(n for each in elements for n in (each, f"{each} flag"))]
    grid.units = ["", "", *(unit for each in elements for unit in (_UNITS.get(each, ""), ""))]
    return grid


def _chosen(elements: list[str], file: File) -> list[str]:
    """Return the elements that `column` names, or else precipitation, or the only one."""
    wanted = list(dict.fromkeys(name.strip().upper() for name in file.options.column))
    if not wanted and (len(elements) == 1 or "PRCP" in elements):
        wanted = ["PRCP"] if "PRCP" in elements else elements
        if others := [each for each in elements if each not in wanted]:
            advice = f"Set `column` for one of {names(others)}."
            file.reading.advise("column_chosen", "Precipitation (PRCP) is read.", advice, "column")
    if wanted and set(wanted) <= set(elements):
        return wanted
    raise Ambiguous(
        "unknown_column" if wanted else "ambiguous_column",
        f"The GHCN file holds the elements {names(elements)}. Set `column` to one of them.",
        "column",
        elements[:200],
    )
