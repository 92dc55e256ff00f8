"""Every operation's estimated time against its real time, over a grid of requests.

Estimates are the same on every machine, so each is judged at this machine's pace: the median ratio
of real to estimated time in the same run.

An operation that the grid does not name is timed on its example. The grid has no strongly skewed
data for Pearson III: they can take far longer than their estimate, and the deadline bounds them.
"""

import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import chain, product
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from benchmarks.harness import Line
from benchmarks.network_work import network
from fractile.errors import InputError
from fractile.frequency.limits import calibration
from fractile.frequency.limits.refit_curves import refit_curves
from fractile_service import formats
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

Body = dict[str, Any]
Case = tuple[str, str, Body]
"""The name of an operation, a label and a request."""

# Shorter times than this decide nothing, and count as this.
_MIN_SECONDS = 0.02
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
# The others take long to calibrate, and only repeat fits that are timed without it.
_CALIBRATED = [("gumbel", "mle"), ("gev", "l_moments"), ("log_pearson3", "moments")]
_GUMBEL = {"distribution": "gumbel", "loc": 100, "scale": 10}
_PEARSON = {"distribution": "pearson3", "mean": 100, "sd": 10, "skew": 0.5}
_WEIBULL = {"distribution": "weibull", "scale": 1, "shape": 2}


def _annual(count: int, n: int, spread: float = 0.4) -> Body:
    values = np.random.default_rng([count, n]).lognormal(5, spread, (count, n))
    return {"series": {str(name): each for name, each in enumerate(values.tolist())}}


def _censored(count: int, n: int, side: str) -> Body:
    series, clip = _annual(count, n)["series"], max if side == "left" else min
    limit = 110 if side == "left" else 200
    series = {name: [clip(each, limit) for each in values] for name, values in series.items()}
    sides = {
        name: [side if each == limit else None for each in values]
        for name, values in series.items()
    }
    return {"series": series, "censoring": sides}


def _daily(count: int, years: int) -> Body:
    days = np.arange("1800", str(1800 + years), dtype="datetime64[D]")
    return _annual(count, len(days), 1.0) | {"times": days.astype(str).tolist()}


def _samples() -> Iterator[Case]:
    for count, n in ((1, 200_000), (1000, 50)):
        body, size = _annual(count, n), f"{count} × {n}"
        yield "series", size, body
        for method in ("weibull", "harrell_davis"):
            yield "quantiles", f"{size}, {method}", body | {"method": method}
        yield "exceedance", size, body | {"at": [200], "times": None}
        yield "plotting-positions", size, body | {"confidence": None}
    yield "plotting-positions", "limits", _annual(1, 20_000) | {"confidence": 0.95}
    for side, name in product(("left", "right"), ("quantiles", "plotting-positions")):
        yield name, f"censored on the {side}", _censored(300, 50, side)
    yield "sample-size", "an extreme rank", {"probability": 0.9999, "rank_from_end": 100}


