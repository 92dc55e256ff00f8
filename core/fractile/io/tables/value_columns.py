"""From one column of values to a record for each station, with its times, flags and bounds."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Ints
from fractile.errors import Remedy
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import Numbers, read_numbers
from fractile.io.options import ReadOptions, TimeUse
from fractile.io.reading import Reading
from fractile.io.tables import declarations, screening
from fractile.io.tables.agencies import Agency, Code
from fractile.io.tables.bounds import Observed, observed_in
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.roles import Roles, beside
from fractile.io.tables.stations import telling_apart
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.messages import quoted
from fractile.records.dates import Dates
from fractile.records.guards import flag_notes
from fractile.records.record import Bounds, FlagMeaning, Record, Texts


@dataclass(frozen=True)
class ValueColumns:
    """What the value columns of a table share."""

    table: FileTable
    agency: Agency
    options: ReadOptions
    roles: Roles
    dates: Dates | None
    times: TimeUse
    stations: list[str]
    owners: Ints
    """The station of each row."""
    counts: Ints | None
    reading: Reading

    def add(self, value: ColumnSummary) -> str | None:
        """Add the records of one column, and return their unit."""
        table, options, reading = self.table, self.options, self.reading
        mark = options.decimal_mark or find_mark(table, value.place, reading)
        reading.meta["decimal"] = mark
        numbers = read_numbers(value.column, mark)
        is_agency_column = (self.agency.column or value.label).lower() == value.label.lower()
        agency = self.agency if is_agency_column else Agency(self.agency.format)
        flags, codes = beside(value, self.roles.flags), agency.codes
        observed = observed_in(table, value, numbers, mark, self.roles, agency)
        prefix = f"Column {quoted(value.label)}: " if len(self.roles.values) > 1 else ""
        screen = screening.Screen(
            value, table.lines, reading, prefix, np.ones(len(table.lines), bool)
        )
        historic = ~screen.kept
        if flags is not None:
            years = self.dates.years() if self.dates and codes else None
            historic = screening.apply_codes(screen, flags, codes, years, self.owners)
        if self.counts is not None:
            reading.skip(table.lines[screen.kept & (self.counts == 0)], "a count of 0")
            screen.kept &= self.counts > 0
        systematic = screen.kept.copy()
        marks = [*options.missing, *self.agency.missing, *declarations.missing_marks(table)]
        declared = [read_numbers(Column.of(marks), each).values for each in {".", mark} if marks]
        bounds = screening.screen_values(
            screen, observed, np.ravel(declared), keep_sentinels=options.keep_sentinels
        )
        if (cells := bounds & ~observed.is_plain).any():
            written = cells & (numbers.sides != 0)
            reading.bound_cells += screen.listing(written, "{} is a bound and not a value")
            reading.bound_cells += screen.listing(cells & ~written, "known only by its bounds")
        missing = systematic & ~screen.kept & ~bounds
        timed = self.roles.timing.used
        screening.leave_out_total(
            screen, numbers.values, ~timed[0].column.filled if timed else None
        )
        self._check_dates(screen)
        if re.fullmatch(r"[-+]?[\d.,]+", header := table.names[value.place]) and header != "0":
            message = f"{quoted(header)} is read as the name of a column, and not as a value."
            reading.note("numeric_header", message)
        stated = declarations.unit_column(self.roles, value, self.agency, self.owners, screen.kept)
        unit = numbers.unit or stated or agency.unit or declarations.unit(table, value.place)
        column = Record(
            observed.values,
            counts=self.counts,
            source={"station": self.stations[0]} if len(self.stations) == 1 else {},
            dates=self.dates,
            flags=_flag_texts(flags, numbers.footnotes, len(table.lines)),
            unit=unit,
            lines=table.lines if bounds.any() else None,
            legend=(*(each for each in codes if not isinstance(each, Code)), *_footnotes(numbers)),
        )
        names = self._names(value)
        kinds = map(self._by_station, (screen.kept, bounds, historic, missing))
        for name, *rows in zip(names, *kinds, strict=True):
            reading.records.append(_record(replace(column, name=name), observed, *rows))
        for note, concerned in screen.warnings:
            reading.concerns[note] = {names[each] for each in np.unique(self.owners[concerned])}
        return unit

    def _names(self, value: ColumnSummary) -> list[str | None]:
        label = [value.label] if len(self.roles.values) > 1 else []
        if len(self.stations) == 1:
            return [value.label[:200] if label else None]
        return [" ".join([station, *label])[:200] for station in self.stations]

    def _by_station(self, wanted: Flags) -> list[Ints]:
        order = np.flatnonzero(wanted)
        order = order[np.argsort(self.owners[order], kind="stable")]
        return np.split(
            order, np.searchsorted(self.owners[order], np.arange(1, len(self.stations)))
        )

    def _check_dates(self, screen: screening.Screen) -> None:
        if self.dates is None or self.times != "needed":
            return
        undated: Flags = screen.kept & ~self.dates.known
        if undated.any():
            row = undated.argmax()
            cell = " ".join(each.column.cells[row] for each in self.roles.timing.used).strip()
            what = f"{quoted(cell)} is not a date" if cell else "there is no date"
            screen.caution(undated, "undated_values", what, "They have no time.")
        rows = np.flatnonzero(screen.kept & self.dates.known)
        times = self.dates.take(rows).instants
        order = np.lexsort((times, self.owners[rows]))
        same = (np.diff(times[order]) == 0) & (np.diff(self.owners[rows][order]) == 0)
        repeated = np.zeros(len(undated), bool)
        repeated[rows[order][1:][same]] = True
        if repeated.any():
            what = "an earlier row has the same time"
            screen.caution(repeated, "repeated_times", what, self._advice_on_stations)

    @cached_property
    def _advice_on_stations(self) -> Remedy:
        roles = self.roles
        free = [each for each in roles.columns if each not in roles.values]
        keys = telling_apart(free, [*roles.timing.used, *roles.stations, *roles.quantities])
        labels = [each.label for each in (*roles.stations, *keys)]
        which = f" to {' and '.join(map(quoted, labels))}" if keys else ""
        text = f"If the rows are of several stations, set `series_column`{which}."
        return Remedy(text, "series_column", labels if keys else None)


def _record(
    column: Record, observed: Observed, exact: Ints, bounds: Ints, historic: Ints, missing: Ints
) -> Record:
    """One station's part of a whole column, from its rows of each kind."""
    record = column.take(exact)
    if record.counts is not None:
        rows = np.repeat(np.arange(len(record)), record.counts)
        is_first = np.diff(rows, prepend=-1) > 0
        record = replace(record.take(rows), counts=record.counts[rows] * is_first)
    if len(bounds):
        censored = column.take(bounds)
        count = np.ones(len(censored), np.int64) if censored.counts is None else censored.counts
        labels = censored.dates, censored.flags, censored.lines, observed.is_plain[bounds]
        lower, upper = observed.ends
        record = replace(record, bounds=Bounds(lower[bounds], upper[bounds], count, *labels))
    if len(historic):
        unmeasured, is_exact = np.isnan(observed.values[historic]), observed.sides[historic] == 0
        kinds = ~unmeasured & is_exact, ~unmeasured & ~is_exact, slice(0), unmeasured
        peaks = _record(replace(column, legend=()), observed, *(historic[e] for e in kinds))
        record = replace(record, historic_peaks=peaks)
    if column.dates and len(missing):
        record = replace(record, missing=column.dates.take(missing[column.dates.known[missing]]))
    return record.noting(*flag_notes(record))


def _flag_texts(flags: ColumnSummary | None, footnotes: dict[int, str], count: int) -> Texts | None:
    if flags is None and not footnotes:
        return None
    distinct, places = flags.distinct if flags else ([""], np.zeros(count, np.int64))
    texts = np.array(distinct, object)[places]
    for row, mark in footnotes.items():
        texts[row] = f"{texts[row]},{mark}".lstrip(",")
    return texts


def _footnotes(numbers: Numbers) -> Iterator[FlagMeaning]:
    if marks := sorted(set(numbers.footnotes.values())):
        yield FlagMeaning(
            "|".join(map(re.escape, marks)),
            "flagged_values",
            "the number has a mark such as * or e",
            "The mark is given as the value's flag.",
        )
