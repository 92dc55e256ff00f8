"""The role of every column: value, time, station, censoring, detection limit, count or flag."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.options import NO_COLUMN, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables import stations, status
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.timing import Timing, find_timing
from fractile.io.tables.value_choice import find_count, value_column

_PART_ROLES = {"date": "time", "clock": "time_of_day", "hhmm": "time_of_day", "yday": "day_of_year"}
# Pairing by name compares every column with every other.
_MAX_PAIRED = 300


@dataclass(frozen=True)
class Roles:
    columns: list[ColumnSummary]
    """All but the columns of a table beside this one."""
    values: list[ColumnSummary]
    timing: Timing
    stations: list[ColumnSummary]
    """Those that name a row's series together."""
    quantities: list[ColumnSummary]
    """Those that say what a row measures, such as flow or stage."""
    flags: list[ColumnSummary]
    units: list[ColumnSummary]
    statuses: dict[ColumnSummary, status.Status]
    """By the column of values."""
    limits: dict[ColumnSummary, list[ColumnSummary]]
    count: ColumnSummary | None

    def by_place(self) -> dict[int, str]:
        """Return the roles as `meta.columns` names them. Other columns are unused."""
        parts = {each: _PART_ROLES.get(part, part) for part, each in self.timing.parts.items()}
        by_role: dict[str, Sequence[ColumnSummary | None]] = {
            "unit": [beside(value, self.units) for value in self.values],
            "flag": self.flags,
            "station": self.stations + self.quantities,
            "detection_limit": [each for group in self.limits.values() for each in group],
            "censoring": [each.column for each in self.statuses.values()],
            "count": [self.count],
            **{parts[each]: [each] for each in self.timing.used},
            "value": self.values,
        }
        return {each.place: role for role, group in by_role.items() for each in group if each}


def beside(value: ColumnSummary, columns: list[ColumnSummary]) -> ColumnSummary | None:
    """Return the column of flags or units that goes with a value: the next one, else the first."""
    after = bisect_right(columns, value.place, key=lambda each: each.place)
    return columns[after % len(columns)] if columns else None


def find_roles(columns: Columns, options: ReadOptions, reading: Reading) -> Roles:
    table = columns.table
    values = columns.find_all(options.column, "column")
    named = columns.find_all(options.series_columns, "series_column")
    time = columns.find_optional(options.time_column, "time_column")
    marker = columns.find_optional(options.censoring_column, "censoring_column")
    count = columns.find_optional(options.count_column, "count_column")
    inside = [each for each in columns if each.place not in table.aside]
    taken = {*named, *values, marker, count}
    free = [each for each in inside if each not in taken]
    flags = _flags([each for each in inside if each not in {*named, *values, time, count}], inside)
    markers, limits = _markers([each for each in free if each is not time], bool(values or marker))
    free = _without(free, *markers, *limits, *(each for each in flags if each is not time))
    if not options.series_columns:
        named = stations.by_name(_without(free, time))
    free = _without(free, *named)
    timing = find_timing(free, time, values, reading)
    free = [each for each in free if each.place not in timing.places]
    if options.time_column is not None and time is None:
        timing = Timing()
    if not options.series_columns and (not named or len(named[0].distinct[0]) == 1):
        named = stations.by_times(free, timing, reading) or named
    free = _without(free, *named)
    dated = bool(timing.used)
    if options.count_column is None:
        count = find_count(free, values, dated, bool(markers), reading)
    values = values or [value_column(table, _without(free, count), named, dated, reading)]

    others = [each for each in free if each.is_numeric and each is not count] + values
    others.sort(key=lambda each: each.place)
    is_off = (options.censoring_column or "").lower() == NO_COLUMN
    limits_of = {v: [] if is_off else _belonging(v, limits, others) for v in values}
    statuses = {}
    for value in () if is_off else values:
        setting = status.Setting(value, dated, _is_lab(value, free, limits_of[value]), options)
        candidates = [marker] if marker else _belonging(value, markers, others)
        if censoring := status.find_status(candidates, setting):
            statuses[value] = censoring
    units = [each for each in free if each.named(words.UNIT_NAME)]
    measured = stations.quantities(_without(inside, *values, *named))
    return Roles(inside, values, timing, named, measured, flags, units, statuses, limits_of, count)


def _without(columns: list[ColumnSummary], *taken: ColumnSummary | None) -> list[ColumnSummary]:
    gone = set(taken)
    return [each for each in columns if each not in gone]


def _flags(free: list[ColumnSummary], columns: list[ColumnSummary]) -> list[ColumnSummary]:
    """Return those named as flags, or after another column as Q_RR is, with codes of one digit."""
    coded = {f"q {each.name}" for each in columns} | {f"{each.name} q" for each in columns}
    return [
        each
        for each in free
        if (each.named(words.FLAG) and each.name != "code")
        or (each.name == "code" and each.place > 0)
        or (each.name in coded and each.within(0, 9))
    ]


def _markers(
    free: list[ColumnSummary], has_values: bool
) -> tuple[list[ColumnSummary], list[ColumnSummary]]:
    """The columns that may be a status, and those of detection limits, unless they are values."""
    markers = [each for each in free if status.may_be_status(each)]
    limits = [each for each in free if each.named(censoring_words.LIMIT) and each.is_numeric]
    if has_values or any(each.is_numeric for each in _without(free, *markers, *limits)):
        return markers, limits
    return [each for each in markers if not each.is_numeric], []


def _belonging(
    value: ColumnSummary, candidates: list[ColumnSummary], values: list[ColumnSummary]
) -> list[ColumnSummary]:
    """Return those of the candidates that are about one of several columns of numbers."""
    if not candidates or len(values) < 2:
        return candidates
    if len(candidates) <= _MAX_PAIRED >= len(values):
        if namesakes := [each for each in candidates if each.is_named_after(value)]:
            return namesakes
        candidates = [c for c in candidates if not any(map(c.is_named_after, values))]
    # Where one name is repeated, each stands before its value or each stands after it.
    if len(candidates) > 1 and len({each.name.rstrip("0123456789 ") for each in candidates}) == 1:
        after = bisect_right(candidates, value.place, key=lambda each: each.place)
        before = candidates[-1].place < values[-1].place
        return candidates[after - 1 : after] if before else candidates[after : after + 1]
    return candidates


def _is_lab(value: ColumnSummary, free: list[ColumnSummary], limits: list[ColumnSummary]) -> bool:
    """Whether the values are results of a laboratory, by their name, their unit or their limits."""
    units = beside(value, [each for each in free[:_MAX_PAIRED] if each.named(words.UNIT_NAME)])
    texts = [value.label, value.name, *(units.distinct[0][:10] if units else ())]
    return bool(limits) or any(map(censoring_words.CONCENTRATION.search, texts))
