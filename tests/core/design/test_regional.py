"""Regional frequency analysis, against R's lmom, a plain grid and regions whose truth is known."""

from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats

import fractile
from fractile import Estimator, InputError
from fractile.evaluation.network import Network
from fractile.frequency.regional.growth import Kappa
from tests.core.design import drawn
from tests.reference import answers

SITES = fractile.read(Path(__file__).parents[3] / "examples" / "files" / "region.csv")
LMOM = answers("region")
METHODS = ("regional_predictive", "index_flood")


def study(series=SITES, **options):
    return fractile.regional_frequency(
        series, **{"simulations": 100, "site": "Newbridge"} | options
    )


def codes(result):
    return {note.code for note in result.notes}


def made_up(sizes, seed=0, **differences):
    series, times, _ = drawn.region(np.random.default_rng(seed), sizes, **differences)
    return {"series": series, "times": times}


def test_the_ratios_and_tests_equal_those_of_lmom():
    result = study(simulations=20_000, confidence=None)
    for name in ("mean", "l_cv", "l_skewness", "l_kurtosis", "discordancy"):
        assert getattr(result.sites, name) == pytest.approx(LMOM[name], rel=1e-6)
    assert [result.region[f"h{k}"] for k in (1, 2, 3)] == pytest.approx(LMOM["h"], abs=0.04)
    assert result.goodness.z == pytest.approx(LMOM["z"], rel=0.03, abs=0.04)
    kappa = Kappa.of(*(result.region[name] for name in ("l_cv", "l_skewness", "l_kurtosis")))
    assert list(vars(kappa).values()) == pytest.approx(LMOM["kappa"], abs=1e-4)


def test_where_no_kappa_has_the_ratios_the_generalized_logistic_stands_in():
    kappa = Kappa.of(0.2, 0.25, 0.3)
    assert (kappa.k, kappa.h) == (-0.25, -1)
    assert kappa.scale == pytest.approx(0.2 * np.sinc(0.25))


@pytest.mark.parametrize("family", LMOM["growth"])
def test_the_index_flood_is_the_mean_times_the_growth_curve_of_lmom(family):
    result = study(distribution=family, method="index_flood", return_periods=LMOM["return_periods"])
    assert result.growth.value == pytest.approx(LMOM["growth"][family], rel=1e-4)
    assert result["Newbridge"].value == pytest.approx(LMOM["mean"][0] * result.growth.value)


def test_the_predictive_level_and_its_limits_equal_a_plain_sum_in_three_parameters():
    result = study(return_periods=[2, 100])
    prior, site, values = result.region, result["Newbridge"], SITES["Newbridge"].values
    scores = np.linspace(-4.5, 4.5, 41)
    medians = np.median(values) * np.exp(np.linspace(-0.8, 0.8, 201))
    median, first, second = np.meshgrid(medians, scores, scores + 0.01)
    local = median * np.exp(prior["dispersion_mean"] + prior["dispersion_sd"] * first)
    shape = prior["shape_mean"] + prior["shape_sd"] * second
    scale = local * np.log(2) ** shape
    gev = stats.genextreme(-shape, median - (local - scale) / shape, scale)
    weights = np.exp(sum(map(gev.logpdf, values)) - (first**2 + second**2) / 2)
    weights /= weights.sum()
    for row, p in enumerate([0.5, 0.99]):
        level = optimize.brentq(lambda y, p=p: (weights * gev.cdf(y)).sum() - p, 10, 1e4, xtol=0.1)
        assert site.value[row] == pytest.approx(level, rel=5e-3)
        true = gev.ppf(p)
        limits = [site.lower[row], site.median[row], site.upper[row]]
        shares = [weights[true <= each].sum() for each in limits]
        assert shares == pytest.approx([0.025, 0.5, 0.975], rel=0.03, abs=0.004)


def test_the_prior_finds_the_dispersion_and_the_shape_of_a_large_region():
    region = study(**made_up([60] * 60, correlation=0, cv_sd=0.3, shape=0.2), site=0).region
    median = stats.genextreme.median(-0.2, 1, 0.3)
    dispersion = np.log((0.3 + 0.2 * (median - 1)) / median)
    assert region["dispersion_mean"] == pytest.approx(dispersion, abs=0.1)
    assert region["dispersion_sd"] == pytest.approx(0.28, abs=0.08)
    assert region["shape_mean"] == pytest.approx(0.2, abs=0.05)
    assert region["h1"] > 2


