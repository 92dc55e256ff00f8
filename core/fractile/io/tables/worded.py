"""What a word among the values stands for: a number, a bound, or no value."""

import re
from dataclasses import dataclass

import numpy as np

from fractile.io import censoring_words
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.status import EXACT, LEFT, RIGHT
from fractile.records.marks import AMOUNT_UNIT

_BOUND = re.compile(r"[<>≤≥]=? ?\d+(?:[.,]\d+)*")
_MAX_DEFINED = 100


@dataclass(frozen=True)
class Meaning:
    number: float = np.nan
    side: int = EXACT
    is_assumed: bool = False
    """Whether the reader has chosen it, and so must say so."""


NO_VALUE = Meaning()


def is_amount(value: ColumnSummary, unit: str | None) -> bool:
    """Whether the values are flows or depths of rain, which can be zero and no less."""
    is_named = value.named(words.AMOUNT) and not value.named(words.NOT_AMOUNT)
    return is_named or bool(unit and AMOUNT_UNIT.fullmatch(unit))


def meanings_of(
    value: ColumnSummary, unit: str | None, mark: str, options: ReadOptions
) -> dict[str, Meaning]:
    """Return what the cells that are no plain numbers mean, by their folded text.

    The user's word comes first, then the file's legend, then common usage.
    """
    cells = value.column.cells[value.column.kinds == Kind.TEXT]
    texts = list(dict.fromkeys(map(words.folded, cells.factorize()[0])))
    amount = is_amount(value, unit)
    meanings = {text: meaning for text in texts if (meaning := _usual(text, value, amount))}
    for text in texts[:_MAX_DEFINED]:
        if defined := _defined(text, value.table.preamble, mark):
            meanings[text] = defined
    meanings |= {
        words.folded(cell): _read(text, ".") for cell, text in options.replacements.items()
    }
    return meanings | dict.fromkeys(map(words.folded, options.missing), NO_VALUE)


def _usual(text: str, value: ColumnSummary, is_amount: bool) -> Meaning | None:
    if words.NO_VALUE.fullmatch(text):
        return NO_VALUE
    if censoring_words.BELOW.fullmatch(text):
        return Meaning(side=LEFT)
    # A dry well has no level of 0, and a trace of lead is no zero.
    is_trace = words.TRACE.fullmatch(text) and (is_amount or value.numbers.min() == 0)
    if is_trace or text == "zero" or (is_amount and words.NOTHING.fullmatch(text)):
        return Meaning(0.0, is_assumed=True)
    return None


def _defined(text: str, preamble: list[str], mark: str) -> Meaning | None:
    """Return what a line such as `TNTC = too numerous to count (>2400)` says of a word."""
    entry = re.compile(rf"(?<![\w/]){re.escape(text)}['\"]? ?[=:] ?([^;=:]*)")
    for line in preamble:
        if text in (line := words.folded(line)) and (match := entry.search(line)):
            bounds = _BOUND.findall(match[1])
            if len(bounds) == 1 and not words.TRACE.fullmatch(text):
                return _read(bounds[0], mark, is_assumed=True)
            if re.match("missing|no data|no value", match[1]):
                return NO_VALUE
    return None


def _read(text: str, mark: str, *, is_assumed: bool = False) -> Meaning:
    side = LEFT if text[0] in "<≤" else RIGHT if text[0] in ">≥" else EXACT
    number = read_numbers(Column.of([text.lstrip("<>≤≥= ")]), mark).values[0]
    return Meaning(number, side, is_assumed)
