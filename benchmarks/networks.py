"""A national network of gauges, beside loops in R and beside release 0.1.0.

R with lmom and evd comes from conda-forge (`r-base r-lmom r-evd`), and the release from the git
history. Lines whose baseline is missing are skipped.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import numpy as np
import orjson

import fractile
from benchmarks import network_work
from benchmarks.harness import Line, OnRequest, best_times, peak_megabytes
from benchmarks.jobs import PATIENCE, job_seconds, two_workers
from benchmarks.release import release_environment, skipped
from benchmarks.turns import Timed, on_one_core, seconds_in_turns
from fractile.frequency.limits.refit_curves import refit_curves
from tests.service import harness

BARE = {"confidence": None, "simulations": None}
# The release cannot leave out its replicas, and takes no fewer than these.
BARE_IN_RELEASE = {"confidence": None, "simulations": 100}
# R's bootstrap is timed on every eighth station.
THINNING = 8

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
    """A request names a function, and the step between the gauges that it is applied to."""
    with tempfile.NamedTemporaryFile("w", suffix=".R") as file:
        print(LOOPS_IN_R.replace("COUNT", str(len(gauges))), file=file, flush=True)
        with OnRequest(["Rscript", file.name]) as ask:
            ask("".join(" ".join(map(str, each)) + "\n" for each in gauges) + "levels 1")
            yield ask


def beside_r() -> Iterator[Line]:
    probe = ["Rscript", "-e", "library(lmom); library(evd)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        skipped("R, which needs `Rscript` on PATH with r-lmom and r-evd from conda-forge")
        return
    stations = {name: np.array(each) for name, each in network_work.network().items()}

    def ours(**options: Any) -> None:
        refit_curves.cache_clear()
        fractile.return_levels(stations, **options)

    def line(work: str, baseline: str, own: float, theirs: float, bound: float) -> Line:
        detail = f"{1e3 * own:,.0f} ms against {1e3 * theirs:,.0f}"
        work = f"484 gauges, GEV {work}"
        return Line(work, baseline, theirs / own, "times as fast", detail, bound)

    with loops_in_r(list(stations.values())) as in_r:
        with on_one_core(os.getpid(), in_r.pid):
            moments = best_times(partial(ours, **BARE), partial(in_r, "levels 1"), repeat=300)
            mle = best_times(partial(ours, method="mle", **BARE), partial(in_r, "likelihood 1"))
        yield line("by L-moments, estimates and warnings", "R lmom, estimates alone", *moments, 1)
        yield line("by `mle`, estimates and warnings", "R evd `fgev`", *mle, 5)
        loop = Timed(partial(in_r, f"limits {THINNING}"), [in_r.pid])
        own, theirs = seconds_in_turns(Timed(ours, turn=0.15), loop, repeat=3)
        theirs *= len(stations) / len(range(0, len(stations), THINNING))
        yield line("with limits from 2,000 replicas", "R lmom, every eighth gauge", own, theirs, 25)


@contextmanager
def first_request(
    operation: str,
    options: dict[str, Any],
    *stations: int,
    turn: float = 0.5,
    env: dict[str, str] | None = None,
) -> Iterator[Timed]:
    """In a new process, whose caches are empty."""
    program = [sys.executable, "-P", network_work.__file__, operation, json.dumps(options)]
    with OnRequest([*program, *map(str, stations)], env) as ask:
        ask("load")
        yield Timed(partial(ask, "compute"), [ask.pid], turn)


def over_http(folder: str, release: dict[str, str]) -> list[float]:
    """Our seconds, and those of the release."""
    series, posts = {"series": network_work.network()}, []
    with ExitStack() as stack:
        for options, env in ((BARE, {}), (BARE_IN_RELEASE, release)):
            client = stack.enter_context(harness.serve(folder, workers=0, env=env)).client
            posts.append(partial(_post, client, orjson.dumps(series | options)))
        return best_times(*posts, repeat=9)


def _post(client: Any, body: bytes) -> None:
    client.post("/v1/return-levels", content=body).raise_for_status()


def beside_release(folder: str, release: dict[str, str]) -> Iterator[Line]:
    def line(work: str, own: float, theirs: float, bound: float) -> Line:
        detail = f"{own:.2f} s against {theirs:.2f}"
        return Line(work, "release 0.1.0", theirs / own, "times as fast", detail, bound)

    def timed(work: str, operation: str, options: dict[str, Any], bound: float) -> Line:
        with (
            first_request(operation, options, turn=0.5 / bound) as ours,
            first_request(operation, options, env=release) as released,
        ):
            own, theirs = seconds_in_turns(ours, released)
        return line(work, own, theirs, bound)

    own, theirs = over_http(folder, release)
    yield line("484 gauges, GEV estimates over HTTP", own, theirs, 5)
    yield timed("484 gauges, calibrated from a cold start", "return-levels", {"calibrate": True}, 8)
    options: dict[str, Any] = {"distribution": "log_pearson3", "method": "moments"}
    yield timed("484 gauges, log-Pearson III with limits", "return-levels", options, 4)
    gev = {"distribution": "gev", "loc": 0, "scale": 1, "shape": 0.1}
    pearson = {"distribution": "pearson3", "mean": 2, "sd": 0.3, "skew": 0.5}
    for parent, method, samples, bound in (
        (gev, "least_squares_p", 10_000, 5),
        (pearson, "l_moments", 100_000, 3),
        (pearson, "mle", 40_000, 3),
        (pearson | {"distribution": "log_pearson3"}, "moments", 100_000, 3),
    ):
        options = {"parent": parent, "sample_size": 30, "estimators": [{"method": method}]}
        work = f"Bin criterion, `{parent['distribution']}` by `{method}`"
        yield timed(work, "bin-criterion", options | {"simulations": samples}, bound)


def as_job(server: harness.Fractile, body: bytes) -> None:
    accepted = server.client.post("/v1/return-levels/jobs", content=body).raise_for_status()
    job = harness.ended(server.client, accepted.headers["location"], PATIENCE)
    assert job["status"] == "succeeded", job


def growth() -> Iterator[Line]:
    for work, options in (("estimates alone", BARE), ("with limits", {})):
        with (
            first_request("return-levels", options, 1000, turn=0.05) as few,
            first_request("return-levels", options, 10_000) as many,
        ):
            small, large = seconds_in_turns(few, many)
            peak = peak_megabytes(many.processes[0])
        detail = f"{large:.1f} s against {small:.2f}"
        yield Line(
            f"10,000 gauges, {work}", "1,000", large / small, "times as long", detail, None, 13
        )
    yield Line("10,000 gauges with limits", "none", peak, "MB at the peak", "", at_most=1000)
    body = orjson.dumps({"series": network_work.network(10_000)})
    seconds = job_seconds(partial(as_job, body=body), repeat=2)
    yield from two_workers("The same as a job on two workers", *seconds)


def measure() -> Iterator[Line]:
    yield from beside_r()
    with tempfile.TemporaryDirectory() as folder, release_environment() as release:
        if release:
            yield from beside_release(folder, release)
    yield from growth()
