import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom, mstats

from fractile import quantiles
from fractile.checks import SIDES
from fractile.errors import InputError
from fractile.sample.definitions import QUANTILE_METHODS, ceiling_rank, size_to_reach
from tests.reference import SERIES, table

METHODS = QUANTILE_METHODS[:10]
GRID = np.arange(101) / 100
samples = st.lists(st.floats(-1e6, 1e6) | st.sampled_from([0.1, 1.7]), min_size=1, max_size=40)
methods = st.sampled_from(METHODS)


def values_of(values, probabilities, method):
    options = {"method": method, "confidence": None, "keep_sentinels": True}
    return quantiles(values, probabilities, **options).value.tolist()


@pytest.mark.parametrize("series", SERIES)
def test_ten_methods_equal_r(series):
    rows = [row for row in table("sample_quantiles") if row.pop("series") == series]
    assert len(rows) == 10
    for row in rows:
        method = row.pop("method")
        estimates = values_of(SERIES[series], list(map(float, row)), method)
        assert estimates == pytest.approx(list(map(float, row.values())), rel=1e-12), method


@pytest.mark.parametrize("row", table("quantile_limits"), ids=lambda row: row["series"])
def test_limits_equal_scipy(row):
    estimates = quantiles(SERIES[row["series"]], [float(row["probability"])])
    assert (estimates.lower[0], estimates.upper[0]) == (float(row["lower"]), float(row["upper"]))
    assert estimates.coverage[0] >= 0.95


@pytest.mark.parametrize("method", METHODS[:9])
@pytest.mark.parametrize("n", [1, 2, 3, 8, 31])
def test_named_methods_equal_numpy(method, n):
    values = np.random.default_rng(n).normal(size=n)
    dyadic = np.arange(65) / 64  # Exact in binary, so that numpy rounds no rank.
    expected = np.quantile(values, dyadic, method=method)
    assert values_of(values, dyadic, method) == pytest.approx(expected, abs=1e-13)


def test_harrell_davis_equals_scipy():
    values = np.random.default_rng(0).gumbel(size=500)
    expected = np.asarray(mstats.hdquantiles(values, GRID))
    assert values_of(values, GRID, "harrell_davis") == pytest.approx(expected, abs=1e-12)


def test_exactly_constant_between_ties():
    assert values_of([0.4, 1.7, 1.7, 2.9], GRID[35:66], "type7") == [1.7] * 31


def test_probability_is_the_decimal_typed():
    values = np.arange(10, 251, 10)
    assert values_of(values, [0.28, 0.56], "type1") == [70, 140]
    assert values_of(values, [0.28, 0.56], "type2") == [75, 145]


def test_ceiling_rank_equals_exact_arithmetic():
    counts = np.arange(1, 300)
    for percent in range(1, 100):
        expected = [math.ceil(Fraction(percent, 100) * int(count)) for count in counts]
        assert ceiling_rank(percent / 100, counts).tolist() == expected


@pytest.mark.parametrize("method", METHODS)
def test_the_ends_are_the_extremes(method):
    assert values_of([4.5, 6.25, 9.0, 31.0], [0, 1], method) == [4.5, 31.0]


def test_no_overflow():
    huge = [-1.2e308, 1.6e308]
    assert values_of(huge, [0.25, 0.5], "type7") == pytest.approx([-5e307, 2e307], rel=1e-12)
    assert values_of(huge, [0.5], "harrell_davis") == pytest.approx([2e307], rel=1e-12)


def test_the_percentile_notes_example():
    asked = [0, 0.5, 0.51, 0.75, 0.95, 1]
    values = [1, 5, 80, 300]
    assert values_of(values, asked, "inverted_cdf") == [1, 5, 80, 80, 300, 300]
    assert values_of(values, asked, "hazen") == pytest.approx([1, 42.5, 45.5, 190, 300, 300])
    assert values_of(values, asked, "linear") == pytest.approx([1, 42.5, 44.75, 135, 267, 300])


@pytest.mark.parametrize(("method", "stand_in"), [(None, np.nan), ("weibull", 30), ("type6", 30)])
def test_beyond_the_sample_the_extreme_stands_in_only_for_a_named_method(method, stand_in):
    estimates = quantiles(range(1, 31), [0.5, 0.99], method=method)
    assert estimates.clamped.tolist() == [False, True]
    np.testing.assert_equal(estimates.value, [15.5, stand_in])
    np.testing.assert_equal([estimates.lower[1], estimates.upper[1]], [28, np.nan])
    messages = {note.code: note.message for note in estimates.notes}
    assert "99 values" in messages["clamped"]
    assert "368 values" in messages["no_upper_limit"]  # 0.99^368 < 0.025 < 0.99^367


@pytest.mark.parametrize("method", ["weibull", "hazen", "median_unbiased", "normal_unbiased"])
@pytest.mark.parametrize("probability", [0.002, 0.1, 0.9, 0.99])
def test_the_size_needed_is_the_first_that_is_not_clamped(method, probability):
    n = size_to_reach(probability, method)
    assert not quantiles(range(n), [probability], method=method).clamped[0]
    assert quantiles(range(n - 1), [probability], method=method).clamped[0]


@pytest.mark.parametrize(
    ("values", "probabilities", "options", "field"),
    [
        ([], [0.5], {}, "values"),
        ([2.5, 8.0, math.inf], [0.5], {}, "values/2"),
        ([1, 2], [1.5], {}, "probabilities"),
        ([1, 2], [0.5], {"method": "type10"}, "method"),
        ([1, 2], [0.5], {"confidence": 95}, "confidence"),
        ([1, 2], [0.5], {"sides": "two"}, "sides"),
        ([1, 2], [0.5], {"sides": "upper", "confidence": None}, "sides"),
    ],
)
def test_bad_input_names_its_field(values, probabilities, options, field):
    with pytest.raises(InputError) as caught:
        quantiles(values, probabilities, **options)
    assert caught.value.field == field


@given(samples, methods, st.sampled_from([0.2, 0.8, 0.95]), st.sampled_from(SIDES))
def test_no_quantile_lies_outside_its_limits(values, method, confidence, sides):
    estimates = quantiles(
        values, GRID, method=method, confidence=confidence, sides=sides, keep_sentinels=True
    )
    assert not (estimates.value < estimates.lower).any()
    assert not (estimates.value > estimates.upper).any()


def test_a_limit_that_is_moved_to_hold_the_quantile_states_its_new_coverage():
    estimates = quantiles(range(1, 9), [0.999], method="linear", sides="lower")
    assert (estimates.lower[0], estimates.lower_rank) == (7, (7,))
    assert estimates.coverage[0] == pytest.approx(binom.sf(6, 8, 0.999))


@given(samples, methods)
def test_order_does_not_matter(values, method):
    assert values_of(values, GRID, method) == values_of(values[::-1], GRID, method)


@given(samples, methods)
def test_quantiles_never_decrease_nor_leave_the_sample(values, method):
    estimates = values_of(values, GRID, method)
    assert estimates == sorted(estimates)
    assert min(values) <= estimates[0] <= estimates[-1] <= max(values)


@given(samples, methods, st.floats(1e-6, 1e9), st.floats(-1e3, 1e3))
def test_quantiles_follow_a_change_of_unit(values, method, scale, shift):
    moved = values_of((np.array(values) + shift) * scale, GRID, method)
    expected = (np.array(values_of(values, GRID, method)) + shift) * scale
    assert moved == pytest.approx(expected, abs=1e-7 * scale)
