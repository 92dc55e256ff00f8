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
from fractile.frequency.limits import calibration, fitting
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
        BARE,
        BARE | {"method": "mle"},
        BARE | {"method": "least_squares_p"},
        BARE | {"distribution": "weibull", "method": "mle", "tail": "lower"},
        BARE | {"distribution": "pearson3", "method": "mle"},
        BARE | {"tail": "lower", "mirror": True},
        {"simulations": 300},
        {"simulations": 300, "distribution": "log_pearson3", "method": "moments"},
        {"simulations": 300, "distribution": "gumbel"},
        pytest.param({"simulations": 300, "calibrate": True}, marks=pytest.mark.slow),
        {"method": "bayes"},
    ],
    ids=str,
)
def test_a_station_gets_the_same_rows_alone_and_in_a_network(options):
    options = options | {"return_periods": [10, 100]}
    together = fractile.return_levels(NETWORK, **options)
    assert len(together) >= 6
    for name, found in together.items():
        refit_curves.cache_clear()
        alone = fractile.return_levels(NETWORK[name], **options)
        for column, values in alone.columns().items():
            np.testing.assert_array_equal(found.columns()[column], values, f"{name}, {column}")
        assert found.notes == alone.notes


@pytest.mark.parametrize("family", ["gev", "generalized_logistic", "pearson3"])
@pytest.mark.parametrize("n", [5, 64, 113, 1000])
def test_the_numbers_that_lengths_share_are_those_of_their_own_streams(family, n):
    standard = StandardRefits(Fitter(FAMILIES[family], "l_moments", "weibull", n))
    streams = Streams.of(3, n)
    block = range(streams.size - 20, streams.size + 30)
    own = [each for _, each in streams.blocks(block, standard.base_draws, streams.size)]
    np.testing.assert_array_equal(refit_curves(standard, streams, block).base_draws, np.hstack(own))


def test_estimates_alone_draw_nothing(monkeypatch):
    usual = fractile.return_levels(NETWORK["gauge 0"])
    monkeypatch.setattr(Streams, "blocks", None)
    bare = fractile.return_levels(NETWORK["gauge 0"], **BARE)
    np.testing.assert_array_equal(bare.value, usual.value)
    assert np.isnan([bare.lower, bare.upper, bare.effective_return_period]).all()


def test_bootstrap_limits_need_replicas():
    with pytest.raises(fractile.InputError, match="confidence"):
        fractile.return_levels(NETWORK["gauge 0"], simulations=None)


@pytest.mark.parametrize("lengths", [(11, 40, 113), (255, 9), (256, 30), (700,), (2001, 50)])
def test_the_trends_of_a_batch_are_those_of_scipy(lengths):
    generator = np.random.default_rng(lengths)
    samples = [(generator.gumbel(size=n) + np.arange(n) / n / 4) // 0.2 for n in lengths]
    for values, tau, chance in zip(samples, *mann_kendall(samples)[:2], strict=True):
        theirs = stats.kendalltau(np.arange(len(values)), values, method="asymptotic")
        score = abs(np.triu(np.sign(values - values[:, None])).sum())
        corrected = stats.norm.isf(theirs.pvalue / 2) * max(score - 1, 0) / max(score, 1)
        assert (tau, chance) == pytest.approx((theirs.statistic, 2 * stats.norm.sf(corrected)))


@pytest.mark.parametrize("shift", [1e9, 1e60], ids=["last digits", "beyond single precision"])
def test_a_trend_is_counted_in_values_that_single_precision_would_tie(shift):
    steps = np.array([3, 1, 4, 1, 5, 9, 2, 6, 5, 3, 5, 8, 9, 7, 9, 9, 9.0])
    found = mann_kendall([steps[:9], shift * (1 + 1e-9 * steps)])
    assert found[0][1] == pytest.approx(stats.kendalltau(np.arange(17), steps).statistic)
    np.testing.assert_array_equal(found, mann_kendall([steps[:9], steps]))


def awkward_network():
    """Short, heavy-tailed, bounded, dry and dusty records, among sound ones."""
    generator, found = np.random.default_rng(1), {}
    for number in range(90):
        shape, n = generator.uniform(-1.1, 0.8), generator.integers(9, 60)
        values = 1 + np.abs(20 + stats.genextreme.rvs(shape, size=n, random_state=generator))
        values[: number % 3] = (0, 1e-12, *values)[number // 3 % 5]
        found[number] = values
    return found


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    "side", [{}, {"tail": "lower"}, {"tail": "lower", "mirror": True}], ids=str
)
def test_no_warning_is_lost_by_looking_only_at_doubtful_fits(monkeypatch, family, side):
    sign = -1 if "mirror" in side and FAMILIES[family].is_positive else 1
    network = {key: sign * each for key, each in awkward_network().items()}
    screened = fractile.return_levels(network, distribution=family, **side, **BARE)
    monkeypatch.setattr(fitting, "may_have_notes", lambda fits, *_: np.ones(len(fits.scale), bool))
    whole = fractile.return_levels(network, distribution=family, **side, **BARE)
    assert len({note.code for note in whole.notes}) >= 3
    assert screened.notes == whole.notes


@pytest.mark.parametrize(("odd", "code"), [(-9999, "suspect_values"), (np.nan, "not_finite")])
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
    found = simulated_quantiles(batch, p, 1 - p)
    np.testing.assert_allclose(found, exact(p[:, None], shapes), rtol=3e-6, atol=3e-6)


@pytest.mark.parametrize("skew", [-0.9, -0.3, 0.0, 0.17, 0.6, 0.97, 0.9997])
def test_a_fit_by_l_moments_solves_hoskings_equations_within_its_table_and_beyond(skew):
    sample = np.array([0, (1 - skew) / 2, 1])
    k = mpmath.findroot(
        lambda k: 2 * (1 - 3**-k) / (1 - 2**-k) - 3 - skew, (-0.9999, 9), "anderson"
    )
    scale = float(k / 3 / (1 - 2**-k) / mpmath.gamma(1 + k))
    loc = float(sample.mean() - scale * (1 - mpmath.gamma(1 + k)) / k)
    found = fit_l_moments(FAMILIES["gev"], sample[:, None])
    right = [[loc], [scale], [-float(k)]]
    np.testing.assert_allclose([found.loc, found.scale, found.shape], right, 1e-8, 1e-10)


@pytest.mark.parametrize("n", [11, 40, 113])
@pytest.mark.parametrize(("family", "method"), [("gev", "l_moments"), ("pearson3", "moments")])
def test_interpolated_refits_are_close_beside_their_spread(family, method, n):
    standard = StandardRefits(Fitter(FAMILIES[family], method, "weibull", n))
    curves = refit_curves(standard, Streams.of(0, n), range(500))
    for shape in np.linspace(*standard.plausible, 7):
        found, exact = curves.refits(shape), standard.refit(curves.base_draws.astype(float), shape)
        for name in ("loc", "scale", "shape"):
            own, right = getattr(found, name), getattr(exact, name)
            assert np.quantile(np.abs(own - right), 0.99) < 0.03 * right.std()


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
    found = np.isfinite(fits.scale)
    assert 0 < found.sum() < 300
    point = np.array([fits.shape, fits.loc, fits.scale])[:, found]
    best = stats.pearson3.logpdf(samples[:, found], *point).sum(axis=0)
    assert (point[0] < 2 - 1e-4).all()
    for step in 1e-5 * np.vstack([np.eye(3), -np.eye(3)]):
        moved = point * (1 + step[:, None])
        assert (stats.pearson3.logpdf(samples[:, found], *moved).sum(axis=0) <= best + 1e-9).all()
