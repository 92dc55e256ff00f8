"""Density estimates at a sample's own values, in O(n log n) for any width."""

import math
from collections.abc import Callable

import numpy as np

from fractile.arrays import Floats, Ints, Real

# The Gaussian kernel is below 1e-12 of its peak beyond this many cells, each one width wide.
_REACH = 8
_TERMS = 14
_BLOCK = 1_000


def default_width(ordered: Floats, kind: str) -> float:
    """Freedman and Diaconis's cell width, or Silverman's (1986) rule of thumb for a kernel."""
    n = len(ordered)
    sd = max(float(ordered.std(ddof=1)), 1e-150)  # A simulated sample can be all ties.
    quartiles = np.interp([0.25 * (n - 1), 0.75 * (n - 1)], np.arange(n), ordered)
    middle = float(quartiles[1] - quartiles[0])
    if middle < 1e-100 * sd:  # Ties fill the middle half, so take a normal's.
        middle = 1.34 * sd
    if kind == "histogram":
        return 2 * middle / math.cbrt(n)
    # The Epanechnikov kernel must be 2.214 times as wide to smooth as much.
    return 0.9 * min(sd, middle / 1.34) / math.pow(n, 0.2) * (1 if kind == "gaussian" else 2.214)


def density_at_values(ordered: Floats, kind: str, width: float) -> Real:
    """The estimate at each value, which is positive because that value counts itself."""
    return _KERNEL_SUMS[kind](ordered, width) / (len(ordered) * width)


def _histogram(ordered: Floats, width: float) -> Ints:
    """Counts in cells [j·width, (j + 1)·width). The nudge puts 0.3 in cell 3 of width 0.1."""
    cell = np.floor(ordered / width * (1 + 1e-15))
    return np.searchsorted(cell, cell, "right") - np.searchsorted(cell, cell)


def _in_widths(ordered: Floats, width: float) -> tuple[Ints, Floats]:
    """Each value's whole cell, and its place there from −1/2 to 1/2.

    Gaps that no kernel spans are shortened, so a far outlier costs neither cells nor digits.
    """
    gaps = np.minimum(np.diff(ordered, prepend=ordered[0]) / width, _REACH + 2)
    place = np.cumsum(gaps)
    cell = np.rint(place)
    return cell.astype(int), place - cell


def _epanechnikov(ordered: Floats, width: float) -> Floats:
    """Return Σ ¾(1 − y²), from running sums of 1, d and d² over the three cells in reach."""
    cell, offset = _in_widths(ordered, width)
    place = cell + offset
    sums = np.zeros((3, len(ordered) + 1))
    np.cumsum([np.ones_like(offset), offset, offset**2], axis=1, out=sums[:, 1:])
    edges = [np.searchsorted(cell, cell + side) for side in (-1, 0, 1, 2)]
    # A value on the window's edge weighs nothing, but rounding must not put it in a wrong cell.
    left = np.clip(np.searchsorted(place, place - 1), edges[0], edges[1])
    right = np.clip(np.searchsorted(place, place + 1), edges[2], edges[3])
    cuts = (left, edges[1], edges[2], right)
    total = np.zeros(len(ordered))
    for side, start, stop in zip((-1, 0, 1), cuts, cuts[1:], strict=False):
        count, first, second = sums[:, stop] - sums[:, start]
        distance = offset - side
        total += count * (1 - distance**2) + 2 * distance * first - second
    return 0.75 * total


def _gaussian(ordered: Floats, width: float) -> Floats:
    """A fast Gauss transform: exp(−(t − d)²/2) = exp(−t²/2) · Σ tᵐ · exp(−d²/2)·dᵐ/m!.

    Here d is a value's offset in its cell, so each cell's sums over d serve every distance t.
    """
    cell, offset = _in_widths(ordered, width)
    cells, index = np.unique(cell, return_inverse=True)
    series = np.empty((_TERMS, len(cells) + 1))
    term = np.exp(-(offset**2) / 2)
    for power in range(_TERMS):
        series[power] = np.bincount(index, term, len(cells) + 1) / math.factorial(power)
        term *= offset
    sides = np.arange(-_REACH, _REACH + 1)[:, None]
    total = np.empty(len(ordered))
    for start in range(0, len(ordered), _BLOCK):
        block = slice(start, start + _BLOCK)
        wanted = cell[block] + sides
        columns = np.searchsorted(cells, wanted)
        columns[cells.take(columns, mode="clip") != wanted] = len(cells)  # A column of zeros.
        distance = offset[block] - sides
        value = np.zeros_like(distance)
        for coefficients in series[::-1]:
            value *= distance
            value += coefficients.take(columns)
        total[block] = (value * np.exp(-(distance**2) / 2)).sum(axis=0)
    return total / math.sqrt(2 * math.pi)


_KERNEL_SUMS: dict[str, Callable[[Floats, float], Real]] = {
    "histogram": _histogram,
    "gaussian": _gaussian,
    "epanechnikov": _epanechnikov,
}
DENSITIES = tuple(_KERNEL_SUMS)
