"""The shares of the bins: their running sums, and what those say about an estimator."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real
from fractile.simulation import BLOCK_STEP, Summary

# Samples are dealt into this many groups. The scatter of the groups' means gives the covariance
# that the standard error of d_mse needs, at a cost that grows with the bins and not their square.
GROUPS = BLOCK_STEP


class Tally:
    """Sums over the samples of one chunk, for one estimator."""

    def __init__(self, limits: int, figures: int) -> None:
        self._groups, self._counts = np.zeros((limits, GROUPS)), np.zeros(GROUPS)
        self._squares, self._products = np.zeros(limits), np.zeros(limits - 1)
        self._quantiles, self._figures = np.zeros(limits), np.zeros((2, figures))
        self._next = 0
        self.replaced = 0

    def add(self, cumulative: Real, quantiles: Real, figures: Real) -> None:
        """Each array has a column for each sample; `cumulative` is the share below each limit."""
        count = cumulative.shape[1]
        whole = count - count % GROUPS
        if whole:
            self._groups += cumulative[:, :whole].reshape(len(cumulative), -1, GROUPS).sum(axis=1)
            self._counts += whole // GROUPS
        if whole < count:
            first = self._next if self._next + count - whole <= GROUPS else 0
            self._next = first + count - whole
            self._groups[:, first : self._next] += cumulative[:, whole:]
            self._counts[first : self._next] += 1
        self._squares += np.vecdot(cumulative, cumulative)
        self._products += np.vecdot(cumulative[1:], cumulative[:-1])
        self._quantiles += quantiles @ np.ones(count)
        if len(figures):
            self._figures += [figures.sum(axis=1), np.vecdot(figures, figures)]

    def summary(self, chunks: int) -> Summary:
        """The more chunks there are, the fewer groups each needs to keep."""
        kept = max(1, GROUPS >> (chunks.bit_length() - 1))
        return {
            "groups": self._groups.reshape(len(self._groups), -1, kept).sum(axis=1),
            "counts": self._counts.reshape(-1, kept).sum(axis=0),
            "squares": self._squares,
            "products": self._products,
            "quantiles": self._quantiles,
            "figures": self._figures,
            "replaced": np.array([self.replaced]),
        }


def spread_out(summary: Summary, chunk: int) -> Summary:
    """A chunk's summary with its groups in their places among all, ready to be added up."""
    kept = len(summary["counts"])
    before = chunk * kept % GROUPS
    padding = (before, GROUPS - kept - before)
    return summary | {
        "groups": np.pad(summary["groups"], ((0, 0), padding)),
        "counts": np.pad(summary["counts"], padding),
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
    """The standard error of |mean|², which is √(4·δᵀΣδ + 2·tr Σ²) for a mean of law N(δ, Σ).

    Both terms are estimated without bias; the plain estimates are too large where δ is near 0.
    """
    freedom = scatter.shape[1] - 1
    gram = scatter.T @ scatter
    trace = ((gram * gram).sum() - gram.trace() ** 2 / freedom) / ((freedom - 1) * (freedom + 2))
    along = ((mean @ scatter) ** 2).sum() / freedom - trace
    return float(np.sqrt(4 * max(along, 0) + 2 * max(trace, 0)))
