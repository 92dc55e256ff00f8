"""Numbers with either decimal mark, and the cells that must not pass as plain numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Ints
from fractile_service.errors import Ambiguous
from fractile_service.readers.cells import Cells
from fractile_service.readers.grid import Column
from fractile_service.readers.reading import Reading
from fractile_service.readers.shapes import GROUPING, NUMBERS, QUALIFIED, Kind
from fractile_service.readers.table import Table
from fractile_service.readers.wording import quoted

_OTHER = {".": ",", ",": "."}
_NAMES = {".": "point", ",": "comma"}
_TO_PLAIN = {mark: str.maketrans(mark, ".", _OTHER[mark] + GROUPING) for mark in _OTHER}
_FOOTNOTE = re.compile(r"[*†]+|[eE]")
_EXACT_DIGITS = 15
_WITNESSES = 12


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where a cell gives none."""
    bounds: Flags
    """Cells such as `<0.5`, or `120+` for a life that had not ended."""
    footnotes: dict[int, str]
    """Marks such as `*` that were taken off a value, by row."""
    unit: str | None
    """A unit that every cell carries."""


def read_numbers(column: Column, mark: str) -> Numbers:
    values = np.full(len(column.cells), np.nan)
    bounds = np.zeros(len(values), bool)
    footnotes: dict[int, str] = {}
    parts = list(_parts(column, column.numeric))
    affixes = {affix for _, _, _, affix in parts if not _FOOTNOTE.fullmatch(affix)}
    shared = affixes.pop() if len(affixes) == 1 and len(parts) and len(values) > 1 else ""
    unit = shared if re.fullmatch(r"[%$€£]|[^\W\d_]\S*", shared) else ""
    for shape, rows, cells, affix in parts:
        if affix.startswith(("<", ">", "≤", "≥", "+")):
            bounds[rows] = True
        elif affix in ("", unit) or _FOOTNOTE.fullmatch(affix):
            if NUMBERS[mark].fullmatch(shape):
                values[rows] = _floats(cells, shape, mark)
            if affix not in ("", unit):
                footnotes |= dict.fromkeys(rows.tolist(), affix)
    exact = column.exact & (column.kinds == Kind.NUMBER)
    if mark != ".":
        values[exact] = list(map(float, column.cells[exact]))
    values[np.isinf(values)] = np.nan
    return Numbers(values, bounds, footnotes, unit or None)


def rough_numbers(column: Column) -> Floats:
    """The plain numbers of a column by whichever mark fits: enough to tell years from ranks."""
    values = np.full(len(column.cells), np.nan)
    for shape, rows, cells, _ in _parts(column, column.kinds == Kind.NUMBER):
        values[rows] = _floats(cells, shape, "." if NUMBERS["."].fullmatch(shape) else ",")
    return np.where(np.isfinite(values), values, np.nan)


def find_mark(table: Table, place: int, reading: Reading) -> str:
    """The decimal mark of a column, from its own cells or else from the rest of the table."""
    column = table.columns[place]
    proofs, doubts = _evidence(column)

    def example(row: int) -> str:
        return f"{quoted(column.cells[row])} on line {table.lines[row]}"

    if len(proofs) == 2:
        raise _ambiguous(
            f"{example(proofs['.'])} has a decimal point, {example(proofs[','])} a comma"
        )
    if proofs or not doubts:
        mark = next(iter(proofs), ".")
        if (row := doubts.get(_OTHER[mark])) is not None and _is_stray(column, _OTHER[mark]):
            raise _two_ways(example(row), column.cells[row], _OTHER[mark])
        return mark
    others = [each for each in table.columns[:_WITNESSES] if each is not column]
    elsewhere = {mark for each in others for mark in _evidence(each)[0]}
    seen, row = next(iter(doubts.items()))
    if len(doubts) == 1 and elsewhere == {seen}:
        return seen
    if list(doubts) == ["."] and not elsewhere and _point_is_likely(column, table.delimiter):
        reading.note(
            "decimal_assumed",
            f"The point in {example(row)} is read as a decimal point. If it separates thousands, "
            "set `decimal` to `comma`.",
        )
        return "."
    raise _two_ways(example(row), column.cells[row], seen)


def _parts(column: Column, among: Flags) -> Iterator[tuple[str, Ints, Cells, str]]:
    """For each shape: that of its number, the rows, their numbers, and what stands around them."""
    for shape, rows in column.groups(among):
        cells = column.cells[rows]
        found = QUALIFIED.fullmatch(shape) if column.kinds[rows[0]] == Kind.QUALIFIED else None
        if found:
            before, after = cells[0][: found.start("number")], cells[0][found.end("number") :]
            inner = cells.inner(len(before.encode()), len(after.encode()))
            yield found["number"], rows, inner, (before + after).strip()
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


def _evidence(column: Column) -> tuple[dict[str, int], dict[str, int]]:
    """A row that proves each decimal mark, and a row where each could also part thousands."""
    proofs: dict[str, int] = {}
    doubts: dict[str, int] = {}
    for shape, rows, cells, _ in _parts(column, column.numeric & ~column.exact):
        fitting = [mark for mark, pattern in NUMBERS.items() if pattern.fullmatch(shape)]
        seen = next((mark for mark in NUMBERS if mark in shape), None)
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], rows[0])
        elif fitting and seen:
            below_one = cells.byte(shape.index("9")) == ord("0")
            if below_one.any():
                proofs.setdefault(seen, rows[below_one.argmax()])
            else:
                doubts.setdefault(seen, rows[0])
    return proofs, doubts


def _point_is_likely(column: Column, delimiter: str | None) -> bool:
    """Three decimals throughout are a common format, and so is CSV with the last zeros cut."""
    cells = list(column.cells[column.kinds == Kind.NUMBER])
    pointed = [cell for cell in cells if "." in cell]
    if len(pointed) == len(cells):
        return delimiter != "semicolon"
    return delimiter == "comma" and not any(cell.endswith("0") for cell in pointed)


def _is_stray(column: Column, separator: str) -> bool:
    """Whether `1,234` among `12.5` may be a slip: other thousands go without the separator."""
    shapes = [shape for shape, *_ in _parts(column, column.numeric & ~column.exact)]
    return any(re.match(r"[+-]?9999", shape) for shape in shapes) and not any(
        separator in shape and _OTHER[separator] in shape for shape in shapes
    )


def _two_ways(example: str, cell: str, seen: str) -> Ambiguous:
    return _ambiguous(f"{example} could be {cell.replace(seen, '')} or {cell.replace(seen, '.')}")


def _ambiguous(problem: str) -> Ambiguous:
    return Ambiguous(
        "ambiguous_number",
        f"The number {problem}. Set `decimal` to the file's decimal mark: `point` or `comma`.",
        "decimal",
        list(_NAMES.values()),
    )
