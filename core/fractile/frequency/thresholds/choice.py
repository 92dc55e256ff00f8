"""The table by which a threshold is chosen.

Above a good one, the mean excess is a straight line, and the shape and modified scale are constant.
"""

from dataclasses import dataclass, fields, replace

import numpy as np

from fractile.arrays import Floats, Ints, quiet
from fractile.frequency.thresholds import origin
from fractile.frequency.thresholds.events import MIN_EVENTS, Events
from fractile.frequency.thresholds.likelihood import Excesses
from fractile.results import Result

CHOICES = 16


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdChoice(Result):
    """For each `threshold`: its `events`, their `mean_excess`, and the fit of their excesses.

    The fit has a `scale`, a `shape` and a `modified_scale`. A name that ends in `_se` is a standard
    error.
    """

    threshold: Floats
    events: Ints
    mean_excess: Floats
    mean_excess_se: Floats
    scale: Floats
    shape: Floats
    shape_se: Floats
    modified_scale: Floats
    modified_scale_se: Floats


def candidates(events: Events) -> Floats:
    """Evenly spaced, from one with three times the events to one with the fewest; and this one."""
    observed, threshold = events.observed, events.threshold
    low = min(observed.threshold_for(3 * len(events.places))[0], threshold)
    high = max(observed.threshold_for(MIN_EVENTS)[0], threshold)
    thresholds = np.linspace(low, high, CHOICES - 1)
    if events.step > origin.NEGLIGIBLE_ERROR * events.excesses.mean():
        thresholds = threshold + events.step * np.round((thresholds - threshold) / events.step)
    return np.union1d(thresholds, threshold)


@quiet
def threshold_choice(events: Events, thresholds: Floats) -> ThresholdChoice:
    """The record is declustered anew at each. The fits are by maximum likelihood."""
    rows = np.array([_row(replace(events, cut=each)) for each in thresholds.tolist()])
    return ThresholdChoice(
        events.options.sign * thresholds, rows[:, 1].astype(np.int64), *rows.T[2:]
    )


def _row(events: Events) -> list[float]:
    threshold, is_open = events.cut, events.is_open
    values = events.peaks[~is_open] - threshold
    n, row = len(values), [threshold, len(is_open)]
    if not events.observed.allows(threshold):
        n = 0
    elif is_open.any():
        row += [np.nan, np.nan]
    elif n > 1:
        row += [values.mean(), values.std(ddof=1) / np.sqrt(n)]
    excesses = Excesses(values, True, events.peaks[is_open] - threshold)
    if n >= MIN_EVENTS and (fit := excesses.fit()):
        covariance, slopes = excesses.covariance(*fit), np.array([1, -threshold])
        shape_se, modified_se = np.sqrt([covariance[1, 1], slopes @ covariance @ slopes])
        row += [*fit, shape_se, slopes @ fit, modified_se]
    return row + [np.nan] * (len(fields(ThresholdChoice)) - len(row))
