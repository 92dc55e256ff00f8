"""Which column holds the values, and which says how often each counts, if the user has not said."""

from itertools import compress

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError, file_error
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import read_numbers
from fractile.io.options import EVERY_NUMBER
from fractile.io.reading import Reading
from fractile.io.tables.columns import MAX_CHOICES, ColumnSummary, combinations
from fractile.io.tables.table import FileTable
from fractile.messages import names, quoted

_LARGEST = 10**12


def value_column(
    table: FileTable,
    free: list[ColumnSummary],
    stations: list[ColumnSummary],
    dated: bool,
    reading: Reading,
) -> ColumnSummary:
    """Return the one free column that can hold the values, or raise an error that names others."""
    plausible = numeric = [each for each in free if each.is_numeric and not is_label(each)]
    if len(numeric) > 1:
        groups = combinations(stations) if stations else None
        unnamed = [each for each in numeric if not each.named(words.VALUE)]
        unlikely = {each for each in unnamed if each.is_rank() or each.is_constant(groups)}
        plausible = [each for each in numeric if each not in unlikely] or numeric
    if len(plausible) > 1:
        choices = [each.label for each in plausible[:MAX_CHOICES]]
        message = f"Several columns could hold the values: {names(choices)}. Set `column` to one"
        if dated or any(table.names):
            message += ", or repeat it for a series each."
        else:
            message += ", or to `*` if all the numbers are one sample."
            choices.append(EVERY_NUMBER)
        raise Ambiguous("ambiguous_column", message, "column", choices)
    if not plausible:
        raise _none(table, free)
    chosen = plausible[0]
    # The column that was meant may be there, but unreadable.
    rivals = [each for each in free if each.named(words.VALUE) and not each.is_numeric]
    rivals = [] if chosen.named(words.VALUE) and not any(r.filled for r in rivals) else rivals
    rivals = [each for each in rivals if not (each.named(words.FLAG) or is_label(each))]
    if not chosen.named(words.VALUE):
        rivals += [each for each in numeric if each is not chosen]
    if rivals:
        sentence = (
            f"Values are read from column {quoted(chosen.label)}. Passed over as counting the "
            f"rows, constant or without numbers: {names([each.label for each in rivals])}."
        )
        reading.advise("column_chosen", sentence, "Set `column` to choose.", "column")
    return chosen


def is_label(each: ColumnSummary) -> bool:
    if each.named(words.FLAG) or each.named(words.COORDINATE) or each.name.endswith("rank"):
        return True
    named = each.named(words.IDENTIFIER) or each.named(words.STATION)
    if each.name in ("number", "num", "obs", "observation", "sample", "index"):
        return each.is_rank()
    return named and (not each.is_numeric or each.is_whole)


def _none(table: FileTable, free: list[ColumnSummary]) -> InputError:
    unfilled = [each for each in free if not each.is_numeric and not is_label(each)]
    if empty := [each for each in unfilled if each.named(words.VALUE) or not each.filled]:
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
    return column.named(words.MAYBE_COUNT) and column.within(0, _LARGEST) and not column.is_run()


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
