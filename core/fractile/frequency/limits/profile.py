"""Profile-likelihood limits: the most extreme levels among the members that the data allow.

A member is named by its shape and by the logits of the probabilities that it gives to the
smallest and the largest value. Every such point keeps all the values inside the support, however
heavy the tail, which loc and scale would not. With censored values, those two are the least upper
bound and the greatest lower one.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from scipy import optimize, special

from fractile.arrays import Floats, Real, quiet
from fractile.distributions.family import Family, Parameters
from fractile.errors import InputError
from fractile.estimators.censored import Censored
from fractile.simulation import checkpoint

_LOGIT_REACH = 60.0
_STEP = 1e-5
_STAGE = np.array([[-2, 2], [-2, 2], [-0.4, 0.4]])
_MAX_STAGES = 80

# For a point: the figure to minimise and the deviance to spare, each followed by its gradient.
Measure: TypeAlias = Callable[[Real], Real]
Figure: TypeAlias = Callable[[Parameters], Real]
"""Gives a number for each of several members."""


def has_profile(family: Family) -> bool:
    return not (family.kernel.has_edge and family.has_loc)


def check_profile(family: Family, method: str) -> None:
    if method != "mle":
        message = "Profile limits belong to the method mle; use it, or bootstrap limits."
        raise InputError("conflicting_fields", message, "interval")
    if not has_profile(family):
        message = (
            f"The likelihood of {family.name} is not smooth at its bound; use bootstrap limits."
        )
        raise InputError("conflicting_fields", message, "interval")


class ProfileCurve:
    """The lower (side −1) or upper (side 1) confidence limits of all the levels.

    An exact sample must be in ascending order.
    """

    def __init__(self, best: Parameters, sample: Floats | Censored, risk: float, side: int) -> None:
        self._family, self._best = best.family, best
        self._allowed = special.ndtri(risk) ** 2
        self._side = side if risk < 0.5 else -side
        if isinstance(sample, Censored):
            self._log_likelihood, ends = sample.log_likelihood, sample.inner_ends()[:, 0]
        else:
            blocks, ends = np.array_split(sample[:, None], 1 + len(sample) // 4000), sample[[0, -1]]
            self._log_likelihood = lambda fitted: sum(
                fitted.log_density(each).sum(axis=0) for each in blocks
            )
        self._ends = best.family.transform(ends)
        self._free = np.array([best.family.has_loc, True, best.family.has_shape])
        self._most = self._log_likelihood(best).item()
        with np.errstate(divide="ignore"):
            logits = np.log(best.cdf(ends)) - np.log(best.sf(ends))
        self._start = np.append(logits, best.shape)[self._free]
        # One gross outlier can have a far more extreme probability than any sample suggests.
        reach = _LOGIT_REACH + 4 * np.abs(logits).max()
        bounds = [(-reach, reach), (-reach, reach), best.family.kernel.regular_shapes]
        self._bounds = np.array(bounds)[self._free]

    def cdf(self, x: Floats) -> Floats:
        return np.array([self._member_at(each).cdf(each)[0] for each in x])

    def sf(self, x: Floats) -> Floats:
        return np.array([self._member_at(each).sf(each)[0] for each in x])

    def quantile(self, p: Floats, q: Floats) -> Floats:
        return np.array([self._limit(*each) for each in zip(p, q, strict=True)])

    @quiet
    def member(self, figure: Figure) -> Parameters:
        """Return the member that gives this limit of a figure, whose scale should be about 1."""
        centre = figure(self._best)
        return self._extreme(lambda members: np.arcsinh(figure(members) - centre), self._side)

    def parameter(self, name: str) -> float:
        """Return the limit of one of the family's parameters."""
        family = self._family
        unit = self._best.scale if name == family.parameters[0] else 1.0

        def figure(members: Parameters) -> Real:
            value = members.parameters()[name]
            return np.log(value) if name in family.positive else value / unit

        return float(self.member(figure).parameters()[name][0])

    def _members(self, points: Real) -> Parameters:
        full = np.zeros((3, points.shape[1]))
        full[self._free] = points
        p, q = special.expit(full[:2]), special.expit(-full[:2])
        low, high = self._family.kernel.quantile(p, q, full[2])
        if not self._family.has_loc:
            return Parameters(self._family, 0.0, self._ends[1] / high, full[2])
        scale = (self._ends[1] - self._ends[0]) / (high - low)
        return Parameters(self._family, self._ends[0] - scale * low, scale, full[2])

    @quiet
    def _limit(self, p: float, q: float) -> float:
        """Return the limit of one level, or NaN if the data set none."""
        best, kernel = self._best, self._family.kernel
        centre = kernel.quantile(p, q, best.shape)
        unit = np.ptp(kernel.quantile(np.array([0.25, 0.75]), np.array([0.75, 0.25]), best.shape))

        def level(members: Parameters) -> Real:
            moved = members.loc - best.loc + members.scale * kernel.quantile(p, q, members.shape)
            return np.arcsinh((moved / best.scale - centre) / unit)

        return float(self._extreme(level, self._side).quantile(p, q)[0])

    @quiet
    def _member_at(self, value: float) -> Parameters:
        """Return the member that gives the limit of the probability at this value."""

        def logit(members: Parameters) -> Real:
            z, kernel = members.standardize(value), self._family.kernel
            return np.arcsinh(kernel.log_cdf(z, members.shape) - kernel.log_sf(z, members.shape))

        return self._extreme(logit, -self._side)

    def _extreme(self, figure: Figure, side: int) -> Parameters:
        """Return the allowed member at which a figure is least or greatest, or one of NaN."""
        measure = self._measure(figure, side)
        # The region may be joined to the ridge on which the likelihood is unbounded, so the
        # search moves in short stages and does not leap there.
        point, (low, high) = self._start, self._bounds.T[:, :, None]
        for _ in range(_MAX_STAGES):
            checkpoint()
            box = np.clip(point[:, None] + _STAGE[self._free], low, high)
            point = _search(measure, point, box)
            if not (np.abs(box - point[:, None]) < 1e-7)[box != self._bounds].any():
                break
        at_bound = (np.abs(self._bounds - point[:, None]) < 1e-7).any()
        is_limit = not at_bound and _is_extreme(measure(point))
        return self._members(point[:, None] * (1 if is_limit else np.nan))

    def _measure(self, figure: Figure, side: int) -> Measure:
        free = len(self._start)
        around = _STEP * np.hstack([np.zeros((free, 1)), np.eye(free), -np.eye(free)])

        @lru_cache(maxsize=4)
        def measure(point: tuple[float, ...]) -> Real:
            members = self._members(np.array(point)[:, None] + around)
            spare = self._allowed - 2 * (self._most - self._log_likelihood(members))
            rows = np.array([-side * figure(members), spare])
            rows[:, ~np.isfinite(rows).all(axis=0)] = [[0.0], [-1e6]]
            slopes = (rows[:, 1 : free + 1] - rows[:, free + 1 :]) / (2 * _STEP)
            return np.hstack([rows[:, :1], slopes])

        return lambda point: measure(tuple(point)).copy()


def _search(measure: Measure, start: Real, box: Real) -> Real:
    spare = {"type": "ineq", "fun": lambda x: measure(x)[1, 0], "jac": lambda x: measure(x)[1, 1:]}
    return optimize.minimize(
        lambda x: measure(x)[0, 0],
        start,
        jac=lambda x: measure(x)[0, 1:],
        method="SLSQP",
        bounds=box,
        constraints=spare,
        options={"ftol": 1e-9, "maxiter": 100},
    ).x


def _is_extreme(measured: Real) -> bool:
    """No deviance is left to spare, and the level grows only straight out of the region."""
    level, spare = measured[:, 1:]
    cosine = level @ spare / np.sqrt((level @ level) * (spare @ spare))
    return bool(abs(measured[1, 0]) < 1e-4 and cosine > 1 - 1e-4)
