"""Quantiles for the many shapes of a simulated batch, by a checked interpolation."""

from functools import lru_cache

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.kernel import Kernel

_CELLS = 400
MOST_TABULATED = 256
# Of the distance from the median, or of the spread if that is more.
_TOLERANCE = 1e-6
_TO_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0]))


@quiet
def simulated_quantiles(batch: Parameters, p: Floats, q: Floats) -> Real:
    """As `batch.quantile`, with a row for each probability and a column for each sample."""
    kernel = batch.family.kernel
    if not batch.family.has_shape or not 0 < len(p) <= MOST_TABULATED:
        return batch.quantile(p[:, None], q[:, None])
    low, step, cubics = _table(kernel, tuple(p.tolist()), tuple(q.tolist()))
    place = (batch.shape - low) / step
    cell = np.fmin(np.fmax(place, 0), _CELLS - 1).astype(np.intp)
    place -= cell
    z = cubics[0].take(cell, axis=1)
    for terms in cubics[1:]:
        z *= place
        z += terms.take(cell, axis=1)
    if (exact := np.flatnonzero(np.isnan(z[0]) & np.isfinite(batch.scale))).size:
        z[:, exact] = kernel.quantile(p[:, None], q[:, None], batch.shape[exact])
    return batch.value_at(z)


@lru_cache(maxsize=72)
def _table(kernel: Kernel, p: tuple[float, ...], q: tuple[float, ...]) -> tuple[float, float, Real]:
    """A cubic for each probability and cell. It is NaN at the ends, and in each cell where some
    cubic misses the true quantile halfway across."""
    low, high = kernel.plausible_shapes
    low, step = low - (high - low), 3 * (high - low) / _CELLS
    shapes = low + step * np.arange(-1, _CELLS + 2)
    middles, columns = shapes[1:-2] + step / 2, (np.array(p)[:, None], np.array(q)[:, None])
    windows = np.lib.stride_tricks.sliding_window_view(kernel.quantile(*columns, shapes), 4, axis=1)
    cubics = np.einsum("ck,pnk->cpn", _TO_CUBIC, windows, order="C")
    true = kernel.quantile(*columns, middles)
    below, median, above = (kernel.quantile(e, 1 - e, middles) for e in (0.25, 0.5, 0.75))
    size = np.maximum(np.abs(true - median), above - below)
    # A positive quantity must keep its digits near 0 too.
    size = np.minimum(size, true) if kernel.support(0.0)[0] == 0 else size
    good = (np.abs(np.polyval(cubics, 0.5) - true) <= _TOLERANCE * size).all(axis=0)
    good[[0, -1]] = False
    cubics[..., ~good] = np.nan
    return low, step, cubics
