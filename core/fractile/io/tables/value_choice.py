"""Which column holds the values, and which says how often each counts, if the user has not said."""

from itertools import compress

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError, file_error
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import read_numbers
from fractile.io.options import EACH_COLUMN, EVERY_NUMBER, INTERVAL_SIGN
from fractile.io.reading import Reading
from fractile.io.tables.columns import MAX_CHOICES, ColumnSummary, combinations
from fractile.io.tables.table import FileTable
from fractile.io.tables.timing import has_only_marks
from fractile.messages import names, quoted

_LARGEST = 10**12
_MIN_CODED_ROWS = 10


def plausible_values(
    free: list[ColumnSummary], stations: list[ColumnSummary], *, has_status: bool
) -> list[ColumnSummary]:
    """Return the free columns that can hold the values."""
    numeric = [each for each in free if each.is_numeric and not is_label(each)]
    if len(numeric) < 2:
        return numeric
    groups = combinations(stations) if stations else None
    unnamed = [each for each in numeric if not each.named(words.VALUE)]
    unlikely = {each for each in unnamed if each.is_rank() or each.is_constant(groups)}
    plausible = [each for each in numeric if each not in unlikely] or numeric
    measured = [each for each in plausible if each not in unnamed or not each.is_coded]
    # Beside one plain measurement, a few small numbers are codes whatever their column is called.
    is_plain = len(measured) == 1 and (measured[0] not in unnamed or not measured[0].name)
    is_plain = is_plain or (len(measured) == 1 and _has_unit(measured[0]))
    codes = {each for each in unnamed if _is_status_code(each, is_plain)}
    entries = {each for each in plausible if has_status and each.named(censoring_words.ENTRY)}
    return [each for each in plausible if each not in codes | entries] or plausible


def _has_unit(column: ColumnSummary) -> bool:
    return bool(column.table.units[column.place] or words.unit_in(column.label))


def _is_status_code(column: ColumnSummary, is_beside_measurement: bool) -> bool:
    if not column.is_coded or _has_unit(column) or column.named(words.AMOUNT):
        return False
    is_count = column.named(words.COUNT) or column.named(censoring_words.LIFETIME)
    is_long = len(column.values) >= _MIN_CODED_ROWS
    return column.named(words.CODE) or (is_beside_measurement and is_long and not is_count)


def are_ends(lower: ColumnSummary, upper: ColumnSummary) -> bool:
    """Whether one column is never above the other, and often enough for that to be no chance."""
    both = ~np.isnan(lower.values + upper.values)
    is_open = lower.column.numeric != upper.column.numeric
    return bool((lower.values <= upper.values)[both].all() and (both.sum() > 4 or is_open.any()))


def value_column(
    table: FileTable,
    free: list[ColumnSummary],
    plausible: list[ColumnSummary],
    dated: bool,
    reading: Reading,
) -> ColumnSummary:
    """Return the one plausible column, or raise an error that names the others."""
    if len(plausible) > 1:
        raise _which_column(table, plausible, dated)
    if not plausible:
        raise _none(table, free)
    chosen = plausible[0]
    # The column that was meant may be there, but unreadable.
    rivals = [each for each in free if each.named(words.VALUE) and not each.is_numeric]
    rivals = [each for each in rivals if not (each.named(words.FLAG) or is_label(each))]
    if chosen.named(words.VALUE):
        rivals = rivals if any(each.filled for each in rivals) else []
    elif unread := rivals or [each for each in free if has_only_marks(each) and each is free[-1]]:
        if chosen.is_constant(None) or chosen.is_rank() or chosen.is_coded:
            raise _none(table, unread)
        if rivals:
            message = (
                f"No cell of column {quoted(rivals[0].label)} is a number. Set `column` to "
                f"{quoted(chosen.label)} only if that holds the values."
            )
            raise Ambiguous("ambiguous_column", message, "column", [chosen.label])
    if not chosen.named(words.VALUE):
        rivals += [e for e in free if e.is_numeric and not is_label(e) and e is not chosen]
    if rivals:
        sentence = (
            f"Values are read from column {quoted(chosen.label)}. Passed over as counting the "
            f"rows, constant, codes or without numbers: {names([each.label for each in rivals])}."
        )
        reading.advise("column_chosen", sentence, "Set `column` to choose.", "column")
    return chosen