def _fits() -> Iterator[Case]:
    for family, method in _FITS:
        fit, label = {"distribution": family, "method": method}, f"{family} by {method}"
        # A spread of 0.1 gives a skew of 0.3, and one of 0.4 a skew of 1.3.
        annual = partial(_annual, spread=0.1 if family == "pearson3" else 0.4)
        is_slow = (family, method) in _SLOW
        for n in (15, 80):
            compared = {"distributions": [family], "methods": [method]}
            yield "fits", f"{label}, n = {n}", annual(10 if is_slow else 30, n) | compared
            count, replicas = (1, 100) if is_slow else (6, 500)
            body = annual(count, n) | fit | {"simulations": replicas}
            yield "return-levels", f"{label}, n = {n}", body
        if (family, method) in _CALIBRATED:
            yield "return-levels", f"{label}, calibrated", annual(1, 40) | fit | {"calibrate": True}
        count, replicas = (1, 100) if is_slow else (5, 2000)
        more = {"at": [200], "confidence": 0.9, "simulations": replicas}
        yield "exceedance", label, annual(count, 40) | fit | more
    many = {"distribution": "log_pearson3", "simulations": 50_000, "curve": True}
    yield "return-levels", "a curve", _annual(1, 40) | many
    yield "return-levels", "profile", _annual(3, 40) | {"method": "mle", "interval": "profile"}
    for name, more in (("return-levels", {}), ("exceedance", {"at": [300], "distribution": "gev"})):
        yield name, "bayes", _annual(50, 40) | {"method": "bayes"} | more
        yield name, "the default", _annual(200, 40) | more
        for side in ("left", "right"):
            yield name, f"censored on the {side}", _censored(20, 40, side) | more
        yield name, "censored, mle", _censored(3, 40, "left") | more | {"method": "mle"}
    yield "return-levels", "the default, with curves", _annual(100, 40) | {"curve": True}
    yield "return-levels", "a learnt prior", _annual(200, 40) | {"shape_prior": "network"}
    starts = np.random.default_rng(0).lognormal(5, 0.4, 200).tolist()
    intervals = [{"lower": each, "upper": 1.2 * each} for each in starts]
    yield "return-levels", "200 intervals", _annual(1, 40) | {"intervals": {"0": intervals}}
    years = {"times": list(range(1950, 2020))}
    yield "bulletin-17c", "gauged peaks", _annual(30, 70) | years
    history = {"thresholds": [{"start": 1850, "end": 1949, "lower": 2000}]}
    yield "bulletin-17c", "a threshold", _annual(20, 70, 1.0) | years | history
    for estimator in ({}, {"calibrate": True}, {"method": "mle"}, {"method": "predictive"}):
        body = _annual(100, 60) | {"estimators": [{"method": "l_moments"} | estimator]}
        yield "backtest", str(estimator), body
    yield "backtest", "the default", _annual(100, 60)


def _lab_and_life() -> Iterator[Case]:
    for count, n in ((20, 24), (1, 20_000)):
        size = f"{count} × {n}"
        for family, side in product(("lognormal", "weibull", "gamma"), ("left", "right", None)):
            body = _censored(count, n, side) if side else _annual(count, min(n, 1000))
            body |= {"distribution": family, "kind": "lifetimes", "curve": True}
            yield "fitted-quantiles", f"{size}, {family}, censored: {side}", body
        body = _censored(min(count, 5), n, "right") | {"distribution": "weibull", "ahead": 50}
        yield "residual-life", f"{size}, fitted", body


def _design() -> Iterator[Case]:
    for count, n in ((10, 15), (200, 50)):
        region, size = _annual(count, n) | {"times": list(range(2025 - n, 2025))}, f"{count} × {n}"
        for method in ("regional_predictive", "index_flood"):
            yield "regional-frequency", f"{size}, {method}", region | {"method": method}
            more = {"method": method, "site": "0", "curve": True, "simulations": 2000}
            yield "regional-frequency", f"{size}, {method}, one site", region | more
            tested = {"estimators": [{"method": method}], "record_length": 10}
            yield "backtest", f"{size}, {method}", region | tested
    change = {"first_year": 2030, "change": {"years": [1950, 2200], "factors": [1, 1.5]}}
    for years, more in product((1, 150), ({}, change)):
        body = _annual(20, 40) | {"times": list(range(1980, 2020)), "life_years": years}
        yield "design-life", f"{years} years, with a change: {bool(more)}", body | more


def _networks() -> Iterator[Case]:
    """Yield requests on records of many lengths, which share less work than those of one."""
    for name, count in (("quantiles", 2000), ("fits", 100), ("return-levels", 100)):
        yield name, f"a network of {count}", {"series": network(count)}


def _daily_records() -> Iterator[Case]:
    for count, years in ((1, 200), (10, 20)):
        body, size = _daily(count, years), f"{count} × {years} years"
        yield "annual-extremes", size, body | {"duration": "30d"}
        yield "daily-percentiles", size, body | {"half_window_days": 7}
        weighted = {"method": "harrell_davis", "probabilities": [e / 100 for e in range(1, 100)]}
        yield "daily-percentiles", f"{size}, weighted", body | weighted | {"half_window_days": 15}
        yield "flow-duration", size, body
        yield "duration-frequency", size, body | {"durations": ["1d", "3d", "7d"]}
        for method in ("mle", "l_moments", "predictive"):
            more = {"events_per_year": 3, "method": method}
            yield "peaks-over-threshold", f"{size}, {method}", body | more


