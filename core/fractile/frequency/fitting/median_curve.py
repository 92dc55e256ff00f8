"""One record's posterior medians, which make a distribution: its quantiles and its CDF agree."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Real, quiet
from fractile.estimators.posterior import Posterior, log_rates_of


@dataclass(frozen=True)
class MedianCurve:
    posterior: Posterior

    @quiet
    def cdf(self, x: Real) -> Real:
        return np.exp(-self._rates(x))

    @quiet
    def sf(self, x: Real) -> Real:
        return -np.expm1(-self._rates(x))

    @quiet
    def quantile(self, p: Real, q: Real) -> Real:
        log_rates = np.asarray(log_rates_of(p, q))
        # The ends of the support are those of the posterior's mean parameters.
        found = np.array(self.posterior.parameters().quantile(p, q)).reshape(log_rates.shape)
        if (inner := np.isfinite(log_rates)).any():
            found[inner] = self.posterior.levels(log_rates[inner])[:, 0]
        return found[()]

    def _rates(self, x: Real) -> Real:
        x = np.asarray(x, dtype=float)
        log_rates = np.array(-x)
        if (inner := np.isfinite(x)).any():
            log_rates[inner] = self.posterior.log_rates(x[inner])[:, 0]
        return np.exp(log_rates)
