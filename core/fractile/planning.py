"""The plan of every operation on records: prepare each station, and share the work among chunks.

Stations that take little time are computed whole, many to a chunk. One that takes longer has the
chunks of its own simulation.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial
from itertools import groupby
from typing import Any, Generic, TypeAlias, TypeVar

from fractile.errors import InputError
from fractile.records.preparation import Prepared
from fractile.records.record import Record
from fractile.records.stations import NetworkFindings, Stations
from fractile.simulation import (
    CHUNK_SECONDS,
    SharedStep,
    Simulation,
    Summary,
    chunked,
    deferred,
    join,
    shared_steps_of,
    together,
    united,
)

Options = TypeVar("Options")
R = TypeVar("R")
S = TypeVar("S")

# The key under which a chunk's summary lists finished results and refusals.
_OUTCOMES = "outcomes"


@dataclass(frozen=True)
class Pieces:
    """Work that needs a fit, in `count` pieces that a job may share among its workers."""

    count: int
    seconds_each: float
    compute: Callable[[Any, range], Summary]
    """Takes the fit and the numbers of some pieces."""
    shared_steps: Sequence[SharedStep] = ()


@dataclass(frozen=True)
class AfterFit(Generic[R]):
    """A station's work in three steps: its fit, the pieces that need it, and the result.

    The stations of a chunk are fitted first, in one call of `fit_batch`.
    """

    sample: Any
    fit_batch: Callable[[Sequence[Any]], Sequence[Any]]
    """Takes samples, and gives each one's fit or `InputError`."""
    pieces: Sequence[Pieces]
    finish: Callable[[Any, Summary], R]
    """Takes the fit and the summary of all the pieces."""
    seconds: float
    """For the first and the last step."""
    otherwise: Callable[[InputError], "StationWork[R]"] | None = None
    """For work with no pieces: takes the refusal of the fit, and plans brief work in its place."""

    def given(self, outcome: Callable[[], Any]) -> Simulation[R]:
        """Return the work that follows the fit, which `outcome` gives."""

        def with_fit(step: Callable[[Any, Any], S], argument: Any) -> S:
            if isinstance(fit := outcome(), InputError):
                raise fit
            return step(fit, argument)

        def finish(summary: Summary) -> R:
            if self.otherwise and isinstance(refusal := outcome(), InputError):
                return alone(self.otherwise(refusal)).run()
            return with_fit(self.finish, summary)

        parts = [
            chunked(each.count, each.seconds_each, partial(with_fit, each.compute), join)
            for each in self.pieces
        ]
        steps = (step for each in self.pieces for step in each.shared_steps)
        return united(parts).needing(steps).then(finish, self.seconds)


StationWork: TypeAlias = Simulation[R] | AfterFit[R]
_Outcomes: TypeAlias = dict[Hashable, Any]


def alone(work: StationWork[R]) -> Simulation[R]:
    """Return the work of a station that is in no batch. Each process fits it once."""
    if isinstance(work, AfterFit):
        return work.given(cache(lambda: work.fit_batch([work.sample])[0]))
    return work


@dataclass(frozen=True, eq=False)
class _Station:
    prepared: Any
    length: int
    work: StationWork[Any]
    simulation: Simulation[Any]
    """The same work for the station alone, with its estimated time."""


def plan_stations(
    stations: Stations[Record],
    prepare: Callable[[Record], Prepared[Options]],
    plan: Callable[[Prepared[Options]], StationWork[R]],
    network: Simulation[NetworkFindings] | None = None,
) -> "StationPlan[R]":
    """Prepare each record and plan its work. `network` is about all of them together."""
    lengths = set()

    def plan_station(whole: Record) -> _Station:
        prepared = prepare(whole)
        if len(prepared.record) in lengths:
            prepared = replace(prepared, repeats_length=True)
        work = plan(prepared)
        lengths.add(len(prepared.record))
        return _Station(prepared, len(prepared.record), work, alone(work))

    return StationPlan(stations.map(plan_station), network or deferred(NetworkFindings))


