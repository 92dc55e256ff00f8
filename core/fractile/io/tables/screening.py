"""From a column of cells to values and bounds, with every row that gives neither accounted for."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import astuple, dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import Ambiguous, InputError, Note, Remedy, file_error
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import Numbers, read_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.flags import Flagging
from fractile.io.tables.legend import OF_ANY
from fractile.io.tables.roles import Roles, beside
from fractile.io.tables.status import EXACT, INTERVAL, LEFT, RIGHT, UNKNOWN
from fractile.io.tables.units import unit_key
from fractile.io.tables.worded import PLAIN, Meaning
from fractile.messages import counted, names, on_lines, quoted, spans
from fractile.records import marks
from fractile.records.history import threshold_remedy
from fractile.records.inputs import lacks_limit, limit_question

_MAX_CHOICES = 100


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
    is_missing: Flags
    """Whether its cell is a word for no value, or one that the user calls missing."""
    is_assumed: Flags
    """Whether its cell is a word that the reader has taken for a number or a bound."""

    @cached_property
    def ends(self) -> tuple[Floats, Floats]:
        upper = np.where(self.sides == RIGHT, np.inf, self.values)
        upper = np.where(self.sides == INTERVAL, self.limits, upper)
        return np.where(self.sides == LEFT, -np.inf, self.values), upper


def observed_in(
    value: ColumnSummary,
    numbers: Numbers,
    meanings: dict[str, Meaning],
    mark: str,
    roles: Roles,
    flagging: Flagging,
) -> Observed:
    """Return each row's value and side: by its own cell, else a status, else a code."""
    values, sides = numbers.values.copy(), numbers.sides.copy()
    is_plain = (sides == EXACT) & ~np.isnan(values)
    is_missing, is_assumed = np.zeros((2, len(values)), bool)
    for meaning, rows in _rows_by_meaning(value, numbers.values, is_plain, meanings).items():
        values[rows], sides[rows], is_assumed[rows], is_missing[rows] = astuple(meaning)
        is_plain[rows] = False
    states_bound = (sides != EXACT) & ~np.isnan(values)
    if status := roles.statuses.get(value):
        sides = np.where(sides, sides, status.sides)
    for code, coded in flagging.with_effect("below", "above"):
        sides[coded & (sides == EXACT)] = LEFT if code.effect == "below" else RIGHT
    limits = np.full(len(values), np.nan)
    wanted = (sides != EXACT) & (sides != UNKNOWN) & ~states_bound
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
    return Observed(values, sides, is_plain & ~between, limits, is_missing, is_assumed)


def _rows_by_meaning(
    value: ColumnSummary, numbers: Floats, is_plain: Flags, meanings: dict[str, Meaning]
) -> dict[Meaning, list[int]]:
    """Return the rows of each meaning. A plain number is matched by its value, however spelled."""
    rows: defaultdict[Meaning, list[int]] = defaultdict(list)
    others = np.flatnonzero(~is_plain & value.column.filled) if meanings else np.zeros(0, int)
    for row, cell in zip(others.tolist(), value.column.cells[others], strict=True):
        if meaning := meanings.get(words.folded(cell)):
            rows[meaning].append(row)
    for text, meaning in meanings.items():
        if PLAIN.fullmatch(text):
            rows[meaning] += np.flatnonzero(is_plain & (numbers == float(text))).tolist()
    return rows


def _check_unit(value: ColumnSummary, limit: ColumnSummary, rows: Flags, roles: Roles) -> None:
    """Refuse limits that are in another unit than the values, for which they stand in."""
    units = []
    for each, used in ((value, np.ones(len(rows), bool)), (limit, rows)):
        stated = beside(each, roles.units)
        cells = stated.column.cells[used & stated.column.filled] if stated else ()
        named = each.table.units[each.place] or words.unit_in(each.table.names[each.place]) or ""
        texts = {named} if words.UNIT.fullmatch(named) else set(cells)
        units.append({unit_key(text.split(" as ")[0].split(" ")[0]) for text in texts})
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
    owners: Ints
    """The station of each row."""
    questions: dict[int, InputError] = field(default_factory=dict)
    """The first that each station raises."""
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

    def by_station(self, rows: Flags) -> dict[int, Ints]:
        order = np.flatnonzero(rows)
        order = order[np.argsort(self.owners[order], kind="stable")]
        parts = np.split(order, np.flatnonzero(np.diff(self.owners[order])) + 1)
        return {int(self.owners[each[0]]): each for each in parts if len(each)}

    def ask(self, rows: Flags, question: Callable[[Ints], InputError]) -> None:
        """Drop rows that cannot be used as they are, and refuse their stations with a question."""
        for owner, part in self.by_station(rows & self.kept).items():
            self.questions.setdefault(owner, question(part))
        self.kept &= ~rows

    def where(self, rows: Ints) -> str:
        lines = on_lines(self.summary.table.lines[rows])
        return f", on {lines} of column {quoted(self.summary.label)}"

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


