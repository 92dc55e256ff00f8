"""Numbers that stand for a missing value, such as -999."""

from collections.abc import Sequence

import numpy as np

from fractile.arrays import Flags, Floats

NINES = [round(10.0**digits - 10.0**-places, 3) for digits in range(2, 9) for places in range(4)]
# Runs of nines, the least 16-bit and 32-bit integers, and WINFAP's mark.
NEGATIVE_MARKS = [-value for value in (*NINES, 9.999, 32767, 32768, 2**31)]
HIGHEST_MARK = max(NEGATIVE_MARKS)
FILL_VALUE = 1e20


def among(values: Floats, marks: Sequence[float]) -> Flags:
    is_mark = (values >= min(marks)) & (values <= max(marks))
    is_mark[is_mark] = np.isin(values[is_mark], marks)
    return is_mark


def sentinels(values: Floats, kept: Flags) -> Flags:
    """Return which values mark a missing one, judging by those that are `kept`."""
    if not ((values < 0) | (values >= FILL_VALUE)).any():
        return np.zeros(len(values), bool)
    marks = among(values, NEGATIVE_MARKS)
    # Where other values are well below zero, -99 may be one of them.
    if (kept & ~marks & (values < -5)).any():
        marks &= values <= -999
    fills = np.abs(values) >= FILL_VALUE
    if fills.any() and len(rest := values[kept & ~fills]) and np.abs(rest).max() < 1e12:
        marks |= fills
    return marks
