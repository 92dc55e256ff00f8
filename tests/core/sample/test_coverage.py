"""95% limits cover at least 90% with censoring and with dependence. No limit is no miss."""

import numpy as np
import pytest

from fractile import as_record, plotting_positions, quantiles, residual_life
from tests.core.sample.serial import autoregression, censored, days, seasonal

pytestmark = pytest.mark.slow

P = np.array([0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99])
AGES = np.linspace(0, 0.98, 50)
# The true probabilities at which units are suspended, for a generator and a size.
SUSPENSIONS = {
    "random": lambda generator, n: generator.random(n),
    "heavy": lambda generator, n: generator.random(n) ** 3,
    "young": lambda generator, n: np.where(np.arange(n) % 3, 0.02 * generator.random(n), 1),
    "three limits": lambda generator, n: generator.choice([0.1, 0.5, 0.8], n),
    "half at one limit": lambda generator, n: np.where(np.arange(n) % 2, 0.2, 1),
}


def quantile_limits(record, sides="both"):
    estimates = quantiles(record, P, sides=sides)
    return (estimates.lower > P) | (estimates.upper < P)


def one_sided_limits(record):
    return np.append(quantile_limits(record, "lower"), quantile_limits(record, "upper"))


def position_limits(record):
    """Whether the limits miss at the smallest, the middle and the largest exact value."""
    ranked = plotting_positions(record)
    missed = (ranked.probability_lower > ranked.value) | (ranked.probability_upper < ranked.value)
    missed = missed[~np.isnan(ranked.probability_lower)]
    return missed[[0, len(missed) // 2, -1]] if len(missed) else np.zeros(3, bool)


def life_bands(record, probability=0.5, bands=("rank",)):
    life = residual_life(record, probability=probability, ages=AGES, bands=bands, simulations=400)
    true = probability * (1 - AGES)
    return [((band.lower > true) | (band.upper < true)).any() for band in life.bands.values()]


def least_coverage(make, judges, count):
    generator = np.random.default_rng(0)
    records = [make(generator) for _ in range(count)]
    return [1 - np.mean([judge(each) for each in records], axis=0).max() for judge in judges]


@pytest.mark.parametrize("correlation", [0.2, 0.4, 0.8, 0.99])
@pytest.mark.parametrize(("n", "count"), [(30, 1000), (100, 300), (1000, 150)])
def test_an_autoregression(n, count, correlation):
    def make(generator):
        return as_record(autoregression(generator, n, correlation))

    assert min(least_coverage(make, [quantile_limits, position_limits, life_bands], count)) >= 0.9


@pytest.mark.parametrize("years", [2, 10])
@pytest.mark.parametrize("is_dated", [True, False])
def test_seasonal_daily_values(years, is_dated):
    def make(generator):
        n = 365 * years
        return as_record(seasonal(generator, n, 0.97), times=days(n) if is_dated else None)

    assert min(least_coverage(make, [quantile_limits, one_sided_limits], 200)) >= 0.9


@pytest.mark.parametrize(("n", "correlation"), [(30, 0.5), (50, 0.9), (1000, 0.97)])
@pytest.mark.parametrize("is_dated", [True, False])
def test_dependent_values_with_non_detects(n, correlation, is_dated):
    def make(generator):
        true, limits = autoregression(generator, n, correlation), generator.choice([0.2, 0.5], n)
        return censored(true, limits, "left", times=days(n) if is_dated else None)

    assert min(least_coverage(make, [quantile_limits, position_limits], 300)) >= 0.9


@pytest.mark.parametrize("pattern", SUSPENSIONS)
@pytest.mark.parametrize(("n", "side"), [(15, "right"), (60, "left")])
def test_censored_values(pattern, n, side):
    def make(generator):
        limits = SUSPENSIONS[pattern](generator, n)
        return censored(generator.random(n), limits if side == "right" else 1 - limits, side)

    judges = [quantile_limits, one_sided_limits, position_limits]
    assert min(least_coverage(make, judges, 400)) >= 0.9


@pytest.mark.parametrize("pattern", SUSPENSIONS)
@pytest.mark.parametrize(("n", "probability"), [(15, 0.8), (60, 0.5)])
def test_residual_life_with_suspensions(pattern, n, probability):
    def make(generator):
        return censored(generator.random(n), SUSPENSIONS[pattern](generator, n), "right")

    def both_bands(record):
        return life_bands(record, probability, ("rank", "bootstrap"))

    assert min(least_coverage(make, [both_bands], 200)) >= 0.9
