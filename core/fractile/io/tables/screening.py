"""From a column of cells to values and bounds, with every row that gives neither accounted for."""

import re
from dataclasses import astuple, dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import Note, Remedy, file_error, listed
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import Numbers, read_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.reading import Reading
from fractile.io.tables.agencies import Agency, Code
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.roles import Roles, beside
from fractile.io.tables.status import EXACT, INTERVAL, LEFT, RIGHT, UNKNOWN
from fractile.messages import counted, on_lines, quoted, spans
from fractile.records.history import threshold_advice
from fractile.records.marks import FILL_VALUE, NEGATIVE_MARKS, NINES, among, sentinels
from fractile.records.record import codes_in, flagged

_MAX_UNREADABLE = 0.2
_LONG_RUN = 5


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
    value: ColumnSummary, numbers: Numbers, mark: str, roles: Roles, agency: Agency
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
        _check_unit(value, column, rows, roles)
        limits[rows] = stated[rows]
    # Beside a non-detect, the number is often 0 or half of the limit.
    values = np.where(sides == LEFT, np.fmax(values, limits), values)
    values = np.where((sides == RIGHT) & np.isnan(values), limits, values)
    between = sides == INTERVAL
    values[between & ~(values < limits)] = np.nan
    return Observed(values, sides, is_plain & ~between, limits)


def _check_unit(value: ColumnSummary, limit: ColumnSummary, rows: Flags, roles: Roles) -> None:
    """Refuse limits that are in another unit than the values, for which they stand in."""
    units = []
    for each, used in ((value, np.ones(len(rows), bool)), (limit, rows)):
        stated = beside(each, roles.units)
        cells = stated.column.cells[used & stated.column.filled] if stated else ()
        named = each.table.units[each.place] or words.unit_in(each.table.names[each.place]) or ""
        texts = {named} if words.UNIT.fullmatch(named) else set(cells)
        units.append({text.casefold().replace("μ", "u").split(" ")[0] for text in texts})
    if rows.any() and units[0] and (other := units[1] - units[0]):
        raise file_error(
            "mixed_units",
            f"Column {quoted(limit.label)} has limits in {quoted(min(other))}, and the values are "
            f"in {quoted(min(units[0]))}. Convert them to one unit.",
        )


@dataclass
class Screen:
    """The rows of one column that are still in the sample."""

    summary: ColumnSummary
    reading: Reading
    prefix: str
    """Names the column, where several are read."""
    kept: Flags
    warnings: list[tuple[Note, Ints]] = field(default_factory=list)
    """Each note with its rows."""

    def leave_out(self, rows: Flags, reason: str, code: str, advice: str | Remedy = "") -> None:
        """Drop rows, list them and warn of them. `{}` in the reason stands for the cell."""
        rows = rows & self.kept
        if not rows.any():
            return
        self.kept &= ~rows
        self.reading.skipped += self.listing(rows, reason)
        cells, lines = self.summary.column.cells[rows], self.summary.table.lines[rows]
        others = " and others" if len(set(cells)) > 1 else ""
        such = reason.replace("{}", quoted(cells[0]) + others)
        sentence = f"{counted(len(lines), 'row')} left out, on {on_lines(lines)}: {such}."
        self._warn(code, sentence, advice, rows)

    def listing(self, rows: Flags, reason: str) -> list[tuple[int, str]]:
        texts, places = self.summary.column.cells[rows].factorize()
        reasons = [self.prefix + reason.replace("{}", quoted(text)) for text in texts]
        lines = self.summary.table.lines[rows].tolist()
        return list(zip(lines, map(reasons.__getitem__, places), strict=True))

    def caution(self, rows: Flags, code: str, what: str, advice: str | Remedy) -> None:
        if (rows := rows & self.kept).any():
            count, where = (
                counted(int(rows.sum()), "value"),
                on_lines(self.summary.table.lines[rows]),
            )
            self._warn(code, f"{count} kept, on {where}: {what}.", advice, rows)

    def _warn(self, code: str, sentence: str, advice: str | Remedy, rows: Flags) -> None:
        if isinstance(advice, Remedy):
            self.reading.advise(code, self.prefix + sentence, *astuple(advice))
        else:
            self.reading.note(code, f"{self.prefix}{sentence} {advice}".strip())
        self.warnings.append((self.reading.notes[-1], np.flatnonzero(rows)))


def apply_codes(
    screen: Screen, flags: ColumnSummary, agency: Agency, years: Ints | None, owners: Ints
) -> Flags:
    """Leave out the rows whose code says so, and return those that are historic peaks."""
    texts, places = flags.distinct
    historic = np.zeros(len(places), bool)
    for code in (each for each in agency.codes if isinstance(each, Code)):
        rows = flagged(np.array(texts, object), re.compile(code.pattern).fullmatch)[places]
        dated = places[:0] if years is None else years[rows & (years > 0)]
        before = len(screen.reading.skipped)
        what = code.meaning + (f", in {spans(dated)}" if len(dated) else "")
        advice = code.advice
        if code.is_historic and years is not None and rows.any():
            first = owners == owners[rows.argmax()]
            peaks, gauged = screen.summary.values[rows & first], years[first & ~rows]
            advice += " " + threshold_advice(years[rows & first], peaks, gauged)
        screen.leave_out(rows, what, code.warning, advice)
        # The list of skipped rows gives the meaning without the years.
        listing = [(line, code.meaning) for line, _ in screen.reading.skipped[before:]]
        screen.reading.skipped[before:] = listing
        if code.is_historic:
            screen.reading.historic_rows.update(listing)
            historic |= rows
    return historic


