import math

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fractile import residual_life
from fractile.errors import InputError
from fractile.lifetimes.bands import BANDS
from fractile.lifetimes.densities import DENSITIES, default_width, density_at_values
from fractile.simulation import generator
from tests.core.lifetimes import plain
from tests.reference import example

STRIKES = np.sort(np.array(example("residual-life")["values"], float))
TEN = [4, 9, 15, 22, 30, 41, 55, 70, 88, 120]
lifetimes = st.lists(st.integers(0, 60), min_size=2, max_size=40).filter(lambda v: len(set(v)) > 1)
percents = st.integers(1, 99).map(lambda percent: percent / 100)


def codes(life):
    return [note.code for note in life.notes]


def test_the_median_residual_life_of_ten_values():
    life = residual_life(TEN)
    assert life.age.tolist() == [0, *TEN[:-1]]
    assert life.value.tolist() == [30, 37, 32, 40, 33, 40, 29, 33, 18, 32]
    assert life.at_risk.tolist() == list(range(10, 0, -1))


def test_there_is_no_estimate_once_every_lifetime_has_ended():
    life = residual_life(TEN, ages=[119, 120, 500], bands=BANDS, simulations=200)
    assert life.value[0] == 1
    for column in (life.value, *(band.lower for band in life.bands.values())):
        assert np.isnan(column[1:]).all()
    assert "none_at_risk" in codes(life)


@given(lifetimes, percents)
def test_the_estimate_equals_exact_arithmetic(values, probability):
    life = residual_life(values, probability=probability, confidence=None)
    assert life.value.tolist() == [plain.estimate(sorted(values), probability, t) for t in life.age]


def test_the_rank_band_equals_the_papers_formula():
    life = residual_life(STRIKES, constant=1.1)
    band, reach = life.bands["rank"], 1.1 / math.sqrt(62)
    for age, lower, upper in zip(life.age, band.lower, band.upper, strict=True):
        u = plain.level(STRIKES, 0.5, age)
        assert lower == max(plain.empirical_quantile(STRIKES, u - reach) - age, 0)
        if u + reach <= 1:
            assert upper == plain.empirical_quantile(STRIKES, u + reach) - age
        assert np.isnan(upper) == (u + reach > 1) == (age > band.valid_to)
    assert codes(life) == ["no_upper_limit"]
    assert f"from age {life.age[np.isnan(band.upper)][0]:g}." in life.notes[0].message


def test_a_tiny_sample_has_no_rank_limits_that_it_cannot_support():
    band = residual_life([5, 8, 20]).bands["rank"]
    assert np.isnan([*band.upper, band.valid_to]).all()
    assert not band.lower.any()


@pytest.mark.parametrize("kind", DENSITIES)
def test_the_density_band_equals_the_papers_formula(kind):
    life = residual_life(STRIKES, bands=["density"], density=kind, width=8, constant=1.1)
    heights = [plain.density(STRIKES, kind, 8, at) for at in life.value + life.age]
    reach = 1.1 / (math.sqrt(62) * np.array(heights))
    assert life.bands["density"].upper == pytest.approx(life.value + reach)
    assert life.bands["density"].lower == pytest.approx(np.maximum(life.value - reach, 0))


@pytest.mark.slow
@pytest.mark.parametrize(("probability", "horizon"), [(0.5, 60), (0.28, 160)])
def test_the_bootstrap_bands_equal_a_loop_over_replicas_and_ages(probability, horizon):
    values, n = STRIKES[1::2], 31
    ages = np.arange(horizon + 1.0)
    curve = np.array([plain.estimate(values, probability, age) for age in ages])
    heights = [plain.density(values, "gaussian", 9, at) for at in curve + ages]
    surviving = (values[:, None] > ages).mean(axis=0)
    sigma = np.sqrt(probability * (1 - probability) * surviving) / heights
    gaps = []
    for ranks in generator(0, 0).integers(n, size=(100, n), dtype=np.int32):
        replica = sorted(values[ranks].tolist())
        gaps.append(abs([plain.estimate(replica, probability, age) for age in ages] - curve))
    life = residual_life(
        values,
        probability=probability,
        confidence=0.9,
        bands=BANDS[2:],
        ages=ages,
        horizon=horizon,
        width=9,
        simulations=100,
    )
    for band, scale in zip(life.bands.values(), (1, sigma), strict=True):
        reach = np.sort((np.array(gaps) / scale).max(axis=1))[89]
        assert band.constant == pytest.approx(reach * math.sqrt(n))
        assert band.upper == pytest.approx(curve + reach * scale)


