"""Many stations in one call, and the shortcuts that make that fast."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import fractile
from fractile.distributions.family import Parameters
from fractile.distributions.registry import FAMILIES
from fractile.distributions.shape_table import simulated_quantiles
from fractile.estimators.methods import Fitter
from fractile.estimators.moments import fit_l_moments
from fractile.frequency.limits import calibration
from fractile.frequency.limits.refit_curves import refit_curves
from fractile.frequency.limits.refits import StandardRefits
from fractile.sample.trends import mann_kendall
from fractile.simulation import Streams

GENERATOR = np.random.default_rng(0)
NETWORK = {
    f"gauge {index}": np.round(GENERATOR.lognormal(5, 0.5, n))
    for index, n in enumerate([31, 12, 113, 31, 57, 300, 20, 64])
}
NETWORK["gauge 4"][:3] = 0
NETWORK["gauge 7"] += 4 * np.arange(64)
BARE = {"confidence": None, "simulations": None}


@pytest.mark.parametrize(
    "options",
    [
        {},
        BARE | {"method": "l_moments"},
        BARE | {"method": "mle"},
        BARE | {"method": "least_squares_p"},
        BARE | {"distribution": "weibull", "method": "mle", "tail": "lower"},
        BARE | {"distribution": "pearson3", "method": "mle"},
        BARE | {"tail": "lower", "mirror": True},
        {"simulations": 300, "method": "l_moments"},
        {"simulations": 300, "distribution": "log_pearson3", "method": "moments"},
        {"simulations": 300, "distribution": "gumbel"},
        pytest.param(
            {"simulations": 300, "calibrate": True, "method": "l_moments"}, marks=pytest.mark.slow
        ),
        {"method": "bayes"},
    ],
    ids=str,
)
def test_a_station_gets_the_same_rows_alone_and_in_a_network(options):
    options = options | {"return_periods": [10, 100]}
    together = fractile.return_levels(NETWORK, **options)
    assert len(together) >= 6
    for name, in_network in together.items():
        refit_curves.cache_clear()
        alone = fractile.return_levels(NETWORK[name], **options)
        for column, values in alone.columns().items():
            np.testing.assert_array_equal(in_network.columns()[column], values, f"{name}, {column}")
        assert in_network.notes == alone.notes


@pytest.mark.parametrize("family", ["gev", "generalized_logistic", "pearson3"])
@pytest.mark.parametrize("n", [5, 64, 113, 1000])
def test_the_numbers_that_lengths_share_are_those_of_their_own_streams(family, n):
    standard = StandardRefits(Fitter(FAMILIES[family], "l_moments", "weibull", n))
    streams = Streams.of(3, n)
    block = range(streams.size - 20, streams.size + 30)
    stream_draws = [each for _, each in streams.blocks(block, standard.base_draws, streams.size)]
    np.testing.assert_array_equal(
        refit_curves(standard, streams, block).base_draws, np.hstack(stream_draws)
    )


def test_estimates_alone_draw_nothing(monkeypatch):
    usual = fractile.return_levels(NETWORK["gauge 0"], method="l_moments")
    monkeypatch.setattr(Streams, "blocks", None)
    bare = fractile.return_levels(NETWORK["gauge 0"], method="l_moments", **BARE)
    np.testing.assert_array_equal(bare.value, usual.value)
    assert np.isnan([bare.lower, bare.upper, bare.effective_return_period]).all()


def test_bootstrap_limits_need_replicas():
    with pytest.raises(fractile.InputError, match="confidence"):
        fractile.return_levels(NETWORK["gauge 0"], method="l_moments", simulations=None)


@pytest.mark.parametrize("n", [9, 40, 113, 500, 501, 2001])
def test_the_trend_is_scipys_with_a_correction_for_continuity(n):
    values = (np.random.default_rng(n).gumbel(size=n) + np.arange(n) / n / 4) // 0.2
    theirs = stats.kendalltau(np.arange(n), values, method="asymptotic")
    score = abs(np.triu(np.sign(values - values[:, None])).sum())
    corrected = stats.norm.isf(theirs.pvalue / 2) * max(score - 1, 0) / max(score, 1)
    assert mann_kendall(values) == pytest.approx((theirs.statistic, 2 * stats.norm.sf(corrected)))


def test_a_record_with_a_history_keeps_its_own_method_in_a_batch():
    """Its historic peaks are exact, so it has no bounds, and yet its default method is mle."""
    peaks = NETWORK["gauge 0"]
    history = {
        "thresholds": {"old": [(1950, 1950, 300)]},
        "historic_peaks": {"old": [(1950, 400)]},
    }
    options = BARE | {"distribution": "gumbel"}
    both = fractile.return_levels({"new": peaks, "old": peaks}, **history, **options)
    assert both["new"].fit == fractile.return_levels(peaks, **options).fit
    joined = fractile.fit([*peaks, 400], distribution="gumbel", method="mle")
    assert both["old"].fit.distribution == joined.distribution


def test_annual_maxima_and_minima_in_one_call_each_keep_their_tail():
    days = np.arange("1990-01-01", "2020-01-01", dtype="M8[D]")
    flows = np.random.default_rng(2).lognormal(3, 0.5, len(days))
    extremes = {
        tail: fractile.annual_extremes(flows, times=days, tail=tail) for tail in ("lower", "upper")
    }
    both = fractile.return_levels(extremes, **BARE)
    assert list(both) == ["lower", "upper"]
    for tail, levels in both.items():
        alone = fractile.return_levels(extremes[tail].value, tail=tail, **BARE)
        np.testing.assert_array_equal(levels.value, alone.value)


@pytest.mark.parametrize(("odd", "code"), [(-9999, "sentinel_values"), (np.nan, "not_finite")])
def test_one_odd_value_in_a_network_is_told_of_its_own_station(odd, code):
    network = NETWORK | {"odd": np.append(NETWORK["gauge 0"], odd)}
    told = [note for note in fractile.return_levels(network, **BARE).notes if note.code == code]
    assert [note.message.partition(":")[0] for note in told] == ["Series 'odd'"]


@pytest.mark.parametrize(
    ("family", "shapes", "exact"),
    [
        ("gev", np.linspace(-2, 2, 1001), lambda p, shape: stats.genextreme.ppf(p, -shape)),
        ("pearson3", np.linspace(-9, 9, 1000), stats.pearson3.ppf),
    ],
)
def test_interpolated_quantiles_are_those_of_scipy(family, shapes, exact):
    p = np.array([0.01, 0.5, 0.9, 0.998])
    batch = Parameters(FAMILIES[family], np.zeros(len(shapes)), np.ones(len(shapes)), shapes)
    simulated = simulated_quantiles(batch, p, 1 - p)
    np.testing.assert_allclose(simulated, exact(p[:, None], shapes), rtol=3e-6, atol=3e-6)


@pytest.mark.parametrize("skew", [-0.9, -0.3, 0.0, 0.17, 0.6, 0.97, 0.9997])
def test_a_fit_by_l_moments_solves_hoskings_equations_within_its_table_and_beyond(skew):
    sample = np.array([0, (1 - skew) / 2, 1])
    k = mpmath.findroot(
        lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - skew, (-0.9999, 9), "anderson"
    )
    scale = float(k / 3 / (1 - 2**-k) / mpmath.gamma(1 + k))
    loc = float(sample.mean() - scale * (1 - mpmath.gamma(1 + k)) / k)
    fitted = fit_l_moments(FAMILIES["gev"], sample[:, None])
    right = [[loc], [scale], [-float(k)]]
    np.testing.assert_allclose([fitted.loc, fitted.scale, fitted.shape], right, 1e-8, 1e-10)


@pytest.mark.parametrize("n", [11, 40, 113])
@pytest.mark.parametrize(("family", "method"), [("gev", "l_moments"), ("pearson3", "moments")])
def test_interpolated_refits_are_close_beside_their_spread(family, method, n):
    standard = StandardRefits(Fitter(FAMILIES[family], method, "weibull", n))
    curves = refit_curves(standard, Streams.of(0, n), range(500))
    for shape in np.linspace(*standard.plausible, 7):
        interpolated, exact = (
            curves.refits(shape),
            standard.refit(curves.base_draws.astype(float), shape),
        )
        for name in ("loc", "scale", "shape"):
            estimates, right = getattr(interpolated, name), getattr(exact, name)
            assert np.quantile(np.abs(estimates - right), 0.99) < 0.03 * right.std()


@pytest.mark.slow
@pytest.mark.parametrize(("n", "shape"), [(25, 0.1), (40, -0.1), (70, 0.2)])
def test_a_calibration_holds_between_the_simulated_lengths(n, shape):
    parent = stats.genextreme(-shape)
    samples = np.sort(parent.rvs((n, 40_000), np.random.default_rng(n)), axis=0)
    fitter = Fitter(FAMILIES["gev"], "l_moments", "weibull", n)
    levels = calibration.correction(fitter, 0.99, 0.01).levels(fitter.fit(samples))
    assert 1 / parent.sf(levels).mean() == pytest.approx(100, rel=0.05)


def test_a_pearson_fit_by_likelihood_is_a_maximum_or_is_refused():
    """At a skew of 2 and beyond, the likelihood rises without bound at the least value."""
    samples = np.sort(np.random.default_rng(0).lognormal(5, 0.6, (40, 300)), axis=0)
    fits = Fitter(FAMILIES["pearson3"], "mle", "weibull", 40).fit(samples)
    has_fit = np.isfinite(fits.scale)
    assert 0 < has_fit.sum() < 300
    point = np.array([fits.shape, fits.loc, fits.scale])[:, has_fit]
    best = stats.pearson3.logpdf(samples[:, has_fit], *point).sum(axis=0)
    assert (point[0] < 2 - 1e-4).all()
    for step in 1e-5 * np.vstack([np.eye(3), -np.eye(3)]):
        moved = point * (1 + step[:, None])
        assert (stats.pearson3.logpdf(samples[:, has_fit], *moved).sum(axis=0) <= best + 1e-9).all()