def screen_values(
    screen: Screen, observed: Observed, declared: Floats, *, keep_sentinels: bool
) -> Flags:
    """Leave out the rows that give no value, and return those that give a bound."""
    values, column = observed.values, screen.summary.column
    absent, marked = np.isnan(values), observed.sides != EXACT
    unbounded = absent & (observed.sides == LEFT)
    advice = "That biases the answer. Write the limit, as in <0.5, or add a column of limits."
    for rows, code in ((column.filled, "unreadable_values"), (~column.filled, "missing_values")):
        screen.leave_out(unbounded & rows, "a non-detect with no limit", code, advice)
    is_declared = np.isin(values, declared) & observed.is_plain
    screen.leave_out((absent & ~column.filled) | is_declared, "missing value", "missing_values")
    _refuse_if_many(screen, absent & screen.kept)
    screen.leave_out(absent, "{} is not a number", "unreadable_values")
    unknown = observed.sides == UNKNOWN
    screen.leave_out(unknown, "the status is missing", "missing_values", "Fill it in.")
    if not keep_sentinels:
        plain = screen.kept & observed.is_plain
        marks = (sentinels(values, plain) | _negative_run(values, plain)) & plain
        advice = "Name it in `missing` to confirm that, or set `keep_sentinels` if it is real."
        reason = "{} is taken as the mark of a missing value"
        screen.leave_out(marks, reason, "sentinel_values", advice)
    bounds: Flags = marked & screen.kept
    screen.kept &= ~bounds
    if not keep_sentinels:
        suspect = _suspects(values, screen.kept)
        what = f"{listed(np.unique(values[suspect]))} may be the mark of a missing value"
        remedy = Remedy("If so, name it in `missing`.", "missing")
        screen.caution(suspect, "suspect_values", what, remedy)
    return bounds


def leave_out_total(screen: Screen, values: Floats, unlabelled: Flags | None) -> None:
    """Leave out a last row with no label that is the sum or the mean of the rest."""
    rows = np.flatnonzero(screen.kept)
    if len(rows) < 3:
        return
    last, rest = values[rows[-1]], values[rows[:-1]]
    if max(rest.max(), -rest.min(), abs(last)) > FILL_VALUE:
        return
    only = np.zeros(len(values), bool)
    only[rows[-1]] = True
    is_sum = bool(np.isclose(last, rest.sum(), rtol=1e-9, atol=0)) and np.count_nonzero(rest) > 1
    if unlabelled is not None and unlabelled[rows[-1]] and not unlabelled[rows[:-1]].any():
        if is_sum or np.isclose(last, rest.mean(), rtol=1e-3, atol=0):
            screen.leave_out(only, "{} is the total or mean of the rows above", "skipped_rows")
    elif is_sum and len(rest) > 3:
        what = "the last value is the sum of all the others"
        screen.caution(only, "suspect_values", what, "If it is a total, remove it.")


def _refuse_if_many(screen: Screen, unreadable: Flags) -> None:
    """Refuse a column with so many unreadable numbers that its spelling is not understood."""
    column = screen.summary.column
    with_digits = np.array(["9" in shape for shape in column.shapes])[column.shape_of]
    rows, lines = np.flatnonzero(unreadable & with_digits), screen.summary.table.lines
    if len(rows) > max(1, _MAX_UNREADABLE * screen.kept.sum()):
        hint = "`decimal`" if column.kinds[rows[0]] == Kind.NUMBER else "`column` and `delimiter`"
        raise file_error(
            "unreadable_values",
            f"{len(rows):,} cells of column {quoted(screen.summary.label)} cannot be read as "
            f"numbers, such as {quoted(column.cells[rows[0]])} on line {lines[rows[0]]}. "
            f"Correct them, or check {hint}.",
        )


def _negative_run(values: Floats, kept: Flags) -> Flags:
    """Find the only negative number of a record, if it repeats in a long run or lies far apart."""
    negative: Flags = kept & (values < 0)
    rows = np.flatnonzero(negative)
    is_repeated = len(rows) > 1 and not np.ptp(values[rows])
    if not is_repeated or len(rest := np.unique(values[kept & ~negative])) < 3:
        return np.zeros(len(values), bool)
    longest = np.diff(np.r_[-1, np.flatnonzero(np.diff(rows) > 1), len(rows) - 1]).max()
    is_apart = rest[0] - values[rows[0]] > 3 * np.median(np.diff(rest[:10]))
    return negative & (longest >= _LONG_RUN or (is_apart and (longest > 1 or len(rows) > 2)))


def _suspects(values: Floats, kept: Flags) -> Flags:
    """Find a run of nines far above the rest, or one whole negative number among positive ones."""
    suspect = among(values, NEGATIVE_MARKS)
    nines = among(values, [each for each in NINES if each >= 999])
    if nines.any() and len(rest := values[kept & ~nines]):
        suspect |= nines & (values > rest.max()) & ((values >= 9999) | (values / 2 > rest.max()))
    negative = values[kept & (values < 0)]
    if 0 < len(negative) < kept.sum() and (negative == np.floor(negative[0])).all():
        suspect |= values < 0
    return suspect & kept
