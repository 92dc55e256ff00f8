"""The likelihood of the excesses, its maximum, and profile limits of a level.

With θ = shape/scale, the values log(1 + θy)/θ are exponential with that scale (Grimshaw 1993). So
the likelihood is explicit in the scale, and only θ is searched, as τ = log(1 + θ·max y).
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import optimize, special

from fractile.arrays import Floats, Real, quiet
from fractile.simulation import BLOCK_VALUES

_GRID = np.sinh(np.linspace(-3.7, 4.4, 46))
_STRIDES = np.geomspace(1e-3, 60, 50)
_POINTS, _ZOOMS = 9, 7
_HEAVIEST = 5.0


@dataclass(frozen=True)
class Excesses:
    values: Floats
    has_shape: bool
    censored: Floats = field(default_factory=lambda: np.zeros(0))
    """Further excesses, each known only to be over its number."""
    ceiling: float = np.inf
    """The fitted distribution must end at this excess or before it."""

    @cached_property
    def _largest(self) -> float:
        return float(max(self.values.max(), self.censored.max(initial=0)))

    @property
    def _last_tau(self) -> float:
        return float(np.log1p(-self._largest / self.ceiling)) if self.ceiling < np.inf else np.inf

    def scales(self, tau: Real) -> tuple[Real, Real]:
        """θ, and the best scale with it."""
        theta = np.expm1(np.where(tau == 0, 1e-20, tau)) / self._largest
        total = _log_sum(theta, self.values) + _log_sum(theta, self.censored)
        return theta, total / theta / len(self.values)

    def log_likelihood(self, theta: Real, scale: Real) -> Real:
        """Return the log-likelihood at each θ, with the scale that `scales` gives for it."""
        as_exact = -len(self.values) * (np.log(scale) + 1 + theta * scale)
        return as_exact + _log_sum(theta, self.censored)

    @cached_property
    @quiet
    def best(self) -> float | None:
        """τ at the highest true maximum with a shape above −1, if there is one."""
        if not self.has_shape:
            return 0.0
        theta, scale = self.scales(_GRID)
        heights = self.log_likelihood(theta, scale)
        tops = 1 + np.flatnonzero((heights[1:-1] > heights[:-2]) & (heights[1:-1] >= heights[2:]))
        for top in tops[np.argsort(-heights[tops])]:
            tau = optimize.minimize_scalar(
                lambda tau: -self.log_likelihood(*self.scales(np.array(tau))),
                bounds=(_GRID[top - 1], _GRID[top + 1]),
                method="bounded",
                options={"xatol": 1e-6},
            ).x
            # The top is too flat for the last digits, which a parabola through wider points finds.
            less, middle, more = self.log_likelihood(*self.scales(tau + np.array([-1e-4, 0, 1e-4])))
            tau += np.clip(1e-4 * (more - less) / (2 * (2 * middle - more - less)), -1e-4, 1e-4)
            tau = min(tau, self._last_tau)
            if -1 < np.prod(self.scales(np.array(tau))) < _HEAVIEST:
                return float(tau)
        return None

    def fit(self) -> tuple[float, float] | None:
        """The scale and the shape."""
        if self.best is None:
            return None
        theta, scale = self.scales(np.array(self.best))
        return float(scale), float(theta * scale) * self.has_shape

    @quiet
    def covariance(self, scale: float, shape: float) -> Real:
        """Return the covariance of the scale and the shape, from the observed information."""
        n, shape = len(self.values), np.copysign(max(abs(shape), 1e-4), shape)
        z = np.append(self.values, self.censored) / scale
        # A density has one more power of the stretch than a chance of exceedance.
        power = 1 + shape * (np.arange(len(z)) < n)
        stretch = 1 + shape * z
        ratio = z / stretch
        second = power @ ratio**2
        on_scale = (n - power @ (ratio + ratio / stretch)) / scale**2
        across = (ratio[:n].sum() - second) / scale
        logs = np.log1p(shape * z).sum()
        on_shape = 2 * (ratio.sum() - logs / shape) / shape**2 + second / shape
        determinant = on_scale * on_shape - across**2
        return np.array([[-on_shape, across], [across, -on_scale]]) / determinant

    @quiet
    def limits(self, log_events: Floats, risk: float, side: int, fixed_rate: bool) -> Floats:
        """For each level, the least (side −1) or greatest excess that the likelihood allows.

        A level is exceeded once in exp(`log_events`) events. What θ leaves of the deviance is
        shared between the scale and the rate, by an angle. Both are found on ever finer grids.
        """
        assert self.best is not None
        allowed, side = special.ndtri(risk) ** 2, side if risk < 0.5 else -side
        most = self.log_likelihood(*self.scales(np.array(self.best)))
        whole = np.array([self._reach(most, allowed), [0, 0 if fixed_rate else np.pi / 2]])
        ranges, rows = np.tile(whole, (len(log_events), 1, 1)), np.arange(len(log_events))
        # Censored events tell of the rate as exact ones do, but add less to the scale.
        root_share = np.sqrt(len(self.values) / (len(self.values) + len(self.censored)))
        for _ in range(_ZOOMS):
            nodes = np.linspace(ranges[..., 0], ranges[..., 1], _POINTS, axis=-1)
            theta, scale = (each[..., None] for each in self.scales(nodes[:, 0]))
            spare = (allowed - 2 * (most - self.log_likelihood(theta, scale))) / len(self.values)
            radius, angle = side * np.sqrt(spare), nodes[:, 1, None]
            scale = scale * np.exp(-_log_ratio(-radius * np.cos(angle)))
            events = log_events[:, None, None] + _log_ratio(radius * np.sin(angle) * root_share)
            levels = np.where(theta * scale > -1, np.expm1(theta * scale * events) / theta, np.nan)
            heights = np.nan_to_num(side * levels, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
            highest = heights.reshape(len(rows), -1).argmax(axis=1)
            best = np.unravel_index(highest, heights.shape[1:])
            centres = np.stack([nodes[rows, axis, best[axis]] for axis in (0, 1)], axis=1)
            steps = np.diff(ranges) / (_POINTS - 1) * np.array([-1, 1])
            ranges = np.clip(centres[..., None] + steps, whole[:, :1], whole[:, 1:])
        return np.asarray(levels[rows, *best])

    def _reach(self, most: float, allowed: float) -> Floats:
        """Return a range of τ that holds every value whose deviance is within `allowed`."""
        if not self.has_shape:
            return np.zeros(2)
        tau = np.clip(self.best + np.array([[-1], [1]]) * _STRIDES, _GRID[0], self._last_tau)
        theta, scale = self.scales(tau)
        inside = (2 * (most - self.log_likelihood(theta, scale)) < allowed) & (theta * scale > -1.2)
        inside[:, -1] = False
        return np.asarray(tau[[0, 1], inside.argmin(axis=1)])


def _log_sum(theta: Real, values: Floats) -> Real:
    """Return the sum of log(1 + θy) over the values, for each θ."""
    step = max(1, 8 * BLOCK_VALUES // theta.size)
    total = np.zeros(theta.shape)
    for first in range(0, len(values), step):
        total += np.log1p(theta[..., None] * values[first : first + step]).sum(axis=-1)
    return total


def _log_ratio(root: Floats) -> Floats:
    """The x of the sign of `root` for which 2(exp(x) − 1 − x) is its square."""
    half = root * root / 2
    x = np.where(root < -1, -1 - half, root - half / 3 + root * half / 18)
    for _ in range(3):
        slope = np.expm1(x)
        x -= np.where(np.abs(x) > 1e-4, (slope - x - half) / slope, 0)
    return x
