"""Warnings about columns that might change what the values mean, and are not used."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary, count_repeats
from fractile.io.tables.roles import Roles
from fractile.io.tables.status import may_be_status
from fractile.io.tables.value_choice import may_be_count
from fractile.messages import names, quoted

_YEAR_FIRST = re.compile(r"(?:1[6-9]|20)\d\d\D{0,2}\d{1,3}(?:\D.*|\d{2}.*)?")


def note_unused(roles: Roles, options: ReadOptions, times: TimeUse, reading: Reading) -> None:
    """Warn of unused times, statuses and counts, unless their option is set, even to `none`."""
    given = roles.by_place()
    unused = [e for e in roles.columns if given.get(e.place) in (None, "flag") and e.filled]

    def warn(columns: Iterable[ColumnSummary], what: str, advice: str, option: str) -> None:
        if labels := [each.label for each in columns]:
            sentence = f"Not used, though it looks like {what}: {names(labels)}."
            advice += ". Set that to `none` if all is well."
            reading.advise("unused_columns", sentence, advice, option)

    if options.time_column is None and times != "unused":
        advice = "Write times such as 2001-03-25 14:30, or set `time_column`"
        warn(_times(unused, roles), "a time", advice, "time_column")
    if options.censoring_column is None:
        advice = "If some values are censored, set `censoring_column` to the column that marks them"
        warn(_statuses(unused, roles), "a status or a detection limit", advice, "censoring_column")
    if options.count_column is None and not roles.count:
        counts = [each for each in unused if may_be_count(each) and np.ptp(each.numbers) > 0]
        advice = "If a row stands for that many values, set `count_column`"
        warn(counts, "a count", advice, "count_column")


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
    if column.named(words.DATE) or (column.named(words.YEAR) and not column.named(words.VALUE)):
        return True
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
        if each in roles.flags or any(map(each.is_named_after, measured)):
            continue
        is_binary = each.within(0, 1) and np.ptp(each.numbers) == 1
        if may_be_status(each) and len(each.distinct[0]) > 1:
            if is_binary or is_life or not each.named(censoring_words.STATUS):
                yield each
        elif is_binary and (is_life or not (each.name or roles.timing.used)):
            yield each
    for value in (each for each in values if each.counts[Kind.NUMBER] == each.filled):
        # Values at or below their limit with no mark may be non-detects in disguise.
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
