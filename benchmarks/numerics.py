"""The bin criterion and batches of fits, beside the way that scipy does them."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, stats

from benchmarks.harness import Line, best_times
from fractile import Estimator, bin_criterion, distribution
from fractile.arrays import Floats
from fractile.distributions.registry import FAMILIES
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.methods import Fitter

N = 30
GUMBEL = distribution("gumbel", loc=0, scale=1)
GEV = distribution("gev", loc=0, scale=1, shape=0.1)
POSITIONS = np.arange(1, N + 1) / (N + 1)


def _criterion(method: str, count: int, positions: str = "weibull") -> Callable[[], object]:
    return lambda: bin_criterion(GUMBEL, N, [Estimator(method, positions)], simulations=count)


def _faster(
    work: str,
    baseline: str,
    ours: Callable[[], object],
    count: int,
    fit: Callable[[Any], object],
    samples: Sequence[Any],
    *,
    at_least: float,
    goal: float,
) -> Line:
    """Compare our time for each of `count` samples with that of a loop of `fit` over `samples`."""
    batch, loop = best_times(ours, lambda: [fit(sample) for sample in samples])
    batch, loop = batch / count * 1e6, loop / len(samples) * 1e6
    detail = f"{batch:.2f} µs a sample against {loop:,.0f}"
    return Line(work, baseline, loop / batch, "times faster", detail, at_least=at_least, goal=goal)


def _least_squares(sample: Floats) -> object:
    """Fit as the paper did, with the default solver from the moment estimates."""
    scale = sample.std() * np.sqrt(6) / np.pi
    return optimize.least_squares(
        lambda x: np.exp(-np.exp((x[0] - sample) / x[1])) - POSITIONS,
        [sample.mean() - np.euler_gamma * scale, scale],
    )


def _bare(count: int) -> None:
    """Draw, sort and take one CDF in blocks that fit the cache, where numpy is fastest."""
    generator = np.random.default_rng(0)
    for _ in range(count // 500):
        samples = -np.log(generator.standard_exponential((500, N)))
        samples.sort()
        np.exp(-np.exp(-samples))


def measure() -> Iterator[Line]:
    count = 200_000
    samples = np.ascontiguousarray(GUMBEL.sorted_samples(np.random.default_rng(0), N, 300).T)
    for method, baseline, fit, at_least, goal in (
        ("least_squares_p", "scipy.optimize.least_squares", _least_squares, 340, 500),
        ("mle", "scipy.stats.gumbel_r.fit", stats.gumbel_r.fit, 150, 150),
    ):
        work, ours = f"Bin criterion, Gumbel, `{method}`", _criterion(method, count)
        yield _faster(
            work, f"a loop over {baseline}", ours, count, fit, samples, at_least=at_least, goal=goal
        )
    for positions, at_most, goal in (("weibull", 2.3, 1.5), ("hazen", 2.8, 1.8)):
        seconds, bare = best_times(
            _criterion("broken_line", count, positions), lambda: _bare(count)
        )
        yield Line(
            f"Bin criterion, `broken_line`, {positions} positions",
            "drawing, sorting and one CDF in numpy",
            seconds / bare,
            "times as long",
            f"{seconds / count * 1e6:.2f} µs a sample against {bare / count * 1e6:.2f}",
            at_most=at_most,
            goal=goal,
        )
    with warnings.catch_warnings(action="ignore"):
        yield _gev()
        yield _censored_weibull()


def _gev() -> Line:
    batch = GEV.sorted_samples(np.random.default_rng(0), N, 5000)
    fitter, baseline = Fitter(FAMILIES["gev"], "mle", "weibull", N), "scipy.stats.genextreme.fit"
    samples = np.ascontiguousarray(batch.T[:20])
    return _faster(
        "Batched GEV `mle`",
        baseline,
        lambda: fitter.fit(batch),
        5000,
        stats.genextreme.fit,
        samples,
        at_least=4000,
        goal=500,
    )


def _censored_weibull() -> Line:
    generator, size = np.random.default_rng(0), (100, 2000)
    lifetimes, ends = generator.weibull(1.5, size), generator.uniform(0, 2, size)
    times, running = np.minimum(lifetimes, ends), ends < lifetimes
    return _faster(
        "A batch of Weibull fits; n = 100, 45% suspended",
        "scipy.stats.weibull_min.fit",
        partial(fit_censored, FAMILIES["weibull"], Censored.one_sided(times, running.astype(int))),
        size[1],
        partial(stats.weibull_min.fit, floc=0),
        list(map(stats.CensoredData.right_censored, times.T[:10], running.T[:10])),
        at_least=1000,
        goal=1000,
    )
