"""What every family must do, judged by textbook formulas in mpmath."""

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

from fractile.distributions import distribution
from fractile.distributions.frozen import parameters_of
from fractile.distributions.registry import FAMILIES
from fractile.errors import InputError

SHAPES = [-0.7, -0.2, -1e-12, 0, 1e-15, 1e-7, 0.3, 1.5]
SKEWS = [-2.5, -0.4, -0.0101, -0.0099, -1e-9, 0, 1e-4, 0.0099, 0.0101, 0.05, 1, 2.5]
MEMBERS = {
    "normal": [{"loc": 3, "scale": 2}],
    "lognormal": [{"meanlog": 1, "sdlog": s} for s in (0.05, 2)],
    "exponential": [{"scale": 10}],
    "gumbel": [{"loc": 3, "scale": 2}],
    "weibull": [{"scale": 3, "shape": k} for k in (0.5, 2, 30)],
    "pareto": [{"scale": 10.7, "shape": k} for k in (0.5, 2.9)],
    "gamma": [{"scale": 3, "shape": k} for k in (0.2, 1, 7, 39_000, 41_000, 1e7)],
    **{
        name: [{"loc": 0, "scale": 2, "shape": shape} for shape in SHAPES]
        for name in ("gev", "generalized_logistic", "generalized_pareto")
    },
    "pearson3": [{"mean": 3, "sd": 2, "skew": skew} for skew in SKEWS],
    "log_pearson3": [{"mean": 3, "sd": 0.2, "skew": skew} for skew in (-0.6, 0, 1e-8, 0.8)],
}
every_member = pytest.mark.parametrize(
    "member",
    [distribution(name, **each) for name in FAMILIES for each in MEMBERS[name]],
    ids=lambda member: f"{member.name}{list(member.parameters.values())}",
)


def gamma_law(size, x):
    """CDF, survival function and density; by quadrature where mpmath's series are too slow."""

    def density(t):
        return mp.exp((size - 1) * mp.log(t) - t - mp.loggamma(size))

    if size < 1000:
        tails = (mp.gammainc(size, *ends, regularized=True) for ends in ((0, x), (x, mp.inf)))
        return *tails, density(x)
    step = mp.sqrt(size) / (1 + abs(x - size) / mp.sqrt(size)) * (1 if x > size else -1)
    relative = mp.quad(
        lambda t: density(x + t * step) / density(x),
        [0, 4, 16, 40],
        method="gauss-legendre",
        maxdegree=4,
    )
    tail = relative * abs(step) * density(x)
    return *((1 - tail, tail) if x > size else (tail, 1 - tail)), density(x)


def law(name, x, a, b=None, c=None):
    def scaled(figures, factor):
        return figures[0], figures[1], figures[2] / factor

    def from_hazard(total, rate):
        return -mp.expm1(-total), mp.exp(-total), rate * mp.exp(-total)

    match name:
        case "normal":
            return mp.ncdf(x, a, b), mp.ncdf(-x, -a, b), mp.npdf(x, a, b)
        case "lognormal":
            return scaled(law("normal", mp.log(x), a, b), x)
        case "exponential":
            return from_hazard(x / a, 1 / a)
        case "weibull":
            return from_hazard((x / a) ** b, b / a * (x / a) ** (b - 1))
        case "pareto":
            return from_hazard(b * mp.log(x / a), b / x)
        case "gamma":
            return scaled(gamma_law(b, x / a), a)
        case "log_pearson3":
            return scaled(law("pearson3", mp.log10(x), a, b, c), x * mp.log(10))
        case "pearson3":
            if c == 0:
                return law("normal", x, a, b)
            low, high, density = gamma_law(4 / c**2, 4 / c**2 + 2 * (x - a) / b / c)
            return *((low, high) if c > 0 else (high, low)), density * 2 / b / abs(c)
    z, c = (x - a) / b, c or 0
    y, slope = (mp.log1p(c * z) / c if c else z), 1 / (b * (1 + c * z))
    t = mp.exp(-y)
    if name == "generalized_pareto":
        return from_hazard(y, slope)
    if name == "generalized_logistic":
        return 1 / (1 + t), t / (1 + t), slope * t / (1 + t) ** 2
    return mp.exp(-t), -mp.expm1(-t), slope * t * mp.exp(-t)


@pytest.mark.slow
@every_member
def test_both_tails_and_the_density_agree_with_mpmath(member):
    low, high = member.support
    checked = 0
    for tail in (1e-100, 1e-12, 1e-3, 0.3):
        for side, x in enumerate([member.quantile(tail), member.upper_quantile(tail)]):
            # Next to an end of the support, x itself cannot hold the probability.
            if min(x - low, high - x) <= 1e-6 * abs(x):
                continue
            with mp.workdps(45):
                exact = law(member.name, mp.mpf(x), *map(mp.mpf, member.parameters.values()))
            exact = [float(each) for each in exact]
            figures = [member.cdf(x), member.sf(x), member.pdf(x)]
            np.testing.assert_allclose(figures, exact, rtol=1e-8)
            np.testing.assert_allclose(exact[side], tail, rtol=1e-8)
            checked += 1
    assert checked >= 4


