"""The columns of a table, found by the name or the number that a user gives."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fractile.arrays import Ints
from fractile.errors import Ambiguous
from fractile.io import vocabulary as words
from fractile.io.options import NO_COLUMN
from fractile.io.tables.summary import ColumnSummary
from fractile.io.tables.table import FileTable
from fractile.messages import names, quoted

MAX_CHOICES = 200


class Columns(list[ColumnSummary]):
    def __init__(self, table: FileTable) -> None:
        super().__init__(ColumnSummary(table, place) for place in range(len(table.columns)))
        self.table = table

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
        message = (
            f"No one column is called {quoted(name)}. Set `{field}` to one of {names(choices)}."
        )
        raise Ambiguous("unknown_column", message, field, choices)

    def find_all(self, given: Sequence[str], field: str) -> list[ColumnSummary]:
        wanted = [name for name in given if field == "column" or name.lower() != NO_COLUMN]
        return list(dict.fromkeys(self.find(name, field) for name in wanted))

    def find_optional(self, name: str | None, field: str) -> ColumnSummary | None:
        return None if name is None or name.lower() == NO_COLUMN else self.find(name, field)


def combinations(columns: Sequence[ColumnSummary]) -> Ints:
    """For each row, a number from 0 that it shares with the rows that have the same cells."""
    codes = columns[0].distinct[1]
    for each in columns[1:]:
        texts, places = each.distinct
        codes = np.unique(codes * len(texts) + places, return_inverse=True)[1]
    return codes


def count_repeats(columns: Sequence[ColumnSummary]) -> int:
    """How many rows have the cells of an earlier row in these columns."""
    codes = combinations(columns)
    return len(codes) - int(codes.max()) - 1
