"""A table whose observations are intervals, with a column for each end."""

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags
from fractile.errors import Ambiguous
from fractile.io import censoring_words as marks
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.patterns import Kind
from fractile.io.options import INTERVAL_SIGN, NO_COLUMN, ReadOptions
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.layouts.rebuilding import Made, gathered, rebuilt
from fractile.io.tables.status import may_be_status
from fractile.io.tables.value_choice import are_ends, is_label, may_be_count
from fractile.messages import names, quoted

Ends = tuple[ColumnSummary, ColumnSummary]

_OPEN = words.any_of(r"[-+]?(inf|infinity|∞)")
# What a column of statuses beside the two ends may say.
_SIDES = (
    ("interval", words.any_of(r"interval([-\s]censored)?")),
    ("left", words.any_of(f"left {marks.BELOW.pattern.replace(' ?', '_')}")),
    ("right", words.any_of(f"right {marks.ABOVE.pattern.replace(' ?', '_')}")),
    ("", marks.EXACT),
)


def as_bounds(columns: Columns, options: ReadOptions) -> tuple[Columns, ReadOptions] | None:
    """Return the table as bounds: an empty cell is an open end, and equal ends are exact."""
    status = next(filter(_says_sides, columns), None)
    if (options.censoring_column or "").lower() == NO_COLUMN:
        status = None
    if (ends := _chosen_ends(columns, options) or _named_ends(columns, options, status)) is None:
        return None
    rest = [each for each in columns if each not in ends and each is not status]
    lower, upper = map(_has_end, ends)
    is_exact = ends[0].values == ends[1].values
    kinds = np.select(
        [is_exact, lower & upper, upper, lower], ["", "interval", "left", "right"], ""
    )
    if status is not None:
        # A row that is open on one side may have its limit in both columns, or in the other one.
        said = _sides_said(status)
        kinds = np.where(np.isin(said, ("left", "right")), said, kinds)
        is_said = status.column.filled | (not ends[0].named(marks.LOWER))
        kinds = np.where((lower != upper) & (said == "") & is_said, "", kinds)
    takes_upper = upper & (~lower | (kinds == "left"))
    rows = np.arange(len(kinds))
    made: list[Made] = [(columns.table.names[e.place], e.column, [e]) for e in rest]
    made += [
        ("value", gathered(ends, takes_upper.astype(int), rows), ends),
        ("censoring", Column.of(kinds.tolist()), [status] if status else []),
        ("limit", gathered(ends, (kinds != "right").astype(int), rows), []),
    ]
    unnamed = options.model_copy(update={"column": [], "censoring_column": None})
    new, options = rebuilt(columns, made, rows, unnamed)
    changes = {"column": [new[-3].label], "censoring_column": new[-2].label}
    return new, options.model_copy(update=changes)


def _chosen_ends(columns: Columns, options: ReadOptions) -> Ends | None:
    """Return the two columns that `column` names as `lower..upper`."""
    if len(options.column) != 1 or columns.has(options.column[0]):
        return None
    lower, sign, upper = options.column[0].partition(INTERVAL_SIGN)
    return (columns.find(lower, "column"), columns.find(upper, "column")) if sign else None


def _named_ends(
    columns: Columns, options: ReadOptions, status: ColumnSummary | None
) -> Ends | None:
    """Return the two columns that are ends by their names, or by a status that says `interval`."""
    known = (words.YEAR, words.COUNT, words.TIME, words.DATE)
    numbers = [
        each
        for each in columns
        if (each.is_numeric or each.named(marks.LOWER) or each.named(marks.UPPER))
        and not (is_label(each) or may_be_count(each) or may_be_status(each))
        and not any(map(each.named, known))
    ]
    if len(numbers) != 2 or not set(columns.find_all(options.column, "column")) < set(numbers):
        return None
    # A column of limits holds the upper end only where the status says so, and is read as that.
    if any(each.named(marks.LIMIT) for each in numbers):
        return None
    lower, upper = sorted(numbers, key=lambda each: each.named(marks.UPPER))
    if status is not None and "interval" in map(_side_in, status.distinct[0]):
        return lower, upper
    if options.column or not (lower.named(marks.LOWER) and upper.named(marks.UPPER)):
        return None
    # A river has a lower and an upper gauge, and a left and a right bank.
    if lower.named(marks.PLAINLY_LOWER):
        is_dated = any(each.mostly(Kind.DATE) for each in columns)
        return (lower, upper) if not is_dated or are_ends(lower, upper) else None
    is_dated = any(each.mostly(Kind.DATE) or each.named(words.YEAR) for each in columns)
    is_of_lives = " " not in lower.name or lower.named(marks.LIFETIME)
    return (lower, upper) if is_of_lives and not is_dated and are_ends(lower, upper) else None


def _says_sides(column: ColumnSummary) -> bool:
    if not column.mostly(Kind.TEXT) or column.is_numeric or len(column.distinct[0]) > 10:
        return False
    return any(map(_side_in, column.distinct[0]))


def _side_in(cell: str) -> str | None:
    spellings = (words.folded(cell), words.plain(cell))
    return next((side for side, word in _SIDES if any(map(word.fullmatch, spellings))), None)


def _sides_said(status: ColumnSummary) -> NDArray[np.str_]:
    """Return the side that each row's status gives, and ask about a word that gives none."""
    cells, places = status.distinct
    filled = set(status.column.cells[status.column.filled])
    if unknown := [cell for cell in cells if cell in filled and _side_in(cell) is None]:
        raise Ambiguous(
            "ambiguous_status",
            f"Column {quoted(status.label)} says which ends are open, and {names(unknown)} is not "
            "known. Write left, right, interval or exact, or set `censoring_column` to `none` to "
            "go by the two ends alone.",
            "censoring_column",
            [NO_COLUMN],
        )
    return np.array([_side_in(cell) or "" for cell in cells])[places]


def _has_end(end: ColumnSummary) -> Flags:
    """Return which rows have this end. A word that does not mean an open end is asked about."""
    column = end.column
    for row in np.flatnonzero(column.filled & ~column.numeric).tolist():
        cell = column.cells[row]
        if not (_OPEN.fullmatch(cell) or words.NO_VALUE.fullmatch(cell)):
            raise Ambiguous(
                "unreadable_values",
                f"{quoted(cell)} on line {end.table.lines[row]} of column {quoted(end.label)} is "
                "no number. Correct it, or name it in `missing` if that end is open.",
                "missing",
                [cell[:200]],
            )
    return column.numeric
