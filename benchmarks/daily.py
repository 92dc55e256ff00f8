"""The operations on a daily record, beside hyswap and pyextremes, and as the record grows."""

import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import hyswap
import numpy as np
import pandas as pd
from pyextremes import EVA

from benchmarks.harness import Line, best_times, peak_bytes, tenfold_times
from fractile import daily_percentiles, duration_frequency, flow_duration, peaks_over_threshold
from fractile.frequency.periods import USUAL_PERIODS

CALLS = {
    "`daily-percentiles`": daily_percentiles,
    "`peaks-over-threshold` with limits": partial(peaks_over_threshold, threshold=25),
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
    peers = (
        ("hyswap", by_hyswap, 10),
        ("pyextremes, with 100 bootstrap samples", by_pyextremes, 20),
    )
    for (work, call), (name, peer, least) in zip(CALLS.items(), peers, strict=False):
        ours, theirs = best_times(partial(call, century), partial(peer, century), repeat=3)
        detail = f"{1e3 * ours:.0f} ms against {1e3 * theirs:,.0f}"
        yield Line(
            f"{work}, 100 years", name, theirs / ours, "times faster", detail, at_least=least
        )
    for work, call in CALLS.items():
        small, large = partial(call, century), partial(call, millennium)
        short, long = tenfold_times(small, large, repeat=7)
        time, memory = long / short, peak_bytes(large) / peak_bytes(small)
        yield Line(
            f"{work}, 1,000 years",
            "100 years",
            max(time, memory),
            "times the time or memory",
            f"time {time:.1f} times, memory {memory:.1f}",
            at_most=13,
        )
