"""A record's ranks in the order of observation, and whether that order can be one of time."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints
from fractile.records.dates import DAY
from fractile.records.record import Record

_NEARLY_SORTED = 0.98
# A list is made of sorted groups if few of its steps fall, and that can hardly be chance.
_MAX_FALLS = 0.2
_BY_CHANCE = 0.001


@dataclass(frozen=True)
class RankSequence:
    scores: Floats
    """Ranks less their mean. With bounds, half of those surely below less those surely above."""
    numbers: Floats
    """The values as they are written, with each bound at its limit."""
    years: float | None
    """The time that they span, if dates put them in order."""

    @classmethod
    def of(cls, record: Record) -> "RankSequence":
        """Order a record by its dates, or else as it was given.

        Bounds are left out where their places among the values are not known.
        """
        numbers = lows = highs = record.values
        dates, order = record.dates, _given_order(record)
        has_dates = (every := record.all_dates) is not None and bool(every.known.all())
        if (bounds := record.bounds) and (order is not None or (has_dates and bounds.dates)):
            lows, highs = np.append(lows, bounds.lower), np.append(highs, bounds.upper)
            numbers, dates = np.append(numbers, bounds.limits), every
        order = np.arange(len(lows)) if order is None else order
        years = None
        if has_dates and dates and len(dates.times) == len(lows) > 0:
            instants = dates.instants
            order = order[instants[order].argsort(kind="stable")]
            steps = np.diff(instants[order])
            # A year alone does not put the days of that year in order.
            if 2 * np.count_nonzero(steps) > len(steps):
                years = float(steps.sum() / (365.25 * DAY))
        return cls(rank_scores(lows, highs)[order], numbers[order], years)

    @property
    def is_arranged(self) -> bool:
        """Whether undated values were sorted, whole or in groups, or written out from a tally."""
        if self.years is not None:
            return False
        return _is_arranged(rank_scores(self.numbers, self.numbers))

    @property
    def is_steady_trend(self) -> bool:
        """Whether values that are a year or so apart only rise, or only fall."""
        is_annual = self.years is not None and len(self.scores) < 2 * self.years
        steps = np.diff(self.scores)
        return is_annual and bool((steps >= 0).all() or (steps <= 0).all())

    @property
    def longest_spell(self) -> int:
        """The most values in a row that tie, as dry days and non-detects do."""
        changes = np.flatnonzero(np.diff(self.scores))
        return int(np.diff(changes, prepend=-1, append=len(self.scores) - 1).max())


def rank_scores(lows: Floats, highs: Floats) -> Floats:
    """Return Gehan's (1965) scores, halved. Their mean is 0 whatever the limits of detection."""
    scores = np.empty(len(lows))
    # Searching in order of size is several times quicker in a long record.
    by_low = lows.argsort()
    by_high = by_low if highs is lows else highs.argsort()
    sorted_lows, sorted_highs = lows[by_low], highs[by_high]
    scores[by_low] = sorted_highs.searchsorted(sorted_lows)
    scores[by_high] -= len(lows) - sorted_lows.searchsorted(sorted_highs, "right")
    return scores / 2


def _is_arranged(ranks: Floats) -> bool:
    steps = np.diff(ranks)
    rises, falls = int((steps > 0).sum()), int((steps < 0).sum())
    if not rises or not falls:
        return True
    # A river falls on most days, so only groups in ascending order count as sorted.
    are_few = falls <= _MAX_FALLS * (rises + falls)
    if are_few and special.bdtr(falls, rises + falls, 0.5) < _BY_CHANCE:
        return True
    _, counts = np.unique(ranks, return_counts=True)
    if rises + falls + 1 == len(counts) and np.median(counts) > 1:
        return True
    return bool(abs(np.corrcoef(ranks, np.arange(len(ranks)))[0, 1]) > _NEARLY_SORTED)


def _given_order(record: Record) -> Ints | None:
    """Return the order of the values and then the bounds as given, unless they are kept apart."""
    bounds = record.bounds
    if bounds is None or bounds.lines is None or record.lines is None:
        return None
    order = np.append(record.lines, bounds.lines).argsort(kind="stable")
    return order if np.count_nonzero(np.diff(order < len(record))) > 1 else None