def _studies() -> Iterator[Case]:
    gev = {"distribution": "gev", "loc": 100, "scale": 10, "shape": 0.1}
    methods = ("broken_line", "l_moments", "mle", "least_squares_p", "least_squares_x")
    for parent, method, n in product((_GUMBEL, gev, _PEARSON), methods, (15, 100)):
        is_searched = parent is not _GUMBEL and method not in methods[:2]
        body = {"parent": parent, "sample_size": n, "estimators": [{"method": method}]}
        label = f"{parent['distribution']} by {method}, n = {n}"
        yield "bin-criterion", label, body | {"simulations": 500 if is_searched else 20_000}
    body = {"parent": gev, "sample_size": 30, "estimators": [{"method": "bayes"}]}
    yield "bin-criterion", "bayes", body | {"simulations": 500}
    for parent in (_GUMBEL, _PEARSON):
        label, body = parent["distribution"], {"parent": parent}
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
    for n in (50, 1000):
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


class Timing(NamedTuple):
    estimate: float
    real: float
    found_no_fit: bool

    def ratio(self, pace: float) -> float:
        """Return the real time over the estimate, at the pace of this machine.

        Work that finds no fit ends early, which no estimate can foresee. Only longer is wrong.
        """
        ratio = max(self.real / pace, _MIN_SECONDS) / max(self.estimate, _MIN_SECONDS)
        return max(ratio, 1) if self.found_no_fit else ratio


def timed(name: str, body: Body) -> Timing:
    """Return the estimate, and the time of a first call."""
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
    return Timing(work.seconds, time.process_time() - start, bool(codes & _NO_FIT))


def warm_up() -> None:
    """Pay for the imports on first use, which no estimate counts."""
    for name, operation in OPERATIONS.items():
        timed(name, dict(operation.example))
    timed("return-levels", _annual(1, 3000) | {"probabilities": [0.99]})


def grid() -> dict[str, list[tuple[str, Body]]]:
    """Return the labelled requests of each operation."""
    requests = defaultdict(list)
    for name, label, body in chain(
        _samples(), _fits(), _networks(), _lab_and_life(), _design(), _daily_records(), _studies()
    ):
        requests[name].append((label, body))
    return {
        name: requests[name] or [("its example", dict(operation.example))]
        for name, operation in OPERATIONS.items()
    }


def error_factor(name: str, body: Body, timing: Timing, pace: float) -> tuple[float, str]:
    """Return how many times too high or too low the estimate is, and a text with both times."""
    if timing.ratio(pace) > 3:  # A busy spell of the machine can triple a time.
        timing = min(timing, timed(name, body))
    ratio = timing.ratio(pace)
    return max(ratio, 1 / ratio), f"{timing.real:.2f} s, estimated {timing.estimate:.2f} s"


def measure() -> Iterator[Line]:
    warm_up()
    requests = grid()
    timings = {name: [timed(name, body) for _, body in each] for name, each in requests.items()}
    every = list(chain(*timings.values()))
    pace = median(e.real / e.estimate for e in every if min(e.real, e.estimate) > _MIN_SECONDS)
    # A call is stopped at twice its limit, so a slower machine would stop calls that it accepted.
    work = f"The median real time of {len(every)} requests"
    yield Line(work, "their estimates", pace, "times as long", "", at_least=1 / 6, at_most=2)
    for name, labelled in requests.items():
        worst, times, label = max(
            (*error_factor(name, body, timing, pace), label)
            for (label, body), timing in zip(labelled, timings[name], strict=True)
        )
        work, baseline = (
            f"The worst estimate of `{name}`, of {len(labelled)}",
            "its real time, at that pace",
        )
        yield Line(work, baseline, worst, "times out", f"{label}: {times}", at_most=6, goal=4)
