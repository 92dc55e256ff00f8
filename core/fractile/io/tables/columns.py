"""The columns of a table: what their names and content say, and how a user's name finds one."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import rough_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.options import NO_COLUMN
from fractile.io.tables.legend import Legend
from fractile.io.tables.table import FileTable
from fractile.messages import names, quoted

MAX_CHOICES = 200

_MAX_CODES = 6
_MAX_NOTES = 30
# A bar, a stroke, or a change of script.
_LANGUAGES = re.compile(r"[/|]|(?<=[^\x00-\u024f]) ?(?=[A-Za-z])|(?<=[a-z]) ?(?=[\u0400-\ud7ff])")


class ColumnSummary:
    def __init__(self, among: "Columns", table: FileTable, place: int) -> None:
        self._among = among
        self.table = table
        self.place = place
        self.column = table.columns[place]
        self.label = table.labels[place]
        self.name = _in_one_language(table.names[place])
        self._spaced_name = words.spaced_out(table.names[place])
        name_words = self._spaced_name.split()
        self.stem = name_words[0] if name_words else ""
        self.borrowed_words = set(name_words if len(name_words) > 1 else ())
        """The words of which one may be the `stem` of a column that this one is about."""
        self.counts = [np.count_nonzero(self.column.kinds == kind) for kind in range(Kind.COUNT)]
        self.filled = int(sum(self.counts[Kind.TEXT :]))

    @property
    def legend(self) -> Legend:
        return self._among.legend

    def named(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.fullmatch(self.name) or pattern.fullmatch(self._spaced_name))

    def is_named_after(self, other: "ColumnSummary") -> bool:
        """Whether it is named after the other, as `ZincCen` and `D_Zinc` after `Zinc (mg/L)`."""
        return self is not other and other.stem in self.borrowed_words

    def mostly(self, kind: int) -> bool:
        return bool(self.counts[kind] * 2 > self.filled)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it has numbers, and at least as many as it has different words."""
        numbers = self.counts[Kind.NUMBER] + self.counts[Kind.QUALIFIED]
        if not numbers or self.mostly(Kind.DATE):
            return False
        if numbers >= self.counts[Kind.TEXT]:
            return True
        return bool(numbers >= len(set(self.column.cells[self.column.kinds == Kind.TEXT])))

    @cached_property
    def values(self) -> Floats:
        numbers = rough_numbers(self.column)
        # A spreadsheet may have written the year 2003 as 2.003.
        if self.named(words.YEAR) and {s for s in self.column.shapes if "9" in s} == {"9.999"}:
            return np.round(numbers * 1000) if not (np.abs(numbers - 1.9) > 0.3).any() else numbers
        return numbers

    @cached_property
    def numbers(self) -> Floats:
        """The plain numbers; a single NaN if there is none, which fails every comparison."""
        known = self.values[~np.isnan(self.values)]
        return known if len(known) else np.array([np.nan])

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        return self.column.cells.factorize()

    @cached_property
    def is_whole(self) -> bool:
        return bool((self.numbers == np.floor(self.numbers)).all())

    def within(self, least: int, most: int, share: float = 1.0) -> bool:
        """Whether it holds whole numbers, with this share of them in a range."""
        inside = (self.numbers >= least) & (self.numbers <= most)
        return self.is_numeric and self.is_whole and bool(inside.mean() >= share)

    @cached_property
    def is_coded(self) -> bool:
        """Whether it holds a few whole numbers over and over, as codes of status are."""
        if not self.within(-999, 9999) or self.counts[Kind.QUALIFIED]:
            return False
        return len(np.unique(self.numbers)) <= min(_MAX_CODES, max(len(self.values) / 3, 1))

    def is_run(self) -> bool:
        """Whether it counts up or down by one."""
        if len(self.numbers) < 3 or not self.within(0, 10**9):
            return False
        steps = np.diff(self.numbers)
        return bool((steps == 1).all() or (steps == -1).all())

    def is_rank(self) -> bool:
        """Whether it numbers the rows, in any order or afresh for each station."""
        if len(self.numbers) < 3 or not self.within(0, len(self.values)):
            return self.is_run()
        restarts = (np.diff(self.numbers) == 1) | (self.numbers[1:] == 1)
        if self.numbers[0] == 1 and self.numbers.max() > 2 and restarts.all():
            return True
        return bool((np.diff(np.sort(self.numbers)) == 1).all())

    def is_like_years(self) -> bool:
        """Whether it holds years of recent centuries, in order or mostly following each other."""
        if not self.within(1600, 2200):
            return False
        gaps = np.diff(np.unique(self.numbers))
        if not len(gaps):
            return not self.name
        steps = np.diff(self.numbers)
        ordered = (steps > 0).all() and self.place == 0 and self.numbers.max() <= 2100
        return bool(np.median(gaps) <= 1 or ordered)

    def compact_share(self) -> float:
        """The share of dates such as 20010325, with or without hours, minutes and seconds."""
        if not self.within(16000101, 22001232 * 10**6, share=0.5):
            return 0.0
        clock = next((c for c in (1, 100, 10**4) if self.numbers[0] < 22_010_000 * c), 10**6)
        days, hour = self.numbers // clock, self.numbers % clock * 100 // clock
        year, month, day = days // 10_000, days // 100 % 100, days % 100
        valid = (year >= 1600) & (year <= 2200) & (month >= 1) & (month <= 12) & (hour <= 24)
        return float((valid & (day >= 1) & (day <= 31)).mean())

    def is_compact_month(self) -> bool:
        """Whether it holds months such as 200103 that mostly follow each other."""
        if len(self.numbers) < 3 or not self.within(160001, 220012):
            return False
        month = self.numbers % 100
        steps = np.abs(np.diff(self.numbers // 100 * 12 + month))
        return bool(((month >= 1) & (month <= 12)).all() and np.median(steps) == 1)

    def is_decimal_years(self) -> bool:
        """Whether it holds times such as 1970.0417, by its name or by its even steps."""
        numbers = self.numbers
        if not (self.is_numeric and 1000 <= numbers.min() <= numbers.max() <= 2500):
            return False
        if self.is_whole or self.named(words.VALUE):
            return False
        if self.named(words.YEAR) or self.named(words.DATE):
            return True
        if len(numbers) < 4 or (self.place and not self.named(words.TIME)) or numbers.min() < 1600:
            return False
        step = np.median(steps := np.diff(numbers))
        return bool(0 < step <= 1 and (np.abs(steps - step) <= step / 2).mean() >= 0.8)

    def is_compact_clock(self) -> bool:
        """Whether it holds times of day such as 0000 and 1430."""
        if not self.within(0, 2400) or (self.numbers % 100 >= 60).any():
            return False
        cells = self.column.cells[self.column.kinds == Kind.NUMBER]
        has_four_digits = bool((cells.ends - cells.starts == 4).all())
        if self.named(words.CLOCK_TIME):
            return bool(self.numbers.max() > 24 or has_four_digits)
        return not self.name and has_four_digits and not (self.numbers % 5).any()

    def has_month_names(self) -> bool:
        if not self.mostly(Kind.TEXT) or not (self.named(words.MONTH) or not self.name):
            return False
        return all(words.month_number(text) for text in self.distinct[0] if text)

    def is_constant(self, groups: Ints | None) -> bool:
        """Whether it has one number throughout, or one for each station as its area would be."""
        known = ~np.isnan(self.values)
        if known.sum() < 2 or self.counts[Kind.QUALIFIED]:
            return False
        owners = np.zeros(known.sum(), np.int64) if groups is None else groups[known]
        one_each = np.zeros(owners.max() + 1)
        one_each[owners] = self.numbers
        is_same = bool((one_each[owners] == self.numbers).all())
        return is_same and len(np.unique(owners)) < len(owners)


def _in_one_language(name: str) -> str:
    """Return the plain name; of one such as `年/Year`, the part that names a time or a station."""
    parts = [words.plain(each) for each in _LANGUAGES.split(name[:200])]
    if not 1 < len(parts) <= 3 or any(len(each) < 3 and each.isascii() for each in parts):
        return words.plain(name)
    if any(words.VALUE.fullmatch(e) or words.COUNT.fullmatch(e) for e in parts):
        return words.plain(name)
    known = (words.YEAR, words.MONTH, words.DAY, words.HOUR, words.MINUTE, words.STATION)
    return next((e for e in parts if any(k.fullmatch(e) for k in known)), words.plain(name))


class Columns(list[ColumnSummary]):
    def __init__(self, table: FileTable) -> None:
        super().__init__(ColumnSummary(self, table, e) for e in range(len(table.columns)))
        self.table = table

    @cached_property
    def legend(self) -> Legend:
        """What the file says above the table, below it, in its header and in notes beside it."""
        notes = [e.column for e in self if 0 < e.filled == e.counts[Kind.TEXT] <= _MAX_NOTES]
        beside = [cell for e in notes[:_MAX_NOTES] for cell in e.cells[e.filled] if "=" in cell]
        lines = [*self.table.preamble, *self.table.footer, *beside]
        return Legend(lines, self.table.names, [each.filled > 0 for each in self])

    def has(self, name: str) -> bool:
        return bool(self._index[1, name.strip().casefold()])

    @cached_property
    def _index(self) -> defaultdict[tuple[int, str], list[ColumnSummary]]:
        index = defaultdict(list)
        for each in self:
            keys = (each.label, each.label.casefold(), str(each.place + 1), each.name)
            for way, key in enumerate(keys):
                index[way, key].append(each)
        return index

    def find(self, name: str, field: str) -> ColumnSummary:
        """Return the column with this name in any letter case, this number, or this bare name."""
        wanted = name.strip()
        for way, key in enumerate((wanted, wanted.casefold(), wanted, words.plain(name))):
            if key and len(matches := self._index[way, key]) == 1:
                return matches[0]
        usable = [each for each in self if (each.is_numeric if field == "column" else each.filled)]
        choices = [each.label for each in usable[:MAX_CHOICES]]
        problem = f"No one column is called {quoted(name)}."
        message = f"{problem} Set `{field}` to one of {names(choices)}."
        raise Ambiguous("unknown_column", message, field, choices)

    def find_all(self, given: Sequence[str], field: str) -> list[ColumnSummary]:
        wanted = [name for name in given if field == "column" or name.lower() != NO_COLUMN]
        return list(dict.fromkeys(self.find(name, field) for name in wanted))

    def find_optional(self, name: str | None, field: str) -> ColumnSummary | None:
        return None if name is None or name.lower() == NO_COLUMN else self.find(name, field)


def combinations(columns: Sequence[ColumnSummary]) -> Ints:
    """Number the rows from 0, so that rows with the same cells share a number."""
    codes = columns[0].distinct[1]
    for each in columns[1:]:
        texts, places = each.distinct
        codes = np.unique(codes * len(texts) + places, return_inverse=True)[1]
    return codes


def count_repeats(columns: Sequence[ColumnSummary]) -> int:
    """Return how many rows have the cells of an earlier row in these columns."""
    codes = combinations(columns)
    return len(codes) - int(codes.max()) - 1
