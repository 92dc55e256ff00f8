"""Made-up daily records."""

import numpy as np
from scipy import signal

DAYS = np.arange("1985-01-01", "2025-01-01", dtype="M8[D]")


def flows(seed, days=DAYS):
    noise = np.random.default_rng(seed).exponential(0.2, len(days)) - 0.2
    season = 0.7 * np.sin(2 * np.pi * days.astype(int) / 365.25)
    return (20 * np.exp(season + signal.lfilter([1], [1, -0.9], noise))).round(1)


def history(seeds, days=DAYS):
    """The body of a request, with a station named after each seed."""
    series = {f"gauge {seed}": flows(seed, days).tolist() for seed in seeds}
    return {"series": series, "times": days.astype(str).tolist()}
