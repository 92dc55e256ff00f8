"""Annual records of several stations in flat arrays, and how alike they are in the same year."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints
from fractile.records.record import Record


@dataclass(frozen=True)
class StationYears:
    """Arrays have an entry for each value, station after station and in time order."""

    values: Floats
    station: Ints
    year: Ints
    """From 0. Records with no times are taken to end in the same year."""

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.station)

    @cached_property
    def starts(self) -> Ints:
        return np.asarray(self.sizes.cumsum() - self.sizes)

    @cached_property
    def scores(self) -> Floats:
        """The normal score of each value's rank within its station, with a variance of 1."""
        order = np.lexsort((self.values, self.station))
        ranks = np.empty(len(order))
        ranks[order] = np.arange(len(order)) - self.starts[self.station] + 1
        scores = special.ndtri(ranks / (self.sizes[self.station] + 1))
        spreads = np.sqrt(np.bincount(self.station, scores**2) / self.sizes)
        return np.asarray(scores / spreads[self.station])

    @cached_property
    def correlation(self) -> float:
        """The mean correlation of two stations' scores in the same year."""
        counts, sums = np.bincount(self.year), np.bincount(self.year, self.scores)
        pairs = (counts * (counts - 1.0)).sum()
        return float(np.clip((sums @ sums - self.scores @ self.scores) / max(pairs, 1), 0, 1))


def flattened(records: Sequence[Record]) -> tuple[Floats, Ints, Ints]:
    """Return the fields of `StationYears` for these records."""
    stated = [each.years if is_dated(each) else None for each in records]
    last = max((int(years.max()) for years in stated if years is not None), default=0)
    years = [
        np.arange(last - len(each), last) + 1 if given is None else given
        for each, given in zip(records, stated, strict=True)
    ]
    values = np.concatenate([each.values for each in records])
    station = np.repeat(np.arange(len(records)), list(map(len, records)))
    return values, station, np.unique(np.concatenate(years), return_inverse=True)[1]


def is_dated(record: Record) -> bool:
    return record.dates is not None and bool(record.dates.known.all())
