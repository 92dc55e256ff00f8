"""The coverage of the rank band with suspensions, for the table of docs/figures.md."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.accuracy import parent
from benchmarks.harness import Line
from fractile import band_coverage
from tests.core.lifetimes.plain import rounded_coverage

SAMPLES, REPLICAS = 4000, 300


def study(case: tuple[int, float, float, float]) -> Line:
    """Weibull lifetimes of shape 2, and censoring times of the same shape."""
    n, share, probability, confidence = case
    lifetimes, ends = parent("weibull", 10, 2), parent("weibull", 10 * (1 / share - 1) ** 0.5, 2)
    options = {"probability": probability, "confidence": confidence}
    simulated = band_coverage(
        lifetimes, n, censoring_parent=ends, replicas=REPLICAS, simulations=SAMPLES, **options
    )
    rounded = rounded_coverage(lifetimes, ends, n, SAMPLES // 4, REPLICAS, **options)
    return Line(
        f"Rank band, n = {n}, {share:.0%} suspended, probability {probability}",
        f"{confidence:.0%}",
        100 * simulated.coverage[0],
        "% covered",
        f"{rounded:.1%} with times rounded up to whole numbers",
        at_least=100 * confidence - 1.5,
        at_most=100 * confidence + 4,
    )


def measure() -> Iterator[Line]:
    with ProcessPoolExecutor() as pool:
        yield from pool.map(study, product((30, 100, 400), (0.2, 0.5), (0.25, 0.5), (0.9, 0.95)))
