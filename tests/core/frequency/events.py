"""Records of Poisson events with generalized Pareto excesses, whose levels are known."""

import numpy as np
from scipy import stats

from fractile import FitError, peaks_over_threshold

RATE, YEARS, PERIODS = 3, 20, np.array([2, 10, 100])


def coverage(method, shape, records):
    """Of 95% limits at each of `PERIODS`, with 60 events on average. A refusal counts as a miss."""
    generator, covered = np.random.default_rng(0), []
    for _ in range(records):
        true_shape = generator.normal(0.1, 0.15) if shape is None else shape
        events = stats.genpareto.rvs(
            true_shape, size=generator.poisson(RATE * YEARS), random_state=generator
        )
        truth = stats.genpareto.isf(-np.log1p(-1 / PERIODS) / RATE, true_shape)
        options = {"return_periods": PERIODS, "threshold_choices": [0], "simulations": 400}
        try:
            analysis = peaks_over_threshold(
                events, years=YEARS, threshold=0, method=method, **options
            )
        except FitError:
            covered.append(np.zeros(len(PERIODS), bool))
        else:
            covered.append((analysis.lower <= truth) & (truth <= analysis.upper))
    return np.mean(covered, axis=0)
