"""A network's baseline as the library holds it, and its file."""

import json
import zipfile
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from os import PathLike
from typing import IO, Any, TypeAlias

from fractile.baselines.station import StationBaseline, Summary
from fractile.baselines.status import MAX_AGE, NetworkStatus, network_status
from fractile.errors import InputError, Note
from fractile.results import Columns, Result

File: TypeAlias = str | PathLike[str] | IO[bytes]

_INDEX = "baseline.json"
_LISTED = ("first_year", "last_year", "days", "peak_count", "unit")


@dataclass(frozen=True, eq=False, repr=False)
class Baseline(Result):
    """What a network's history says about any new reading. Its table has a row for each station.

    Attributes
    ----------
    stations : dict
        By name, as text.
    refusals : dict
        The `InputError` of each station that has no baseline.
    notes : tuple of Note
    """

    stations: dict[str, StationBaseline]
    refusals: dict[str, InputError]
    notes: tuple[Note, ...]

    def status(
        self, readings: Iterable[Mapping[str, Any]], now: Any = None, max_age: str = MAX_AGE
    ) -> NetworkStatus:
        """Return each station's latest reading, with its class for the date and its return period.

        `readings` are dicts, or the rows of a DataFrame, with `series`, `time` and `value`. One
        that is more than `max_age` before `now`, by default the present, is stale.
        """
        sent: Any = readings
        rows = sent.to_dict("records") if hasattr(sent, "iloc") else sent
        summaries = {name: each.summary for name, each in self.stations.items()}

        def load(months: Mapping[str, int]) -> Iterable[tuple[str, StationBaseline]]:
            return ((name, self.stations[name]) for name in months)

        return network_status(summaries, load, rows, now, max_age)

    def columns(self) -> Columns:
        """Return each station's years."""
        summaries = [each.summary for each in self.stations.values()]
        cells = {name: [getattr(each, name) for each in summaries] for name in _LISTED}
        return {"series": list(self.stations)} | cells

    def save(self, file: File) -> None:
        """Write a zip file of JSON and numbers, which `load` reads in this and later releases."""
        stations = [
            {"name": name, "summary": each.summary.as_json(), "notes": plain_notes(each.notes)}
            for name, each in self.stations.items()
        ]
        refusals = {name: [each.code, each.message] for name, each in self.refusals.items()}
        index = json.dumps(
            {"stations": stations, "refusals": refusals, "notes": plain_notes(self.notes)}
        )
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_INDEX, index)
            for place, station in enumerate(self.stations.values()):
                for number, part in station.parts.items():
                    archive.writestr(f"{place}/{number}", part)

    @classmethod
    def load(cls, file: File) -> "Baseline":
        """Read what `save` wrote."""
        try:
            with zipfile.ZipFile(file) as archive:
                index, stations = json.loads(archive.read(_INDEX)), {}
                for place, each in enumerate(index["stations"]):
                    summary = Summary.of_json(each["summary"])
                    parts = {number: archive.read(f"{place}/{number}") for number in range(13)}
                    stations[each["name"]] = StationBaseline(
                        summary, parts, notes_of(each["notes"])
                    )
        except (zipfile.BadZipFile, KeyError):
            raise InputError("unsupported_file", "The file is no whole saved baseline.") from None
        refusals = {name: InputError(*each) for name, each in index["refusals"].items()}
        return cls(stations, refusals, notes_of(index["notes"]))


def plain_notes(notes: Iterable[Note]) -> list[list[str]]:
    return [[note.code, note.message] for note in notes]


def notes_of(plain: Iterable[list[str]]) -> tuple[Note, ...]:
    return tuple(Note(code, message) for code, message in plain)
