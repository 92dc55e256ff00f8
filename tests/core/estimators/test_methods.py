"""Every fitting method against its definition, computed another way."""

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from fractile import FitError, fit
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import Fitter, methods_for
from tests.core.estimators import oracles
from tests.core.estimators.oracles import parent

PAIRS = [(name, method) for name, family in FAMILIES.items() for method in methods_for(family)]


def samples(name, n, count, *values):
    return parent(name, *values).sorted_samples(np.random.default_rng(0), n, count)


def fitted(name, method, sample):
    return fit(sample, distribution=name, method=method).distribution


def parameters(name, method, sample):
    return list(fitted(name, method, sample).parameters.values())


def expectation(function):
    """∫ function(p) dp over (0, 1), in logits so that the tails count."""
    u = np.linspace(-36, 36, 3001)
    return integrate.trapezoid(function(special.expit(u)) * stats.logistic.pdf(u), u)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("method", ["moments", "l_moments"])
def test_the_fit_has_the_moments_of_the_sample(name, method):
    scale = np.log10 if name == "log_pearson3" else np.asarray
    for sample in samples(name, 40, 3).T:
        estimates, x = fitted(name, method, sample), scale(sample)

        def q(p, estimates=estimates):
            return scale(estimates.quantile(p))

        mean = expectation(q)
        if method == "moments":
            second, third = (expectation(lambda p, k=k, m=mean: (q(p) - m) ** k) for k in (2, 3))
            ours = [mean, np.sqrt(second), third / second**1.5]
            theirs = [x.mean(), x.std(ddof=1), stats.skew(x, bias=False)]
        else:
            second = expectation(lambda p: q(p) * (2 * p - 1))
            ours = [mean, second, expectation(lambda p: q(p) * (6 * p * p - 6 * p + 1)) / second]
            theirs = list(stats.lmoment(x, [1, 2, 3]))
        count = len(estimates.parameters)
        assert ours[:count] == pytest.approx(theirs[:count], rel=1e-5)


@pytest.mark.parametrize("name", FAMILIES)
def test_scipy_cannot_improve_a_maximum_of_the_likelihood(name):
    for sample in samples(name, 120, 2).T:
        estimates = np.array(parameters(name, "mle", sample))
        x = np.log10(sample) if name == "log_pearson3" else sample
        held = int("pareto" in name)
        if held:
            assert estimates[0] == pytest.approx(sample[0], rel=1e-12)
            estimates[0] = sample[0] * (1 - 1e-12)

        def loss(free, x=x, fixed=estimates[:held]):
            law, arguments = oracles.in_scipy(name, *fixed, *free)
            return -law.logpdf(x, *arguments).sum()

        best = oracles.minimum_near(loss, estimates[held:])
        assert estimates[held:] == pytest.approx(best, rel=1e-5, abs=1e-6)


def test_a_skew_near_zero_is_the_root_of_the_likelihood_equations():
    """So near the normal distribution the likelihood is flat, and doubles cannot referee."""
    sample = samples("log_pearson3", 120, 2)[:, 1]
    estimates = parameters("log_pearson3", "mle", sample)
    with mpmath.workdps(30):
        logs = [mpmath.log10(each) for each in sample]

        def log_likelihood(mean, sd, skew):
            shape, scale = 4 / skew**2, sd * skew / 2
            z = [(each - mean) / scale + shape for each in logs]
            constant = len(z) * (mpmath.loggamma(shape) + mpmath.log(scale))
            return (shape - 1) * mpmath.log(mpmath.fprod(z)) - mpmath.fsum(z) - constant

        def score(*point):
            return [
                mpmath.diff(log_likelihood, point, order) for order in np.eye(3, dtype=int).tolist()
            ]

        root = list(map(float, mpmath.findroot(score, estimates, tol=1e-20)))
    assert root[2] == pytest.approx(0.04949341082)
    assert estimates == pytest.approx(root, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "method"),
    [
        (name, method)
        for name, method in PAIRS
        if method in ("least_squares_p", "least_squares_x")
        or (method == "least_squares_paper" and "pareto" not in name and name != "exponential")
    ],
)
def test_scipy_cannot_improve_a_least_squares_fit(name, method):
    for sample in samples(name, 120, 2).T:
        estimates = np.array(parameters(name, method, sample))
        gaps = oracles.residuals(name, method, sample)
        best = oracles.minimum_near(lambda point, gaps=gaps: (gaps(point) ** 2).sum(), estimates)
        assert estimates == pytest.approx(best, rel=1e-5, abs=1e-6)


