"""A summary, or notes, beside the data and set apart by an empty column."""

from dataclasses import replace
from itertools import groupby

import numpy as np

from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.messages import names

_LONGEST_SHARE = 0.75


def main_table(columns: Columns, options: ReadOptions, reading: Reading) -> Columns:
    """Return the columns, with those of such tables set aside."""
    parts = groupby(columns, lambda each: bool(each.filled or each.name))
    blocks = [list(block) for is_filled, block in parts if is_filled]
    if len(blocks) < 2:
        return columns
    named = set(columns.find_all(options.column, "column"))
    main = max(blocks, key=lambda block: sum(sum(e.counts[Kind.NUMBER :]) for e in block))
    others = [block for block in blocks if block is not main and not named & set(block)]
    aside = [each for block in others if _is_summary(block, _length(main)) for each in block]
    if numeric := [each.label for each in aside if each.is_numeric]:
        sentence = f"A shorter table beside the data is not read: {names(numeric)}."
        advice = "Set `column` to read one of its columns."
        reading.advise("unused_columns", sentence, advice, "column")
    columns.table = replace(columns.table, aside=frozenset(each.place for each in aside))
    return columns


def _length(block: list[ColumnSummary]) -> int:
    """Return how many rows have a cell."""
    return int(np.logical_or.reduce([each.column.filled for each in block]).sum())


def _is_summary(block: list[ColumnSummary], rows: int) -> bool:
    """Whether a block is short, and is neither a dated record nor a column of flags."""
    if any(each.named(words.YEAR) and each.is_like_years() for each in block):
        return False
    if any(each.mostly(Kind.DATE) and each.filled > 2 for each in block):
        return False
    if all(each.named(words.FLAG) for each in block) or _length(block) > _LONGEST_SHARE * rows:
        return False
    return len(block) > 1 or not block[0].is_numeric or not block[0].name
