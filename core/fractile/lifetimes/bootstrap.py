"""The constants cₙ and dₙ of the two bootstrap bands."""

import numpy as np

from fractile.arrays import Floats, Ints, Real
from fractile.lifetimes.bands import BandOptions, error_scale, estimate_ranks, observed_ages
from fractile.sample.definitions import ceiling_rank
from fractile.simulation import Streams, block_size


def bootstrap_suprema(
    ordered: Floats, options: BandOptions, density: Real, streams: Streams, replicas: range
) -> Floats:
    """Γ or Δ of these replicas, with a row for each of the options' bootstrap bands.

    A replica is how often it drew each value. Running sums of those counts say how many of its
    lifetimes have ended at each age, and counting those sums in turn gives its sorted ranks, so
    nothing is sorted or searched. The difference changes only at observed values: the supremum
    over them is exact.
    """
    n, probability = len(ordered), options.probability
    ages = observed_ages(ordered)
    ended = np.searchsorted(ordered, ages[ages <= options.horizon_for(ordered)], "right")
    place = estimate_ranks(n, probability, np.arange(n + 1)) - 1
    estimate = ordered[place[ended]]
    scales = [error_scale(band, n, probability, ended, density) for band in options.resampled]
    weights = 1 / np.array(scales)[:, None]

    def draw(generator: np.random.Generator, count: int) -> Ints:
        return generator.integers(n, size=(count, n), dtype=np.int32)

    suprema = []
    for _, chosen in streams.blocks(replicas, draw, block_size(n)):
        size = len(chosen)
        # Replicas lie end to end, so each one's counts and ranks start at n times its row.
        start = n * np.arange(size)[:, None]
        drawn = chosen + (start + 1)
        running = np.bincount(drawn.ravel(), minlength=size * n + 1).cumsum()
        ranks = np.bincount(running[1:]).cumsum()
        replica_place = place.take(running.take(ended + start) - start)
        replica_place += start
        errors = ordered.take(ranks.take(replica_place) - start)
        errors -= estimate
        suprema.append((np.abs(errors, out=errors) * weights).max(axis=2))
    return np.concatenate(suprema, axis=1)


def bootstrap_constants(suprema: Floats, confidence: float) -> list[float]:
    """The smallest value in each row that a share `confidence` of the row does not exceed."""
    index = int(ceiling_rank(confidence, np.array(suprema.shape[1]))) - 1
    return list(np.partition(suprema, index)[:, index].tolist())
