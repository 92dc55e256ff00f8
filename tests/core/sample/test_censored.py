"""Quantiles and positions of censored samples, against scipy and worked examples."""

import numpy as np
import pytest
from scipy import stats

from fractile import InputError, as_record, exceedance, plotting_positions, quantiles
from fractile.sample.beta_product import BetaProduct
from fractile.sample.definitions import QUANTILE_METHODS
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import probability_limits

P = np.array([0.1, 0.25, 0.5, 0.75, 0.9])
ADJUSTED = ("weibull", "inverted_cdf")


def marked(values, mask, side):
    return as_record(values, censoring=np.where(mask, side, None))


def lifetimes(seed, n=50):
    true, end = np.random.default_rng(seed).exponential([[10], [15]], (2, n)).round()
    order = np.minimum(true, end).argsort()
    return np.minimum(true, end)[order], (end < true)[order]


def first(curve, reached):
    return curve.quantiles[reached][0] if reached.any() else np.nan


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("seed", range(8))
def test_inverted_cdf_is_kaplan_meier_with_brookmeyer_and_crowleys_limits_or_wider(seed):
    times, running = lifetimes(seed)
    curve = stats.ecdf(stats.CensoredData.right_censored(times, running)).sf
    low, high = curve.confidence_interval(0.9, method="log-log")
    estimates = quantiles(marked(times, running, "right"), P, method="inverted_cdf", confidence=0.9)
    value, lower, upper = (
        np.array([first(curve, theirs.probabilities <= 1 - p + 1e-12) for p in P])
        for theirs in (curve, low, high)
    )
    np.testing.assert_equal(estimates.value, value)
    adjusted = np.array([each is None for each in estimates.coverage])
    assert not (adjusted & ((estimates.lower > lower) | (estimates.upper < upper))).any()
    assert (adjusted & ((estimates.lower == lower) | (estimates.upper == upper))).any()


def test_two_moments_give_nearly_the_quantiles_of_a_simulated_product():
    times, running = lifetimes(0, 20)
    sample = Survival.of(marked(times, running, "right"))
    at_risk = np.arange(20, 0, -1)[sample.is_event]
    factors = np.random.default_rng(0).beta(at_risk, 1, (100_000, len(at_risk)))
    simulated = np.quantile(1 - factors.cumprod(axis=1), [0.025, 0.975], axis=0)
    product = BetaProduct.of(sample)
    limits = probability_limits(product.rank, product.from_top, 0.025)
    assert limits[:, sample.is_event] == pytest.approx(simulated, abs=0.01)


def test_without_censoring_the_beta_product_has_the_real_ranks():
    product = BetaProduct.of(Survival.of(as_record(np.arange(100_000.0))))
    assert product.rank == pytest.approx(np.arange(1, 100_001), rel=1e-9)
    assert product.from_top == pytest.approx(np.arange(100_000, 0, -1), rel=1e-9)


def test_non_detects_above_the_detects_leave_only_their_limit_as_an_upper_limit():
    """The largest of 20 detects is above the 0.95-quantile only 64 times in 100."""
    lab = marked([*range(1, 21), *[50] * 40], np.arange(60) >= 20, "left")
    assert quantiles(lab, [0.95], sides="upper").upper[0] == 50


def test_young_suspensions_do_not_make_the_first_failure_a_lower_limit():
    """The first of 10 failures is below the 0.1-quantile only 65 times in 100."""
    lives = marked([*range(500, 1500, 100), *range(60, 90)], np.arange(40) >= 10, "right")
    assert 60 <= quantiles(lives, [0.1], sides="lower").lower[0] < 90


@pytest.mark.parametrize("seed", range(8))
def test_non_detects_take_the_reversed_curve(seed):
    times, hidden = lifetimes(seed)
    values = 100 - times
    flipped = stats.ecdf(stats.CensoredData.right_censored(times, hidden)).sf
    detects = np.unique(values[~hidden])
    cdf = flipped.evaluate(100 - detects - 0.5)
    expected = [
        detects[cdf >= p - 1e-12][0] if p > flipped.probabilities[-1] + 1e-12 else np.nan for p in P
    ]
    np.testing.assert_equal(
        quantiles(marked(values, hidden, "left"), P, method="inverted_cdf").value, expected
    )


def test_a_curve_that_meets_a_probability_exactly_takes_the_rank_of_a_complete_sample():
    values, p = np.arange(1.0, 26), np.arange(3, 23) / 25
    for side, hidden in (("right", values == 25), ("left", values == 1)):
        estimates = quantiles(marked(values, hidden, side), p, method="inverted_cdf")
        assert estimates.value.tolist() == list(range(3, 23))


