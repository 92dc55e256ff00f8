"""The error of the station skew, and Cohn's variance and confidence limits of a quantile."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Floats, Real, quiet
from fractile.frequency.bulletin_17c.covariance import SMALL_SKEW, Perception, fit_covariance, grid
from fractile.frequency.bulletin_17c.low_floods import NEARLY_NORMAL
from fractile.frequency.bulletin_17c.truncated import KERNEL

_LONGEST_RECORD = 150
_LARGEST_SKEW = 1.5
_MIN_FREEDOM = 5


@dataclass
class Uncertainty:
    perception: Perception
    tested_outliers: bool
    """Whether the multiple test found low outliers, which gives the skew a full record's error."""
    regional_mse: float
    """Infinity for the station skew alone."""
    is_regional: bool
    """Whether the regional skew is used alone."""
    solved: bool = True
    """Whether every covariance so far had a solution."""

    @quiet
    def station_skew_mse(self, fits: Floats) -> Real:
        n = self.perception.n
        shorter = min(n, _LONGEST_RECORD)
        if self.tested_outliers or (self.perception.is_complete and n == shorter):
            return _skew_mse(n, fits[:, 2])
        full = Perception.complete(shorter)
        ratio = self._skew_variance(fits, self.perception) / self._skew_variance(fits, full)
        return _skew_mse(shorter, fits[:, 2]) * ratio

    def _skew_variance(self, fits: Floats, perception: Perception) -> Floats:
        small = np.abs(fits[:, 2]) <= SMALL_SKEW
        above, below = fits.copy(), fits[small]
        above[small, 2], below[:, 2] = SMALL_SKEW, -SMALL_SKEW
        both = self._covariance(np.vstack([above, below]), perception)[:, 2, 2]
        variance = both[: len(fits)]
        # PeakFQ's weight has the wrong sign for an interpolation, and its results rest on that.
        weight = (fits[small, 2] - SMALL_SKEW) / (2 * SMALL_SKEW)
        variance[small] += weight * (both[len(fits) :] - variance[small])
        return variance

    def _covariance(self, fits: Floats, perception: Perception) -> Floats:
        covariance, solved = fit_covariance(fits, perception)
        self.solved &= bool(solved.all())
        return covariance

    def _weighted_covariance(self, fits: Floats) -> Floats:
        fits = np.column_stack([fits[:, :2], np.clip(fits[:, 2], -_LARGEST_SKEW, _LARGEST_SKEW)])
        covariance = self._covariance(fits, self.perception)
        if np.isinf(self.regional_mse):
            return covariance
        weight = np.zeros(len(fits))
        if not self.is_regional:
            weight = self.regional_mse / (self.regional_mse + self.station_skew_mse(fits))
        covariance[:, 2] *= weight[:, None]
        covariance[:, :, 2] *= weight[:, None]
        covariance[:, 2, 2] += (1 - weight) ** 2 * self.regional_mse
        return covariance

    @quiet
    def of_quantiles(self, fit: Floats, p: Floats, q: Floats, confidence: float) -> Floats:
        """The variance, and the lower and upper limit, in three rows."""
        if abs(fit[2]) > SMALL_SKEW:
            return self._of_quantiles(fit[None], p, q, confidence)[:, 0]
        fits = np.array([[*fit[:2], -SMALL_SKEW], [*fit[:2], SMALL_SKEW]])
        figures = self._of_quantiles(fits, p, q, confidence)
        weight = (fit[2] + SMALL_SKEW) / (2 * SMALL_SKEW)
        return np.vstack([figures[0, 1], (1 - weight) * figures[1:, 0] + weight * figures[1:, 1]])

    def _of_quantiles(self, fits: Floats, p: Floats, q: Floats, confidence: float) -> Floats:
        """Return variances and limits, allowing for a quantile's correlation with its error."""
        outer, weights = grid(fits, self._weighted_covariance(fits))
        if not np.isfinite(outer).all():
            return np.full((3, len(fits), len(p)), np.nan)
        flat = outer.reshape(-1, 3)
        inner, inner_weights = grid(flat, self._weighted_covariance(flat))
        errors = _deviations(quantiles(inner, p, q), inner_weights)
        errors = np.sqrt(_mean(errors**2, inner_weights)).reshape(len(fits), -1, len(p))
        levels, errors = _deviations(quantiles(outer, p, q), weights), _deviations(errors, weights)
        variance = _mean(levels**2, weights)
        slope = _mean(levels * errors, weights) / variance
        rest = _mean(errors**2, weights) - slope**2 * variance
        freedom = np.maximum(_MIN_FREEDOM, variance / (2 * np.maximum(rest, 1e-300)))
        t = _student(freedom, confidence)
        ends = [each * np.sqrt(variance) / np.maximum(0.5, 1 - slope * each) for each in (-t, t)]
        return np.array([variance, *(quantiles(fits, p, q) + end for end in ends)])


def quantiles(fits: Floats, p: Floats, q: Floats) -> Real:
    """Return the quantiles of each fit, along a new last axis."""
    mean, variance, skew = np.moveaxis(fits, -1, 0)[..., None]
    return mean + np.sqrt(variance) * KERNEL.quantile(p, q, skew)


def _mean(values: Floats, weights: Floats) -> Real:
    return (values * weights[..., None]).sum(axis=-2)


def _deviations(values: Floats, weights: Floats) -> Real:
    return values - _mean(values, weights)[..., None, :]


def _student(freedom: Floats, confidence: float) -> Real:
    z = -special.ndtri((1 - confidence) / 2)
    near = z / np.sqrt((1 - 0.25 / freedom) ** 2 - z * z / (2 * freedom))
    exact = -special.stdtrit(freedom, (1 - confidence) / 2)
    return np.where((freedom > NEARLY_NORMAL) & np.isfinite(near), near, exact)


def _skew_mse(n: int, skew: Floats) -> Real:
    """Return the skew's mean squared error by Bulletin 17B (Wallis, Matalas and Slack 1974)."""
    size = np.abs(skew)
    a = np.where(size <= 0.9, -0.33 + 0.08 * size, -0.52 + 0.30 * size)
    b = np.where(size <= 1.5, 0.94 - 0.26 * size, 0.55)
    return 10 ** (a - b * np.log10(n / 10))
