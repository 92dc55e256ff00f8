"""The censored likelihood, against scipy's distributions and closed forms."""

import numpy as np
import pytest
from scipy import optimize, stats

from fractile import FitError, InputError, as_record, exceedance, fit, return_levels
from fractile.distributions.registry import FAMILIES
from fractile.estimators.censored import Censored, fit_censored
from tests.core.estimators import oracles

KINDS = ("left", "right", "mixed", "grouped")


def observed(name, kind, n=150):
    """Each observation's lower and upper bound, which are equal for an exact one."""
    parent, generator = oracles.parent(name), np.random.default_rng(0)
    true, limits = (
        parent.quantile(generator.random(n)),
        parent.quantile(generator.uniform(0.1, 0.9, n)),
    )
    edges = np.array([-np.inf, *parent.quantile([0.15, 0.3, 0.5, 0.7, 0.85, 0.95]), np.inf])
    cells, chance = np.searchsorted(edges, true), generator.random(n)
    left, right = (true < limits) & (chance < 0.5), (true > limits) & (chance < 0.5)
    lower, upper = true.copy(), true.copy()
    if kind in ("left", "mixed"):
        lower[left], upper[left] = -np.inf, limits[left]
    if kind in ("right", "mixed"):
        lower[right], upper[right] = limits[right], np.inf
    binned = chance > {"mixed": 0.8, "grouped": -1}.get(kind, 1)
    lower[binned], upper[binned] = edges[cells - 1][binned], edges[cells][binned]
    return lower, upper


def loss(name, lower, upper, parameters):
    if name == "log_pearson3":
        lower, upper = (np.log10(np.maximum(each, 1e-300)) for each in (lower, upper))
    family, arguments = oracles.in_scipy(name, *parameters)
    exact, frozen = lower == upper, family(*arguments)
    return (
        -frozen.logpdf(lower[exact]).sum()
        - np.log(frozen.cdf(upper[~exact]) - frozen.cdf(lower[~exact])).sum()
    )


def record_of(lower, upper):
    return as_record([], intervals=zip(lower, upper, strict=True))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", FAMILIES)
def test_the_fit_is_a_maximum_of_scipys_likelihood(name, kind):
    lower, upper = observed(name, kind)
    fitted = fit(record_of(lower, upper), distribution=name, method="mle")
    estimates = np.array(list(fitted.distribution.parameters.values()))
    held = int("pareto" in name and estimates[0] == pytest.approx(upper.min()))
    fixed = estimates[:held] * (1 - 1e-12)
    best = oracles.minimum_near(
        lambda free: loss(name, lower, upper, [*fixed, *free]), estimates[held:]
    )
    assert estimates[held:] == pytest.approx(best, rel=1e-5, abs=1e-6)
    assert not held or loss(name, lower, upper, [0.999 * estimates[0], *best]) > loss(
        name, lower, upper, [*fixed, *best]
    )


def test_four_failures_among_sixty_four_units():
    fitted = fit(
        [120, 340, 610, 800], intervals=[{"lower": 1000, "count": 60}], distribution="weibull"
    )
    assert dict(fitted.distribution.parameters) == pytest.approx(
        {"scale": 13_929.99, "shape": 1.039486}
    )
    assert (fitted.method, fitted.sample_size, fitted.censored) == ("mle", 64, 60)


def test_one_failure_among_a_million_gives_the_exponentials_total_time():
    fitted = fit([3], intervals=[(1000, None, 10**6)], distribution="exponential")
    assert fitted.distribution.parameters["scale"] == pytest.approx(10**9 + 3)


@pytest.mark.parametrize("name", ["weibull", "gamma", "gev", "pearson3"])
def test_a_batch_gives_what_each_sample_gives_in_any_unit(name):
    parent, generator = oracles.parent(name), np.random.default_rng(0)
    values, sides = (
        parent.quantile(generator.random((60, 5))),
        generator.choice([-1, 0, 0, 0, 1], (60, 5)),
    )
    levels = fit_censored(FAMILIES[name], Censored.one_sided(values, sides)).quantile(0.99, 0.01)
    for sample, side, level in zip(values.T, sides.T, levels, strict=True):
        censoring = np.array([None, "right", "left"])[side]
        alone = fit(sample * 1e9, censoring=censoring, distribution=name, method="mle")
        assert alone.quantile(0.99) / 1e9 == pytest.approx(level)


