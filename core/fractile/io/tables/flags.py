"""The columns of codes or words that qualify each value, and what they say of each row."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.io import codes
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.codes import Code
from fractile.io.tables.agencies import Agency
from fractile.io.tables.columns import ColumnSummary, combinations
from fractile.io.tables.legend import OF_ANY, OF_FLAGS
from fractile.records.accumulations import ACCUMULATED, MAX_DAYS
from fractile.records.record import Texts, codes_in

_MAX_CELLS = 1000
_MAX_PAIRED = 60
_MAX_SEARCHED = 300
_MAX_JOINED = 10
_SUFFIX = re.compile(r"\b(cd|code|flags?|q|qc|qa|quality|attributes|sym|symbol|status)\b")


@dataclass
class Flagging:
    """What all the flags of one column of values say."""

    texts: Texts | None = None
    """The codes of each row, joined by commas."""
    rows: dict[Code, Flags] = field(default_factory=dict)
    """The rows that have each of the codes which occur and have a meaning."""

    def with_effect(self, *effects: codes.Effect) -> list[tuple[Code, Flags]]:
        return [(code, rows) for code, rows in self.rows.items() if code.effect in effects]


def flags_by_name(free: list[ColumnSummary], columns: list[ColumnSummary]) -> list[ColumnSummary]:
    """Return those named as flags, or after another column as Q_RR is, with codes of one digit."""
    coded = {f"q {each.name}" for each in columns} | {f"{each.name} q" for each in columns}
    return [
        each
        for each in free
        if (each.named(words.FLAG) and each.name != "code")
        or (each.named(words.ROW_FLAG) and not each.is_numeric)
        or (each.name == "code" and each.place > 0)
        or (each.name in coded and each.within(0, 9))
    ]


def flags_by_content(free: list[ColumnSummary], *, is_dated: bool) -> list[ColumnSummary]:
    """Return those whose codes the legend defines, or that hold only words such as `approved`."""
    return [
        each
        for each in free[:_MAX_SEARCHED]
        if each.filled
        and (_is_defined(each) or (is_dated and not each.is_numeric and _is_of_known_words(each)))
    ]


def _is_defined(column: ColumnSummary) -> bool:
    scopes = (column.place, OF_FLAGS, OF_ANY)
    if len(entries := column.legend.entries(*scopes)) < 1 or column.named(words.VALUE):
        return False
    if not any(codes.code_said_by(each.text) for each in entries.values()):
        return False
    cells = set(column.distinct[0][:_MAX_CELLS]) - {""}
    if not column.is_numeric and all(len(cell) <= 3 for cell in cells):
        return bool(cells & entries.keys())
    is_of_codes = column.is_coded and column.named(words.CODE)
    return cells <= entries.keys() or (is_of_codes and bool(cells & entries.keys()))


def _is_of_known_words(column: ColumnSummary) -> bool:
    cells = [cell for cell in column.distinct[0][:_MAX_CELLS] if cell]
    meant = [any(_matches(code, cell, column) for code in codes.COMMON) for cell in cells]
    is_known = (e or codes.HARMLESS.fullmatch(cell) for e, cell in zip(meant, cells, strict=True))
    return any(meant) and all(is_known)


def words_that_remove(column: ColumnSummary) -> list[str]:
    """Return the cells, such as `rejected`, that would take their rows out if they were flags."""
    if not column.counts[Kind.TEXT] or column.is_numeric:
        return []
    removing = [code for code in codes.COMMON if code.removes]
    cells = column.distinct[0][:_MAX_CELLS]
    return [cell for cell in cells if any(_matches(code, cell, column) for code in removing)]


def is_period(column: ColumnSummary) -> bool:
    """Whether it says for how many days each amount was gathered, which is mostly one."""
    if not column.named(words.PERIOD):
        return False
    if column.name.endswith("accumulated"):
        return True
    return column.within(0, MAX_DAYS) and bool(np.sum(column.numbers > 1) < len(column.values) / 3)


def flags_of(
    value: ColumnSummary, flags: list[ColumnSummary], numbers: list[ColumnSummary]
) -> list[ColumnSummary]:
    """Return the flags that are about one of the columns of `numbers`, by name or by place."""
    if len(numbers) < 2 or not flags:
        return flags
    if max(len(flags), len(numbers)) > _MAX_PAIRED:
        place = value.place + (1 if flags[-1].place > numbers[-1].place else -1)
        nearest = flags[bisect_left(flags, place, key=lambda each: each.place) :][:1]
        return [each for each in nearest if each.place == place]
    by_place = {each.place: each for each in (*numbers, *flags)}
    is_flag = {each.place for each in flags}
    # In most tables a flag follows its value. In some, every one comes before it.
    step = -1 if numbers[-1].place + 1 in is_flag or numbers[0].place - 1 not in is_flag else 1

    def neighbour(flag: ColumnSummary) -> ColumnSummary | None:
        place = flag.place
        while place in is_flag:
            place += step
        return by_place.get(place)

    has_own = value.place - step in is_flag
    mine = []
    for flag in flags:
        owner = _namesake(flag, numbers)
        if owner is None and not flag.named(words.ROW_FLAG):
            owner = neighbour(flag)
            # Flags that follow all the columns are about each of them.
            owner = owner if has_own or value.place > flag.place else None
        if owner in (value, None):
            mine.append(flag)
    return mine


def _namesake(flag: ColumnSummary, numbers: list[ColumnSummary]) -> ColumnSummary | None:
    """Return the column whose name the flag's has in it, or else begins like it."""
    if flag.named(words.ROW_FLAG) or not (stem := _SUFFIX.sub("", flag.name).split()):
        return None
    inside = [each for each in numbers if each.name and f" {each.name} " in f" {flag.name} "]
    alike = [each for each in numbers if each.name.split()[: len(stem)] == stem]
    nearest = min(alike, key=lambda each: abs(each.place + 0.5 - flag.place), default=None)
    return max(inside, key=lambda each: len(each.name), default=nearest)


