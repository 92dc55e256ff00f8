"""The studies behind the accuracy figures of docs/figures.md: `python -m benchmarks accuracy`."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from benchmarks.harness import Line
from fractile import return_levels
from fractile.analyses.bin_criterion import bin_criterion
from fractile.distributions import Distribution, distribution
from fractile.distributions.registry import FAMILIES
from fractile.errors import FitError
from fractile.evaluation.estimators import Estimator

SIZES = (20, 30, 50)
RECORDS = 1000


def parent(name: str, *values: float) -> Distribution:
    return distribution(name, **dict(zip(FAMILIES[name].parameters, values, strict=True)))


SIMPLE = [
    parent("normal", 0, 1),
    parent("lognormal", 0, 1),
    parent("exponential", 1),
    parent("gumbel", 0, 1),
    parent("weibull", 1, 2),
]
GEV = [parent("gev", 0, 1, shape) for shape in (-0.2, 0, 0.2, 0.4)]
LOG_PEARSON = [parent("log_pearson3", 3, 0.25, skew) for skew in (-0.5, 0, 0.4, 0.8)]


def calibration() -> Iterator[Line]:
    """Years between floods above the 100-year level, before and after calibration."""
    for parents, methods, allowed in (
        *(([each], ("l_moments", "mle"), 3) for each in SIMPLE),
        (GEV, ("l_moments", "mle"), 10),
        (LOG_PEARSON, ("l_moments", "moments"), 10),
    ):
        for method in methods:
            estimators = [Estimator(method), Estimator(method, calibrate=True)]
            count = 50_000 if method == "mle" and parents is GEV else 400_000
            verdicts = [
                bin_criterion(each, n, estimators, probabilities=[0.99], simulations=count)
                for each, n in product(parents, SIZES)
            ]
            plain, calibrated = np.array([[1 / v.share[1] for v in pair] for pair in verdicts]).T
            yield Line(
                f"Calibrated 100-year level, {parents[0].name}, {method}",
                "100 years",
                np.abs(calibrated - 100).max(),
                "years off at most",
                f"{calibrated.min():.1f} to {calibrated.max():.1f} years; "
                f"uncalibrated {plain.min():.0f} to {plain.max():.0f}",
                at_most=allowed,
            )


def coverage_of(truth: Distribution, method: str, interval: str, records: int) -> Line:
    """How often 95% limits from 30 values hold the 100-year level."""
    level, outcomes = truth.quantile(0.99), []
    for seed, values in enumerate(truth.sorted_samples(np.random.default_rng(0), 30, records).T):
        try:
            levels = return_levels(
                values,
                distribution=truth.name,
                method=method,
                interval=interval,
                return_periods=[100],
                simulations=400 if interval == "bootstrap" else 100,
                seed=seed,
            )
        except FitError:
            continue
        if np.isfinite([levels.lower, levels.upper]).all():
            outcomes.append((level < levels.lower[0], level > levels.upper[0]))
    below, above = 100 * np.mean(outcomes, axis=0)
    shape = [
        f"{k} {v:g}"
        for k, v in truth.parameters.items()
        if k == "skew" or (truth in GEV and k == "shape")
    ]
    return Line(
        f"95% {interval} limits, {', '.join([truth.name, *shape, method])}",
        "95%",
        100 - below - above,
        "% covered",
        f"truth below {below:.1f}%, above {above:.1f}%; {len(outcomes)} of {records} had limits",
        at_least=90,
    )


def coverage() -> Iterator[Line]:
    gev = [GEV[0], GEV[1], GEV[3]]
    for parents, method, interval in (
        ([*gev, SIMPLE[3], SIMPLE[4], LOG_PEARSON[2]], "l_moments", "bootstrap"),
        ([LOG_PEARSON[0], LOG_PEARSON[3]], "moments", "bootstrap"),
        (gev, "mle", "bootstrap"),
        ([*gev, SIMPLE[3]], "mle", "profile"),
    ):
        for truth in parents:
            yield coverage_of(truth, method, interval, RECORDS)


def standard_errors() -> Iterator[Line]:
    for estimator in (Estimator("mle"), Estimator("least_squares_p"), Estimator("broken_line")):
        runs = [
            bin_criterion(SIMPLE[3], 30, [estimator], simulations=50_000, seed=seed)[0]
            for seed in range(50)
        ]
        spread = np.std([each.d_mse for each in runs], ddof=1)
        yield Line(
            f"`d_mse_se`, gumbel, {estimator.method}",
            "the spread over 50 seeds",
            np.mean([each.d_mse_se for each in runs]) / spread,
            "times as large",
            "that spread is itself uncertain by about 10%",
            at_least=0.7,
            at_most=1.4,
        )


def against_the_paper() -> Iterator[Line]:
    """The least d_mse · 10⁶ in Tables 7 (n = 15) and 8 (n = 30) of Pajari et al., by family."""
    printed = {
        "normal": (5.38, 1.54),
        "exponential": (15.4, 1.48),
        "gumbel": (19.1, 3.53),
        "weibull": (7.27, 1.25),
    }
    calibrated = [Estimator("mle", calibrate=True)]
    gains = [
        best * 1e-6 / bin_criterion(truth, n, calibrated, simulations=500_000)[0].d_mse
        for truth in SIMPLE
        for n, best in zip((15, 30), printed.get(truth.name, ()), strict=False)
    ]
    yield Line(
        "d_mse of calibrated `mle`, four families, n = 15 and 30",
        "the best in the paper's Tables 7 and 8",
        min(gains),
        "times smaller at least",
        f"up to {max(gains):,.0f} times",
        at_least=20,
    )


def measure() -> Iterator[Line]:
    yield from calibration()
    yield from against_the_paper()
    yield from standard_errors()
    yield from coverage()
