"""How many of the running units will fail in a time ahead, with prediction limits.

Given the distribution, the count is a sum of unequal chances, for which the binomial with the same
mean and variance stands. It is averaged over the means that the profile likelihood allows.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Real, quiet
from fractile.distributions.family import Parameters
from fractile.frequency.limits.profile import Figure
from fractile.records.record import Bounds
from fractile.results import Result

# Signed roots of the deviance at which the mean is found, and those between which it is averaged.
ROOTS = np.arange(-4.0, 5.0)
_FINE_ROOTS = np.linspace(-4, 4, 321)

Extreme = Callable[[Figure, float], Parameters]
"""Gives the member at which a figure is least or greatest, within a signed root of the deviance."""


@dataclass(frozen=True, eq=False, repr=False)
class Forecast(Result):
    """Of `units_running`, the `expected_failures` in the time `ahead`, from `lower` to `upper`."""

    units_running: int
    expected_failures: float
    lower: float
    upper: float
    ahead: float


@quiet
def forecast(
    best: Parameters,
    running: Bounds,
    ahead: float,
    risk: float,
    extreme: Extreme,
    inflation: float = 1.0,
) -> Forecast:
    """Return the forecast, whose limits each miss with this `risk`; 0 gives none."""
    units, ages, shares = (
        int(running.count.sum()),
        running.lower[:, None],
        running.count / running.count.sum(),
    )

    def chances(members: Parameters) -> Real:
        kernel, shape = members.family.kernel, members.shape
        later, now = (kernel.log_sf(members.standardize(e), shape) for e in (ages + ahead, ages))
        return np.where(np.isneginf(now), 1.0, -np.expm1(later - now))

    def log_hazard(members: Parameters) -> Real:
        return np.log(-np.log1p(-np.clip(shares @ chances(members), 1e-300, 1 - 1e-16)))

    expected = float(units * (shares @ chances(best))[0])
    if not risk:
        return Forecast(units, expected, np.nan, np.nan, ahead)
    each = np.hstack([chances(extreme(log_hazard, root) if root else best) for root in ROOTS])
    mean = shares @ each
    evenness = np.nan_to_num(mean**2 / (shares @ each**2), nan=1.0)
    # Where the likelihood sets no limit, none or all may fail.
    mean = np.clip(np.where(np.isnan(mean), ROOTS > 0, mean), 1e-12, 1 - 1e-12)
    mean = -np.expm1(-np.exp(np.interp(_FINE_ROOTS, ROOTS, np.log(-np.log1p(-mean)))))
    trials = units * np.maximum(np.interp(_FINE_ROOTS, ROOTS, evenness), mean)
    chance, weights = units * mean / trials, special.softmax(-(_FINE_ROOTS**2) / (2 * inflation))

    def at_most(count: int) -> float:
        below = special.betaincc(count + 1, trials - count, np.minimum(chance, 1.0))
        return float(weights @ np.where(trials > count, below, 1.0))

    lower, upper = (bisect_left(range(units), share, key=at_most) for share in (risk, 1 - risk))
    return Forecast(units, expected, float(lower), float(upper), ahead)
