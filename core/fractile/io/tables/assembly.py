"""From a table whose columns are understood to series."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError
from fractile.io import vocabulary as words
from fractile.io.cells.buffer import as_slice
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers
from fractile.io.messages import names, quoted
from fractile.io.options import EVERY_NUMBER, NO_COLUMN, ReadLimits, ReadOptions
from fractile.io.reading import Reading, Series
from fractile.io.tables import declarations, screening
from fractile.io.tables.agencies import Agency
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.roles import Roles, beside, find_roles
from fractile.io.tables.stations import find_stations
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import Table
from fractile.io.tables.timing import read_timing
from fractile.records.dates import Dates, Precision

Texts = NDArray[np.object_]


def assemble(
    table: Table,
    agency: Agency,
    options: ReadOptions,
    limits: ReadLimits,
    reading: Reading,
    *,
    dated: bool,
) -> None:
    """Put the table's series into `reading`, with what was found in its `meta`."""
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
    dates = None
    if roles.timing.used and dated:
        dates = read_timing(table, roles.timing, options.day_first, reading)
    years = _years(dates, roles, agency, len(table.lines))
    parts = _Parts(table, agency, options, roles, dates, years, stations, owners, reading)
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


@dataclass(frozen=True)
class _Parts:
    """What the value columns of a table share."""

    table: Table
    agency: Agency
    options: ReadOptions
    roles: Roles
    dates: Dates | None
    years: Ints
    stations: list[str]
    owners: Ints
    """The station of each row."""
    reading: Reading

    def add(self, value: ColumnSummary) -> str | None:
        """Add the series of one column, and return their unit."""
        table, options, reading = self.table, self.options, self.reading
        mark = options.decimal_mark or find_mark(table, value.place, reading)
        reading.meta["decimal"] = mark
        numbers = read_numbers(value.column, mark)
        own = self.agency.column in (None, value.label.lower())
        flags = beside(value, self.roles.flags)
        prefix = f"Column {quoted(value.label)}: " if len(self.roles.values) > 1 else ""
        screen = screening.Screen(
            value, table.lines, reading, prefix, np.ones(len(table.lines), bool)
        )
        if flags is not None:
            screening.apply_codes(screen, flags, self.agency.codes if own else (), self.years)
            texts, places = flags.distinct
            bounds = np.array([text in ("<", ">") for text in texts])[places]
            numbers = replace(numbers, bounds=numbers.bounds | bounds)
        marks = [*options.missing, *self.agency.missing, *declarations.missing_marks(table)]
        declared = [read_numbers(Column.of(marks), each).values for each in {".", mark} if marks]
        screening.screen_values(
            screen, numbers, np.ravel(declared), keep_sentinels=options.keep_sentinels
        )
        timed = self.roles.timing.used
        screening.leave_out_total(
            screen, numbers.values, ~timed[0].column.filled if timed else None
        )
        self._check_dates(screen)
        _check_name(value, table, reading)
        marked = _flag_texts(flags, numbers.footnotes, len(table.lines))
        self._add_series(value, numbers.values, marked, screen.kept)
        stated = declarations.unit_column(self.roles, value, self.agency, self.owners, screen.kept)
        known = self.agency.unit if own else None
        return numbers.unit or stated or known or declarations.unit(table, value.place)

    def _add_series(
        self, value: ColumnSummary, values: Floats, flags: Texts | None, kept: Flags
    ) -> None:
        order = np.flatnonzero(kept)
        if len(self.stations) > 1:
            order = order[np.argsort(self.owners[order], kind="stable")]
        edges = np.searchsorted(self.owners[order], np.arange(1, len(self.stations)))
        groups = map(as_slice, np.split(order, edges))
        for station, rows in zip(self.stations, groups, strict=True):
            parts = [station] if len(self.stations) > 1 else []
            parts += [value.label] if len(self.roles.values) > 1 else []
            self.reading.series.append(
                Series(
                    " ".join(parts)[:200] if parts else None,
                    values[rows],
                    self.dates.take(rows) if self.dates else None,
                    self.years[rows],
                    None if flags is None else flags[rows].tolist(),
                )
            )

    def _check_dates(self, screen: screening.Screen) -> None:
        if self.dates is None:
            return
        undated: Flags = screen.kept & ~self.dates.known
        if undated.any():
            row = undated.argmax()
            cell = " ".join(each.column.cells[row] for each in self.roles.timing.used).strip()
            what = f"{quoted(cell)} is not a date" if cell else "there is no date"
            screen.caution(undated, "undated_values", what, "They have no time.")
        rows = np.flatnonzero(screen.kept & self.dates.known)
        times = self.dates.times[as_slice(rows)].view(np.int64)
        if (times[1:] > times[:-1]).all():
            return
        order = np.lexsort((times, self.owners[rows]))
        same = (np.diff(times[order]) == 0) & (np.diff(self.owners[rows][order]) == 0)
        repeated = np.zeros(len(undated), bool)
        repeated[rows[order][1:][same]] = True
        advice = "If the rows are of several stations, set `series_column`."
        screen.caution(repeated, "repeated_times", "an earlier row has the same time", advice)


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


def _flag_texts(flags: ColumnSummary | None, footnotes: dict[int, str], count: int) -> Texts | None:
    if flags is None and not footnotes:
        return None
    distinct, places = flags.distinct if flags else ([""], np.zeros(count, np.int64))
    texts = np.array(distinct, object)[places]
    for row, mark in footnotes.items():
        texts[row] = f"{texts[row]},{mark}".lstrip(",")
    return texts


def _years(dates: Dates | None, roles: Roles, agency: Agency, count: int) -> Ints:
    if dates is None:
        return np.zeros(count, np.int64)
    years = dates.years(agency.year_start_month)
    stated = roles.timing.parts.get("year")
    if stated is not None and stated.named(words.WATER_YEAR):
        usable = (stated.values >= 1) & (stated.values <= 9999)
        return np.where(usable & (dates.precision != Precision.YEAR), stated.values, years).astype(
            np.int64
        )
    return years


def _check_size(roles: Roles, stations: int, limits: ReadLimits) -> None:
    values = sum(int(each.column.numeric.sum()) for each in roles.values)
    for count, most, what in (
        (values, limits.max_values, "values"),
        (stations * len(roles.values), limits.max_series, "series"),
    ):
        if count > most:
            message = f"The file has {count:,} {what}; send at most {most:,}."
            raise InputError(f"too_many_{what}", message, "file")


def _check_name(value: ColumnSummary, table: Table, reading: Reading) -> None:
    if re.fullmatch(r"[-+]?[\d.,]+", name := table.names[value.place]) and name != "0":
        message = f"{quoted(name)} is read as the name of a column, and not as a value."
        reading.note("numeric_header", message)


def _check_series(reading: Reading) -> None:
    empty = [each.name or "" for each in reading.series if not len(each.values)]
    if len(empty) == len(reading.series):
        causes = " ".join(note.message for note in reading.notes[-3:])
        raise InputError("no_values", f"No row of the file gives a value. {causes}".strip(), "file")
    if empty:
        reading.note("empty_series", f"No row gives a value for {names(empty)}.")
        reading.series = [each for each in reading.series if len(each.values)]
    if len({each.name for each in reading.series}) < len(reading.series):
        message = "Two series have names that agree in their first 200 characters. Shorten them."
        raise InputError("malformed_file", message, "file")
