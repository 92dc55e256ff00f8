"""How the bin criterion's time and memory grow with the sample size and with `simulations`."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from benchmarks.harness import Line, best_times, peak_bytes
from fractile import Estimator, bin_criterion, distribution

GUMBEL = distribution("gumbel", loc=0, scale=1)
_RESIDENT = """
import resource, sys, fractile
parent = fractile.distribution("gumbel", loc=0, scale=1)
line = fractile.Estimator("broken_line")
fractile.bin_criterion(parent, 30, [line], simulations=int(sys.argv[1]))
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (2**20 if sys.platform == "darwin" else 2**10))
"""


def _resident(simulations: int) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _RESIDENT, str(simulations)]))


def measure() -> Iterator[Line]:
    for method, at_most in (("broken_line", 17), ("mle", 13), ("least_squares_p", 13)):
        run = partial(bin_criterion, GUMBEL, estimators=[Estimator(method)], simulations=30_000)
        calls = partial(run, 30), partial(run, 300)
        small, large = best_times(*calls, repeat=2)
        memory = peak_bytes(calls[1]) / peak_bytes(calls[0])
        yield Line(
            f"Bin criterion, `{method}`, n = 300",
            "n = 30",
            max(large / small, memory),
            "times the time or memory",
            f"time {large / small:.1f} times, memory {memory:.1f}",
            at_most=at_most,
            goal=16.8,  # The growth of n log n.
        )
    few, many = _resident(10**5), _resident(10**7)
    yield Line(
        "Bin criterion, 10⁷ samples in one process",
        "10⁵ samples",
        many,
        "MB at its peak",
        f"against {few:.0f} MB",
        at_most=140,
        goal=300,
    )