def _which_column(table: FileTable, plausible: list[ColumnSummary], dated: bool) -> Ambiguous:
    choices = [each.label for each in plausible[:MAX_CHOICES]]
    message = f"Several columns could hold the values: {names(choices)}. Set `column` to one"
    ends = [each for each in plausible if not may_be_count(each)]
    if len(ends) == 2 and (not dated or ends[0].named(censoring_words.LOWER)) and are_ends(*ends):
        choices.append(INTERVAL_SIGN.join(each.label for each in ends))
        message += f", to {quoted(choices[-1])} if they are the ends of intervals"
    if dated or any(table.names):
        message += f", or to `{EACH_COLUMN}` for a series each."
    else:
        message += f", to `{EACH_COLUMN}` for a series each, or to `*` if all are one sample."
    last = [] if dated or any(table.names) else [EVERY_NUMBER]
    return Ambiguous("ambiguous_column", message, "column", [*choices, EACH_COLUMN, *last])


def is_label(each: ColumnSummary) -> bool:
    if each.named(words.FLAG) or each.named(words.COORDINATE) or each.name.endswith("rank"):
        return True
    named = each.named(words.IDENTIFIER) or each.named(words.STATION)
    if each.name in ("number", "num", "obs", "observation", "sample", "index"):
        return each.is_rank()
    return named and (not each.is_numeric or each.is_whole)


def _none(table: FileTable, free: list[ColumnSummary]) -> InputError:
    unfilled = [each for each in free if not each.is_numeric and not is_label(each)]
    is_empty = (e.named(words.VALUE) or not e.filled or has_only_marks(e) for e in unfilled)
    if empty := list(compress(unfilled, is_empty)):
        label = quoted(empty[-1].label)
        message = f"The file has no values: no cell of column {label} is a number."
        return file_error("no_values", message)
    message = "The table has no column of values."
    if usable := list(compress(table.labels, [each.numeric.any() for each in table.columns])):
        message += f" {names(usable)}: times or labels."
        message += " Set `column` to one only if it holds the values."
    return InputError("no_values", message, "column")


def may_be_count(column: ColumnSummary) -> bool:
    if column.named(words.COUNT):
        return column.within(0, _LARGEST)
    is_named = column.named(words.MAYBE_COUNT) or column.label == "#"
    return is_named and column.within(0, _LARGEST) and not column.is_run()


def find_count(
    free: list[ColumnSummary],
    values: list[ColumnSummary],
    dated: bool,
    has_status: bool,
    reading: Reading,
) -> ColumnSummary | None:
    """Return the column of counts, if it can mean nothing else.

    Beside a date, a count is more often the number of readings behind a mean.
    """
    candidates = [each for each in free if each.named(words.COUNT) and may_be_count(each)]
    if len(candidates) != 1 or (dated and not has_status):
        return None
    others = [e for e in free if e is not candidates[0] and e.is_numeric and not is_label(e)]
    measured = any(e.named(words.VALUE) or e.named(censoring_words.LIFETIME) for e in others)
    if not (values or measured or (others and has_status)):
        return None
    if (candidates[0].numbers != 1).any():
        sentence = f"Each row counts as often as column {quoted(candidates[0].label)} says."
        advice = "Set `count_column` to it to confirm that, or to `none` to count each row once."
        reading.advise("count_column_chosen", sentence, advice, "count_column")
    return candidates[0]


def read_counts(column: ColumnSummary, values: list[ColumnSummary], mark: str) -> Ints:
    """Return each row's count, which every row with a number among the `values` must have."""
    needed = column.column.filled
    for each in values:
        needed |= each.column.numeric
    numbers = read_numbers(column.column, mark)
    counts = numbers.values
    whole = (counts >= 0) & (counts <= _LARGEST) & (counts == np.floor(counts))
    whole &= numbers.sides == 0
    if (wrong := needed & ~whole).any():
        row = wrong.argmax()
        raise InputError(
            "invalid_count",
            f"The count on line {column.table.lines[row]}, {quoted(column.column.cells[row])} in "
            f"column {quoted(column.label)}, is not a whole number from 0. Correct it, or set "
            "`count_column` to `none`.",
            "count_column",
        )
    return np.where(needed, counts, 1).astype(np.int64)
