"""The stations of a call, and the one loop over them, in which a station can fail alone."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from fractile import checks
from fractile.arrays import Ints
from fractile.errors import InputError, Note
from fractile.records.frames import frame_records
from fractile.records.history import with_history
from fractile.records.indexes import aligned, index_stations, is_data_array, is_series
from fractile.records.inputs import Declared, as_record, check_limit_is_used, holds_durations
from fractile.records.record import Record
from fractile.results import Result
from fractile.simulation import watched

T = TypeVar("T")
U = TypeVar("U")

# These are about one station's values, though they name the option that settles them.
_QUESTIONS = ("suspect_values", "unreadable_values", "no_detection_limit")
_DECLARED = ("missing", "keep_sentinels", "detection_limit")
_BESIDE_VALUES = ("times", "flags", "censoring", "entry")


@dataclass(frozen=True)
class NetworkFindings:
    """What an analysis says of all its stations together."""

    notes: tuple[Note, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON, such as the prior in force, under the names that the API's `meta` has."""
    tables: Mapping[str, Result] = field(default_factory=dict)


@dataclass(frozen=True)
class Stations(Generic[T]):
    """For each station in the order given: its record, what became of that, or its refusal."""

    outcomes: Mapping[Hashable, T | InputError]
    is_single: bool = False
    """Whether the caller gave one sample and no network. Its key is then None."""
    findings: NetworkFindings = field(default_factory=NetworkFindings)

    @staticmethod
    def of(records: Mapping[Any, Record], *, is_single: bool) -> "Stations[Record]":
        """Return these records, with each that holds a question refused."""
        return Stations(records, is_single).map(_settled)

    @property
    def accepted(self) -> dict[Hashable, T]:
        outcomes = self.outcomes.items()
        return {key: each for key, each in outcomes if not isinstance(each, InputError)}

    @property
    def refusals(self) -> dict[Hashable, InputError]:
        return {key: each for key, each in self.outcomes.items() if isinstance(each, InputError)}

    def only(self, keys: Iterable[Hashable]) -> "Stations[T]":
        """Return these stations, in this order."""
        return replace(self, outcomes={key: self.outcomes[key] for key in keys})

    def map(self, compute: Callable[[T], U]) -> "Stations[U]":
        """Apply `compute` to each station that has not been refused."""
        outcomes = {
            key: each if isinstance(each, InputError) else self.attempt(partial(compute, each))
            for key, each in watched(self.outcomes.items())
        }
        return Stations(outcomes, self.is_single, self.findings)

    def attempt(self, compute: Callable[[], U]) -> U | InputError:
        """Return one station's result or refusal. A fault in an option refuses the whole call."""
        try:
            return compute()
        except InputError as error:
            if self.is_single or not (error.is_about_sample or error.code in _QUESTIONS):
                raise
            return error if error.is_about_sample else error.restated(error.message, "values")


def stations_of(values: Any, **labels: Any) -> Stations[Record]:
    """Make the records of one sample, a DataFrame or a mapping of samples.

    Each of `labels`, such as `times`, is for all the stations, or a mapping with an entry for each.
    """
    declared = Declared.of(*map(labels.get, _DECLARED))
    if hasattr(values, "iloc") and values.ndim == 2:
        values = frame_records(values, declared)
        labels = {name: each for name, each in labels.items() if name not in _DECLARED}
        if len(values) == 1:
            [values] = values.values()
    elif is_series(values) and len(rows := index_stations(values.index)) > 1:
        labels |= _split_labels(values, rows, labels)
        values = {key: values.iloc[each] for key, each in rows.items()}

    def record(key: Hashable) -> Record:
        station_labels = {name: _label(key, each, name) for name, each in labels.items()}
        return _record(values[key], str(key), **station_labels)

    if isinstance(values, Mapping):
        keys: dict[Hashable, Any] = {key: key for key in values}
        stations = Stations(keys | getattr(values, "refusals", {})).map(record)
    else:
        stations = Stations({None: _record(values, None, **labels)}, is_single=True)
    check_limit_is_used(stations.accepted.values(), declared.detection_limit)
    return stations


def _settled(record: Record) -> Record:
    if record.question:
        raise record.question
    return record


def _split_labels(
    values: Any, rows: Mapping[Hashable, Ints], labels: Mapping[str, Any]
) -> dict[str, Any]:
    """Share out among the stations of a Series the labels that have an entry for each value."""
    given = {name: labels.get(name) for name in _BESIDE_VALUES}
    split = {}
    for name, each in zip(given, aligned(values, **given), strict=True):
        if each is not None and not isinstance(each, Mapping) and len(each) == len(values):
            entries = each.array if is_series(each) else np.array(list(each), object)
            split[name] = {key: entries[places] for key, places in rows.items()}
    return split


def _label(key: Hashable, labels: Any, name: str) -> Any:
    if not isinstance(labels, Mapping):
        return labels
    if key not in labels and name in ("times", "flags"):
        raise InputError("length_mismatch", f"`{name}` has no entry for {key!r}.", name)
    return labels.get(key)


def _record(
    values: Any, name: str | None, thresholds: Any = None, historic_peaks: Any = None, **labels: Any
) -> Record:
    """Make one record. NaN in a bare list is refused: it is more often a fault than a gap."""
    labelled = isinstance(values, Result) or is_series(values) or hasattr(values, "mask")
    labelled |= is_data_array(values)
    labelled |= any(labels.get(each) is not None for each in ("times", "intervals"))
    if not (labelled or labels.get("detection_limit") or holds_durations(values)):
        values = checks.finite_numbers(values, "values")
    record = _settled(as_record(values, name=name, **labels))
    return with_history(record, thresholds, historic_peaks)
