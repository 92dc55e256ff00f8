"""Estimates of time on one core, in seconds, from the arguments alone.

They decide what is too heavy and how work is shared among workers. They never change a result.
Call them as `costs.name(...)`, so that a test can replace them.
"""

import math
from collections.abc import Iterable

from fractile.arrays import Floats
from fractile.distributions import Distribution
from fractile.distributions.family import Family
from fractile.distributions.frozen import parameters_of
from fractile.distributions.generalized import Generalized
from fractile.distributions.kernel import Kernel
from fractile.distributions.location_scale import Logistic, Normal
from fractile.distributions.shape_table import MAX_TABULATED
from fractile.estimators.least_squares_p import always_restarts
from fractile.estimators.least_squares_x import grid_of, is_searched
from fractile.estimators.likelihood import is_closed_form
from fractile.estimators.methods import Fitter
from fractile.estimators.posterior import resolution_for, solved_levels
from fractile.estimators.quadrature import FAR_CHANCE
from fractile.records.record import Record

# Distributions


def cdf(kernel: Kernel) -> float:
    """One value of the CDF."""
    if isinstance(kernel, Generalized):
        return cdf(kernel.base) + 8e-9
    if kernel.needs_incomplete_gamma:
        return 1.5e-7
    return 2e-8 if isinstance(kernel, Normal) else 1.5e-8 if isinstance(kernel, Logistic) else 6e-9


def quantile(kernel: Kernel) -> float:
    if kernel.needs_incomplete_gamma:
        return 1.2e-6
    return 2e-8 if isinstance(kernel, Normal | Generalized) else 1e-8


def parent_value(parent: Distribution) -> float:
    """One quantile and one probability, each from both tails."""
    kernel = parameters_of(parent).family.kernel
    return 2 * (quantile(kernel) + cdf(kernel))


def sorted_sample(parent: Distribution, n: int) -> float:
    """Beyond a few hundred values, sorting dominates."""
    return n * (parent.draw_seconds + 5e-9 * max(0, n.bit_length() - 9))


# Records and samples


