"""The bin criterion, fits and return levels, beside the way that scipy does them."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, stats

from benchmarks.harness import Line, best_times
from fractile import Estimator, bin_criterion, distribution
from fractile.arrays import Floats
from fractile.distributions.registry import FAMILIES
from fractile.estimators.methods import Fitter
from fractile.frequency.limits.refit_curves import refit_curves
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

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
    fit: Callable[[Floats], object],
    samples: Floats,
    reach: int,
) -> Line:
    mine, theirs = best_times(ours, lambda: [fit(sample) for sample in samples], repeat=12)
    mine, theirs = mine / count * 1e6, theirs / len(samples) * 1e6
    detail = f"{mine:.2f} µs a sample against {theirs:,.0f}"
    return Line(work, baseline, theirs / mine, "times faster", detail, at_least=reach)


def _least_squares(sample: Floats) -> object:
    """As the paper did it: the default solver, from the moment estimates."""
    scale = sample.std() * np.sqrt(6) / np.pi
    return optimize.least_squares(
        lambda x: np.exp(-np.exp((x[0] - sample) / x[1])) - POSITIONS,
        [sample.mean() - np.euler_gamma * scale, scale],
    )


def _bare(count: int) -> None:
    """In blocks that fit the cache, which is numpy at its fastest."""
    generator = np.random.default_rng(0)
    for _ in range(count // 500):
        samples = -np.log(generator.standard_exponential((500, N)))
        samples.sort()
        np.exp(-np.exp(-samples))


def measure() -> Iterator[Line]:
    count = 200_000
    samples = np.ascontiguousarray(GUMBEL.sorted_samples(np.random.default_rng(0), N, 300).T)
    for method, baseline, fit, reach in (
        ("least_squares_p", "scipy.optimize.least_squares", _least_squares, 500),
        ("mle", "scipy.stats.gumbel_r.fit", stats.gumbel_r.fit, 150),
    ):
        work, ours = f"Bin criterion, Gumbel, `{method}`", _criterion(method, count)
        yield _faster(work, f"a loop over {baseline}", ours, count, fit, samples, reach)
    for positions in ("weibull", "hazen"):
        mine, bare = best_times(_criterion("broken_line", count, positions), lambda: _bare(count))
        yield Line(
            f"Bin criterion, `broken_line`, {positions} positions",
            "drawing, sorting and one CDF in numpy",
            mine / bare,
            "times as long",
            f"{mine / count * 1e6:.2f} µs a sample against {bare / count * 1e6:.2f}",
            at_most=1.8 if positions == "hazen" else 1.5,
        )
    with warnings.catch_warnings(action="ignore"):
        yield from _gev()


def _gev() -> Iterator[Line]:
    batch = GEV.sorted_samples(np.random.default_rng(0), N, 5000)
    fitter, baseline = Fitter(FAMILIES["gev"], "mle", "weibull", N), "scipy.stats.genextreme.fit"
    samples = np.ascontiguousarray(batch.T[:20])
    yield _faster(
        "Batched GEV `mle`",
        baseline,
        lambda: fitter.fit(batch),
        5000,
        stats.genextreme.fit,
        samples,
        500,
    )
    records = np.random.default_rng(0).permuted(samples, axis=1)
    levels, body = OPERATIONS["return-levels"], {"simulations": 2000}

    def first_of_its_length(record: Floats) -> None:
        refit_curves.cache_clear()
        prepare(levels, body | {"values": record.tolist()}, Limits()).run()

    mine, theirs = best_times(
        lambda: list(map(first_of_its_length, records)),
        lambda: [stats.genextreme.fit(each) for each in records],
    )
    yield Line(
        "`return-levels`, GEV by L-moments, 2,000 replicas",
        f"one {baseline}",
        mine / theirs,
        "times as long",
        f"{mine / len(records) * 1e3:.1f} ms against {theirs / len(records) * 1e3:.1f}",
        at_most=1,
    )
