"""Confidence limits of a network's exceedance rate, when one flood strikes many of its stations.

Station-years are not independent trials. The rate's variance gives their effective number, and that
gives Clopper and Pearson's limits, as Korn and Graubard (1998) do for clustered surveys.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.evaluation.network import Network


@dataclass(frozen=True)
class Trials:
    """For each calendar year: the held-out values, and the sum of their squared multiplicities."""

    counts: Real
    squares: Real
    correlation: float
    """The correlation of two stations in the same year."""
    shared_training: float
    """The mean correlation of two fits' errors, a fit with itself included; 0 for random splits."""
    record_length: int

    @quiet
    def limits(self, hits: Floats, nominal: float, risk: float) -> tuple[float, float]:
        """Return the lower and the upper limit of the rate, from each year's exceedances."""
        total, years = self.counts.sum(), np.count_nonzero(self.counts)
        rate = hits.sum() / total
        # With no exceedance, the nominal rate sets the design effect.
        working = rate if 0 < rate < 1 else nominal
        binomial = working * (1 - working)
        scatter = ((hits - rate * self.counts) ** 2).sum() * years / max(years - 1, 1)
        # The record may lack the year in which a flood strikes all. A normal copula allows for it.
        slant = np.sqrt((1 - self.correlation) / (1 + self.correlation))
        covariance = binomial - 2 * special.owens_t(special.ndtri(working), slant)
        modelled = (
            covariance * (self.counts**2).sum() + (binomial - covariance) * self.squares.sum()
        )
        # The true rate of a level from n years varies no more than that of an order statistic.
        training = self.shared_training * binomial / (self.record_length + 2)
        effective = binomial / (max(scatter, modelled) / total**2 + training)
        count = rate * effective
        lower = special.betaincinv(count, effective - count + 1, risk) if rate > 0 else 0.0
        upper = special.betainccinv(count + 1, effective - count, risk) if rate < 1 else 1.0
        return float(lower), float(upper)


def normal_scores(network: Network) -> Floats:
    """Return the normal score of each value's rank within its station."""
    order = np.lexsort((network.values, network.station))
    first = (network.sizes.cumsum() - network.sizes)[network.station]
    ranks = np.empty(len(order))
    ranks[order] = np.arange(len(order)) - first + 1
    scores = special.ndtri(ranks / (network.sizes[network.station] + 1))
    spreads = np.sqrt(np.bincount(network.station, scores**2) / network.sizes)
    return np.asarray(scores / spreads[network.station])


def mean_correlation(network: Network, scores: Floats) -> float:
    counts, sums = np.bincount(network.year), np.bincount(network.year, scores)
    pairs = (counts * (counts - 1.0)).sum()
    return float(np.clip((sums @ sums - scores @ scores) / max(pairs, 1), 0, 1))


def shared_training(network: Network, scores: Floats, training: Flags, weights: Real) -> float:
    """Return the mean correlation of two fits' errors, from that of their training years.

    `weights` are the stations' numbers of held-out years.
    """
    station, rows = network.station[training], scores[training].reshape(-1, network.record_length)
    rows = rows - rows.mean(axis=1, keepdims=True)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    sums = np.bincount(network.year[training], rows.ravel() * weights[station])
    return float(max(sums @ sums, weights @ weights) / weights.sum() ** 2)
