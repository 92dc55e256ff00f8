"""Limits, effective return periods and calibration, against closed forms and by simulation."""

import numpy as np
import pytest
from scipy import optimize, stats

from fractile import Estimator, FitError, InputError, as_record, bin_criterion, fit, return_levels
from tests.core.estimators.oracles import parent
from tests.reference import SERIES

SAMPLE = np.array(SERIES["presque_isle"][:20], dtype=float)
N, MEAN, SD = len(SAMPLE), SAMPLE.mean(), SAMPLE.std(ddof=1)
L_MOMENTS = {"method": "l_moments"}


def codes(answer):
    return {note.code for note in answer.notes}


def hundred(values=SAMPLE, **options):
    return return_levels(values, return_periods=[100], **options)


def test_normal_limits_are_those_of_the_noncentral_t():
    levels = hundred(distribution="normal", method="moments", simulations=200_000)
    factors = stats.nct.ppf([0.025, 0.975], N - 1, stats.norm.ppf(0.99) * np.sqrt(N))
    assert [*levels.lower, *levels.upper] == pytest.approx(MEAN + SD * factors / np.sqrt(N), 3e-3)


def test_a_one_sided_exponential_limit_is_that_of_the_gamma():
    levels = hundred(distribution="exponential", sides="upper", simulations=200_000)
    assert levels.upper[0] == pytest.approx(np.log(100) * N * MEAN / stats.gamma.ppf(0.05, N), 5e-3)
    assert np.isnan(levels.lower[0])


def test_effective_return_period_of_the_exponential():
    levels = hundred(distribution="exponential", simulations=50_000)
    exact = (1 + np.log(100) / N) ** N
    assert (
        abs(levels.effective_return_period[0] - exact)
        < 4 * levels.effective_return_period_se[0]
        < 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_calibration_meets_its_closed_forms(tail):
    p = 0.99 if tail == "upper" else 0.01
    signed = as_record(SAMPLE, unit="°C")
    normal = hundred(signed, distribution="normal", method="mle", tail=tail, calibrate=True)
    factor = (normal.calibrated_value[0] - MEAN) / SD
    assert factor == pytest.approx(stats.t.ppf(p, N - 1) * np.sqrt(1 + 1 / N), 2e-3)
    exponential = hundred(distribution="exponential", method="mle", tail=tail, calibrate=True)
    assert exponential.calibrated_value[0] == pytest.approx(
        N * MEAN * ((1 - p) ** (-1 / N) - 1), 2e-3
    )


def check_calibrated_rate(truth, method, n, allowed):
    [verdict] = bin_criterion(
        truth, n, [Estimator(method, calibrate=True)], probabilities=[0.99], simulations=150_000
    )
    assert abs(1 / verdict.share[1] - 100) < allowed


def test_a_calibrated_gev_level_is_exceeded_as_often_as_it_says():
    check_calibrated_rate(parent("gev", 0, 1, 0.2), "l_moments", 30, 10)


@pytest.mark.slow
def test_calibrated_levels_are_exceeded_as_often_as_they_say():
    """A short record needs the largest correction. The benchmarks measure longer ones too."""
    n = 20
    for name in ("normal", "lognormal", "exponential", "gumbel", "weibull"):
        for method in ("l_moments", "mle"):
            check_calibrated_rate(parent(name), method, n, 3)
    for shape in (-0.2, 0.1, 0.4):
        check_calibrated_rate(parent("gev", 0, 1, shape), "l_moments", n, 10)
    for skew in (-0.5, 0.1, 0.8):
        check_calibrated_rate(parent("log_pearson3", 3, 0.25, skew), "moments", n, 10)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "best_printed"),
    [
        ("normal", {15: 5.38, 30: 1.54}),
        ("gumbel", {15: 19.1, 30: 3.53}),
    ],
)
def test_calibration_beats_the_best_of_tables_7_and_8_twentyfold(name, best_printed):
    for n, printed in best_printed.items():
        [verdict] = bin_criterion(parent(name), n, [Estimator("mle", calibrate=True)])
        assert verdict.d_mse * 1e6 < printed / 20


@pytest.mark.slow
@pytest.mark.parametrize(("method", "interval"), [("l_moments", "bootstrap"), ("mle", "profile")])
def test_gev_limits_cover_at_least_nine_times_in_ten(method, interval):
    truth = parent("gev")
    records = truth.sorted_samples(np.random.default_rng(0), 30, 400).T
    levels = [
        hundred(values, method=method, interval=interval, simulations=200, seed=seed)
        for seed, values in enumerate(records)
    ]
    assert np.mean([each.lower[0] < truth.quantile(0.99) < each.upper[0] for each in levels]) > 0.9


@pytest.mark.parametrize("tail", ["upper", "lower"])
def test_profile_limits_are_where_the_profile_deviance_is_chi_square(tail):
    levels = hundred(distribution="weibull", method="mle", interval="profile", tail=tail)

    def least_loss(level):
        def loss(shape):
            scale = level / stats.weibull_min.ppf(levels.probability[0], shape)
            return -stats.weibull_min.logpdf(SAMPLE, shape, 0, scale).sum()

        return optimize.minimize_scalar(loss, bounds=(0.3, 10), options={"xatol": 1e-10}).fun

    for limit in (*levels.lower, *levels.upper):
        deviance = 2 * (least_loss(limit) - least_loss(levels.value[0]))
        assert deviance == pytest.approx(stats.chi2.ppf(0.95, 1), 1e-5)


def test_a_profile_limit_that_the_data_do_not_set_is_not_given():
    levels = hundred([10, 11, 12.5, 13, 17, 22, 60], method="mle", interval="profile")
    assert np.isnan(levels.upper[0])
    assert "no_limit" in codes(levels)


