"""Confidence limits with censoring on one side (Fay, Brittain and Proschan 2013).

The true share that survives an event is a product of beta variables, one for each event so far.
The beta distribution with the same two moments gives that event a rank from each end. Without
censoring those are its real ranks, and the limits are the exact ones of a complete sample.

The usual limits, from Greenwood's variance, can miss far more often than stated where few events
are near. They are given only where the beta product shows that they hold.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints
from fractile.sample.kaplan_meier import Survival
from fractile.sample.ranks import SLACK, first_true, probability_limits, too_high, too_low

# An approximate limit of a quantile is kept if its chance of missing is at most doubled, and
# raised by no more than this.
_MAX_EXTRA_RISK = 0.025
# A position's two limits are kept if together they miss at most so many times too often.
_POSITION_TOLERANCE = 1.25


@dataclass(frozen=True)
class BetaProduct:
    """The ranks that each time of a `Survival` would have if it were an event."""

    sample: Survival
    rank: Floats
    from_top: Floats

    @classmethod
    def of(cls, sample: Survival) -> "BetaProduct":
        def with_earlier_events(terms: Floats) -> Floats:
            return np.cumsum(terms * sample.is_event) + terms * ~sample.is_event

        at_risk = sample.at_risk
        log_mean = -with_earlier_events(np.log1p(1 / at_risk))
        squared_cv = np.expm1(with_earlier_events(np.log1p(1 / (at_risk * (at_risk + 2)))))
        total = np.expm1(-log_mean) / squared_cv - 1
        return cls(sample, -np.expm1(log_mean) * total, np.exp(log_mean) * total)

    def quantile_limit(self, p: Floats, risk: float, side: int, factors: Floats) -> Floats:
        """Return the lower (−1) or upper (1) limit of each quantile of the times, or NaN."""
        limit = self._upper_limit if side > 0 else self._lower_limit
        sure = limit(p, risk, factors)
        if (factors > 1).any():
            return sure
        usual = self.sample.quantile_limit(1 - p, risk, side)
        tolerated = limit(p, risk + min(risk, _MAX_EXTRA_RISK), factors)
        # Greenwood's variance starts at the first event, so a limit there may belong before it.
        is_first = usual == self.sample.times[self.sample.is_event.argmax()]
        holds = side * usual >= side * np.where(is_first, sure, tolerated)
        return np.where(holds, usual, sure)

    def probability_limits(self, risk: float, factors: Floats) -> Floats:
        """Return the limits of the true share that has ended by each event."""
        sure = probability_limits(self.rank, self.from_top, risk, factors)
        if (factors > 1).any():
            return sure
        sample = self.sample
        last = np.searchsorted(sample.times, sample.times, "right") - 1
        usual = np.array([1 - sample.log_log_limits(risk, side)[last] for side in (1, -1)])
        misses = too_low(self.rank, self.from_top, usual[0])
        misses += too_high(self.rank, self.from_top, usual[1])
        is_adjusted = ~np.logical_and.accumulate(sample.is_event)
        return np.where(is_adjusted & (misses <= _POSITION_TOLERANCE * 2 * risk), usual, sure)

    def share_limits(self, ages: Floats, risks: Floats | float) -> Floats:
        """Return the limits of the true share that has ended by each age.

        The lower is that of the last event so far, and the upper that of one at the next time.
        """
        times, is_event = self.sample.times, self.sample.is_event
        following = times.searchsorted(ages, "right")
        last = np.append(-1, np.flatnonzero(is_event))[times[is_event].searchsorted(ages, "right")]
        lower = special.betaincinv(self.rank[last], self.from_top[last], risks)
        place = np.minimum(following, len(times) - 1)
        upper = special.betainccinv(self.rank[place], self.from_top[place], risks)
        return np.array([np.where(last < 0, 0.0, lower), np.where(following > place, 1.0, upper)])

    def _lower_limit(self, p: Floats, risk: float, factors: Floats) -> Floats:
        """The last time that is surely below each quantile. It may be a suspension's."""

        def is_unsafe(at: Ints) -> Flags:
            return np.asarray(too_high(self.rank[at], self.from_top[at], p, factors) > risk * SLACK)

        times = self.sample.times
        return np.append(np.nan, times)[first_true(is_unsafe, len(times), len(p))]

    def _upper_limit(self, p: Floats, risk: float, factors: Floats) -> Floats:
        """The first event that is surely above each quantile."""
        events = self.sample.is_event
        rank, from_top, times = self.rank[events], self.from_top[events], self.sample.times[events]

        def is_safe(at: Ints) -> Flags:
            return np.asarray(too_low(rank[at], from_top[at], p, factors) <= risk * SLACK)

        return np.append(times, np.nan)[first_true(is_safe, len(times), len(p))]
