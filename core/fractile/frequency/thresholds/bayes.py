"""The posterior of the levels, which is the GEV's with the years observed in place of H.

For the scale σ of the excesses and the rate λ of events, the GEV's prior is dσ·dλ/λ. Over a given
threshold it is dσ/σ·dλ that makes predictive levels hold. So each node's weight is divided by σ,
and the shape of λ's gamma distribution is one more than the number of events.
"""

from dataclasses import dataclass, replace

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.errors import Note
from fractile.estimators.gev_likelihood import Bounded
from fractile.estimators.network_prior import record_conflict_notes
from fractile.estimators.posterior import Posterior
from fractile.estimators.shape_prior import ShapePrior

EXPONENTIAL = ShapePrior(0.0, 1e-9)

# With this many values below the threshold, the GEV's H is that count times h there.
_MANY = 1e15
_BELOW = Bounded.below(np.zeros((1, 1)), np.array([_MANY]))
# In so short a part of a year, the chance of an event is the mean number of them.
_INSTANT = 1e-5


@dataclass(frozen=True)
class ExcessPosterior:
    """The posterior of levels, each named by its `log_rate`: the log of events a year above it."""

    yearly: Posterior
    is_recurrence: bool
    """Whether a predictive level goes by the mean number of events, or the chance of one."""

    @classmethod
    @quiet
    def of(
        cls, exact: Floats, exceeded: Floats, years: float, prior: ShapePrior, is_recurrence: bool
    ) -> "ExcessPosterior | None":
        """Take the exact excesses in order, and the bounds that others `exceeded`.

        Ties at the largest peak may leave no posterior.
        """
        least, counts = np.unique(exceeded, return_counts=True)
        above = Bounded(least[:, None], np.full((len(least), 1), np.inf), counts.astype(float))
        gev = Posterior.of(exact[:, None], prior, bounded=_BELOW.joined(above))
        if not np.isfinite(gev.weight).all():
            return None
        weight = np.where(gev.weight > 0, gev.weight / _scales(gev), 0.0)
        log_rate = gev.log_rate + np.log(years / _MANY)
        yearly = replace(gev, n=gev.n + 1, weight=weight / weight.sum(), log_rate=log_rate)
        return cls(yearly, is_recurrence)

    @quiet
    def fit(self) -> tuple[float, float]:
        """The means of the scale's logarithm and of the shape."""
        gev, weight, scale = self.yearly, self.yearly.weight[0], _scales(self.yearly)
        return float(np.exp(weight @ np.nan_to_num(np.log(scale[0])))), float(weight @ gev.shape[0])

    def levels(self, log_rates: Floats, share: float = 0.5) -> Floats:
        return np.asarray(self.yearly.levels(log_rates, share)[:, 0])

    def predictive_levels(self, log_rates: Floats) -> Floats:
        return np.asarray(self._span().levels(log_rates + np.log(self._share), None)[:, 0])

    @quiet
    def predictive_periods(self, excesses: Floats) -> Floats:
        return np.asarray(self._share / self._span().predictive_sf(excesses)[:, 0])

    def conflict_notes(self, prior: ShapePrior) -> list[Note]:
        mean, variance = self.yearly.shape_moments()
        return list(record_conflict_notes(prior, mean.item(), variance.item()))

    @property
    def _share(self) -> float:
        return _INSTANT if self.is_recurrence else 1.0

    def _span(self) -> Posterior:
        return replace(self.yearly, log_rate=self.yearly.log_rate - np.log(self._share))


def _scales(gev: Posterior) -> Floats:
    """Return σ at each node."""
    return gev.spread * (gev.scale + gev.shape * (-gev.middle / gev.spread - gev.anchor))
