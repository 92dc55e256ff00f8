"""Whether a quantile is shown to lie below or above a standard, and what it would take."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from fractile import checks
from fractile.arrays import Floats
from fractile.errors import InputError, Note, listed
from fractile.messages import names, quoted
from fractile.records.censoring import Ranges
from fractile.records.record import Record
from fractile.sample.dependence import Dependence
from fractile.sample.ranks import SLACK, too_low
from fractile.simulation import watched

Standard: TypeAlias = float | Mapping[Any, float] | None
"""One number, or one for each series or analyte."""

MAX_NEEDED = 1_000_000
_MAX_NOTES = 10


@dataclass(frozen=True)
class Prospect:
    """What further values like the present ones would show, if their `sample_size` is not None."""

    side: str | None
    sample_size: int | None = None


@dataclass(frozen=True)
class Verdicts:
    standard: float | None = None
    verdict: tuple[str, ...] | None = None
    results_needed: tuple[int | None, ...] | None = None
    notes: tuple[Note, ...] = ()

    def cells(self) -> dict[str, Any]:
        return {name: each for name, each in vars(self).items() if name != "notes"}


def check_standard(standard: Standard, confidence: float | None) -> None:
    if standard is None:
        return
    numbers = list(standard.values()) if isinstance(standard, Mapping) else [standard]
    checks.finite_numbers(numbers, "standard")
    if confidence is None:
        message = "A verdict rests on the confidence limits, so `standard` needs a `confidence`."
        raise InputError("conflicting_fields", message, "standard")


def standards_of(
    standard: Standard, series: Iterable[Any], records: Iterable[Record]
) -> Callable[[Record], float | None]:
    """Return the function that gives a record its standard, or refuse one that fits no series.

    A key is the name of a series, or the analyte in a name such as "MW-1 Analyte=Lead".
    """
    if not isinstance(standard, Mapping):
        units = {
            " ".join(each.unit.casefold().replace("μ", "u").split())
            for each in records
            if each.unit
        }
        if standard is not None and len(units) > 1:
            message = (
                f"The series are in different units, {names(sorted(units))}. Send `standard` as an "
                "object, with a number for each series or analyte."
            )
            raise InputError("mixed_units", message, "standard")
        return lambda record: None if standard is None else float(standard)
    by_name = {str(key): float(each) for key, each in standard.items()}
    by_analyte = {key.casefold(): each for key, each in by_name.items()}
    known = [str(each) for each in series if each is not None]
    analytes = set(map(_analyte, known))
    for key in by_name.keys() - set(known):
        if key.casefold() not in analytes:
            among = f"among {names(known)}" if known else "of this one sample; send a number"
            message = f"`standard` names {quoted(key)}, which is no series or analyte {among}."
            raise InputError("unknown_name", message, "standard")
    return lambda record: by_name.get(
        record.name or "", by_analyte.get(_analyte(record.name or ""))
    )


def _analyte(name: str) -> str:
    return name.rpartition("=")[2].casefold()


def verdicts(
    p: Floats,
    limits: Floats,
    risks: tuple[float, float],
    standard: float | None,
    prospect: Callable[[float, float], Prospect],
) -> Verdicts:
    """Judge each quantile by its limits. `prospect` takes a probability and the standard."""
    if standard is None:
        return Verdicts()
    verdict = np.select(
        [limits[1] <= standard, limits[0] > standard], ["below", "above"], "undecided"
    )
    needed: list[int | None] = [None] * len(p)
    notes = []
    is_asked = {"above": risks[0] > 0, "below": risks[1] > 0}
    for count, row in enumerate(watched(np.flatnonzero(verdict == "undecided"))):
        outlook = prospect(float(p[row]), standard)
        if outlook.side and is_asked[outlook.side]:
            needed[row] = outlook.sample_size
        if count < _MAX_NOTES:
            notes.append(_undecided(p[row], standard, outlook, is_asked))
    return Verdicts(standard, tuple(verdict.tolist()), tuple(needed), tuple(notes))


def _undecided(p: float, standard: float, outlook: Prospect, is_asked: dict[str, bool]) -> Note:
    finding = (
        f"The quantile for probability {listed([p])} may lie on either side of {standard:.12g}."
    )
    side, size = outlook.side, outlook.sample_size
    if side and not is_asked[side]:
        limit = "lower" if side == "above" else "upper"
        note = Note("undecided", f"{finding} The values point {side} it.")
        return note.advising(f"Only a {limit} limit could show that: set `sides`.", "sides", "both")
    if size:
        advice = f"It would take about {size:,} values like these, in all, to show it is {side}."
    else:
        advice = (
            "Further values like these would hardly decide it: it is too near the standard, or "
            "their bounds hide on which side they lie."
        )
    return Note("undecided", f"{finding} {advice}")


def rank_prospect(
    ranges: Ranges, risk: float, dependence: Dependence, p: float, standard: float
) -> Prospect:
    """Return the size at which a rank decides, if the same share lies beyond the standard."""
    n, [factor] = len(ranges), dependence.at(np.array([p]))
    may_be_above = 1 - ranges.highs.searchsorted(standard, "right") / n
    may_be_below = ranges.lows.searchsorted(standard, "right") / n
    if may_be_above < 1 - p:
        side, share, within = "below", may_be_above, p
    elif may_be_below < p:
        side, share, within = "above", may_be_below, 1 - p
    else:
        return Prospect(None)

    def decides(size: int) -> bool:
        return bool(too_low(size * (1 - share), size * share + 1, within, factor) <= risk * SLACK)

    return Prospect(side, least_size(decides, n + 1))


def least_size(is_enough: Callable[[int], bool], start: int) -> int | None:
    sizes = range(start, MAX_NEEDED + 1)
    place = bisect_left(sizes, True, key=is_enough)
    return sizes[place] if place < len(sizes) else None
