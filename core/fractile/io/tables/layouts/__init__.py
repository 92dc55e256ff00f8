"""Tables that are not one row an observation, and how each becomes one that is."""

from fractile.io.options import EVERY_NUMBER, ReadLimits, ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.columns import Columns
from fractile.io.tables.layouts import calendar, every_number, folded, hours, intervals, side_tables


def rearranged(
    columns: Columns, options: ReadOptions, limits: ReadLimits, reading: Reading
) -> tuple[Columns, ReadOptions]:
    """Return the table to read, with the options as they apply to its columns."""
    if EVERY_NUMBER in options.column:
        return every_number.as_one_column(columns, options, reading)
    return (
        intervals.as_bounds(columns, options)
        or folded.unfolded(columns, options, reading)
        or hours.unrolled(columns, options, limits, reading)
        or calendar.unrolled(columns, options, limits, reading)
        or (side_tables.main_table(columns, options, reading), options)
    )
