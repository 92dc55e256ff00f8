"""Lets a function of one record take any input, and answer for many stations at once."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, Generic, ParamSpec, Protocol, TypeVar, cast, overload

from fractile import checks
from fractile.arrays import Floats
from fractile.errors import InputError, blames_values
from fractile.records.frames import frame_records, is_frame
from fractile.records.history import with_history
from fractile.records.inputs import are_short_and_plain, as_record, is_plain, is_series
from fractile.records.record import Record
from fractile.results import BySeries, Result, assembled

LABELS = ("times", "flags", "censoring", "intervals")
HISTORY = ("thresholds", "historic_peaks")

P = ParamSpec("P")
R = TypeVar("R", bound=Result)
R_co = TypeVar("R_co", bound=Result, covariant=True)
T = TypeVar("T")
U = TypeVar("U")
F = TypeVar("F", bound=Callable[..., Any])


class OfRecords(Protocol[P, R]):
    @overload
    def __call__(
        self, values: Mapping[Any, Any], *args: P.args, **kwargs: P.kwargs
    ) -> BySeries[R]: ...
    @overload
    def __call__(self, values: Any, *args: P.args, **kwargs: P.kwargs) -> R: ...


class OfRecord(Protocol[P, R_co]):
    def __call__(self, values: Record, *args: P.args, **kwargs: P.kwargs) -> R_co: ...


def of_records(function: OfRecord[P, R]) -> OfRecords[P, R]:
    """The first argument may then be any sample, a DataFrame, or a mapping of samples."""

    @wraps(function)
    def call(values: Any, *args: Any, **options: Any) -> Any:
        stations = stations_of(values, **take_labels(options))
        return stations.each(lambda record: function(record, *args, **options))

    return cast(OfRecords[P, R], call)


def take_labels(options: dict[str, Any], names: Iterable[str] = LABELS) -> dict[str, Any]:
    """Remove the arguments that belong to the sample, and return them."""
    return {name: options.pop(name) for name in names if name in options}


@dataclass(frozen=True)
class Stations(Generic[T]):
    """The records of a call, or something for each of them. One that is refused fails alone."""

    records: dict[Hashable, T]
    refusals: dict[Hashable, InputError]
    is_single: bool = False

    def mapped(
        self, compute: Callable[[T], U], turn: Callable[[Hashable], int] | None = None
    ) -> "Stations[U]":
        """`turn` gives, from a station's key, the order in which they are computed."""
        found, refusals = {}, dict(self.refusals)
        for key in sorted(self.records, key=turn) if turn else self.records:
            try:
                found[key] = compute(self.records[key])
            except InputError as error:
                if self.is_single or not blames_values(error):
                    raise
                refusals[key] = error
        if turn:
            found = {key: found[key] for key in self.records if key in found}
        return Stations(found, refusals, self.is_single)

    def each(self, compute: Callable[[T], R], turn: Callable[[Hashable], int] | None = None) -> Any:
        """One result, or a `BySeries`."""
        found = self.mapped(compute, turn)
        if self.is_single:
            return found.records[None]
        if found.records:
            return BySeries(found.records, found.refusals)
        for key, refusal in found.refusals.items():
            raise type(refusal)(refusal.code, f"Series {key!r}: {refusal.message}", refusal.field)
        raise checks.empty("values")


def stations_of(values: Any, **labels: Any) -> Stations[Record]:
    """Each of `labels` is for all the stations, or a mapping with an entry for each."""
    if is_frame(values):
        values = frame_records(values)
        if len(values) == 1:
            [values] = values.values()
    if not isinstance(values, Mapping):
        return Stations({None: _record(values, None, **labels)}, {}, is_single=True)
    refusals = getattr(values, "refusals", {})
    if not labels and are_short_and_plain(list(values.values())):
        return Stations({key: _plain(own, str(key)) for key, own in values.items()}, refusals)

    def record(key: Hashable) -> Record:
        own = labels and {field: _own(key, each, field) for field, each in labels.items()}
        return _record(values[key], str(key), **own)

    return Stations({key: key for key in values}, refusals).mapped(record)


def _plain(values: Floats, name: str | None) -> Record:
    return assembled(Record, values=values, name=name, source={})


def _own(key: Hashable, labels: Any, field: str) -> Any:
    if not isinstance(labels, Mapping):
        return labels
    if key not in labels and field in ("times", "flags"):
        raise InputError("length_mismatch", f"`{field}` has no entry for {key!r}.", field)
    return labels.get(key)


def _record(values: Any, name: str | None, **labels: Any) -> Record:
    """In a bare list or array, NaN is more likely a fault upstream than a missing value."""
    if not labels and is_plain(values):
        return _plain(values, name)
    if not labels and isinstance(values, Record) and name in (None, values.name):
        return values
    history = take_labels(labels, HISTORY)
    labelled = isinstance(values, Result) or is_series(values) or hasattr(values, "mask")
    if not labelled and labels.get("times") is None and labels.get("intervals") is None:
        values = checks.finite_numbers(values, "values")
    record = as_record(values, name=name, **labels)
    return with_history(record, **history) if history else record


def with_options(kind: type = object, without: str = "", history: bool = False) -> Callable[[F], F]:
    """Show in a function's signature what its `**options` are: the labels, and `kind`'s fields."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        labels = [inspect.signature(as_record).parameters[name] for name in LABELS]
        labels += [labels[0].replace(name=name) for name in HISTORY if history]
        shared = [*labels, *inspect.signature(kind).parameters.values()]
        more = [
            each for each in shared if each.name not in (*signature.parameters, *without.split())
        ]
        cast(Any, function).__signature__ = signature.replace(parameters=own + more)
        return function

    return decorate
