"""How well a fit describes its own sample, for comparing families side by side."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.distributions.frozen import parameters_of
from fractile.estimators.censored import Censored
from fractile.frequency.fitting.result import Fit
from fractile.sample.formulas import all_positions


@dataclass(frozen=True)
class Goodness:
    """Of the fitted values, so without any zeros that were set apart."""

    log_likelihood: float
    aic: float
    anderson_darling: float
    ppcc: float
    """The correlation of the values with the fitted quantiles at m/(n + 1)."""


@quiet
def goodness(found: Fit, ordered: Floats) -> Goodness:
    """A figure is infinite where the fit calls one of the values impossible."""
    member, n = parameters_of(found.distribution), len(ordered)
    low, _ = found.distribution.support
    # A bound that is fitted as the smallest value may differ from it by rounding.
    inside = np.where(np.abs(ordered - low) < 1e-12 * abs(ordered), low + 1e-12 * abs(low), ordered)
    log_likelihood = float(member.log_density(inside).sum())
    tails = np.log(member.cdf(ordered) * (inside == ordered)) + np.log(member.sf(ordered))[::-1]
    p = all_positions(n, "weibull")
    quantiles = member.quantile(p, p[::-1])
    return Goodness(
        log_likelihood,
        2 * len(found.distribution.parameters) - 2 * log_likelihood,
        float(-n - np.arange(1, 2 * n, 2) @ tails / n),
        float(np.corrcoef(ordered / np.ptp(ordered), quantiles / np.ptp(quantiles))[0, 1]),
    )


def censored_goodness(found: Fit, sample: Censored) -> Goodness:
    """The other two figures need every value's rank."""
    log_likelihood = sample.log_likelihood(parameters_of(found.distribution)).item()
    aic = 2 * len(found.distribution.parameters) - 2 * log_likelihood
    return Goodness(log_likelihood, aic, np.nan, np.nan)
