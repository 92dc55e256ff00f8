"""The GEV's posterior, against plain integration, closed forms and its own promises."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from fractile import FitError, InputError, ShapePrior, exceedance, fit, return_levels
from fractile.estimators.posterior import Posterior, batch_levels, log_rates_of
from fractile.estimators.quadrature import COARSE
from tests.reference import SERIES

FIGURES = ("value", "lower", "upper", "calibrated_value")
PERIODS = np.array([10, 100, 500])
# The 500-year figures by an independent fine quadrature, under this prior.
FLOODS = ShapePrior(0.1, 0.15)
REFERENCE = {
    "fort_collins": [702.051, 499.479, 1188.92, 764.338],
    "potomac": [574580, 411888, 949284, 619762],
    "orestimba_b17c": [38414.8, 18693.9, 98724.1, 43875.0],
    "presque_isle": [4725.38, 3240.53, 9428.43, 5503.93],
}


def bayes(values, periods=PERIODS, **options):
    return return_levels(values, method="bayes", return_periods=periods, **options)


def figures(answer):
    return np.array([getattr(answer, name) for name in FIGURES])


def codes(answer):
    return [note.code for note in answer.notes]


def gev(shape, size, seed=0):
    return stats.genextreme.rvs(-np.asarray(shape), 100, 30, size=size, random_state=seed)


@pytest.mark.parametrize("name", REFERENCE)
def test_real_records_meet_the_reference(name):
    assert figures(bayes(SERIES[name], [500], shape_prior=FLOODS))[:, 0] == pytest.approx(
        REFERENCE[name], rel=3e-4
    )


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 20])
def test_against_a_plain_grid_in_three_parameters(n):
    values, t = gev(0.1, n), np.linspace(-1, 1, 150)
    shape = np.linspace(-0.6, 0.8, 57)[:, None, None]
    log_scale = np.log(values.std()) + np.sinh(2.3 * t)[:, None] * 2.4 / np.sqrt(n)
    # In units of the scale, since a short record allows a huge one.
    z = np.sinh(2.3 * t) * 3 / np.sqrt(n)
    loc = np.median(values) + np.exp(log_scale) * (z - 0.3)
    parent = stats.genextreme(-shape, loc, np.exp(log_scale))
    weight = np.exp(sum(map(parent.logpdf, values)) + log_scale) * stats.norm.pdf(shape, 0.1, 0.15)
    weight *= np.cosh(2.3 * t) * np.cosh(2.3 * t)[:, None]
    weight /= weight.sum()
    design, levels = bayes(values, [100], shape_prior=FLOODS), parent.isf(0.01)
    for name, share in (("value", 0.5), ("lower", 0.025), ("upper", 0.975)):
        assert weight[levels <= getattr(design, name)[0]].sum() == pytest.approx(share, abs=1e-3)
    assert (weight * parent.sf(design.calibrated_value[0])).sum() == pytest.approx(0.01, rel=1e-3)
    rate = (weight * parent.sf(design.value[0])).sum()
    assert design.effective_return_period[0] == pytest.approx(1 / rate, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("n", [5, 40])
@pytest.mark.parametrize("sd", [1e-4, 1e-30])
def test_a_very_tight_prior_at_zero_gives_the_exact_limits_of_the_gumbel(n, sd):
    """Lawless's conditional limits, which are one integral over the scale."""
    values = gev(0, n)
    scales = values.std() * np.exp(np.linspace(-3, 8, 20_001))
    log_rate = special.logsumexp(-values[:, None] / scales, axis=0)
    weight = special.softmax((1 - n) * np.log(scales) - values.sum() / scales - n * log_rate)

    def below(level):
        rate = -np.log(0.99) * np.exp(np.minimum(log_rate + level / scales, 50))
        return weight @ special.gammainc(n, rate)

    exact = [optimize.brentq(lambda x, s=s: below(x) - s, 0, 1e4) for s in (0.5, 0.025, 0.975)]
    levels = bayes(values, [100], shape_prior={"mean": 0, "sd": sd})
    assert figures(levels)[:3, 0] == pytest.approx(exact, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-0.3, 0.25])