def annual_extremes(n: int, window_seconds: int) -> float:
    """A window is summed in as many passes as its count of readings has binary digits."""
    return 3e-4 + n * (3e-7 + 2e-8 * (window_seconds // 60).bit_length())


def quantile_rule(n: int, probabilities: int, method: str) -> float:
    """Building the rule of a sample quantile."""
    return 5e-5 + probabilities * (2.5e-7 * n if method == "harrell_davis" else 2e-7)


def sample_quantiles(n: int, probabilities: int, method: str, limits: bool, cached: bool) -> float:
    """The ranks are `cached` where an earlier sample has the same size."""
    ranks = quantile_rule(n, probabilities, method) + limits * probabilities * 8e-6 * n.bit_length()
    return (0 if cached else ranks) + 2e-4 + n * 3e-8 + limits * dependence(n)


def dependence(n: int) -> float:
    """Testing whether neighbouring values are related."""
    return 1e-4 + n * 3e-7


def regional_simulation(values: int, sites: int, replicas: int) -> float:
    """Independent regions for the tests, or correlated ones for the limits, on average."""
    return 0.02 + replicas * (values * 4e-8 + sites * 5e-7)


def regional_prior(values: int, sites: int) -> float:
    return sites * 3e-3 + values * 1e-5


def regional_levels(n: int, levels: int, is_fine: bool) -> float:
    """One site's predictive levels, with their limits if the grid `is_fine`."""
    return (4e-3 + n * 2e-5 + levels * 4e-3) if is_fine else (2e-4 + n * 1e-5 + levels * 1.5e-4)


def baseline(n: int, has_peaks: bool) -> float:
    return 0.02 * (1 + has_peaks) + n * 5e-7


def intensity_formulas(periods: int) -> float:
    return periods * 1e-3


def design_life(levels: int, different_years: int, years: int) -> float:
    return levels * (2e-3 + different_years * 2.5e-4 + years * 5e-5)


def verdicts(count: int) -> float:
    """Searching for the size of sample that would decide each."""
    return count * 1e-3


def plotting_positions(n: int, limits: bool) -> float:
    return 1e-4 + n * (5e-6 + 5e-8 * n ** (1 / 3) if limits else 2e-7)


def sample_size() -> float:
    return 2e-3


def exceedance(n: int, values: int, limits: bool = False) -> float:
    """Checking a sample of n, and looking up so many values in it or in a distribution."""
    return 2e-4 + n * 3e-7 + values * (1e-5 if limits else 6e-7) + limits * dependence(n)


# Fits


def _search(fitter: Fitter, misfit: bool) -> float:
    """The search for one sample's fit; 0 for a closed form."""
    family, n, kernel = fitter.family, fitter.n, fitter.family.kernel
    match fitter.method:
        case "mle" if family.has_shape:
            # Short samples often have no maximum, and a failure takes every restart.
            restarts = min(1.0, (25 if kernel.needs_incomplete_gamma else 16) / n) ** 4
            return n * 2.5e-7 + 1.3e-4 * restarts * family.has_loc
        case "mle" if not is_closed_form(family):
            return n * 4e-8
        case "least_squares_p":
            searches = 30 if misfit or always_restarts(family, n) else 1 + (16 / n) ** 4
            steps = 50 if kernel.needs_incomplete_gamma else 22 if family.has_shape else 6
            return n * steps * searches * cdf(kernel)
        case "least_squares_x" if is_searched(family):
            return n * (5e-8 + quantile(kernel))
        case "bayes" | "predictive":
            return 1e-4 + n * 1.2e-5
        case "least_squares_paper" if family.has_shape:
            return 8e-4 / n**2 + n * 2e-7
    return 0.0


def batch_fit(fitter: Fitter, misfit: bool = False) -> float:
    """One sample of a large batch. A `misfit` is from another family, and needs more restarts."""
    shape = 3e-7 * (fitter.family.has_shape or not fitter.follows_logarithms)
    return shape + fitter.n * 4e-9 + _search(fitter, misfit)


def fit_setup(fitter: Fitter) -> float:
    """What a batch takes however small it is."""
    grid = len(grid_of(fitter.family)) if fitter.has_grid else 0
    searching = 2e-3 if fitter.family.has_shape and not grid else 6e-4
    searching *= bool(_search(fitter, misfit=False))
    return 3e-4 + searching + grid * fitter.n * quantile(fitter.family.kernel)


def record_fit(fitter: Fitter) -> float:
    """One real sample, which may be an awkward one, with its diagnostics."""
    if fitter.has_posterior:
        return 4e-3 + 2 * batch_fit(fitter)
    alone = 8 * batch_fit(fitter)
    if fitter.family.kernel.needs_incomplete_gamma:
        alone += 9e-3 if fitter.method == "mle" else 1e-3
    return fit_setup(fitter) + alone + fitter.n * 2e-7


def compared_fit(family: Family, method: str, record: Record, points: int) -> float:
    """One fit of a comparison, with its measures and so many points of its curve."""
    fitter = Fitter(family, method, "weibull", record.size)
    seconds = record_fit(fitter) + 1e-3
    seconds += record.size * (3 * cdf(family.kernel) + quantile(family.kernel) + 1e-7)
    if fitter.has_posterior:
        seconds += posterior_rates(points, limits=False)
    if fitter.has_posterior and record.bounds:
        return seconds + station_posterior(record)
    return seconds + (2 * censored_fit(family, record) if record.bounds else 0.0)


def refit(fitter: Fitter) -> float:
    """Drawing one sample and fitting it."""
    return batch_fit(fitter) + fitter.n * 2e-8


def replica(fitter: Fitter, searches_nuisance: bool, figures: int, has_curves: bool) -> float:
    """With the refit curves of an earlier record of this length, few replicas need a refit."""
    refits = 3.5 if searches_nuisance else 1
    if has_curves:
        refits = 0.7
    elif fitter.family.has_shape and not fitter.searches:
        refits = max(refits, min(fitter.n / 80, 8))
    levels = fitted_quantiles(fitter.family, figures // 2)
    rates = figures * (cdf(fitter.family.kernel) / 2 + 1e-8)
    return refit(fitter) * refits + 3e-7 + levels + rates


def station_fit(fitter: Fitter, record: Record) -> float:
    """One record's fit and warnings, among those of its request."""
    if fitter.has_posterior:
        return station_posterior(record) + dependence(fitter.n)
    if record.bounds or record.has_late_entry:
        return censored_fit(fitter.family, record)
    fit = 5e-4 + 4 * batch_fit(fitter, misfit=True) if fitter.pads else record_fit(fitter)
    return fit + fitter.n * 5e-7 + dependence(fitter.n)


def fitted_levels(family: Family, levels: int) -> float:
    return levels * (1e-6 + quantile(family.kernel))


def replicated_levels(fitter: Fitter, requested: int, points: int, replicas: int) -> float:
    """The limits and effective return periods of so many levels, from the replicas."""
    return 5e-4 + 3 * fit_setup(fitter) + points * 5e-5 + requested * replicas * 1e-8


def replicated_rates(fitter: Fitter, values: int, replicas: int) -> float:
    """The limits of so many return periods, from their values in the replicas."""
    return 4 * fit_setup(fitter) + values * (1e-4 + replicas * 2e-8)


def _likelihood(family: Family, record: Record) -> float:
    """Equal bounds share a term."""
    bounds = record.bounds
    count = len(bounds.count) if bounds else 0
    terms = len(record) + 3 * (
        len(set(bounds.limits.tolist())) if bounds and count > 200 else count
    )
    terms += 3 * record.size * record.has_late_entry
    return terms * (2 * cdf(family.kernel) + 6e-8)


def censored_fit(family: Family, record: Record) -> float:
    each = _likelihood(family, record)
    searches = (1e-2 + 300 * each) if family.has_shape else (2e-3 + 10 * each)
    return searches + record.size * 1e-7


def censored_ranks(n: int, probabilities: int) -> float:
    return 5e-4 + n * 6e-7 + probabilities * 1.6e-5 * n.bit_length()


def profile_limits(family: Family, record: Record, limits: int) -> float:
    return limits * (6e-3 + 100 * _likelihood(family, record))


def tolerance_limits(record: Record, limits: int) -> float:
    """With bounds, the grid of the posterior comes first."""
    if (bounds := record.bounds) is None:
        return limits * (2e-4 + 2e-6 * math.sqrt(len(record)))
    return 3e-3 * (2 + len(set(bounds.limits.tolist()))) + limits * 8e-4


def checked_quantiles(n: int, probabilities: int) -> float:
    """Holding fitted quantiles against the ranks."""
    return 3 * censored_ranks(n, probabilities) + dependence(n)


def correction(family: Family, fits: int) -> float:
    """One probability's correction, from so many simulated fits."""
    return 3e-3 + fits * (6e-8 + 4 * cdf(family.kernel))


def calibrated_levels(count: int) -> float:
    """One record's levels, from their corrections."""
    return count * 3e-4


# The posterior


def station_posterior(record: Record) -> float:
    """A record with bounds is computed alone, and each different lower bound takes a search."""
    n = len(record)
    seconds = 1.5e-3 + n * (3e-5 if n <= 500 else 5e-5)
    if bounds := record.bounds:
        ends = set(zip(bounds.lower.tolist(), bounds.upper.tolist(), strict=True))
        seconds += 4e-3 + sum(5e-5 if lower == -math.inf else 3e-4 for lower, _ in ends)
    return seconds


def posterior_levels(record: Record, p: Floats) -> float:
    """One record's medians, limits and predictive levels. Very rare ones take a finer grid."""
    far = int(((p < FAR_CHANCE) | (p > 1 - FAR_CHANCE)).sum())
    return len(p) * 1.2e-4 + (far and 4 * station_posterior(record) + far * 1e-3)


def posterior_rates(values: int, limits: bool) -> float:
    return 1e-3 + values * (6e-4 if limits else 3e-4)


def batch_posterior(n: int, p: Floats) -> float:
    """One sample of a large batch, with its levels at these probabilities."""
    grid = resolution_for(p)
    return grid.shapes * grid.scales * (1e-7 + n * 2e-8 + solved_levels(p) * 5e-8)


def shape_evidence(n: int) -> float:
    """One station's likelihood of every shape."""
    return 3e-5 + n * 4e-6


def held_out(values: int, levels: int) -> float:
    """Splitting a station's values, and comparing the rest with so many levels."""
    return values * (1.5e-7 + levels * 2e-8)


# The bin criterion, for one sample


def applied_rule(n: int, probabilities: int, method: str) -> float:
    return probabilities * (3e-9 + n * 5e-10 * (method == "harrell_davis"))


def line_on_paper(family: Family, n: int, probabilities: int) -> float:
    return (n + probabilities) * (6e-9 if family.log_unit else 1.5e-9)


def fitted_quantiles(family: Family, probabilities: int, calibrated: bool = False) -> float:
    each = quantile(family.kernel) if family.has_shape else 2e-9
    if not calibrated and probabilities <= MAX_TABULATED:
        each = min(each, 5e-8)
    return probabilities * each * (6 if calibrated else 1)


def judged_sample(
    parent: Distribution, n: int, limits: int, estimators: list[float], uniforms: int | None
) -> float:
    """`estimators` are their own times; `uniforms` is None where hits are multinomial."""
    hits = 1e-7 if uniforms is None else 2e-9 * uniforms
    tally = limits * (cdf(parameters_of(parent).family.kernel) + 3e-9 + hits)
    seconds = n * parent.draw_seconds * (1 + (n > 40)) + sum(estimators) + len(estimators) * tally
    # Blocks of such long samples no longer fit the cache.
    return seconds * (2.5 if max(n, limits) > 2000 else 1)


# Order statistics


def exact_statistic(parent: Distribution, interpolated: float) -> float:
    """On average, where this share of the statistics lie between two ranks."""
    return 4e-4 + 600 * parent_value(parent) + interpolated * (5e-3 + 20_000 * parent_value(parent))


def simulated_statistics(parent: Distribution, n: int, statistics: int, weighted: int) -> float:
    """One sample, with `weighted` of its statistics by Harrell and Davis's method."""
    counting = statistics * (2.2e-7 + parent_value(parent) / 2)
    return (
        1e-7 + sorted_sample(parent, n) + counting + n * (1e-8 * (weighted > 0) + weighted * 1e-9)
    )


# Residual life


def residual_life(n: int, ages: int, bands: int) -> float:
    return 3e-4 + bands * (n + ages) * 3e-7 + bool(bands) * dependence(n)


def density(n: int, kind: str) -> float:
    return 3e-4 + n * 1.5e-6 if kind == "gaussian" else 1.5e-4 + n * 2.5e-7


def band_replica(n: int) -> float:
    """Larger samples leave the cache."""
    return 3e-7 + n * (2.8e-8 if n < 100_000 else 6e-8)


def band_bootstrap(n: int, replicas: int) -> float:
    return 2e-4 + n * 2e-7 + replicas * band_replica(n)


def suspended_replica(n: int, bands: Iterable[str]) -> float:
    each = 1e-6 + n * (6e-8 + 4e-9 * n.bit_length())
    return each * sum(0.4 if band == "bootstrap" else 1 for band in bands)


def supremum(size: int, brownian: bool) -> float:
    return 3e-7 + size * (3e-8 if brownian else 4e-8)


def judged_bands(parent: Distribution, n: int, bands: int, unbatched: int) -> float:
    """One sample, without its density and its bootstrap. `unbatched` bands are built in a loop."""
    each = 2 * parent_value(parent) + 4e-8 * bands
    return 1e-6 + sorted_sample(parent, n) + n * each + 8e-5 * unbatched


def bulletin_17c(peaks: int, thresholds: int, points: int) -> float:
    return 0.015 + 2e-4 * peaks + 1e-3 * thresholds + 2e-4 * points


# Daily records


def daily_percentiles(n: int, half_window: int, dates: int) -> float:
    """Without the rule of the quantiles, which is built once for each size of sample."""
    pooled = max(n, 20_000) * (2 * half_window + 1)
    return 1e-3 + n * 2e-7 + pooled * (2.5e-8 + dates * 1e-10) + dates * 5e-5


def flow_duration(n: int, probabilities: int) -> float:
    return 3e-3 + n * 2.5e-7 + probabilities * 4e-5


def threshold_levels(n: int, events: int, levels: int, choices: int) -> float:
    """Any method, with the table of thresholds."""
    return (
        5.3e-3
        + n * (5e-8 + 2.5e-9 * choices)
        + choices * (5e-4 + events * 5e-7)
        + events * 1.75e-5
        + levels * (5e-4 + events * 8e-7)
    )


def threshold_replica(events: int) -> float:
    return 1e-6 + events * 1.2e-7
