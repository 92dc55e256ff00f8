"""On records from the fitted family: how often warnings fire, and how often the limits cover."""

from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.accuracy import parent
from benchmarks.harness import Line
from fractile import FitError, exceedance, return_levels

RECORDS = 2000
PERIODS = np.array([2, 10, 100, 500])
WARNINGS = ("poor_fit", "low_outliers", "serial_correlation")
CASES = (
    (("gev", 100, 30, -0.2), "l_moments", "upper"),
    (("gev", 100, 30, 0.1), "l_moments", "upper"),
    (("gev", 100, 30, 0.3), "l_moments", "upper"),
    (("gev", 100, 30, 0.1), "mle", "upper"),
    (("gumbel", 100, 30), "l_moments", "upper"),
    (("generalized_logistic", 100, 20, 0.15), "l_moments", "upper"),
    (("lognormal", 4, 0.6), "mle", "upper"),
    (("pearson3", 100, 30, 1), "l_moments", "upper"),
    (("log_pearson3", 3, 0.3, -0.5), "moments", "upper"),
    (("log_pearson3", 3, 0.3, 0.4), "moments", "upper"),
    (("weibull", 10, 2.5), "l_moments", "lower"),
)


def study(case: tuple[tuple, str, str]) -> list[Line]:
    (name, *parameters), method, tail = case
    truth, generator = parent(name, *parameters), np.random.default_rng(0)
    levels = truth.quantile(1 - 1 / PERIODS if tail == "upper" else 1 / PERIODS)
    options = {"distribution": name, "method": method, "tail": tail, "simulations": 400}
    fired, levels_held, periods_held = Counter[str](), [], []
    for seed in range(RECORDS):
        values = truth.quantile(generator.random(generator.integers(15, 101)))
        try:
            estimate = return_levels(values, return_periods=PERIODS, seed=seed, **options)
        except FitError:
            continue
        rare = exceedance(values, levels, confidence=0.95, seed=seed, **options)
        fired.update({note.code for note in estimate.notes})
        # A limit that is not given excludes nothing.
        levels_held.append(~(levels < estimate.lower) & ~(levels > estimate.upper))
        periods_held.append(
            ~(rare.return_period_lower > PERIODS) & ~(rare.return_period_upper < PERIODS)
        )
    title, count = f"{name} ({', '.join(map(str, parameters))}), {method}", len(levels_held)
    rates = [100 * fired[code] / count for code in WARNINGS]
    listed = ", ".join(f"`{code}` {rate:.1f}%" for code, rate in zip(WARNINGS, rates, strict=True))
    lines = [Line(f"Warnings, {title}", "none", max(rates), "% at most", listed, at_most=5)]
    for what, held in (("levels", levels_held), ("return periods", periods_held)):
        covered = 100 * np.mean(held, axis=0)
        detail = f"{covered.round(1).tolist()} at {PERIODS.tolist()} years; {count} fits"
        lines.append(
            Line(
                f"Limits of {what}, {title}",
                "95%",
                covered.min(),
                "% at least",
                detail,
                at_least=93,
            )
        )
    return lines


def measure() -> Iterator[Line]:
    with ProcessPoolExecutor() as pool:
        for lines in pool.map(study, CASES):
            yield from lines
