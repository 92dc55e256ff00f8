"""The shape prior of a call: the default, the caller's own, or one learnt from all its stations."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cached_property, wraps
from typing import Any, ParamSpec, TypeVar, cast

from fractile import costs
from fractile.arrays import Floats
from fractile.errors import InputError, Note
from fractile.estimators.methods import BAYES
from fractile.estimators.network_prior import (
    MIN_STATIONS,
    MIN_YEARS,
    NetworkEvidence,
    check_network,
)
from fractile.estimators.shape_prior import ShapePrior, needs_bayes, prior_of
from fractile.records.annual_values import any_record, tail_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import HISTORY, LABELS, OfRecord, OfRecords, stations_of, take_labels
from fractile.results import BySeries, Result

P = ParamSpec("P")
R = TypeVar("R", bound=Result)


class PriorSource:
    """Making one checks the argument. The stations are looked at only when they are needed."""

    def __init__(
        self,
        shape_prior: Any,
        methods: Iterable[str | None],
        records: Sequence[Record],
        extraction: Callable[[Record], Extraction],
        mirror: bool,
    ) -> None:
        self.is_used = BAYES in methods
        if shape_prior is not None and not self.is_used:
            raise needs_bayes()
        self._given = prior_of(shape_prior)
        self.origin = "default" if shape_prior is None else "given" if self._given else "network"
        records = records if self.is_used else ()
        self._records = [each for each in records if len(each) >= MIN_YEARS and not each.bounds]
        self._extraction, self._sign = extraction, -1 if mirror else 1
        if self._given is None:
            check_network(len(self._records))

    @property
    def prior(self) -> ShapePrior:
        return self._given or self._evidence.prior

    @property
    def seconds(self) -> float:
        if not self.is_used or len(self._records) < MIN_STATIONS:
            return 0.0
        return sum(map(self._station_seconds, self._records))

    def notes(self) -> tuple[Note, ...]:
        """About the network as a whole."""
        if not self.is_used or self._given is None or len(self._records) < MIN_STATIONS:
            return ()
        return tuple(self._evidence.conflict_notes(self._given))

    def _station_seconds(self, record: Record) -> float:
        options, n = self._extraction(record), len(record)
        if not options.extract:
            return costs.shape_evidence(n) + costs.annual_extremes(n, 0)
        return costs.shape_evidence(min(n, 200)) + costs.annual_extremes(n, options.window_seconds)

    @cached_property
    def _evidence(self) -> NetworkEvidence:
        samples: list[Floats] = []
        for record in self._records:
            # A station that is refused is named where its own answer is made.
            with suppress(InputError):
                samples.append(self._sign * any_record(record, self._extraction(record))[0].values)
        return NetworkEvidence.of_samples(samples)


def of_networks(function: OfRecord[P, R]) -> OfRecords[P, R]:
    """As `of_records`, with one `PriorSource` for all the stations in place of `shape_prior`."""

    @wraps(function)
    def each(stations: Any, *args: Any, **options: Any) -> Any:
        return stations.each(lambda record: function(record, *args, **options))

    return of_whole_networks(cast(OfRecord[P, R], each))


def of_whole_networks(function: OfRecord[P, R]) -> OfRecords[P, R]:
    """The same for a function that takes all the `Stations`, and answers as their `each` does."""

    @wraps(function)
    def call(values: Any, *args: Any, **options: Any) -> Any:
        stations: Any = stations_of(values, **take_labels(options, (*LABELS, *HISTORY)))
        source = PriorSource(
            options.get("shape_prior"),
            [options.get("method")],
            list(stations.records.values()),
            lambda record: _extraction(record, options),
            options.get("mirror", False),
        )
        shared: Any = options | {"shape_prior": source}
        found = function(stations, *args, **shared)
        if isinstance(found, BySeries):
            found.shared_notes = source.notes()
        return found

    return cast(OfRecords[P, R], call)


def _extraction(record: Record, options: Mapping[str, Any]) -> Extraction:
    own = {each.name: options[each.name] for each in fields(Extraction) if each.name in options}
    own["tail"] = tail_of(record, options.get("tail"))
    return Extraction(**own)
