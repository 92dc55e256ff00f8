"""The covariance of the fitted mean, variance and skew (Cohn, Lane and Stedinger 2001).

It depends on the perception thresholds, and not on the floods. Everything here is for a batch of
fits, one a row, and is worked out where the mean is 0 and the variance 1.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.frequency.bulletin_17c.truncated import partial_moments, shifted, whole_moments

SMALL_SKEW = 0.06324555

_LARGEST_SKEW = 1.41
_NEGLIGIBLE = 1e-6
_STEP = 1e-4
_MAX_ROUNDS = 100
_SIGNS = np.array(list(product((-1.0, 1.0), repeat=3)))
_UPPER = np.triu_indices(3)
_ORDERS = np.add.outer(np.arange(1, 4), np.arange(1, 4))


@dataclass(frozen=True)
class Perception:
    """The distinct pairs of thresholds, in logarithms, and how many years have each."""

    least: Floats
    most: Floats
    count: Floats

    @property
    def n(self) -> int:
        return int(self.count.sum())

    @property
    def is_complete(self) -> bool:
        return bool(np.isinf(self.least).all() and np.isinf(self.most).all())

    @classmethod
    def complete(cls, n: int) -> "Perception":
        return cls(np.array([-np.inf]), np.array([np.inf]), np.array([float(n)]))


def fit_covariance(fits: Floats, perception: Perception) -> tuple[Floats, Flags]:
    """Return the covariance matrix of each fit, and whether its equations had a solution."""
    skew = np.where(fits[:, 2] < 0, -1, 1) * np.clip(np.abs(fits[:, 2]), SMALL_SKEW, _LARGEST_SKEW)
    spread, feedback = _spread_and_feedback(fits, skew, perception)
    gain = np.linalg.pinv(np.eye(3) - feedback)
    covariance, solved = _from_raw(gain @ spread @ gain.mT, fits[:, 2])
    unit = np.column_stack([np.sqrt(fits[:, 1]), fits[:, 1], np.ones(len(fits))])
    return covariance * unit[:, :, None] * unit[:, None, :], solved


def skew_information(fit: Floats, perception: Perception) -> float:
    """The share of the information on the skew that censoring leaves, for HWN weighting."""
    if perception.is_complete or abs(fit[2]) < 0.04:
        return 1.0
    slopes = _jacobian(fit[2:])[0]
    feedback = _spread_and_feedback(fit[None], fit[2:], perception)[1][0]
    left = np.eye(3) - np.linalg.solve(slopes, feedback @ slopes)
    return float(np.linalg.det(left) / np.linalg.det(left[:2, :2]))


def grid(fits: Floats, covariance: Floats) -> tuple[Real, Floats]:
    """Return eight weighted points around each fit that have this covariance.

    The variance is taken as a gamma variable. A matrix that is not positive definite gives NaN.
    """
    (mm, mv, mg), (_, vv, vg), (_, _, gg) = np.moveaxis(covariance, (-2, -1), (0, 1))[..., None]
    mean, variance, skew = np.moveaxis(fits, -1, 0)[..., None]
    # The Cholesky factor, in the order variance, mean, skew.
    v = np.sqrt(vv)
    m_on_v, g_on_v = mv / v, vg / v
    m = np.sqrt(mm - m_on_v**2)
    g_on_m = (mg - m_on_v * g_on_v) / m
    g = np.sqrt(gg - g_on_v**2 - g_on_m**2)
    shape = np.minimum(160, variance**2 / vv)
    z = (1 + _SIGNS[:, 0] * np.sqrt(shape + 1)) / np.sqrt(shape)
    points = (
        mean + m_on_v * z + m * _SIGNS[:, 1],
        variance + v * z,
        skew + g_on_v * z + g_on_m * _SIGNS[:, 1] + g * _SIGNS[:, 2],
    )
    return np.stack(points, axis=-1), (1 - _SIGNS[:, 0] / np.sqrt(shape + 1)) / 8


def _jacobian(skew: Floats) -> Floats:
    """Return the derivatives of the three moments about 0 in the mean, variance and skew."""
    slopes = np.tile(np.eye(3), (len(skew), 1, 1))
    slopes[:, 2, 0], slopes[:, 2, 1] = 3, 1.5 * skew
    return slopes


def _spread_and_feedback(
    fits: Floats, skew: Floats, perception: Perception
) -> tuple[Floats, Floats]:
    """The covariance of the three moments if the fit were known, and how the fit moves them.

    A year beyond a threshold adds the mean of that tail under the fit, in place of its own flood.
    """
    whole, share = whole_moments(skew, 6), perception.count / perception.n
    spread = whole[_ORDERS] - whole[1:4, None] * whole[None, 1:4]
    feedback = np.zeros((len(fits), 3, 3))
    if not perception.is_complete:
        ends = np.concatenate([perception.least, perception.most])
        is_upper = (np.arange(len(ends)) >= len(share))[np.isfinite(ends)]
        share = np.tile(share, 2)[np.isfinite(ends)]
        ends = (ends[np.isfinite(ends)] - fits[:, :1]) / np.sqrt(fits[:, 1:2])
        # The fit itself, and a step up and down in each of its three numbers.
        steps = _STEP * np.vstack([np.zeros(3), np.eye(3), -np.eye(3)]).T[..., None, None]
        mean, sd = steps[0], np.sqrt(1 + steps[1])
        z = (ends - mean) / sd
        lower, upper = np.where(is_upper, z, -np.inf), np.where(is_upper, np.inf, z)
        tails = partial_moments(lower, upper, skew[:, None] + steps[2], 6)
        means = shifted(tails[1:4] / tails[0], mean, sd)
        moments, first = tails[:, 0], np.nan_to_num(means[:, 0])
        spread -= (moments[_ORDERS] - moments[0] * first[:, None] * first[None, :]) @ share
        slopes = np.nan_to_num(means[:, 1:4] - means[:, 4:]) / (2 * _STEP)
        slopes = np.where(moments[0] > _NEGLIGIBLE, slopes * moments[0], 0.0) @ share
        feedback = np.moveaxis(slopes, -1, 0) @ np.linalg.inv(_jacobian(skew))
    return np.moveaxis(spread, -1, 0) / perception.n, feedback


def _from_raw(raw: Floats, skew: Floats) -> tuple[Floats, Flags]:
    """The matrix whose grid gives the moments about 0 this covariance, by Newton's method.

    Where there is none, the last valid matrix is kept.
    """
    fits = np.column_stack([np.zeros(len(skew)), np.ones(len(skew)), skew])
    inverse = np.linalg.inv(_jacobian(skew))
    entries = (inverse @ raw @ inverse.mT)[:, *_UPPER]
    sd = np.sqrt(np.abs(entries[:, [0, 3, 5]]))
    target, size = raw[:, *_UPPER], sd[:, _UPPER[0]] * sd[:, _UPPER[1]]
    solved, active = np.zeros(len(skew), bool), np.arange(len(skew))
    nudges = 1e-7 * np.vstack([np.zeros(6), np.eye(6)])
    halvings = 0.5 ** np.arange(30)[:, None]
    for _ in range(_MAX_ROUNDS):
        current, centres = entries[active], fits[active, None]
        values = _raw_covariance(centres, current[:, None] + nudges * size[active, None])
        usable = np.isfinite(values).all(axis=(1, 2))
        slopes = np.where(usable[:, None, None], (values[:, 1:] - values[:, :1]).mT / 1e-7, 0)
        miss = np.nan_to_num(target[active] - values[:, 0])
        step = (np.linalg.pinv(slopes) @ miss[..., None])[..., 0]
        trials = current[:, None] + halvings * (step * size[active])[:, None]
        valid = np.isfinite(grid(centres, _matrices(trials))[0]).all(axis=(2, 3))
        usable &= valid.any(axis=1)
        entries[active[usable]] = trials[np.arange(len(active)), valid.argmax(axis=1)][usable]
        solved[active] = usable & (np.abs(step).max(axis=1) < 1e-6)
        if not len(active := active[usable & ~solved[active]]):
            break
    return _matrices(entries), solved


def _matrices(entries: Floats) -> Floats:
    return entries[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


def _raw_covariance(fits: Floats, entries: Floats) -> Real:
    points, weights = grid(fits, _matrices(entries))
    mean, variance, skew = np.moveaxis(points, -1, 0)
    raw = np.stack([mean, variance + mean**2, skew * variance**1.5 + 3 * mean * variance + mean**3])
    raw -= (raw * weights).sum(axis=-1, keepdims=True)
    return np.moveaxis((raw[_UPPER[0]] * raw[_UPPER[1]] * weights).sum(axis=-1), 0, -1)
