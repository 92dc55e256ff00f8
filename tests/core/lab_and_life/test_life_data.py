"""B-lives, reliability, fitted residual life, forecasts and late entry."""

import numpy as np
import pytest
from scipy import stats

import fractile
from fractile import InputError
from tests.core.lab_and_life import coverage
from tests.reference import answers

WEIBULL, LATE = answers("lab_and_life")["weibull_life"], answers("late_entry")
FLEET = {name: WEIBULL[name] for name in ("values", "censoring", "confidence")}
LATE_FLEET = {name: LATE[name] for name in ("values", "censoring", "entry")}


def parameters(result):
    table = result.parameters
    return dict(
        zip(table.parameter, np.array([table.value, table.lower, table.upper]).T, strict=True)
    )


def test_the_weibull_fit_and_the_limits_of_its_shape_equal_those_of_survival():
    estimates = parameters(fractile.fitted_quantiles(**FLEET))
    expected = [WEIBULL[name] for name in ("shape", "shape_lower", "shape_upper")]
    assert estimates["shape"] == pytest.approx(expected, rel=1e-5)
    assert estimates["scale"][0] == pytest.approx(WEIBULL["scale"], rel=1e-5)


@pytest.mark.parametrize("case", WEIBULL["residual_life"])
def test_fitted_residual_life_has_its_profile_limits(case):
    life = fractile.residual_life(
        **FLEET, probability=case["probability"], ages=[case["age"]], distribution="weibull"
    )
    row = life.to_frame().iloc[0]
    for name in ("value", "lower", "upper"):
        assert row[name] == pytest.approx(case[name], rel=1e-5)


def test_the_reliability_at_a_limit_of_the_b10_life_has_a_limit_of_90_percent():
    b10 = WEIBULL["residual_life"][0]
    life = fractile.fitted_quantiles(**FLEET, probabilities=[0.1])
    ages = [life.value[0], life.lower[0], life.upper[0]]
    assert ages == pytest.approx([b10["value"], b10["lower"], b10["upper"]], rel=1e-5)
    at = fractile.exceedance(**FLEET, at=ages, distribution="weibull")
    estimates = [
        at.exceedance_probability[0],
        at.exceedance_probability_lower[1],
        at.exceedance_probability_upper[2],
    ]
    assert estimates == pytest.approx([0.9] * 3, abs=1e-4)


def test_the_expected_failures_are_those_of_the_fit():
    ahead = fractile.residual_life(**FLEET, distribution="weibull", ahead=WEIBULL["ahead"]).forecast
    assert ahead.expected_failures == pytest.approx(WEIBULL["expected_failures"], rel=1e-5)
    assert ahead.units_running == WEIBULL["censoring"].count("right")
    chance = ahead.expected_failures / ahead.units_running
    lower, upper = stats.binom.interval(0.9, ahead.units_running, chance)
    assert ahead.lower <= lower < upper <= ahead.upper


def test_a_forecast_needs_a_distribution():
    with pytest.raises(InputError, match="`distribution`"):
        fractile.residual_life(**FLEET, ahead=100)


@pytest.mark.slow
def test_the_limits_of_a_forecast_hold_the_failures_that_come():
    assert np.mean(coverage.of_forecast(2, 0.3, 150)) >= 0.9


def test_failures_at_age_0_are_a_share_of_the_units():
    dead = 6
    with_dead = fractile.fitted_quantiles(
        [0] * dead + FLEET["values"], [0.05, 0.5], censoring=[None] * dead + FLEET["censoring"]
    )
    share = dead / (dead + len(FLEET["values"]))
    others = stats.weibull_min(WEIBULL["shape"], scale=WEIBULL["scale"])
    assert with_dead.value == pytest.approx([0, others.ppf((0.5 - share) / (1 - share))], rel=1e-5)


def test_ranks_with_late_entry_equal_those_of_lifelines():
    result = fractile.quantiles(
        **LATE_FLEET, probabilities=LATE["probabilities"], method="inverted_cdf"
    )
    assert result.value.tolist() == LATE["kaplan_meier"]
    life = fractile.residual_life(**LATE_FLEET, ages=LATE["ages"])
    assert life.value.tolist() == LATE["residual_medians"]


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_fits_with_late_entry_equal_those_of_lifelines(family):
    estimates = parameters(fractile.fitted_quantiles(**LATE_FLEET, distribution=family))
    [likelihood] = fractile.fits(**LATE_FLEET, distributions=[family]).log_likelihood
    estimates = {name: each[0] for name, each in estimates.items()} | {"log_likelihood": likelihood}
    assert estimates == pytest.approx(LATE[family], rel=1e-4)


def test_entry_at_0_changes_nothing():
    new = fractile.fitted_quantiles(**FLEET, entry=[0] * len(FLEET["values"]))
    assert new.to_frame().equals(fractile.fitted_quantiles(**FLEET).to_frame())


def test_ranks_give_no_life_where_the_early_ages_were_not_watched():
    result = fractile.quantiles(np.arange(100.0, 140), [0.5], entry=[90] * 40)
    assert np.isnan(result.value[0])
    assert any("under watch" in note.message for note in result.notes)


@pytest.mark.parametrize(
    ("entry", "cause"),
    [([0, 9, 0], "above"), ([0, -1, 0], "negative"), ([0, None, 0], "missing"), ([0, 1], "3")],
)
def test_an_impossible_entry_is_refused(entry, cause):
    with pytest.raises(InputError, match=cause) as raised:
        fractile.quantiles([4, 5, 6], [0.5], entry=entry)
    assert raised.value.field == "entry"


@pytest.mark.parametrize(
    "analysis", [fractile.return_levels, fractile.plotting_positions, fractile.fit]
)
def test_an_analysis_that_cannot_use_the_entry_refuses_it(analysis):
    with pytest.raises(InputError) as raised:
        analysis(fractile.as_record(**LATE_FLEET))
    assert raised.value.code == "late_entry"
