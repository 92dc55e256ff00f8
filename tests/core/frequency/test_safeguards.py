"""Every level and limit is held against the record's own ranks, and warnings are rare."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

from fractile import InputError, exceedance, fit, fitted_quantiles, return_levels
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import methods_for
from tests.core.estimators.oracles import parent
from tests.reference import SERIES

FLOODS = [310, 442, 385, 571, 490, 353, 624, 418, 397, 530, 288, 465, 742, 376, 433, 509, 455]
FLOODS += [602, 338, 480]
SLIPPED = [7420 if each == 742 else each for each in FLOODS]
BOUNDED = np.array([146, 118, 127, 139, 141, 175, 145, 145, 150, 96, 148, 143, 133, 151, 109, 147])
BOUNDED = np.append(BOUNDED, [137, 152, 144, 121, 149, 140, 146, 103, 150, 142, 135, 148, 131, 147])
LOGS = {"distribution": "log_pearson3", "method": "moments"}
PAIRS = [(name, method) for name, family in FAMILIES.items() for method in methods_for(family)]


def notes(answer):
    return {note.code: note.message for note in answer.notes}


@pytest.mark.parametrize(
    ("others", "outliers"),
    [([each for each in FLOODS if each != 288], [90]), (SERIES["moose_b17c"], [12, 15])],
)
def test_low_outliers_are_set_apart_from_the_upper_tail(others, outliers):
    values = [*others[:10], *outliers, *others[10:]]
    levels, logs = return_levels(values, **LOGS, return_periods=[50]), np.log10(others)
    rest = stats.pearson3(stats.skew(logs, bias=False), logs.mean(), logs.std(ddof=1))
    assert levels.value == pytest.approx([10 ** rest.isf(len(values) / len(others) / 50)])
    assert levels.fit.low_outliers == tuple(outliers)
    assert levels.fit.quantile(0.5 / len(values)) == outliers[0]
    assert exceedance(values, levels.value, **LOGS).return_period == pytest.approx([50])


def test_a_fit_by_a_named_method_keeps_its_low_outliers():
    values = [90 if each == 288 else each for each in FLOODS]
    fitted = fit(values, **LOGS)
    assert fitted.parameters["mean"] == pytest.approx(np.log10(values).mean())
    assert "`return-levels`" in notes(fitted)["low_outliers"]


def test_the_design_level_allows_for_the_most_extreme_value():
    assert return_levels(BOUNDED, return_periods=[1000]).value[0] > BOUNDED.max()
    assert 10 < exceedance(BOUNDED, [175], distribution="gev").return_period[0] < 300


def test_the_default_fit_of_minima_holds_the_most_extreme_value():
    options = {"distribution": "gev", "tail": "lower", "mirror": True}
    fitted = fit(-BOUNDED, **options)
    assert "shape_by_likelihood" in notes(fitted)

    def member(shape):
        mean, spread = stats.lmoment(BOUNDED, order=[1, 2])
        scale = spread * shape / (2**shape - 1) / special.gamma(1 - shape)
        return stats.genextreme(
            -shape, mean - scale * (special.gamma(1 - shape) - 1) / shape, scale
        )

    best = optimize.minimize_scalar(lambda shape: -member(shape).logpdf(BOUNDED).sum(), (-0.1, 0.1))
    assert fitted.parameters["shape"] == pytest.approx(best.x, abs=1e-4)
    chance = exceedance(-BOUNDED, [-175], **options).return_period ** -1
    assert chance == pytest.approx(member(best.x).sf(175), rel=1e-2)


def test_a_named_method_that_excludes_an_observed_value_gives_no_rarer_level():
    options = {"distribution": "gev", "method": "l_moments"}
    levels = return_levels(BOUNDED, **options, return_periods=[2, 100, 1000])
    assert np.isnan(levels.value).tolist() == [False, True, True]
    assert "`method`" in notes(levels)["no_level"]
    assert np.isnan(exceedance(BOUNDED, [175], **options).exceedance_probability).all()


@pytest.mark.parametrize(
    ("values", "family", "count"),
    [(SLIPPED, "pearson3", "20 of its 20"), ([*FLOODS, 90_000], "normal", "1 of its 21")],
)
def test_a_level_that_the_record_refutes_is_withheld(values, family, count):
    options = {"distribution": family, "method": "moments"}
    levels = return_levels(values, **options, return_periods=[2])
    assert f"{count} values lie above the fit's 2-year level" in notes(levels)["poor_fit"]
    proven = stats.quantile_test(values, p=0.5).confidence_interval(0.95)
    assert [*levels.value, *levels.lower, *levels.upper] == pytest.approx(
        [np.nan, *proven], nan_ok=True
    )
    fitted = fit(values, **options)
    assert "poor_fit" in notes(fitted)
    assert np.isnan(exceedance(values, [fitted.quantile(0.5)], **options).probability).all()


@pytest.mark.parametrize("name", ["orestimba_b17c", "potomac"])
def test_a_lower_limit_that_the_record_refutes_is_raised_to_what_the_ranks_prove(name):
    levels = return_levels(SERIES[name], **LOGS, return_periods=[500])
    proven = stats.quantile_test(SERIES[name], p=0.998).confidence_interval(0.95).low
    assert levels.lower[0] == proven == sorted(SERIES[name])[levels.lower_rank[0] - 1]
    assert levels.upper_rank == (None,)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(PAIRS),
    st.integers(0, 2**32),
    st.sampled_from([(), (10,), (0.1,), (0.01, 0.02), (3, 100), (0, 0, 0)]),
    st.sampled_from(["upper", "lower"]),
)
def test_no_estimate_lies_outside_its_limits(pair, seed, factors, tail):
    generator = np.random.default_rng(seed)
    values = generator.lognormal(5, generator.uniform(0.1, 1), generator.integers(10, 60))
    values[: len(factors)] *= factors
    options = {"distribution": pair[0], "method": pair[1], "tail": tail, "simulations": 100}
    try:
        levels = return_levels(values, **options)
    except InputError as error:
        assert error.code in ("no_fit", "near_zero")  # noqa: PT017
        return
    slack = 1e-9 * abs(levels.value)
    outside = (levels.value + slack < levels.lower) | (levels.value - slack > levels.upper)
    assert not outside.any()
    assert not (levels.lower > levels.upper).any()
    assert not (np.array([levels.value, levels.lower, levels.upper]) < 0).any()


def test_only_periods_that_the_caller_names_are_too_far():
    assert notes(return_levels(FLOODS, distribution="gumbel")) == {}
    for asked in ({"return_periods": [500]}, {"probabilities": [0.998]}):
        levels = return_levels(FLOODS, distribution="gumbel", **asked)
        assert list(notes(levels)) == ["far_extrapolation"]


@pytest.mark.parametrize("values", [[*FLOODS[:14], 1900], SERIES["guadalupe"][:25]])
def test_a_limit_far_beyond_the_record_is_announced(values):
    levels = return_levels(values, method="l_moments")
    assert levels.upper[-1] > 20 * max(values)
    assert "500" in notes(levels)["wide_limits"]


@pytest.mark.slow
def test_on_sound_records_warnings_are_rare_and_limits_cover():
    """The benchmarks measure the same for other families and methods."""
    name, method = "gev", "l_moments"
    truth, generator, fired, held = parent(name), np.random.default_rng(0), Counter(), []
    levels = truth.quantile([0.5, 0.9, 0.99])
    for seed in range(2000):
        values = truth.quantile(generator.random(generator.integers(15, 101)))
        options = {"distribution": name, "method": method, "simulations": 400, "seed": seed}
        design = return_levels(values, return_periods=[2, 10, 100], **options)
        fired.update(notes(design).keys())
        held.append((design.lower <= levels) & (levels <= design.upper))
    assert max(fired[code] for code in ("poor_fit", "low_outliers", "serial_correlation")) <= 100
    assert np.mean(held, axis=0).min() >= 0.93


@pytest.mark.parametrize("analysis", [return_levels, fitted_quantiles])
def test_a_record_worth_one_independent_value_has_no_limits(analysis):
    """Low flows before and after a diversion. Limits would run far beyond both parts."""
    flows = np.repeat([30.0, 4.0], [15, 11]) * np.random.default_rng(0).lognormal(0, 0.1, 26)
    flows = np.convolve(np.r_[flows[0], flows, flows[-1]], np.ones(3) / 3, "valid")
    whole = analysis(flows, times=range(1988, 2014), probabilities=[0.1])
    assert np.isfinite(whole.value).all()
    assert np.isnan([whole.lower, whole.upper]).all()
    [note] = [each for each in whole.notes if each.code == "serial_correlation"]
    assert note.remedy.option == "start_year"
