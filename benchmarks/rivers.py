"""The method bayes and the backtest: their speed."""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import Line, OnRequest, best_times
from benchmarks.release import release_environment
from fractile import return_levels
from fractile.arrays import Floats
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

_USUAL_ON_REQUEST = """
import sys, fractile
for line in sys.stdin:
    fractile.return_levels(list(map(float, line.split())))
    print("done", flush=True)
"""


def one_record(record: Floats, release: dict[str, str]) -> Line:
    with OnRequest([sys.executable, "-P", "-c", _USUAL_ON_REQUEST], release) as ask:
        bayes, bootstrap = best_times(
            partial(return_levels, record, method="bayes"),
            partial(ask, " ".join(map(str, record))),
            repeat=200,
        )
    return Line(
        "`return-levels` by `bayes`, n = 50, eight periods with limits and predictive levels",
        "the default method of release 0.1.0, with its bootstrap",
        bayes / bootstrap,
        "times as long",
        f"{1e3 * bayes:.1f} ms against {1e3 * bootstrap:.1f}",
        at_most=1,
    )


def measure() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    record = stats.genextreme.rvs(-0.1, 100, 30, size=50, random_state=generator)
    with release_environment() as release:
        if release:
            yield one_record(record, release)
    values = stats.genextreme.rvs(-0.1, 100, 30, size=(700, 70), random_state=generator)
    body = {"series": {str(index): each for index, each in enumerate(values.tolist())}}
    plan = partial(prepare, OPERATIONS["backtest"], body, Limits())
    [seconds], estimate = best_times(lambda: plan().run(), repeat=3), plan().seconds
    yield Line(
        "`backtest` of 700 stations of 70 years, with its two default estimators",
        "the limit for a direct call",
        max(seconds, estimate) / Limits().max_direct_seconds,
        "of it",
        f"{seconds:.1f} s, and estimated at {estimate:.1f}",
        at_most=1,
    )
