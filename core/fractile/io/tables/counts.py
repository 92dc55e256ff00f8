"""A column that says how often each row counts, as in a table of frequencies."""

import numpy as np

from fractile.arrays import Ints
from fractile.errors import InputError
from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import read_numbers
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.io.tables.value_choice import is_label
from fractile.messages import quoted

_LARGEST = 10**12


def may_be_count(column: ColumnSummary) -> bool:
    named = column.named(words.COUNT) or column.named(words.MAYBE_COUNT)
    return (
        named and column.within(0, _LARGEST) and (column.named(words.COUNT) or not column.is_run())
    )


def find_count(
    free: list[ColumnSummary],
    values: list[ColumnSummary],
    dated: bool,
    has_status: bool,
    reading: Reading,
) -> ColumnSummary | None:
    """The column of counts, if it can mean nothing else.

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


def read_counts(
    table: FileTable,
    column: ColumnSummary,
    values: list[ColumnSummary],
    options: ReadOptions,
    reading: Reading,
) -> Ints:
    """Return each row's count, which every row with a number among the `values` must have."""
    needed = column.column.filled
    for each in values:
        needed |= each.column.numeric
    numbers = read_numbers(
        column.column, options.decimal_mark or find_mark(table, column.place, reading)
    )
    counts = numbers.values
    whole = (counts >= 0) & (counts <= _LARGEST) & (counts == np.floor(counts))
    whole &= numbers.sides == 0
    if (wrong := needed & ~whole).any():
        row = wrong.argmax()
        raise InputError(
            "invalid_count",
            f"The count on line {table.lines[row]}, {quoted(column.column.cells[row])} in column "
            f"{quoted(column.label)}, is not a whole number from 0. Correct it, or set "
            "`count_column` to `none`.",
            "count_column",
        )
    return np.where(needed, counts, 1).astype(np.int64)
