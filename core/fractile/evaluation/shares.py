"""The shares of the bins: their running sums, and what those say about an estimator."""

import numpy as np

from fractile.arrays import Floats
from fractile.results import Columns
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
        self.sums: Summary = {
            "first_group": np.array([self._first]),
            "groups": np.zeros((limits, groups)),
            "counts": np.zeros(groups),
            "squares": np.zeros(limits),
            "products": np.zeros(limits - 1),
            "quantiles": np.zeros(limits),
            "figures": np.zeros((2, figures)),
            "replaced": np.array([0]),
        }

    def add(self, block: range, cumulative: Floats, quantiles: Floats, figures: Floats) -> None:
        """Add a block, with a column for each sample. `cumulative` is the share below a limit."""
        sums, ones, start = self.sums, np.ones(len(block)), 0
        while start < len(block):
            group = block[start] * GROUPS // self._total
            stop = min(-(-(group + 1) * self._total // GROUPS), block.stop) - block.start
            sums["groups"][:, group - self._first] += cumulative[:, start:stop] @ ones[start:stop]
            sums["counts"][group - self._first] += stop - start
            start = stop
        sums["squares"] += np.vecdot(cumulative, cumulative)
        sums["products"] += np.vecdot(cumulative[1:], cumulative[:-1])
        sums["quantiles"] += quantiles @ ones
        if len(figures):
            sums["figures"] += [figures.sum(axis=1), np.vecdot(figures, figures)]


def spread_out(summary: Summary) -> Summary:
    """A chunk's summary with its groups in their places among all, ready to be added up."""
    spread = dict(summary)
    before = int(spread.pop("first_group")[0])
    padding = (before, GROUPS - len(spread["counts"]) - before)
    return spread | {
        "groups": np.pad(spread["groups"], ((0, 0), padding)),
        "counts": np.pad(spread["counts"], padding),
    }


def shares_of(total: Summary, targets: Floats) -> Columns:
    """Return the fields of a `Verdict` that follow from the tally of all the samples."""
    counts = total["counts"][total["counts"] > 0]
    samples, bins = counts.sum(), len(targets)
    group_means = total["groups"][:, total["counts"] > 0] / counts
    cumulative = group_means @ counts / samples
    variance = total["squares"] / samples - cumulative**2
    covariance = total["products"] / samples - cumulative[1:] * cumulative[:-1]
    edges = np.pad(variance, 1)
    sample_variance = np.maximum(edges[1:] + edges[:-1] - 2 * np.pad(covariance, 1), 0)
    share_variance = sample_variance / (samples - 1)
    share = np.diff(cumulative, prepend=0, append=1)
    gaps = share - targets
    scatter = np.diff(group_means - cumulative[:, None], axis=0, prepend=0, append=0)
    return {
        "share": share,
        "share_se": np.sqrt(share_variance),
        "cumulative_share": np.append(cumulative, 1.0),
        "cumulative_share_se": np.sqrt(np.maximum(edges[1:], 0) / (samples - 1)),
        "d_mse": float(gaps @ gaps / bins),
        "d_mse_se": _squared_length_se(gaps, scatter * np.sqrt(counts / samples)) / bins,
        "noise_floor": float(share_variance.mean()),
    }


def _squared_length_se(mean: Floats, scatter: Floats) -> float:
    """The standard error of |mean|², which is √(4·δᵀΣδ + 2·tr Σ²) if the mean is N(δ, Σ).

    Both terms are estimated without bias; the plain estimates are too large where δ is near 0.
    """
    freedom = scatter.shape[1] - 1
    gram = scatter.T @ scatter
    trace = ((gram * gram).sum() - gram.trace() ** 2 / freedom) / ((freedom - 1) * (freedom + 2))
    along = ((mean @ scatter) ** 2).sum() / freedom - trace
    return float(np.sqrt(4 * max(along, 0) + 2 * max(trace, 0)))
