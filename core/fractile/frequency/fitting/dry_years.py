"""Zeros, which are set apart from a fit and mixed in again by their share."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.errors import InputError, Note, Remedy, listed
from fractile.records.flood_years import UNRECORDED
from fractile.records.record import Record
from fractile.records.sign import is_never_negative

# Values this many times smaller than the next are no measurements of the same thing.
_NEGLIGIBLE = 1e3
# Values this many times smaller than the next, and than 1, are what a subtraction leaves of 0.
_ROUNDING = 1e6
_FEW_ZEROS = 0.2
# Of the median flood.
_NEARLY_DRY = 0.01


def zero_share(record: Record) -> float:
    """Return the share of zeros in a record of exact values that cannot be negative; else 0."""
    if record.bounds or not len(record) or record.values.min() != 0:
        return 0.0
    return float(np.mean(record.values == 0)) if is_never_negative(record) else 0.0


def are_smallest_floods(ordered: Floats) -> bool:
    """Whether the zeros of a sorted record of floods are few, and others are nearly as small.

    A flood of 0 then differs from one of 0.1 no more than that does from one of 0.2.
    """
    zeros = np.count_nonzero(ordered == 0)
    is_few = zeros <= _FEW_ZEROS * len(ordered)
    return bool(is_few and ordered[zeros] <= _NEARLY_DRY * ordered[len(ordered) // 2])


def without_rounding_errors(record: Record) -> Record:
    """Return the record with 0 for values such as 1e-15, which would steer or forbid a fit."""
    gap = _gap_above_zero(record.values, _ROUNDING)
    if gap is None or gap[0] > 1 / _ROUNDING:
        return record
    is_tiny = (np.abs(record.values) <= gap[0]) & (record.values != 0)
    message = (
        f"{listed(np.unique(record.values[is_tiny]))} differs from 0 only by rounding, and is "
        "taken as 0."
    )
    cleaned = replace(record, values=np.where(is_tiny, 0.0, record.values))
    return cleaned.noting(Note("rounded_to_zero", message))


def may_hold_rounding_errors(ordered: Real) -> Flags:
    """Return the sorted columns that have a 0, or a value that is so near it as to be changed."""
    sizes = np.abs(ordered)
    return np.asarray(sizes.min(axis=0) * _ROUNDING <= sizes.max(axis=0))


def zero_remedy(values: Floats) -> Remedy | None:
    """Say how to clear values that may stand for 0, unless a negative one would remain."""
    if (gap := _gap_above_zero(values, _NEGLIGIBLE)) is None:
        return None
    limit = float(10 ** np.round(np.log10(gap).mean()))
    return Remedy(f"If that stands for 0, set `zero_below` to {limit:g}.", "zero_below", limit)


def check_near_zero(ordered: Floats, family: str) -> None:
    """Refuse a value that may stand for 0, and would steer a family of positive values."""
    if remedy := zero_remedy(ordered):
        message = (
            f"The smallest value above 0 is {ordered[ordered > 0][0]:g}, far below the rest, and "
            f"it would steer the whole fit of {family}. {remedy.text} If it was measured, set "
            "`zero_below` to 0."
        )
        raise InputError("near_zero", message, "values").offering("zero_below", remedy.value, 0)


def dry_unrecorded_years(record: Record) -> Flags:
    """Return which bounds to count as dry years, of a record that has bounds and zeros.

    Of the years known only to lie below a perception threshold, as many are dry as of the gauged
    years below it. Any other bound is above 0, since the record writes a dry year as 0.
    """
    bounds = record.bounds
    assert bounds is not None
    if bounds.flags is None or not record.thresholds:
        return np.zeros(len(bounds.count), bool)
    gauged_below = np.sort(record.values).searchsorted(bounds.upper, "right")
    chance = np.count_nonzero(record.values == 0) / np.maximum(gauged_below, 1)
    expected = np.cumsum(np.where(bounds.flags == UNRECORDED, chance, 0.0))
    return np.asarray(np.diff(np.floor(expected + 0.5), prepend=0) > 0)


def _gap_above_zero(values: Floats, ratio: float) -> Floats | None:
    """Return the sizes on both sides of the last gap of this ratio, if all above are positive."""
    if not len(values) or values.min() >= values.max() / ratio:
        return None
    sizes = np.sort(np.abs(values[values != 0]))
    jumps = np.flatnonzero(sizes[1:] / ratio > sizes[:-1])
    # The last jump may be to a single gross outlier.
    jumps = jumps[(jumps < len(sizes) - 3) | (sizes[jumps] < 1e-9)]
    if not len(jumps) or -values.min() > sizes[jumps[-1]]:
        return None
    return sizes[jumps[-1] : jumps[-1] + 2]