def test_straight_lines_on_exponential_paper():
    sample = samples("pareto", 20, 1)[:, 0]
    y = stats.expon.ppf(np.arange(1, 21) / 21)
    slope, intercept = np.polyfit(np.log(sample), y, 1)
    estimates = parameters("pareto", "least_squares_paper", sample)
    assert estimates == pytest.approx([np.exp(-intercept / slope), slope])
    [rate] = np.linalg.lstsq(sample[:, None], y)[0]
    assert parameters("exponential", "least_squares_paper", sample) == pytest.approx([1 / rate])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cdf", "quantile"),
    [
        ("normal", special.ndtr, special.ndtri),
        ("gumbel", lambda z: np.exp(-np.exp(-z)), stats.gumbel_r.ppf),
    ],
)
@pytest.mark.parametrize(
    ("n", "outliers"), [(5, 0), (5, 1), (5, 2), (15, 0), (15, 1), (15, 5), (30, 3)]
)
def test_least_squares_p_finds_the_lowest_minimum(name, cdf, quantile, n, outliers):
    batch = samples(name, n, 12)
    batch[n - outliers :] += np.geomspace(3, 1e6, 12)
    fits = Fitter(FAMILIES[name], "least_squares_p", "weibull", n).fit(batch)
    sums = ((fits.cdf(batch).T - np.arange(1, n + 1) / (n + 1)) ** 2).sum(axis=1)
    assert (sums <= np.add([oracles.lowest_p_sum(x, cdf, quantile) for x in batch.T], 1e-10)).all()


@pytest.mark.parametrize("n", [2, 5, 30])
@pytest.mark.parametrize("outlier", [0, 50, -1e6, 1e9])
def test_gumbel_likelihood_with_outliers(n, outlier):
    for sample in samples("gumbel", n, 5).T:
        sample[0] += outlier
        assert parameters("gumbel", "mle", sample) == pytest.approx(
            stats.gumbel_r.fit(sample), 1e-7
        )


@pytest.mark.parametrize(("name", "method"), PAIRS)
def test_a_fit_follows_the_unit_and_is_the_same_alone_as_in_a_batch(name, method):
    batch, p = samples(name, 50, 3), np.array([[0.1], [0.99]])
    fitter = Fitter(FAMILIES[name], method, "weibull", 50)
    levels = fitter.fit(batch).quantile(p, 1 - p)
    assert np.isfinite(levels).all()
    for unit in (1e-6, 1e9):
        np.testing.assert_allclose(fitter.fit(batch * unit).quantile(p, 1 - p) / unit, levels, 1e-6)
    alone = fitted(name, method, batch[::-1, 1]).quantile(p[:, 0])
    np.testing.assert_allclose(alone, levels[:, 1], 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["normal", "lognormal", "exponential", "gumbel", "weibull", "pareto"]
)
def test_under_one_in_ten_thousand_fits_fail_at_n_15(name):
    batch = samples(name, 15, 20_000)
    for method in methods_for(FAMILIES[name]):
        fits = Fitter(FAMILIES[name], method, "weibull", 15).fit(batch)
        assert np.isnan(fits.scale).sum() < 2, method


@pytest.mark.parametrize("n", [1000, 30_000])
def test_a_maximum_is_found_right_beside_the_end_of_the_support(n):
    """Given its upper bound, the generalized Pareto's best shape has a closed form."""
    sample = samples("normal", n, 1)[:, 0]
    shares = (sample - sample[0]) / np.ptp(sample)

    def shape(log_gap):
        return np.log1p(-shares / (1 + np.exp(log_gap))).mean()

    def slope(log_gap):
        """Of the profile log-likelihood, but for a factor that keeps its sign."""
        return (1 + shape(log_gap)) * np.mean(1 / (1 - shares / (1 + np.exp(log_gap)))) - 1

    best = optimize.brentq(slope, -16, -1, xtol=1e-13)
    assert parameters("generalized_pareto", "mle", sample)[2] == pytest.approx(shape(best), 2e-5)


@pytest.mark.slow
def test_no_gev_fit_is_worse_than_a_multi_start_search():
    generator, records, compared = np.random.default_rng(0), 150, 0
    for _ in range(records):
        n, shape = generator.integers(15, 101), generator.uniform(-0.4, 0.7)
        x = stats.genextreme.rvs(-shape, size=n, random_state=generator)
        best = min(oracles.gev_maxima(x), default=np.inf)
        for unit in (1e-6, 1, 1e3, 1e9):
            try:
                loc, scale, shape = parameters("gev", "mle", (x + 5) * unit)
            except FitError:
                assert best == np.inf
                continue
            assert oracles.gev_loss([loc / unit - 5, np.log(scale / unit), shape], x) < best + 1e-7
            compared += best < np.inf
    assert compared > 0.9 * 4 * records
