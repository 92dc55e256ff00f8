"""What reading a file gives: its records, and an account of all that was left out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from fractile.errors import Note
from fractile.records.record import Record


@dataclass
class Reading:
    records: list[Record] = field(default_factory=list)
    """Their own notes are about their flags, and change with a selection."""
    skipped: list[tuple[int, str]] = field(default_factory=list)
    """Lines that gave no value, with the reason."""
    bound_cells: list[tuple[int, str]] = field(default_factory=list)
    """Likewise the lines whose cell is a bound, which a listing of plain numbers leaves out."""
    notes: list[Note] = field(default_factory=list)
    """About the file as a whole."""
    concerns: dict[Note, set[str | None]] = field(default_factory=dict)
    """For a note about certain rows, the series that those are of."""
    meta: dict[str, Any] = field(default_factory=dict)

    def note(self, code: str, message: str) -> None:
        self.notes.append(Note(code, message))

    def skip(self, lines: Iterable[int], reason: str) -> None:
        self.skipped += [(int(line), reason) for line in lines]