def test_everything_follows_the_unit():
    plain, scaled = (hundred(SAMPLE * unit, **L_MOMENTS, calibrate=True) for unit in (1, 1e-6))
    for name in ("value", "lower", "upper", "calibrated_value"):
        assert getattr(scaled, name) == pytest.approx(getattr(plain, name) * 1e-6, rel=1e-7)


def test_equal_calls_give_equal_limits_and_the_seed_changes_them():
    assert hundred(**L_MOMENTS).upper == hundred(**L_MOMENTS).upper
    assert hundred(**L_MOMENTS).upper != hundred(**L_MOMENTS, seed=1).upper


@pytest.mark.parametrize("unit", [1, 1e-3])
def test_the_regular_gev_maximum_of_a_short_record(unit):
    peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    fitted = fit(np.multiply(peaks, unit), method="mle")
    assert fitted.quantile(0.99) / unit == pytest.approx(6941.113632740119, rel=1e-5)
    assert fitted.distribution.parameters["shape"] == pytest.approx(0.21646636380297896, rel=1e-5)


def test_zeros_are_mixed_in_and_not_dropped():
    flows = [0, 0, 0.12, 0.31, 0.45, 0.62, 0.8, 1.1, 1.5, 2.3]
    levels = return_levels(
        flows, distribution="log_pearson3", method="moments", probabilities=[0.1, 0.5], tail="lower"
    )
    assert levels.value.tolist() == pytest.approx([0, 0.5242736348304694], rel=1e-8)
    assert levels.fit.cdf([-1, 0, levels.value[1]]).tolist() == pytest.approx([0, 0.2, 0.5])
    assert levels.lower[0] == 0 < levels.upper[0]
    assert "zeros" in codes(levels)


@pytest.mark.parametrize(
    ("values", "family", "method", "message"),
    [
        (
            [20, 20, 20, 20, 21, 23, 26, 34, 52, 95],
            "gev",
            "mle",
            "tied 4 times.*Use the method l_moments",
        ),
        (
            [3] * 7 + [12.5],
            "gev",
            "l_moments",
            "L-skewness is 1, because all values but one.*gumbel",
        ),
        ([3] * 7 + [12.5], "pearson3", "l_moments", "L-skewness is 1"),
        ([1, 5, 5, 5, 5], "gev", "mle", "L-skewness is −1"),
        ([1, 2, 3, 4, 1e12], "gev", "l_moments", "too skewed.*Use the method moments"),
    ],
)
def test_a_fit_that_does_not_exist_is_refused(values, family, method, message):
    with pytest.raises(FitError, match=message):
        fit(values, distribution=family, method=method)


@pytest.mark.parametrize(
    ("values", "options", "code", "field"),
    [
        ([4] * 9, {}, "constant_sample", "values"),
        ([1, 2, 3], {}, "too_few_values", "values"),
        ([0, 0, 5], {"distribution": "gamma"}, "too_few_values", "values"),
        ([-1, 2, 3], {"distribution": "lognormal"}, "negative_value", "values"),
        (SAMPLE * 1e200, {}, "extreme_values", "values"),
        (SAMPLE, L_MOMENTS | {"interval": "profile"}, "conflicting_fields", "interval"),
        (SAMPLE, L_MOMENTS | {"confidence": 0.99999}, "too_few_simulations", "simulations"),
        (
            SAMPLE,
            L_MOMENTS | {"simulations": 30_000_000},
            "too_many_probabilities",
            "return_periods",
        ),
        (SAMPLE, {"probabilities": [0.5]}, "conflicting_fields", "probabilities"),
        (
            SAMPLE,
            {"distribution": "gamma", "method": "least_squares_paper"},
            "unsuitable_method",
            "method",
        ),
    ],
)
def test_refusals(values, options, code, field):
    with pytest.raises(InputError) as refusal:
        hundred(values, **options)
    assert (refusal.value.code, refusal.value.field) == (code, field)


@pytest.mark.parametrize(
    ("values", "options", "code"),
    [
        (SAMPLE + 150 * np.arange(N), {}, "trend"),
        (np.sort(SAMPLE), {}, "sorted_values"),
        (SAMPLE, {}, "far_extrapolation"),
        (SERIES["guadalupe"], {"method": "mle", "simulations": 100}, "no_mean"),
        (SERIES["portpirie"], {"distribution": "generalized_pareto"}, "outside_fitted_range"),
        (SERIES["guadalupe"], {"distribution": "normal", "tail": "lower"}, "no_level"),
    ],
)
def test_warnings(values, options, code):
    assert code in codes(hundred(values, **options))


def test_a_sound_record_gets_no_warning():
    assert not codes(hundred(SERIES["portpirie"]))


@pytest.mark.parametrize(
    ("values", "reason"), [(SAMPLE[:8], "fewer than 10"), (SAMPLE**6, "extreme")]
)
def test_calibration_is_withheld_where_it_cannot_be_trusted(values, reason):
    levels = hundred(values, **L_MOMENTS, calibrate=True)
    assert np.isnan(levels.calibrated_value[0])
    assert any(note.code == "not_calibrated" and reason in note.message for note in levels.notes)


@pytest.mark.slow
def test_calibrated_levels_never_fall_as_the_period_grows():
    records = parent("log_pearson3", 3, 0.2, -1).sorted_samples(np.random.default_rng(0), 12, 150).T
    options = {"distribution": "log_pearson3", "method": "moments", "confidence": None}
    levels = [return_levels(x, calibrate=True, simulations=100, **options) for x in records]
    for each in levels:
        assert (np.diff(each.calibrated_value[np.isfinite(each.calibrated_value)]) >= 0).all()
    assert any("shorter period" in note.message for each in levels for note in each.notes)
