"""From a table whose columns are understood to records."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous, InputError
from fractile.io import vocabulary as words
from fractile.io.options import EVERY_NUMBER, ReadLimits, ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables import declarations
from fractile.io.tables.agencies import Agency
from fractile.io.tables.columns import Columns
from fractile.io.tables.counts import read_counts
from fractile.io.tables.layouts import rearranged
from fractile.io.tables.roles import Roles, find_roles
from fractile.io.tables.stations import find_stations
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.io.tables.timing import read_timing
from fractile.io.tables.unused import note_column_numbers, note_unused
from fractile.io.tables.value_columns import ValueColumns
from fractile.messages import names
from fractile.records.dates import Dates, Precision


def assemble(
    table: FileTable,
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
        agency = Agency(table.format)
    columns, options = rearranged(Columns(table), agency.settle(options), limits, reading)
    table = columns.table
    roles = find_roles(columns, options, reading)
    stations, owners = find_stations(roles.stations, roles.quantities, table.lines, reading)
    counts = None
    if roles.count:
        counts = read_counts(table, roles.count, roles.values, options, reading)
    _check_size(roles, len(stations), counts, limits)
    dates = _dates(table, roles, options.day_first, reading, times)
    dates = dates and _with_water_years(dates, roles, agency)
    parts = ValueColumns(
        table, agency, options, roles, dates, times, stations, owners, counts, reading
    )
    units = {parts.add(value) for value in roles.values}
    _check_series(reading)
    note_unused(roles, options, times, reading)
    note_column_numbers(table, roles, options, reading)
    declarations.check_line_count(table, reading)
    reading.skipped.sort()
    by_place = roles.by_place()
    places = table.sources or {label: place for place, label in enumerate(table.labels)}

    def labels(wanted: list[ColumnSummary]) -> list[str]:
        by_column: dict[int, list[str]] = {each.place: [] for each in wanted}
        for label, place in places.items():
            by_column.get(place, []).append(label)
        return [label for each in by_column.values() for label in each]

    reading.meta = {"format": agency.format, "encoding": None} | reading.meta
    reading.meta |= {
        "delimiter": table.delimiter,
        "column": EVERY_NUMBER if EVERY_NUMBER in table.labels else _one(labels(roles.values)),
        "time_column": ", ".join(labels(roles.timing.used)) or None,
        "series_column": _one(labels(roles.stations)),
        "station": stations[0] or None if len(stations) == 1 else None,
        "unit": units.pop() if len(units) == 1 else None,
        "censoring_column": _one(labels([each.column for each in roles.statuses.values()])),
        "count_column": _one(labels([roles.count] if roles.count else [])),
        "columns": {label: by_place.get(place, "unused") for label, place in places.items()},
    }


def _one(labels: list[str]) -> str | list[str] | None:
    return labels if len(labels) > 1 else labels[0] if labels else None


def _dates(
    table: FileTable, roles: Roles, day_first: bool | None, reading: Reading, times: TimeUse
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
    if stated is not None and (stated.named(words.WATER_YEAR) or agency.states_years):
        usable = (
            (stated.values >= 1) & (stated.values <= 9999) & (dates.precision != Precision.YEAR)
        )
        years = np.where(usable, stated.values, dates.years(agency.year_start_month))
        return replace(dates, stated_years=years.astype(np.int64))
    if agency.year_start_month > 1:
        return replace(dates, stated_years=dates.years(agency.year_start_month))
    return dates


def _check_size(roles: Roles, stations: int, counts: Ints | None, limits: ReadLimits) -> None:
    values = 0
    for each in roles.values:
        rows = each.column.numeric
        for limit in roles.limits[each]:
            rows |= limit.column.numeric
        values += int(rows.sum() if counts is None else counts[rows].sum(dtype=float))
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
