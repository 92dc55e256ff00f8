"""Residual life with units still running, against scipy's Kaplan-Meier and plain counts."""

import numpy as np
import pytest
from scipy import stats

from fractile import InputError, band_coverage, distribution, residual_life
from fractile.lifetimes.suspensions import largest_errors, ordered_outcomes
from tests.core.lifetimes.plain import rounded_coverage

LIFETIMES = distribution("weibull", scale=10, shape=2)
ENDS = distribution("exponential", scale=20)


def sample(n, seed=0, decimals=0):
    generator = np.random.default_rng(seed)
    true, end = (each.quantile(generator.random(n)).round(decimals) for each in (LIFETIMES, ENDS))
    return np.minimum(true, end), end < true


def life(times, running, **options):
    return residual_life(times, censoring=np.where(running, "right", None), **options)


@pytest.mark.parametrize("probability", [0.25, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(4))
def test_the_estimate_is_the_kaplan_meier_quantile_of_the_survivors(probability, seed):
    times, running = sample(40, seed)
    residual = life(times, running, probability=probability, confidence=None)
    for age, at_risk, value in zip(residual.age, residual.at_risk, residual.value, strict=True):
        alive = times > age
        curve = stats.ecdf(stats.CensoredData.right_censored(times[alive], running[alive])).cdf
        reached = curve.quantiles[curve.probabilities >= probability - 1e-12]
        assert at_risk == alive.sum()
        np.testing.assert_equal(value, reached[0] - age if len(reached) else np.nan)
    assert ("not_reached" in [note.code for note in residual.notes]) == np.isnan(
        residual.value
    ).any()


def test_a_unit_suspended_after_all_failures_leaves_the_band_of_a_complete_sample():
    times = np.sort(sample(60, decimals=6)[0])
    options = {"constant": 1.03, "ages": times[:12]}
    whole, cut = residual_life(times, **options), life(times, times == times[-1], **options)
    assert cut.value.tolist() == whole.value.tolist()
    assert cut.bands["rank"].columns()["lower"].tolist() == whole.bands["rank"].lower.tolist()
    assert cut.bands["rank"].upper.tolist() == whole.bands["rank"].upper.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_replicas_constant_is_the_least_whose_band_holds_the_true_curve(seed):
    draws = np.random.default_rng(seed).random((2, 1, 25))
    times, failed = ordered_outcomes(draws[0], 1.6 * draws[1])
    [least] = largest_errors(times, failed, 0.6)
    ages = np.concatenate([[0], times[0], times[0] - 1e-11])

    def holds(constant):
        band = life(times[0], ~failed[0], probability=0.4, ages=ages, constant=constant).bands[
            "rank"
        ]
        return not ((0.4 * (1 - ages) < band.lower) | (0.4 * (1 - ages) > band.upper)).any()

    assert holds(least)
    assert not holds(least - 1e-6)


@pytest.mark.slow
def test_the_bootstrap_band_resamples_pairs():
    times, running = sample(50)
    residual = life(times, running, bands=["bootstrap"], confidence=0.8, simulations=20_000)
    ages = residual.age[~np.isnan(residual.value)]
    ends, generator, suprema = ages + residual.value[: len(ages)], np.random.default_rng(1), []

    def errors(rows):
        curve = stats.ecdf(stats.CensoredData.right_censored(times[rows], running[rows])).sf
        return curve.evaluate(ends) - 0.5 * curve.evaluate(ages)

    for _ in range(600):
        suprema.append(np.abs(errors(generator.integers(50, size=50)) - errors(slice(None))).max())
    # Three standard errors of a share of 0.8 in 600.
    within = np.mean(np.sqrt(50) * np.array(suprema) <= residual.bands["bootstrap"].constant)
    assert within == pytest.approx(0.8, abs=0.05)


def test_with_few_failures_the_bootstrap_band_is_the_rank_band():
    bands = life(*sample(15), bands=["rank", "bootstrap"], simulations=500).bands
    assert bands["bootstrap"].constant == bands["rank"].constant
    assert bands["bootstrap"].constant_source == "finite_sample"


@pytest.mark.slow
def test_the_bands_keep_their_level_and_rounding_does_no_harm():
    """The benchmarks measure the rank band on larger samples too."""
    n = 30
    options = {"probability": 0.25, "confidence": 0.9}
    study = band_coverage(
        LIFETIMES,
        n,
        censoring_parent=ENDS,
        bands=["rank", "bootstrap"],
        simulations=4000,
        **options,
    )
    assert 0.885 <= study.coverage[0] <= 0.94
    assert study.coverage[1] > 0.8
    assert study.censored_share == pytest.approx(sample(10**6, decimals=9)[1].mean(), abs=0.005)
    assert rounded_coverage(LIFETIMES, ENDS, n, 1000, 300, **options) >= study.coverage[0]


@pytest.mark.parametrize(
    ("options", "named"),
    [({"bands": ["density"]}, "rank or bootstrap"), ({"constant": "asymptotic"}, "`constant`")],
)
def test_a_band_that_does_not_hold_with_suspensions_is_refused(options, named):
    with pytest.raises(InputError, match=named):
        life(*sample(30), **options)
    with pytest.raises(InputError, match=named):
        band_coverage(LIFETIMES, 30, censoring_parent=ENDS, **options)
