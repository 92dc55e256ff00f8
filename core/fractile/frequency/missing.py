"""The reasons why figures of an answer are not given."""

from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.errors import Note, listed

Risks: TypeAlias = tuple[float, float]
"""How often the lower and the upper confidence limit may fail; 0 for one that is not wanted."""


@dataclass
class MissingFigures:
    """Collects the reasons for figures that are not given, and other warnings about the rows.

    Arrays may go on past `labels`, with the points of a curve. Those get no notes.
    """

    labels: Floats
    """The return periods, or the values, by which a message names its rows."""
    notes: list[Note] = field(default_factory=list)

    @property
    def poor_fit(self) -> bool:
        return any(note.code == "poor_fit" for note in self.notes)

    def among(self, rows: Flags) -> Floats:
        return self.labels[rows[: len(self.labels)]]

    def explain(self, rows: Flags, code: str, figure: str, reason: str) -> None:
        """Add the warning that these rows have no such figure."""
        if (labels := self.among(rows)).size:
            self.notes.append(Note(code, f"There is no {figure} for {listed(labels)}: {reason}."))

    def limits(self, limits: Floats, risks: Risks, reason: str) -> Floats:
        """Return the limits with NaN where one is not wanted, and explain any that is lacking."""
        lacking = ~np.isfinite(limits)
        for rows, risk, side in zip(lacking, risks, ("lower", "upper"), strict=True):
            if risk:
                self.explain(rows, "no_limit", f"{side} confidence limit", reason)
            else:
                rows[:] = True
        return np.where(lacking, np.nan, limits)
