"""Which column holds the values, which the time and which the station."""

from bisect import bisect_right
from collections import defaultdict
from dataclasses import dataclass

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import EVERY_NUMBER, NO_COLUMN, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import Table
from fractile.io.tables.timing import Timing, find_timing
from fractile.messages import names, quoted

Index = defaultdict[tuple[int, str], list[ColumnSummary]]

_MOST_CHOICES = 200


@dataclass(frozen=True)
class Roles:
    columns: list[ColumnSummary]
    values: list[ColumnSummary]
    timing: Timing
    station: ColumnSummary | None
    flags: list[ColumnSummary]
    units: list[ColumnSummary]


def beside(value: ColumnSummary, columns: list[ColumnSummary]) -> ColumnSummary | None:
    """The column of flags or units that goes with a value: the next one, else the first."""
    after = bisect_right(columns, value.place, key=lambda each: each.place)
    return columns[after % len(columns)] if columns else None


def find_roles(table: Table, options: ReadOptions, reading: Reading) -> Roles:
    columns = [ColumnSummary(table, place) for place in range(len(table.columns))]
    index = _index(columns)
    values = list(
        dict.fromkeys(_look_up(columns, index, name, "column") for name in options.column)
    )
    station, time = (
        None if name is None or name.lower() == NO_COLUMN else _look_up(columns, index, name, field)
        for name, field in (
            (options.series_column, "series_column"),
            (options.time_column, "time_column"),
        )
    )
    taken = {station, *values}
    free = [each for each in columns if each not in taken]
    if options.series_column is None:
        station = _named_station([each for each in free if each is not time])
    free = [each for each in free if each is not station]
    timing = find_timing(free, time, values, reading)
    free = [each for each in free if each.place not in timing.places]
    if options.time_column is not None and time is None:
        timing = Timing()
    if options.series_column is None and (station is None or len(station.distinct[0]) == 1):
        station = _unnamed_station(free, timing, reading) or station
    if not values:
        values = [_value_column(table, free, station, timing, reading)]
    rest = [each for each in free if each is not station]
    flags = [each for each in rest if each.named(words.FLAG)]
    units = [each for each in rest if each.named(words.UNIT_NAME)]
    return Roles(columns, values, timing, station, flags, units)


def _index(columns: list[ColumnSummary]) -> Index:
    index: Index = defaultdict(list)
    for each in columns:
        keys = (each.label, each.label.casefold(), str(each.place + 1), each.name)
        for way, key in enumerate(keys):
            index[way, key].append(each)
    return index


def _look_up(columns: list[ColumnSummary], index: Index, name: str, field: str) -> ColumnSummary:
    """By its name, in any letter case, by its number, or by its name without a unit."""
    wanted = name.strip()
    for way, key in enumerate((wanted, wanted.casefold(), wanted, words.plain(name))):
        if key and len(found := index[way, key]) == 1:
            return found[0]
    usable = [each for each in columns if (each.is_numeric if field == "column" else each.filled)]
    choices = [each.label for each in usable[:_MOST_CHOICES]]
    message = f"No one column is called {quoted(name)}. Set `{field}` to one of {names(choices)}."
    raise Ambiguous("unknown_column", message, field, choices)


def _named_station(columns: list[ColumnSummary]) -> ColumnSummary | None:
    """A column with a name such as `station`, whose cells repeat as a station's name does."""
    found = []
    for pattern in (words.STATION, words.LABEL):
        for each in columns:
            if not each.named(pattern) or not each.filled or each.mostly(Kind.DATE):
                continue
            measured = each.is_numeric and not each.is_whole
            if measured or (each.name == "code" and each.place > 0):
                continue
            count = len(set(each.distinct[0]) - {""})
            rows = len(each.column.cells)
            if count == 1 or count <= (rows - 1 if pattern is words.STATION else rows / 2):
                found.append((each, count))
    # Of a river and its gauges, the gauges are the series.
    return max(found, key=lambda pair: pair[1])[0] if found else None


