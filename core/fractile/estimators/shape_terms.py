"""The terms of a Newton step by formula, where differences in the shape would triple the work.

Both kinds of kernel are simple in y = log(1 + ξz)/ξ. With w = 1/(1 + ξz) and t = zw, its
derivatives are w in z and u = (t − y)/ξ in ξ, and that of u in ξ is −(t² + 2u)/ξ. These lose their
digits near ξ = 0, so each function says which samples it leaves to differences.
"""

from collections.abc import Callable

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.distributions.kernel import Triple
from fractile.distributions.pearson import stirling
from fractile.estimators.batches import dot, total

_MIN_SHAPE, _MIN_VARIATION = 1e-5, 2e-4
# As good as infinite, for the y of a value beyond the end of the support.
_FAR = 700.0


def generalized_terms(
    loss: Callable[[Real, Real], Triple],
    is_likelihood: bool,
    z: Floats,
    shape: Floats,
    kept: Real,
    sums: Floats,
) -> Flags:
    """Fill `sums` for a generalized kernel, and return which samples are left to differences.

    `loss` is that of the base kernel, as a function of y.
    """
    w = shape * z
    outside = None if is_likelihood or w.min() > -1 else w <= -1
    if outside is not None:
        np.putmask(w, outside, 0.0)
    y = np.log1p(w)
    y *= (inverse := 1 / shape)
    if outside is not None:
        np.copyto(y, -_FAR * np.sign(shape), where=outside)
    w += 1
    t = z * np.reciprocal(w, out=w)
    u = t - y
    u *= inverse
    value, slope, curvature = loss(y, 0.0)
    sums[0] = value if value.ndim == 1 else total(value, kept)
    if is_likelihood:
        slope = slope - shape
    sloped = slope * t
    sums[1], sums[2], sums[6] = total(sloped, kept), dot(slope, w, kept), dot(slope, u, kept)
    mixed = curvature * u
    sums[9] = dot(mixed, u, kept) - (dot(sloped, t, kept) + 2 * sums[6]) * inverse
    mixed -= sloped
    if is_likelihood:  # The density of z is that of y times exp(−ξy).
        mixed -= 1
        sums[0] -= shape * (sum_y := total(y, kept))
        sums[6] -= sum_y
        sums[9] -= 2 * total(u, kept)
    sums[7], sums[8] = dot(mixed, t, kept), dot(mixed, w, kept)
    slope *= shape
    curvature = np.subtract(curvature, slope, out=slope)
    sums[5] = dot(np.multiply(curvature, w, out=mixed), w, kept)
    curvature *= t
    sums[3], sums[4] = dot(curvature, t, kept), dot(curvature, w, kept)
    return np.asarray(np.abs(shape) < _MIN_SHAPE)


def pearson_terms(z: Floats, shape: Floats, kept: Real, sums: Floats) -> Flags:
    """Fill `sums` for Pearson III's likelihood, and return which samples are left to differences.

    The log density is −(z − y)/v − vy − stirling(v²), where v = ξ is half the skew.
    """
    v, n = shape / 2, len(z) if kept is None else kept.sum(axis=0)
    w = v * z
    sum_log = total(np.log1p(w), kept)
    w += 1
    t = z * np.reciprocal(w, out=w)
    sum_t, tt, tw, ww = total(t, kept), dot(t, t, kept), dot(t, w, kept), dot(w, w, kept)
    sum_y, zt = sum_log / v, z * t
    sum_u = (sum_t - sum_y) / v
    rest = (total(z, kept) - sum_y) / v
    rest_slope = -(sum_u + rest) / v
    rest_curvature = ((tt + 2 * sum_u) / v - 2 * rest_slope) / v
    step = 3e-5
    below, constant, above = n * stirling((v + np.array([[-step], [0.0], [step]])) ** 2)
    sums[0] = -rest - sum_log - constant
    sums[1], sums[2] = -total(zt, kept) - v * sum_t, -sum_t - v * total(w, kept)
    sums[3:6] = (v * v - 1) * np.array([tt, tw, ww])
    sums[6] = -(rest_slope + sum_t + (above - below) / (2 * step)) / 2
    sums[7], sums[8] = (dot(zt, t, kept) - tw) / 2, (tt - ww) / 2
    sums[9] = (tt - rest_curvature - (above + below - 2 * constant) / step**2) / 4
    return np.asarray(np.abs(v) < _MIN_VARIATION)
