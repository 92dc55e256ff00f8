"""Cells as text for a terminal."""

import math
from collections.abc import Sequence

from fractile_service.papers.experiment import Cell, Figure

_HEADINGS = ("case", "fractile", "±", "published", "", "independent", "")


def columns(cells: Sequence[Cell]) -> list[tuple[Sequence[str], bool]]:
    """Return each column that is not empty, under its heading, and whether it holds words."""
    texts = zip(_HEADINGS, *map(_texts, cells), strict=True)
    return [(column, column[0] in ("case", "")) for column in texts if any(column)]


def summary(cells: Sequence[Cell]) -> str:
    counts = []
    for kind in ("published", "independent"):
        verdicts = [cell.agrees(getattr(cell, kind)) for cell in cells]
        if judged := len(verdicts) - verdicts.count(None):
            counts.append(f"{verdicts.count(True)} of {judged} {kind} figures")
    return f"Agrees with {' and '.join(counts)}."


def _texts(cell: Cell) -> tuple[str, ...]:
    if cell.error is None:
        ours = f"{cell.value:.6g}", ""
    else:  # As many decimals as give the error two digits.
        decimals = max(0, 1 - math.floor(math.log10(cell.error))) if cell.error > 1e-5 else 3
        ours = f"{cell.value:.{decimals}f}", f"{cell.error:.{decimals}f}"
    known = (*_beside(cell, cell.published, "differs"), *_beside(cell, cell.independent, "FAILS"))
    return cell.case, *ours, *known


def _beside(cell: Cell, known: Figure | None, mark: str) -> tuple[str, str]:
    return ("", "") if known is None else (known.text, "" if cell.agrees(known) else mark)
