"""Numbers that are no observations: marks of a missing value such as -999, and totals.

One rule serves files, JSON and the library. A standard mark is left out. A number that could as
well be a mark as a value is asked about, unless the user has said which it is.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.errors import Ambiguous
from fractile.messages import counted, some

_NINES = [round(10.0**digits - 10.0**-places, 3) for digits in range(2, 9) for places in range(4)]
_EIGHTS_AND_SEVENS = [float(digit * length) for digit in "78" for length in range(3, 7)]
# Runs of nines, the least 16-bit and 32-bit integers, and WINFAP's mark.
_NEGATIVE_MARKS = -np.array([*_NINES, 9.999, 32767, 32768, 2**31])
_HIGH_MARKS = np.array([*_NINES, *_EIGHTS_AND_SEVENS, 888.8, 8888.8, 32767, 65535, 2**31 - 1])
_MARKS = np.sort([*_NEGATIVE_MARKS, *_HIGH_MARKS, *np.negative(_EIGHTS_AND_SEVENS), -6999])
HIGHEST_MARK = float(_NEGATIVE_MARKS.max())
FILL_VALUE = 1e20
# Negative numbers that people choose for a mark, and that are doubted even if they come once.
_CHOSEN = re.compile(r"-(10*|9|9\.9+|(\d)\2+)")
_NEIGHBOURS = 10
_MAX_LONE = 2
# A total is half the sum of all the values, or a third if there is a second one.
_TOTAL_RATIO = 3.1

AMOUNT_UNIT = re.compile(
    r"(m|ft)(\^|\*\*)?[3³] ?(/ ?|s).*|cfs|cms|cumecs?|[lm]l?/[sd]|mm/(d|day|h|hr)", re.IGNORECASE
)
"""Units of a flow or a rate of rain, which can be zero and no less."""


@dataclass(frozen=True)
class Doubt:
    """A number that may be no observation."""

    number: float
    reason: str
    is_total: bool = False


def standard_marks(values: Floats) -> Flags:
    """Return which values are a usual mark of a missing one, and far from all the others."""
    is_standard = np.zeros(len(values), bool)
    if not len(values) or (values.min() > HIGHEST_MARK and values.max() < FILL_VALUE):
        return is_standard
    is_fill = np.abs(values) >= FILL_VALUE
    rest = values[~is_fill & ~is_usual_mark(values)]
    if len(rest) and np.abs(rest).max() < 1e12:
        is_standard |= is_fill
    is_standard |= np.isin(values, _NEGATIVE_MARKS) & (values < 2 * rest.min(initial=0))
    return is_standard


def doubts_about(values: Floats, *, is_amount: bool = False) -> list[Doubt]:
    """Return the numbers that may be a mark or a total. An amount, such as a flow, stops at 0."""
    if len(values) < 3 or max(values.max(), -values.min()) >= FILL_VALUE:
        return []
    is_mark = is_usual_mark(values)
    marks = list(_doubtful_marks(values[is_mark], values[~is_mark])) if is_mark.any() else []
    rest = values[~np.isin(values, [each.number for each in marks])] if marks else values
    return [*marks, *_lone_negatives(rest, is_amount), *_total(rest)]


def may_hold_marks(ordered: Real) -> Flags:
    """Return the sorted columns in which `standard_marks` or `doubts_about` may find something."""
    least, most, total = ordered[0], ordered[-1], ordered.sum(axis=0)
    may = is_usual_mark(least) | is_usual_mark(most) | ~(np.maximum(most, -least) < FILL_VALUE)
    may |= (total > 0) & (total < _TOTAL_RATIO * most * 1.001)
    is_new = ordered[1:] != ordered[:-1]
    rows, columns = np.nonzero(~is_new)
    may[columns[is_usual_mark(ordered[rows, columns])]] = True
    further_negatives = np.count_nonzero(is_new & (ordered[1:] < 0), axis=0)
    return np.asarray(may | ((least < 0) & (further_negatives < _MAX_LONE)))


def question_about(doubts: list[Doubt], values: Floats, where: str = "") -> Ambiguous:
    """Return the refusal that asks whether these numbers are observations."""
    choices = [spelled(each.number) for each in doubts]
    counts = [counted(int((values == each.number).sum()), "time") for each in doubts]
    causes = [f"{c} ({n}) {e.reason}" for c, n, e in zip(choices, counts, doubts, strict=True)]
    return Ambiguous(
        "suspect_values",
        f"Some values may be no observations{where}: {'; '.join(causes[:5])}. To leave them out, "
        f"set `missing` to {some(choices)}. If they are real, set `keep_sentinels`, which keeps "
        "every number that `missing` does not name.",
        "missing",
        choices,
    )


def spelled(number: float) -> str:
    """Return the shortest text that reads back as this number."""
    return repr(float(number)).removesuffix(".0")


def is_usual_mark(values: Floats | float) -> Flags:
    return np.asarray(_MARKS.take(_MARKS.searchsorted(values), mode="clip") == values)


def _doubtful_marks(marks: Floats, rest: Floats) -> Iterator[Doubt]:
    """Yield the usual marks that lie beyond all other values, or come too often among them."""
    if len(rest) < 2:
        return
    for mark, count in zip(*np.unique(marks, return_counts=True), strict=True):
        digits = sum(map(str.isdigit, spelled(mark)))
        # The fewer its digits, the likelier a real value is to equal it, so the further it must be.
        share = 0.99 if digits > 3 else 0.9 if digits == 3 or count > 1 else 0.5
        nearest = rest.max() if mark > 0 else rest.min()
        if nearest / mark < share and (digits > 3 or len(rest) > 3):
            yield Doubt(mark, "is a usual mark of a missing value, and lies beyond all the others")
        elif (digits > 3 or mark <= -999) and _is_heaped(mark, count, rest):
            yield Doubt(mark, "is a usual mark of a missing value, and comes too often for chance")


def _is_heaped(number: float, count: int, rest: Floats) -> bool:
    """Whether a number comes far more often than those near it."""
    if count < 2:
        return False
    distinct, counts = np.unique(rest, return_counts=True)
    near = np.argsort(np.abs(distinct - number))[:_NEIGHBOURS]
    resolution = 10.0 ** -len(spelled(number).partition(".")[2])
    span = np.ptp(np.append(distinct[near], number))
    log_expected = math.log(counts[near].sum() * resolution) - math.log(span)
    log_chance = count * log_expected - math.lgamma(count + 1)
    return bool(count >= 2 * counts[near].max() and log_chance < math.log(1e-4))


def _lone_negatives(values: Floats, is_amount: bool) -> Iterator[Doubt]:
    """Yield the one or two negative numbers of a record, unless they continue its lower tail."""
    if values.min() >= 0:
        return
    negatives, counts = np.unique(values[values < 0], return_counts=True)
    rest = values[values >= 0]
    if len(negatives) > _MAX_LONE or len(distinct := np.unique(rest)) < (1 if is_amount else 4):
        return
    spacing = np.median(np.diff(distinct[:_NEIGHBOURS])) if len(distinct) > 1 else 0
    low, middle, high = np.quantile(rest, [0.1, 0.5, 0.9])
    # Values that are skewed away from zero are of a quantity that stops there.
    is_skewed = high - middle >= (1.5 if distinct[0] > 1 else 3) * (middle - low)
    stops_at_zero = is_amount or (len(rest) >= 15 and is_skewed)
    is_chosen = [bool(_CHOSEN.fullmatch(spelled(number))) for number in negatives]
    if not all(is_chosen | (counts > 1) | (is_amount & (negatives % 1 == 0))):
        return
    for number, count in zip(negatives, counts, strict=True):
        is_apart = distinct[0] - number > (3 if count > 2 else 5) * spacing
        if stops_at_zero or is_apart or _is_heaped(number, count, rest):
            yield Doubt(number, "stands alone below zero, as a mark of a missing value does")


def _total(values: Floats) -> Iterator[Doubt]:
    """Yield the largest value if it is the sum of all the others, or of those before it."""
    place = int(values.argmax())
    largest = values[place]
    if not 0 < values.sum() < _TOTAL_RATIO * largest:
        return
    for parts in (values[:place], np.delete(values, place)):
        count = np.count_nonzero(parts)
        # A sheet sums its cells before it rounds them.
        tolerance = 1e-3 if count >= 10 else 1e-9
        is_sum = abs(parts.sum() - largest) <= tolerance * largest
        if is_sum and count >= 4 and largest > 2.5 * parts.max():
            yield Doubt(largest, "is the sum of the other values", is_total=True)
            return
