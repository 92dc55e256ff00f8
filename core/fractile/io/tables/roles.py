"""The role of every column: value, time, station, censoring, detection limit, count or flag."""

import re
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.options import NO_COLUMN, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables import flags, stations, status
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.timing import Timing, find_timing
from fractile.io.tables.value_choice import find_count, plausible_values, value_column
from fractile.records.duration_names import MAX_DURATIONS, named_duration
from fractile.records.kinds import LAB_RESULTS, LIFETIMES

_PART_ROLES = {"date": "time", "clock": "time_of_day", "hhmm": "time_of_day", "yday": "day_of_year"}
_PART_ROLES |= {"zone": "time_zone"}
# More columns of statuses or limits than this are not all about one column of values.
_MAX_SHARED = 30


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
    parts: list[ColumnSummary]
    """Those that split a series which has several of their cells, such as dissolved and total."""
    flags: dict[ColumnSummary, list[ColumnSummary]]
    """Like `periods`, by the column of values."""
    periods: dict[ColumnSummary, ColumnSummary]
    """The days over which each amount was gathered."""
    labs: set[ColumnSummary]
    """The columns of values that are results of a laboratory."""
    units: list[ColumnSummary]
    statuses: dict[ColumnSummary, status.Status]
    """By the column of values."""
    limits: dict[ColumnSummary, list[ColumnSummary]]
    count: ColumnSummary | None
    entry: ColumnSummary | None

    def is_life(self, value: ColumnSummary) -> bool:
        """Whether the values are lifetimes, by their name or by their status and their name."""
        if value in self.labs or value.named(words.NOT_AMOUNT):
            return False
        is_timed = value in self.statuses and value.named(censoring_words.LIFETIME)
        return is_timed or value.named(censoring_words.PLAINLY_LIFETIME)

    def kind_of(self, value: ColumnSummary) -> str | None:
        return LIFETIMES if self.is_life(value) else LAB_RESULTS if value in self.labs else None

    def by_place(self) -> dict[int, str]:
        """Return the roles as `meta.columns` names them. Other columns are unused."""
        parts = {each: _PART_ROLES.get(part, part) for part, each in self.timing.parts.items()}
        by_role: dict[str, Sequence[ColumnSummary | None]] = {
            "unit": [beside(value, self.units) for value in self.values],
            "flag": [each for group in self.flags.values() for each in group],
            "period": list(self.periods.values()),
            "station": self.stations + self.quantities + self.parts,
            "detection_limit": [each for group in self.limits.values() for each in group],
            "censoring": [each.column for each in self.statuses.values()],
            "count": [self.count],
            "entry": [self.entry],
            **{parts[each]: [each] for each in self.timing.used},
            "value": self.values,
        }
        return {each.place: role for role, group in by_role.items() for each in group if each}


def beside(value: ColumnSummary, columns: list[ColumnSummary]) -> ColumnSummary | None:
    """Return the column of units that goes with a value: the next one, else the first."""
    after = bisect_right(columns, value.place, key=lambda each: each.place)
    return columns[after % len(columns)] if columns else None


