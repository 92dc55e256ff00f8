"""Fitted percentiles of lab results, and verdicts against a standard."""

import numpy as np
import pytest
from scipy import stats

import fractile
from fractile import InputError
from tests.core.lab_and_life import coverage
from tests.reference import answers

REFERENCE = answers("lab_and_life")
RESULTS = np.exp(stats.norm.ppf((np.arange(12) + 0.5) / 12))


def codes(result):
    return {note.code for note in result.notes}


def under(limit, values):
    return {
        "values": np.maximum(values, limit),
        "censoring": np.where(values < limit, "left", None),
    }


@pytest.mark.parametrize("family", ["normal", "lognormal"])
@pytest.mark.parametrize("case", REFERENCE["tolerance_limits"])
def test_a_complete_sample_has_the_tolerance_limits_of_envstats(case, family):
    result = fractile.fitted_quantiles(
        case["values"],
        [case["probability"]],
        distribution=family,
        confidence=case["confidence"],
        sides="upper",
    )
    assert result.upper[0] == pytest.approx(case[f"{family}_upper"], rel=1e-7)
    assert np.isnan(result.lower[0])


@pytest.mark.parametrize("case", REFERENCE["two_sided_sample_sizes"])
def test_two_sided_sample_sizes_equal_those_of_envstats(case):
    result = fractile.sample_size(content=case["content"], confidence=case["confidence"])
    assert result.sample_size == case["sample_size"]


def test_quantiles_with_bounds_on_both_sides_equal_those_of_survival():
    case = REFERENCE["both_sides"]
    p, expected = np.array([[e["probability"], e["value"]] for e in case["quantiles"]], float).T
    result = fractile.quantiles(
        case["values"], p, censoring=case["censoring"], method=case["method"]
    )
    np.testing.assert_allclose(result.value, expected)


def test_a_censored_fit_equals_that_of_scipy():
    sample = under(0.8, RESULTS)
    data = stats.CensoredData.left_censored(np.log(sample["values"]), RESULTS < 0.8)
    mean, deviation = stats.norm.fit(data)
    result = fractile.fitted_quantiles(**sample, probabilities=[0.95])
    assert np.log(result.value[0]) == pytest.approx(stats.norm.ppf(0.95, mean, deviation), abs=1e-3)


def test_censored_limits_equal_a_plain_sum_over_the_posterior():
    logs, undetected = np.log(RESULTS[RESULTS >= 0.8]), np.count_nonzero(RESULTS < 0.8)
    mean, scale = np.meshgrid(np.linspace(-12, 4, 900), np.geomspace(0.2, 30, 700))
    density = stats.norm.logpdf(logs[:, None, None], mean, scale).sum(axis=0)
    density += undetected * stats.norm.logcdf(np.log(0.8), mean, scale)
    weights = np.exp(density) * scale ** (-undetected / len(RESULTS))
    result = fractile.fitted_quantiles(**under(0.8, RESULTS), probabilities=[0.95], confidence=0.9)
    percentile = np.exp(mean + stats.norm.ppf(0.95) * scale)
    shares = [weights[percentile <= e].sum() for e in (result.lower[0], result.upper[0])]
    assert np.array(shares) / weights.sum() == pytest.approx([0.05, 0.95], abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("size", [12, 24])
def test_the_upper_limit_keeps_its_level_with_many_non_detects(size):
    held = coverage.of_percentile(size, [0.4], 600)
    assert np.mean(held) == pytest.approx(0.95, abs=0.02 + 2 * np.sqrt(0.05 * 0.95 / 600))


def test_few_detections_claim_no_more_than_their_ranks():
    sample = under(2.0, RESULTS)
    result = fractile.fitted_quantiles(**sample, probabilities=[0.95], standard=1e6)
    assert result.verdict == ("undecided",)
    assert "few_exact_values" in codes(result)


@pytest.mark.parametrize("analysis", [fractile.quantiles, fractile.fitted_quantiles])
def test_a_verdict_follows_the_limits_and_not_the_estimate(analysis):
    plain = analysis(RESULTS, [0.5])
    standards = [0.99 * plain.lower[0], 1.01 * plain.value[0], 1.01 * plain.upper[0]]
    verdicts = [analysis(RESULTS, [0.5], standard=each).verdict[0] for each in standards]
    assert verdicts == ["above", "undecided", "below"]


def test_59_results_under_a_standard_show_that_the_95th_percentile_is():
    def judged(size):
        return fractile.quantiles(np.linspace(1, 2, size), [0.95], sides="upper", standard=10)

    assert judged(12).results_needed == judged(58).results_needed == (59,)
    assert (judged(59).verdict, judged(59).results_needed) == (("below",), (None,))


def test_the_results_that_a_fit_needs_do_decide():
    def judged(size):
        scores = stats.norm.ppf((np.arange(size) + 0.5) / size)
        values = np.exp(scores / scores.std())
        return fractile.fitted_quantiles(values, [0.95], sides="upper", standard=8)

    [needed] = judged(12).results_needed
    assert (judged(needed - 1).verdict, judged(needed).verdict) == (("undecided",), ("below",))


def test_non_detects_above_the_standard_never_decide():
    result = fractile.quantiles([5] * 80, [0.95], censoring=["left"] * 80, standard=1)
    assert (result.verdict, result.results_needed) == (("undecided",), (None,))


def test_each_analyte_has_its_own_standard():
    series = {"A Analyte=Lead": RESULTS, "B Analyte=Lead": 50 * RESULTS, "A Analyte=Zinc": RESULTS}
    results = fractile.fitted_quantiles(series, [0.5], standard={"lead": 10})
    assert [each.verdict for each in results.values()] == [("below",), ("above",), None]
    with pytest.raises(InputError, match="Copper"):
        fractile.quantiles(series, [0.5], standard={"Copper": 10})


def test_a_standard_needs_confidence_limits():
    with pytest.raises(InputError, match="needs a `confidence`"):
        fractile.quantiles(RESULTS, [0.5], standard=1, confidence=None)


def test_a_fit_that_the_values_contradict_gives_no_percentile():
    two_sources = np.concatenate([np.linspace(1, 1.2, 180), np.linspace(900, 1000, 20)])
    result = fractile.fitted_quantiles(two_sources, [0.95], standard=500)
    assert np.isnan(result.value[0])
    assert result.verdict == ("above",)
