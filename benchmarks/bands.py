"""Residual-life bands: the bootstrap against a loop, and growth with the sample size."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Line, best_times, peak_bytes
from fractile import residual_life
from fractile.arrays import Floats
from fractile.lifetimes.bands import BANDS
from fractile.lifetimes.constants import cached_constant

_SIZE, _REPLICAS = 840, 3_000


def _lifetimes(n: int) -> Floats:
    return np.random.default_rng(0).weibull(1.5, n)


def _loop(values: Floats) -> float:
    """The 95% constant of the median's band, one replica at a time."""
    generator, n = np.random.default_rng(0), len(values)
    ordered = np.sort(values)
    ages = np.append(0.0, ordered[: math.ceil(0.9 * n)])

    def curve(sample: Floats) -> Floats:
        ended = np.searchsorted(sample, ages, "right")
        return sample[ended + (n - ended + 1) // 2 - 1] - ages

    estimate = curve(ordered)
    suprema = [
        np.abs(curve(np.sort(generator.choice(values, n))) - estimate).max()
        for _ in range(_REPLICAS)
    ]
    return math.sqrt(n) * float(np.quantile(suprema, 0.95))


def _bootstrap(values: Floats) -> float:
    found = residual_life(values, bands=["bootstrap"], simulations=_REPLICAS)
    return found.bands["bootstrap"].constant


def _all_bands(values: Floats) -> None:
    """With the finite-sample constant for both bands that take one: the limit's cost is flat."""
    cached_constant.cache_clear()
    residual_life(values, bands=BANDS, constant="finite_sample", simulations=_REPLICAS)


def measure() -> Iterator[Line]:
    values = _lifetimes(_SIZE)
    ours, loop = best_times(partial(_bootstrap, values), partial(_loop, values), repeat=50)
    yield Line(
        "Bootstrap band, n = 840, 3,000 replicas",
        "resampling and sorting in a loop, vectorised over ages",
        loop / ours,
        "times faster",
        f"{ours * 1e3:.0f} ms against {loop * 1e3:.0f} ms; "
        f"constants {_bootstrap(values):.2f} and {_loop(values):.2f}",
        at_least=3,
    )
    calls = [partial(_all_bands, _lifetimes(n)) for n in (_SIZE, 10 * _SIZE)]
    n_log_n = round(10 * math.log(10 * _SIZE) / math.log(_SIZE), 1)
    small, large = best_times(*calls)
    work, baseline = "All four bands, n = 8,400", "the same at n = 840"
    detail = f"{large * 1e3:.0f} ms against {small * 1e3:.0f} ms"
    yield Line(work, baseline, large / small, "times as long", detail, at_most=n_log_n)
    small, large = map(peak_bytes, calls)
    detail = f"{large / 1e6:.1f} MB against {small / 1e6:.1f} MB at the peak"
    yield Line(work, baseline, large / small, "times the memory", detail, at_most=n_log_n)
