"""`column=*`: every number of a table as one sample."""

import numpy as np

from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import EVERY_NUMBER, NO_COLUMN, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.layouts.rebuilding import gathered, rebuilt
from fractile.io.tables.status import may_be_status
from fractile.io.tables.timing import find_timing
from fractile.io.tables.value_choice import is_label, may_be_count
from fractile.messages import names


def as_one_column(
    columns: Columns, options: ReadOptions, reading: Reading
) -> tuple[Columns, ReadOptions]:
    """Stack the filled cells, row by row, but for columns that are plainly no values."""
    timing = find_timing([each for each in columns if each.name], None, [], Reading())
    times = timing.places if timing.used else set()
    left = [each for each in columns if each.place in times or _is_no_value(each)]
    kept = sorted(set(columns) - set(left), key=lambda each: each.place)
    if not any(each.is_numeric for each in kept):
        kept, left = list(columns), []
    if left:
        sentence = f"`*` leaves out times, labels and totals: {names([e.label for e in left])}."
        advice = "To take them too, name the columns in `column`."
        reading.advise("unused_columns", sentence, advice, "column")
    rows, which = np.nonzero(np.stack([each.column.kinds > 0 for each in kept], axis=1))
    made = [(EVERY_NUMBER, gathered(kept, which, rows), kept)]
    none = dict.fromkeys(
        ("time_column", "censoring_column", "count_column", "flag_column"), NO_COLUMN
    )
    alone = options.model_copy(update=none | {"column": [], "series_column": NO_COLUMN})
    new, options = rebuilt(columns, made, rows, alone)
    return new, options.model_copy(update={"column": ["1"]})


def _is_no_value(each: ColumnSummary) -> bool:
    if each.mostly(Kind.DATE) or each.mostly(Kind.CLOCK):
        return True
    if not each.name:
        steps = np.diff(each.numbers)
        is_calendar = len(steps) > 1 and each.is_like_years() and np.median(steps) == 1
        is_date = len(steps) > 1 and each.compact_share() == 1
        return not each.place and bool(is_calendar or is_date)
    summary = each.named(words.TOTAL) or each.named(words.YEARLY)
    is_count = each.named(words.COUNT) and may_be_count(each)
    return summary or is_count or is_label(each) or may_be_status(each)
