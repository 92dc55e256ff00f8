"""Array types, and the batch layout that every estimator shares.

A *batch* is a 2-D array of shape ``(n, samples)`` whose columns are samples in ascending
order. Samples lie along the contiguous axis, so per-sample parameters broadcast against a
batch and sums over a sample are vector additions.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Flags: TypeAlias = NDArray[np.bool_]
# A number or an array of numbers; kernels broadcast over either.
Real: TypeAlias = Any

# For functions in which an infinity is a right answer, and NaN marks a failure.
quiet = np.errstate(all="ignore")


def floats(numbers: Any) -> Floats:
    """An array in which masked entries, and pandas's missing values, are NaN."""
    if isinstance(numbers, np.ma.MaskedArray):
        return np.asarray(np.ma.filled(numbers.astype(float), np.nan))
    if hasattr(numbers, "iloc"):
        return np.asarray(numbers.to_numpy(dtype=float, na_value=np.nan))
    return np.asarray(numbers, dtype=float)


def blend(low: Real, high: Real, weight: Real) -> Real:
    """Interpolate from the array `low` to `high` >= `low`.

    Exact at weights 0 and 1 and between equal ends, never decreasing in the weight, and
    free of overflow.
    """
    try:
        with np.errstate(over="raise", invalid="ignore"):
            value = high - low
            value *= weight
            value += low
    except FloatingPointError:
        with np.errstate(over="ignore", invalid="ignore"):
            halved = 2 * (low / 2 + weight * (high / 2 - low / 2))
            value = np.where(np.isfinite(high - low), low + weight * (high - low), halved)
    np.minimum(value, high, out=value)
    return np.where(whole, high, value) if np.count_nonzero(whole := weight >= 1) else value
