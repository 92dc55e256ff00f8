"""Records of Poisson events with generalized Pareto excesses, whose levels are known."""

import numpy as np
import pandas as pd
from scipy import signal, stats

from fractile import InputError, peaks_over_threshold

RATE, YEARS, PERIODS = 3, 20, np.array([2, 10, 100])


def coverage(method, shape, records):
    """Of 95% limits at each of `PERIODS`, with 60 events on average. A refusal counts as a miss."""
    generator, covered = np.random.default_rng(0), []
    for _ in range(records):
        events = stats.genpareto.rvs(
            shape, size=generator.poisson(RATE * YEARS), random_state=generator
        )
        truth = stats.genpareto.isf(-np.log1p(-1 / PERIODS) / RATE, shape)
        options = {"return_periods": PERIODS, "threshold_choices": [0], "simulations": 400}
        try:
            analysis = peaks_over_threshold(
                events, years=YEARS, threshold=0, method=method, **options
            )
        except InputError:
            covered.append(np.zeros(len(PERIODS), bool))
        else:
            covered.append((analysis.lower <= truth) & (truth <= analysis.upper))
    return np.mean(covered, axis=0)


def daily(values):
    return pd.Series(values, np.datetime64("1001-01-01", "s") + 86_400 * np.arange(len(values)))


def season(days):
    return np.cos(2 * np.pi * np.arange(days) / 365.25)


def rain(generator, days):
    """Independent days, with a wet season."""
    is_wet = generator.random(days) < 0.3 + 0.2 * season(days)
    return is_wet * stats.genpareto.rvs(0.1, scale=8, size=days, random_state=generator)


def wandering_river(generator, days, memory=0.95):
    """A lognormal autoregression with seasons, which crosses a threshold many times in a flood."""
    shocks = generator.normal(0, np.sqrt(1 - memory**2), days)
    return np.exp(0.6 * signal.lfilter([1], [1, -memory], shocks) + 0.4 * season(days))


def crested_river(generator, days):
    """Floods of one to four crests of like height, each 2 to 6 days after the last."""
    flow = generator.uniform(15, 25, days + 30)
    for start in generator.integers(0, days, generator.poisson(4 * days / 365.25)):
        crests = start + generator.integers(2, 7, generator.integers(1, 5)).cumsum()
        size = 50 + generator.exponential(80)
        flow[crests] = np.maximum(flow[crests], size * generator.uniform(0.75, 1, len(crests)))
    return flow[:days]


def true_levels(make, years=20_000):
    """The quantiles of the annual maxima of a very long record, at each of `PERIODS`."""
    values = make(np.random.default_rng(1), years * 365)
    return np.quantile(values.reshape(years, 365).max(axis=1), 1 - 1 / PERIODS)


def daily_coverage(make, records, **options):
    """Of 95% limits at each of `PERIODS` from daily records. A refusal or a null is a miss."""
    generator, truth, covered = np.random.default_rng(0), true_levels(make), []
    options |= {"events_per_year": RATE, "return_periods": PERIODS, "threshold_choices": [1e9]}
    for _ in range(records):
        try:
            analysis = peaks_over_threshold(daily(make(generator, YEARS * 365)), **options)
        except InputError:
            covered.append(np.zeros(len(PERIODS), bool))
        else:
            covered.append((analysis.lower <= truth) & (truth <= analysis.upper))
    return np.mean(covered, axis=0)
