"""The bounds that a column of values holds, with what other columns say of its rows."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats
from fractile.errors import InputError
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import Numbers, read_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.tables.agencies import Agency
from fractile.io.tables.roles import Roles, beside
from fractile.io.tables.status import EXACT, INTERVAL, LEFT, RIGHT, UNKNOWN
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.messages import quoted
from fractile.records.record import codes_in


@dataclass(frozen=True)
class Observed:
    """What each row says, before any is left out."""

    values: Floats
    """The value or the bound, which is the lower one of an interval. NaN if there is none."""
    sides: NDArray[np.int8]
    """As in a `Status`."""
    is_plain: Flags
    """Whether the row's own cell is this plain number."""
    limits: Floats

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        upper = np.where(self.sides == RIGHT, np.inf, self.values)
        upper = np.where(self.sides == INTERVAL, self.limits, upper)
        return np.where(self.sides == LEFT, -np.inf, self.values), upper


def observed_in(
    table: FileTable,
    value: ColumnSummary,
    numbers: Numbers,
    mark: str,
    roles: Roles,
    agency: Agency,
) -> Observed:
    """Return each row's value and side: by its own sign, else a status, else an agency's code."""
    sides = numbers.sides
    if value.counts[Kind.TEXT]:
        texts, places = value.distinct
        below = [bool(censoring_words.BELOW.fullmatch(text[:100])) for text in texts]
        sides = np.where(np.array(below)[places], np.int8(LEFT), sides)
    if status := roles.statuses.get(value):
        sides = np.where(sides, sides, status.sides)
    if agency.sides and (flags := beside(value, roles.flags)):
        texts, places = flags.distinct
        coded = [next(filter(None, map(agency.sides.get, codes_in(t))), EXACT) for t in texts]
        sides = np.where(sides, sides, np.array(coded, np.int8)[places])
    values, is_plain = numbers.values, (numbers.sides == 0) & ~np.isnan(numbers.values)
    limits = np.full(len(values), np.nan)
    wanted = (sides != EXACT) & (sides != UNKNOWN) & (numbers.sides == 0)
    for column in roles.limits[value]:
        stated = read_numbers(column.column, mark).values
        rows = wanted & np.isnan(limits) & ~np.isnan(stated)
        _check_unit(table, value, column, rows, roles)
        limits[rows] = stated[rows]
    # Beside a non-detect, the number is often 0 or half of the limit.
    values = np.where(sides == LEFT, np.fmax(values, limits), values)
    values = np.where((sides == RIGHT) & np.isnan(values), limits, values)
    between = sides == INTERVAL
    values[between & ~(values < limits)] = np.nan
    return Observed(values, sides, is_plain & ~between, limits)


def _check_unit(
    table: FileTable, value: ColumnSummary, limit: ColumnSummary, rows: Flags, roles: Roles
) -> None:
    """Limits stand in for values, so they must be in their unit."""
    units = []
    for each, used in ((value, np.ones(len(rows), bool)), (limit, rows)):
        stated = beside(each, roles.units)
        cells = stated.column.cells[used & stated.column.filled] if stated else ()
        named = table.units[each.place] or words.unit_in(table.names[each.place]) or ""
        texts = {named} if words.UNIT.fullmatch(named) else set(cells)
        units.append({text.casefold().replace("μ", "u").split(" ")[0] for text in texts})
    if rows.any() and units[0] and (other := units[1] - units[0]):
        raise InputError(
            "mixed_units",
            f"Column {quoted(limit.label)} has limits in {quoted(min(other))}, and the values are "
            f"in {quoted(min(units[0]))}. Convert them to one unit.",
            "file",
        )