def read_flags(
    value: ColumnSummary,
    columns: Sequence[ColumnSummary],
    period: ColumnSummary | None,
    agency: Agency,
    labs: Collection[ColumnSummary],
) -> Flagging:
    """Read the flags of a column of values, which may be among the results of laboratories."""
    flagging, texts = Flagging(), []
    for column in columns[:_MAX_JOINED]:
        cells, places = column.distinct
        texts.append(cells := [_respelled(cell, agency) for cell in cells])
        for code, matches in _meanings(column, cells, agency, value in labs):
            if matches.any():
                flagging.rows[code] = flagging.rows.get(code, False) | matches[places]
        if "M" in cells and not agency.codes and _are_fillers(value, places == cells.index("M")):
            flagging.rows[replace(codes.MISSING, pattern="M")] = places == cells.index("M")
    if texts:
        flagging.texts = _joined(columns[:_MAX_JOINED], texts)
    return _with_totals(flagging, period, len(value.values))


def _respelled(cell: str, agency: Agency) -> str:
    """Return a cell as a list of codes, without the brackets and quotes of `['ICE', 'EST']`."""
    if cell.startswith("["):
        cell = re.sub(r"""[\[\]'" ]""", "", cell)
    for pattern, replacement in agency.spellings:
        if (spelled := re.sub(pattern, replacement, cell)) != cell:
            return spelled.strip(",")
    return cell


def _meanings(
    column: ColumnSummary, cells: list[str], agency: Agency, is_lab: bool
) -> Iterator[tuple[Code, Flags]]:
    """Yield each code with the cells that hold it. The agency's come first, then the legend's."""
    meant: list[set[Code]] = [set() for _ in cells]
    entries = {} if agency.codes else column.legend.entries(column.place, OF_FLAGS, OF_ANY)
    common = codes.COMMON + codes.OF_LABORATORIES * is_lab
    for place, cell in enumerate(cells[:_MAX_CELLS]):
        parts = codes_in(cell[:200])
        meant[place] = {e for e in agency.codes if any(re.fullmatch(e.pattern, p) for p in parts)}
        defined = [entries[each] for each in dict.fromkeys([cell, *parts]) if each in entries]
        for entry in defined:
            if code := codes.code_said_by(entry.text):
                meaning = f"{code.meaning} (the legend says {entry.code} = {entry.text[:80]})"
                meant[place].add(replace(code, pattern=re.escape(entry.code), meaning=meaning))
        if not defined:
            meant[place] |= {code for code in common if _matches(code, cell, column)}
    order = {code: place for place, code in enumerate(agency.codes)}
    for code in sorted(set().union(*meant), key=lambda e: (order.get(e, len(order)), e.pattern)):
        yield code, np.array([code in each for each in meant])


def _matches(code: Code, cell: str, column: ColumnSummary) -> bool:
    parts = re.split(r"\s*[,;:|]\s*", cell[:200].replace("_", " "))
    return code.column in column.name and any(re.fullmatch(code.pattern, each) for each in parts)


def _are_fillers(value: ColumnSummary, rows: Flags) -> bool:
    """Whether these rows all have one number, as they do where M means missing and not manual."""
    numbers = value.values[rows & value.column.numeric]
    return len(set(numbers)) == 1 and (len(numbers) > 1 or numbers[0] == 0)


def _joined(columns: Sequence[ColumnSummary], cells: list[list[str]]) -> Texts:
    if len(columns) == 1:
        return np.array(cells[0], object).take(columns[0].distinct[1])
    places: Ints = combinations(columns)
    examples = np.unique(places, return_index=True)[1]
    parts = [
        np.array(e, object)[c.distinct[1][examples]] for c, e in zip(columns, cells, strict=True)
    ]
    return np.array([",".join(filter(None, row)) for row in zip(*parts, strict=True)], object)[
        places
    ]


def _with_totals(flagging: Flagging, period: ColumnSummary | None, count: int) -> Flagging:
    """Give each total of several days the flag that analyses know, with its days if stated."""
    days = np.nan_to_num(period.values).astype(int) if period else np.zeros(count, int)
    is_total = days > 1
    if period is not None and period.counts[Kind.TEXT]:
        is_total |= np.array([cell == ACCUMULATED for cell in period.column.cells])
    for _, rows in flagging.with_effect("accumulated"):
        is_total |= rows
    if not is_total.any():
        return flagging
    texts = np.full(count, "", object) if flagging.texts is None else flagging.texts
    for row in np.flatnonzero(is_total).tolist():
        added = [ACCUMULATED, *[f"{days[row]}d"] * int(days[row] > 1)]
        texts[row] = ",".join(dict.fromkeys([*filter(None, texts[row].split(",")), *added]))
    return Flagging(texts, flagging.rows | {_TOTAL: is_total})


_TOTAL = Code(
    ACCUMULATED,
    "caution",
    "the total of several days",
    advice="No analysis takes it for the depth of one day.",
)
