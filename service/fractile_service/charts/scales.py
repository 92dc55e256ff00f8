"""The axis of the values: linear or logarithmic, and where it ends."""

import math
from collections.abc import Sequence
from dataclasses import replace
from statistics import median_high

from fractile.errors import InputError
from fractile_service.answer import Rows
from fractile_service.charts.axes import Axis, check_size, measured

# A linear axis presses the values flat if half of them lie in this share of it.
_FLAT = 0.2
_MIN_RATIO, _MAX_RATIO = 10, 1e9
_MAX_ZEROS = 1 / 3
# Limits are drawn whole on a linear axis up to this many times the range of the rest.
_WIDE = 4


def numbers(rows: Rows, *columns: str) -> list[float]:
    cells = (row.get(column) for row in rows for column in columns)
    return [each for each in cells if each is not None]


def value_axis(
    title: str,
    scale: str | None,
    seen: Sequence[float],
    levels: Sequence[float] = (),
    limits: Sequence[float] = (),
    *,
    from_zero: bool = False,
) -> Axis:
    """Return an axis that holds the values `seen`, the `levels`, and `limits` of moderate width.

    If nothing `seen` is negative, nothing is drawn below 0.
    """
    seen = seen or levels or limits
    if not seen:
        return measured(title, None)
    check_size([*seen, *levels, *limits])
    if is_positive := min(seen) >= 0:
        is_cut = min([*levels, *limits], default=0) < 0
        levels, limits = ([max(each, 0) for each in part] for part in (levels, limits))
    held, every = [*seen, *levels], [*seen, *levels, *limits]
    if scale == "log" and not (is_positive and max(held) > 0):
        message = "A log axis needs values above 0, and none below. Set `scale` to linear."
        raise InputError("invalid_parameter", message)
    if scale == "log" or (scale is None and is_positive and _lies_flat(seen, max(every))):
        axis = _logarithmic(title, [e for e in seen if e > 0] or [max(held)], held, every)
    else:
        zero = [0] if from_zero else []
        axis = _linear(title, held + zero, every + zero, is_positive)
    if is_positive and is_cut:
        return replace(axis, notes=(*axis.notes, "What falls below 0 is not drawn."))
    return axis


def _lies_flat(seen: Sequence[float], high: float) -> bool:
    positive = [each for each in seen if each > 0]
    if len(positive) < (1 - _MAX_ZEROS) * len(seen) or len(seen) < 2:
        return False
    low = min(seen)
    return high > _MIN_RATIO * min(positive) and median_high(seen) - low < _FLAT * (high - low)


def _logarithmic(
    title: str, seen: Sequence[float], held: Sequence[float], every: Sequence[float]
) -> Axis:
    """Return a log axis that ends at most a power of ten beyond the values and the levels."""
    positive = [each for each in every if each > 0]
    high = min(max(positive), 10 * max(held))
    low = max(min(positive), min(seen) / 10, high / _MAX_RATIO)
    notes = ("Some values run off the chart.",) if min(seen) < low else _cut(low, high, positive)
    margin = max(high / low, 1.5) ** 0.035
    low, high = low / margin, high * margin
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    steps = (1, 2, 5) if high / low < 1e5 else (1,)
    ticks = [
        t for power in powers for step in steps if low <= (t := float(f"{step}e{power}")) <= high
    ]
    style = {"values": ticks} if len(ticks) > 2 else {}
    return Axis(f"{title}, log scale", {"type": "log", "domain": [low, high]}, style, notes=notes)


def _linear(title: str, held: Sequence[float], every: Sequence[float], is_positive: bool) -> Axis:
    low, high, room = min(every), max(every), max(held) - min(held)
    if 0 < _WIDE * room < high - low:
        low, high = max(low, min(held) - room), min(high, max(held) + room)
    margin = (high - low or abs(high) or 1) / 30
    bottom = 0 if is_positive and low < 4 * margin else low - margin
    return Axis(title, {"domain": [bottom, high + margin]}, notes=_cut(low, high, every))


def _cut(low: float, high: float, every: Sequence[float]) -> tuple[str, ...]:
    is_cut = min(every) < low or max(every) > high
    return ("The confidence limits run off the chart.",) if is_cut else ()
