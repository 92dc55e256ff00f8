"""The confidence limits of a fit hold their level with dependent and with censored values."""

import numpy as np
import pytest
from scipy import signal, stats

from fractile import exceedance, return_levels

pytestmark = pytest.mark.slow

FLOODS = stats.genextreme(-0.1, 100, 30)
PERIODS = np.array([2, 10, 100])


def coverage(results, truth, lower="lower", upper="upper"):
    """A limit that is not given counts as a miss, so that withholding cannot help."""
    lows, highs = (
        np.array([getattr(e, name) for e in results.values()]) for name in (lower, upper)
    )
    return ((lows <= truth) & (truth <= highs)).mean(axis=0)


def dependent_records(count, n, correlation):
    shocks = np.random.default_rng(0).normal(size=(count, n + 100))
    scores = signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], shocks)[:, 100:]
    return dict(enumerate(FLOODS.ppf(stats.norm.cdf(scores))))


@pytest.mark.parametrize(("n", "correlation"), [(50, 0.3), (50, 0.5), (100, 0.8)])
def test_levels_of_dependent_years(n, correlation):
    records = dependent_records(500, n, correlation)
    levels = return_levels(records, times=range(1901, 1901 + n), return_periods=PERIODS)
    assert coverage(levels, FLOODS.isf(1 / PERIODS)).min() >= 0.9


@pytest.mark.parametrize("distribution", [None, "gumbel"])
def test_return_periods_of_dependent_years(distribution):
    options = {"distribution": distribution, "confidence": 0.95, "times": range(1901, 2001)}
    periods = exceedance(dependent_records(400, 100, 0.6), FLOODS.isf([0.5, 0.2]), **options)
    assert coverage(periods, [2, 5], "return_period_lower", "return_period_upper").min() >= 0.9


@pytest.mark.parametrize("side", ["left", "right"])
def test_percentiles_of_censored_values(side):
    generator, p = np.random.default_rng(0), np.array([0.1, 0.95])
    parent = stats.lognorm(1) if side == "left" else stats.weibull_min(1.5)
    values = parent.rvs((200, 25), random_state=generator)
    limits = generator.uniform(0.2, 2, values.shape)
    is_censored = values < limits if side == "left" else values > limits
    samples = dict(enumerate(np.where(is_censored, limits, values)))
    censoring = dict(enumerate(np.where(is_censored, side, None)))
    levels = return_levels(samples, censoring=censoring, probabilities=p)
    assert coverage(levels, parent.ppf(p)).min() >= 0.9
