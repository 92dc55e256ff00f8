"""How the time and memory of residual-life bands grow with the sample size."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Line, best_times, peak_bytes
from fractile import residual_life
from fractile.arrays import Floats
from fractile.lifetimes.bands import BANDS
from fractile.lifetimes.constants import cached_constant

_SIZE, _REPLICAS = 840, 3_000


def _all_bands(values: Floats) -> None:
    """Compute every band with the finite-sample constant, whose cost grows with the sample."""
    cached_constant.cache_clear()
    residual_life(values, bands=BANDS, constant="finite_sample", simulations=_REPLICAS)


def measure() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    calls = [partial(_all_bands, generator.weibull(1.5, n)) for n in (_SIZE, 10 * _SIZE)]
    work, baseline = "All four bands, n = 8,400", "the same at n = 840"
    # The goals are the growth of n log n.
    small, large = best_times(*calls, repeat=2)
    detail = f"{large * 1e3:.0f} ms against {small * 1e3:.0f} ms"
    yield Line(work, baseline, large / small, "times as long", detail, at_most=18, goal=13.4)
    small, large = map(peak_bytes, calls)
    detail = f"{large / 1e6:.1f} MB against {small / 1e6:.1f} MB at the peak"
    yield Line(work, baseline, large / small, "times the memory", detail, at_most=2.2, goal=13.4)
