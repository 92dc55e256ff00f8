"""The product-limit estimate of Kaplan and Meier (1958), for values censored on one side."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, quiet
from fractile.records.record import Record


@dataclass(frozen=True)
class Survival:
    """Times in order, where at a tie events come before suspensions.

    Non-detects are negated, so that they are suspensions too.
    """

    times: Floats
    is_event: Flags
    sign: int = 1
    entry: Floats | None = None
    """With late entry, the age after which each unit is at risk."""

    @classmethod
    def of(cls, record: Record, side: str | None = None) -> "Survival":
        """With bounds on both sides, those that are not on this `side` count as events."""
        times, is_event = record.values, np.ones(len(record), bool)
        if bounds := record.bounds:
            side = side or bounds.side
            is_open = np.isinf(bounds.lower if side == "left" else bounds.upper)
            times = np.append(times, bounds.limits.repeat(bounds.count))
            is_event = np.append(is_event, ~is_open.repeat(bounds.count))
        sign = -1 if side == "left" else 1
        order = np.lexsort((~is_event, sign * times))
        return cls(sign * times[order], is_event[order], sign).entering(record, order)

    def entering(self, record: Record, order: Ints) -> "Survival":
        """Return this with the record's ages of entry, whose units stand here in this order."""
        if not record.has_late_entry:
            return self
        entry = record.all_entry.repeat(record.all_counts)[order]
        # A unit is at risk at its own end, even if that is the age at which it entered.
        return replace(self, entry=np.minimum(entry, np.nextafter(self.times, -np.inf)))

    @cached_property
    def at_risk(self) -> Floats:
        """How many units are under watch just before each time, that one included."""
        remaining = np.arange(len(self), 0, -1.0)
        if self.entry is None:
            return remaining
        late = np.sort(self.entry[self.entry > 0])
        return remaining - (len(late) - late.searchsorted(self.times))

    def __len__(self) -> int:
        return len(self.times)

    @cached_property
    def curve(self) -> Floats:
        """The share that survives the first 0 … n times."""
        return np.append(1.0, np.cumprod(1 - self.is_event / self.at_risk))

    @property
    def slack(self) -> float:
        """The curve may equal a probability exactly, and its product must not round past that."""
        return 1 + 4e-16 * (len(self) + 100)

    def first_at_most(self, shares: Floats, curve: Floats | None = None) -> Floats:
        """The first time by which the curve is at most each share; NaN if it stays above."""
        falling = self.curve[1:] if curve is None else curve
        return self._at(np.searchsorted(-falling, -shares * self.slack))

    def first_below(self, shares: Floats) -> Floats:
        return self._at(np.searchsorted(-self.curve[1:], -shares / self.slack, "right"))

    def _at(self, places: Ints) -> Floats:
        """Return the times at these places, but none before the first event."""
        first = self.is_event.argmax() if self.is_event.any() else len(self)
        return np.append(self.times, np.nan)[np.maximum(places, first)]

    @quiet
    def log_log_limits(self, risk: float, side: int) -> Floats:
        """The lower (−1) or upper (1) limit of the curve after each time, by Greenwood's variance.

        It is NaN before the first event, where the curve is 0, and within a run of tied times.
        """
        at_risk, curve = self.at_risk, self.curve[1:]
        variance = np.cumsum(np.where(self.is_event, 1 / (at_risk * (at_risk - 1.0)), 0))
        limits = curve ** np.exp(-side * special.ndtri(risk) * np.sqrt(variance) / np.log(curve))
        is_last = np.append(np.diff(self.times) > 0, True)
        return np.where(is_last & (curve > 0) & (curve < 1), limits, np.nan)

    def quantile_limit(self, shares: Floats, risk: float, side: int) -> Floats:
        """Return when the curve's limit first falls to each share (Brookmeyer and Crowley 1982)."""
        limits = np.fmin.accumulate(np.nan_to_num(self.log_log_limits(risk, side), nan=np.inf))
        return self.first_at_most(shares, limits)


def product_limit(is_event: Flags) -> Floats:
    """Return the Kaplan-Meier curve along the last axis, with a 1 in front."""
    factors = np.ones((*is_event.shape[:-1], is_event.shape[-1] + 1))
    factors[..., 1:] -= is_event / np.arange(is_event.shape[-1], 0, -1)
    return np.cumprod(factors, axis=-1, out=factors)
