"""What reading a file gives: its series, and an account of all that was left out."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from fractile.arrays import Floats, Ints
from fractile.errors import Note
from fractile.records.dates import Dates


@dataclass(frozen=True)
class Series:
    """One station's values, in the order of the file. All are finite."""

    name: str | None
    values: Floats
    dates: Dates | None
    years: Ints
    """The water year where the file goes by those, else the calendar year; 0 if unknown."""
    flags: Sequence[str] | None


@dataclass
class Reading:
    series: list[Series] = field(default_factory=list)
    skipped: list[tuple[int, str]] = field(default_factory=list)
    """Lines that gave no value, with the reason."""
    notes: list[Note] = field(default_factory=list)
    meta: dict[str, Any] = field(default_factory=dict)

    def note(self, code: str, message: str) -> None:
        self.notes.append(Note(code, message))

    def skip(self, lines: Iterable[int], reason: str) -> None:
        self.skipped += [(int(line), reason) for line in lines]
