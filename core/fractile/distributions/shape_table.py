"""Quantiles for the many shapes of a simulated batch, by a checked interpolation."""

from functools import lru_cache, partial

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.cubics import CubicTable
from fractile.distributions.family import Parameters
from fractile.distributions.kernel import Kernel

_CELLS = 400
MAX_TABULATED = 256
# The error allowed, as a share of the distance from the median, or of the spread if that is more.
_TOLERANCE = 1e-6


@quiet
def simulated_quantiles(batch: Parameters, p: Floats, q: Floats) -> Real:
    """Return the batch's quantiles, with a row for each probability and samples in columns."""
    kernel = batch.family.kernel
    if not batch.family.has_shape or not 0 < len(p) <= MAX_TABULATED:
        return batch.quantile(p[:, None], q[:, None])
    z = _table(kernel, tuple(p.tolist()), tuple(q.tolist()))(batch.shape)
    if (exact := np.flatnonzero(np.isnan(z[0]) & np.isfinite(batch.scale))).size:
        z[:, exact] = kernel.quantile(p[:, None], q[:, None], batch.shape[exact])
    return batch.value_at(z)


@lru_cache(maxsize=72)
def _table(kernel: Kernel, p: tuple[float, ...], q: tuple[float, ...]) -> CubicTable:
    def tolerance(shapes: Floats, true: Floats) -> Real:
        below, median, above = (kernel.quantile(e, 1 - e, shapes) for e in (0.25, 0.5, 0.75))
        size = np.maximum(np.abs(true - median), above - below)
        # A positive quantity must keep its digits near 0 too.
        return _TOLERANCE * (np.minimum(size, true) if kernel.support(0.0)[0] == 0 else size)

    low, high = kernel.plausible_shapes
    quantiles = partial(kernel.quantile, np.array(p)[:, None], np.array(q)[:, None])
    return CubicTable.of(quantiles, 2 * low - high, 2 * high - low, _CELLS, tolerance)