def apply_codes(screen: Screen, flagging: Flagging, years: Ints | None) -> Flags:
    """Leave out the rows that a code takes out of the record, and return the historic peaks."""
    historic = np.zeros(len(screen.kept), bool)
    for code, rows in flagging.with_effect("left_out", "historic"):
        dated = np.zeros(0, int) if years is None else years[rows & (years > 0)]
        before = len(screen.reading.skipped)
        what = code.meaning + (f", in {spans(dated)}" if len(dated) else "")
        advice: str | Remedy = code.advice
        if code.effect == "historic" and years is not None:
            first = screen.owners == screen.owners[rows.argmax()]
            peaks, gauged = screen.summary.values[rows & first], years[first & ~rows]
            remedy = threshold_remedy(years[rows & first], peaks, gauged)
            advice = replace(remedy, text=f"{code.advice} {remedy.text}".strip())
        screen.leave_out(rows, what, code.warning, advice)
        # The list of skipped rows gives the meaning without the years.
        listing = [(line, code.meaning) for line, _ in screen.reading.skipped[before:]]
        screen.reading.skipped[before:] = listing
        if code.effect == "historic":
            screen.reading.historic_rows.update(listing)
            historic |= rows
    return historic


def leave_out_flagged(screen: Screen, observed: Observed, flagging: Flagging) -> None:
    """Leave out the readings that a code calls missing or rejected."""
    has_reading = screen.summary.column.filled & ~observed.is_missing | (observed.sides != EXACT)
    for code, rows in flagging.with_effect("missing"):
        screen.leave_out(rows & has_reading, code.meaning, code.warning, code.advice)


def screen_values(
    screen: Screen, observed: Observed, declared: Floats, detection_limit: float | None
) -> None:
    """Leave out the rows that have no value, and ask about those that cannot be read."""
    values, column = observed.values, screen.summary.column
    is_declared = observed.is_missing | (np.isin(values, declared) & observed.is_plain)
    # The cell of a non-detect is often empty, with its status in another column.
    is_bound = (observed.sides == LEFT) | ~np.isnan(values)
    is_empty = ~column.filled & ~is_bound
    is_declared &= ~(observed.is_missing & is_bound)
    screen.leave_out(is_empty | is_declared, "missing value", "missing_values")
    unbounded = lacks_limit(np.where(screen.kept, values, np.nan), observed.sides == LEFT)
    unbounded &= ~column.numeric | observed.is_plain
    if detection_limit is None:
        _ask_for_limit(screen, observed, unbounded)
    else:
        values[unbounded] = detection_limit
    screen.ask(np.isnan(values) & (observed.sides == INTERVAL) & column.numeric, _no_end(screen))
    screen.ask(np.isnan(values), lambda rows: _unreadable(screen, rows))
    unknown = observed.sides == UNKNOWN
    screen.leave_out(unknown, "the status is missing", "missing_values", "Fill it in.")
    if (assumed := observed.is_assumed & screen.kept).any():
        signs = np.array(["<", "", ">"])[np.clip(observed.sides[assumed], LEFT, RIGHT) + 1]
        read = set(zip(column.cells[assumed], signs, values[assumed], strict=True))
        what = ", ".join(f"{quoted(c)} is read as {s}{v:g}" for c, s, v in sorted(read)[:5])
        advice = Remedy("Set `read_as` or `missing` if it means something else.", "read_as")
        screen.caution(assumed, "worded_values", what, advice)


def _ask_for_limit(screen: Screen, observed: Observed, unbounded: Flags) -> None:
    if not unbounded.any():
        return
    detects = screen.by_station(screen.kept & (observed.sides == EXACT))
    column = screen.summary.column

    def question(rows: Ints) -> InputError:
        cells = sorted(set(column.cells[rows[column.kinds[rows] == Kind.TEXT]]))
        more = f" If {names(cells)} means no data, name it in `missing`." if cells else ""
        numbers = observed.values[detects.get(screen.owners[rows[0]], rows[:0])]
        return limit_question(len(rows), numbers, screen.where(rows), more)

    screen.ask(unbounded, question)


