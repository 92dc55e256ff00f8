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
    historic_rows: set[tuple[int, str]] = field(default_factory=set)
    """Those of `skipped` that are historic peaks, which an analysis with thresholds does use."""
    notes: list[Note] = field(default_factory=list)
    """About the file as a whole."""
    concerns: dict[Note, set[str | None]] = field(default_factory=dict)
    """For a note about certain rows, the series that those are of."""
    header: list[str] = field(default_factory=list)
    """The lines outside the table that may name its stations."""
    meta: dict[str, Any] = field(default_factory=dict)
    fields: dict[str, Any] = field(default_factory=dict)
    """What the body of a request holds beside its sample, such as `thresholds`."""
    cards: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By station, the options of Bulletin 17C that the `I` cards of a WATSTORE file set."""
    has_straddling_years: bool = False
    """Whether the table has years that run over New Year, which `year_label` is about."""

    def note(self, code: str, message: str) -> None:
        self.notes.append(Note(code, message))

    def advise(
        self, code: str, sentence: str, advice: str, option: str, value: object = None
    ) -> None:
        """Add a warning whose advice is to set one option."""
        self.notes.append(Note(code, sentence).advising(advice, option, value))

    def skip(self, lines: Iterable[int], reason: str) -> None:
        self.skipped += [(int(line), reason) for line in lines]
