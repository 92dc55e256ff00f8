"""Numbers with either decimal mark, and the cells that must not pass as plain numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from fractile.arrays import Flags, Floats, Ints
from fractile.io.cells.buffer import Cells
from fractile.io.cells.column import Column
from fractile.io.cells.patterns import GROUPING, NUMBERS, QUALIFIED, Kind

OTHER_MARK = {".": ",", ",": "."}
_TO_PLAIN = {mark: str.maketrans(mark, ".", OTHER_MARK[mark] + GROUPING) for mark in OTHER_MARK}
_ESTIMATE = re.compile(r"\(?(e|est\.?|estimated?)\)?|~|≈|ca?\.|approx\.?|about", re.IGNORECASE)
_FOOTNOTE = re.compile(rf"[*†#]+|\?|{_ESTIMATE.pattern}", re.IGNORECASE)
# Laboratories write U after the limit of a non-detect, and J after an estimate.
_NOT_DETECTED, _LAB_ESTIMATE = ("U", "UJ"), "J"
_EXACT_DIGITS = 15


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell gives none."""
    sides: NDArray[np.int8]
    """−1 where the true value is below the number, as in `<0.5`; 1 where above, as in `120+`."""
    footnotes: dict[int, str]
    """Marks such as `*` that were taken off a value, by row."""
    unit: str | None
    """A unit that every cell carries."""


def read_numbers(column: Column, mark: str) -> Numbers:
    values = np.full(len(column.cells), np.nan)
    sides = np.zeros(len(values), np.int8)
    footnotes: dict[int, str] = {}
    parts = list(number_parts(column, column.numeric))
    affixes = {affix for _, _, _, affix in parts if not _FOOTNOTE.fullmatch(affix)}
    shared = affixes.pop() if len(affixes) == 1 and len(values) > 1 else ""
    is_unit = re.fullmatch(r"[%$€£]|[^\W\d_]\S*", shared) and shared not in _NOT_DETECTED
    unit = shared if is_unit else ""
    for shape, rows, cells, affix in parts:
        if (sign := affix.lstrip("NnDdBbLl. ")).startswith(("<", ">", "≤", "≥", "+")):
            sides[rows] = -1 if sign[0] in "<≤" else 1
        elif affix in _NOT_DETECTED:
            sides[rows] = -1
        elif affix not in ("", unit):
            if not (_FOOTNOTE.fullmatch(affix) or affix == _LAB_ESTIMATE):
                continue
            is_phrase = _ESTIMATE.fullmatch(affix) and affix not in ("e", "E")
            footnotes |= dict.fromkeys(rows.tolist(), "est" if is_phrase else affix)
        if NUMBERS[mark].fullmatch(shape):
            values[rows] = _floats(cells, shape, mark)
    exact = column.exact & (column.kinds == Kind.NUMBER)
    if mark != ".":
        values[exact] = list(map(float, column.cells[exact]))
    values[np.isinf(values)] = np.nan
    return Numbers(values, sides, footnotes, unit or None)


def rough_numbers(column: Column) -> Floats:
    """The plain numbers of a column by whichever mark fits: enough to tell years from ranks."""
    values = np.full(len(column.cells), np.nan)
    for shape, rows, cells, _ in number_parts(column, column.kinds == Kind.NUMBER):
        values[rows] = _floats(cells, shape, "." if NUMBERS["."].fullmatch(shape) else ",")
    return np.where(np.isfinite(values), values, np.nan)


def number_parts(column: Column, among: Flags) -> Iterator[tuple[str, Ints, Cells, str]]:
    """Yield for each shape that of its number, its rows, their numbers and the text around."""
    for shape, rows in column.groups(among):
        cells = column.cells[rows]
        match = QUALIFIED.fullmatch(shape) if column.kinds[rows[0]] == Kind.QUALIFIED else None
        if match:
            before, after = cells[0][: match.start("number")], cells[0][match.end("number") :]
            inner = cells.inner(len(before.encode()), len(after.encode()))
            yield match["number"], rows, inner, (before + after).strip()
        else:
            yield shape, rows, cells, ""


def _floats(cells: Cells, shape: str, mark: str) -> Floats:
    digits = [place for place, byte in enumerate(shape.encode()) if byte == ord("9")]
    if len(digits) > _EXACT_DIGITS or "e" in shape.lower():
        plain = "\n".join(cells).translate(_TO_PLAIN[mark]).split("\n")
        return np.fromiter(map(float, plain), float, len(cells))
    # Both numbers are exact as floats, so their quotient is rounded as `float` would round it.
    scale = 10 ** len(shape.partition(mark)[2])
    return cells.number(digits) / float(-scale if shape.startswith("-") else scale) + 0.0
