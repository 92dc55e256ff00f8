"""How the layout of a known producer is described and recognised. `agency_table` lists them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fractile.io.cells.column import Column
from fractile.io.codes import Code
from fractile.io.formats.json_pages import one_page
from fractile.io.options import ReadOptions
from fractile.io.reading import Reading
from fractile.io.tables.table import FileTable, labels_of

_MAX_COLUMNS = 1000
_SHARED = ("time_column", "series_column", "censoring_column", "count_column")


@dataclass(frozen=True)
class Signs:
    """What tells a layout. Names and cells still do after a trip through a spreadsheet."""

    format: str = ".*"
    """Like the next three, a regular expression."""
    names: tuple[str, ...] = ()
    """Each matches the name of some column, in lower case."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """By the name of a column, what all its cells match."""
    preamble: str = ""
    first: tuple[str, ...] = ()
    """The names of the first columns."""
    is_annual: bool = False
    """Whether the column `time` has about one date a year for each series."""

    def are_in(self, table: FileTable) -> bool:
        names = [name.lower() for name in table.names[:_MAX_COLUMNS]]
        return bool(
            re.fullmatch(self.format, table.format)
            and all(any(re.fullmatch(each, name) for name in names) for each in self.names)
            and tuple(names[: len(self.first)]) == self.first
            and (not self.preamble or any(self.preamble in line for line in table.preamble))
            and all(_all_match(table.column(name), each) for name, each in self.cells.items())
            and (not self.is_annual or _is_annual(table))
        )


def _all_match(column: Column | None, pattern: str) -> bool:
    cells = column.cells[column.filled].factorize()[0] if column else []
    return bool(cells) and all(re.fullmatch(pattern, cell) for cell in cells[:_MAX_COLUMNS])


def _is_annual(table: FileTable) -> bool:
    keys = filter(None, map(table.column, ("monitoring_location_id", "parameter_code")))
    times = table.column("time")
    if times is None or table.column("statistic_id"):
        return False
    rows = slice(10_000)
    years = (year[0] if (year := re.search(r"\d{4}", each)) else "" for each in times.cells[rows])
    distinct = set(zip(years, *(each.cells[rows] for each in keys), strict=True))
    # A calendar year may hold the peaks of two water years.
    return 1 < len(table.lines[rows]) <= 1.5 * len(distinct)


@dataclass(frozen=True)
class Agency:
    format: str
    """As `meta` names it; empty for that of the file."""
    source: str = ""
    """Where these meanings are from."""
    signs: Signs = Signs()
    column: str | None = None
    """The column that `codes` and `unit` are about; None for whichever is read."""
    time_column: str | None = None
    series_column: str | None = None
    censoring_column: str | None = None
    count_column: str | None = None
    decimal: str | None = None
    unit: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    """By the name of a column, in lower case."""
    missing: tuple[str, ...] = ()
    year_start_month: int = 1
    states_years: bool = False
    """Whether a column of years beside the dates gives the year that each value belongs to."""
    codes: tuple[Code, ...] = ()
    other_codes: tuple[Code, ...] = ()
    """Those of any other column than `column`."""
    spellings: tuple[tuple[str, str], ...] = ()
    """Patterns with their replacements, which turn a cell of flags into a list of codes."""
    quantities: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a column that says what is measured, the unit that each of its codes implies."""
    main_quantity: tuple[str, str] | None = None
    """Such a column, and a pattern for the code whose rows are read unless it is named."""
    totals: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For a column of daily amounts: that of the totals of several days, and that of the days."""
    page_size: int | None = None
    """The number of rows at which the producer's service stops with no sign."""

    def settle(self, table: FileTable, options: ReadOptions) -> ReadOptions:
        """Return the user's options, with this layout's where the user gave none."""
        defaults = {name: getattr(self, name) for name in _SHARED}
        defaults = {name: each for name, each in defaults.items() if each and table.column(each)}
        defaults |= {"column": [self.column] if self.column else [], "decimal": self.decimal}
        is_rdb = table.delimiter == "tab" and any(line.startswith("#") for line in table.preamble)
        # A spreadsheet may have changed the decimal mark, but then it changed the delimiter too.
        if self.source and (table.delimiter in (None, "comma") or is_rdb):
            defaults["decimal"] = "."
        unset = {name: value for name, value in defaults.items() if not getattr(options, name)}
        return options.model_copy(update=unset)

    def of_column(self, label: str) -> "Agency":
        """Return what holds for one column of values."""
        if (self.column or label).lower() != label.lower():
            return Agency(self.format, codes=self.other_codes, quantities=self.quantities)
        return replace(self, unit=self.unit or self.units.get(label.lower()))

    def tidied(self, table: FileTable, options: ReadOptions, reading: Reading) -> FileTable:
        """Return the table with the rows and the columns that the producer means to be read."""
        rows = len(table.lines)
        if rows == self.page_size and table.delimiter and not options.last_row:
            raise one_page("the service stops at that number", rows, int(table.lines[-1]))
        if self.main_quantity and self.main_quantity[0] not in options.series_columns:
            table = _main_rows(table, *self.main_quantity, reading)
        for name, (total, days) in self.totals.items():
            table = _with_totals(table, name, total, days)
        return table


def agency_of(table: FileTable, agencies: Sequence[Agency]) -> Agency:
    agency = next((each for each in agencies if each.signs.are_in(table)), Agency(""))
    return replace(agency, format=agency.format or table.format)


def _main_rows(table: FileTable, name: str, pattern: str, reading: Reading) -> FileTable:
    if (column := table.column(name)) is None:
        return table
    codes, places = column.cells.factorize()
    is_main = np.array([bool(re.fullmatch(pattern, code)) for code in codes])[places]
    if is_main.all() or not is_main.any():
        return table
    reading.skip(table.lines[~is_main], f"another {name} than that of the flow")
    sentence = f"Only the rows of the flow are read, and not those with another {name}."
    advice = f"For a series each, add {name} to `series_column`."
    reading.advise("column_chosen", sentence, advice, "series_column")
    rows = np.flatnonzero(is_main)
    return replace(table, columns=[e.take(rows) for e in table.columns], lines=table.lines[rows])


def _with_totals(table: FileTable, name: str, total: str, days: str) -> FileTable:
    """Move the totals of several days, with their flags, in among the daily amounts."""
    places = [table.place(each) for each in (name, total, days)]
    if places[0] is None or places[1] is None:
        return table
    columns, is_total = list(table.columns), table.columns[places[1]].numeric
    # The flags of a column are in the next one.
    for to, source in ((places[0] + step, places[1] + step) for step in (0, 1)):
        if max(to, source) < len(columns):
            merged = np.where(is_total, *(np.array(list(columns[e].cells)) for e in (source, to)))
            columns[to] = Column.of(merged.tolist())
    stated = np.array([""] if places[2] is None else list(columns[places[2]].cells))
    spans = np.where(is_total, np.where(stated == "", "accumulated", stated), "")
    names = [*table.names, f"{table.names[places[0]]} days accumulated"]
    columns.append(Column.of(spans.tolist()))
    changed = replace(table, names=names, labels=labels_of(names), columns=columns)
    return replace(changed, units=[*table.units, ""])
