"""Units that came under watch at some age, so that any which failed younger are unseen."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.records.record import Bounds, Record

ENTRY_USERS = (
    "`quantiles`, `fitted-quantiles`, `residual-life`, `fits`, and `exceedance` with a "
    "`distribution`"
)


def wrong_entry(entry: Floats, ages: Floats) -> tuple[int, str] | None:
    """Return the first unit with an age whose entry cannot be right, and what is wrong with it."""
    for is_wrong, problem in (
        (~np.isfinite(entry), "is missing; write 0 for a unit that was watched from new"),
        (entry < 0, "is negative"),
        (entry > ages, "is above the unit's own age; count both from when it was new"),
    ):
        if (is_wrong := is_wrong & ~np.isnan(ages)).any():
            return int(is_wrong.argmax()), problem
    return None


def check_entry(entry: Floats, ages: Floats) -> None:
    if wrong := wrong_entry(entry, ages):
        raise InputError("invalid_entry", f"Age {wrong[0]} of `entry` {wrong[1]}.", "entry")


def likelihood_bounds(record: Record) -> Bounds:
    """Return the bounds of a record with late entry, as its likelihood has them.

    A unit was seen only because it reached its age of entry. A bound above that age with a count
    of −1 divides its term by the chance of that.
    """
    entry, counts = record.all_entry, record.all_counts
    lower = upper = entry[:0]
    if bounds := record.bounds:
        of_bounds = entry[len(record) :]
        lower = np.where(of_bounds > 0, np.maximum(bounds.lower, of_bounds), bounds.lower)
        upper = bounds.upper
    is_late = entry > 0
    return Bounds(
        np.append(lower, entry[is_late]),
        np.append(upper, np.full(is_late.sum(), np.inf)),
        np.append(counts[len(record) :], -counts[is_late]),
    )


def count_watched_from_new(record: Record) -> int:
    """Return how many units could have been seen to fail at age 0."""
    return int(record.all_counts[record.all_entry == 0].sum())


def survivors(record: Record, age: float) -> Record:
    """Return the remaining lives of the units that outlive an age. Bounds are suspensions."""

    def later(entry: Floats | None) -> Floats | None:
        return None if entry is None else np.maximum(entry - age, 0.0)

    part, bounds = record.take(record.values > age), record.bounds
    if bounds:
        bounds = bounds.take(bounds.lower > age)
        bounds = replace(bounds, lower=bounds.lower - age, entry=later(bounds.entry))
    bounds = bounds if bounds and len(bounds.count) else None
    return replace(part, values=part.values - age, entry=later(part.entry), bounds=bounds)
