"""The default level of the upper tail: which it is, what it takes, and what it promises."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import fractile
from fractile import ShapePrior, exceedance, fit, peaks_over_threshold, return_levels
from fractile.estimators import quadrature
from fractile.estimators.posterior import Posterior, log_rates_of
from tests.core.frequency import drawn

FLOODS = stats.genextreme.rvs(-0.1, 100, 30, size=25, random_state=3)
YEARS = np.arange(1996, 2021)
EVENTS = {"values": stats.genpareto.rvs(0.1, size=60, random_state=1), "years": 20, "threshold": 0}
RAIN = pd.Series(np.random.default_rng(0).gamma(0.3, 10, 7305), pd.date_range("2001", periods=7305))


def notes(answer):
    return {note.code: note.message for note in answer.notes}


@pytest.mark.parametrize(
    "analyse",
    [
        lambda **options: return_levels(FLOODS, **options),
        lambda **options: return_levels(FLOODS, distribution="gev", **options),
        lambda **options: peaks_over_threshold(**EVENTS, **options),
        lambda **options: fractile.duration_frequency(RAIN, ["1d"], statistic="sum", **options),
    ],
)
def test_with_no_method_the_value_is_the_predictive_level(analyse):
    design, bayes = analyse(), analyse(method="bayes")
    assert design.value == pytest.approx(bayes.calibrated_value)
    assert design.median == pytest.approx(bayes.value)
    assert [*design.lower, *design.upper] == pytest.approx([*bayes.lower, *bayes.upper])
    assert design.effective_return_period == pytest.approx(design.return_period)
    assert design == analyse(method="predictive")


def test_a_fit_and_a_return_period_agree_with_the_design_level():
    level = return_levels(FLOODS, return_periods=[100]).value[0]
    assert fit(FLOODS).quantile(0.99) == pytest.approx(level)
    rarity = exceedance(FLOODS, [level], distribution="gev")
    assert rarity.return_period[0] == pytest.approx(100, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({"distribution": "gumbel"}, "l_moments"),
        ({"tail": "lower"}, "l_moments"),
        ({"interval": "bootstrap"}, "l_moments"),
        ({"interval": "profile"}, "mle"),
    ],
)
def test_other_families_tails_and_limits_keep_their_estimators(options, method):
    levels = return_levels(FLOODS, return_periods=[10], simulations=100, **options)
    assert (levels.fit.method, np.isnan(levels.median[0])) == (method, True)


@pytest.mark.parametrize(
    ("name", "prior"),
    [(None, (0.07, 0.25)), ("rain", (0.11, 0.06)), ("temperature", (-0.18, 0.07))],
)
def test_priors_by_name(name, prior):
    assert fit(FLOODS, shape_prior=name) == fit(FLOODS, shape_prior=ShapePrior(*prior))
    named, stated = (
        peaks_over_threshold(**EVENTS, shape_prior=each) for each in (name, ShapePrior(*prior))
    )
    assert named == stated


@pytest.mark.parametrize("n", [15, 30, 120])
def test_the_usual_grid_gives_the_figures_of_a_far_finer_one(n):
    shapes = np.linspace(-0.4, 0.6, 8)
    batch = np.sort(stats.genextreme.rvs(-shapes, 100, 30, (n, 8), random_state=n), axis=0)
    q = 1 / np.array([2.0, 10, 100, 500])
    usual, fine = (
        Posterior.of(batch, ShapePrior(), grid).levels_at(
            log_rates_of(1 - q, q), [None, 0.5, 0.025, 0.975]
        )
        for grid in (None, quadrature.Resolution(101, 101, 25.0, 20.0))
    )
    np.testing.assert_allclose(usual, fine, rtol=1e-3)


def on_a_plain_grid(values, intervals):
    """The predictive 100-year level and the 95% limits, by a grid in all three parameters."""
    t = np.linspace(-1, 1, 61)
    shape = np.linspace(-0.7, 1.0, 69)[:, None, None] + 1e-6
    log_scale = np.log(values.std()) - 0.2 + 1.3 * t[:, None]
    loc = np.median(values) + np.exp(log_scale) * (1.3 * t - 0.3)
    parent = stats.genextreme(-shape, loc, np.exp(log_scale))
    weight = np.exp(sum(map(parent.logpdf, values)) + log_scale) * stats.norm.pdf(shape, 0.07, 0.25)
    for lower, upper, count in intervals:
        weight *= (parent.sf(lower) - parent.sf(upper)) ** count
    weight /= weight.sum()
    design = optimize.brentq(lambda x: (weight * parent.sf(x)).sum() - 0.01, 100, 2000, xtol=1e-3)
    levels = parent.isf(0.01).ravel()
    order = levels.argsort()
    return [design, *np.interp([0.025, 0.975], weight.ravel()[order].cumsum(), levels[order])]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sent", "intervals"),
    [
        ({"intervals": [{"lower": 190, "count": 2}]}, [(190, np.inf, 2)]),
        ({"intervals": [{"upper": 80, "count": 4}, {"lower": 200, "upper": 260}]},
         [(-np.inf, 80, 4), (200, 260, 1)]),
        (
            {
                "thresholds": [(1936, 1995, 220)],
                "historic_peaks": [
                    {"year": 1940, "lower": 300, "upper": 400},
                    {"year": 1955, "lower": 220},
                    {"year": 1970, "lower": 220},
                ],
            },
            [(300, 400, 1), (220, np.inf, 2), (-np.inf, 220, 57)],
        ),
    ],
)  # fmt: skip
def test_the_posterior_takes_every_kind_of_bound(sent, intervals):
    times = YEARS if "thresholds" in sent else None
    levels = return_levels(FLOODS, times=times, **sent, return_periods=[100])
    assert levels.fit.method == "predictive"
    figures = [levels.value[0], levels.lower[0], levels.upper[0]]
    assert figures == pytest.approx(on_a_plain_grid(FLOODS, intervals), rel=3e-3)


def test_great_floods_with_no_size_raise_the_level():
    history = {"times": YEARS, "thresholds": [(1966, 1995, 220)], "return_periods": [100]}
    floods = [{"year": year, "lower": 220} for year in (1970, 1978, 1990)]
    known = return_levels(FLOODS, historic_peaks=floods, **history).value[0]
    assert known > return_levels(FLOODS, return_periods=[100]).value[0]
    assert known > return_levels(FLOODS, **history).value[0]


def test_dry_years_are_mixed_in_by_their_share():
    flows = np.insert(FLOODS, [2, 5, 9, 13, 20], 0)
    levels = return_levels(flows, return_periods=[100])
    wet = return_levels(FLOODS, return_periods=[100 * 25 / 30])
    assert (levels.fit.method, levels.value[0]) == ("predictive", pytest.approx(wet.value[0]))


def test_the_smallest_floods_of_a_flashy_river_do_not_set_its_design_level():
    """A third of the years bring next to nothing, and the others a flood with a light tail."""
    floods = stats.weibull_min(1.0, scale=3000)
    trickles = np.geomspace(1, 100, 30)
    flows = np.append(trickles, 100 + floods.ppf(np.arange(1, 61) / 61))
    flows = flows[np.arange(90) * 37 % 90]
    levels, truth = return_levels(flows, return_periods=[100]), 100 + floods.isf(0.015)
    assert "smallest 22 values" in notes(levels)["low_outliers"]
    assert levels.lower[0] < truth < levels.value[0]
    whole = return_levels(flows, return_periods=[100], shape_prior=ShapePrior(0.07, 0.2501))
    assert whole.lower[0] > truth
    below = [{"upper": np.sort(flows)[21:23].mean(), "count": 22}]
    rest = flows[flows > below[0]["upper"]]
    censored = fit(rest, intervals=below, shape_prior=ShapePrior(0.07, 0.2501))
    assert levels.value[0] == pytest.approx(censored.quantile(0.99), rel=1e-3)
    rarity = exceedance(flows, levels.value, distribution="gev")
    assert rarity.return_period[0] == pytest.approx(100, rel=1e-3)


def test_with_no_posterior_another_estimate_is_given_and_is_called_no_design_level():
    tied = np.random.default_rng(0).permutation([2] * 14 + [3, 4, 6, 8, 13, 20])
    levels = return_levels(tied, return_periods=[20])
    assert levels.fit.method == "l_moments"
    assert levels.value == pytest.approx(return_levels(tied, method="l_moments").fit.quantile(0.95))
    assert "14 of the 20 values are 2" in notes(levels)["no_design_level"]
    assert np.isnan(levels.median).all()
    assert "no_design_level" in notes(fit(tied))
    assert "no_design_level" in notes(exceedance(tied, [15], distribution="gev"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", drawn.KINDS)
def test_levels_are_exceeded_and_limits_cover_as_stated(kind):
    """To four standard errors of a few records. The benchmarks measure both more closely."""
    chances, covered = drawn.outcomes(kind, 600, seed=0)
    assert np.isnan(chances).mean() < 0.01
    assert abs(np.nanmean(chances) - 0.01) < 4 * np.nanstd(chances) / np.sqrt(600) < 0.003
    assert abs(covered.mean() - 0.95) < 4 * np.sqrt(0.95 * 0.05 / 600)


@pytest.mark.parametrize("shape", [0, 0.2, 0.4])
def test_a_dam_s_ten_thousand_year_level_has_the_limits_of_a_far_finer_grid(shape):
    values = stats.genextreme.rvs(-shape, 100, 30, 40, random_state=1)
    levels = return_levels(values, return_periods=[10_000])
    fine = Posterior.of(
        np.sort(values)[:, None], ShapePrior(), quadrature.Resolution(151, 101, 25, 20)
    )
    right = fine.levels_at(np.log([-np.log1p(-1e-4)]), [None, 0.5, 0.025, 0.975])
    figures = [levels.value, levels.median, levels.lower, levels.upper]
    np.testing.assert_allclose(np.ravel(figures), np.ravel(right), rtol=3e-3)
