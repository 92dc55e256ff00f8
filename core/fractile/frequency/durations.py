"""Levels of several durations, made to agree as the true ones must.

Each duration has a fit of its own, so far out their tails may cross by chance.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.errors import Note, listed
from fractile.frequency.return_levels import ReturnLevels
from fractile.messages import some
from fractile.records.sign import is_never_negative

_FIGURES = ("value", "lower", "upper", "calibrated_value", "median", "value_with_allowance")


def consistent_levels(
    levels: dict[str, ReturnLevels], hours_of: dict[str, float], statistic: str, tail: str
) -> tuple[dict[str, ReturnLevels], list[Note]]:
    """Return the levels with those that cross moved to the safe side, and a note if any is.

    A longer time holds the shorter one. So its total is no smaller, unless values may be negative,
    and its mean is no more extreme.
    """
    names = sorted(levels, key=hours_of.__getitem__)
    hours = np.array([hours_of[name] for name in names])[:, None]
    to_mean = 1 / hours if statistic == "sum" else np.ones_like(hours)
    totals_rise = all(is_never_negative(each.observations) for each in levels.values())
    sign, adjusted = 1 if tail == "upper" else -1, {}
    for figure in _FIGURES:
        table = np.array([getattr(levels[name], figure) for name in names])
        if totals_rise and tail == "upper":
            table = _rising(table, to_mean * hours)
        adjusted[figure] = sign * _rising(sign * table[::-1], to_mean[::-1])[::-1]
    # A limit that one duration lacks cannot carry the same limit of the next along.
    value = adjusted["value"]
    adjusted["lower"] = np.where(adjusted["lower"] > value, np.nan, adjusted["lower"])
    adjusted["upper"] = np.where(adjusted["upper"] < value, np.nan, adjusted["upper"])

    results, changes = dict(levels), []
    for row, name in enumerate(names):
        figures = {figure: table[row] for figure, table in adjusted.items()}
        moved = {
            figure: ~np.isnan(old := getattr(levels[name], figure)) & (old != figures[figure])
            for figure in _FIGURES
        }
        if (is_moved := np.any(list(moved.values()), axis=0)).any():
            results[name] = _with_figures(levels[name], figures, moved)
            changes.append(f"over {name} for {listed(levels[name].return_period[is_moved])} years")
    if not changes:
        return results, []
    message = (
        "The fits of the durations cross by chance, which the true levels cannot. So a level or a "
        f"limit is {'raised' if tail == 'upper' else 'lowered'} to what another duration implies: "
        f"{some(changes, 6)}."
    )
    return results, [Note("durations_adjusted", message)]


def _rising(table: Floats, scale: Floats) -> Floats:
    """Raise the entries until, times their row's scale, they never fall down a column."""
    scaled = table * scale
    highest = np.fmax.accumulate(scaled, axis=0)
    return np.where(highest - scaled > 1e-12 * np.abs(highest), highest / scale, table)


def _with_figures(
    levels: ReturnLevels, figures: dict[str, Floats], moved: dict[str, Flags]
) -> ReturnLevels:
    """Replace the figures, and drop what described the old ones."""
    columns: dict[str, Any] = dict(figures)
    for name in ("effective_return_period", "effective_return_period_se"):
        columns[name] = np.where(moved["value"], np.nan, getattr(levels, name))
    for side in ("lower", "upper"):
        ranks = zip(getattr(levels, f"{side}_rank"), moved[side], strict=True)
        columns[f"{side}_rank"] = tuple(None if is_moved else rank for rank, is_moved in ranks)
    return replace(levels, **columns)
