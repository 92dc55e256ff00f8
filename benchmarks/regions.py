"""The speed of a regional study, beside a loop over R's lmom, and how it grows with the sites."""

import tempfile
from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Line, OnRequest, best_times, peak_bytes
from benchmarks.networks import has_r
from fractile import regional_frequency
from tests.core.design import drawn

# The fastest plain loop: `.samlmu` skips the checks of `samlmu`.
LOOP_IN_R = """
suppressMessages(library(lmom))
requests <- file("stdin", "r")
sites <- lapply(strsplit(readLines(requests, 100), " "), as.numeric)
n <- lengths(sites)
figures <- function(sites) {
  l <- sapply(sites, .samlmu)
  ratios <- rbind(l[2, ] / l[1, ], l[3:4, ])
  means <- drop(ratios %*% n / sum(n))
  gaps <- (ratios - means)^2
  c(means, sqrt(sum(n * gaps[1, ]) / sum(n)), sqrt(gaps[1:2, ] + gaps[2:3, ]) %*% n / sum(n))
}
while (length(readLines(requests, 1))) {
  real <- figures(sites)
  kappa <- pelkap(c(1, real[1:3]))
  simulated <- replicate(500, figures(lapply(n, function(size) quakap(runif(size), kappa))))
  h <- (real - rowMeans(simulated)) / apply(simulated, 1, sd)
  cat("done\\n")
  flush(stdout())
}
"""


def _study(sites: int, **options: object) -> partial:
    generator = np.random.default_rng(0)
    series, times, _ = drawn.region(generator, generator.integers(20, 81, sites).tolist())
    return partial(regional_frequency, series, times=times, **options)


def measure() -> Iterator[Line]:
    if has_r():
        tests = _study(100, method="index_flood", confidence=None, site=0)
        with tempfile.NamedTemporaryFile("w", suffix=".R") as file:
            print(LOOP_IN_R, file=file, flush=True)
            with OnRequest(["Rscript", file.name]) as ask:
                ask("".join(" ".join(map(str, e)) + "\n" for e in tests.args[0].values()) + "go")
                ours, theirs = best_times(tests, partial(ask, "go"))
        work = "Heterogeneity and goodness of fit of 100 sites, with 500 simulations"
        detail = f"{1e3 * ours:,.0f} ms against {1e3 * theirs:,.0f}"
        yield Line(work, "a loop over R lmom", theirs / ours, "times as fast", detail, at_least=5)
    for method in ("regional_predictive", "index_flood"):
        small, large = (_study(sites, method=method) for sites in (100, 1000))
        work = f"`{method}` with limits, for each of 1,000 sites"
        few, many = best_times(small, large, repeat=2)
        detail = f"{many:.1f} s against {few:.2f}"
        yield Line(work, "100 sites", many / few, "times the time", detail, at_most=15, goal=11)
        few, many = map(peak_bytes, (small, large))
        detail = f"{many / 1e6:.0f} MB against {few / 1e6:.0f} at the peak"
        yield Line(work, "100 sites", many / few, "times the memory", detail, at_most=15, goal=11)
