"""Peaks over a threshold, against scipy, plain loops and a plain grid of the posterior."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from fractile import InputError, peaks_over_threshold
from tests.core.frequency.events import coverage

EVENTS = 50 + stats.genpareto.rvs(0.15, scale=10, size=70, random_state=2)
LISTED = {"years": 25, "threshold": 50}
RAIN = pd.Series(np.random.default_rng(0).gamma(0.3, 10, 7305), pd.date_range("2001", periods=7305))


def log_likelihood(scale, shape):
    return stats.genpareto.logpdf(EVENTS, shape, 50, scale).sum()


def least(loss, start):
    return optimize.minimize(loss, start, method="Nelder-Mead", tol=1e-11)


@pytest.mark.parametrize("days", [0, 1, 3])
def test_clusters_and_the_rate_allow_for_gaps(days):
    rain = RAIN.rolling(2, min_periods=1).mean().drop(RAIN["2005-03":"2006-10"].index)
    clusters, last = [], None
    for time, value in rain[rain > 10].items():
        if last is None or (time - last).days > days:
            clusters.append([])
        clusters[-1].append(value)
        last = time
    analysis = peaks_over_threshold(rain, threshold=10, separation=f"{days}d")
    assert analysis.peaks.value.tolist() == list(map(max, clusters))
    assert analysis.parameters["events_per_year"] == pytest.approx(
        len(clusters) / len(rain) * 365.25
    )
    gaps = np.diff(rain[rain > 10].index) / pd.Timedelta("1D")
    index = 2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2))
    assert analysis.parameters["extremal_index"] == pytest.approx(index)


def test_the_rate_of_a_season_and_of_hourly_readings():
    summer = peaks_over_threshold(RAIN, threshold=15, months=[6, 7, 8])
    assert summer.parameters["years"] == pytest.approx(20)
    hourly = peaks_over_threshold(RAIN.resample("h").ffill(), threshold=20, separation="1h")
    assert hourly.value == pytest.approx(peaks_over_threshold(RAIN, threshold=20).value, rel=1e-4)


def test_a_rate_chooses_its_threshold():
    analysis = peaks_over_threshold(RAIN, events_per_year=3)
    assert analysis.parameters["events"] == 60
    assert analysis == peaks_over_threshold(RAIN, threshold=analysis.parameters["threshold"])


@pytest.mark.parametrize(("period", "years"), [("recurrence", 50), ("annual", -1 / np.log(0.98))])
def test_the_fit_and_its_level_are_scipys(period, years):
    best = least(lambda x: -log_likelihood(*x), [10, 0.1]).x
    analysis = peaks_over_threshold(
        EVENTS, **LISTED, method="mle", period=period, return_periods=[50]
    )
    assert [analysis.parameters["scale"], analysis.parameters["shape"]] == pytest.approx(
        best, rel=1e-5
    )
    assert analysis.value[0] == pytest.approx(
        stats.genpareto.isf(25 / 70 / years, best[1], 50, best[0])
    )
    assert analysis.probability[0] == pytest.approx(np.exp(-1 / years))


@pytest.mark.parametrize("fixed_rate", [True, False])
def test_the_likelihood_has_fallen_by_half_a_chi_square_at_each_limit(fixed_rate):
    options = {"period": "recurrence", "return_periods": [20], "fixed_rate": fixed_rate}
    analysis = peaks_over_threshold(EVENTS, **LISTED, method="mle", **options)

    def highest(level):
        def loss(x):
            shape, rate = x[0], 2.8 if fixed_rate else x[1]
            scale = (level - 50) * shape / np.expm1(shape * np.log(20 * rate))
            return -log_likelihood(scale, shape) - 70 * np.log(rate) + 25 * rate

        return -least(loss, [0.2, 2.8][: 2 - fixed_rate]).fun

    for limit in (analysis.lower[0], analysis.upper[0]):
        assert 2 * (highest(analysis.value[0]) - highest(limit)) == pytest.approx(
            stats.chi2.ppf(0.95, 1), abs=1e-5
        )


def test_l_moments_and_the_exponential():
    mean, spread = stats.lmoment(EVENTS - 50, order=[1, 2])
    analysis = peaks_over_threshold(EVENTS, **LISTED, method="l_moments").parameters
    assert [analysis["shape"], analysis["scale"]] == pytest.approx(
        [2 - mean / spread, mean * (mean / spread - 1)]
    )
    plain = peaks_over_threshold(EVENTS, **LISTED, distribution="exponential", period="recurrence")
    assert plain.value == pytest.approx(50 + mean * np.log(2.8 * plain.return_period))


@pytest.mark.slow
@pytest.mark.parametrize("period", ["annual", "recurrence"])
def test_the_posterior_on_a_plain_grid(period):
    scale, shape = np.meshgrid(np.linspace(3, 30, 300), np.linspace(-0.5, 0.9, 200))
    weight = stats.genpareto.logpdf(EVENTS[:, None, None], shape, 50, scale).sum(axis=0)
    weight = special.softmax(weight + stats.norm.logpdf(shape, 0.1, 0.15) - np.log(scale))
    options = {"method": "bayes", "shape_prior": {"mean": 0.1, "sd": 0.15}, "period": period}
    analysis = peaks_over_threshold(EVENTS, **LISTED, **options, return_periods=[100])
    rate = 0.01 if period == "recurrence" else -np.log(0.99)

    def beyond(level):
        return np.maximum(stats.genpareto.sf(level[0], shape, 50, scale), 1e-300)

    for level, share in ((analysis.lower, 0.025), (analysis.value, 0.5), (analysis.upper, 0.975)):
        below = stats.gamma.cdf(rate / beyond(level), 71, scale=1 / 25)
        assert (weight * below).sum() == pytest.approx(share, abs=1e-3)
    events = beyond(analysis.calibrated_value) / 25
    chance = 71 * events if period == "recurrence" else 1 - (1 + events) ** -71
    assert (weight * chance).sum() == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("method", ["mle", "l_moments", "bayes"])
def test_the_lower_tail_mirrors_the_upper(method):
    options = {"years": 25, "method": method, "calibrate": True}
    upper = peaks_over_threshold(EVENTS, threshold=50, **options)
    lower = peaks_over_threshold(-EVENTS, threshold=-50, tail="lower", **options)
    for one, other in (("value", "value"), ("lower", "upper"), ("calibrated_value",) * 2):
        assert getattr(lower, one) == pytest.approx(-getattr(upper, other))
    assert lower.probability == pytest.approx(upper.exceedance_probability)


def test_the_table_of_thresholds_has_the_observed_information():
    row = peaks_over_threshold(EVENTS, **LISTED, threshold_choices=[50, 500]).threshold_choice
    best, steps = np.array([row.scale[0], row.shape[0]]), 1e-4 * np.eye(2)
    signs = ((1, 1), (1, -1), (-1, 1), (-1, -1))
    hessian = [
        [
            sum(a * b * log_likelihood(*(best + a * i + b * j)) for a, b in signs) / 4e-8
            for i in steps
        ]
        for j in steps
    ]
    covariance = np.linalg.inv(-np.array(hessian))
    assert row.shape_se[0] == pytest.approx(np.sqrt(covariance[1, 1]), rel=1e-3)
    assert row.modified_scale_se[0] == pytest.approx(
        np.sqrt([1, -50] @ covariance @ [1, -50]), rel=1e-3
    )
    assert (row.events.tolist(), row.mean_excess[0]) == ([70, 0], pytest.approx(EVENTS.mean() - 50))


@pytest.mark.parametrize(
    ("values", "options", "code", "advice"),
    [
        (EVENTS, {"threshold": 50}, "missing_times", "`years`"),
        (RAIN[RAIN > 20], {"threshold": 20}, "missing_years", "`years`"),
        (RAIN, {"threshold": 500}, "too_few_events", "gives 20"),
        (RAIN, {"events_per_year": 300}, "too_few_events", "`separation`"),
        (RAIN, {}, "missing_threshold", "`events_per_year`"),
        (
            EVENTS,
            LISTED | {"years": 700, "return_periods": [5, 50]},
            "period_too_short",
            "once in 10 years",
        ),
        (EVENTS, LISTED | {"separation": "3d"}, "missing_times", "`separation`"),
        (np.linspace(51, 60, 30), LISTED | {"method": "mle"}, "no_fit", "predictive"),
    ],
)
def test_refusals(values, options, code, advice):
    with pytest.raises(InputError) as caught:
        peaks_over_threshold(values, **options)
    assert (caught.value.code, advice in str(caught.value)) == (code, True)


def test_default_periods_that_are_too_short_are_left_empty():
    analysis = peaks_over_threshold(EVENTS, years=280, threshold=50)
    assert np.isnan(analysis.value).tolist() == [True] + [False] * 7
    assert "period_too_short" in [note.code for note in analysis.notes]


@pytest.mark.slow
def test_the_bootstrap_limits_cover():
    """The other limits are held to their definitions above, and the benchmarks measure all."""
    shares = coverage("l_moments", 0.1, 2000)
    assert ((shares >= 0.93) & (shares <= 0.97)).all()
