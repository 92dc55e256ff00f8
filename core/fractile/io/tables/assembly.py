"""From a table to its records: the roles of its columns, its stations and its times."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous, file_error
from fractile.io import vocabulary as words
from fractile.io.options import (
    EACH_COLUMN,
    EVERY_NUMBER,
    NO_COLUMN,
    ReadLimits,
    ReadOptions,
    TimeUse,
)
from fractile.io.reading import Reading
from fractile.io.station_names import name_facts
from fractile.io.tables import units
from fractile.io.tables.agencies import Agency, agency_of
from fractile.io.tables.agency_table import AGENCIES
from fractile.io.tables.blocks import titled_series
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.completeness import check_line_count
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.layouts import rearranged
from fractile.io.tables.roles import Roles, find_roles
from fractile.io.tables.stations import find_stations, split_further
from fractile.io.tables.table import FileTable
from fractile.io.tables.timing import Timing, read_timing
from fractile.io.tables.unused import (
    ask_about_unused,
    entry_question,
    note_column_numbers,
    note_unused,
)
from fractile.io.tables.value_choice import read_counts
from fractile.io.tables.value_columns import ValueColumns
from fractile.messages import names
from fractile.records.dates import Dates, Precision
from fractile.simulation import watched


def assemble(
    table: FileTable,
    options: ReadOptions,
    limits: ReadLimits,
    reading: Reading,
    times: TimeUse,
    *,
    only_lists: bool,
) -> None:
    """Put the table's records into `reading`, with what was found in its `meta`.

    For a caller that `only_lists` them, a doubt that bears on analyses alone is no question.
    """
    if not len(table.lines):
        raise file_error("no_values", "The table has no rows of data.")
    check_line_count(table, options, reading)
    header = [*reading.header, *table.preamble]
    agency = agency_of(table, () if EVERY_NUMBER in options.column else AGENCIES)
    columns = Columns(agency.tidied(table, options, reading))
    options = _with_each_named(columns, agency.settle(table, options))
    columns, options = rearranged(columns, options, limits, reading)
    table = columns.table
    roles = find_roles(columns, options, reading)
    stations, owners = find_stations(roles.stations, roles.quantities, roles.timing, table, reading)
    if len(stations) == 1 and not options.series_columns:
        stations, owners = titled_series(roles) or (stations, owners)
    stations, owners = _split_series(stations, owners, roles)
    ask_about_unused(roles, options, owners, reading)
    if question := entry_question(roles, options):
        if not only_lists:
            raise question
        reading.note("unused_columns", question.message)
    counts = None
    if roles.count:
        mark = options.decimal_mark or find_mark(roles.count, reading)
        counts = read_counts(roles.count, roles.values, mark)
    _check_size(roles, len(stations), counts, limits)
    dates = _dates(roles.timing, options, owners, reading, times)
    dates = dates and _with_water_years(dates, roles, agency)
    shared = dates, times, only_lists, stations, owners, counts
    parts = ValueColumns(agency, options, roles, *shared, reading)
    for value in watched(roles.values):
        parts.add(value)
    _check_series(reading)
    used = {units.unit_key(each.unit or ""): each.unit for each in reading.records[::-1]}
    note_unused(roles, options, times, reading)
    note_column_numbers(roles, options, reading)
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
        "unit": used.popitem()[1] if len(used) == 1 else None,
        "censoring_column": _one(labels([each.column for each in roles.statuses.values()])),
        "count_column": _one(labels([roles.count] if roles.count else [])),
        "columns": {label: by_place.get(place, "unused") for label, place in places.items()},
    }
    reading.meta |= name_facts(header, stations)


def _with_each_named(columns: Columns, options: ReadOptions) -> ReadOptions:
    """Return the options with `each` replaced by the columns that could hold values."""
    if options.column != [EACH_COLUMN] or columns.has(EACH_COLUMN):
        return options
    unnamed = options.model_copy(update={"column": [], "censoring_column": NO_COLUMN})
    values = find_roles(columns, unnamed, Reading(), takes_each=True).values
    return options.model_copy(update={"column": [each.label for each in values]})


def _split_series(stations: list[str], owners: Ints, roles: Roles) -> tuple[list[str], Ints]:
    """Split the series by fraction, and a table of analytes by units of different kinds."""
    for each in roles.parts:
        key = units.unit_key if each.named(words.UNIT_NAME) else words.folded
        stations, owners = split_further(stations, owners, each, key)
    if roles.quantities and (stated := units.column_of_units(roles, roles.values[0])):
        return split_further(stations, owners, stated, units.unit_kind)
    return stations, owners


def _one(labels: list[str]) -> str | list[str] | None:
    return labels if len(labels) > 1 else labels[0] if labels else None


def _dates(
    timing: Timing, options: ReadOptions, owners: Ints, reading: Reading, times: TimeUse
) -> Dates | None:
    reading.has_straddling_years |= timing.has_water_months
    if not timing.used or times == "unused":
        return None
    if times == "needed":
        return read_timing(timing, options, reading, owners)
    with suppress(Ambiguous):
        return read_timing(timing, options, Reading(), owners)
    # Whichever comes first of the day and the month, the year is the same.
    for guess in (True, False):
        with suppress(Ambiguous):
            guessed = options.model_copy(update={"day_first": guess})
            years = (dates := read_timing(timing, guessed, Reading(), owners)).times.astype("M8[Y]")
            precision = np.minimum(dates.precision, np.int8(Precision.YEAR))
            return Dates(years.astype("M8[s]"), precision)
    return None


def _with_water_years(dates: Dates, roles: Roles, agency: Agency) -> Dates:
    stated = roles.timing.parts.get("year")
    if stated is not None and (stated.named(words.WATER_YEAR) or agency.states_years):
        is_year = (stated.values >= 1) & (stated.values <= 9999)
        usable = is_year & (dates.precision != Precision.YEAR)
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
    for what, count in (("values", values), ("series", stations * len(roles.values))):
        if count > (most := getattr(limits, f"max_{what}")):
            message = f"The file has {count:,} {what}; send at most {most:,}."
            raise file_error(f"too_many_{what}", message)


def _check_series(reading: Reading) -> None:
    empty = [each.name or "" for each in reading.records if not (each.size or each.question)]
    if len(empty) == len(reading.records):
        causes = " ".join(note.message for note in reading.notes[-3:])
        raise file_error("no_values", f"No row of the file gives a value. {causes}".strip())
    if empty:
        reading.note("empty_series", f"No row gives a value for {names(empty)}.")
        reading.records = [each for each in reading.records if each.size or each.question]
    if len({each.name for each in reading.records}) < len(reading.records):
        message = "Two series have names that agree in their first 200 characters. Shorten them."
        raise file_error("malformed_file", message)
