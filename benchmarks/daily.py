"""The operations on a daily record, beside hyswap and pyextremes, and their memory."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import hyswap
import numpy as np
import pandas as pd
from pyextremes import EVA

from benchmarks.harness import Line, best_times, peak_bytes
from fractile import daily_percentiles, duration_frequency, flow_duration, peaks_over_threshold
from fractile.frequency.periods import USUAL_PERIODS

THRESHOLDS = "`peaks-over-threshold` with limits"
CALLS = {
    "`daily-percentiles`": daily_percentiles,
    THRESHOLDS: partial(peaks_over_threshold, threshold=25),
    "`flow-duration`": flow_duration,
    "`duration-frequency`": partial(duration_frequency, durations=["1d", "3d"]),
}


def rain(years: int) -> Any:
    days = np.datetime64("1001-01-01" if years > 100 else "1921-01-01") + np.arange(years * 365)
    return pd.Series(np.random.default_rng(0).gamma(0.3, 10, len(days)), days.astype("M8[s]"))


def by_hyswap(record: Any) -> Any:
    percentiles = [10, 25, 50, 75, 90]
    return hyswap.calculate_variable_percentile_thresholds_by_day(
        record.to_frame("q"), "q", percentiles
    )


def by_pyextremes(record: Any) -> Any:
    model = EVA(record)
    model.get_extremes("POT", threshold=25, r="24h")
    model.fit_model("MLE", "genpareto")
    return model.get_return_value(list(USUAL_PERIODS), alpha=0.95, n_samples=100)


def measure() -> Iterator[Line]:
    warnings.simplefilter("ignore")
    century, millennium = rain(100), rain(1000)
    for work, baseline, peer, at_least, goal in (
        ("`daily-percentiles`", "hyswap", by_hyswap, 150, 10),
        (THRESHOLDS, "pyextremes, with 100 bootstrap samples", by_pyextremes, 16, 20),
    ):
        ours, theirs = best_times(partial(CALLS[work], century), partial(peer, century), repeat=2)
        yield Line(
            f"{work}, 100 years",
            baseline,
            theirs / ours,
            "times faster",
            f"{1e3 * ours:.0f} ms against {1e3 * theirs:,.0f}",
            at_least=at_least,
            goal=goal,
        )
    for work, call in CALLS.items():
        call(century)  # What is loaded on first use must not count.
        small, large = (peak_bytes(partial(call, record)) for record in (century, millennium))
        yield Line(
            f"{work}, 1,000 years",
            "100 years",
            large / small,
            "times the memory",
            f"{large / 1e6:.0f} MB against {small / 1e6:.1f} MB at the peak",
            at_most=15,
            goal=13,
        )
