"""The shares of the bins: their running sums, and what those say about an estimator."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real
from fractile.simulation import Summary

# Samples fall into this many consecutive groups. The scatter of the groups' means gives the
# covariance that the standard error of d_mse needs, at a cost that grows with the bins and not
# their square.
GROUPS = 128


class Tally:
    """Sums over the `samples` of one chunk, out of `total`, for one estimator."""

    def __init__(self, limits: int, figures: int, samples: range, total: int) -> None:
        self._total, self._first = total, samples.start * GROUPS // total
        groups = samples[-1] * GROUPS // total + 1 - self._first
        self._groups, self._counts = np.zeros((limits, groups)), np.zeros(groups)
        self._squares, self._products = np.zeros(limits), np.zeros(limits - 1)
        self._quantiles, self._figures = np.zeros(limits), np.zeros((2, figures))
        self.replaced = 0

    def add(self, block: range, cumulative: Real, quantiles: Real, figures: Real) -> None:
        """Each array has a column for each sample; `cumulative` is the share below each limit."""
        ones, start = np.ones(len(block)), 0
        while start < len(block):
            group = block[start] * GROUPS // self._total
            stop = min(-(-(group + 1) * self._total // GROUPS), block.stop) - block.start
            self._groups[:, group - self._first] += cumulative[:, start:stop] @ ones[start:stop]
            self._counts[group - self._first] += stop - start
            start = stop
        self._squares += np.vecdot(cumulative, cumulative)
        self._products += np.vecdot(cumulative[1:], cumulative[:-1])
        self._quantiles += quantiles @ ones
        if len(figures):
            self._figures += [figures.sum(axis=1), np.vecdot(figures, figures)]

    def summary(self) -> Summary:
        return {
            "first_group": np.array([self._first]),
            "groups": self._groups,
            "counts": self._counts,
            "squares": self._squares,
            "products": self._products,
            "quantiles": self._quantiles,
            "figures": self._figures,
            "replaced": np.array([self.replaced]),
        }


def spread_out(summary: Summary) -> Summary:
    """A chunk's summary with its groups in their places among all, ready to be added up."""
    spread = dict(summary)
    before = int(spread.pop("first_group")[0])
    padding = (before, GROUPS - len(spread["counts"]) - before)
    return spread | {
        "groups": np.pad(spread["groups"], ((0, 0), padding)),
        "counts": np.pad(spread["counts"], padding),
    }


@dataclass(frozen=True)
class Shares:
    share: Floats
    share_se: Floats
    cumulative: Floats
    cumulative_se: Floats
    d_mse: float
    d_mse_se: float
    noise_floor: float


def shares_of(total: Summary, targets: Floats) -> Shares:
    """The shares of all the bins, from the sums over all the samples."""
    counts = total["counts"][total["counts"] > 0]
    samples, bins = counts.sum(), len(targets)
    group_means = total["groups"][:, total["counts"] > 0] / counts
    cumulative = group_means @ counts / samples
    variance = total["squares"] / samples - cumulative**2
    covariance = total["products"] / samples - cumulative[1:] * cumulative[:-1]
    edges = np.pad(variance, 1)
    share_variance = np.maximum(edges[1:] + edges[:-1] - 2 * np.pad(covariance, 1), 0) / (
        samples - 1
    )
    share = np.diff(cumulative, prepend=0, append=1)
    gaps = share - targets
    scatter = np.diff(group_means - cumulative[:, None], axis=0, prepend=0, append=0)
    return Shares(
        share,
        np.sqrt(share_variance),
        np.append(cumulative, 1.0),
        np.sqrt(np.maximum(edges[1:], 0) / (samples - 1)),
        float(gaps @ gaps / bins),
        _squared_length_se(gaps, scatter * np.sqrt(counts / samples)) / bins,
        float(share_variance.mean()),
    )


def _squared_length_se(mean: Floats, scatter: Real) -> float:
    """The standard error of |mean|², which is √(4·δᵀΣδ + 2·tr Σ²) if the mean is N(δ, Σ).

    Both terms are estimated without bias; the plain estimates are too large where δ is near 0.
    """
    freedom = scatter.shape[1] - 1
    gram = scatter.T @ scatter
    trace = ((gram * gram).sum() - gram.trace() ** 2 / freedom) / ((freedom - 1) * (freedom + 2))
    along = ((mean @ scatter) ** 2).sum() / freedom - trace
    return float(np.sqrt(4 * max(along, 0) + 2 * max(trace, 0)))
