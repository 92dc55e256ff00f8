"""The GEV's likelihood at given shapes and scales, with the third parameter integrated out.

About an anchor m, write −log F(x) = λ·h(x), with h(x) = (1 + ξ(x − m)/s)^(−1/ξ). The prior
π(ξ)·dloc·dscale/scale becomes π(ξ)·ds·dλ/λ. Given s and ξ, λ is then gamma with shape n and rate
H = Σ h(xᵢ), which leaves the weight π(ξ)·(sH)^(−n)·Π h(xᵢ)^(1 + ξ).

A value known only to lie below b adds h(b) to H. One that also lies above a adds the factor
1 − exp(−λ·(h(a) − h(b))), which is nearly a power of λ times an exponential. So λ is still taken to
be gamma, with the mode and the curvature that it then has.

The anchor is the value nearest the end of the support, so that every s > 0 is possible.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints, Real
from fractile.records.record import Bounds

# The least size of a shape, by the bytes of a number. Dividing by it magnifies rounding errors.
_MIN_SHAPE = {4: 3e-4, 8: 1e-6}
_NEWTON_STEPS = 7


@dataclass(frozen=True)
class Bounded:
    """Further observations: `count` of them lie between `lower` and `upper`, which may be infinite.

    The ends have a row for each bound, and a column for each sample or one for all.
    """

    lower: Floats
    upper: Floats
    count: Floats

    @classmethod
    def below(cls, limits: Floats, count: Floats) -> "Bounded":
        return cls(np.full(limits.shape, -np.inf), limits, count)

    @classmethod
    def of(cls, bounds: Bounds) -> "Bounded":
        """Take the bounds of one record. Equal ones share a row."""
        ends = np.column_stack([bounds.lower, bounds.upper])
        distinct, places = np.unique(ends, axis=0, return_inverse=True)
        return cls(
            distinct[:, :1], distinct[:, 1:], np.bincount(places.ravel(), bounds.count) * 1.0
        )

    @property
    def has_lower(self) -> bool:
        return bool(np.isfinite(self.lower).any())

    def joined(self, other: "Bounded") -> "Bounded":
        """Return the bounds of both, which are of the same samples."""
        if not len(self.count):
            return other
        lower, upper = np.vstack([self.lower, other.lower]), np.vstack([self.upper, other.upper])
        return Bounded(lower, upper, np.append(self.count, other.count))

    def standardized(self, middle: Floats, spread: Floats) -> "Bounded":
        """Return the bounds in each sample's own units, with a column for each."""
        return Bounded((self.lower - middle) / spread, (self.upper - middle) / spread, self.count)

    def take(self, samples: Ints | slice) -> "Bounded":
        if self.lower.shape[1] == 1:
            return self
        return Bounded(self.lower[:, samples], self.upper[:, samples], self.count)


NO_BOUNDS = Bounded.below(np.zeros((0, 1)), np.zeros(0))


class Nodes(NamedTuple):
    """Arrays have a row for each scale, and a column for each pair of sample and shape."""

    log_density: Floats
    """Of log s, up to a constant."""
    log_rate: Floats
    """The logarithm of n over the likeliest λ, which is H unless there are lower bounds."""
    extra_order: Real
    """By how much lower bounds raise the shape of λ's gamma distribution above n."""


def support_reach(batch: Floats, bounded: Bounded) -> tuple[Floats, Floats]:
    """Return the least and the greatest point that the support must hold, for each sample."""
    lowest = np.minimum(batch[0], bounded.upper.min(axis=0, initial=np.inf))
    return lowest, np.maximum(batch[-1], bounded.lower.max(axis=0, initial=-np.inf))


class Likelihood:
    """Sorted samples at given shapes. Arrays have a column for each pair of sample and shape."""

    def __init__(self, batch: Floats, shapes: Floats, bounded: Bounded, precision: type) -> None:
        least = _MIN_SHAPE[np.dtype(precision).itemsize]
        self.n, self._count = len(batch), bounded.count
        shapes = np.copysign(np.maximum(np.abs(shapes), least), shapes)
        lowest, highest = (each[:, None] for each in support_reach(batch, bounded))
        anchors = np.where(shapes > 0, lowest, highest)

        def gaps(points: Floats) -> Floats:
            scaled = (points[..., None] - anchors) * shapes
            return np.asarray(scaled.reshape(len(points), shapes.size))

        self.shape, self.anchor = shapes.ravel(), anchors.ravel()
        self.gaps: Floats = np.vstack([gaps(batch), gaps(bounded.upper)], dtype=precision)
        """ξ(x − m) of the exact values, and then of the upper bounds."""
        self._lowest_gap = ((lowest - anchors) * shapes).ravel()
        self._between = np.flatnonzero(np.isfinite(bounded.lower[:, 0]))
        self._lower_gaps = gaps(bounded.lower[self._between])

    def at(self, log_s: Floats, columns: Ints) -> Nodes:
        """Evaluate these columns at some scales each, which are in rows."""
        n, precision = self.n, self.gaps.dtype
        shape, inverse = self.shape[columns], np.exp(-log_s)
        # Each h is divided by the largest, which is that of the lowest point.
        largest = np.log1p(self._lowest_gap[columns] * inverse) / -shape
        terms = self.gaps.take(columns, 1)[:, None] * inverse.astype(precision)
        terms += 1
        # A bound beyond the upper end of the support has h = 0.
        np.maximum(terms[n:], np.finfo(precision).tiny, out=terms[n:])
        np.log(terms, out=terms)
        reduced_sum = terms[:n].sum(axis=0) / shape
        terms *= (-1 / shape).astype(precision)
        terms -= largest.astype(precision)
        np.exp(terms, out=terms)
        rate = terms[:n].sum(axis=0) + (terms[n:] * self._count[:, None, None]).sum(axis=0)
        log_density = (1 - n) * log_s - n * largest - (1 + shape) * reduced_sum
        if not len(self._between):
            log_rate = np.log(rate)
            return Nodes(log_density - n * log_rate, log_rate + largest, 0.0)
        lower = np.maximum(1 + self._lower_gaps.take(columns, 1)[:, None] * inverse, 1e-300)
        widths = (
            np.exp(np.minimum(np.log(lower) / -shape - largest, 200)) - terms[n + self._between]
        )
        log_area, mode, order = _over_lambda(n, rate, widths, self._count[self._between])
        return Nodes(log_density + log_area, np.log(n / mode) + largest, order - n)


def _over_lambda(n: int, rate: Floats, widths: Floats, count: Floats) -> tuple[Floats, ...]:
    """Integrate λⁿ·exp(−λ·rate)·Π (1 − exp(−λ·width)) over log λ, as the nearest gamma density.

    Return the logarithm of the integral, the mode of λ, and the shape of that gamma.
    """
    count, widths = count[:, None, None], np.maximum(widths, 1e-300)
    mode = np.sqrt(n * (n + count.sum())) / rate
    for _ in range(_NEWTON_STEPS):
        expected = np.minimum(mode * widths, 50.0)
        power = expected / np.expm1(expected)
        slope = n - mode * rate + (count * power).sum(axis=0)
        order = mode * rate + (count * power * (power + expected - 1)).sum(axis=0)
        mode = mode * np.exp(np.clip(slope / order, -1, 1))
    peak = n * np.log(mode) - mode * rate + (count * np.log(-np.expm1(-mode * widths))).sum(axis=0)
    return peak + special.gammaln(order) + order * (1 - np.log(order)), mode, order
