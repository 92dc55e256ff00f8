"""What counts as dependence, and how large its factor is."""

import numpy as np
import pytest
from scipy import stats

from fractile import as_record, plotting_positions, quantiles, residual_life, return_levels
from fractile.sample.dependence import dependence_of
from fractile.sample.ranks import dependent_limit_ranks, limit_ranks
from tests.core.sample.serial import autoregression, censored, days, seasonal


def share_widened(make, count=300):
    generator = np.random.default_rng(0)
    return np.mean([dependence_of(make(generator)).factor > 1 for _ in range(count)])


def codes(result):
    return [note.code for note in result.notes]


@pytest.mark.parametrize("correlation", [0.5, 0.9, 0.97])
def test_the_factor_is_a_little_above_that_of_a_normal_autoregression(correlation):
    """At lag k its ranks have the correlation (6/π) asin(ρᵏ/2)."""
    true = 1 + 12 / np.pi * np.arcsin(correlation ** np.arange(1, 1000) / 2).sum()
    generator = np.random.default_rng(0)
    records = [autoregression(generator, 5000, correlation) for _ in range(40)]
    measured = [dependence_of(as_record(each)) for each in records]
    assert 1 < np.median([each.factor for each in measured]) / true < 1.5
    ranks = stats.rankdata(records[0]) - 2500.5
    assert measured[0].correlation == pytest.approx(ranks[1:] @ ranks[:-1] / (ranks @ ranks))


@pytest.mark.parametrize("n", [15, 30, 100, 1000])
def test_independent_values_are_seldom_taken_for_dependent(n):
    assert share_widened(lambda generator: as_record(generator.random(n)), 1000) < 0.05


def two_groups(generator):
    return np.append(generator.normal(10, 1, 30), generator.normal(15, 1, 30))


def sorted_groups(generator):
    return np.sort(generator.random((8, 8))).ravel()


def tally(generator):
    return generator.permutation(12).repeat(generator.integers(2, 9, 12))


@pytest.mark.parametrize("make", [two_groups, sorted_groups, tally])
def test_a_grouped_sample_is_not_dependent(make):
    assert share_widened(lambda generator: as_record(make(generator))) < 0.05


def test_a_new_detection_limit_is_no_dependence():
    limits = np.repeat([0.7, 0.2], 50)
    assert share_widened(lambda e: censored(e.random(100), limits, "left", times=days(100))) < 0.06


def test_a_sorted_sample_keeps_its_exact_limits():
    values = np.sort(autoregression(np.random.default_rng(0), 100, 0.9))
    for each in (values, values[::-1]):
        estimates = quantiles(each, [0.5])
        assert (estimates.lower_rank, estimates.upper_rank, estimates.notes) == ((40,), (61,), ())


@pytest.mark.parametrize("groups", [1, 3])
@pytest.mark.parametrize("side", ["left", "right"])
def test_a_censored_sample_that_is_sorted_by_its_numbers_is_not_dependent(groups, side):
    def listed_in_order(generator):
        numbers = np.sort(generator.random((groups, 30))).ravel()
        return as_record(numbers, censoring=generator.choice([None, side], len(numbers)))

    assert share_widened(listed_in_order, 100) == 0


def test_annual_values_that_only_rise_are_a_trend():
    assert codes(quantiles(range(30), [0.5], times=range(1990, 2020))) == ["trend"]


def test_a_trend_is_a_warning_and_widens_nothing():
    def rising(generator):
        return as_record(generator.normal(np.linspace(0, 3, 100)), times=range(1901, 2001))

    assert share_widened(rising) < 0.06
    assert codes(quantiles(rising(np.random.default_rng(1)), [0.5])) == ["trend"]


def test_a_receding_river_is_not_a_sorted_list():
    flows = np.concatenate([peak * 0.9 ** np.arange(25) for peak in (80, 30, 55)])
    assert dependence_of(as_record(flows)).factor > 5


def test_a_record_that_is_mostly_one_spell_of_non_detects_is_too_short():
    true = np.concatenate([np.zeros(60), [0.5, 0.7, 0.8, 0.6, 0.5], np.zeros(35)])
    assert dependence_of(censored(true, np.full(100, 0.4), "left")).is_too_short


def test_historic_floods_in_neighbouring_years_are_no_dependence():
    peaks = np.random.default_rng(0).gumbel(100, 20, 40)
    history = {
        "thresholds": [{"start": 1850, "end": 1959, "lower": 250}],
        "historic_peaks": [{"year": 1890 + k, "value": 300 + k} for k in range(4)],
    }
    levels = return_levels(peaks, times=range(1960, 2000), **history)
    assert "serial_correlation" not in codes(levels)


def test_dates_put_the_values_in_order():
    generator = np.random.default_rng(0)
    values, order = autoregression(generator, 500, 0.8), generator.permutation(500)
    shuffled = dependence_of(as_record(values[order], times=days(500)[order]))
    assert shuffled.factor == dependence_of(as_record(values)).factor > 5


def test_seasons_add_no_error_to_whole_years():
    values = seasonal(np.random.default_rng(0), 3650, 0)
    assert dependence_of(as_record(values, times=days(3650))).factor < 3


def test_slow_swings_count_though_noise_hides_them_from_neighbours():
    def noisy(generator):
        return as_record(generator.random(5000) + 0.25 * autoregression(generator, 5000, 0.995))

    assert share_widened(noisy, 50) > 0.9


def test_a_factor_makes_the_extreme_count_as_that_of_fewer_values():
    """It takes 59 independent values for the largest to bound the 0.95-quantile."""
    p, risks, factor = np.array([0.95]), (0.0, 0.05), np.array([10.0])
    assert dependent_limit_ranks(590, p, risks, factor).tolist() == [[0], [590]]
    assert dependent_limit_ranks(580, p, risks, factor).tolist() == [[0], [0]]
    plain = dependent_limit_ranks(590, p, (0.05, 0.05), factor / 10)
    assert tuple(plain[:, 0]) == limit_ranks(590, 0.95, 0.05, 0.05)[:2]


def test_estimates_stand_and_limits_widen():
    values = autoregression(np.random.default_rng(0), 900, 0.8)
    related, unrelated = (quantiles(each, [0.5]) for each in (values, np.sort(values)))
    assert related.lower < unrelated.lower < related.value == unrelated.value
    assert (related.coverage, codes(related)) == ((None,), ["serial_correlation"])
    assert "serial_correlation" in codes(plotting_positions(values))
    assert "serial_correlation" not in codes(plotting_positions(values, confidence=None))


def test_a_record_too_short_for_its_memory_has_no_limits():
    values = autoregression(np.random.default_rng(0), 100, 0.99)
    estimates, life = quantiles(values, [0.5]), residual_life(values, simulations=200)
    assert np.isnan([estimates.lower, estimates.upper]).all()
    assert np.isnan([life.bands["rank"].lower, life.bands["rank"].upper]).all()
    assert np.isnan(plotting_positions(values).probability_upper).all()
    assert codes(estimates) == codes(life) == ["serial_correlation"]
