"""The unit of each series, and telling apart the rows that are in different ones."""

import re

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.tables.agencies import Agency
from fractile.io.tables.agency_table import USGS_UNITS
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.legend import DECLARED_MARK, OF_ANY
from fractile.io.tables.roles import Roles, beside
from fractile.messages import names, quoted
from fractile.records.duration_names import named_duration
from fractile.records.kinds import UNIT_OF_USE
from fractile.records.marks import AMOUNT_UNIT

_STATED = re.compile(r"\W*(?:units?(?: of measure)?|einheit)\s*[:= ]\s*(\S.{0,30}?)\s*$", re.I)
_ZRXP = re.compile(r"(?:^#|\|\*\|)CUNIT([^|]{1,30})\|")
_SCALED = rf"((?:0[.,]0*1 ?)?(?:{words.UNIT.pattern}))"
_DESCRIBED = re.compile(rf"\bin {_SCALED}(?![\w/])|[(\[]{_SCALED}[)\],;]", re.IGNORECASE)
_AGENCY_COLUMNS = 50
_SPELLINGS = (
    (r"[µμ]|micro|mc(?=g)", "u"),
    (r"milli", "m"),
    (r"gram(me)?s?", "g"),
    (r"lit(er|re)s?", "l"),
    (r" per ", "/"),
    (r" ?([a-z]+)(\^?-1|⁻¹)$", r"/\1"),
    (r"³", "3"),
    (r"^deg(rees?)? ?|[°º]|\^|\*\*|\s|\.$", ""),
    (r"/sec$", "/s"),
    (r"^cfs$", "ft3/s"),
    (r"^(cms|cumecs?)$", "m3/s"),
)
# Units of one kind measure the same thing, so their rows are one sample in two scales.
_KINDS = (
    re.compile(r"[munp]?g/(m?l|m3|k?g).*|pp[mbt].*"),
    re.compile(r"[mck]?m|ft|in"),
    re.compile(r"[cfk]"),
    re.compile(r"[mu]?(s|mhos?)/c?m.*"),
    re.compile(r"(cfu|mpn|#|col\w*|no)/.*"),
    re.compile(r"(t|tons?|kg|lbs?)/(d|day)"),
    re.compile(r"[nfj][nt]r?u"),
    AMOUNT_UNIT,
)


def unit_key(unit: str) -> str:
    """Return a unit in one spelling.

    >>> unit_key("µg/L"), unit_key("ug l-1"), unit_key("cfs"), unit_key("ft^3/s")
    ('ug/l', 'ug/l', 'ft3/s', 'ft3/s')
    """
    key = unit[:100].casefold().strip()
    for pattern, replacement in _SPELLINGS:
        key = re.sub(pattern, replacement, key)
    return key


def unit_kind(unit: str) -> str:
    """Return a text that units share if one can be converted to the other."""
    key = unit_key(unit)
    return next((kind.pattern for kind in _KINDS if kind.fullmatch(key)), key)


def stated_unit(value: ColumnSummary) -> str | None:
    """Return the unit in the row of units, the name, the legend, or the title."""
    table, name = value.table, value.table.names[value.place]
    named = words.unit_in(name)
    if named and named_duration(name) and named_duration(f"1 {named}"):
        named = None  # The hours of `24 hours` are the duration of its depths, and not their unit.
    if named and (DECLARED_MARK.search(named) or "=" in named):
        named = next(filter(words.UNIT.fullmatch, re.split(r"\s*[,;(\[\])]\s*", name)), None)
    if stated := table.units[value.place] or named or _unit_of_parameter(name):
        return stated[:200]
    for line in value.legend.lines_about(value.place):
        if described := _DESCRIBED.search(line):
            return described[1] or described[2]
    lines = value.legend.lines_about(OF_ANY)
    for line in lines:
        if declared := _STATED.match(line) or _ZRXP.search(line):
            return declared[1]
    title = table.preamble[-1][:500] if table.preamble else ""
    titled = words.unit_in(title.strip()) if title in lines and title.endswith((")", "]")) else None
    # The line above the header may as well describe a column that has another name there.
    is_of_another = bool(re.match(r"\W*\w{1,6} ?[=:]", title)) and len(table.columns) > 2
    return titled if titled and words.UNIT.fullmatch(titled) and not is_of_another else None


def unit_of_use(roles: Roles, value: ColumnSummary) -> str | None:
    """Return the name of a column of lifetimes if it is their unit, such as hours or cycles."""
    name = value.name.replace("_", " ")
    may_be_life = roles.is_life(value) or not roles.timing.used
    return name if may_be_life and UNIT_OF_USE.fullmatch(name) else None


def _unit_of_parameter(name: str) -> str | None:
    """Return the unit of a USGS column such as 51605_00060_00003."""
    codes = name.split("_") if re.fullmatch(r"(?:\d+_)??(\d{5})(?:_\d{5})?", name) else []
    return next((USGS_UNITS[code] for code in codes[-2:] if code in USGS_UNITS), None)


def column_of_units(roles: Roles, value: ColumnSummary) -> ColumnSummary | None:
    """Return the column that gives each row's unit."""
    stated = beside(value, roles.units) or _unnamed_units(roles, value)
    if stated is None or stated.is_numeric:
        return None
    # In a test of lifetimes, a unit is the thing that is tested.
    cells = stated.distinct[0][:100]
    is_of_things = stated.name in ("unit", "units", "einheit") and len(set(cells) - {""}) > 1
    has_units = any(words.UNIT.fullmatch(cell) or "/" in cell for cell in cells)
    return None if is_of_things and not (has_units or roles.quantities) else stated


def units_by_station(
    roles: Roles, value: ColumnSummary, agency: Agency, owners: Ints, kept: Flags
) -> tuple[dict[int, str], dict[int, InputError]]:
    """Return by station the unit that its rows state, and the question of one that has two."""
    for each in roles.columns[:_AGENCY_COLUMNS] if agency.quantities else ():
        if implied := agency.quantities.get(each.label.lower()):
            codes = _by_station(each, owners, each.column.filled).items()
            return {e: implied[c[0]] for e, c in codes if len(c) == 1 and c[0] in implied}, {}
    if (stated := column_of_units(roles, value)) is None:
        return {}, {}
    units, questions = {}, {}
    for owner, used in _by_station(stated, owners, kept & stated.column.filled).items():
        if len(set(map(unit_key, used))) == 1:
            units[owner] = used[0][:200]
            continue
        questions[owner] = Ambiguous(
            "mixed_units",
            f"The values of one series are in several units: {names(sorted(used))}. Convert them, "
            f"or set `series_column` to {quoted(stated.label)} for a series in each.",
            "series_column",
            [stated.label],
        )
    # A station whose rows state none has that of the others, if they agree.
    if len(units) and len(set(map(unit_key, units.values()))) == 1 and not roles.quantities:
        units = dict.fromkeys(range(owners.max() + 1), next(iter(units.values()))) | units
    return units, dict(questions)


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
