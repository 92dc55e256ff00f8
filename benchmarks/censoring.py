"""The censored likelihood beside scipy's."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import stats

from benchmarks.harness import Line, best_times
from fractile import as_record, fit
from fractile.distributions.registry import FAMILIES
from fractile.estimators.censored import Censored, fit_censored

SIZE, SAMPLES, COMPARED = 100, 2000, 10


def measure() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    lifetimes, ends = (
        generator.weibull(1.5, (SIZE, SAMPLES)),
        generator.uniform(0, 2, (SIZE, SAMPLES)),
    )
    times, running = np.minimum(lifetimes, ends), ends < lifetimes
    pairs = list(zip(times.T[:COMPARED], running.T[:COMPARED], strict=True))
    records = [as_record(own, censoring=np.where(mask, "right", None)) for own, mask in pairs]
    samples = [stats.CensoredData.right_censored(*each) for each in pairs]
    theirs, alone, together = best_times(
        lambda: [stats.weibull_min.fit(each, floc=0) for each in samples],
        lambda: [fit(each, distribution="weibull") for each in records],
        partial(fit_censored, FAMILIES["weibull"], Censored.one_sided(times, running * 1)),
        repeat=15,
    )
    for work, ours, least in (
        ("`fit` of one Weibull, with its checks", alone / COMPARED, 30),
        ("A batch of Weibull fits", together / SAMPLES, 1000),
    ):
        yield Line(
            f"{work}; n = 100, 45% suspended",
            "scipy.stats.weibull_min.fit",
            theirs / COMPARED / ours,
            "times faster",
            f"{1e6 * ours:,.0f} µs a sample against {1e6 * theirs / COMPARED:,.0f}",
            at_least=least,
        )
