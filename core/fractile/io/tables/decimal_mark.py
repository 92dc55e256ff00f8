"""Whether a column writes a decimal point or a decimal comma."""

import re

from fractile.errors import Ambiguous
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import OTHER_MARK, number_parts
from fractile.io.cells.patterns import NUMBERS, Kind
from fractile.io.reading import Reading
from fractile.io.tables.columns import ColumnSummary
from fractile.messages import quoted

_WITNESSES = 12
_FRACTION = re.compile(r"(?:(?<![\d.,])\d{1,3}(?=[.,]\d{4,}\b(?![.,]\d))|:99(?=[.,]9))([.,])")


def find_mark(summary: ColumnSummary, reading: Reading) -> str:
    """Return the decimal mark of a column, from its cells or else from the rest of the table."""
    table, column = summary.table, summary.column
    proofs, unclear = _evidence(column)

    def example(row: int) -> str:
        return f"{quoted(column.cells[row])} on line {table.lines[row]}"

    if len(proofs) == 2:
        point, comma = example(proofs["."]), example(proofs[","])
        raise _ambiguous(f"{point} has a decimal point, {comma} a comma")
    if proofs or not unclear:
        mark = next(iter(proofs), ".")
        other = OTHER_MARK[mark]
        if (row := unclear.get(other)) is not None and _is_stray(column, other):
            raise _two_ways(example(row), column.cells[row], other)
        return mark
    others = [each for each in table.columns[:_WITNESSES] if each is not column]
    elsewhere = {mark for each in others for mark in _evidence(each)[0]}
    # The details above the table may have a latitude, and its times a fraction of a second.
    texts = [*table.preamble[:100], *(shape for each in others for shape in each.shapes[:5])]
    elsewhere = elsewhere or {mark for text in texts for mark in _FRACTION.findall(text[:500])}
    seen, row = next(iter(unclear.items()))
    if len(unclear) == 1 and elsewhere == {seen}:
        return seen
    if list(unclear) == ["."] and not elsewhere and _point_is_likely(column, table.delimiter):
        sentence = f"The point in {example(row)} is read as a decimal point."
        advice = "If it separates thousands, set `decimal` to `comma`."
        reading.advise("decimal_assumed", sentence, advice, "decimal", "comma")
        return "."
    raise _two_ways(example(row), column.cells[row], seen)


def _evidence(column: Column) -> tuple[dict[str, int], dict[str, int]]:
    """Return a row that proves each decimal mark, and one where each may separate thousands."""
    proofs: dict[str, int] = {}
    unclear: dict[str, int] = {}
    for shape, rows, cells, _ in number_parts(column, column.numeric & ~column.exact):
        fitting = [mark for mark, pattern in NUMBERS.items() if pattern.fullmatch(shape)]
        seen = next((mark for mark in NUMBERS if mark in shape), None)
        if len(fitting) == 1:
            proofs.setdefault(fitting[0], rows[0])
        elif fitting and seen:
            below_one = cells.byte(shape.index("9")) == ord("0")
            if below_one.any():
                proofs.setdefault(seen, rows[below_one.argmax()])
            else:
                unclear.setdefault(seen, rows[0])
    return proofs, unclear


def _point_is_likely(column: Column, delimiter: str | None) -> bool:
    """Whether there are three decimals throughout, or it is CSV with the last zeros cut."""
    cells = list(column.cells[column.kinds == Kind.NUMBER])
    pointed = [cell for cell in cells if "." in cell]
    if len(pointed) == len(cells):
        return delimiter != "semicolon"
    return delimiter == "comma" and not any(cell.endswith("0") for cell in pointed)


def _is_stray(column: Column, separator: str) -> bool:
    """Whether `1,234` among `12.5` may be a slip: other thousands go without the separator."""
    shapes = [shape for shape, *_ in number_parts(column, column.numeric & ~column.exact)]
    has_both = any(separator in shape and OTHER_MARK[separator] in shape for shape in shapes)
    return not has_both and any(re.match(r"[+-]?9999", shape) for shape in shapes)


def _two_ways(example: str, cell: str, seen: str) -> Ambiguous:
    return _ambiguous(f"{example} could be {cell.replace(seen, '')} or {cell.replace(seen, '.')}")


def _ambiguous(problem: str) -> Ambiguous:
    message = f"The number {problem}. Set `decimal` to the file's decimal mark: `point` or `comma`."
    return Ambiguous("ambiguous_number", message, "decimal", ["point", "comma"])
