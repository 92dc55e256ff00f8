"""A column that says which values are censored, and on which side."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from fractile.errors import Ambiguous
from fractile.io import censoring_words as marks
from fractile.io import vocabulary as words
from fractile.io.cells.patterns import Kind, kind_of, shape_of
from fractile.io.options import ReadOptions
from fractile.io.tables.columns import ColumnSummary
from fractile.io.tables.legend import OF_ANY, OF_FLAGS
from fractile.messages import names, quoted

# What a cell says of its row.
LEFT, EXACT, RIGHT, INTERVAL, UNKNOWN, _CENSORED = -1, 0, 1, 2, 3, 4

EMPTY = "(empty)"
"""In `censored_when`, a cell that is empty or a mark such as NA."""

_MAX_CELLS = 50
_MAX_STATES = 6
_SIDES = {"left": LEFT, "right": RIGHT}
# These say too little under any other name, or beside other values.
_UNDER_CENSORING = _SIDES | {"interval": INTERVAL, "lt": LEFT, "gt": RIGHT, "nc": EXACT}
_OF_LIFETIMES = {"f": EXACT, "s": RIGHT, "c": RIGHT, "+": RIGHT}
_OF_LABORATORIES = {"u": LEFT, "uj": LEFT, "lt": LEFT, "gt": RIGHT, "d": EXACT}
_LETTER_PAIRS = ({"f", "s"}, {"f", "c"})
# For a column of 1 and 0 with such a name: what each of the two says.
_TRUTHS = (
    (marks.FAILED, EXACT, RIGHT),
    (marks.SUSPENDED, RIGHT, EXACT),
    (marks.NOT_DETECTED, LEFT, EXACT),
    (marks.DETECTED, EXACT, LEFT),
    (marks.CENSORED, _CENSORED, EXACT),
    (marks.EVENT, EXACT, RIGHT),
)


@dataclass(frozen=True)
class Status:
    column: ColumnSummary
    sides: NDArray[np.int8]
    """For each row: LEFT, EXACT, RIGHT, INTERVAL, or UNKNOWN where its cell is empty."""


@dataclass(frozen=True)
class Setting:
    """What is known of the values that a status may be about."""

    value: ColumnSummary
    dated: bool
    is_lab: bool
    options: ReadOptions

    @property
    def is_life(self) -> bool:
        return self.value.named(marks.LIFETIME) and not self.is_lab

    @property
    def may_be_life(self) -> bool:
        return self.is_life or not (self.dated or self.is_lab or self.value.named(words.VALUE))


def may_be_status(column: ColumnSummary) -> bool:
    """Whether it has the name and the few cells of a status, or cells such as `<`."""
    if not column.filled:
        return column.named(marks.CENSORING) or column.named(marks.CONDITION)
    if not column.mostly(Kind.DATE) and any(_defined(column).values()):
        return True
    if column.mostly(Kind.DATE) or (column.is_numeric and not _has_status_name(column)):
        is_flag = column.is_numeric and column.named(words.FLAG) and column.counts[Kind.TEXT]
        return bool(is_flag) and any(map(_plain_meaning, _cells(column)))
    cells = _cells(column)
    if _is_remark(column):
        return True
    if not cells or len(cells) > _MAX_CELLS:
        return False
    if column.named(marks.MODE) and _has_survivors(column, cells):
        return True
    if _has_status_name(column):
        if column.name.startswith("d ") or column.name == "e":
            return _is_binary(cells)
        return len(cells) <= _MAX_STATES and (not column.is_numeric or column.within(0, 3))
    said = [_plain_meaning(cell) for cell in cells]
    # Suspensions are often listed among the modes of failure.
    is_among_modes = RIGHT in said or _CENSORED in said
    return is_among_modes or (None not in said and any(said)) or set(cells) in _LETTER_PAIRS


def _has_survivors(column: ColumnSummary, cells: list[str]) -> bool:
    """Whether some rows of a column of failure modes name none."""
    return column.filled < len(column.column.cells) or any(map(marks.NO_FAILURE.fullmatch, cells))


def _defined(column: ColumnSummary) -> dict[str, int]:
    """Return what the legend says of the column's cells, if it is about this column."""
    entries = column.legend.entries(column.place, OF_FLAGS, OF_ANY)
    said = {words.folded(code): _said(each.text) for code, each in entries.items()}
    if not any(said.values()) or column.named(words.VALUE):
        return {}
    cells = _cells(column)
    is_own = bool(column.legend.entries(column.place)) or _has_status_name(column)
    if len(cells) > _MAX_STATES or not (is_own or set(cells) <= said.keys()):
        return {}
    return {cell: meaning for cell in cells if (meaning := said.get(cell)) is not None}


