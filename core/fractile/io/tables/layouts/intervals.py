"""A table of `lower` and `upper` bounds, with no column of values."""

import numpy as np

from fractile.io import censoring_words as marks
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.options import ReadOptions
from fractile.io.tables.columns import Columns
from fractile.io.tables.layouts.rebuilding import Made, gathered, rebuilt
from fractile.io.tables.value_choice import is_label


def as_bounds(columns: Columns, options: ReadOptions) -> tuple[Columns, ReadOptions] | None:
    """Return the table as bounds: an empty cell is an open end, and equal ends are exact."""
    lowers = [each for each in columns if each.named(marks.LOWER)]
    uppers = [each for each in columns if each.named(marks.UPPER)]
    ends = lowers + uppers
    if options.column or len(lowers) != 1 or len(uppers) != 1:
        return None
    rest = [each for each in columns if each not in ends]
    known = (words.YEAR, words.COUNT, words.TIME, words.DATE)
    if any(e.is_numeric and not is_label(e) and not any(map(e.named, known)) for e in rest):
        return None
    lower, upper = (each.column.numeric for each in ends)
    is_exact = ends[0].values == ends[1].values
    cases = [is_exact, lower & upper, upper, lower]
    kinds = np.select(cases, ["", "interval", "left", "right"], "")
    rows = np.arange(len(kinds))
    made: list[Made] = [(columns.table.names[e.place], e.column, [e]) for e in rest]
    made += [
        ("value", gathered(ends, (upper & ~lower).astype(int), rows), ends),
        ("censoring", Column.of(kinds.tolist()), []),
        ("limit", ends[1].column, []),
    ]
    new, options = rebuilt(columns, made, rows, options)
    changes = {"column": [new[-3].label], "censoring_column": new[-2].label}
    return new, options.model_copy(update=changes)
