"""The stations of a backtest in flat arrays, and their splits into training and held-out years."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.records.record import Record
from fractile.sample.shared_years import StationYears, flattened
from fractile.simulation import generator


@dataclass(frozen=True)
class Network(StationYears):
    record_length: int
    seed: int | None
    """None for the chronological split."""
    pool: Ints | None = None
    """If every station is to train on the same years: those from which they are drawn."""

    @classmethod
    def of(cls, records: Sequence[Record], record_length: int, seed: int | None) -> "Network":
        return cls(*flattened(records), record_length, seed)

    def in_shared_years(self) -> tuple["Network", Flags]:
        """Return the network of the stations that can train on the same years, and which they are.

        Otherwise a neighbour would have seen the flood that is held out.
        """
        has_year = np.zeros((len(self.sizes), self.year.max() + 1), bool)
        has_year[self.station, self.year] = True
        choose = _first_years if self.seed is None else _common_years
        pool = choose(has_year, self.record_length)
        is_kept: Flags = np.asarray(has_year[:, pool].all(axis=1)) & (len(pool) > 0)
        # Random years stand only for those from which they are drawn.
        rows = np.isin(self.year, pool)
        if self.seed is None and len(pool):
            is_kept &= has_year[:, pool[-1] + 1 :].any(axis=1)
            rows = self.year >= pool[0]
        rows &= is_kept[self.station]
        station = (is_kept.cumsum() - 1)[self.station[rows]]
        kept = replace(self, values=self.values[rows], station=station, year=self.year[rows])
        return replace(kept, pool=pool), is_kept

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
        if self.pool is not None and self.seed is not None:
            years = generator(self.seed, split).permutation(self.pool)[: self.record_length]
            return np.isin(self.year, years)
        first = self.starts[self.station]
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


def _first_years(has_year: Flags, count: int) -> Ints:
    """Return the run of so many years after which the stations that have it hold most values."""
    seen = np.column_stack([np.zeros(len(has_year), int), has_year.cumsum(axis=1)])
    is_whole = seen[:, count:] - seen[:, :-count] == count
    later = (is_whole * (seen[:, -1:] - seen[:, count:])).sum(axis=0)
    return np.arange(count if later.any() else 0) + int(later.argmax())


def _common_years(has_year: Flags, count: int) -> Ints:
    """Return years that many stations have all of, so that most values are left to hold out."""
    years: list[int] = []
    stations, merits = np.arange(len(has_year)), []
    for size in range(1, has_year.shape[1] + 1):
        counts = has_year[stations].sum(axis=0)
        counts[years] = -1
        years.append(int(counts.argmax()))
        stations = stations[has_year[stations, years[-1]]]
        merits.append(len(stations) * max(size - count, 0))
    return np.sort(years[: np.argmax(merits) + 1 if max(merits) else 0]).astype(int)
