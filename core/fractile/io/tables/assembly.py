"""From a table whose columns are understood to records."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.options import EVERY_NUMBER, NO_COLUMN, ReadLimits, ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables import declarations
from fractile.io.tables.agencies import Agency
from fractile.io.tables.roles import Roles, find_roles
from fractile.io.tables.stations import find_stations
from fractile.io.tables.table import Table
from fractile.io.tables.timing import read_timing
from fractile.io.tables.value_columns import ValueColumns
from fractile.messages import names
from fractile.records.dates import Dates, Precision


def assemble(
    table: Table,
    agency: Agency,
    options: ReadOptions,
    limits: ReadLimits,
    reading: Reading,
    times: TimeUse,
) -> None:
    """Put the table's records into `reading`, with what was found in its `meta`."""
    if not len(table.lines):
        raise InputError("no_values", "The table has no rows of data.", "file")
    if EVERY_NUMBER in options.column:
        table = _as_one_column(table)
        alone = {"column": ["1"], "time_column": NO_COLUMN, "series_column": NO_COLUMN}
        agency, options = Agency(table.format), options.model_copy(update=alone)
    options = agency.settle(options)
    roles = find_roles(table, options, reading)
    stations, owners = find_stations(table, roles, reading)
    _check_size(roles, len(stations), limits)
    dates = _dates(table, roles, options.day_first, reading, times)
    dates = dates and _with_water_years(dates, roles, agency)
    parts = ValueColumns(table, agency, options, roles, dates, times, stations, owners, reading)
    units = {parts.add(value) for value in roles.values}
    _check_series(reading)
    declarations.check_line_count(table, reading)
    reading.skipped.sort()
    labels = [value.label for value in roles.values]
    reading.meta = {"format": agency.format, "encoding": None} | reading.meta
    reading.meta |= {
        "delimiter": table.delimiter,
        "column": labels[0] if len(labels) == 1 else labels,
        "time_column": ", ".join(each.label for each in roles.timing.used) or None,
        "series_column": roles.station.label if roles.station else None,
        "station": stations[0] or None if len(stations) == 1 else None,
        "unit": units.pop() if len(units) == 1 else None,
    }


def _as_one_column(table: Table) -> Table:
    """Every cell that is not empty, row by row."""
    filled = np.stack([column.kinds > 0 for column in table.columns], axis=1)
    cells = np.array([list(column.cells) for column in table.columns], object).T[filled]
    exact = np.stack([column.exact for column in table.columns], axis=1)[filled]
    return replace(
        table,
        names=[""],
        labels=[EVERY_NUMBER],
        units=[""],
        columns=[Column.of(cells.tolist(), exact)],
        lines=np.repeat(table.lines, filled.sum(axis=1)),
    )


def _dates(
    table: Table, roles: Roles, day_first: bool | None, reading: Reading, times: TimeUse
) -> Dates | None:
    if not roles.timing.used or times == "unused":
        return None
    if times == "needed":
        return read_timing(table, roles.timing, day_first, reading)
    with suppress(Ambiguous):
        return read_timing(table, roles.timing, day_first, Reading())
    # Whichever comes first of the day and the month, the year is the same.
    for guess in (True, False):
        with suppress(Ambiguous):
            dates = read_timing(table, roles.timing, guess, Reading())
            years = dates.times.astype("M8[Y]").astype("M8[s]")
            return Dates(years, np.minimum(dates.precision, np.int8(Precision.YEAR)))
    return None


def _with_water_years(dates: Dates, roles: Roles, agency: Agency) -> Dates:
    stated = roles.timing.parts.get("year")
    if stated is not None and stated.named(words.WATER_YEAR):
        usable = (
            (stated.values >= 1) & (stated.values <= 9999) & (dates.precision != Precision.YEAR)
        )
        years = np.where(usable, stated.values, dates.years(agency.year_start_month))
        return replace(dates, stated_years=years.astype(np.int64))
    if agency.year_start_month > 1:
        return replace(dates, stated_years=dates.years(agency.year_start_month))
    return dates


def _check_size(roles: Roles, stations: int, limits: ReadLimits) -> None:
    values = sum(int(each.column.numeric.sum()) for each in roles.values)
    for count, most, what in (
        (values, limits.max_values, "values"),
        (stations * len(roles.values), limits.max_series, "series"),
    ):
        if count > most:
            message = f"The file has {count:,} {what}; send at most {most:,}."
            raise InputError(f"too_many_{what}", message, "file")


def _check_series(reading: Reading) -> None:
    empty = [each.name or "" for each in reading.records if not each.size]
    if len(empty) == len(reading.records):
        causes = " ".join(note.message for note in reading.notes[-3:])
        raise InputError("no_values", f"No row of the file gives a value. {causes}".strip(), "file")
    if empty:
        reading.note("empty_series", f"No row gives a value for {names(empty)}.")
        reading.records = [each for each in reading.records if each.size]
    if len({each.name for each in reading.records}) < len(reading.records):
        message = "Two series have names that agree in their first 200 characters. Shorten them."
        raise InputError("malformed_file", message, "file")
