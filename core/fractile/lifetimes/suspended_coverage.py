"""How often the bands hold the true curve, when simulated units are suspended at random."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats
from fractile.distributions import Distribution
from fractile.lifetimes import suspensions
from fractile.lifetimes.bands import BandOptions, bootstrap_constants, observed_ages
from fractile.lifetimes.suspended_life import band_of
from fractile.sample.kaplan_meier import Survival
from fractile.simulation import Streams


@dataclass(frozen=True)
class SuspendedStudy:
    parent: Distribution
    censoring_parent: Distribution
    n: int
    options: BandOptions
    confidence: float
    replicas: int
    seed: int

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.random((count, 2, self.n))

    def judge(self, samples: range, draws: Floats) -> Floats:
        """Return a row for each band, with the sums of `_judge` over these samples."""
        lifetimes = np.maximum(self.parent.quantile(draws[:, 0]), 0.0)
        censoring = np.maximum(self.censoring_parent.quantile(draws[:, 1]), 0.0)
        times, is_event = suspensions.ordered_outcomes(lifetimes, censoring)
        sums = np.zeros((len(self.options.bands), 6))
        for number, sample in zip(samples, map(Survival, times, is_event), strict=True):
            sums += [self._judge(number, sample, band) for band in self.options.bands]
        return sums

    def _judge(self, number: int, sample: Survival, name: str) -> list[float]:
        """Return six figures of one sample's band.

        They are whether it covers, its mean width, whether it has a width, its last age, its
        constant, and the share of units suspended.
        """
        options, constant = self.options, self.options.constant
        if name in suspensions.simulated_bands(options):
            streams = Streams(self.seed, self.replicas, key=(1, number))
            suprema = suspensions.suprema(sample, options, name, streams, range(self.replicas))
            constant = bootstrap_constants([name], suprema[None], self.confidence)[name]
        assert isinstance(constant, int | float)
        band = band_of(sample, options, name, ages := observed_ages(sample.times), constant)
        # Each pair of limits holds from its age to the next, where the true end is at its latest.
        next_ages = np.append(ages[1:], sample.times[-1])
        until = np.minimum(next_ages, suspensions.last_age(options, name))
        surviving = (1 - options.probability) * self.parent.sf([ages, until])
        first, last = self.parent.upper_quantile(surviving)
        missed = (first < ages + band.lower) | (last > ages + band.upper)
        widths = (band.upper - band.lower)[~np.isnan(band.upper)]
        width = widths.mean() if len(widths) else 0.0
        valid_to, suspended = np.nan_to_num(band.valid_to), 1 - sample.is_event.mean()
        return [not missed.any(), width, len(widths) > 0, valid_to, constant, suspended]
