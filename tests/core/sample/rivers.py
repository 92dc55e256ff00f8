"""A made-up river whose flow-duration curve is known."""

import numpy as np
from scipy import optimize, signal, special

from fractile import flow_duration

EXCEEDANCES = (0.05, 0.5, 0.95)
_AMPLITUDE, _MEMORY = 1.0, 0.97


def river(years, generator):
    """The dates and the flows. Their logarithm is a season plus an autoregression of variance 1."""
    days = np.arange(round(365.25 * years))
    shocks = generator.standard_normal(len(days))
    shocks[1:] *= np.sqrt(1 - _MEMORY**2)
    noise = signal.lfilter([1], [1, -_MEMORY], shocks)
    season = _AMPLITUDE * np.sin(2 * np.pi * days / 365.25)
    return np.datetime64("1921-01-01") + days, np.exp(season + noise)


def true_flow(exceedance):
    season = _AMPLITUDE * np.sin(np.linspace(0, 2 * np.pi, 1000, endpoint=False))
    return np.exp(optimize.brentq(lambda x: special.ndtr(season - x).mean() - exceedance, -9, 9))


def coverage(years, records):
    """Of 95% limits, at each of `EXCEEDANCES`. A limit that is not given counts as a miss."""
    generator, truth = np.random.default_rng(years), np.array(list(map(true_flow, EXCEEDANCES)))
    covered = []
    for _ in range(records):
        days, flows = river(years, generator)
        curve = flow_duration(flows, times=days, exceedance_probabilities=EXCEEDANCES)
        covered.append((curve.lower <= truth) & (truth <= curve.upper))
    return np.mean(covered, axis=0)
