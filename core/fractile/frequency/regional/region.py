"""A region's sites and their L-moment ratios (Hosking and Wallis 1997, chapter 3)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from fractile.arrays import Floats, Ints, Real, quiet
from fractile.sample.shared_years import StationYears
from fractile.simulation import Streams

MIN_SITES = 5
MIN_YEARS = 5
MAX_ZERO_SHARE = 0.25
# For 5 to 14 sites, and for any more.
_CRITICAL_DISCORDANCY = (1.333, 1.648, 1.917, 2.140, 2.329, 2.491, 2.632, 2.757, 2.869, 2.971, 3.0)
_BLOCK_VALUES = 500_000


@dataclass(frozen=True)
class Region(StationYears):
    """Arrays of ratios have the mean, L-CV, L-skewness and L-kurtosis along their first axis."""

    least_correlation: float = 0.0
    """What to assume where the records cannot show their correlation."""

    @property
    def site_correlation(self) -> float:
        return max(self.correlation, self.least_correlation)

    @cached_property
    def weights(self) -> Floats:
        return np.asarray(self.sizes / self.sizes.sum())

    @cached_property
    def by_length(self) -> list[tuple[Ints, Ints]]:
        """For each length of record: its sites, and the places of their values, a row for each."""
        groups = ((np.flatnonzero(self.sizes == n), n) for n in np.unique(self.sizes))
        return [(sites, self.starts[sites, None] + np.arange(n)) for sites, n in groups]

    @cached_property
    def ratios(self) -> Floats:
        """Those of each site."""
        return np.asarray(self.ratios_of(self.values[None])[:, 0])

    @cached_property
    def regional_ratios(self) -> Floats:
        """The L-CV, L-skewness and L-kurtosis of the region."""
        return np.asarray(self.ratios[1:] @ self.weights)

    @quiet
    def ratios_of(self, regions: Real) -> Real:
        """Return the ratios by region and site, from a row of values for each region."""
        moments = np.empty((len(regions), len(self.sizes), 4))
        for sites, places in self.by_length:
            samples = np.sort(regions.take(places, axis=1)).reshape(-1, places.shape[1])
            products = samples @ _l_weights(places.shape[1]).astype(samples.dtype)
            moments[:, sites] = products.reshape(len(regions), len(sites), 4)
        mean, scale, third, fourth = np.moveaxis(moments, 2, 0)
        return np.array([mean, scale / mean, third / scale, fourth / scale])

    @property
    def discordancy(self) -> Floats:
        """How far each site's ratios lie from those of the others. Their mean is 1."""
        gaps = self.ratios[1:].T - self.ratios[1:].mean(axis=1)
        return np.asarray(len(gaps) / 3 * np.vecdot(gaps @ np.linalg.pinv(gaps.T @ gaps), gaps))

    @property
    def critical_discordancy(self) -> float:
        return _CRITICAL_DISCORDANCY[min(len(self.sizes), 15) - MIN_SITES]

    def draws(
        self, seed: int, key: int, replicas: range, draw: Callable[[np.random.Generator, int], Real]
    ) -> Iterator[Real]:
        """Yield the random numbers of these simulated regions, in blocks."""
        size = max(1, _BLOCK_VALUES // len(self.values))
        return (drawn for _, drawn in Streams(seed, size, (key,)).blocks(replicas, draw, size))


@lru_cache(maxsize=256)
def _l_weights(n: int) -> Floats:
    """Return the weights of n sorted values in the first four L-moments, a column for each."""
    below = np.arange(n)[:, None]
    moments = np.cumprod(np.column_stack([np.ones(n), (below - [0, 1, 2]) / (n - np.r_[1:4])]), 1)
    legendre = [[1, -1, 1, -1], [0, 2, -6, 12], [0, 0, 6, -30], [0, 0, 0, 20]]
    return np.asarray(moments @ legendre / n)
