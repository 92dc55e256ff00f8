"""Moments of a standard Pearson III variable Z over a part of its range.

Its density f has ((1 + gz/2)·f)′ = −z·f. So with B = (1 + gz/2)·f, the integral M(j) of zʲ·f from a
to b has M(j + 1) = aʲB(a) − bʲB(b) + j·(M(j − 1) + g·M(j)/2).
"""

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.pearson import Pearson3

KERNEL = Pearson3()
# Beyond this many standard deviations nothing is left, and powers do not yet overflow.
_FAR = 1e3


@quiet
def partial_moments(lower: Floats, upper: Floats, skew: Real, highest: int) -> Floats:
    """M(0) to M(highest), along a new first axis."""
    ends = np.clip(np.stack(np.broadcast_arrays(lower, upper, skew)[:2]), -_FAR, _FAR)
    # From the nearer tail, which keeps the digits of a part that lies far out.
    sign = np.where(ends[0] > 0, -1.0, 1.0)
    shares = KERNEL.cdf(sign * ends, sign * skew)
    stretch = 1 + skew * ends / 2
    edges = np.where(stretch > 0, stretch * np.exp(KERNEL.log_density(ends, skew)[0]), 0.0)
    moments = [np.abs(shares[1] - shares[0]), edges[0] - edges[1]]
    for j in range(1, highest):
        edges = edges * ends
        moments.append(edges[0] - edges[1] + j * (moments[j - 1] + skew * moments[j] / 2))
    return np.array(moments)


def whole_moments(skew: Floats, highest: int) -> Floats:
    moments = [np.ones_like(skew), np.zeros_like(skew)]
    for j in range(1, highest):
        moments.append(j * (moments[j - 1] + skew * moments[j] / 2))
    return np.array(moments)


def shifted(moments: Floats, mean: Real, sd: Real) -> Floats:
    """The first three moments of mean + sd·Z, from those of Z."""
    first, second, third = moments[0] * sd, moments[1] * sd**2, moments[2] * sd**3
    square = mean**2 + 2 * mean * first + second
    cube = mean**3 + 3 * mean**2 * first + 3 * mean * second + third
    return np.array([mean + first, square, cube])