def test_ten_thousand_values_give_the_limits_of_the_profile_likelihood(shape):
    values = gev(shape, 10_000)
    options = {"probabilities": [0.99], "simulations": 100}
    posterior, profile = (
        bayes(values, None, probabilities=[0.99], shape_prior=ShapePrior(shape)),
        return_levels(values, method="mle", interval="profile", **options),
    )
    width = profile.upper[0] - profile.lower[0]
    assert figures(posterior)[:3, 0] == pytest.approx(figures(profile)[:3, 0], abs=0.03 * width)


@pytest.mark.parametrize(("origin", "unit"), [(0, 1e-9), (0, 1e12), (-1e6, 3.5)])
@pytest.mark.parametrize("n", [5, 60])
def test_results_follow_a_change_of_unit_and_origin(origin, unit, n):
    values = gev(0.2, n)
    moved = figures(bayes(origin + unit * values))
    np.testing.assert_allclose((moved - origin) / unit, figures(bayes(values)), rtol=1e-6)


def test_mirrored_minima_are_the_maxima_of_the_negated_values():
    values = gev(0.1, 30)
    mirrored = figures(bayes(-values, tail="lower", mirror=True))
    np.testing.assert_allclose(-mirrored[[0, 2, 1, 3]], figures(bayes(values)), rtol=1e-6)


@pytest.mark.parametrize("options", [{}, {"tail": "lower"}, {"tail": "lower", "mirror": True}])
def test_return_periods_are_the_inverse_of_return_levels(options):
    values = gev(0.1, 30) - 100
    at = figures(bayes(values, [20], **options))[:, 0]
    rarity = exceedance(values, at, method="bayes", confidence=0.95, **options)
    limits = [rarity.return_period_upper, rarity.return_period_lower][:: -1 if options else 1]
    periods = [
        rarity.return_period[0],
        limits[0][1],
        limits[1][2],
        rarity.calibrated_return_period[3],
    ]
    assert periods == pytest.approx([20] * 4, rel=1e-3)
    p = 0.05 if options else 0.95
    assert fit(values, method="bayes", **options).quantile(p) == pytest.approx(at[0])


def test_a_value_beyond_most_bounded_tails_has_no_return_period():
    rarity = exceedance(gev(-0.4, 200), [1e4], method="bayes", confidence=0.95)
    assert (rarity.probability[0], "infinite_return_period" in codes(rarity)) == (1, True)


@pytest.mark.parametrize("predictive", [False, True])
def test_a_batch_gives_what_each_record_gives(predictive):
    batch, p = np.sort(gev(0.1, (30, 12)), axis=0), np.append(np.arange(1, 31) / 31, 0.99)
    [by_sample], _ = batch_levels(batch, FLOODS, [p], predictive)
    for sample, levels in zip(batch.T, by_sample.T, strict=True):
        alone = return_levels(sample, method="bayes", probabilities=p, shape_prior=FLOODS)
        expected = alone.calibrated_value if predictive else alone.value
        np.testing.assert_allclose(levels, expected, rtol=2e-4 if predictive else 3e-3)
    np.testing.assert_allclose(
        batch_levels(batch[:, 3:5], FLOODS, [p], predictive)[0][0], by_sample[:, 3:5], 1e-9
    )


@pytest.mark.slow
def test_with_shapes_from_the_prior_rates_and_coverage_are_as_stated():
    """60,000 records give a third's return period to about 1%, and the coverage to 0.1 points."""
    n, generator = 15, np.random.default_rng(0)
    truth = stats.genextreme(-generator.normal(0.07, 0.25, 60_000))
    batch = np.sort(truth.rvs((n, 60_000), random_state=generator), axis=0)
    [[levels]], fitted = batch_levels(batch, ShapePrior(), [np.array([0.99])], predictive=True)
    rates = truth.sf(levels)
    thirds = 1 / rates[fitted.shape.argsort()].reshape(3, -1).mean(axis=1)
    log_rates, limits = log_rates_of(np.array([0.99]), np.array([0.01])), []
    for part in np.array_split(batch, 600, axis=1):
        posterior = Posterior.of(part, ShapePrior(), COARSE)
        limits.append([posterior.levels(log_rates, share)[0] for share in (0.025, 0.975)])
    lower, upper = np.hstack(limits)
    coverage = np.mean((lower < truth.isf(0.01)) & (truth.isf(0.01) < upper))
    assert 96 <= 1 / rates.mean() <= 104
    assert thirds == pytest.approx([100] * 3, abs=10)
    assert 0.94 <= coverage <= 0.96


