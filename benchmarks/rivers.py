"""The method bayes and the backtest: their speed."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import Line, best_times
from fractile import return_levels
from fractile.frequency.refit_curves import refit_curves
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare


def measure() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    record = stats.genextreme.rvs(-0.1, 100, 30, size=50, random_state=generator)

    def usual() -> None:
        """With its own replicas, and not those that an earlier call has left."""
        refit_curves.cache_clear()
        return_levels(record)

    bayes, bootstrap, scipy = best_times(
        partial(return_levels, record, method="bayes"),
        usual,
        partial(stats.genextreme.fit, record),
        repeat=30,
    )
    yield Line(
        "`return-levels` by `bayes`, n = 50, eight periods with limits and predictive levels",
        "the default method with its bootstrap",
        bayes / bootstrap,
        "times as long",
        f"{1e3 * bayes:.1f} ms against {1e3 * bootstrap:.1f}; a scipy fit takes {1e3 * scipy:.0f}",
        at_most=1,
    )
    values = stats.genextreme.rvs(-0.1, 100, 30, size=(700, 70), random_state=generator)
    body = {"series": {str(index): each for index, each in enumerate(values.tolist())}}
    plan = partial(prepare, OPERATIONS["backtest"], body, Limits())
    [seconds], estimate = best_times(lambda: plan().run(), repeat=2), plan().seconds
    yield Line(
        "`backtest` of 700 stations of 70 years, with its two default estimators",
        "the limit for a direct call",
        max(seconds, estimate) / Limits().max_direct_seconds,
        "of it",
        f"{seconds:.1f} s, and estimated at {estimate:.1f}",
        at_most=1,
    )
