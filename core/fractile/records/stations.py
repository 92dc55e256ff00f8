"""The stations of a call, and the one loop over them, in which a station can fail alone."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, TypeVar

from fractile import checks
from fractile.errors import InputError, Note
from fractile.records.history import with_history
from fractile.records.inputs import as_record, frame_records, is_series
from fractile.records.record import Record
from fractile.results import Result
from fractile.simulation import watched

T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class NetworkFindings:
    """What an analysis says of all its stations together."""

    notes: tuple[Note, ...] = ()
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Plain JSON, such as the prior in force, under the names that the API's `meta` has."""


@dataclass(frozen=True)
class Stations(Generic[T]):
    """For each station in the order given: its record, what became of that, or its refusal."""

    outcomes: Mapping[Hashable, T | InputError]
    is_single: bool = False
    """Whether the caller gave one sample and no network. Its key is then None."""
    findings: NetworkFindings = field(default_factory=NetworkFindings)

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
            if self.is_single or not error.is_about_sample:
                raise
            return error


def stations_of(values: Any, **labels: Any) -> Stations[Record]:
    """Make the records of one sample, a DataFrame or a mapping of samples.

    Each of `labels`, such as `times`, is for all the stations, or a mapping with an entry for each.
    """
    if hasattr(values, "iloc") and values.ndim == 2:
        values = frame_records(values)
        if len(values) == 1:
            [values] = values.values()
    if not isinstance(values, Mapping):
        return Stations({None: _record(values, None, **labels)}, is_single=True)

    def record(key: Hashable) -> Record:
        station_labels = {name: _label(key, each, name) for name, each in labels.items()}
        return _record(values[key], str(key), **station_labels)

    keys: dict[Hashable, Any] = {key: key for key in values}
    return Stations(keys | getattr(values, "refusals", {})).map(record)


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
    if not labelled and labels.get("times") is None and labels.get("intervals") is None:
        values = checks.finite_numbers(values, "values")
    return with_history(as_record(values, name=name, **labels), thresholds, historic_peaks)