@pytest.mark.slow
def test_a_record_that_contradicts_its_prior_is_announced_and_a_sound_one_seldom():
    for shape, word in ((-0.45, "lighter"), (0.7, "heavier")):
        [note] = [
            each
            for each in fit(gev(shape, 150), method="bayes", shape_prior=FLOODS).notes
            if each.code == "prior_conflict"
        ]
        assert word in note.message
        agreeing = fit(gev(shape, 150), method="bayes", shape_prior=ShapePrior(shape, 0.1))
        assert "prior_conflict" not in codes(agreeing)
    records = gev(np.random.default_rng(1).normal(0.07, 0.25, 300), (40, 300)).T
    fired = [{"prior_conflict", "poor_fit"} & set(codes(bayes(each))) for each in records]
    assert np.mean(list(map(bool, fired))) < 0.05


def network(mean, sd, count=150):
    return dict(enumerate(gev(np.random.default_rng(1).normal(mean, sd, count), (60, count)).T))


@pytest.mark.slow
@pytest.mark.parametrize(("mean", "sd"), [(-0.25, 0.05), (0.2, 0.2)])
def test_a_network_teaches_the_prior_of_its_shapes(mean, sd):
    stations = network(mean, sd)
    fits = fit(stations, method="bayes", shape_prior="network")
    learnt = fits[0].shape_prior
    # Three standard errors, for shapes that each record gives to about 0.1.
    error = 3 * np.hypot(sd, 0.1) / np.sqrt(150)
    assert (learnt.mean - 0.03, learnt.sd) == pytest.approx((mean, sd), abs=error)
    # The lowest quarter counts only as lying below the midpoint to the next value.
    ordered = np.sort(stations[7])
    below = [{"upper": ordered[14:16].mean(), "count": 15}]
    censored = fit(ordered[15:], intervals=below, method="bayes", shape_prior=learnt)
    assert fits[7].quantile(0.99) == pytest.approx(censored.quantile(0.99), rel=1e-5)
    whole = fit(stations[7], method="bayes", shape_prior=learnt)
    assert fits[7].quantile(0.05) == pytest.approx(whole.quantile(0.05), rel=1e-5)


@pytest.mark.slow
def test_a_network_that_contradicts_the_prior_is_announced():
    [note] = fit(network(-0.15, 0.05, 30), shape_prior=FLOODS).shared_notes
    assert note.code == "prior_conflict"
    assert not fit(network(0.1, 0.15, 30), shape_prior=FLOODS).shared_notes


def test_heavy_ties_are_refused_with_the_cause():
    with pytest.raises(FitError, match=r"14 of the 20 values are 2, "):
        bayes([2] * 14 + [3, 8, 20, 41, 90, 260])
    assert np.isfinite(figures(bayes([0] * 6 + gev(0.1, 24).tolist()))).all()


@pytest.mark.parametrize(
    ("options", "code", "field"),
    [
        ({"shape_prior": {"mean": 0.1, "sd": 0}}, "out_of_range", "shape_prior/sd"),
        ({"shape_prior": {"mean": 3, "sd": 1}}, "out_of_range", "shape_prior/mean"),
        ({"shape_prior": "network"}, "network_too_small", "shape_prior"),
        ({"shape_prior": "floods"}, "invalid_option", "shape_prior"),
        ({"shape_prior": ShapePrior(), "method": "mle"}, "conflicting_fields", "shape_prior"),
        ({"distribution": "gumbel"}, "unsuitable_method", "method"),
    ],
)
def test_refusals(options, code, field):
    with pytest.raises(InputError) as caught:
        return_levels(gev(0.1, 30), **{"method": "bayes"} | options)
    assert (caught.value.code, caught.value.field) == (code, field)


def test_a_calibration_that_is_withheld_for_a_light_tail_calls_the_usual_level_unsafe():
    values = stats.genextreme.ppf(np.arange(1, 31) * 12 % 31 / 31, 0.9, 100, 10)
    levels = return_levels(values, method="l_moments", calibrate=True, return_periods=[20])
    [message] = [note.message for note in levels.notes if note.code == "not_calibrated"]
    assert "usual level is unsafe" in message
