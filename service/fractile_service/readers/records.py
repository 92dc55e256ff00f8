"""Agency files that are not one plain table: WATSTORE, WINFAP, and RDB with a block a site."""

import re

import numpy as np

from fractile.errors import InputError
from fractile.sample.annual import year_of
from fractile_service.limits import Limits
from fractile_service.readers.cells import Cells
from fractile_service.readers.dates import Precision, read_dates
from fractile_service.readers.grid import Column, Grid, grid_of
from fractile_service.readers.reading import Reading
from fractile_service.readers.vocabulary import month_number
from fractile_service.readers.wording import quoted

_PEAK_CARD = re.compile(r"3[ \w]{8}[ \w]{6}[ \d](?:1[6-9]|20)\d\d[ \d]{4}(?:[ \d.-]{7}|\s*$)")
_OTHER_CARD = re.compile(r"[ZHNYI2][ \d]\d{7}")
_RDB_HEADER = "agency_cd\t"


def read_grid(text: str, lines: Cells, limits: Limits, reading: Reading) -> Grid | None:
    """The grid of a file in one of these layouts, or None."""
    if re.search(r"\[(?i:AM Values|STATION NUMBER)\]", text[:20_000]):
        return _winfap(lines, limits, reading)
    if (lines[:200].byte(0) == ord("3")).any() and _is_watstore(list(lines[:200])):
        return _watstore(lines, limits, reading)
    if _RDB_HEADER in text[:100_000] and text.count(_RDB_HEADER) > 1:
        return _rdb_blocks(lines, limits, reading)
    return None


def _is_watstore(head: list[str]) -> bool:
    peaks = [line for line in head if _PEAK_CARD.match(line)]
    if any(map(_OTHER_CARD.match, head)):
        return bool(peaks)
    return bool(peaks) and all(re.match(r"3\d{8} {7}\d", line) for line in head if line.strip())


def _watstore(lines: Cells, limits: Limits, reading: Reading) -> Grid:
    """Cards of type 3: station in columns 2-16, date 17-24, discharge 25-31, codes 32-43."""
    numbers, rows = [], []
    for number, line in enumerate(lines, 1):
        if _PEAK_CARD.match(line):
            month, day = (line[at : at + 2].strip().zfill(2) for at in (20, 22))
            codes = ",".join(re.findall(r"B[dm]?|\w", line[31:43]))
            numbers.append(number)
            rows.append((line[1:16], f"{line[16:20]}-{month}-{day}", line[24:31], codes))
        elif line.startswith("3"):
            raise InputError(
                "malformed_file",
                f"Line {number}, {quoted(line)}, is not a WATSTORE peak card, which has the date "
                "in columns 17 to 24 and the discharge in 25 to 31.",
                "file",
            )
        elif line.strip():
            reading.skip([number], "not a peak card")
    grid = grid_of("watstore", numbers, rows, limits)
    grid.names = ["site_no", "peak_dt", "peak_va", "peak_cd"]
    return grid


def _winfap(lines: Cells, limits: Limits, reading: Reading) -> Grid:
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    current: list[tuple[int, list[str]]] = []
    for number, line in enumerate(map(str.strip, lines), 1):
        if line.startswith("["):
            current = sections.setdefault(line.strip("[], ").lower(), [])
        elif line:
            current.append((number, [cell.strip() for cell in line.split(",", 20)]))
    values, stations = sections.get("am values"), sections.get("station number", [])
    if not values:
        raise InputError(
            "no_values", "The WINFAP file has no [AM Values]. Send the station's .AM file.", "file"
        )
    if len(stations) > 1:
        raise InputError(
            "several_tables", "The WINFAP file has several stations. Send one at a time.", "file"
        )
    for number, _ in sections.get("end", []):
        reading.skip([number], "outside any section")
    station = stations[0][1][0] if stations else ""
    rows = [(station, *[*cells, "", ""][:3]) for _, cells in values]
    grid = grid_of("winfap_am", [number for number, _ in values], rows, limits)

    details = [cells[-1] for _, cells in sections.get("am details", [])]
    start = next(filter(None, map(month_number, details)), 10)
    dates = read_dates(grid.columns[1], grid.lines, True, Reading())
    # A British water day begins at 09:00.
    times = dates.times - np.where(dates.precision == Precision.CLOCK, 9, 0).astype("m8[h]")
    years = np.where(dates.known, year_of(times, start), 0)
    rejected = np.zeros(len(rows), bool)
    for first, last in {_rejected_span(*each) for each in sections.get("am rejected", [])}:
        # The file names a water year after the year in which it begins.
        rejected |= (first <= years - (start > 1)) & (years - (start > 1) <= last)
    grid.columns.append(Column.of([str(year or "") for year in years.tolist()]))
    grid.columns.append(Column.of(np.where(rejected, "rejected", "").tolist()))
    grid.names = ["station", "date", "flow", "stage", "water year", "flag"]
    return grid


def _rejected_span(line: int, cells: list[str]) -> tuple[int, int]:
    years = [cell for cell in cells if cell]
    if len(years) not in (1, 2) or not all(re.fullmatch("[0-9]{4}", year) for year in years):
        raise InputError(
            "malformed_file",
            f"Line {line} should give the first and last rejected year, such as 1983,1984.",
            "file",
        )
    return int(min(years)), int(max(years))


def _rdb_blocks(lines: Cells, limits: Limits, reading: Reading) -> Grid | None:
    """Each site has a header of its own, with its own number before each parameter code."""
    places: dict[str, int] = {}
    order: list[int] = []
    numbers, rows = [], []
    for number, line in enumerate(lines, 1):
        cells = line.split("\t", 200)
        if line.startswith(_RDB_HEADER):
            shared = [re.sub(r"^\d+_(?=\d{5})", "", name) for name in cells]
            names = shared if len(set(shared)) == len(shared) else cells
            order = [places.setdefault(name, len(places)) for name in names]
            if len(places) > 200:
                return None
        elif not line.strip() or line.startswith("#") or re.fullmatch(r"\d+s", cells[0]):
            continue
        elif order:
            placed = dict(zip(order, cells, strict=False))
            numbers.append(number)
            rows.append([placed.get(place, "") for place in range(len(places))])
        else:
            reading.skip([number], "above the table")
    if not rows:
        return None
    grid = grid_of("tsv", numbers, rows, limits)
    grid.names = list(places)[: len(grid.columns)]
    return grid
