"""Bulletin 17C beside the package flowfreq, on made-up records. Nothing is downloaded."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from flowfreq import Bulletin17C

from benchmarks.harness import Line, best_times
from fractile import bulletin_17c

YEARS = np.arange(1951, 2021)
AEP = np.array([0.5, 0.2, 0.1, 0.04, 0.02, 0.01, 0.005, 0.002])
SKEW = {"regional_skew": -0.1, "regional_skew_mse": 0.12}


def by_flowfreq(peaks: Any, **history: Any) -> Any:
    analysis = Bulletin17C(peaks, YEARS, **SKEW, **history)
    analysis.run_analysis(method="ema")
    return analysis.compute_confidence_limits(AEP)


def measure() -> Iterator[Line]:
    generator = np.random.default_rng(0)
    historic = [(1890, 9000.0), (1927, 7500.0)]
    for work, dry, history, flowfreq_history, at_least in (
        ("70 gauged peaks", 0, {}, {}, 55),
        (
            "the same with 8 low outliers and 80 historic years",
            8,
            {"historic_peaks": historic, "thresholds": [(1871, 1950, 7000)]},
            {"historical_peaks": historic, "perception_thresholds": {(1871, 1950): 7000.0}},
            21,
        ),
    ):
        # Each turn has a record of its own, since flowfreq keeps the results of the last ones.
        records = generator.lognormal(7, 0.6, (3, len(YEARS))).round()
        records[:, :dry] = generator.integers(5, 40, (3, dry))
        ours = partial(bulletin_17c, times=YEARS, probabilities=1 - AEP, **SKEW, **history)
        ours(records[0][::-1] + 1)
        theirs = partial(by_flowfreq, **flowfreq_history)
        times = [best_times(partial(ours, e), partial(theirs, e), repeat=1) for e in records]
        fast, slow = np.median(times, axis=0)
        yield Line(
            f"Bulletin 17C with limits and a weighted skew: {work}",
            "flowfreq",
            slow / fast,
            "times faster",
            f"{1e3 * fast:.0f} ms against {1e3 * slow:,.0f}",
            at_least=at_least,
            goal=10,
        )
