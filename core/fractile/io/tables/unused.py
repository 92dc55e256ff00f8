"""Columns that might change what the values mean, and have no role: a question or a warning."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import NO_COLUMN, ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables.columns import MAX_CHOICES, ColumnSummary, count_repeats
from fractile.io.tables.flags import words_that_remove
from fractile.io.tables.roles import Roles
from fractile.io.tables.stations import is_grouping
from fractile.io.tables.status import has_two_states, may_be_status, may_name_survivors
from fractile.io.tables.value_choice import may_be_count
from fractile.messages import names, quoted
from fractile.records.groups import plainly_differ

_MAX_COMPARED = 10
_MAX_STATIONS = 3
_MAX_SEARCHED = 100
_YEAR_FIRST = re.compile(r"(?:1[6-9]|20)\d\d\D{0,2}\d{1,3}(?:\D.*|\d{2}.*)?")


def ask_about_unused(roles: Roles, options: ReadOptions, owners: Ints, reading: Reading) -> None:
    """Ask about a likely status, count or grouping, unless its option is set, even to `none`."""
    unused = _unused(roles)
    is_life = any(each.named(censoring_words.LIFETIME) for each in roles.values)
    # Beside the dated readings of a gauge, codes such as F and S are about the gauge.
    is_gauge = roles.timing.used and not is_life and all(e.named(words.VALUE) for e in roles.values)
    statuses = [*(() if is_gauge else _statuses(unused, roles)), *_limits_reached(roles)]
    if options.censoring_column is None and statuses:
        what = "may say which values are censored"
        raise _question("ambiguous_status", "censoring_column", statuses, what, "all are exact")
    keys = [*roles.timing.used, *roles.stations, *roles.quantities]
    # Where each time has one row, a count is that of the readings behind its value.
    if (counts := _counts(unused, roles, options)) and (
        is_life or not roles.timing.used or count_repeats(keys)
    ):
        what = "may say how many values each row stands for"
        raise _question("ambiguous_count", "count_column", counts, what, "each counts once")
    if options.flag_column is None:
        _ask_about_words(unused, roles)
    if not options.series_columns:
        is_status_known = is_life or options.censoring_column is not None
        others = [each for each in unused if not _is_flag(each, roles)]
        others = [e for e in others[:_MAX_COMPARED] if not (is_status_known and may_be_status(e))]
        _ask_about_groups(others, roles, owners, reading)


def _is_flag(column: ColumnSummary, roles: Roles) -> bool:
    is_named = column.named(words.FLAG) or column.named(words.ROW_FLAG)
    return is_named or any(column in each for each in roles.flags.values())


def _ask_about_words(unused: list[ColumnSummary], roles: Roles) -> None:
    """Ask about a column with words such as `rejected`, which may be of the value or the thing."""
    others = [each for each in unused[:_MAX_SEARCHED] if not _is_flag(each, roles)]
    if not (doubtful := [each for each in others if words_that_remove(each)]):
        return
    # To say no by `none` would also turn off the flags that are not in doubt.
    known = [*(flag for each in roles.flags.values() for flag in each), *roles.periods.values()]
    otherwise, first = known[0].label if known else NO_COLUMN, doubtful[0]
    raise Ambiguous(
        "ambiguous_flags",
        f"Column {quoted(first.label)} holds {names(words_that_remove(first)[:5])}, which may mean "
        f"that a value is not to be used. Set `flag_column` to it, or else to `{otherwise}`.",
        "flag_column",
        [*(each.label for each in doubtful), otherwise],
    )


def entry_question(roles: Roles, options: ReadOptions) -> Ambiguous | None:
    """Return the question about a column that may be the age at which each unit was first seen."""
    entries = [e for e in _unused(roles) if e.named(censoring_words.ENTRY) and e.is_numeric]
    lives = [
        each
        for each in roles.values[:_MAX_COMPARED]
        if roles.is_life(each) or (each in roles.statuses and each not in roles.labs)
    ]
    late = [
        each
        for each in entries
        if each.numbers.max() > 0 and any(not (each.values > e.values).any() for e in lives)
    ]
    if not late or options.entry_column is not None:
        return None
    return Ambiguous(
        "ambiguous_entry",
        f"Column {quoted(late[0].label)} may be the age at which each unit came under watch. Units "
        "that failed younger would then be unseen. Set `entry_column` to it, or to `none` if all "
        "were watched from new.",
        "entry_column",
        [*(each.label for each in late[:MAX_CHOICES]), NO_COLUMN],
    )


def _ask_about_groups(
    unused: list[ColumnSummary], roles: Roles, owners: Ints, reading: Reading
) -> None:
    is_dated = bool(roles.timing.used)
    groupings = [
        each
        for each in unused
        if (is_grouping(each) or (each.named(words.GROUP) and each.is_whole))
        and not (is_dated and (each.named(words.SEASON) or each.place in roles.timing.places))
    ]
    if not groupings:
        return
    longest = np.bincount(owners).argsort(kind="stable")[-_MAX_STATIONS:]
    samples = [(e.values, owners == k) for e in roles.values[:_MAX_COMPARED] for k in longest]
    differing = [
        each
        for each in groupings
        if any(
            plainly_differ(values[rows], each.distinct[1][rows], is_dated=is_dated)
            for values, rows in samples
        )
    ]
    what = "sorts the rows into groups whose values plainly differ"
    if differing and owners.any() and roles.stations:
        station, group = roles.stations[0].label, differing[0].label
        raise Ambiguous(
            "ambiguous_groups",
            f"Within a station, column {quoted(group)} {what}. Set `series_column` to both "
            f"{quoted(station)} and {quoted(group)}, or to the first alone to pool the groups.",
            "series_column",
            [station, group],
        )
    if differing:
        raise _question("ambiguous_groups", "series_column", differing, what, "they are one sample")
    if not (is_dated or owners.any()) and (first := next(filter(is_grouping, groupings), None)):
        cause = f"Column {quoted(first.label)} sorts the rows into groups"
        sentence = f"{cause}, which do not plainly differ and are read as one sample."
        advice = "Set `series_column` to it for a series each."
        reading.advise("groups_pooled", sentence, advice, "series_column", first.label)


def _question(
    code: str, option: str, columns: list[ColumnSummary], what: str, otherwise: str
) -> Ambiguous:
    labels = list(dict.fromkeys(each.label for each in columns[:MAX_CHOICES]))
    subject = f"Column {names(labels)}" if len(labels) == 1 else f"Each of {names(labels)}"
    message = f"{subject} {what}. Set `{option}` to it, or to `none` if {otherwise}."
    return Ambiguous(code, message, option, [*labels, NO_COLUMN])


def note_unused(roles: Roles, options: ReadOptions, times: TimeUse, reading: Reading) -> None:
    """Warn of unused times and counts, unless their option is set, even to `none`."""
    unused = _unused(roles)

    def warn(columns: Iterable[ColumnSummary], what: str, advice: str, option: str) -> None:
        if labels := [each.label for each in columns]:
            sentence = f"Not used, though it looks like {what}: {names(labels)}."
            advice += ". Set that to `none` if all is well."
            reading.advise("unused_columns", sentence, advice, option)

    if options.time_column is None and times != "unused":
        advice = "Write times such as 2001-03-25 14:30, or set `time_column`"
        warn(_times(unused, roles), "a time", advice, "time_column")
    advice = "Each time has one value; if a row stands for that many, set `count_column`"
    warn(_counts(unused, roles, options), "a count", advice, "count_column")


def _unused(roles: Roles) -> list[ColumnSummary]:
    given = roles.by_place()
    return [e for e in roles.columns if given.get(e.place) in (None, "flag") and e.filled]


def _counts(unused: list[ColumnSummary], roles: Roles, options: ReadOptions) -> list[ColumnSummary]:
    if options.count_column is not None or roles.count:
        return []
    return [each for each in unused if may_be_count(each) and np.ptp(each.numbers) > 0]


def _times(unused: list[ColumnSummary], roles: Roles) -> Iterator[ColumnSummary]:
    """Yield the unused columns of time; beside times that were read, those that tell them apart."""
    timing = roles.timing
    candidates = [e for e in unused if e.place in timing.places or _looks_like_time(e)]
    keys = [*timing.used, *roles.stations, *roles.quantities]
    repeats = count_repeats(keys) if candidates and timing.used else 0
    for each in candidates:
        if not timing.used or (repeats and count_repeats([*keys, each]) < repeats):
            yield each


def _looks_like_time(column: ColumnSummary) -> bool:
    if column.named(words.DATE):
        return True
    if column.named(words.YEAR) and not column.named(words.VALUE):
        # Y is yttrium too, and a coordinate.
        return len(column.name) > 2 or not column.is_numeric or column.within(0, 2500)
    if column.is_numeric:
        return False
    first = column.column.cells[column.column.filled][:20]
    named = column.named(words.TIME) or column.named(words.MONTH)
    return named or all(_YEAR_FIRST.fullmatch(cell[:40]) for cell in first)


def _statuses(unused: list[ColumnSummary], roles: Roles) -> Iterator[ColumnSummary]:
    values = [each for each in roles.values if each not in roles.statuses]
    if not values:
        return
    is_life = any(each.named(censoring_words.LIFETIME) for each in values)
    measured = [each for each in roles.columns[:300] if each.is_numeric and each not in values]
    for each in unused:
        is_binary = has_two_states(each)
        if any(map(each.is_named_after, measured)) or len(each.distinct[0]) < 2:
            continue
        if each.named(words.FLAG):
            is_coded = each.within(1, 2) and np.ptp(each.numbers) == 1
            is_likely = is_life and (is_binary or is_coded)
        elif may_be_status(each):
            is_likely = is_binary or is_life or not each.named(censoring_words.STATUS)
        else:
            is_likely = is_binary and (is_life or not (each.name or roles.timing.used))
        if is_likely or (is_life and may_name_survivors(each)):
            yield each


def _limits_reached(roles: Roles) -> Iterator[ColumnSummary]:
    """Yield the columns of limits that unmarked values reach, as non-detects in disguise do."""
    for value in roles.values:
        if value not in roles.statuses and value.counts[Kind.NUMBER] == value.filled:
            yield from (e for e in roles.limits[value] if (value.values <= e.values).any())


def note_column_numbers(roles: Roles, options: ReadOptions, reading: Reading) -> None:
    """Warn if a user may have counted a date and its time, with a space between, as two columns."""
    if (table := roles.values[0].table).delimiter != "space":
        return
    for value in (each for each in roles.values if str(each.place + 1) in options.column):
        dates = [each for each in roles.columns[: value.place] if each.mostly(Kind.DATE)]
        cells = [each.column.cells[each.column.filled.argmax()] for each in dates]
        meant = value.place - sum(len(cell.split()) - 1 for cell in cells)
        if 0 <= meant < value.place and table.columns[meant].numeric.any():
            sentence = (
                f"{quoted(max(cells, key=len))} counts as one column, so column {value.place + 1} "
                f"is the one that begins with {quoted(value.column.cells[0])}."
            )
            advice = f"If you counted its parts, set `column` to {meant + 1}."
            reading.advise("column_chosen", sentence, advice, "column", [str(meant + 1)])
            return
