"""The two layouts of the Global Historical Climatology Network that have no column an element.

A .dly file has a line for each month and element, and a CSV file by station or by year has one for
each day and element. Both become the table that NOAA's own CSV with a header is.
"""

import calendar
import re
from collections.abc import Iterator

from fractile.errors import Ambiguous, InputError, file_error
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, check_size, grid_of
from fractile.io.options import EACH_COLUMN
from fractile.messages import names, quoted

Day = tuple[str, str, str]
"""The date, the value, and the flags of measurement and of quality with a comma between them."""

_STATION, _MONTH = r"[A-Z]{2}[\w-]{9}", r"[12]\d{3}(?:0[1-9]|1[0-2])"
_ELEMENT = r"(?P<element>[A-Z][A-Z0-9*]{3})"
_MONTH_LINE = re.compile(rf"{_STATION}{_MONTH}{_ELEMENT}[ \d-]{{4}}\d", re.ASCII)
_DAY_LINE = re.compile(rf"{_STATION}[,;]{_MONTH}\d\d[,;]{_ELEMENT}[,;]-?\d+(?:[,;].?){{2}}", re.A)
_HEADER = "ID,DATE,ELEMENT,"
_MISSING = "-9999"
# A total of several days, and their number, stand under elements of their own.
TOTALS = {"PRCP": ("MDPR", "DAPR"), "SNOW": ("MDSF", "DASF"), "EVAP": ("MDEV", "DAEV")}


def read(file: File) -> Grid | None:
    head = [line for line in file.text[:300].split() if not line.startswith(_HEADER)]
    is_monthly = bool(_MONTH_LINE.match(file.text.lstrip("\r\n")[:30]))
    if not (is_monthly or (head and _DAY_LINE.match(head[0]))):
        return None
    lines = []
    for number, line in enumerate(file.lines, 1):
        if match := (_MONTH_LINE if is_monthly else _DAY_LINE).match(line):
            lines.append((number, line, match["element"]))
        elif line.strip() and not line.startswith(_HEADER):
            raise _malformed(number, line)
    present = list(dict.fromkeys(element for *_, element in lines))
    chosen = _chosen(present, file)
    further = [e for each in chosen for e in TOTALS.get(each, ()) if e in present]
    elements = list(dict.fromkeys(chosen + further))
    lines = [each for each in lines if each[2] in elements]
    check_size((31 if is_monthly else 1) * len(lines), 2 + 2 * len(elements), file.limits)
    days: dict[tuple[str, str], tuple[int, list[str]]] = {}
    for number, line, element in lines:
        place = 2 * elements.index(element)
        for date, value, flags in _days_of_month(line) if is_monthly else [_day(line)]:
            cells = days.setdefault((line[:11], date), (number, [""] * 2 * len(elements)))[1]
            if value != _MISSING:
                cells[place : place + 2] = value, flags
    rows = [(*key, *cells) for key, (_, cells) in days.items()]
    grid = grid_of("ghcn_daily", [number for number, _ in days.values()], rows, file.limits)
    grid.names = ["station", "date", *(n for each in elements for n in (each, f"{each} flag"))]
    grid.options = {"column": chosen}
    return grid


def _days_of_month(line: str) -> Iterator[Day]:
    """Read the month in columns 12-17, and from column 22 on 8 columns for each day."""
    for day in range(calendar.monthrange(int(line[11:15]), int(line[15:17]))[1]):
        cell = line[21 + 8 * day : 29 + 8 * day].ljust(8)
        flags = f"{cell[5].strip()},{cell[6].strip()}"
        yield f"{line[11:15]}-{line[15:17]}-{day + 1:02}", cell[:5], flags


def _day(line: str) -> Day:
    _, date, _, value, measurement, quality, *_ = re.split("[,;]", line, maxsplit=6)
    return f"{date[:4]}-{date[4:6]}-{date[6:]}", value, f"{measurement},{quality}"


def _malformed(number: int, line: str) -> InputError:
    message = f"Line {number}, {quoted(line)}, is not a line of a GHCN daily file."
    return file_error("malformed_file", message)


def _chosen(elements: list[str], file: File) -> list[str]:
    """Return the elements that `column` names, or else precipitation, or the only one."""
    wanted = list(dict.fromkeys(name.strip().upper() for name in file.options.column))
    if file.options.column == [EACH_COLUMN]:
        return elements
    if not wanted and (len(elements) == 1 or "PRCP" in elements):
        wanted = ["PRCP"] if "PRCP" in elements else elements
        if others := [each for each in elements if each not in (*wanted, *TOTALS["PRCP"])]:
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
