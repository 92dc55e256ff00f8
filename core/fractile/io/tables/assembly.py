"""From a table to a record for each station, with its times, flags and bounds."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile.errors import Ambiguous, Remedy, file_error
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers
from fractile.io.codes import Effect
from fractile.io.options import (
    EACH_COLUMN,
    EVERY_NUMBER,
    NO_COLUMN,
    ReadLimits,
    ReadOptions,
    TimeUse,
)
from fractile.io.reading import Reading
from fractile.io.tables import screening, units, worded
from fractile.io.tables.agencies import Agency, agency_of
from fractile.io.tables.agency_table import AGENCIES
from fractile.io.tables.blocks import titled_series
from fractile.io.tables.columns import Columns, ColumnSummary
from fractile.io.tables.completeness import check_line_count
from fractile.io.tables.decimal_mark import find_mark
from fractile.io.tables.flags import Flagging, read_flags
from fractile.io.tables.layouts import rearranged
from fractile.io.tables.roles import Roles, find_roles
from fractile.io.tables.screening import Observed, observed_in
from fractile.io.tables.stations import find_stations, split_further, telling_apart
from fractile.io.tables.status import EXACT
from fractile.io.tables.table import FileTable
from fractile.io.tables.timing import Timing, read_timing
from fractile.io.tables.unused import (
    ask_about_unused,
    entry_question,
    note_column_numbers,
    note_unused,
)
from fractile.io.tables.value_choice import read_counts
from fractile.messages import names, quoted
from fractile.records.dates import Dates, Precision
from fractile.records.flags import flag_notes
from fractile.records.record import Bounds, FlagMeaning, Record, Texts

_MAX_CODED = 100
_FILLERS: tuple[tuple[Effect, int, str], ...] = (
    ("no_day", Precision.MONTH, "M8[M]"),
    ("no_month", Precision.YEAR, "M8[Y]"),
)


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
    parts = _ValueColumns(agency, options, roles, *shared, reading)
    for value in roles.values:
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


@dataclass(frozen=True)
class _ValueColumns:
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
        named_unit = agency.unit or units.stated_unit(value)
        has_codes = any(each.is_coded for each in roles.columns[:_MAX_CODED] if each is not value)
        meanings = worded.meanings_of(
            value, numbers.unit or named_unit, mark, options, reading, has_codes=has_codes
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
        labels = censored.dates, censored.flags, censored.lines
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