@pytest.mark.parametrize("method", METHODS)
def test_sites_that_flood_together_say_less_than_independent_ones(method):
    region = made_up([30] * 25, correlation=0.7)
    shuffled = {
        key: np.random.default_rng(key).permutation(e) for key, e in region["series"].items()
    }
    together, apart = (
        study(series, times=region["times"], site=0, method=method)
        for series in (region["series"], shuffled)
    )
    assert apart.region["correlation"] < 0.1 < 0.5 < together.region["correlation"]
    assert (together[0].upper / together[0].lower)[-1] > (apart[0].upper / apart[0].lower)[-1]


@pytest.mark.slow
def test_the_limits_of_the_index_flood_hold_among_correlated_sites():
    assert drawn.share_covered("index_flood", [11] + [40] * 11, 150) >= 0.9


@pytest.mark.parametrize("method", METHODS)
def test_one_site_has_its_answer_of_the_whole_region_in_any_unit(method):
    alone, whole = study(method=method)["Newbridge"], study(method=method, site=None)
    assert alone == whole["Newbridge"]
    times = {name: each.years for name, each in SITES.items()}
    scaled = {name: each.values * 35.3 ** len(name) for name, each in SITES.items()}
    in_others = study(scaled, times=times, method=method)["Newbridge"]
    assert in_others.value == pytest.approx(alone.value * 35.3**9, rel=2e-3)


@pytest.mark.parametrize("method", METHODS)
def test_a_site_with_no_record_takes_its_index_value_for_its_mean(method):
    result = study(method=method, index_values={"Ford": 50}, site="Ford", return_periods=[2, 10])
    assert result["Ford"].value == pytest.approx(50 * result.growth.value, rel=0.06)
    assert "index_taken_as_exact" in codes(result)


def test_a_site_that_is_unlike_the_rest_is_discordant_and_gets_no_false_level():
    steady = stats.norm.ppf((np.arange(55) * 21 % 55 + 0.5) / 55, 100, 2)
    sites = SITES | {"Spring": fractile.as_record(steady, times=range(1970, 2025))}
    result = study(sites, method="index_flood", site="Spring", return_periods=[5])
    assert list(result.sites.series[result.sites.discordant]) == ["Spring"]
    assert np.isnan(result["Spring"].value[0])
    assert study(sites, site="Spring", return_periods=[5])["Spring"].value[0] < 105


def test_records_with_no_years_are_not_taken_as_independent():
    result = study(made_up([30] * 8, correlation=0)["series"], site=0)
    assert (result.region["correlation"], "years_assumed" in codes(result)) == (0.5, True)


@pytest.mark.parametrize(
    ("options", "field", "advice"),
    [
        ({"series": dict(list(SITES.items())[:4])}, "series", "at least 5 sites"),
        ({"site": "Nowhere"}, "site", "Alder"),
        ({"index_values": {"Alder": 3}}, "index_values", "no record"),
        ({"index_values": {"Ford": 0}}, "index_values", "above 0"),
        ({"allowance": -1}, "allowance", "1.2"),
        ({"allowance": 20}, "allowance", "1.2"),
        ({"method": "regional_predictive", "distribution": "pearson3"}, "method", "index_flood"),
    ],
)
def test_a_refusal_says_what_to_change(options, field, advice):
    with pytest.raises(InputError, match=advice) as raised:
        study(**options)
    assert raised.value.field == field


@pytest.mark.parametrize("seed", [None, 3])
def test_no_station_of_a_regional_backtest_trains_on_a_year_that_is_held_out(seed):
    network, _ = Network.of(list(SITES.values()), 10, seed).in_shared_years()
    training = network.training(0)
    assert len(set(network.year[training])) == 10
    assert not set(network.year[training]) & set(network.year[~training])


def test_a_backtest_judges_the_levels_that_the_region_gives():
    region = made_up([40] * 12)
    result = fractile.backtest(
        **region,
        estimators=list(map(Estimator, METHODS)),
        record_length=10,
        split="chronological",
        return_periods=[10],
    )
    values = np.array(list(region["series"].values()))
    for method, score in zip(METHODS, result.quantile_score, strict=True):
        first = study(**region, end_year=1994, method=method, site=None, return_periods=[10])
        errors = (values[:, 10:] - first.columns()["value"][:, None]) / values.mean(axis=1)[:, None]
        assert score == pytest.approx(
            100 * np.maximum(0.9 * errors, -0.1 * errors).mean(), rel=0.01
        )
