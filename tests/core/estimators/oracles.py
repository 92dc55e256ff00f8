"""Slow, plain fits by scipy, one sample at a time, to judge the batched ones."""

from itertools import combinations

import numpy as np
from scipy import optimize, stats

from fractile import distribution
from fractile.distributions.registry import FAMILIES

TYPICAL = {
    "normal": (10, 2),
    "lognormal": (1, 0.6),
    "exponential": (3,),
    "gumbel": (10, 2),
    "weibull": (3, 2),
    "pareto": (2, 6),
    "gamma": (2, 3),
    "gev": (10, 2, 0.1),
    "generalized_logistic": (10, 1, 0.12),
    "generalized_pareto": (1, 2, 0.1),
    "pearson3": (10, 2, 0.6),
    "log_pearson3": (1, 0.2, 0.3),
}


def parent(name, *values):
    names = FAMILIES[name].parameters
    return distribution(name, **dict(zip(names, values or TYPICAL[name], strict=True)))


def in_scipy(name, a, b=None, c=None):
    """scipy's distribution and its arguments; for log-Pearson III, those of the logarithms."""
    match name:
        case "normal" | "gumbel":
            return stats.norm if name == "normal" else stats.gumbel_r, (a, b)
        case "lognormal":
            return stats.lognorm, (b, 0, np.exp(a))
        case "exponential":
            return stats.expon, (0, a)
        case "weibull" | "pareto" | "gamma":
            return getattr(stats, "weibull_min" if name == "weibull" else name), (b, 0, a)
        case "gev":
            return stats.genextreme, (-c, a, b)
        case "generalized_pareto":
            return stats.genpareto, (c, a, b)
        case "generalized_logistic":  # The log-logistic, for a positive shape.
            return stats.fisk, (1 / c, a - b / c, b / c)
    return stats.pearson3, (c, a, b)


def residuals(name, method, sample):
    p = np.arange(1, len(sample) + 1) / (len(sample) + 1)
    x = np.log10(sample) if name == "log_pearson3" else sample

    def gaps(parameters):
        law, arguments = in_scipy(name, *parameters)
        if method == "least_squares_x":
            return (law.ppf(p, *arguments) - x) / np.std(x)
        if method == "least_squares_p":
            return law.cdf(x, *arguments) - p
        paper = {
            "gev": stats.gumbel_r,
            "weibull": stats.gumbel_l,
            "generalized_logistic": stats.logistic,
        }
        variate = paper.get(name, stats.norm if "normal" in name else stats.gumbel_r).ppf
        return variate(law.cdf(x, *arguments)) - variate(p)

    return gaps


def minimum_near(loss, point):
    """One step of Newton's method, which from near a minimum leaves only the square of the error.

    Where a search stops depends on the processor's rounding. Differences as wide as these do not.
    """
    steps = np.diag(3e-4 * np.maximum(np.abs(point), 0.3))

    def slopes(function, at):
        near, far = (
            np.array([function(at + k * step) - function(at - k * step) for step in steps])
            for k in (1, 2)
        )
        return (8 * near - far) / 12

    curvature = slopes(lambda at: slopes(loss, at), point)
    assert np.linalg.eigvalsh(curvature).min() > 0
    return point - steps @ np.linalg.solve(curvature, slopes(loss, point))


def lowest_p_sum(sample, cdf, quantile):
    """Of a location-scale family, from a start through every pair of points."""
    n = len(sample)
    p = np.arange(1, n + 1) / (n + 1)
    z, best = quantile(p), np.inf
    for i, j in combinations(range(0, n, 1 + n // 8), 2):
        x = z[i] + (sample - sample[i]) * (z[j] - z[i]) / (sample[j] - sample[i])
        with np.errstate(all="ignore"):
            solution = optimize.least_squares(
                lambda ab, x=x: cdf(ab[0] * x + ab[1]) - p,
                [1, 0],
                method="lm",
                xtol=1e-12,
                ftol=1e-12,
            )
        best = min(best, 2 * solution.cost)
    return best


def gev_loss(point, x):
    loc, log_scale, shape = point
    t = shape * (x - loc) / np.exp(log_scale)
    if t.min() <= -1 or not -1 < shape < 5 or shape == 0:
        return 1e10
    y = np.log1p(t) / shape
    return len(x) * log_scale + (1 + shape) * y.sum() + np.exp(-y).sum()


def gev_maxima(x):
    """The losses at the true maxima that Nelder-Mead finds from five shapes, for standardised x."""
    losses = []
    for shape in (-0.6, -0.2, 0.1, 0.5, 1.2):
        loc = np.quantile(x, 0.37)
        scale = max(np.subtract(*np.quantile(x, [0.7, 0.25])), 1.3 * max(shape * (loc - x)))
        solution = optimize.minimize(
            gev_loss,
            [loc, np.log(scale), shape],
            (x,),
            "Nelder-Mead",
            options={"xatol": 1e-6, "fatol": 1e-9, "maxfev": 1500},
        )
        loc, log_scale, shape = solution.x
        clear = (1 + shape * (x - loc) / np.exp(log_scale)).min() > 1e-5
        if solution.success and clear and -0.999 < shape < 4.99:
            losses.append(solution.fun)
    return losses
