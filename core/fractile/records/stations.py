"""Lets a function of one record take any input, and answer for many stations at once."""

import inspect
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import wraps
from typing import Any, ParamSpec, Protocol, TypeVar, cast, overload

from fractile import checks
from fractile.errors import InputError, blames_values
from fractile.records.frames import frame_records, is_frame
from fractile.records.inputs import as_record, is_series
from fractile.records.record import Record
from fractile.results import BySeries, Result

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
    def call(values: Any, *args: Any, times: Any = None, flags: Any = None, **options: Any) -> Any:
        return for_each(values, times, flags, lambda record: function(record, *args, **options))

    return cast(OfRecords[P, R], call)


def for_each(values: Any, times: Any, flags: Any, compute: Callable[[Record], R]) -> Any:
    return stations_of(values, times, flags).each(compute)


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


def stations_of(values: Any, times: Any, flags: Any) -> Stations:
    if is_frame(values):
        values = frame_records(values)
        if len(values) == 1:
            [values] = values.values()
    if not isinstance(values, Mapping):
        return Stations({None: _record(values, times, flags)}, {}, is_single=True)
    found = Stations({}, dict(getattr(values, "refusals", {})))
    for key, sample in values.items():
        with _failing_alone(found.refusals, key):
            labels = _own(key, times, "times"), _own(key, flags, "flags")
            found.records[key] = _record(sample, *labels, str(key))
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
    if key not in labels:
        raise InputError("length_mismatch", f"`{field}` has no entry for {key!r}.", field)
    return labels[key]


def _record(values: Any, times: Any, flags: Any, name: str | None = None) -> Record:
    """In a bare list or array, NaN is more likely a fault upstream than a missing value."""
    labelled = isinstance(values, Result) or is_series(values) or hasattr(values, "mask")
    if not labelled and times is None:
        values = checks.finite_numbers(values, "values")
    return as_record(values, times=times, flags=flags, name=name)


def with_options(kind: type, without: str = "") -> Callable[[F], F]:
    """Show in a function's signature what its `**options` are: `times`, `flags` and `kind`'s."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        own = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        labels = [inspect.signature(as_record).parameters[name] for name in ("times", "flags")]
        shared = [*labels, *inspect.signature(kind).parameters.values()]
        more = [each for each in shared if each.name not in (*signature.parameters, without)]
        cast(Any, function).__signature__ = signature.replace(parameters=own + more)
        return function

    return decorate
