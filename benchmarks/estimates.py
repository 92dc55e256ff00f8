"""Every operation's estimated time against its real time, over a grid of requests."""

import time
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from benchmarks.harness import Line
from fractile.errors import InputError
from fractile.frequency.limits import calibration
from fractile.frequency.limits.refit_curves import refit_curves
from fractile_service import formats
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

Body = dict[str, Any]

# Shorter times than this decide nothing, and count as this.
_MIN_SECONDS = 0.02
_LONGEST_REPEATED = 10
_NO_FIT = {"no_fit", "fits_fail"}
_FITS = [
    ("gumbel", "l_moments"),
    ("gumbel", "mle"),
    ("weibull", "mle"),
    ("lognormal", "moments"),
    ("gev", "l_moments"),
    ("gev", "mle"),
    ("gev", "least_squares_p"),
    ("gev", "least_squares_x"),
    ("pearson3", "l_moments"),
    ("pearson3", "mle"),
    ("pearson3", "least_squares_p"),
    ("log_pearson3", "moments"),
]
_SLOW = [("gev", "least_squares_p"), ("pearson3", "least_squares_p")]
_GUMBEL = {"distribution": "gumbel", "loc": 100, "scale": 10}
_WEIBULL = {"distribution": "weibull", "scale": 1, "shape": 2}


def _pearson(skew: float) -> Body:
    return {"distribution": "pearson3", "mean": 100, "sd": 10, "skew": skew}


def _annual(count: int, n: int, spread: float = 0.4) -> Body:
    values = np.random.default_rng([count, n]).lognormal(5, spread, (count, n))
    return {"series": {str(name): each for name, each in enumerate(values.tolist())}}


def _censored(count: int, n: int, side: str) -> Body:
    series, clip = _annual(count, n)["series"], max if side == "left" else min
    limit = 110 if side == "left" else 200
    series = {name: [clip(each, limit) for each in own] for name, own in series.items()}
    sides = {name: [side if e == limit else None for e in own] for name, own in series.items()}
    return {"series": series, "censoring": sides}


def _daily(count: int, years: int) -> Body:
    days = np.arange("1800", str(1800 + years), dtype="datetime64[D]")
    return _annual(count, len(days), 1.0) | {"times": days.astype(str).tolist()}


def _samples() -> Iterator[tuple[str, str, Body]]:
    for count, n in ((1, 500_000), (3000, 50)):
        body, size = _annual(count, n), f"{count} × {n}"
        yield "series", size, body
        for method in ("weibull", "harrell_davis"):
            yield "quantiles", f"{size}, {method}", body | {"method": method}
        yield "exceedance", size, body | {"at": [200], "times": None}
        yield "plotting-positions", size, body | {"confidence": None}
    yield "plotting-positions", "limits", _annual(1, 50_000) | {"confidence": 0.95}
    for side, name in product(("left", "right"), ("quantiles", "plotting-positions")):
        yield name, f"censored on the {side}", _censored(300, 50, side)
    yield "sample-size", "an extreme rank", {"probability": 0.9999, "rank_from_end": 100}


def _fits() -> Iterator[tuple[str, str, Body]]:
    for (family, method), (n, spread) in product(_FITS, ((15, 0.4), (80, 0.4), (40, 1.2))):
        label, count = f"{family} by {method}, n = {n}, spread {spread}", 60
        fit = {"distribution": family, "method": method}
        yield (
            "fits",
            label,
            _annual(count, n, spread) | {"distributions": [family], "methods": [method]},
        )
        count, replicas = (1, 100) if (family, method) in _SLOW else (6, 500)
        yield "return-levels", label, _annual(count, n, spread) | fit | {"simulations": replicas}
    for family, method in _FITS:
        fit, label = {"distribution": family, "method": method}, f"{family} by {method}"
        # Calibrating these takes minutes, and only repeats the fits that are timed above.
        if family == "gumbel" or not method.startswith("least_squares"):
            body = _annual(1, 40) | fit | {"calibrate": True}
            yield "return-levels", f"{label}, calibrated", body
        count, replicas = (1, 200) if (family, method) in _SLOW else (5, 2000)
        more = {"at": [300], "confidence": 0.9, "simulations": replicas}
        yield "exceedance", label, _annual(count, 40) | fit | more
    many = {"distribution": "log_pearson3", "simulations": 50_000, "curve": True}
    yield "return-levels", "a curve", _annual(1, 40) | many
    yield "return-levels", "profile", _annual(3, 40) | {"method": "mle", "interval": "profile"}
    for name, more in (("return-levels", {}), ("exceedance", {"at": [300], "distribution": "gev"})):
        yield name, "bayes", _annual(50, 40) | {"method": "bayes"} | more
        yield name, "censored", _censored(3, 40, "left") | more
    years = {"times": list(range(1950, 2020))}
    yield "bulletin-17c", "gauged peaks", _annual(30, 70) | years
    history = {"thresholds": [{"start": 1850, "end": 1949, "lower": 2000}]}
    yield "bulletin-17c", "a threshold", _annual(20, 70, 1.0) | years | history
    for estimator in ({}, {"calibrate": True}, {"method": "mle"}, {"method": "bayes"}):
        body = _annual(100, 60) | {"estimators": [{"method": "l_moments"} | estimator]}
        yield "backtest", str(estimator), body


