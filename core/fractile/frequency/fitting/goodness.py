"""How well a fit describes its own sample, for comparing families side by side."""

from dataclasses import asdict, dataclass

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.distributions.frozen import parameters_of
from fractile.errors import Note
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.sample.formulas import all_positions


@dataclass(frozen=True)
class Goodness:
    """Of the fitted values, so without any zeros that were set apart."""

    log_likelihood: float = np.nan
    aic: float = np.nan
    anderson_darling: float = np.nan
    ppcc: float = np.nan
    """The correlation of the values with the fitted quantiles at m/(n + 1)."""


@quiet
def _of_exact_values(fit: Fit, ordered: Floats) -> Goodness:
    """A figure is infinite where the fit calls one of the values impossible."""
    member, n = parameters_of(fit.distribution), len(ordered)
    low, _ = fit.distribution.support
    # A bound that is fitted as the smallest value may differ from it by rounding.
    inside = np.where(np.abs(ordered - low) < 1e-12 * abs(ordered), low + 1e-12 * abs(low), ordered)
    log_likelihood = float(member.log_density(inside).sum())
    tails = np.log(member.cdf(ordered) * (inside == ordered)) + np.log(member.sf(ordered))[::-1]
    p = all_positions(n, "weibull")
    quantiles = member.quantile(p, p[::-1])
    return Goodness(
        log_likelihood,
        2 * len(fit.distribution.parameters) - 2 * log_likelihood,
        float(-n - np.arange(1, 2 * n, 2) @ tails / n),
        float(np.corrcoef(ordered / np.ptp(ordered), quantiles / np.ptp(quantiles))[0, 1]),
    )


def goodness_of(sample: FitSample, fit: Fit) -> tuple[Goodness, list[Note]]:
    """Measure a fit, and say why a figure is lacking or cannot be compared."""
    notes = []
    if censored := sample.censored:  # The other two figures need every value's rank.
        log_likelihood = censored.log_likelihood(parameters_of(fit.distribution)).item()
        aic = 2 * len(fit.distribution.parameters) - 2 * log_likelihood
        figures = {"log_likelihood": log_likelihood, "aic": aic}
    else:
        figures = asdict(_of_exact_values(fit, sample.fitted_values))
    if lacking := [name for name, figure in figures.items() if not np.isfinite(figure)]:
        message = f"A value lies at or beyond a fitted bound, so there is no {', '.join(lacking)}."
        notes.append(Note("impossible_value", message))
    if sample.zeros:
        message = "Its figures leave out the zeros, so compare it only with fits that do the same."
        notes.append(Note("not_comparable", message))
    return Goodness(**{name: figures[name] for name in figures if name not in lacking}), notes