def find_roles(
    columns: Columns, options: ReadOptions, reading: Reading, *, takes_each: bool = False
) -> Roles:
    """Give each column its role. With `takes_each`, every plausible one holds values."""
    table = columns.table
    values = columns.find_all(options.column, "column")
    named = columns.find_all(options.series_columns, "series_column")
    time = columns.find_optional(options.time_column, "time_column")
    marker = columns.find_optional(options.censoring_column, "censoring_column")
    count = columns.find_optional(options.count_column, "count_column")
    entry = columns.find_optional(options.entry_column, "entry_column")
    chosen_flags = columns.find_all(options.flag_columns, "flag_column")
    # A column of units splits the series that the other columns give.
    parts = [each for each in named if each.named(words.UNIT_NAME) and not each.is_numeric]
    finds_stations = len(parts) == len(options.series_columns)
    named = _without(named, *parts)
    inside = [each for each in columns if each.place not in table.aside]
    free = _without(inside, *named, *values, marker, count, entry)
    coded = flags.flags_by_name(_without(inside, *named, *values, time, count, entry), inside)
    markers, limits = _markers(_without(free, time), bool(values or marker))
    free = _without(free, *markers, *limits, *_without(coded, time))
    if finds_stations:
        named = stations.by_name(_without(free, time))
    free = _without(free, *named)
    timing = find_timing(free, time, values, reading)
    free = [each for each in free if each.place not in timing.places]
    if options.time_column is not None and time is None:
        timing = Timing()
    dated = bool(timing.used)
    measured = stations.quantities(_without(inside, *values, *named))
    parts += [
        e for e in free if e.named(words.PART) and not e.is_numeric and len(e.distinct[0]) > 1
    ]
    coded += flags.flags_by_content(_without([*free, *markers], *coded, *measured), is_dated=dated)
    periods = [each for each in free if dated and flags.is_period(each)]
    periods = periods if values or any(e.is_numeric for e in _without(free, *periods)) else []
    chosen_flags = _without(chosen_flags, *coded, *periods)
    free = _without(
        free, *coded, *chosen_flags, *periods, *(e for e in parts if e.named(words.PART))
    )
    if finds_stations and dated and not values:
        named += _columns_of_durations(free)
        free = _without(free, *named)
    if finds_stations:
        named = stations.with_times_apart(named, free, timing, [*measured, *parts], reading)
    free = _without(free, *named)
    if options.count_column is None:
        count = find_count(free, values, dated, bool(markers), reading)
    if not values:
        rest = _without(free, count)
        values = plausible_values(rest, named, has_status=bool(markers))
        if not (values and (takes_each or _are_durations([each.label for each in values]))):
            values = [value_column(table, rest, values, dated, reading)]

    others = [each for each in free if each.is_numeric and each is not count] + values
    others = sorted(set(others), key=lambda each: each.place)
    is_off = (options.censoring_column or "").lower() == NO_COLUMN
    limits_of = _belonging(values, [] if is_off else limits, others)
    markers_of = _belonging(values, [] if marker else markers, others)
    units = [each for each in free if each.named(words.UNIT_NAME)]
    labs = {value for value in values if _is_lab(value, beside(value, units), limits_of[value])}
    statuses = {}
    for value in () if is_off else values:
        setting = status.Setting(value, dated, value in labs, options)
        candidates = [marker] if marker else markers_of[value]
        if censoring := status.find_status(candidates, setting):
            statuses[value] = censoring
    if NO_COLUMN in map(str.lower, options.flag_columns):
        coded, periods = [], []
    coded.sort(key=lambda each: each.place)
    return Roles(
        columns=inside,
        values=values,
        timing=timing,
        stations=named,
        quantities=measured,
        parts=parts,
        flags={value: flags.flags_of(value, coded, others) + chosen_flags for value in values},
        periods={
            v: e[0] for v, e in _belonging(values, periods, others).items() if e and _adds_up(v)
        },
        labs=labs,
        units=units,
        statuses=statuses,
        limits=limits_of,
        count=count,
        entry=entry,
    )


def _adds_up(value: ColumnSummary) -> bool:
    """Whether a value of several days would be their total, and not their highest or mean."""
    is_extreme = re.search(r"\b(t?max|t?min|temp|mean)", value.name)
    return not (value.named(words.NOT_AMOUNT) or is_extreme)


def _without(columns: list[ColumnSummary], *taken: ColumnSummary | None) -> list[ColumnSummary]:
    gone = set(taken)
    return [each for each in columns if each not in gone]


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
    values: list[ColumnSummary], candidates: list[ColumnSummary], numbers: list[ColumnSummary]
) -> dict[ColumnSummary, list[ColumnSummary]]:
    """Return for each of the values the candidates that are about it, and not other `numbers`."""
    if not candidates or len(numbers) < 2:
        return dict.fromkeys(values, candidates[:_MAX_SHARED])
    namesakes: defaultdict[str, list[ColumnSummary]] = defaultdict(list)
    for each in candidates:
        for word in each.borrowed_words:
            namesakes[word].append(each)
    stems = {each.stem for each in numbers}
    shared = [each for each in candidates if stems.isdisjoint(each.borrowed_words)]
    is_repeated = len({each.name.rstrip("0123456789 ") for each in shared}) == 1
    paired = {}
    for value in values:
        group = namesakes.get(value.stem) or shared
        # Where one name is repeated, each stands before its value or each stands after it.
        if len(group) > _MAX_SHARED or (group is shared and is_repeated and len(group) > 1):
            after = bisect_right(group, value.place, key=lambda each: each.place)
            is_before = group[-1].place < numbers[-1].place
            group = group[after - 1 : after] if is_before else group[after : after + 1]
        paired[value] = group
    return paired


def _are_durations(texts: Sequence[str]) -> bool:
    """Whether these name the annual maxima of several durations, as 5min and 24h do."""
    durations = {named_duration(each) for each in texts}
    return 1 < len(texts) == len(durations) and all(e and not e.station for e in durations)


def _columns_of_durations(free: list[ColumnSummary]) -> list[ColumnSummary]:
    """Return a column whose few cells say of which duration the value beside it is."""
    return [
        each
        for each in free
        if any(other.is_numeric for other in _without(free, each))
        and len(cells := list(each.distinct[0])) <= min(MAX_DURATIONS, each.filled / 3)
        and _are_durations(cells)
    ][:1]


def _is_lab(value: ColumnSummary, units: ColumnSummary | None, limits: list[ColumnSummary]) -> bool:
    """Whether the values are results of a laboratory, by their name, their unit or their limits."""
    texts = [value.label, value.name, *(units.distinct[0][:10] if units else ())]
    return bool(limits) or any(map(censoring_words.CONCENTRATION.search, texts))