def _daily_records() -> Iterator[tuple[str, str, Body]]:
    for count, years in ((1, 400), (20, 20)):
        body, size = _daily(count, years), f"{count} × {years} years"
        yield "annual-extremes", size, body | {"duration": "30d"}
        yield "daily-percentiles", size, body | {"half_window_days": 7}
        yield "flow-duration", size, body
        yield "duration-frequency", size, body | {"durations": ["1d", "3d", "7d"]}
        for method in ("mle", "l_moments", "bayes"):
            more = {"events_per_year": 3, "method": method}
            yield "peaks-over-threshold", f"{size}, {method}", body | more


def _studies() -> Iterator[tuple[str, str, Body]]:
    gev = {"distribution": "gev", "loc": 100, "scale": 10, "shape": 0.1}
    methods = ("broken_line", "l_moments", "mle", "least_squares_p", "least_squares_x")
    parents = (_GUMBEL, gev, _pearson(0.5), _pearson(2), _pearson(5))
    for parent, method, n in product(parents, methods, (15, 100)):
        is_slow = parent is not _GUMBEL and method not in methods[:2]
        body = {"parent": parent, "sample_size": n, "estimators": [{"method": method}]}
        label = f"{parent['distribution']} {parent.get('skew', '')} by {method}, n = {n}"
        is_slowest = parent.get("skew") == 5 and method == "least_squares_p"
        samples = 100 if is_slowest else 500 if is_slow else 20_000
        yield "bin-criterion", label, body | {"simulations": samples}
    body = {"parent": gev, "sample_size": 30, "estimators": [{"method": "bayes"}]}
    yield "bin-criterion", "bayes", body | {"simulations": 500}
    for parent in (_GUMBEL, _pearson(0.5), _pearson(5)):
        label, body = str(parent.get("skew", "gumbel")), {"parent": parent}
        yield (
            "order-statistic-limits",
            label,
            body | {"sample_sizes": list(range(10, 150)), "ranks": [1]},
        )
        body |= {"sample_sizes": [10, 30, 100], "probabilities": [0.5, 0.9]}
        yield (
            "order-statistic-limits",
            f"{label}, ranks",
            body | {"probabilities": None, "ranks": [1, 5]},
        )
        yield "order-statistic-limits", f"{label}, hazen", body | {"methods": ["hazen"]}
        yield "order-statistic-limits", f"{label}, simulated", body | {"simulations": 50_000}
    for n in (50, 2000):
        yield (
            "band-constants",
            f"n = {n}",
            {"sample_size": n, "probabilities": [0.5], "simulations": 10_000},
        )
        for band in ("rank", "bootstrap"):
            label, more = f"{band}, n = {n}", {"bands": [band]}
            yield "residual-life", label, _annual(3, n) | more
            yield "residual-life", f"{label}, suspensions", _censored(3, n, "right") | more
            more |= {"parent": _WEIBULL, "sample_size": n, "simulations": 100, "replicas": 100}
            yield "band-coverage", label, more
            yield "band-coverage", f"{label}, suspensions", more | {"censoring_parent": _WEIBULL}


def timed(name: str, body: Body) -> tuple[float, float]:
    """The estimate, and the time of a first call.

    Work that finds no fit ends early, which no estimate can foresee. It only must not take longer.
    """
    calibration.forget()
    refit_curves.cache_clear()
    work = prepare(OPERATIONS[name], body, Limits())
    start = time.process_time()
    try:
        formats.to_json(answer := work.run())
        codes = {each["code"] for each in answer.warnings}
    except InputError as error:
        if not (codes := {error.code}) <= _NO_FIT:
            raise
    real = time.process_time() - start
    return min(work.seconds, real) if codes & _NO_FIT else work.seconds, real


def warm_up() -> None:
    """Imports on first use are paid once, and no estimate counts them."""
    for name, operation in OPERATIONS.items():
        timed(name, dict(operation.example))
    timed("return-levels", _annual(1, 3000))


def grid() -> Iterator[tuple[str, str, Body]]:
    for part in (_samples, _fits, _daily_records, _studies):
        yield from part()


def measure() -> Iterator[Line]:
    found: dict[str, list[tuple[float, str]]] = {name: [] for name in OPERATIONS}
    warm_up()
    cases = list(grid())
    times = [timed(name, body) for name, _, body in cases]
    # A busy spell of the machine can triple a time, and lasts for seconds. So long times are taken
    # again later, and as in other lines the shortest counts.
    for _, (index, (name, _, body)) in product(range(2), enumerate(cases)):
        estimate, real = times[index]
        if 3 * estimate < real < _LONGEST_REPEATED:
            times[index] = estimate, min(real, timed(name, body)[1])
    for (name, label, _), (estimate, real) in zip(cases, times, strict=True):
        ratio = max(real, _MIN_SECONDS) / max(estimate, _MIN_SECONDS)
        detail = f"{label}: {real:.2f} s, estimated {estimate:.2f} s"
        found[name].append((max(ratio, 1 / ratio), detail))
    for name, own in found.items():
        worst, detail = max(own)
        work = f"The worst estimate of `{name}`, of {len(own)}"
        yield Line(work, "its real time", worst, "times out", detail, at_most=4)
