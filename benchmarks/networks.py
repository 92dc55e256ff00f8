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
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson

import fractile
from benchmarks import network_work
from benchmarks.harness import Line, best_times
from benchmarks.jobs import service
from fractile.frequency.refit_curves import refit_curves
from tests.service import harness

RELEASE = "e588770"
BARE = {"confidence": None, "simulations": None}
# The release cannot leave out its replicas, and takes no fewer than these.
BARE_IN_RELEASE = {"confidence": None, "simulations": 100}
# R's bootstrap is timed on every eighth station.
THINNING = 8

LOOPS_IN_R = """
suppressMessages({library(lmom); library(evd)})
gauges <- lapply(strsplit(readLines(file("stdin")), " "), as.numeric)
p <- 1 - 1 / c(2, 5, 10, 25, 50, 100, 200, 500)
levels <- function(x) quagev(p, pelgev(samlmu(x)))
likelihood <- function(x) try(with(as.list(fgev(x, std.err = FALSE)$estimate),
                                   qgev(p, loc, scale, shape)), silent = TRUE)
limits <- function(x) {
  fit <- pelgev(samlmu(x))
  apply(replicate(2000, levels(quagev(runif(length(x)), fit))), 1, quantile, c(0.025, 0.975))
}
timed <- function(i) {
  start <- Sys.time()
  suppressWarnings(lapply(gauges, WORK))
  as.numeric(Sys.time() - start, units = "secs")
}
cat(min(sapply(1:REPEAT, timed)))
"""


def skipped(what: str) -> None:
    print(f"Skipped: the lines beside {what}.", file=sys.stderr)


def in_r(work: str, gauges: list[Any], repeat: int) -> float:
    program = LOOPS_IN_R.replace("WORK", work).replace("REPEAT", str(repeat))
    text = "".join(" ".join(map(str, each)) + "\n" for each in gauges)
    with tempfile.NamedTemporaryFile("w", suffix=".R") as file:
        print(program, file=file, flush=True)
        return float(subprocess.check_output(["Rscript", file.name], input=text, text=True))


def beside_r() -> Iterator[Line]:
    probe = ["Rscript", "-e", "library(lmom); library(evd)"]
    if not shutil.which("Rscript") or subprocess.run(probe, capture_output=True).returncode:
        skipped("R, which needs `Rscript` on PATH with r-lmom and r-evd from conda-forge")
        return
    stations = {name: np.array(each) for name, each in network_work.network().items()}
    gauges = list(stations.values())

    def ours(repeat: int, **options: Any) -> float:
        def call() -> None:
            refit_curves.cache_clear()
            fractile.return_levels(stations, **options)

        return best_times(call, repeat=repeat)[0]

    def line(
        work: str, baseline: str, own: float, theirs: float, bound: float, goal: float | None = None
    ) -> Line:
        detail = f"{1e3 * own:,.0f} ms against {1e3 * theirs:,.0f}"
        return Line(
            f"484 gauges, GEV {work}",
            baseline,
            theirs / own,
            "times as fast",
            detail,
            bound,
            goal=goal,
        )

    work = "by L-moments, estimates and warnings"
    yield line(
        work, "R lmom, estimates alone", ours(30, **BARE), in_r("levels", gauges, 30), 0.5, goal=1
    )
    own, theirs = ours(5, method="mle", **BARE), in_r("likelihood", gauges, 2)
    yield line("by `mle`, estimates and warnings", "R evd `fgev`", own, theirs, 5)
    theirs = in_r("limits", part := gauges[::THINNING], 1) * len(gauges) / len(part)
    yield line(
        "with limits from 2,000 replicas",
        "R lmom, every eighth gauge",
        ours(3),
        theirs,
        16,
        goal=25,
    )


def first_request(
    operation: str, options: dict[str, Any], *stations: int, env: dict[str, str] | None = None
) -> tuple[float, float]:
    """In a new process: its seconds, and its peak memory in MB."""
    program = [sys.executable, "-P", network_work.__file__, operation, json.dumps(options)]
    printed = subprocess.check_output([*program, *map(str, stations)], env=os.environ | (env or {}))
    seconds, kilobytes = map(float, printed.split())
    return seconds, kilobytes * 1024 / 1e6


def over_http(folder: str, options: dict[str, Any], env: dict[str, str]) -> float:
    body = orjson.dumps({"series": network_work.network()} | options)
    with harness.serve(folder, workers=0, env=env) as server:
        post = partial(server.client.post, "/v1/return-levels", content=body)
        return best_times(lambda: post().raise_for_status())[0]


def beside_release(folder: str) -> Iterator[Line]:
    archive = subprocess.run(
        ["git", "archive", RELEASE], cwd=Path(__file__).parents[1], capture_output=True
    )
    if archive.returncode:
        skipped("release 0.1.0, which needs a clone with its history")
        return
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    release = {"PYTHONPATH": f"{folder}/core:{folder}/service"}

    def line(work: str, own: float, theirs: float, bound: float) -> Line:
        detail = f"{own:.2f} s against {theirs:.2f}"
        return Line(work, "release 0.1.0", theirs / own, "times as fast", detail, bound)

    def timed(work: str, operation: str, options: dict[str, Any], bound: float) -> Line:
        own, theirs = (first_request(operation, options, env=env)[0] for env in ({}, release))
        return line(work, min(own, first_request(operation, options)[0]), theirs, bound)

    own, theirs = over_http(folder, BARE, {}), over_http(folder, BARE_IN_RELEASE, release)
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


def as_job(workers: int, body: dict[str, Any]) -> float:
    with service(workers) as server:
        start = time.perf_counter()
        job = harness.ended(server.client, harness.submit(server.client, "return-levels", body))
        assert job["status"] == "succeeded", job
        return time.perf_counter() - start


def growth() -> Iterator[Line]:
    for work, options in (("estimates alone", BARE), ("with limits", {})):
        (small, _), (large, peak) = (
            first_request("return-levels", options, n) for n in (1000, 10_000)
        )
        detail = f"{large:.1f} s against {small:.2f}"
        yield Line(
            f"10,000 gauges, {work}", "1,000", large / small, "times as long", detail, None, 13
        )
    yield Line("10,000 gauges with limits", "none", peak, "MB at the peak", "", at_most=1000)
    body = {"series": network_work.network(10_000)}
    one, two = as_job(1, body), as_job(2, body)
    detail = f"{two:.1f} s against {one:.1f}"
    yield Line("The same as a job on two workers", "one", one / two, "times as fast", detail, 1.7)


def measure() -> Iterator[Line]:
    yield from beside_r()
    with tempfile.TemporaryDirectory() as folder:
        yield from beside_release(folder)
    yield from growth()
