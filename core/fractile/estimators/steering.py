"""Records whose smallest values steer the posterior, as the trickles of a flashy river do.

Such a record has a tail too heavy even for the default prior, and a far lower 100-year level once
its lowest quarter counts only as lying below the rest.
"""

import numpy as np

from fractile.arrays import Floats, Ints, Real
from fractile.estimators.network_prior import MIN_YEARS, record_conflict, without_lowest_quarter
from fractile.estimators.posterior import Posterior, log_rates_of
from fractile.estimators.shape_prior import DEFAULT_PRIOR, ShapePrior

JUDGED_RATE = log_rates_of(np.array([0.99]), np.array([0.01]))
"""That of the level by which steering is judged."""
# Of the level's distance from the median.
_STEERED = 0.25
# No posterior with a lower mean shape contradicts the default prior.
_LEAST_SHAPE = 0.3


def is_suspect(prior: ShapePrior, n: int, shape: float, variance: float) -> bool:
    """Whether to try a record of n values, whose shape has this posterior, without its quarter."""
    return prior == DEFAULT_PRIOR and n >= MIN_YEARS and record_conflict(prior, shape, variance) > 0


def is_steered(ordered: Floats, level: Real, without: Real) -> Real:
    """Compare a suspect's predictive levels, with its lowest quarter and `without` it."""
    return level - without > _STEERED * (without - ordered[len(ordered) // 2])


def steered_samples(batch: Floats, prior: ShapePrior, shapes: Floats) -> Ints:
    """Return the numbers of the steered samples of a batch, given their mean shapes."""
    samples = np.flatnonzero(shapes > _LEAST_SHAPE)
    if prior != DEFAULT_PRIOR or not samples.size:
        return samples[:0]
    whole = Posterior.of(batch[:, samples], prior)
    moments = zip(*whole.shape_moments(), strict=True)
    suspects = np.flatnonzero([is_suspect(prior, len(batch), *each) for each in moments])
    if not suspects.size:
        return suspects
    samples, level = samples[suspects], whole.levels(JUDGED_RATE, None)[0, suspects]
    upper, quarter = without_lowest_quarter(batch[:, samples])
    without = Posterior.of(upper, prior, bounded=quarter).levels(JUDGED_RATE, None)[0]
    return np.asarray(samples[is_steered(batch[:, samples], level, without)])
