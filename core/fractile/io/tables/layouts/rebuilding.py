"""Making a new table from the cells of another."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.options import NO_COLUMN, ReadOptions
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.table import labels_of

# A new column: its name, its cells, and the file's columns that it comes from.
Made = tuple[str, Column, Sequence[ColumnSummary]]

FLAG_FAMILY = re.compile(r"flag|status|sym|qual|code|\bq[ac]?\b|^[vf]$")
"""Found in the names of a grid's columns of flags."""
_LABELS = (words.STATION, words.LABEL, words.QUANTITY, words.UNIT_NAME)


def may_be_grid(columns: Columns, options: ReadOptions) -> bool:
    """Whether the table is wide enough, and no option asks for it to be read as it stands."""
    is_undated = (options.time_column or "").lower() == NO_COLUMN
    return len(columns) >= 4 and not (options.column or is_undated)


def row_labels(
    columns: Columns, rest: list[ColumnSummary], options: ReadOptions
) -> list[ColumnSummary]:
    """Return those of a grid's other columns that say which series a row is of."""
    named = columns.find_all(options.series_columns, "series_column")
    return [each for each in rest if each in named or any(map(each.named, _LABELS))]


def gathered(parts: Sequence[ColumnSummary], which: Ints, rows: Ints) -> Column:
    """Return the cell of column `which[k]` in row `rows[k]`, for each k."""
    cells = np.array([list(each.column.cells) for each in parts], object)[which, rows]
    exact: Flags = np.stack([each.column.exact for each in parts])[which, rows]
    column = Column.of(cells.tolist(), exact)
    # This keeps the marks that the user has called missing.
    column.kinds[:] = np.stack([each.column.kinds for each in parts])[which, rows]
    return column


def rebuilt(
    columns: Columns, made: Sequence[Made], rows: Ints, options: ReadOptions
) -> tuple[Columns, ReadOptions]:
    """Return the table of the `made` columns, and options that name them in place of the file's."""
    table = columns.table
    went = {source: place for place, (*_, sources) in enumerate(made) for source in sources}
    names = [name for name, *_ in made]
    units = [{table.units[each.place] for each in sources} for *_, sources in made]
    new = replace(
        table,
        names=names,
        labels=labels_of(names),
        units=[each.pop() if len(each) == 1 else "" for each in units],
        columns=[column for _, column, _ in made],
        lines=table.lines[rows],
        sources={each.label: went.get(each, -1) for each in columns},
    )

    def renamed(name: str, field: str) -> str:
        column = columns.find_optional(name, field)
        return new.labels[went[column]] if column in went else NO_COLUMN if not column else name

    changes: dict[str, object] = {
        field: renamed(name, field)
        for field in ("time_column", "censoring_column", "count_column")
        if (name := getattr(options, field))
    }
    changes["column"] = [renamed(name, "column") for name in options.column]
    changes["series_column"] = [renamed(name, "series_column") for name in options.series_columns]
    if options.flag_column is not None:
        changes["flag_column"] = [renamed(name, "flag_column") for name in options.flag_columns]
    return Columns(new), options.model_copy(update=changes)
