"""The stations of a backtest in flat arrays, and their splits into training and held-out years."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.records.record import Record
from fractile.simulation import generator


@dataclass(frozen=True)
class Network:
    """Arrays have an entry for each value, station after station and in time order."""

    values: Floats
    station: Ints
    year: Ints
    """From 0. Records with no times are taken to end in the same year."""
    record_length: int
    seed: int | None
    """None for the chronological split."""

    @classmethod
    def of(cls, records: Sequence[Record], record_length: int, seed: int | None) -> "Network":
        stated = [each.years if is_dated(each) else None for each in records]
        last = max((int(years.max()) for years in stated if years is not None), default=0)
        years = [
            np.arange(last - len(each), last) + 1 if given is None else given
            for each, given in zip(records, stated, strict=True)
        ]
        values = np.concatenate([each.values for each in records])
        station = np.repeat(np.arange(len(records)), list(map(len, records)))
        year = np.unique(np.concatenate(years), return_inverse=True)[1]
        return cls(values, station, year, record_length, seed)

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.station)

    @cached_property
    def units(self) -> Floats:
        """What divides a station's errors: its mean, or its spread if any value is negative."""
        means = np.bincount(self.station, self.values) / self.sizes
        if self.values.min() >= 0:
            return np.asarray(means)
        squares = np.bincount(self.station, (self.values - means[self.station]) ** 2)
        return np.sqrt(squares / (self.sizes - 1))

    def training(self, split: int) -> Flags:
        """Which values are fitted. That never depends on what they are."""
        first = (self.sizes.cumsum() - self.sizes)[self.station]
        early: Flags = np.arange(len(first)) - first < self.record_length
        if self.seed is None:
            return early
        chosen = np.zeros(len(first), bool)
        order = np.argsort(self.station + generator(self.seed, split).random(len(first)) / 2)
        chosen[order[early]] = True
        return chosen

    def batch(self, training: Flags) -> Real:
        rows = np.sort(self.values[training].reshape(-1, self.record_length))
        return np.ascontiguousarray(rows.T)


def is_dated(record: Record) -> bool:
    return record.dates is not None and bool(record.dates.known.all())
