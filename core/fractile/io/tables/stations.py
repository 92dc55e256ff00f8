"""Which series each row of a table belongs to."""

import numpy as np

from fractile.arrays import Ints
from fractile.io import vocabulary as words
from fractile.io.reading import Reading
from fractile.io.tables.roles import Roles
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import Table
from fractile.messages import counted, names, on_lines, quoted

_MOST_QUANTITIES = 50


def find_stations(table: Table, roles: Roles, reading: Reading) -> tuple[list[str], Ints]:
    """The names of the series in order of appearance, and the one that each row is of."""
    stations = [""]
    owners: Ints = np.zeros(len(table.lines), np.int64)
    if roles.station:
        stations, owners = _filled_down(roles.station, table.lines, reading)
    for each in roles.columns:
        if each is not roles.station and _tells_quantities(each, roles):
            codes, places = each.distinct
            pairs, owners = np.unique(owners * len(codes) + places, return_inverse=True)
            parts = (divmod(pair, len(codes)) for pair in pairs.tolist())
            stations = [f"{stations[a]} {each.label}={codes[b]}".strip() for a, b in parts]
    if len(stations) == 1:
        return stations, owners
    used, firsts = np.unique(owners, return_index=True)
    used = used[firsts.argsort()]
    ranks = np.zeros(len(stations), np.int64)
    ranks[used] = np.arange(len(used))
    stations = [stations[place] or "(no name)" for place in used]
    _check_spelling(stations, reading)
    return stations, ranks[owners]


def _tells_quantities(column: ColumnSummary, roles: Roles) -> bool:
    """Whether a column says which of a few things each row measures, such as flow or stage."""
    if not column.named(words.QUANTITY) or column in roles.values:
        return False
    return 1 < len(column.distinct[0]) <= _MOST_QUANTITIES and (
        column.is_whole or not column.is_numeric
    )


def _filled_down(station: ColumnSummary, lines: Ints, reading: Reading) -> tuple[list[str], Ints]:
    """Merged cells, and people, name a station on its first row only."""
    stations, owners = station.distinct
    if "" not in stations or len(stations) == 1:
        return stations, owners
    blank = owners == stations.index("")
    reading.note(
        "stations_filled",
        f"{counted(int(blank.sum()), 'row')} with no {quoted(station.label)} "
        f"({on_lines(lines[blank])}): each goes with the station above it, if any.",
    )
    return stations, owners[np.maximum.accumulate(np.where(blank, 0, np.arange(len(owners))))]


def _check_spelling(stations: list[str], reading: Reading) -> None:
    spellings: dict[str, str] = {}
    for station in stations:
        first = spellings.setdefault("".join(station.casefold().split()).lstrip("0"), station)
        if first != station:
            reading.note(
                "similar_names",
                f"{names([first, station])} are read as two stations. If they are one, spell them "
                "alike.",
            )
            return
