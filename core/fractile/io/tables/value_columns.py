"""From a column of values to a record for each station, with its flags and bounds."""

import re
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import InputError, Remedy
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers
from fractile.io.codes import Effect
from fractile.io.options import (
    NO_COLUMN,
    ReadOptions,
    TimeUse,
)
from fractile.io.reading import Reading
from fractile.io.tables import screening, units, worded
from fractile.io.tables.agencies import Agency
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.flags import Flagging, read_flags
from fractile.io.tables.roles import Roles
from fractile.io.tables.screening import Observed, observed_in
from fractile.io.tables.stations import telling_apart
from fractile.io.tables.status import EXACT
from fractile.messages import quoted
from fractile.records.dates import Dates, Precision
from fractile.records.entry import wrong_entry
from fractile.records.flags import flag_notes
from fractile.records.record import Bounds, FlagMeaning, Record, Texts

_MAX_CODED = 100
_FILLERS: tuple[tuple[Effect, int, str], ...] = (
    ("no_day", Precision.MONTH, "M8[M]"),
    ("no_month", Precision.YEAR, "M8[Y]"),
)


@dataclass(frozen=True)
class ValueColumns:
    """What the value columns of a table share."""

    agency: Agency
    options: ReadOptions
    roles: Roles
    dates: Dates | None
    times: TimeUse
    only_lists: bool
    stations: list[str]
    owners: Ints
    """The station of each row."""
    counts: Ints | None
    reading: Reading

    def add(self, value: ColumnSummary) -> None:
        """Add the records of one column."""
        table, options, reading = value.table, self.options, self.reading
        mark = options.decimal_mark or find_mark(value, reading)
        reading.meta["decimal"] = mark
        numbers = read_numbers(value.column, mark)
        roles, agency = self.roles, self.agency.of_column(value.label)
        flagging = self._flagging(value, agency)
        dates = self.dates and _without_fillers(self.dates, flagging)
        named_unit = agency.unit or units.stated_unit(value) or units.unit_of_use(roles, value)
        has_codes = any(each.is_coded for each in roles.columns[:_MAX_CODED] if each is not value)
        meanings = worded.meanings_of(
            value, numbers.unit or named_unit, mark, options, has_codes=has_codes
        )
        observed = observed_in(value, numbers, meanings, mark, roles, flagging)
        prefix = f"Column {quoted(value.label)}: " if len(roles.values) > 1 else ""
        every_row = np.ones(len(table.lines), bool)
        screen = screening.Screen(value, reading, prefix, every_row, self.owners)
        years = dates.years() if dates and flagging.with_effect("left_out", "historic") else None
        historic = screening.apply_codes(screen, flagging, years)
        if self.counts is not None:
            reading.skip(table.lines[screen.kept & (self.counts == 0)], "a count of 0")
            screen.kept &= self.counts > 0
        systematic = screen.kept.copy()
        screening.leave_out_flagged(screen, observed, flagging)
        bounds = self._screen(screen, observed, mark)
        missing = systematic & ~screen.kept & ~bounds
        if timed := roles.timing.used:
            screening.leave_out_total(screen, observed.values, ~timed[0].column.filled)
        self._check_dates(screen, observed.values)
        header = table.names[value.place]
        if re.fullmatch(r"[-+]?[\d.,]+", header) and header != "0" and not prefix:
            message = f"{quoted(header)} is read as the name of a column, and not as a value."
            reading.note("numeric_header", message)
        stated, mixed = units.units_by_station(roles, value, agency, self.owners, screen.kept)
        screen.questions = mixed | screen.questions
        unit_of = [numbers.unit or stated.get(e) or named_unit for e in range(len(self.stations))]
        if not options.keep_sentinels:
            amounts = {unit: worded.is_amount(value, unit) for unit in set(unit_of)}
            screening.ask_about_marks(screen, observed, [amounts[unit] for unit in unit_of])
            if roles.is_life(value) and not self.only_lists:
                screening.ask_about_negative_lives(screen, observed, screen.kept | bounds)
        column = Record(
            observed.values,
            counts=self.counts,
            source={"station": self.stations[0] if len(self.stations) == 1 else None},
            dates=dates,
            flags=_flag_texts(flagging.texts, numbers.footnotes, len(table.lines)),
            lines=table.lines if bounds.any() else None,
            legend=_legend(agency, flagging, numbers.footnotes),
            entry=self._entry(observed, screen.kept | bounds, mark),
            kind=roles.kind_of(value),
        )
        names = self._names(value)
        kinds = map(self._by_station, (screen.kept, bounds, historic, missing))
        for owner, (name, *rows) in enumerate(zip(names, *kinds, strict=True)):
            question = screen.questions.get(owner)
            station = replace(column, name=name, unit=unit_of[owner], question=question)
            if card := reading.cards.get(self.stations[owner]):
                station = replace(station, source={**station.source, "card": card})
            reading.records.append(_record(station, observed, *rows))
        for note, concerned in screen.warnings:
            reading.concerns[note] = {names[each] for each in np.unique(self.owners[concerned])}

    def _entry(self, observed: Observed, rows: Flags, mark: str) -> Floats | None:
        """Return the ages of entry, which each of these rows must have."""
        if (column := self.roles.entry) is None:
            return None
        numbers = read_numbers(column.column, mark)
        entry = np.where(numbers.sides == 0, numbers.values, np.nan)
        lower, upper = observed.ends
        ages = np.where(
            observed.sides == EXACT, observed.values, np.where(np.isinf(upper), lower, upper)
        )
        if wrong := wrong_entry(entry, np.where(rows, ages, np.nan)):
            row, problem = wrong
            where = f"on line {column.table.lines[row]} of column {quoted(column.label)}"
            raise InputError(
                "invalid_entry", f"The age of entry {where} {problem}.", "entry_column"
            )
        return np.where(rows, entry, 0.0)

    def _flagging(self, value: ColumnSummary, agency: Agency) -> Flagging:
        roles, status = self.roles, self.roles.statuses.get(value)
        flagging = read_flags(
            value, roles.flags[value], roles.periods.get(value), agency, roles.labs
        )
        is_off = (self.options.censoring_column or "").lower() == NO_COLUMN
        if is_off or (status and self.options.censored_when):
            for code, _ in flagging.with_effect("below", "above"):
                del flagging.rows[code]
        return flagging

    def _screen(self, screen: screening.Screen, observed: Observed, mark: str) -> Flags:
        """Keep in the screen only the rows with an exact value, and return those with a bound."""
        options = self.options
        marks = [*options.missing, *self.agency.missing]
        declared = [read_numbers(Column.of(marks), each).values for each in {".", mark} if marks]
        screening.screen_values(screen, observed, np.ravel(declared), options.detection_limit)
        if not options.keep_sentinels:
            screening.leave_out_marks(screen, observed)
        bounds: Flags = screen.kept & (observed.sides != EXACT)
        screen.kept &= ~bounds
        return bounds

    def _names(self, value: ColumnSummary) -> list[str | None]:
        label = [value.label] if len(self.roles.values) > 1 else []
        if len(self.stations) == 1:
            return [value.label[:200] if label else None]
        return [" ".join([station, *label])[:200] for station in self.stations]

    def _by_station(self, wanted: Flags) -> list[Ints]:
        order = np.flatnonzero(wanted)
        order = order[np.argsort(self.owners[order], kind="stable")]
        starts = np.searchsorted(self.owners[order], np.arange(1, len(self.stations)))
        return np.split(order, starts)

    def _check_dates(self, screen: screening.Screen, values: Floats) -> None:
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
        same &= values[rows[order][1:]] != values[rows[order][:-1]]
        repeated = np.zeros(len(undated), bool)
        repeated[rows[order][1:][same]] = True
        if repeated.any():
            what = "an earlier row has the same time and another value"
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
    """Return one station's part of a whole column, from its rows of each kind."""
    record = column.take(exact)
    if record.counts is not None:
        rows = np.repeat(np.arange(len(record)), record.counts)
        is_first = np.diff(rows, prepend=-1) > 0
        record = replace(record.take(rows), counts=record.counts[rows] * is_first)
    if len(bounds):
        censored = column.take(bounds)
        count = np.ones(len(censored), np.int64) if censored.counts is None else censored.counts
        labels = censored.dates, censored.flags, censored.lines, censored.entry
        lower, upper = observed.ends
        record = replace(record, bounds=Bounds(lower[bounds], upper[bounds], count, *labels))
    if len(historic):
        unmeasured, is_exact = np.isnan(observed.values[historic]), observed.sides[historic] == 0
        kinds = ~unmeasured & is_exact, ~unmeasured & ~is_exact, slice(0), unmeasured
        peaks = _record(
            replace(column, legend=(), question=None), observed, *(historic[e] for e in kinds)
        )
        record = replace(record, historic_peaks=peaks)
    if column.dates and len(missing):
        record = replace(record, missing=column.dates.take(missing[column.dates.known[missing]]))
    return record.noting(*flag_notes(record))


