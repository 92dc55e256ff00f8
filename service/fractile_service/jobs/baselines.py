"""Baselines in the job store. Every method blocks, and may raise `Unavailable`.

A process keeps nothing of them: a status reads the one month of each station that it needs.
"""

import secrets
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import orjson
import sqlalchemy as sa

from fractile.analyses.baseline import check_attribute_count
from fractile.baselines.network import notes_of, plain_notes
from fractile.baselines.station import LEVELS_PART, StationBaseline, Summary
from fractile.errors import InputError, Note
from fractile.simulation import watched
from fractile_service.jobs.records import Unavailable, UnknownBaseline, UnknownStation
from fractile_service.jobs.store import Store
from fractile_service.jobs.tables import baseline_parts as parts
from fractile_service.jobs.tables import baseline_stations as stations
from fractile_service.jobs.tables import baselines, state

MAX_BASELINES, MAX_STATIONS = 1000, 10_000
_STATIONS_A_READ = 100
# What the rows and indexes of a station take beside its numbers and texts, roughly.
_STATION_BYTES = 2000


@dataclass(frozen=True)
class Entry:
    """A baseline without its stations."""

    id: str
    owner: str
    name: str
    options: str
    station_count: int
    stored_bytes: int
    updated_at: int


@dataclass(frozen=True)
class Stored:
    """One baseline, as a transaction sees it."""

    entry: Entry
    connection: sa.Connection

    @cached_property
    def _stations(self) -> dict[str, tuple[int, Summary]]:
        query = sa.select(stations.c.place, stations.c.summary).filter_by(baseline=self.entry.id)
        rows = self.connection.execute(query.order_by(stations.c.place)).all()
        parsed = ((place, *orjson.loads(text)) for place, text in rows)
        return {name: (place, Summary.of_json(summary)) for place, name, summary in parsed}

    @property
    def summaries(self) -> dict[str, Summary]:
        return {name: summary for name, (_, summary) in self._stations.items()}

    @property
    def places(self) -> dict[str, int]:
        return {name: place for name, (place, _) in self._stations.items()}

    def place_of(self, name: str) -> int:
        if name not in self._stations:
            raise UnknownStation
        return self._stations[name][0]

    def notes(self, names: Sequence[str]) -> dict[str, tuple[Note, ...]]:
        query = sa.select(stations.c.place, stations.c.notes).filter_by(baseline=self.entry.id)
        query = query.filter_by(place=self.place_of(names[0])) if len(names) == 1 else query
        texts = {row.place: row.notes for row in self.connection.execute(query)}
        return {name: notes_of(orjson.loads(texts[self.place_of(name)])) for name in names}

    def station(self, name: str) -> StationBaseline:
        [(_, whole)] = self._read([name], range(13))
        return replace(whole, notes=self.notes([name])[name])

    def load(self, months: Mapping[str, int]) -> Iterator[tuple[str, StationBaseline]]:
        """Yield these stations with one month each. Few are read at a time, to bound the memory."""
        by_month = defaultdict(list)
        for name, month in months.items():
            by_month[month].append(name)
        for month, names in by_month.items():
            for start in watched(range(0, len(names), _STATIONS_A_READ)):
                yield from self._read(names[start : start + _STATIONS_A_READ], [LEVELS_PART, month])

    def _read(self, names: list[str], numbers: Sequence[int]) -> list[tuple[str, StationBaseline]]:
        bodies: dict[int, dict[int, bytes]] = {self.place_of(name): {} for name in names}
        query = sa.select(parts.c.place, parts.c.part, parts.c.body).filter_by(
            baseline=self.entry.id
        )
        query = query.where(parts.c.place.in_(list(bodies)), parts.c.part.in_(list(numbers)))
        for place, number, body in self.connection.execute(query).all():
            bodies[place][number] = body
        return [
            (name, StationBaseline(self._stations[name][1], bodies[self.place_of(name)]))
            for name in names
        ]


