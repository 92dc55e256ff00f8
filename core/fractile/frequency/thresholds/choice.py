"""The table by which a threshold is chosen.

Above a good one, the mean excess is a straight line, and the shape and modified scale are constant.
"""

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.frequency.thresholds.events import Observed
from fractile.frequency.thresholds.likelihood import Excesses
from fractile.results import Table

MIN_EVENTS = 10
CHOICES = 16

_COLUMNS = (
    "threshold",
    "events",
    "mean_excess",
    "mean_excess_se",
    "scale",
    "shape",
    "shape_se",
    "modified_scale",
    "modified_scale_se",
)


def candidates(observed: Observed, threshold: float, events: int) -> Floats:
    """Evenly spaced, from one with three times the events to one with the fewest; and this one."""
    low = min(observed.threshold_for(3 * events)[0], threshold)
    high = max(observed.threshold_for(MIN_EVENTS)[0], threshold)
    return np.union1d(np.linspace(low, high, CHOICES - 1), threshold)


@quiet
def threshold_choice(observed: Observed, thresholds: Floats, sign: int) -> Table:
    """The record is declustered anew at each. The fits are by maximum likelihood."""
    rows = np.array([_row(observed, each) for each in thresholds.tolist()])
    columns = dict(zip(_COLUMNS, rows.T, strict=True))
    return Table(columns | {"threshold": sign * thresholds, "events": rows[:, 1].astype(np.int64)})


def _row(observed: Observed, threshold: float) -> list[float]:
    values = observed.values[observed.peaks(threshold)] - threshold
    n, row = len(values), [threshold, len(values)]
    if n > 1:
        row += [values.mean(), values.std(ddof=1) / np.sqrt(n)]
    excesses = Excesses(values, has_shape=True)
    if n >= MIN_EVENTS and (fit := excesses.fit()):
        covariance, slopes = excesses.covariance(*fit), np.array([1, -threshold])
        row += [
            *fit,
            np.sqrt(covariance[1, 1]),
            slopes @ fit,
            np.sqrt(slopes @ covariance @ slopes),
        ]
    return row + [np.nan] * (len(_COLUMNS) - len(row))