def _unnamed_station(
    columns: list[ColumnSummary], timing: Timing, reading: Reading
) -> ColumnSummary | None:
    """A column of words that tells apart the rows which have the same time."""
    worded = [
        each
        for each in columns
        if each.mostly(Kind.TEXT)
        and each.filled == len(each.column.cells)
        and not (each.named(words.FLAG) or each.named(words.UNIT_NAME))
        and 1 < len(each.distinct[0]) <= each.filled / 2
    ]
    if not worded:
        return None
    if not timing.used:
        reading.note(
            "groups_pooled",
            f"Column {quoted(worded[0].label)} sorts the rows into groups, which are read as one "
            "sample. Set `series_column` to it for a series each.",
        )
        return None
    rows = worded[0].filled
    repeats = rows - _combinations(timing.used)
    for each in worded:
        if repeats > rows / 10 and rows - _combinations([*timing.used, each]) <= repeats / 10:
            reading.note(
                "series_column_chosen",
                f"Times repeat, and column {quoted(each.label)} tells them apart, so it names the "
                "series. Set `series_column` to `none` to pool them.",
            )
            return each
    return None


def _combinations(columns: list[ColumnSummary]) -> int:
    return len(set(zip(*(each.distinct[1].tolist() for each in columns), strict=True)))


def _value_column(
    table: Table,
    free: list[ColumnSummary],
    station: ColumnSummary | None,
    timing: Timing,
    reading: Reading,
) -> ColumnSummary:
    numeric = [each for each in free if each.is_numeric and not _is_label(each)]
    groups: Ints | None = station.distinct[1] if station else None
    plausible = numeric
    if len(numeric) > 1:
        plausible = [
            each
            for each in numeric
            if each.named(words.VALUE) or not (each.is_rank() or each.is_constant(groups))
        ] or numeric
    if len(plausible) > 1:
        raise _several(plausible, headed=any(table.names), dated=bool(timing.used))
    if not plausible:
        raise _none(table)
    chosen = plausible[0]
    # The column that was meant may be there, but unreadable.
    rivals = [each for each in free if each.named(words.VALUE) and not each.is_numeric]
    rivals = [] if chosen.named(words.VALUE) and not any(r.filled for r in rivals) else rivals
    rivals = [each for each in rivals if not (each.named(words.FLAG) or _is_label(each))]
    if not chosen.named(words.VALUE):
        rivals += [each for each in numeric if each is not chosen]
    if rivals:
        reading.note(
            "column_chosen",
            f"Values are read from column {quoted(chosen.label)}. Passed over as counting the "
            f"rows, constant or without numbers: {names([each.label for each in rivals])}. Set "
            "`column` to choose.",
        )
    return chosen


def _is_label(each: ColumnSummary) -> bool:
    if each.named(words.FLAG) or each.named(words.COORDINATE):
        return True
    if each.name.endswith("rank"):
        return True
    named = each.named(words.IDENTIFIER) or each.named(words.STATION)
    if each.name in ("number", "num", "obs", "observation", "sample", "index"):
        return each.is_rank()
    return named and (not each.is_numeric or each.is_whole)


def _several(plausible: list[ColumnSummary], *, headed: bool, dated: bool) -> Ambiguous:
    choices = [each.label for each in plausible[:_MOST_CHOICES]]
    message = f"Several columns could hold the values: {names(choices)}. Set `column` to one"
    if headed or dated:
        message += ", or repeat it for a series each."
    else:
        message += ", or to `*` if all the numbers are one sample."
        choices.append(EVERY_NUMBER)
    return Ambiguous("ambiguous_column", message, "column", choices)


def _none(table: Table) -> InputError:
    filled = [
        label
        for label, column in zip(table.labels, table.columns, strict=True)
        if column.filled.any()
    ]
    found = f" {names(filled)}: times, labels or words. Set `column` to use one anyway."
    return InputError(
        "no_values", "The table has no column of values." + (found if filled else ""), "column"
    )