def test_bootstrap_bands_end_at_the_horizon():
    life = residual_life(STRIKES, bands=["bootstrap"], simulations=200)
    band = life.bands["bootstrap"]
    assert band.valid_to == np.quantile(STRIKES, 0.9, method="inverted_cdf")
    assert (np.isnan(band.upper) == (life.age > band.valid_to)).all()
    assert codes(life) == ["beyond_horizon"]


def test_a_horizon_that_nothing_outlives_is_lowered():
    life = residual_life(TEN, bands=["bootstrap"], horizon=120, simulations=200)
    assert life.bands["bootstrap"].valid_to == 88
    assert codes(life) == ["horizon_lowered"]


@pytest.mark.parametrize("kind", DENSITIES)
@pytest.mark.parametrize("width", [2**-30, 2**-5, 1, 2**20])
def test_densities_equal_the_plain_sums_beside_a_far_outlier(kind, width):
    values = np.sort(np.append(generator(2).exponential(size=1200).round(3), 1e12))
    expected = [plain.density(values, kind, width, at) for at in values]
    assert density_at_values(values, kind, width) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("kind", DENSITIES[1:])
@pytest.mark.parametrize("width", [0.3, 1, 2, 4, 6, 10])
def test_kernels_equal_the_plain_sums_when_values_lie_on_a_windows_edge(kind, width):
    ordered = np.repeat(np.arange(40.0), np.arange(40) % 3 + 1)
    expected = [plain.density(ordered, kind, width, at) for at in ordered]
    assert density_at_values(ordered, kind, width) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("kind", DENSITIES)
def test_default_widths_recover_a_known_density(kind):
    values = np.sort(generator(3).normal(10, size=50_000))
    heights = density_at_values(values, kind, default_width(values, kind))
    assert (
        np.abs(heights - np.exp(-((values - 10) ** 2) / 2) / math.sqrt(2 * math.pi)).mean() < 0.01
    )


@given(lifetimes, percents, st.sampled_from(DENSITIES))
def test_limits_hold_the_estimate_and_are_not_negative(values, probability, kind):
    life = residual_life(
        values, probability=probability, bands=BANDS, density=kind, simulations=100
    )
    for band in life.bands.values():
        assert not ((band.lower < 0) | (band.lower > life.value) | (band.upper < life.value)).any()


@given(lifetimes, st.sampled_from([2.0**-20, 2.0**30]), st.sampled_from(DENSITIES))
def test_bands_follow_the_unit_and_not_the_order(values, scale, kind):
    assume(values != values[::-1])
    options = {"bands": BANDS, "density": kind, "simulations": 100}
    one = residual_life(values, **options)
    other = residual_life(np.array(values[::-1]) * scale, **options)
    for name in BANDS:
        for side in ("lower", "upper"):
            expected = getattr(one.bands[name], side) * scale
            np.testing.assert_allclose(getattr(other.bands[name], side), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("values", "options", "field"),
    [
        ([], {}, "values"),
        ([3], {}, "values"),
        ([3, 3, 3], {}, "values"),
        ([3, -1, 4], {}, "values"),
        (TEN, {"ages": [-1]}, "ages"),
        (TEN, {"probability": 1}, "probability"),
        (TEN, {"probability": 1e-300}, "probability"),
        (TEN, {"bands": ["rank", "rank"]}, "bands"),
        (TEN, {"bands": ["wide"]}, "bands"),
        (TEN, {"constant": 0}, "constant"),
        (TEN, {"width": 1e-300}, "density/width"),
        (TEN, {"bands": ["bootstrap"], "confidence": 0.999, "simulations": 100}, "simulations"),
    ],
)
def test_bad_input_names_its_field(values, options, field):
    with pytest.raises(InputError) as caught:
        residual_life(values, **options)
    assert caught.value.field == field


@pytest.mark.parametrize(
    ("options", "field"),
    [
        ({"horizon": 5}, "horizon"),
        ({"width": 2}, "density"),
        ({"density": "histogram"}, "density"),
        ({"constant": 1.2, "bands": ["bootstrap"]}, "constant"),
        ({"constant": 1.2, "confidence": None}, "constant"),
        ({"bands": ["density"], "confidence": None}, "bands"),
    ],
)
def test_an_option_that_no_band_uses_is_refused(options, field):
    with pytest.raises(InputError) as caught:
        residual_life(range(1, 30), **options)
    assert (caught.value.code, caught.value.field) == ("conflicting_fields", field)


def test_no_residual_life_is_negative_at_the_least_probability():
    life = residual_life([1, 2, 3, 9], censoring=[None, "right", None, None], probability=1e-15)
    assert life.value.tolist() == [1, 2, 1, 6]
