"""What a word or a code among the values stands for: a number, a bound, or no value."""

import re
from dataclasses import dataclass

import numpy as np

from fractile.io import censoring_words, codes
from fractile.io import vocabulary as words
from fractile.io.cells.column import Column
from fractile.io.cells.numbers import read_numbers
from fractile.io.cells.patterns import Kind
from fractile.io.options import ReadOptions
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.legend import OF_ANY, Entry
from fractile.io.tables.status import EXACT, LEFT, RIGHT
from fractile.records import marks

PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")

_BOUND = re.compile(
    r"(?P<sign>[<>≤≥]=?|\b(?:less than|below|under|(?:more|greater) than|above|over|exceeds) )"
    r" ?(?P<number>\d+(?:[.,]\d+)*)",
    re.IGNORECASE,
)
_MISSING = re.compile(rf"\b(?:{words.any_of(words.MISSING_PHRASES).pattern})\b", re.IGNORECASE)
_MAX_DEFINED = 100


@dataclass(frozen=True)
class Meaning:
    """With no number and no side, and not missing, it is unknown, and the user is asked."""

    number: float = np.nan
    side: int = EXACT
    is_assumed: bool = False
    """Whether the reader has chosen it, and so must say so."""
    is_missing: bool = False


NO_VALUE, _UNKNOWN, _ZERO = Meaning(is_missing=True), Meaning(), Meaning(0.0, is_assumed=True)


def is_amount(value: ColumnSummary, unit: str | None) -> bool:
    """Whether the values are flows or depths of rain, which can be zero and no less."""
    is_named = value.named(words.AMOUNT) and not value.named(words.NOT_AMOUNT)
    return is_named or bool(unit and marks.AMOUNT_UNIT.fullmatch(unit))


def meanings_of(
    value: ColumnSummary,
    unit: str | None,
    mark: str,
    options: ReadOptions,
    *,
    has_codes: bool,
) -> dict[str, Meaning]:
    """Return what the words and the defined numbers mean, by their folded text.

    The user's word comes first, then the file's legend, then common usage. With `has_codes`,
    another column holds codes, which the legend's small numbers are about.
    """
    cells = value.column.cells[value.column.kinds == Kind.TEXT]
    texts = list(dict.fromkeys(map(words.folded, cells.factorize()[0])))
    amount = is_amount(value, unit)
    meanings = {text: meaning for text in texts if (meaning := _usual(text, value, amount))}
    lines = value.legend.lines_about(value.place, OF_ANY)
    for text in texts[:_MAX_DEFINED]:
        definition = _definition(text, lines)
        if definition and (defined := _said(definition, mark, _has_zeros(value, amount))):
            meanings[text] = _ZERO if meanings.get(text) == _ZERO and defined.side else defined
    given = {_key(cell): _read(text, ".") for cell, text in options.replacements.items()}
    given |= dict.fromkeys(map(_key, options.missing), NO_VALUE)
    declared = {_key(each.replace(",", ".")) for each in value.legend.marks(value.place)}
    for entry in list(value.legend.entries(value.place, OF_ANY).values())[:_MAX_DEFINED]:
        key = _key(entry.code.replace(",", "."))
        if PLAIN.fullmatch(key) and key not in given and (value.numbers == float(key)).any():
            is_free = not (has_codes or options.keep_sentinels)
            meaning = _of_number(float(key), entry, value, mark, amount, is_free)
            if not (meaning or key in declared or options.keep_sentinels):
                meaning = _undefined_mark(float(key), entry, value)
            if meaning:
                meanings[key] = meaning
    return dict.fromkeys(declared, NO_VALUE) | meanings | given


def _key(text: str) -> str:
    text = words.folded(text)
    return marks.spelled(float(text)) if PLAIN.fullmatch(text) and len(text) < 16 else text


