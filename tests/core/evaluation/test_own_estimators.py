"""A caller's function as an estimator, and a caller's distribution as a parent."""

import os
import pickle
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from fractile import (
    Estimator,
    EstimatorError,
    InputError,
    backtest,
    band_coverage,
    bin_criterion,
    distribution,
    order_statistic_limits,
)

GUMBEL = distribution("gumbel", loc=0, scale=1)
RIVERS = dict(enumerate(np.random.default_rng(0).gumbel(100, 20, (12, 45))))
MIXTURE = stats.Mixture([stats.Normal(), stats.Normal(mu=3, sigma=2)], weights=[0.8, 0.2])


def broken_line(sample, p):
    return np.interp(p, np.arange(1, len(sample) + 1) / (len(sample) + 1), sample)


def broken_lines(samples, p):
    return np.quantile(samples, p, axis=1, method="weibull").T


def gumbel_by_moments(sample, p):
    scale = sample.std(ddof=1) * 6**0.5 / np.pi
    return sample.mean() - scale * (np.euler_gamma + np.log(-np.log(p)))


@pytest.mark.parametrize("options", [{}, {"probabilities": [0.3]}, {"counting": "hits"}])
def test_the_broken_line_as_a_function_gets_the_built_in_ones_shares(options):
    estimators = ["broken_line", broken_line, Estimator(broken_lines, vectorized=True, name="rows")]
    built_in, *others = bin_criterion(GUMBEL, 9, estimators, simulations=3000, **options)
    assert [each.estimator for each in others] == ["broken_line", "rows"]
    for each in others:
        assert_allclose(each.share, built_in.share, atol=1e-13)
        assert (each.method, each.replaced, each.failures) == ("function", 0, ())


@pytest.mark.parametrize("options", [{}, {"tail": "lower"}, {"split": "chronological"}])
def test_a_backtest_counts_a_function_as_it_does_the_same_built_in_fit(options):
    estimators = [{"method": "moments", "distribution": "gumbel"}, gumbel_by_moments]
    result = backtest(RIVERS, estimators, **options)
    assert result.estimator[[0, 3]].tolist() == ["moments (gumbel)", "gumbel_by_moments"]
    for column in (result.exceedances, result.quantile_score, result.bins.share):
        assert_allclose(*np.split(column, 2))


def test_a_function_sees_the_real_values_where_the_fits_are_mirrored():
    plain, mirrored = (
        backtest(RIVERS, [gumbel_by_moments], tail="lower", mirror=each) for each in (False, True)
    )
    assert_array_equal(plain.exceedances, mirrored.exceedances)
    assert_allclose(plain.bins.share, mirrored.bins.share)


def test_a_function_that_changes_its_arguments_harms_no_other_estimator():
    def careless(sample, p):
        quantiles = broken_lines(np.atleast_2d(sample), p).reshape(*sample.shape[:-1], -1)
        sample *= 0
        p *= 0
        return quantiles

    estimators = [careless, Estimator(careless, vectorized=True), "broken_line"]
    *careless_ones, built_in = bin_criterion(GUMBEL, 9, estimators, simulations=200)
    assert_allclose([each.share for each in careless_ones], [built_in.share] * 2)


def _raise(quantiles):
    raise ZeroDivisionError("no luck")


FAULTS = {
    "estimator_raised": _raise,
    "not_finite": lambda quantiles: quantiles * np.nan,
    "falling_quantiles": lambda quantiles: quantiles[::-1],
}


def faulty(fault, above, vectorized):
    def function(sample, p):
        return fault(broken_line(sample, p)) if sample[-1] > above else broken_line(sample, p)

    def of_rows(samples, p):
        return [function(each, p) for each in samples]

    return Estimator(of_rows if vectorized else function, vectorized=vectorized, name="mine")


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("code", FAULTS)
def test_some_failures_are_counted_and_the_first_keeps_its_sample(code, vectorized):
    # The largest of 9 is above this level in a tenth of the samples.
    level = stats.gumbel_r.ppf(0.9 ** (1 / 9))
    [verdict] = bin_criterion(
        GUMBEL, 9, [faulty(FAULTS[code], level, vectorized)], simulations=2700
    )
    assert verdict.replaced == pytest.approx(300, abs=75)
    [failure] = verdict.failures
    assert (failure.code, failure.sample.size) == (code, 9)
    assert failure.sample.max() > level
    assert isinstance(failure.__cause__, ZeroDivisionError) == (code == "estimator_raised")
    assert f"failed on {verdict.replaced} of" in verdict.notes[0].message
    assert pickle.loads(pickle.dumps(verdict)) == verdict

    result = backtest(RIVERS, [faulty(FAULTS[code], 210, vectorized)], split="chronological")
    assert set(result.withheld) == {sum(each[:30].max() > 210 for each in RIVERS.values())} != {0}
    assert result.failures[0].sample.max() > 210
    assert code in {note.code for note in result.notes}


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("code", FAULTS)
def test_a_function_that_mostly_fails_is_not_judged(code, vectorized):
    estimators = [faulty(FAULTS[code], -np.inf, vectorized)]
    for judge in (
        lambda: bin_criterion(GUMBEL, 30, estimators),
        lambda: backtest(RIVERS, estimators, split="chronological"),
    ):
        with pytest.raises(EstimatorError, match="mine failed on") as error:
            judge()
        assert (error.value.code, error.value.sample.size) == (code, 30)


