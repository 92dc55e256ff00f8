"""Made-up regions and lives whose truth is known."""

import numpy as np
from scipy import stats

import fractile


def region(generator, sizes, correlation=0.5, cv_sd=0.0, shape=0.1, shape_sd=0.0):
    """Return the sites' records, their years, and their true 100-year levels."""
    shared, series, times, truth = generator.normal(size=max(sizes)), {}, {}, {}
    for site, n in enumerate(sizes):
        scores = correlation**0.5 * shared[-n:] + (1 - correlation) ** 0.5 * generator.normal(
            size=n
        )
        loc, spread = generator.lognormal(4), 0.3 * generator.lognormal(0, cv_sd)
        parent = stats.genextreme(-generator.normal(shape, shape_sd), loc, spread * loc)
        series[site] = np.maximum(parent.ppf(stats.norm.cdf(scores)), 0.01 * loc)
        times[site], truth[site] = range(2025 - n, 2025), parent.ppf(0.99)
    return series, times, np.array(list(truth.values()))


def share_covered(method, sizes, regions, **differences):
    """How often the 95% limits of a site's 100-year level hold it. A null is no miss."""
    generator, held = np.random.default_rng(0), []
    for _ in range(regions):
        series, times, truth = region(generator, sizes, **differences)
        levels = fractile.regional_frequency(
            series, times=times, method=method, return_periods=[100], simulations=200
        ).columns()
        held.append(~((levels["lower"] > truth) | (levels["upper"] < truth)))
    return np.mean(held)


def true_risks(n, records, has_change=False):
    """The true risk of each record's level for 20% in 50 years, with shapes from the prior."""
    generator, years, life = np.random.default_rng(0), 2025 - np.arange(n)[::-1], np.r_[2030:2080]
    change = {"years": [1980, 2100], "factors": [1, 1.4 if has_change else 1]}
    past, future = (np.interp(each, change["years"], change["factors"]) for each in (years, life))
    parents = stats.genextreme(-generator.normal(0.07, 0.25, (records, 1)), 1000, 100)
    series = dict(enumerate(parents.rvs((records, n), generator) * past))
    stated = {"change": change} if has_change else {}
    lives = fractile.design_life(series, 50, times=years, first_year=2030, risks=[0.2], **stated)
    levels = np.array([lives[key].value if key in lives else [np.nan] for key in series])
    risks = 1 - parents.cdf(levels / future).prod(axis=1)
    return risks[~np.isnan(risks)]
