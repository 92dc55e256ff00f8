"""A smooth function of one number, as a table of cubics that are checked against it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real, quiet

_TO_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0]))


@dataclass(frozen=True)
class CubicTable:
    """Its cells have one width, so a look-up needs no search."""

    low: float
    step: float
    cubics: Real
    """By power, row of the function and cell."""

    @classmethod
    @quiet
    def of(
        cls,
        function: Callable[[Floats], Real],
        low: float,
        high: float,
        cells: int,
        tolerance: Callable[[Floats, Real], Real],
    ) -> "CubicTable":
        """`function` gives rows. `tolerance` gets the cells' middles, and the rows there."""
        step = (high - low) / cells
        edges = low + step * np.arange(-1, cells + 2)
        windows = np.lib.stride_tricks.sliding_window_view(function(edges), 4, axis=1)
        cubics = np.einsum("ck,pnk->cpn", _TO_CUBIC, windows, order="C")
        true = function(middles := edges[1:-2] + step / 2)
        good = (np.abs(np.polyval(cubics, 0.5) - true) <= tolerance(middles, true)).all(axis=0)
        good[[0, -1]] = False
        cubics[..., ~good] = np.nan
        return cls(low, step, cubics)

    def __call__(self, x: Floats) -> Real:
        """NaN at and beyond the ends, and in each cell where some cubic misses halfway across."""
        place = (x - self.low) / self.step
        cell = np.fmin(np.fmax(place, 0), self.cubics.shape[2] - 1).astype(np.intp)
        place -= cell
        found = self.cubics[0].take(cell, axis=1, mode="wrap")  # The quickest mode.
        for terms in self.cubics[1:]:
            found *= place
            found += terms.take(cell, axis=1, mode="wrap")
        return found