def _has_zeros(value: ColumnSummary, is_amount: bool) -> bool:
    """Whether a trace counts as 0. A dry well has no level of 0, and a trace of lead is no zero."""
    return is_amount or value.numbers[value.numbers >= 0].min(initial=1) == 0


def _usual(text: str, value: ColumnSummary, is_amount: bool) -> Meaning | None:
    if words.NO_VALUE.fullmatch(text):
        return NO_VALUE
    if censoring_words.BELOW.fullmatch(text):
        return Meaning(side=LEFT)
    is_trace = words.TRACE.fullmatch(text) and (is_amount or value.numbers.min() == 0)
    if is_trace or text == "zero" or (is_amount and words.NOTHING.fullmatch(text)):
        return _ZERO
    return None


def _definition(text: str, lines: list[str]) -> str | None:
    """Return what a line such as `TNTC = too numerous to count (>2400)` says of some words."""
    entry = re.compile(rf"(?<![\w/]){re.escape(text)}['\"]? ?(?:[=:]| - ) ?([^;=:]*)")
    folded = (line for line in map(words.folded, lines) if text in line)
    return next((match[1] for match in map(entry.search, folded) if match), None)


def _said(text: str, mark: str, has_zeros: bool) -> Meaning | None:
    """Return the meaning that a definition gives, or None if its words are not known."""
    code, first = codes.code_said_by(text), words.plain(text).split(" ")
    if code and code.effect in ("missing", "accumulated"):
        return NO_VALUE
    is_nothing = words.NOTHING.fullmatch(" ".join(first[:2])) or words.NOTHING.fullmatch(first[0])
    if has_zeros and (is_nothing or re.search(r"\b(traces?|spur(en)?)\b", text, re.IGNORECASE)):
        return _ZERO
    if len(bounds := _BOUND.findall(text)) == 1:
        is_below = re.match("[<≤]|less|below|under", bounds[0][0], re.IGNORECASE)
        return _read(("<" if is_below else ">") + bounds[0][1], mark, is_assumed=True)
    if code and code.effect == "below":
        return Meaning(side=LEFT)
    is_extreme = is_nothing or code or censoring_words.OFF_SCALE.search(text) or "trace" in first
    return _UNKNOWN if is_extreme else None


def _of_number(
    number: float, entry: Entry, value: ColumnSummary, mark: str, is_amount: bool, is_free: bool
) -> Meaning | None:
    """Return what the legend says of a number among the values, where it is about them."""
    is_odd = number < 0 or marks.is_usual_mark(number)
    if not (entry.scope == value.place or ((is_odd or is_free) and entry.is_plain)):
        return None
    meaning = _said(entry.text, mark, _has_zeros(value, is_amount))
    # A trace of rain is often written -1, with a limit in another unit than that of the values.
    if meaning and meaning.side == LEFT and number < 0 and (value.numbers == 0).any():
        return _ZERO
    return None if meaning and meaning.number == number and not meaning.side else meaning


def _undefined_mark(number: float, entry: Entry, value: ColumnSummary) -> Meaning | None:
    """Judge a number that the legend defines in words which do not begin with a known meaning.

    It is no measurement. Unless they call a usual mark missing, it is asked about, since it may
    stand for an extreme.
    """
    others = value.numbers[value.numbers != number]
    is_apart = number < others.min(initial=0) or number > others.max(initial=0)
    is_mark = marks.is_usual_mark(number)
    if not entry.is_plain or not (is_mark or is_apart):
        return None
    is_missing = _MISSING.search(entry.text) and not censoring_words.OFF_SCALE.search(entry.text)
    return NO_VALUE if is_mark and is_missing else _UNKNOWN


def _read(text: str, mark: str, *, is_assumed: bool = False) -> Meaning:
    side = LEFT if text[0] in "<≤" else RIGHT if text[0] in ">≥" else EXACT
    number = read_numbers(Column.of([text.lstrip("<>≤≥= ")]), mark).values[0]
    return Meaning(number, side, is_assumed)
