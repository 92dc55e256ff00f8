"""The bin criterion against exact laws, a plain loop, and its own scatter over seeds."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from fractile import Estimator, InputError, bin_criterion, distribution, simulation
from fractile.evaluation.shares import Tally, shares_of, spread_out

NORMAL = distribution("normal", loc=0, scale=1)
GUMBEL = distribution("gumbel", loc=0, scale=1)
LINE = Estimator("broken_line")


def test_weibull_positions_give_equal_bins_with_the_variance_of_uniform_spacings():
    [verdict] = bin_criterion(GUMBEL, 9, [LINE], simulations=50_000)
    assert np.abs((verdict.share - 0.1) / verdict.share_se).max() < 4
    variance = stats.beta(1, 9).var() / 50_000
    assert verdict.noise_floor == pytest.approx(variance, rel=0.02)
    assert verdict.cumulative_share_se[4] == pytest.approx(
        stats.beta(5, 5).std() / 50_000**0.5, 0.02
    )
    assert verdict.c2 == pytest.approx(10 * verdict.d_mse)
    np.testing.assert_allclose(verdict.deviation, np.cumsum(verdict.share - 0.1), atol=1e-12)


def test_the_normal_mle_follows_students_t_in_unequal_bins():
    n, p = 12, np.array([0.01, 0.3, 0.95])
    [verdict] = bin_criterion(NORMAL, n, [Estimator("mle")], probabilities=p)
    exact = stats.t.cdf(stats.norm.ppf(p) * np.sqrt((n - 1) / (n + 1)), n - 1)
    assert (
        np.abs((verdict.cumulative_share[:3] - exact) / verdict.cumulative_share_se[:3]).max() < 4
    )
    scale = stats.chi(n - 1).mean() / np.sqrt(n)
    assert abs(verdict.mean_parameters["scale"] - scale) < 4 * verdict.mean_parameters_se["scale"]
    np.testing.assert_allclose(verdict.mean_quantile[:3], stats.norm.ppf(p) * scale, atol=0.006)
    assert verdict.expected_share.tolist() == pytest.approx([0.01, 0.29, 0.65, 0.05])


@pytest.mark.parametrize(
    ("estimator", "plain"),
    [
        (
            Estimator("broken_line", "blom"),
            lambda x, p: np.quantile(x, p, method="normal_unbiased"),
        ),
        (Estimator("type7"), np.quantile),
        (Estimator("harrell_davis"), stats.mstats.hdquantiles),
        (
            Estimator("broken_line_paper", "hazen", "normal"),
            lambda x, p: np.interp(stats.norm.ppf(p), stats.norm.ppf((np.arange(7) + 0.5) / 7), x),
        ),
        (
            Estimator("mle", distribution="normal"),
            lambda x, p: stats.norm.ppf(p, x.mean(), x.std()),
        ),
    ],
)
def test_a_plain_loop_over_the_same_samples_agrees(estimator, plain):
    p = np.array([0.1, 0.45, 0.8])
    [verdict] = bin_criterion(GUMBEL, 7, [estimator], probabilities=p, simulations=150, seed=4)
    samples = GUMBEL.sorted_samples(simulation.generator(4, 0), 7, 150).T
    expected = np.mean([stats.gumbel_r.cdf(plain(x, p)) for x in samples], axis=0)
    np.testing.assert_allclose(verdict.cumulative_share[:3], expected, rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{}, {"counting": "hits"}, {"counting": "hits", "draws": 20}], ids=str
)
@pytest.mark.parametrize("positions", ["weibull", "hazen"])
def test_the_standard_error_is_the_spread_over_seeds(positions, options):
    line = [Estimator("broken_line", positions)]
    runs = [
        bin_criterion(NORMAL, 15, line, simulations=1000, seed=s, **options) for s in range(300)
    ]
    spread = np.std([each.d_mse for [each] in runs], ddof=1)
    # Where d_mse is all noise its error is about 15% high, as it is never put below that noise's.
    assert 0.85 < np.mean([each.d_mse_se for [each] in runs]) / spread < 1.3


def test_hits_of_a_perfect_estimator_follow_chi_square():
    runs = [
        bin_criterion(NORMAL, 9, [LINE], counting="hits", simulations=500, seed=s)
        for s in range(200)
    ]
    assert stats.kstest([each.chi_square for [each] in runs], stats.chi2(9).cdf).pvalue > 1e-3
    [verdict] = bin_criterion(NORMAL, 9, [LINE], counting="hits", draws=30, simulations=500)
    assert verdict.chi_square == pytest.approx(500 * 30 * 10**2 * verdict.d_mse)


@pytest.mark.parametrize("chunks", [1, 3, 40, 300])
def test_the_shares_do_not_depend_on_how_samples_are_split(chunks):
    cumulative = np.sort(np.random.default_rng(0).random((4, 900)), axis=0)
    parts = []
    for numbers in np.array_split(np.arange(900), chunks):
        samples, piece = range(numbers[0], numbers[-1] + 1), cumulative[:, numbers]
        tally = Tally(4, 0, samples, 900)
        tally.add(samples, piece, piece, piece[:0])
        parts.append(spread_out(tally.sums))
    shares = shares_of(simulation.add_up(parts), np.full(5, 0.2))
    each = np.diff(cumulative, axis=0, prepend=0, append=1)
    np.testing.assert_allclose(shares["share"], each.mean(axis=1))
    np.testing.assert_allclose(shares["share_se"], stats.sem(each, axis=1))
    assert 0 < shares["d_mse_se"] < 5 * shares["noise_floor"]


def test_samples_with_no_fit_are_replaced_and_counted():
    positive = Estimator("mle", distribution="lognormal")
    parent = distribution("normal", loc=2, scale=1)
    line, fitted = bin_criterion(parent, 10, [LINE, positive], simulations=20_000)
    odds = stats.norm.cdf(2) ** -10 - 1
    assert fitted.replaced / 20_000 == pytest.approx(odds, rel=0.06)
    assert line.replaced == 0
    assert [note.code for note in fitted.notes] == ["many_replaced"]
    assert np.isnan(list(fitted.true_parameters.values())).all()


def test_best_fit_finds_the_family_of_a_long_sample():
    parent = distribution("weibull", scale=1, shape=2)
    estimators = [Estimator("mle", distribution="best_fit"), Estimator("mle")]
    chosen, known = bin_criterion(parent, 2000, estimators, bins=5, simulations=100)
    assert chosen.selections["weibull"] == 1 == sum(chosen.selections.values())
    np.testing.assert_allclose(chosen.share, known.share)


def test_best_fit_picks_by_aic():
    parent = distribution("gamma", scale=1, shape=1.5)
    estimator = Estimator("mle", distribution="best_fit", candidates=["exponential", "lognormal"])
    [verdict] = bin_criterion(parent, 12, [estimator], simulations=200)
    wins = [
        stats.expon.logpdf(x, 0, x.mean()).sum() - 1
        > stats.lognorm.logpdf(x, *stats.lognorm.fit(x, floc=0)).sum() - 2
        for x in parent.sorted_samples(simulation.generator(0, 0), 12, 200).T
    ]
    assert verdict.selections["exponential"] == pytest.approx(np.mean(wins))


def test_a_parent_with_no_mean_has_no_mean_quantiles():
    [verdict] = bin_criterion(
        distribution("pareto", scale=1, shape=0.8), 5, [LINE], simulations=100
    )
    assert np.isnan(verdict.mean_quantile).all()
    assert [note.code for note in verdict.notes] == ["no_mean"]


def test_labels_are_unique():
    verdicts = bin_criterion(
        NORMAL, 5, [LINE, LINE, Estimator("broken_line", 0.2)], simulations=100
    )
    assert len({each.estimator for each in verdicts}) == 3


@pytest.mark.slow
def test_memory_does_not_grow_with_simulations():
    peaks = []
    for simulations in (20_000, 400_000):
        tracemalloc.start()
        bin_criterion(NORMAL, 30, [LINE], simulations=simulations)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(
    ("estimator", "options", "field", "message"),
    [
        (
            Estimator("least_squares_paper", distribution="gamma"),
            {},
            "estimators/0/method",
            "use l_moments",
        ),
        (
            Estimator("broken_line_paper", distribution="pearson3"),
            {},
            "estimators/0/method",
            "broken_line",
        ),
        (Estimator("least_squares_x", "empirical"), {}, "estimators/0/positions", "infinite"),
        (Estimator("broken_line", calibrate=True), {}, "estimators/0/calibrate", "mle"),
        (Estimator("moments", distribution="best_fit"), {}, "estimators/0/method", "AIC"),
        (Estimator("mle", distribution="weibull"), {}, "estimators/0", "positive parent"),
        (LINE, {"probabilities": [0.5, 0.5]}, "probabilities", "above the last"),
        (LINE, {"probabilities": [0.5], "bins": 3}, "bins", "not both"),
        (LINE, {"draws": 5}, "draws", "hits"),
    ],
)
def test_refusals(estimator, options, field, message):
    with pytest.raises(InputError, match=message) as refusal:
        bin_criterion(NORMAL, 10, [estimator], simulations=100, **options)
    assert refusal.value.field == field
