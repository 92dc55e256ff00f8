"""A table whose columns come round again: folded to fit a page, or records side by side."""

from contextlib import suppress

import numpy as np

from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.dates import read_dates
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns, ColumnSummary, count_repeats
from fractile.io.tables.layouts.rebuilding import Made, gathered, rebuilt

Block = list[ColumnSummary]

_WIDEST = 8


def unfolded(
    columns: Columns, options: ReadOptions, reading: Reading
) -> tuple[Columns, ReadOptions] | None:
    """Return the parts under each other: as one series if each goes on where the last one ended."""
    used = [each for each in columns if each.filled or each.name]
    for width in range(2, min(_WIDEST, len(used) // 2) + 1):
        blocks = [used[start : start + width] for start in range(0, len(used), width)]
        if len(used) % width or not (keys := _keys(blocks)):
            continue
        chosen = columns.find_all(options.column, "column")
        parts = [block for block in blocks if set(block) & set(chosen)]
        if len(parts) < 2 and _goes_on(columns, blocks, keys):
            count = len(blocks)
            sentence = f"The table is folded into {count} parts, which are read as one series."
            advice = "For a series each, name a column of every part in `column`."
            reading.advise("table_folded", sentence, advice, "column")
            return _stacked(columns, blocks, options)
        has_times = any(_is_time(blocks[0][key]) for key in keys)
        if has_times and not (options.time_column or options.series_columns):
            return _side_by_side(columns, blocks[0], parts, chosen, keys, options)
    return None


def _is_time(each: ColumnSummary) -> bool:
    if each.named(words.MONTH) or each.named(words.DAY) or each.mostly(Kind.DATE):
        return True
    return (each.named(words.YEAR) or not each.name) and each.within(1600, 2200)


def _keys(blocks: list[Block]) -> list[int]:
    """Return the places in a block of the times and ranks that every block has, under one name."""
    return [
        key
        for key, alike in enumerate(zip(*blocks, strict=True))
        if len({each.name for each in alike}) == 1
        and (all(map(_is_time, alike)) or (not key and _count_on(alike)))
    ]


def _count_on(alike: tuple[ColumnSummary, ...]) -> bool:
    if not alike[0].is_run():
        return False
    return bool((np.diff(np.concatenate([each.numbers for each in alike])) == 1).all())


def _goes_on(columns: Columns, blocks: list[Block], keys: list[int]) -> bool:
    alike = list(zip(*blocks, strict=True))
    if len(keys) == len(alike) or any(len({e.name for e in group}) > 1 for group in alike):
        return False
    if _count_on(alike[0]):
        return True
    whole = _stacked(columns, blocks, ReadOptions())[0]
    if count_repeats([whole[key] for key in keys]):
        return False
    first = whole[keys[0]]
    if first.name or not first.mostly(Kind.DATE):
        return bool(first.name) or first.is_like_years()
    # With no header, the dates may as well be those of each year's highest and lowest value.
    with suppress(Ambiguous):
        steps = np.diff(read_dates(first.column, whole.table.lines, None, Reading()).instants)
        return bool((steps > 0).all() or (steps < 0).all())
    return False


def _stacked(
    columns: Columns, blocks: list[Block], options: ReadOptions, labels: list[str] | None = None
) -> tuple[Columns, ReadOptions]:
    filled = [np.logical_or.reduce([each.column.filled for each in block]) for block in blocks]
    which, rows = np.nonzero(filled)
    made: list[Made] = []
    for alike in zip(*blocks, strict=True):
        names = {columns.table.names[each.place] for each in alike}
        made.append((names.pop() if len(names) == 1 else "", gathered(alike, which, rows), alike))
    if labels:
        made.append(("", Column.of(labels).take(which), []))
    return rebuilt(columns, made, rows, options)


def _side_by_side(
    columns: Columns,
    first: Block,
    parts: list[Block],
    chosen: Block,
    keys: list[int],
    options: ReadOptions,
) -> tuple[Columns, ReadOptions] | None:
    """Each of the chosen columns with its own times, where those are not the first part's."""
    places = {block.index(each) for block in parts for each in block if each in chosen}
    pairs = [(block[key].column, first[key].column) for block in parts for key in keys]
    differ = any(list(one.cells) != list(other.cells) for one, other in pairs)
    if len(places) != 1 or not differ:
        return None
    labels = [block[min(places)].label for block in parts] if len(parts) > 1 else None
    new, options = _stacked(columns, parts, options, labels)
    return new, options.model_copy(update={"series_column": new[-1].label} if labels else {})
