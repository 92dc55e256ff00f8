"""The table by which a threshold is chosen.

Above a good one, the mean excess is a straight line, and the shape and modified scale are constant.
"""

from dataclasses import dataclass, fields

import numpy as np

from fractile.arrays import Floats, Ints, quiet
from fractile.frequency.thresholds.events import Observed
from fractile.frequency.thresholds.likelihood import Excesses
from fractile.results import Result

MIN_EVENTS = 10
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


def candidates(observed: Observed, threshold: float, events: int) -> Floats:
    """Evenly spaced, from one with three times the events to one with the fewest; and this one."""
    low = min(observed.threshold_for(3 * events)[0], threshold)
    high = max(observed.threshold_for(MIN_EVENTS)[0], threshold)
    return np.union1d(np.linspace(low, high, CHOICES - 1), threshold)


@quiet
def threshold_choice(observed: Observed, thresholds: Floats, sign: int) -> ThresholdChoice:
    """The record is declustered anew at each. The fits are by maximum likelihood."""
    rows = np.array([_row(observed, each) for each in thresholds.tolist()])
    return ThresholdChoice(sign * thresholds, rows[:, 1].astype(np.int64), *rows.T[2:])


def _row(observed: Observed, threshold: float) -> list[float]:
    values = observed.values[observed.peaks(threshold)] - threshold
    n, row = len(values), [threshold, len(values)]
    if n > 1:
        row += [values.mean(), values.std(ddof=1) / np.sqrt(n)]
    excesses = Excesses(values, has_shape=True)
    if n >= MIN_EVENTS and (fit := excesses.fit()):
        covariance, slopes = excesses.covariance(*fit), np.array([1, -threshold])
        shape_se, modified_se = np.sqrt([covariance[1, 1], slopes @ covariance @ slopes])
        row += [*fit, shape_se, slopes @ fit, modified_se]
    return row + [np.nan] * (len(fields(ThresholdChoice)) - len(row))