@dataclass(frozen=True)
class StationPlan(Generic[R]):
    """The planned work of each station. No station's result depends on how they are grouped."""

    stations: Stations[_Station]
    network: Simulation[NetworkFindings]
    convert: Callable[[Prepared[Any], Any], R] = field(default=lambda prepared, result: result)

    @classmethod
    def of(cls, simulation: Simulation[R]) -> "StationPlan[R]":
        """Plan work that is about no record as that of one station, with None as its record."""
        station = _Station(None, 0, simulation, simulation)
        return cls(Stations({None: station}, is_single=True), deferred(NetworkFindings))

    def converted(self, convert: Callable[[Prepared[Any], R], S]) -> "StationPlan[S]":
        """Convert each result within its chunk, so that a network's fits are never all held."""

        def both(prepared: Prepared[Any], result: Any) -> S:
            return convert(prepared, self.convert(prepared, result))

        return StationPlan(self.stations, self.network, both)

    def only(self, key: Hashable) -> "StationPlan[R]":
        """Leave out the work of the other stations."""
        return replace(self, stations=self.stations.only([key]))

    def simulation(self) -> Simulation[Stations[R]]:
        """Return all the work as one simulation."""
        parts = [
            self._in_pieces(group) if _is_long(group) else self._in_one_chunk(group)
            for group in self._groups()
        ]

        def in_order(computed: list[_Outcomes]) -> Stations[R]:
            outcomes: _Outcomes = dict(self.stations.outcomes)
            for part in computed:
                outcomes.update(part)
            return Stations(outcomes, self.stations.is_single, self.network.run())

        return together(parts).then(in_order, self.network.seconds)

    def _groups(self) -> Iterator[dict[Hashable, _Station]]:
        """Yield the stations of each chunk, and each long station by itself.

        Records of one length share caches, so they stay in one chunk if they fit into one.
        """
        by_length = sorted(self.stations.accepted.items(), key=lambda item: item[1].length)
        group: dict[Hashable, _Station] = {}
        seconds = 0.0
        for _, items in groupby(by_length, lambda item: item[1].length):
            same_length = dict(items)
            needed = sum(each.simulation.seconds for each in same_length.values())
            if group and needed <= CHUNK_SECONDS < seconds + needed:
                yield group
                group, seconds = {}, 0.0
            for key, station in same_length.items():
                if group and seconds + station.simulation.seconds > CHUNK_SECONDS:
                    yield group
                    group, seconds = {}, 0.0
                group[key] = station
                seconds += station.simulation.seconds
        if group:
            yield group

    def _in_one_chunk(self, group: dict[Hashable, _Station]) -> Simulation[_Outcomes]:
        def chunk(index: int) -> Summary:
            fits = _fit_together(list(group.values()))
            finished = self.stations.only(group).map(partial(self._finish, fits))
            return {_OUTCOMES: list(finished.outcomes.values())}

        def merge(summaries: Iterator[Summary]) -> _Outcomes:
            return dict(zip(group, next(summaries)[_OUTCOMES], strict=True))

        simulations = [each.simulation for each in group.values()]
        seconds = sum(each.seconds for each in simulations)
        return Simulation(1, seconds, chunk, merge, shared_steps_of(simulations))

    def _finish(self, fits: dict[_Station, Any], station: _Station) -> R:
        work = station.work
        if isinstance(work, AfterFit):
            work = work.given(lambda: fits[station])
        return self.convert(station.prepared, work.run())

    def _in_pieces(self, group: dict[Hashable, _Station]) -> Simulation[_Outcomes]:
        [(key, station)] = group.items()
        simulation = station.simulation.then(partial(self.convert, station.prepared))

        def chunk(index: int) -> Summary:
            outcome = self.stations.attempt(partial(simulation.chunk, index))
            return {_OUTCOMES: [outcome]} if isinstance(outcome, InputError) else outcome

        def unless_refused(summary: Summary) -> Summary:
            if _OUTCOMES in summary:
                raise summary[_OUTCOMES][0]
            return summary

        def merge(summaries: Iterator[Summary]) -> _Outcomes:
            merged = partial(simulation.merge, map(unless_refused, summaries))
            outcome = self.stations.attempt(merged)
            for _ in summaries:  # A station that is refused leaves its later chunks unread.
                pass
            return {key: outcome}

        return Simulation(
            simulation.chunks, simulation.seconds, chunk, merge, simulation.shared_steps
        )


def _is_long(group: dict[Hashable, _Station]) -> bool:
    return next(iter(group.values())).simulation.is_long


def _fit_together(stations: list[_Station]) -> dict[_Station, Any]:
    """Take the first step of the stations whose work starts with a fit."""
    works = {each: each.work for each in stations if isinstance(each.work, AfterFit)}
    if not works:
        return {}
    fit_batch = next(iter(works.values())).fit_batch
    return dict(zip(works, fit_batch([work.sample for work in works.values()]), strict=True))
