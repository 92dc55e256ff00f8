"""What a caller's own estimator costs in the bin criterion, beside the same one built in."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.harness import Line, best_times
from fractile import Estimator, bin_criterion, distribution


def broken_line(sample: np.ndarray, p: np.ndarray) -> np.ndarray:
    return np.interp(p, np.arange(1, len(sample) + 1) / (len(sample) + 1), sample)


def broken_lines(samples: np.ndarray, p: np.ndarray) -> np.ndarray:
    n = samples.shape[1]
    places = np.clip(p * (n + 1) - 1, 0, n - 1)
    below = np.minimum(places.astype(int), n - 2)
    weights = places - below
    return samples[:, below] * (1 - weights) + samples[:, below + 1] * weights


def measure() -> Iterator[Line]:
    judge = partial(bin_criterion, distribution("gumbel", loc=0, scale=1), 30, simulations=500_000)
    estimators = "broken_line", Estimator(broken_lines, vectorized=True), broken_line
    built_in, vectorized, plain = best_times(*(partial(judge, [each]) for each in estimators))
    for kind, seconds, bound in (("vectorized", vectorized, 2), ("plain", plain, None)):
        work = f"The broken line as a {kind} function, on 500,000 samples of 30"
        detail = f"{seconds:.2f} s against {built_in:.2f}"
        yield Line(
            work, "the built-in one", seconds / built_in, "times the time", detail, at_most=bound
        )