@pytest.mark.parametrize(
    "estimator",
    [
        lambda sample, p: sample[1:],
        lambda sample, p: None,
        Estimator(lambda samples, p: broken_lines(samples, p).T, vectorized=True),
    ],
)
def test_the_wrong_shape_ends_the_run_at_once(estimator):
    with pytest.raises(EstimatorError, match="must return") as error:
        bin_criterion(GUMBEL, 9, [estimator])
    assert (error.value.code, error.value.sample.shape[-1]) == ("wrong_shape", 9)


@pytest.mark.parametrize(
    ("estimators", "field"),
    [
        (broken_line, "estimators"),
        ("mle", "estimators"),
        ([3], "estimators/0"),
        (["mle", {"methods": "mle"}], "estimators/1/methods"),
        ([{"function": "np.quantile"}], "estimators/0/function"),
        ([Estimator(broken_line, distribution="gev")], "estimators/0/function"),
        ([Estimator("mle", vectorized=True)], "estimators/0/vectorized"),
    ],
)
def test_what_is_no_estimator_is_named(estimators, field):
    for judge in (
        lambda: bin_criterion(GUMBEL, 9, estimators),
        lambda: backtest(RIVERS, estimators),
    ):
        with pytest.raises(InputError) as error:
            judge()
        assert error.value.field == field


class Triangular:
    def ppf(self, p):
        return np.sqrt(p)

    def cdf(self, x):
        return np.clip(x, 0, 1) ** 2


@pytest.mark.parametrize("parent", [stats.kappa4(0.2, -0.1), MIXTURE, Triangular()])
def test_the_ranks_get_equal_shares_under_any_parent(parent):
    [verdict] = bin_criterion(parent, 9, ["broken_line"], simulations=4000)
    assert np.abs((verdict.share - 0.1) / verdict.share_se).max() < 4.5
    assert_allclose(parent.cdf(verdict.true_quantile[:-1]), verdict.probability[:-1])


def test_scipys_parent_gives_what_the_same_built_in_one_does():
    estimators, options = [{"method": "mle", "distribution": "gumbel"}], {"probabilities": [0.99]}
    [[ours], [theirs]] = (
        bin_criterion(each, 20, estimators, simulations=20_000, **options)
        for each in (GUMBEL, stats.gumbel_r())
    )
    assert theirs.share[1] == pytest.approx(ours.share[1], abs=6 * ours.share_se[1])
    ours, theirs = (
        order_statistic_limits(each, [10], probabilities=[0.5, 0.9])
        for each in (GUMBEL, stats.gumbel_r())
    )
    for name in ("mean", "sd", "lower", "upper"):
        assert_allclose(getattr(theirs, name), getattr(ours, name), rtol=1e-6)
    assert band_coverage(stats.weibull_min(2), 50, simulations=400).coverage > 0.9


def test_a_given_parents_moments_are_right_or_absent():
    mean = integrate.quad(lambda x: x * 10 * MIXTURE.cdf(x) ** 9 * MIXTURE.pdf(x), -10, 30)[0]
    assert order_statistic_limits(MIXTURE, [10], ranks=[10]).mean == pytest.approx(mean)
    assert order_statistic_limits(Triangular(), [10], ranks=[10]).mean == pytest.approx(20 / 21)
    heavy = order_statistic_limits(stats.pareto(1.5), [10], ranks=[10])
    assert np.isnan([heavy.mean[0], heavy.sd[0]]).tolist() == [False, True]
    [verdict] = bin_criterion(stats.cauchy(), 9, ["broken_line"], simulations=100)
    assert np.isnan(verdict.mean_quantile).all()


class Unclipped(Triangular):
    def cdf(self, x):
        return x**2


@pytest.mark.parametrize(
    ("parent", "method", "words"),
    [
        (stats.poisson(3), "broken_line", "must be continuous"),
        (stats.norm(0, -1), "broken_line", "valid parameters"),
        (stats.gamma, "broken_line", "all parameters set"),
        (stats.gamma(2), "mle", "set `distribution`"),
        (Unclipped(), {"method": "mle", "distribution": "normal"}, "1 above the greatest"),
    ],
)
def test_a_parent_that_cannot_serve_is_refused(parent, method, words):
    with pytest.raises(InputError, match=words):
        bin_criterion(parent, 9, [method], simulations=1000)


def test_results_draw_themselves_in_a_notebook():
    verdicts = bin_criterion(MIXTURE, 9, [Estimator(broken_line, name="<b>mine")], simulations=100)
    for picture in (verdicts._repr_svg_(), verdicts[0]._repr_svg_()):
        assert picture.startswith("<svg")
        assert "&lt;b&gt;mine" in picture
        assert "Parent: Mixture." in picture
    assert "12 stations, fitted to 30 years" in backtest(RIVERS, [broken_line])._repr_svg_()


def test_a_long_run_shows_its_progress_on_a_terminal_alone():
    program = (
        "import time, fractile\n"
        "def slow(sample, p): time.sleep(0.005); return sample\n"
        "parent = fractile.distribution('gumbel', loc=0, scale=1)\n"
        "fractile.bin_criterion(parent, 9, [slow], simulations=100)"
    )
    command, (reading, terminal) = [sys.executable, "-c", program], pty.openpty()
    with subprocess.Popen(command, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        shown = b""
        with suppress(OSError), open(reading, "rb", buffering=0) as screen:
            while part := screen.read(4096):
                shown += part
    assert b"bin_criterion" in shown
    assert b"100%" in shown
    assert subprocess.run(command, capture_output=True, check=True).stderr == b""