@lru_cache(maxsize=1024)
def _said(text: str) -> int | None:
    """Return what a legend's text means by its first words, as in "still running today"."""
    first = re.findall(r"[\w-]+", words.folded(text))
    said = (_plain_meaning(" ".join(first[:count])) for count in (4, 3, 2, 1))
    return next((each for each in said if each is not None), None)


def may_name_survivors(column: ColumnSummary) -> bool:
    """Whether some of its words may say that a unit has not failed, as "not failed yet" does."""
    cells = [] if column.is_numeric else _cells(column)
    return any(
        _said(cell) in (RIGHT, _CENSORED) or marks.NO_FAILURE.fullmatch(cell) for cell in cells
    )


def has_two_states(column: ColumnSummary) -> bool:
    """Whether it holds both 1 and 0, or yes and no, and nothing else."""
    if column.is_numeric:
        return column.within(0, 1) and bool(np.ptp(column.numbers) == 1)
    return len(cells := _cells(column)) == 2 and _is_binary(cells)


def find_status(candidates: list[ColumnSummary], setting: Setting) -> Status | None:
    """Return the first of the columns that censors a value, or else the first that could."""
    options = setting.options
    is_chosen = options.censoring_column is not None or bool(options.censored_when)
    if options.censored_when and len(candidates) != 1:
        named = [each for each in candidates if _has_status_name(each)]
        if len(candidates := named or candidates) != 1:
            message = "`censored_when` needs `censoring_column`, the column whose cells it names."
            choices = [each.label for each in candidates[:_MAX_CELLS]]
            raise Ambiguous("ambiguous_status", message, "censoring_column", choices)
    statuses = []
    for column in sorted(candidates, key=lambda each: not _has_status_name(each)):
        if column.named(marks.LIMIT) and column.is_numeric and not options.censored_when:
            is_below = setting.value.values <= column.values
            return Status(column, np.where(is_below, LEFT, EXACT).astype(np.int8))
        if (meanings := _meanings(column, setting, is_chosen)) is None:
            continue
        texts, places = column.distinct
        # Among 1 and 0 an empty cell says nothing, but among marks it means that there is none.
        said = set(meanings.values())
        blank = UNKNOWN if EXACT in said and len(said) > 1 and not _is_remark(column) else EXACT
        blank = meanings.get("", blank)
        sides = np.array([meanings.get(words.folded(e), blank) for e in texts], np.int8)[places]
        if (sides == _CENSORED).any():
            sides[sides == _CENSORED] = _side(column, sides, setting)
        statuses.append(Status(column, sides))
        if sides.any():
            return statuses[-1]
    return next((each for each in statuses if is_chosen or _has_status_name(each.column)), None)


def _cells(column: ColumnSummary) -> list[str]:
    """The different cells that are not empty, in lower case; no more than is worth looking at."""
    texts = (words.folded(text) for text in column.distinct[0][: 20 * _MAX_CELLS])
    return sorted({text for text in texts if kind_of(shape_of(text)) > Kind.MISSING})


def _has_status_name(column: ColumnSummary) -> bool:
    patterns = (marks.CENSORING, marks.STATUS, *(each[0] for each in _TRUTHS))
    return any(map(column.named, patterns))


def _is_remark(column: ColumnSummary) -> bool:
    return column.named(words.FLAG) or column.named(marks.CONDITION)


def _is_binary(cells: list[str]) -> bool:
    return all(marks.TRUE.fullmatch(cell) or marks.FALSE.fullmatch(cell) for cell in cells)


def _plain_meaning(cell: str) -> int | None:
    """Return the meaning of a cell that means the same in any column, or None."""
    for pattern, meaning in ((marks.BELOW, LEFT), (marks.ABOVE, RIGHT), (marks.EXACT, EXACT)):
        if pattern.fullmatch(cell[:100]):
            return meaning
    return _CENSORED if cell == "censored" else None


