"""The annual maxima of the UK's WINFAP: a .AM file."""

import re

import numpy as np

from fractile.arrays import Ints
from fractile.errors import file_error
from fractile.io.cells.column import Column
from fractile.io.cells.dates import read_dates
from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of
from fractile.io.reading import Reading
from fractile.io.vocabulary import month_number
from fractile.records.dates import Precision, year_of


def read(file: File) -> Grid | None:
    if not re.search(r"\[(?i:AM Values|STATION NUMBER)\]", file.text[:20_000]):
        return None
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    current: list[tuple[int, list[str]]] = []
    for number, line in enumerate(map(str.strip, file.lines), 1):
        if line.startswith("["):
            current = sections.setdefault(line.strip("[], ").lower(), [])
        elif line:
            current.append((number, [cell.strip() for cell in line.split(",", 20)]))
    values, stations = sections.get("am values"), sections.get("station number", [])
    if not values:
        message = "The WINFAP file has no [AM Values]. Send the station's .AM file."
        raise file_error("no_values", message)
    if len(stations) > 1:
        message = "The WINFAP file has several stations. Send one at a time."
        raise file_error("several_tables", message)
    for number, _ in sections.get("end", []):
        file.reading.skip([number], "outside any section")
    station = stations[0][1][0] if stations else ""
    rows = [(station, *[*cells, "", ""][:3]) for _, cells in values]
    grid = grid_of("winfap_am", [number for number, _ in values], rows, file.limits)

    details = [cells[-1] for _, cells in sections.get("am details", [])]
    start = next(filter(None, map(month_number, details)), 10)
    years = water_years(grid.columns[1], grid.lines, start)
    rejected = np.zeros(len(rows), bool)
    for first, last in {_rejected_span(*each) for each in sections.get("am rejected", [])}:
        # The file names a water year after the year in which it begins.
        rejected |= (first <= years - (start > 1)) & (years - (start > 1) <= last)
    grid.columns.append(Column.of([str(year or "") for year in years.tolist()]))
    grid.columns.append(Column.of(np.where(rejected, "rejected", "").tolist()))
    grid.names = ["station", "date", "flow", "stage", "water year", "flag"]
    return grid


def water_years(column: Column, lines: Ints, first_month: int = 10) -> Ints:
    """Return the British water year of each date, or 0. Its days begin at 09:00."""
    dates = read_dates(column, lines, True, Reading())
    times = dates.times - np.where(dates.precision == Precision.CLOCK, 9, 0).astype("m8[h]")
    return np.where(dates.known, year_of(times, first_month), 0)


def _rejected_span(line: int, cells: list[str]) -> tuple[int, int]:
    years = [cell for cell in cells if cell]
    if len(years) not in (1, 2) or not all(re.fullmatch("[0-9]{4}", year) for year in years):
        message = f"Line {line} should give the first and last rejected year, such as 1983,1984."
        raise file_error("malformed_file", message)
    return int(min(years)), int(max(years))