class Baselines:
    """Each change is one transaction, so a baseline is always whole."""

    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database

    def listing(self, owner: str | None) -> list[Entry]:
        """Return an owner's baselines by name, or with None those of all owners."""
        query = sa.select(baselines).order_by(baselines.c.owner, baselines.c.name)
        with self._database.read() as connection:
            rows = connection.execute(query if owner is None else query.filter_by(owner=owner))
            return [Entry(*row) for row in rows]

    def entry(self, owner: str, name: str) -> Entry:
        with self.reading(owner, name) as stored:
            return stored.entry

    @contextmanager
    def reading(self, owner: str, name: str) -> Iterator[Stored]:
        with self._database.snapshot() as connection:
            yield _stored(connection, owner, name)

    def put(
        self,
        owner: str,
        name: str,
        options: Mapping[str, Any],
        built: Mapping[str, StationBaseline],
    ) -> tuple[Entry, bool]:
        """Make or replace a baseline, and say whether it is new."""
        with self._writing() as connection:
            is_new = not connection.execute(
                baselines.delete().filter_by(owner=owner, name=name)
            ).rowcount
            count = sa.select(sa.func.count()).select_from(baselines).filter_by(owner=owner)
            if (connection.scalar(count) or 0) >= MAX_BASELINES:
                message = f"You have {MAX_BASELINES:,} baselines, which is the limit. Delete one."
                raise InputError("too_many_baselines", message)
            entry = Entry(
                secrets.token_hex(16), owner, name, orjson.dumps(options).decode(), 0, 0, 0
            )
            connection.execute(baselines.insert().values(vars(entry)))
            return self._with_stations(Stored(entry, connection), built), is_new

    def add(self, owner: str, name: str, built: Mapping[str, StationBaseline]) -> Entry:
        """Add stations, or replace those of the same names."""
        with self._writing() as connection:
            return self._with_stations(_stored(connection, owner, name), built)

    def delete(self, owner: str, name: str, station: str | None = None) -> None:
        with self._writing() as connection:
            stored = _stored(connection, owner, name)
            if station is None:
                connection.execute(baselines.delete().filter_by(id=stored.entry.id))
            else:
                self._without(stored, [stored.place_of(station)])
        with suppress(Unavailable):
            self._database.reclaim()

    @contextmanager
    def _writing(self) -> Iterator[sa.Connection]:
        with self._database.write() as connection:
            # Writers take turns with submissions, so that an owner's bound holds across processes.
            connection.execute(sa.select(state.c.turn).with_for_update())
            yield connection

    def _with_stations(self, stored: Stored, built: Mapping[str, StationBaseline]) -> Entry:
        connection, entry, places = stored.connection, stored.entry, stored.places
        summaries = stored.summaries | {name: each.summary for name, each in built.items()}
        check_attribute_count({key for each in summaries.values() for key in each.attributes})
        if len(summaries) > MAX_STATIONS:
            message = (
                f"A baseline holds up to {MAX_STATIONS:,} stations. Make another for the rest."
            )
            raise InputError("too_many_values", message, "series")
        self._without(stored, [places[name] for name in built if name in places])
        new = [name for name in built if name not in places]
        places |= {
            name: place for place, name in enumerate(new, max(places.values(), default=-1) + 1)
        }
        rows = [_station_row(name, each) | {"place": places[name]} for name, each in built.items()]
        size = sum(row["stored_bytes"] for row in rows)
        self._store.quota.check_new(connection, entry.owner, size)
        self._database.check_room(connection, size, is_new=True)
        connection.execute(stations.insert().values(baseline=entry.id), rows)
        for name, station in built.items():
            bodies = [{"part": number, "body": body} for number, body in station.parts.items()]
            connection.execute(parts.insert().values(baseline=entry.id, place=places[name]), bodies)
        return self._counted(stored)

    def _without(self, stored: Stored, places: list[int]) -> None:
        gone = stations.delete().filter_by(baseline=stored.entry.id)
        stored.connection.execute(gone.where(stations.c.place.in_(places)))
        self._counted(stored)

    def _counted(self, stored: Stored) -> Entry:
        figures = sa.select(sa.func.count(), sa.func.sum(stations.c.stored_bytes))
        count, size = stored.connection.execute(
            figures.where(stations.c.baseline == stored.entry.id)
        ).one()
        values = {
            "station_count": count,
            "stored_bytes": int(size or 0) + len(stored.entry.options),
        }
        update = (
            baselines.update().filter_by(id=stored.entry.id).values(updated_at=self._database.now)
        )
        row: Any = stored.connection.execute(update.values(values).returning(baselines)).one()
        return Entry(*row)


def _stored(connection: sa.Connection, owner: str, name: str) -> Stored:
    if row := connection.execute(sa.select(baselines).filter_by(owner=owner, name=name)).first():
        return Stored(Entry(*row), connection)
    raise UnknownBaseline


def _station_row(name: str, station: StationBaseline) -> dict[str, Any]:
    summary = orjson.dumps([name, station.summary.as_json()])
    notes = orjson.dumps(plain_notes(station.notes))
    size = sum(map(len, [summary, notes, *station.parts.values()])) + _STATION_BYTES
    return {"summary": summary.decode(), "notes": notes.decode(), "stored_bytes": size}