def _without_fillers(dates: Dates, flagging: Flagging) -> Dates:
    """Return the dates without the days and months that a code calls unknown."""
    for effect, precision, unit in _FILLERS:
        for _, rows in flagging.with_effect(effect):
            times = np.where(rows, dates.times.astype(unit), dates.times)
            known = np.where(rows, np.minimum(dates.precision, np.int8(precision)), dates.precision)
            dates = replace(dates, times=times, precision=known)
    return dates


def _legend(
    agency: Agency, flagging: Flagging, footnotes: dict[int, str]
) -> tuple[FlagMeaning, ...]:
    """Return the meanings of the flags that earn a warning."""
    cautions = [code for code in (*agency.codes, *flagging.rows) if code.effect == "caution"]
    legend = [code.for_record() for code in dict.fromkeys(cautions)]
    if marks := "|".join(map(re.escape, sorted(set(footnotes.values())))):
        meaning, advice = "the number has a mark such as * or e", "The mark is given as its flag."
        legend.append(FlagMeaning(marks, "flagged_values", meaning, advice))
    return tuple(legend)


def _flag_texts(flags: Texts | None, footnotes: dict[int, str], count: int) -> Texts | None:
    if not footnotes:
        return flags
    texts = np.full(count, "", object) if flags is None else flags
    for row, mark in footnotes.items():
        texts[row] = f"{texts[row]},{mark}".lstrip(",")
    return texts
