"""Made-up samples whose truth is known, and whether their limits hold it. A null is no miss."""

from contextlib import suppress

import numpy as np
from scipy import optimize, stats

import fractile


def trials(count, trial):
    generator, held = np.random.default_rng(0), []
    for _ in range(count):
        with suppress(fractile.InputError):
            held.append(bool(trial(generator)))
    return held


def holds(lower, upper, truth):
    return not (lower > truth or upper < truth)


def of_percentile(size, undetected_shares, count):
    limits = np.exp(stats.norm.ppf(np.resize(undetected_shares, size)))

    def trial(generator):
        values = generator.lognormal(size=size)
        censoring = np.where(values < limits, "left", None)
        sample = np.maximum(values, limits)
        result = fractile.fitted_quantiles(sample, [0.95], censoring=censoring, sides="upper")
        return holds(np.nan, result.upper[0], np.exp(stats.norm.ppf(0.95)))

    return trials(count, trial)


def fleet(generator, units, shape):
    """The lives and the present ages of units that were put to work evenly; a tenth have failed."""
    spread = np.linspace(0, 1, 200)
    oldest = optimize.brentq(lambda age: np.exp(-((age * spread) ** shape)).mean() - 0.9, 1e-6, 9)
    lives, ages = generator.weibull(shape, units), oldest * generator.random(units)
    return lives, ages, {"values": np.minimum(lives, ages), "censoring": running(lives, ages)}


def running(lives, ages):
    return np.where(lives > ages, "right", None)


def of_forecast(shape, ahead, count):
    def trial(generator):
        lives, ages, sample = fleet(generator, 300, shape)
        life = fractile.residual_life(**sample, distribution="weibull", ages=[0], ahead=ahead)
        failures = np.count_nonzero((lives > ages) & (lives <= ages + ahead))
        return life.forecast.lower <= failures <= life.forecast.upper

    return trials(count, trial)


def of_b10(units, count):
    def trial(generator):
        result = fractile.fitted_quantiles(**fleet(generator, units, 2)[2], probabilities=[0.1])
        return holds(result.lower[0], result.upper[0], np.sqrt(-np.log(0.9)))

    return trials(count, trial)


def late_sample(generator, units):
    """Units that were alive when the watch began at an age of up to 1, and are watched for 0.6."""
    lives, entry = generator.weibull(2, 4 * units), generator.random(4 * units)
    seen = np.flatnonzero(lives > entry)[:units]
    lives, entry = lives[seen], entry[seen]
    ages = entry + 0.6
    return {"values": np.minimum(lives, ages), "censoring": running(lives, ages), "entry": entry}


def of_late_median(units, is_fitted, count):
    def trial(generator):
        analysis = fractile.fitted_quantiles if is_fitted else fractile.quantiles
        result = analysis(**late_sample(generator, units), probabilities=[0.5])
        return holds(result.lower[0], result.upper[0], np.sqrt(np.log(2)))

    return trials(count, trial)
