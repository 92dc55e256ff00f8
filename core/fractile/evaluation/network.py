"""The stations of a backtest in flat arrays, and their splits into training and held-out years."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.errors import InputError, Note
from fractile.messages import names
from fractile.records.annual_values import annual_values
from fractile.records.censoring import BY_LIKELIHOOD
from fractile.records.options import Extraction
from fractile.records.preparation import Assumptions, exact_only
from fractile.records.record import Record
from fractile.records.stations import Stations
from fractile.simulation import generator

_MIN_STATIONS = 5
_EXACT_ONLY = f"A backtest needs exact values. {BY_LIKELIHOOD}"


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


def usable_records(
    stations: Stations[Record], options: Extraction, n: int
) -> tuple[list[Record], list[Note]]:
    """Return the records that have more than `n` years, and the warnings about them all."""
    assumptions = Assumptions(options, annual_values, exact_only(_EXACT_ONLY))
    prepared = stations.map(assumptions.prepare)
    for refusal in prepared.refusals.values():
        if refusal.code == "censored_values":
            raise refusal
    annual, refused = [each.record for each in prepared.accepted.values()], prepared.refusals
    usable = [each for each in annual if len(each) > n and np.ptp(each.values)]
    if len(usable) < _MIN_STATIONS:
        longest = max(map(len, annual), default=0)
        raise InputError(
            "network_too_small",
            f"A backtest needs at least {_MIN_STATIONS} stations with more than `record_length` "
            f"({n}) years each. There are {len(usable)}, and the longest record has {longest:,}. "
            "Send more stations as `series`, or lower `record_length`.",
            "series",
        )
    notes = []
    unusable = [str(each.name) for each in annual if len(each) <= n or not np.ptp(each.values)]
    if left_out := [*unusable, *map(str, refused)]:
        message = (
            f"{len(left_out):,} of {len(left_out) + len(usable):,} stations have no more than {n} "
            f"usable years, or no spread, and are left out: {names(left_out)}. A lower "
            "`record_length` takes in more."
        )
        notes.append(Note("stations_left_out", message))
    if not all(map(is_dated, usable)) and len(set(map(len, usable))) > 1:
        message = (
            "Records with no times are taken to end in the same year. If they do not, the "
            "confidence limits miss floods that strike many stations at once, and are too narrow. "
            "Send `times`."
        )
        notes.append(Note("years_assumed", message))
    return usable, notes + _gathered(usable)


def _gathered(records: Sequence[Record]) -> list[Note]:
    """One note for each code that the stations' records carry."""
    by_code: dict[str, list[tuple[str | None, Note]]] = {}
    for record in records:
        for note in record.notes:
            by_code.setdefault(note.code, []).append((record.name, note))
    notes = []
    for code, alike in by_code.items():
        count, (name, first) = len({name for name, _ in alike}), alike[0]
        notes.append(Note(code, f"At {count:,} of the stations, such as {name!r}: {first.message}"))
    return notes
