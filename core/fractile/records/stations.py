"""Lets a function of one record take any input, and answer for many stations at once."""

import inspect
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, cast, overload

from fractile import checks
from fractile.errors import InputError, blames_values
from fractile.records.frames import frame_records, is_frame
from fractile.records.history import with_history
from fractile.records.inputs import as_record, is_series
from fractile.records.record import Record
from fractile.results import BySeries, Result

LABELS = ("times", "flags", "censoring", "intervals")
HISTORY = ("thresholds", "historic_peaks")

P = ParamSpec("P")
R = TypeVar("R", bound=Result)
R_co = TypeVar("R_co", bound=Result, covariant=True)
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
class Stations:
    records: dict[Hashable, Record]
    refusals: dict[Hashable, InputError]
    is_single: bool = False

    def each(self, compute: Callable[[Record], R]) -> Any:
        """One result, or a `BySeries` in which a series that is refused fails alone."""
        if self.is_single:
            return compute(self.records[None])
        found: BySeries[R] = BySeries(refusals=self.refusals)
        for key, record in self.records.items():
            with _failing_alone(found.refusals, key):
                found[key] = compute(record)
        if found:
            return found
        for key, refusal in found.refusals.items():
            raise type(refusal)(refusal.code, f"Series {key!r}: {refusal.message}", refusal.field)
        raise checks.empty("values")


def stations_of(values: Any, **labels: Any) -> Stations:
    """Each of `labels` is for all the stations, or a mapping with an entry for each."""
    if is_frame(values):
        values = frame_records(values)
        if len(values) == 1:
            [values] = values.values()
    if not isinstance(values, Mapping):
        return Stations({None: _record(values, None, **labels)}, {}, is_single=True)
    found = Stations({}, dict(getattr(values, "refusals", {})))
    for key, sample in values.items():
        with _failing_alone(found.refusals, key):
            own = {field: _own(key, each, field) for field, each in labels.items()}
            found.records[key] = _record(sample, str(key), **own)
    return found


@contextmanager
def _failing_alone(refusals: dict[Hashable, InputError], key: Hashable) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if not blames_values(error):
            raise
        refusals[key] = error


def _own(key: Hashable, labels: Any, field: str) -> Any:
    if not isinstance(labels, Mapping):
        return labels
    if key not in labels and field in ("times", "flags"):
        raise InputError("length_mismatch", f"`{field}` has no entry for {key!r}.", field)
    return labels.get(key)


def _record(values: Any, name: str | None, **labels: Any) -> Record:
    """In a bare list or array, NaN is more likely a fault upstream than a missing value."""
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
