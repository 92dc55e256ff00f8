"""Quantiles and positions of censored samples, against scipy and worked examples."""

import numpy as np
import pytest
from scipy import stats

from fractile import InputError, as_record, exceedance, plotting_positions, quantiles

P = np.array([0.1, 0.25, 0.5, 0.75, 0.9])


def marked(values, mask, side):
    return as_record(values, censoring=np.where(mask, side, None))


def lifetimes(seed, n=50):
    true, end = np.random.default_rng(seed).exponential([[10], [15]], (2, n)).round()
    return np.minimum(true, end), end < true


def first(curve, reached):
    return curve.quantiles[reached][0] if reached.any() else np.nan


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
@pytest.mark.parametrize("seed", range(8))
def test_inverted_cdf_is_kaplan_meier_with_the_limits_of_brookmeyer_and_crowley(seed):
    times, running = lifetimes(seed)
    curve = stats.ecdf(stats.CensoredData.right_censored(times, running)).sf
    low, high = curve.confidence_interval(0.9, method="log-log")
    estimates = quantiles(marked(times, running, "right"), P, method="inverted_cdf", confidence=0.9)
    rough = [each is None for each in estimates.coverage]
    assert any(rough)
    for ours, theirs, rows in (
        (estimates.value, curve, ...),
        (estimates.lower, low, rough),
        (estimates.upper, high, rough),
    ):
        expected = np.array([first(curve, theirs.probabilities <= 1 - p + 1e-12) for p in P])
        np.testing.assert_equal(ours[rows], expected[rows])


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
    true = np.random.default_rng(0).lognormal(size=60)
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


@pytest.mark.slow
@pytest.mark.parametrize("shares", [(0.3, 0.5, 0.7), (0.2, 0.4, 0.9)])
def test_limits_cover_with_three_detection_limits_and_half_censored(shares):
    generator, truth, held = np.random.default_rng(0), stats.lognorm(1), []
    for _ in range(2000):
        true, limits = (
            truth.rvs(40, random_state=generator),
            generator.choice(truth.ppf(shares), 40),
        )
        estimates = quantiles(marked(np.maximum(true, limits), true < limits, "left"), [0.9])
        held.append(estimates.lower[0] <= truth.ppf(0.9) <= estimates.upper[0])
    assert np.mean(held) >= 0.93


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"censoring": ["left", None, "right"]}, "`return-levels`"),
        ({"intervals": [(1, 2)]}, "`return-levels`"),
        ({"censoring": ["left", None, None], "method": "hazen"}, "inverted_cdf"),
        ({"censoring": [True, False, False]}, '"left"'),
        ({"intervals": [{"lower": 3, "upper": 2}]}, "swap them"),
    ],
)
def test_what_cannot_be_used_is_refused_with_what_can(options, named):
    with pytest.raises(InputError, match=named):
        quantiles([1, 2, 3], [0.5], **options)
