"""A national network of gauges: beside R and release 0.2.0, as it grows, and in a backtest.

R with lmom and evd comes from conda-forge (`r-base r-lmom r-evd`). Without it, its lines are
skipped.
"""

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from benchmarks import network_work
from benchmarks.harness import Line, OnRequest, best_times, peak_megabytes
from benchmarks.turns import Timed, seconds_in_turns
from fractile import return_levels
from fractile_service.limits import Limits
from fractile_service.operations.table import OPERATIONS
from fractile_service.operations.work import prepare

# R's bootstrap is timed on every eighth station.
THINNING = 8
RELEASE = "11e0cbf"

LOOPS_IN_R = """
suppressMessages({library(lmom); library(evd)})
requests <- file("stdin", "r")
gauges <- lapply(strsplit(readLines(requests, COUNT), " "), as.numeric)
p <- 1 - 1 / c(2, 5, 10, 25, 50, 100, 200, 500)
levels <- function(x) quagev(p, pelgev(samlmu(x)))
likelihood <- function(x) try(with(as.list(fgev(x, std.err = FALSE)$estimate),
                                   qgev(p, loc, scale, shape)), silent = TRUE)
limits <- function(x) {
  fit <- pelgev(samlmu(x))
  apply(replicate(2000, levels(quagev(runif(length(x)), fit))), 1, quantile, c(0.025, 0.975))
}
while (length(request <- readLines(requests, 1))) {
  words <- strsplit(request, " ")[[1]]
  part <- gauges[seq(1, length(gauges), as.numeric(words[2]))]
  suppressWarnings(lapply(part, get(words[1])))
  cat("done\\n")
  flush(stdout())
}
"""


@contextmanager
def loops_in_r(gauges: list[Any]) -> Iterator[OnRequest]:
    """Start R. A request names a function, and the step between the gauges to apply it to."""
    with tempfile.NamedTemporaryFile("w", suffix=".R") as file:
        print(LOOPS_IN_R.replace("COUNT", str(len(gauges))), file=file, flush=True)
        with OnRequest(["Rscript", file.name]) as ask:
            ask("".join(" ".join(map(str, each)) + "\n" for each in gauges) + "levels 1")
            yield ask


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(lmom); library(evd)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        print("Skipped: the lines that need `Rscript` with lmom and evd.", file=sys.stderr)
        return False
    return True


def beside_r() -> Iterator[Line]:
    if not has_r():
        return
    stations = {name: np.array(each) for name, each in network_work.network().items()}
    with loops_in_r(list(stations.values())) as in_r:
        estimates = partial(return_levels, stations, confidence=None, simulations=None)
        ours, theirs = best_times(
            partial(estimates, method="mle"), partial(in_r, "likelihood 1"), repeat=2
        )
        yield Line(
            "484 gauges, GEV by `mle`, estimates and warnings",
            "R evd `fgev`",
            theirs / ours,
            "times as fast",
            f"{1e3 * ours:,.0f} ms against {1e3 * theirs:,.0f}",
            at_least=3.5,
            goal=5,
        )
        ours, theirs = seconds_in_turns(
            Timed(partial(return_levels, stations, method="l_moments"), turn=0.15),
            Timed(partial(in_r, f"limits {THINNING}"), [in_r.pid]),
        )
    theirs *= len(stations) / len(range(0, len(stations), THINNING))
    yield Line(
        "484 gauges, GEV by `l_moments` with limits from 2,000 replicas",
        "R lmom, every eighth gauge",
        theirs / ours,
        "times as fast",
        f"{ours:.1f} s against {theirs:.1f}",
        at_least=20,
        goal=25,
    )


@contextmanager
def first_request(stations: int, turn: float, release: str | None = None) -> Iterator[Timed]:
    """Yield the return levels of a network as work for a new process, whose caches are empty.

    With the folder of a `release`, they are by that release's method `bayes`.
    """
    command = [sys.executable, "-P", network_work.__file__, str(stations)]
    if release:
        command = ["env", f"PYTHONPATH={release}/core:{release}/service", *command, "bayes"]
    with OnRequest(command) as ask:
        ask("load")
        yield Timed(partial(ask, "compute"), [ask.pid], turn)


def beside_the_release() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", "-o", f"{folder}/release.tar", RELEASE, "core", "service"]
        if subprocess.run(archive, capture_output=True).returncode:
            print(f"Skipped: the line that needs the commit {RELEASE}.", file=sys.stderr)
            return
        shutil.unpack_archive(f"{folder}/release.tar", folder)
        count = len(network_work.LENGTHS)
        with first_request(count, 0.1) as now, first_request(count, 0.25, folder) as then:
            ours, theirs = seconds_in_turns(now, then)
    yield Line(
        "484 gauges, design levels with limits",
        "`bayes` in release 0.2.0",
        ours / theirs,
        "of its time",
        f"{ours:.2f} s against {theirs:.2f}",
        at_most=0.55,
        goal=0.4,
    )


def growth() -> Iterator[Line]:
    with first_request(1000, turn=0.05) as few, first_request(10_000, turn=0.5) as many:
        small, large = seconds_in_turns(few, many)
        peak = peak_megabytes(many.processes[0])
    work, detail = "10,000 gauges, design levels with limits", f"{large:.1f} s against {small:.2f}"
    yield Line(work, "1,000", large / small, "times as long", detail, at_most=13, goal=13)
    yield Line(work, "none", peak, "MB at the peak", "", at_most=1000, goal=1000)


def backtest() -> Line:
    generator = np.random.default_rng(0)
    values = stats.genextreme.rvs(-0.1, 100, 30, size=(700, 70), random_state=generator)
    body = {"series": {str(index): each for index, each in enumerate(values.tolist())}}
    plan = partial(prepare, OPERATIONS["backtest"], body, Limits())
    [seconds] = best_times(lambda: plan().run(), repeat=1)
    estimate = plan().seconds
    return Line(
        "`backtest` of 700 stations of 70 years, with its three default estimators",
        "the limit for a direct call",
        max(seconds, estimate) / Limits().max_direct_seconds,
        "of it",
        f"{seconds:.1f} s, and estimated at {estimate:.1f}",
        at_most=1,
        goal=1,
    )


def measure() -> Iterator[Line]:
    yield from beside_r()
    yield from beside_the_release()
    yield from growth()
    yield backtest()