def test_johnsons_adjusted_ranks():
    """Each is the last one plus (n + 1 − that)/(1 + the units still at risk)."""
    record = marked([10, 30, 45, 49, 82, 90, 96, 100], [1, 0, 1, 0, 0, 0, 0, 1], "right")
    ranked = plotting_positions(record, positions="benard")
    ranks = [np.nan, 1.125, np.nan, 2.4375, 3.75, 5.0625, 6.375, np.nan]
    np.testing.assert_allclose(ranked.rank, ranks)
    np.testing.assert_allclose(ranked.probability, (np.array(ranks) - 0.3) / 8.4)
    assert ranked.censoring[:3] == ("right", None, "right")
    assert quantiles(record, [3.09375 / 9]).value == pytest.approx([65.5])
    assert exceedance(record, [65.5]).probability == pytest.approx([3.09375 / 9])


def test_the_positions_of_hirsch_and_stedinger():
    """Above the limit 5 lie 2 of 8, so it has 3/4. Of the 4 known below 5, 2 are below 2."""
    values, hidden = [2, 1, 3, 4, 5, 5, 5, 9], [1, 0, 0, 0, 1, 1, 0, 0]
    ranked = plotting_positions(marked(values, hidden, "left"))
    assert ranked.value.tolist() == [1, 2, 3, 4, 5, 5, 5, 9]
    assert ranked.probability == pytest.approx(
        [3 / 16, 3 / 16, 1 / 2, 5 / 8, 1 / 4, 1 / 2, 5 / 6, 11 / 12]
    )
    assert ranked.probability_lower[-1] == pytest.approx(0.025 ** (1 / 8))


def test_limits_stay_exact_where_their_ranks_are_known():
    true = np.sort(np.random.default_rng(0).lognormal(size=60))
    lab = marked(np.maximum(true, 0.8), true < 0.8, "left")
    for sides in ("both", "upper"):
        estimates, whole = (quantiles(each, [0.8, 0.95], sides=sides) for each in (lab, true))
        np.testing.assert_equal([estimates.lower, estimates.upper], [whole.lower, whole.upper])
        assert (estimates.upper_rank, estimates.coverage) == (whole.upper_rank, whole.coverage)


@pytest.mark.parametrize(("side", "sides"), [("left", "upper"), ("right", "lower")])
def test_a_quantile_among_the_censored_values_is_given_as_a_bound(side, sides):
    estimates = quantiles([0.5] * 60, [0.5], censoring=[side] * 60, sides=sides)
    assert np.isnan(estimates.value[0])
    assert (estimates.bound[0], estimates.censoring, getattr(estimates, sides)[0]) == (
        0.5,
        (side,),
        0.5,
    )
    assert [note.code for note in estimates.notes] == ["not_reached"]


def test_too_few_non_detects_and_detects_prove_no_upper_limit():
    estimates = quantiles(marked(range(1, 21), np.arange(20) % 3 == 0, "left"), [0.95])
    assert np.isnan(estimates.upper[0])
    assert "no_upper_limit" in [note.code for note in estimates.notes]


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_a_bound_is_what_the_ranks_prove(side, sign):
    """All of the 17 under 5 may be just under it."""
    lab = marked(sign * np.array([0.1, *[5] * 17, 6, 7]), np.arange(20) < 18, side)
    estimates = quantiles(lab, [0.5 + sign * 0.3])
    assert (estimates.bound[0], estimates.censoring) == (sign * 5, (side,))


def test_a_few_non_detects_bound_no_quantile_beyond_their_reach():
    estimates = quantiles([5] * 8, [0.5, 0.99], censoring=["left"] * 8)
    np.testing.assert_equal(estimates.bound, [5, np.nan])
    assert estimates.clamped.tolist() == [False, True]


def test_beyond_the_first_failure_there_is_no_quantile_unless_a_method_is_named():
    lives = marked([*range(500, 1500, 100), *range(60, 90)], np.arange(40) >= 10, "right")
    assert np.isnan(quantiles(lives, [0.05]).value[0])
    assert quantiles(lives, [0.05], method="weibull").value[0] == 500


