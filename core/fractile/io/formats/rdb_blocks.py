"""USGS RDB with a block for each site. With one header, RDB is plain delimited text."""

import re

from fractile.io.formats.file import File
from fractile.io.formats.grid import Grid, grid_of

_RDB_HEADER = "agency_cd\t"


def read(file: File) -> Grid | None:
    """Join the blocks, whose headers differ in the site's number before each parameter code."""
    if _RDB_HEADER not in file.text[:100_000] or file.text.count(_RDB_HEADER) < 2:
        return None
    places: dict[str, int] = {}
    order: list[int] = []
    numbers, rows = [], []
    for number, line in enumerate(file.lines, 1):
        cells = line.split("\t", 200)
        if line.startswith(_RDB_HEADER):
            shared = [re.sub(r"^\d+_(?=\d{5})", "", name) for name in cells]
            names = shared if len(set(shared)) == len(shared) else cells
            order = [places.setdefault(name, len(places)) for name in names]
            if len(places) > 200:
                return None
        elif line.startswith("#"):
            file.reading.header.append(line)
        elif not line.strip() or re.fullmatch(r"\d+s", cells[0]):
            continue
        elif order:
            placed = dict(zip(order, cells, strict=False))
            numbers.append(number)
            rows.append([placed.get(place, "") for place in range(len(places))])
        else:
            file.reading.skip([number], "above the table")
    return grid_of("tsv", numbers, rows, file.limits, list(places)) if rows else None
