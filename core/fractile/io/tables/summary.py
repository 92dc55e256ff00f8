"""What can be said of one column from its name and its content."""

import re
from functools import cached_property

import numpy as np

from fractile.arrays import Floats, Ints
from fractile.io import vocabulary as words
from fractile.io.cells.numbers import rough_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.tables.table import Table


class ColumnSummary:
    def __init__(self, table: Table, place: int) -> None:
        self.place = place
        self.column = table.columns[place]
        self.label = table.labels[place]
        self.name = words.plain(table.names[place])
        self.counts = [np.count_nonzero(self.column.kinds == kind) for kind in range(Kind.COUNT)]
        self.filled = int(sum(self.counts[Kind.TEXT :]))

    def named(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.fullmatch(self.name))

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
        return rough_numbers(self.column)

    @cached_property
    def numbers(self) -> Floats:
        """The plain numbers; a single NaN if there is none, which fails every comparison."""
        found = self.values[~np.isnan(self.values)]
        return found if len(found) else np.array([np.nan])

    @cached_property
    def distinct(self) -> tuple[list[str], Ints]:
        return self.column.cells.factorize()

    @property
    def is_whole(self) -> bool:
        return bool((self.numbers == np.floor(self.numbers)).all())

    def within(self, least: int, most: int, share: float = 1.0) -> bool:
        """Whether it holds whole numbers, with this share of them in a range."""
        inside = (self.numbers >= least) & (self.numbers <= most)
        return self.is_numeric and self.is_whole and bool(inside.mean() >= share)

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
        """Whole numbers of recent centuries that are in order, or mostly follow each other."""
        if not self.within(1600, 2200):
            return False
        gaps = np.diff(np.unique(self.numbers))
        if not len(gaps):
            return not self.name
        steps = np.diff(self.numbers)
        ordered = (steps > 0).all() and self.place == 0 and self.numbers.max() <= 2100
        return bool(np.median(gaps) <= 1 or ordered)

    def is_compact_date(self) -> bool:
        """Whether it holds dates such as 20010325."""
        if not self.within(16000101, 22001231):
            return False
        month, day = self.numbers // 100 % 100, self.numbers % 100
        return bool(((month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)).all())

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
        return len(np.unique(owners)) < len(owners) and bool(
            (one_each[owners] == self.numbers).all()
        )