def _no_end(screen: Screen) -> Callable[[Ints], InputError]:
    return lambda rows: file_error(
        "reversed_bounds",
        f"{counted(len(rows), 'interval')} with no upper end above the lower one"
        f"{screen.where(rows)}. Correct the ends, or name their columns in `column`, as in `a..b`.",
    )


def _unreadable(screen: Screen, rows: Ints) -> InputError:
    column = screen.summary.column
    cells = [each[:200] for each in column.cells[rows].factorize()[0][:_MAX_CHOICES]]
    hint = "`decimal`" if column.kinds[rows[0]] == Kind.NUMBER else "`column` and `delimiter`"
    if len(screen.summary.table.columns) == 1 and column.kinds[rows[0]] == Kind.TEXT:
        hint = "whether another series begins there, which `last_row` can leave out"
    entries = screen.summary.legend.entries(screen.summary.place, OF_ANY)
    defined = [f"{each} = {entries[each].text[:100]}" for each in cells if each in entries]
    legend = f" The legend says {quoted(defined[0], 120)}." if defined else ""
    return Ambiguous(
        "unreadable_values",
        f"{counted(len(rows), 'cell')} cannot be read as a number{screen.where(rows)}: "
        f"{names(cells)}.{legend} Such cells are often the extremes, so they are not dropped "
        "unasked. Say what they stand for in `read_as`, as in `dry=0` or `TNTC=>2400`, or name "
        f"them in `missing` if they mean no value. Otherwise correct them, or check {hint}.",
        "missing",
        cells,
    )


def leave_out_marks(screen: Screen, observed: Observed) -> None:
    """Leave out the standard marks of a missing value, judging each station by its own values."""
    values, is_mark = observed.values, np.zeros(len(observed.values), bool)
    plain = screen.kept & observed.is_plain
    is_extreme = plain & ((values <= marks.HIGHEST_MARK) | (values >= marks.FILL_VALUE))
    if not is_extreme.any():
        return
    for rows in screen.by_station(plain).values():
        is_mark[rows] = marks.standard_marks(values[rows])
    advice = "Name it in `missing` to confirm that, or set `keep_sentinels` if it is real."
    reason = "{} is taken as the mark of a missing value"
    screen.leave_out(is_mark, reason, "sentinel_values", advice)


def ask_about_marks(screen: Screen, observed: Observed, are_amounts: list[bool]) -> None:
    """Refuse the stations that have a number which may be a mark or a total."""
    for owner, rows in screen.by_station(screen.kept).items():
        values = observed.values[rows]
        doubts = marks.doubts_about(values, is_amount=are_amounts[owner])
        doubted = rows[np.isin(values, [each.number for each in doubts])] if doubts else rows[:0]
        if observed.is_plain[doubted].any():
            where = screen.where(doubted)
            if doubts[0].is_total and doubted[0] == rows[-1]:
                where += ", which `last_row` can leave out"
            screen.questions.setdefault(owner, marks.question_about(doubts, values, where))


def ask_about_negative_lives(screen: Screen, observed: Observed, rows: Flags) -> None:
    for owner, part in screen.by_station(rows & (observed.values < 0)).items():
        lives = observed.values[part]
        reason = "is a negative life, as swapped or empty dates give"
        doubts = [marks.Doubt(each, reason) for each in np.unique(lives)[:_MAX_CHOICES]]
        screen.questions.setdefault(owner, marks.question_about(doubts, lives, screen.where(part)))


def leave_out_total(screen: Screen, values: Floats, unlabelled: Flags) -> None:
    """Leave out a last row that alone has no time, and is the sum or the mean of the rest."""
    rows = np.flatnonzero(screen.kept)
    if len(rows) < 3 or not unlabelled[rows[-1]] or unlabelled[rows[:-1]].any():
        return
    last, rest = values[rows[-1]], values[rows[:-1]]
    if max(rest.max(), -rest.min(), abs(last)) > marks.FILL_VALUE:
        return
    is_sum = np.isclose(last, rest.sum(), rtol=1e-3, atol=0) and np.count_nonzero(rest) > 1
    if is_sum or np.isclose(last, rest.mean(), rtol=1e-3, atol=0):
        only = np.arange(len(values)) == rows[-1]
        screen.leave_out(only, "{} is the total or mean of the rows above", "skipped_rows")