def _meanings(column: ColumnSummary, setting: Setting, is_chosen: bool) -> dict[str, int] | None:
    """Return what each cell says, or None if the column is not about censoring after all."""
    cells = _cells(column)
    if setting.options.censored_when:
        return _user_meanings(column, cells, setting)
    is_about = is_chosen or column.named(marks.CENSORING) or column.named(marks.CENSORED)
    is_vague = column.named(marks.EVENT) or column.named(marks.STATUS)
    truths = next((each[1:] for each in _TRUTHS if column.named(each[0])), None)
    defined = _defined(column)
    if len(cells) == 2 and list(defined.values()) in ([LEFT], [RIGHT], [_CENSORED]):
        defined = dict.fromkeys(cells, EXACT) | defined
    if truths and _is_binary(cells) and not defined:
        if column.named(marks.EVENT) and not (is_chosen or setting.may_be_life):
            return None
        if column.name.startswith("d ") and not (is_chosen or column.is_named_after(setting.value)):
            return None
        if setting.options.censoring_side:
            truths = (truths[0] and _CENSORED, truths[1] and _CENSORED)
        meanings = {cell: truths[0 if marks.TRUE.fullmatch(cell) else 1] for cell in cells}
        # A column of ticks leaves the other rows empty.
        return {"": truths[1]} | meanings if all(map(marks.TRUE.fullmatch, cells)) else meanings
    known = dict(_OF_LABORATORIES) if setting.is_lab else {}
    if is_about or is_vague:
        known |= _UNDER_CENSORING
    if (is_about or setting.may_be_life) and "f" in cells and not _is_binary(cells):
        known |= _OF_LIFETIMES
    said = {cell: (known | defined).get(cell, _plain_meaning(cell)) for cell in cells}
    is_of_modes = column.named(marks.MODE) and setting.may_be_life
    unsaid = [cell for cell, meaning in said.items() if meaning is None]
    if is_of_modes and any(said.values()) and not any(map(marks.NO_FAILURE.fullmatch, unsaid)):
        said |= dict.fromkeys(unsaid, EXACT)
    if not (is_about or setting.may_be_life or setting.is_lab):
        # Beside a flow, `running` or `suspended` is about the gauge.
        said = {c: None if m == RIGHT and c[0].isalpha() else m for c, m in said.items()}
    meanings = {cell: meaning for cell, meaning in said.items() if meaning is not None}
    if len(meanings) == len(cells):
        return meanings
    is_remark = _is_remark(column) and not _has_status_name(column)
    if is_remark and (any(meanings.values()) or not is_chosen):
        return meanings
    is_whole = len(cells) == 1 and column.filled == len(column.column.cells)
    is_about |= is_of_modes
    is_doubtful = setting.is_life or (setting.may_be_life and column.is_numeric) or bool(meanings)
    if (is_whole and not is_chosen) or not (is_about or (is_doubtful and setting.may_be_life)):
        return meanings if LEFT in meanings.values() else None
    raise _which_cells(column, "The file does not say which of them")


def _user_meanings(column: ColumnSummary, cells: list[str], setting: Setting) -> dict[str, int]:
    wanted = set(map(words.folded, setting.options.censored_when))
    if EMPTY in wanted and EMPTY not in cells:
        side = _CENSORED if setting.options.censoring_side or not setting.may_be_life else RIGHT
        return {cell: side if cell in wanted else EXACT for cell in cells} | {"": side}
    # A column of one state need not hold the other: every unit may have failed.
    is_all_exact = len(cells) == 1 and (cells == ["f"] or _plain_meaning(cells[0]) == EXACT)
    is_all_exact |= len(cells) == 1 and _is_binary([*cells, *wanted])
    if cells and not (wanted & set(cells) or is_all_exact):
        raise _which_cells(column, "None is what `censored_when` names, so it is unclear which")
    implied = next((each[1] or each[2] for each in _TRUTHS if column.named(each[0])), _CENSORED)
    if setting.options.censoring_side:
        return {cell: _CENSORED if cell in wanted else EXACT for cell in cells}
    return {cell: _plain_meaning(cell) or implied if cell in wanted else EXACT for cell in cells}


def _which_cells(column: ColumnSummary, doubt: str) -> Ambiguous:
    choices = sorted(text[:200] for text in column.distinct[0][:_MAX_CELLS] if text)
    if column.filled < len(column.column.cells):
        choices = [each for each in choices if kind_of(shape_of(each)) > Kind.MISSING] + [EMPTY]
    return Ambiguous(
        "ambiguous_status",
        f"Column {quoted(column.label)} holds {names(choices)}. {doubt} marks a censored value, "
        "such as a unit still running. Set `censored_when` to that, or `censoring_column` to "
        "`none` if every value is exact.",
        "censored_when",
        choices,
    )


def _side(column: ColumnSummary, sides: NDArray[np.int8], setting: Setting) -> int:
    """Return the side of censoring, from the option, what is measured or where the bounds lie."""
    if side := setting.options.censoring_side:
        return _SIDES[side]
    if setting.is_lab or setting.is_life:
        return LEFT if setting.is_lab else RIGHT
    numbers = setting.value.values
    known = ~np.isnan(numbers)
    bounds, exact = (numbers[known & (sides == each)] for each in (_CENSORED, EXACT))
    if len(bounds) > 1 and len(exact) > 1 and exact.min() < exact.max():
        if bounds.max() <= exact.min():
            return LEFT
        if bounds.min() >= exact.max():
            return RIGHT
    raise Ambiguous(
        "ambiguous_status",
        f"Column {quoted(column.label)} marks values as censored, but not on which side. Set "
        "`censoring_side` to `left` if the true values are below the numbers, as non-detects are, "
        "or to `right` if they are above, as for units still running.",
        "censoring_side",
        list(_SIDES),
    )
