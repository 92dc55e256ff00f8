"""The gamma distribution as two kernels: Pearson III by its skew, and gamma with a mean of 1.

Both are written in v = skew/2, the gamma variate's coefficient of variation, whose usual shape
is 1/v². Near v = 0 that shape is too large for the incomplete gamma function, so Temme's uniform
expansion takes over (DLMF 8.12; Temme 1992 for the inverse).
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real
from fractile.distributions.kernel import Kernel, Triple
from fractile.distributions.location_scale import LOG_ROOT_2PI, nonzero

_SMALL = 0.005
_SCORE_REACH, _VARIATION_REACH, _TABLE_STEP = 7.0, 3.0, 0.025
_SCORES = np.arange(-_SCORE_REACH, _SCORE_REACH + 1.5 * _TABLE_STEP, _TABLE_STEP)


class Pearson3(Kernel):
    """Pearson III with mean 0 and standard deviation 1. Its shape is the skew."""

    shapes = (-6.0, 6.0)
    regular_shapes = (-2.0, 2.0)
    plausible_shapes = (-1.2, 1.6)
    bend = 0.5
    needs_incomplete_gamma = True

    def cdf(self, z: Real, shape: Real) -> Real:
        return _upper_tail(-z, -shape / 2)

    def sf(self, z: Real, shape: Real) -> Real:
        return _upper_tail(z, shape / 2)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        def exact(p: Real, q: Real, v: Real) -> Real:
            return (_unit_quantile(np.where(v > 0, p, q), np.where(v > 0, q, p), v) - 1) / v

        v = shape / 2
        return _either(np.abs(v) < _SMALL, _expanded_quantile, exact, p, q, v)

    def log_density(self, z: Real, shape: Real) -> Triple:
        v = shape / 2
        excess = z * v
        value = -z * z * _log_remainder(excess) - np.log1p(excess) - stirling(v * v)
        stretch = 1 / (1 + excess)
        slope, curvature = -(z + v) * stretch, (v * v - 1) * stretch * stretch
        return np.where(excess > -1, value, -np.inf), slope, curvature

    def draw(self, generator: np.random.Generator, size: tuple[int, int], shape: float) -> Real:
        v = shape / 2
        if abs(v) < _SMALL:
            return _expanded_score(generator.standard_normal(size), v)
        return generator.standard_gamma(1 / v**2, size) * v - 1 / v

    def from_base(self, draws: Real, shape: Real) -> Real:
        if np.ndim(shape) == 0 and draws.dtype == np.float32:
            return _between(self.from_base(_SCORES, shape).astype(np.float32), draws)
        v = nonzero(shape / 2)
        return np.expm1(_log_unit_gamma(draws * np.sign(v), np.abs(v))) / v

    def moments(self, shape: Real) -> Triple:
        return 0.0, 1.0, shape

    def l_moments(self, shape: Real) -> Triple:
        size = 4 / nonzero(shape) ** 2
        return 0.0, special.poch(size, 0.5) / np.sqrt(np.pi * size), np.nan

    def l_skewness(self, shape: Real) -> Real:
        """Return the L-skewness, which `l_moments` leaves out because it is slow."""
        size = 4 / np.maximum(np.abs(shape), 1e-4) ** 2
        return np.clip(shape * 1e4, -1, 1) * (6 * special.betainc(size, 2 * size, 1 / 3) - 3)

    def support(self, shape: Real) -> tuple[Real, Real]:
        end = 2 / np.abs(nonzero(shape))
        return np.where(shape > 0, -end, -np.inf), np.where(shape < 0, end, np.inf)


_PEARSON = Pearson3()


class Gamma(Kernel):
    """The gamma with mean 1. Its shape is the logarithm of the coefficient of variation."""

    shapes = (-25.0, float(np.log(_VARIATION_REACH)))
    regular_shapes = (-25.0, 4.0)
    plausible_shapes = (-4.0, 0.4)
    needs_incomplete_gamma = True

    def cdf(self, z: Real, shape: Real) -> Real:
        return self._tail(z, np.exp(shape), _PEARSON.cdf, special.gammainc)

    def sf(self, z: Real, shape: Real) -> Real:
        return self._tail(z, np.exp(shape), _PEARSON.sf, special.gammaincc)

    def _tail(
        self, z: Real, v: Real, near: Callable[..., Real], exact: Callable[..., Real]
    ) -> Real:
        def expanded(z: Real, v: Real) -> Real:
            return near((z - 1) / v, 2 * v)

        def incomplete(z: Real, v: Real) -> Real:
            return exact(1 / v**2, np.maximum(z, 0.0) / v**2)

        return _either(v < _SMALL, expanded, incomplete, z, v)

    def quantile(self, p: Real, q: Real, shape: Real) -> Real:
        def near(p: Real, q: Real, v: Real) -> Real:
            return 1 + v * _expanded_quantile(p, q, v)

        v = np.exp(shape)
        return _either(v < _SMALL, near, _unit_quantile, p, q, v)

    def log_density(self, z: Real, shape: Real) -> Triple:
        square, excess, log_z = np.exp(2 * shape), z - 1, np.log(z)
        remainder = np.where(z > 0.5, excess * excess * _log_remainder(excess), excess - log_z)
        value = -remainder / square - log_z - shape - stirling(square)
        slope, curvature = -(excess / square + 1) / z, (1 - 1 / square) / (z * z)
        return np.where(z > 0, value, -np.inf), slope, curvature

    def draw(self, generator: np.random.Generator, size: tuple[int, int], shape: float) -> Real:
        square = np.exp(2 * shape)
        return generator.standard_gamma(1 / square, size) * square

    def from_base(self, draws: Real, shape: Real) -> Real:
        return np.exp(_log_unit_gamma(draws, np.exp(shape)))

    def moments(self, shape: Real) -> Triple:
        return 1.0, np.exp(shape), 2 * np.exp(shape)

    def l_moments(self, shape: Real) -> Triple:
        v = np.exp(shape)
        return 1.0, v * _PEARSON.l_moments(2 * v)[1], np.nan

    def support(self, shape: Real) -> tuple[Real, Real]:
        return 0.0, np.inf


def _either(
    first: Flags, one: Callable[..., Real], other: Callable[..., Real], *arguments: Real
) -> Real:
    """Return `one` where `first` holds and `other` elsewhere, computing each only there."""
    if np.all(first) or not np.any(first):
        return (one if np.all(first) else other)(*arguments)
    first, *arrays = np.broadcast_arrays(first, *arguments)
    result = np.empty(first.shape)
    result[first] = one(*(array[first] for array in arrays))
    result[~first] = other(*(array[~first] for array in arrays))
    return result


def _log_remainder(x: Real) -> Real:
    """(x − log(1 + x))/x²."""
    result = np.array((x - np.log1p(x)) / (x * x))
    near = np.abs(x) < 0.02
    result[near] = polyval(-np.asarray(x)[near], 1 / np.arange(2.0, 11.0))
    return result


def stirling(square: Real) -> Real:
    """log Γ(a) − (a − ½)·log a + a, for a = 1/square."""
    size = 1 / np.maximum(square, 0.05)
    exact = special.gammaln(size) - (size - 0.5) * np.log(size) + size
    series = square * polyval(square**2, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188])
    return np.where(square < 0.05, LOG_ROOT_2PI + series, exact)


def _upper_tail(z: Real, v: Real) -> Real:
    def exact(z: Real, v: Real) -> Real:
        size = 1 / v**2
        point = np.maximum(size + z / v, 0.0)
        return _either(v > 0, special.gammaincc, special.gammainc, size, point)

    return _either(np.abs(v) < _SMALL, _expanded_tail, exact, z, v)


def _expanded_tail(z: Real, v: Real) -> Real:
    z = np.clip(z, -60.0, 60.0)
    score = z * np.sqrt(2 * _log_remainder(z * v))
    eta = score * v
    first = polyval(eta, [-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515])
    second = polyval(eta, [-1 / 540, -1 / 288, 1 / 378])
    density = np.exp(-score * score / 2 - LOG_ROOT_2PI)
    return np.maximum(special.ndtr(-score) + density * v * (first + second * v * v), 0.0)


def _expanded_quantile(p: Real, q: Real, v: Real) -> Real:
    return _expanded_score(np.copysign(special.ndtri(np.minimum(p, q)), p - q), v)


def _expanded_score(normal: Real, v: Real) -> Real:
    """Return the Z that has the same probability as a standard normal value."""
    normal = np.clip(normal, -40.0, 40.0)
    first = polyval(normal * v, [-1 / 3, 1 / 36, 1 / 1620, -7 / 6480, 5 / 18144])
    score = normal + v * (first + polyval(normal * v, [-7 / 405, -7 / 2592]) * v * v)
    terms = [1, 1 / 3, 1 / 36, -1 / 270, 1 / 4320, 1 / 17010, -139 / 5443200, 1 / 204120]
    return score * polyval(score * v, terms)


def _unit_quantile(p: Real, q: Real, v: Real) -> Real:
    """Return the quantile of the gamma with mean 1 and coefficient of variation v."""
    size, tail = 1 / v**2, np.minimum(p, q)
    return _either(p < q, special.gammaincinv, special.gammainccinv, size, tail) / size


@cache
def _score_table() -> Floats:
    """log(gamma with mean 1)/v, a row for each v and a column for each normal score."""
    v = np.arange(_TABLE_STEP, _VARIATION_REACH + 1.5 * _TABLE_STEP, _TABLE_STEP)[:, None]
    values = _unit_quantile(special.ndtr(_SCORES), special.ndtr(-_SCORES), v)
    return np.vstack([_SCORES, np.log(values) / v])


def _between(row: Floats, scores: Floats) -> Floats:
    """Interpolate, in single precision, a `row` of values that are given at the table's scores."""
    across = (np.clip(scores, -_SCORE_REACH, _SCORE_REACH) + _SCORE_REACH) / _TABLE_STEP
    column = (whole := np.floor(across)).astype(np.intp)
    across -= whole
    across *= np.diff(row).take(column)
    across += row.take(column)
    return across


def _log_unit_gamma(scores: Floats, v: Real) -> Real:
    """Return the logarithm of the gamma with mean 1 at these normal scores, from a table.

    Bilinear interpolation is thirty times as fast as the quantile function. Its error, under 1e-3
    in the normal score, is far below the noise of a simulation.
    """
    table = _score_table()
    across = (np.clip(scores, -_SCORE_REACH, _SCORE_REACH) + _SCORE_REACH) / _TABLE_STEP
    down = np.minimum(v, _VARIATION_REACH) / _TABLE_STEP
    column, row = across.astype(np.intp), np.asarray(down).astype(np.intp)
    across, down = across - column, down - row

    def along(index: Ints) -> Real:
        left = table.take(index)
        return left + across * (table.take(index + 1) - left)

    index = row * table.shape[1] + column
    top = along(index)
    return v * (top + down * (along(index + table.shape[1]) - top))
