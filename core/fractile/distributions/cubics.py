"""A smooth function of one number, as a table of cubics that are checked against it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real, quiet

_TO_CUBIC = np.linalg.inv(np.vander([-1.0, 0.0, 1.0, 2.0]))


@dataclass(frozen=True)
class CubicTable:
    """A cubic for each cell of a range. The cells have one width, so a look-up needs no search."""

    low: float
    step: float
    cubics: Floats
    """The coefficients, indexed by power, row of the function and cell."""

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
        """Tabulate a function that returns a row for each of its outputs.

        `tolerance` is given the cells' middles and the function there, and returns the error
        allowed.
        """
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
        """Interpolate at x. The ends of the range, and cells that miss the tolerance, give NaN."""
        place = (x - self.low) / self.step
        cell = np.fmin(np.fmax(place, 0), self.cubics.shape[2] - 1).astype(np.intp)
        place -= cell
        values = self.cubics[0].take(cell, axis=1, mode="wrap")  # The quickest mode.
        for terms in self.cubics[1:]:
            values *= place
            values += terms.take(cell, axis=1, mode="wrap")
        return values
