"""What a file says about itself: its unit, its mark of a missing value and its length."""

import re

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.agencies import Agency, unit_of_parameter
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.roles import Roles, beside
from fractile.io.tables.table import FileTable
from fractile.messages import names

_ABSENT = (
    r"(?:missing|no[ _]?data|fill[ _]?value|rinval|invalid|null value|fehlwert|fehlkennung|lücke"
    r"|manquant|lacune|faltante|sin datos?|sem dados?|mancant|ontbrekend)"
)
# Only a negative number or a run of one digit: "missing values: 3" is a count.
_MARK = r"-\d+(?:[.,]\d+)?|(?:9{3,}|8{4,}|7{4,})(?:\.\d+)?"
_MISSING = re.compile(
    rf"{_ABSENT}(?:[^\d-]| - ){{0,40}}({_MARK})\b"
    rf"|(?<![\w.,-])({_MARK})\W{{0,4}}(?:[a-z]+ ){{0,3}}{_ABSENT}",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\W*(?:units?(?: of measure)?|einheit)\s*[:= ]\s*(\S.{0,30}?)\s*$", re.I)
_ZRXP_UNIT = re.compile(r"(?:^#|\|\*\|)CUNIT([^|]{1,30})\|")
_AGENCY_COLUMNS = 50
_LINE_COUNT = re.compile(r"# Data lines:\s*(\d{1,9})\s*$")


def missing_marks(table: FileTable) -> list[str]:
    """Return the marks that lines such as `missing = -999` or ZRXP's `#RINVAL-777` declare."""
    lines = (line[:500] for line in table.preamble)
    return [match[1] or match[2] for line in lines for match in _MISSING.finditer(line)]


def unit(table: FileTable, place: int) -> str | None:
    """Return the unit in the row of units, the name, a line such as `Unit: mm`, or the title."""
    name = table.names[place]
    if stated := table.units[place] or words.unit_in(name) or unit_of_parameter(name):
        return stated[:200]
    for line in table.preamble:
        if declared := _UNIT.match(line[:500]) or _ZRXP_UNIT.search(line[:500]):
            return declared[1]
    title = table.preamble[-1][-200:].strip() if table.preamble else ""
    titled = words.unit_in(title) if title.endswith((")", "]")) else None
    return titled if titled and words.UNIT.fullmatch(titled) else None


def unit_column(
    roles: Roles, value: ColumnSummary, agency: Agency, owners: Ints, kept: Flags
) -> dict[int, str]:
    """Return by station the unit that its rows state. One series in two units is refused."""
    for each in roles.columns[:_AGENCY_COLUMNS] if agency.quantities else ():
        if implied := agency.quantities.get(each.label.lower()):
            codes = _by_station(each, owners, each.column.filled).items()
            return {e: implied[c[0]] for e, c in codes if len(c) == 1 and c[0] in implied}
    stated = beside(value, roles.units) or _unnamed_units(roles, value)
    # In a test of lifetimes, a unit is the thing that is tested.
    if stated is None or stated.is_numeric:
        return {}
    units = {}
    for owner, used in _by_station(stated, owners, kept & stated.column.filled).items():
        if len({text.casefold() for text in used}) == 1:
            units[owner] = used[0][:200]
        elif any(map(words.UNIT.fullmatch, used)):
            raise InputError(
                "mixed_units",
                f"The values of one series are in several units: {names(sorted(used))}. Convert "
                "them, or set `series_column` to a column that tells them apart.",
                "series_column",
            )
    # A station whose rows state none has that of the others, if they agree.
    if len(units) and len({each.casefold() for each in units.values()}) == 1:
        return dict.fromkeys(range(owners.max() + 1), next(iter(units.values())))
    return units


def _by_station(column: ColumnSummary, owners: Ints, rows: Flags) -> dict[int, list[str]]:
    """Return the different cells that each station has in these rows."""
    texts, places = column.distinct
    cells: dict[int, list[str]] = {}
    for pair in np.unique(owners[rows] * len(texts) + places[rows]).tolist():
        cells.setdefault(pair // len(texts), []).append(texts[pair % len(texts)])
    return cells


def _unnamed_units(roles: Roles, value: ColumnSummary) -> ColumnSummary | None:
    """Return the next column, where `12 mm` has been cut at its space."""
    for each in roles.columns[value.place + 1 : value.place + 2]:
        every_row = each.counts[Kind.TEXT] >= value.filled
        if not each.name and every_row and any(map(words.UNIT.fullmatch, each.distinct[0][:10])):
            return each
    return None


def check_line_count(table: FileTable, options: ReadOptions, reading: Reading) -> None:
    """Refuse a file with fewer lines than it declares, unless the user has said where it ends."""
    if options.last_row:
        return
    count = len(table.lines) + (len(reading.skipped) if options.first_row else 0)
    for line in table.preamble:
        if (match := _LINE_COUNT.match(line[:200])) and int(match[1]) > count:
            raise Ambiguous(
                "file_cut_short",
                f"The file declares {int(match[1]):,} lines of data and has {count:,}. Fetch it "
                f"again, or set `last_row` to {table.lines[-1]} to use the part that is there.",
                "last_row",
                [str(table.lines[-1])],
            )