@pytest.mark.parametrize("kind", KINDS)
def test_profile_limits_are_where_the_deviance_is_chi_square(kind):
    lower, upper = observed("weibull", kind, 40)
    levels = return_levels(record_of(lower, upper), distribution="weibull", probabilities=[0.9])

    def least_loss(level):
        def at(shape):
            return loss("weibull", lower, upper, [level / np.log(10) ** (1 / shape), shape])

        return optimize.minimize_scalar(at, bounds=(0.8, 5), options={"xatol": 1e-10}).fun

    for limit in (levels.lower[0], levels.upper[0]):
        assert 2 * (least_loss(limit) - least_loss(levels.value[0])) == pytest.approx(
            3.841459, 1e-5
        )
    at = [levels.lower[0], levels.upper[0]]
    rare = exceedance(record_of(lower, upper), at, distribution="weibull", confidence=0.95)
    assert [rare.return_period_upper[0], rare.return_period_lower[1]] == pytest.approx(
        [10, 10], 1e-5
    )


@pytest.mark.parametrize("method", ["mle", "bayes"])
def test_mirrored_bounds_change_sides(method):
    lower, upper = observed("gev", "left", 60)
    highs = return_levels(record_of(lower, upper), method=method, return_periods=[20])
    lows = return_levels(
        record_of(-upper, -lower), method=method, return_periods=[20], tail="lower", mirror=True
    )
    assert [-lows.value, -lows.upper, -lows.lower] == [
        pytest.approx(each) for each in (highs.value, highs.lower, highs.upper)
    ]


@pytest.mark.slow
@pytest.mark.parametrize("limits", [(9.0,), (8.0, 13.0, 400.0)])
def test_bayes_with_values_below_a_limit_against_a_plain_grid(limits):
    exact = stats.genextreme.rvs(-0.1, 10, 2, size=30, random_state=0)
    exact = exact[exact > 9]
    options = {"method": "bayes", "shape_prior": {"mean": 0.1, "sd": 0.15}, "return_periods": [100]}
    levels = return_levels(exact, intervals=[(None, each, 6) for each in limits], **options)
    shape, log_scale, loc = np.ogrid[-0.7:0.9:60j, -0.8:2:70j, 6:13:80j]
    parent = stats.genextreme(-shape, loc, np.exp(log_scale))
    logs = sum(map(parent.logpdf, exact)) + 6 * sum(map(parent.logcdf, limits))
    weight = np.exp(logs) * stats.norm.pdf(shape, 0.1, 0.15)
    weight /= weight.sum()
    assert weight[parent.isf(0.01) < levels.upper[0]].sum() == pytest.approx(0.975, abs=1e-3)
    assert (weight * parent.sf(levels.calibrated_value[0])).sum() == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize("name", ["weibull", "normal", "gev", "gamma"])
@pytest.mark.parametrize(
    ("intervals", "cause"),
    [
        ([(None, 1, 5), (None, 2, 5)], "every value is censored on the left"),
        ([(1, None, 5), (2, None, 5)], "every value is censored on the right"),
        ([(None, 2, 5), (2, None, 5)], "a single value agrees with every observation"),
        ([(3, 3), (2, None, 9)], "a single value agrees with every observation"),
        ([(None, 1, 9), (1, None, 1), (None, 5, 1), (5, None, 9)], "do not settle"),
    ],
)
def test_a_likelihood_with_no_maximum_is_refused_with_the_cause(name, intervals, cause):
    with pytest.raises(FitError, match=cause):
        fit([], intervals=intervals, distribution=name)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "l_moments"}, "mle"),
        ({"interval": "bootstrap"}, "profile"),
    ],
)
def test_a_method_that_does_not_hold_under_censoring_names_one_that_does(options, named):
    with pytest.raises(InputError, match=named):
        return_levels(record_of(*observed("gev", "right")), **options)


def test_a_calibration_is_withheld_under_censoring():
    levels = return_levels(
        record_of(*observed("gumbel", "left")), distribution="gumbel", calibrate=True
    )
    assert np.isnan(levels.calibrated_value).all()
    [message] = [note.message for note in levels.notes if note.code == "not_calibrated"]
    assert "predictive" in message