def with_any_bounds(seed):
    """True values, and their record with non-detects, values over the range and some intervals."""
    generator = np.random.default_rng(seed)
    true = np.append(generator.lognormal(size=28).round(1), [0.1, 9])
    low, high = generator.choice([0.3, 0.7], 30), generator.choice([2, 4], 30)
    is_vague = (generator.random(30) < 0.1) & (seed % 2 == 0)
    lower = np.select([true < low, true > high, is_vague], [np.nan, high, true - 0.2], true)
    upper = np.select([true < low, true > high, is_vague], [low, np.nan, true + 0.2], true)
    return true, as_record([], intervals=list(zip(lower, upper, strict=True)))


@pytest.mark.parametrize("method", [e for e in QUANTILE_METHODS[:9] if e not in ADJUSTED])
def test_a_named_definition_gives_the_hidden_samples_quantile_or_its_range(method):
    p, given = np.arange(1, 32) / 32, 0
    for true, record in map(with_any_bounds, range(20)):
        expected = np.quantile(true, p, method=method)
        estimates = quantiles(record, p, method=method)
        is_given, is_left = ~np.isnan(estimates.value), np.equal(estimates.censoring, "left")
        assert estimates.value[is_given] == pytest.approx(expected[is_given])
        assert not (
            expected > np.where(is_left, estimates.bound, estimates.upper_bound) + 1e-9
        ).any()
        assert not (expected < estimates.bound - 1e-9)[~is_left].any()
        given += is_given.sum()
    assert given > 100


@pytest.mark.parametrize("method", [None, *ADJUSTED])
def test_with_any_bounds_quantiles_rise_and_lie_within_limits_that_hold_the_exact_ones(method):
    p = np.arange(1, 100) / 100
    for true, record in map(with_any_bounds, range(20)):
        estimates, exact = quantiles(record, p, method=method), quantiles(np.sort(true), p)
        assert (np.diff(estimates.value[~np.isnan(estimates.value)]) >= 0).all()
        assert not (estimates.lower > np.fmin(estimates.value, exact.lower)).any()
        assert not (estimates.upper < np.fmax(estimates.value, exact.upper)).any()


def test_values_over_the_range_count_as_the_largest_below_it():
    values, sides = (
        [2, 1, 3, 4, 5, 5, 5, 9, 20],
        ["left", None, None, None, "left", "left", None, None],
    )
    both, one = (
        quantiles(values, [0.45, 0.6], censoring=[*sides, last], method="inverted_cdf")
        for last in ("right", None)
    )
    assert both.value.tolist() == one.value.tolist() == [3, 4]


def test_a_quantile_of_grouped_values_lies_in_its_class():
    estimates = quantiles([], [0.5], intervals=[(0, 2, 10), (2, 4, 30), (4, 6, 10)])
    assert (estimates.censoring, estimates.bound[0], estimates.upper_bound[0]) == (
        ("interval",),
        2,
        4,
    )
    assert (estimates.lower[0], estimates.upper[0]) == (2, 4)


def test_positions_among_bounds_on_both_sides():
    """The 1 lies above the <2 or below it, so its mean rank is 1.5; and so at the other end."""
    ranked = plotting_positions(
        [2, 1, 3, 4, 8, 9], censoring=["left", None, None, None, "right", None]
    )
    np.testing.assert_allclose(ranked.rank, [1.5, np.nan, 3, 4, np.nan, 5.5])
    assert ranked.censoring == (None, "left", None, None, "right", None)
    assert ranked.probability_lower[[0, 2]] == pytest.approx(stats.beta.ppf(0.025, [1, 3], [6, 4]))
    assert ranked.probability_upper[[0, 2]] == pytest.approx(stats.beta.ppf(0.975, [2, 3], [5, 4]))


def test_among_intervals_only_known_ranks_are_given():
    ranked = plotting_positions([1, 7, 9], intervals=[(2, 4, 2), (6, 8)])
    np.testing.assert_equal(ranked.rank, [1, 2, 3, np.nan, np.nan, 6])
    np.testing.assert_equal(ranked.value, [1, 4, 4, 7, 8, 9])
    np.testing.assert_equal(ranked.lower_bound, [np.nan, 2, 2, np.nan, 6, np.nan])
    assert [note.code for note in ranked.notes] == ["unknown_rank"]


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"censoring": ["left", None, None], "method": "harrell_davis"}, "`method`"),
        ({"censoring": [True, False, False]}, '"left"'),
        ({"intervals": [{"lower": 3, "upper": 2}]}, "swap them"),
    ],
)
def test_what_cannot_be_used_is_refused_with_what_can(options, named):
    with pytest.raises(InputError, match=named):
        quantiles([1, 2, 3], [0.5], **options)