@every_member
def test_outside_the_support(member):
    low, high = member.support
    below, above = [low - 1e-6 * abs(low) - 1, -1e300], [high + 1e-6 * abs(high) + 1, np.inf]
    assert member.cdf(below).tolist() == pytest.approx([0, 0], abs=1e-190)
    assert member.sf(below).tolist() == [1, 1]
    assert member.sf(above).tolist() == [0, 0]
    assert member.pdf([below[0], *above]).tolist() == [0, 0, 0]


@every_member
def test_samples_are_sorted_and_follow_the_law(member):
    batch = member.sorted_samples(np.random.default_rng(0), 20, 1000)
    assert batch.shape == (20, 1000)
    assert (np.diff(batch, axis=0) >= 0).all()
    assert stats.kstest(batch.ravel(), member.cdf).pvalue > 1e-4


@every_member
def test_the_slopes_that_fits_use_are_the_derivatives(member):
    inner = parameters_of(member)
    kernel, shape = inner.family.kernel, inner.shape
    z = inner.standardize(member.quantile([0.2, 0.5, 0.9]))
    step = 1e-5 * np.minimum(np.abs(z - kernel.support(shape)[0]), z[2] - z[0])
    for function in (kernel.log_density, kernel.cdf_slopes):
        with np.errstate(all="ignore"):
            here, left, right = (function(z + k * step, shape) for k in (0, -1, 1))
        for order in (0, 1):
            slope = (right[order] - left[order]) / (2 * step)
            np.testing.assert_allclose(here[order + 1], slope, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("name", ["pearson3", "gamma"])
def test_tabulated_scores_are_within_their_stated_error(name):
    kernel, scores = FAMILIES[name].kernel, np.linspace(-2.5, 4, 101)
    for shape in (-2.01, -0.33, 0.0, 0.004, 0.77):
        with np.errstate(all="ignore"):
            recovered = special.ndtri(kernel.cdf(kernel.from_base(scores, shape), shape))
        np.testing.assert_allclose(recovered, scores, atol=1e-3)


def test_a_positive_shape_is_a_heavy_upper_tail():
    level = distribution("gev", loc=300, scale=80, shape=0.15).upper_quantile(0.01)
    assert level == pytest.approx(830.0054192554253, rel=1e-12)


@pytest.mark.parametrize(
    ("shape", "level"),
    [(0, 105.20179072131896), (-1e-12, 105.201790721192), (1e-7, 105.20180341814465)],
)
def test_no_digits_are_lost_near_a_shape_of_zero(shape, level):
    estimate = distribution("gev", loc=50, scale=12, shape=shape).upper_quantile(0.01)
    assert estimate == pytest.approx(level, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "parameters", "orders"),
    [
        ("pareto", {"scale": 1, "shape": 2}, [True, False]),
        ("gev", {"loc": 0, "scale": 1, "shape": 1}, [False, False]),
        ("gev", {"loc": 0, "scale": 1, "shape": -1}, [True, True]),
        ("generalized_logistic", {"loc": 0, "scale": 1, "shape": -0.6}, [True, False]),
        ("log_pearson3", {"mean": 0, "sd": 0.5, "skew": 1}, [True, False]),
        ("weibull", {"scale": 1, "shape": 0.3}, [True, True]),
    ],
)
def test_which_moments_exist(name, parameters, orders):
    assert [distribution(name, **parameters).has_moment(k) for k in (1, 2)] == orders


@pytest.mark.parametrize(
    ("name", "parameters", "code"),
    [
        ("gumble", {"loc": 0, "scale": 1}, "unknown_name"),
        ("gumbel", {"loc": 0}, "wrong_parameters"),
        ("gumbel", {"loc": 0, "scale": 0}, "out_of_range"),
        ("gumbel", {"loc": np.nan, "scale": 1}, "not_finite"),
        ("normal", {"loc": 1e20, "scale": 1}, "extreme_parameters"),
        ("lognormal", {"meanlog": 0, "sdlog": 500}, "extreme_parameters"),
        ("gamma", {"scale": 5e-324, "shape": 5e-324}, "extreme_parameters"),
        ("pearson3", {"mean": 0, "sd": 1, "skew": 1e300}, "extreme_parameters"),
    ],
)
def test_refusals(name, parameters, code):
    with pytest.raises(InputError) as refusal:
        distribution(name, **parameters)
    assert refusal.value.code == code
