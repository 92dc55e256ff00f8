"""The confidence limits of a fit, widened where neighbouring values are related."""

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.frequency.missing import MissingFigures
from fractile.sample.dependence import MIN_EFFECTIVE_SIZE, Dependence


@quiet
def widened(
    estimate: Floats, limits: Floats, dependence: Dependence, missing: MissingFigures
) -> Floats:
    """Stretch each limit's distance from its estimate by the root of the variance's inflation.

    Where both are positive that is done in logarithms, as the limits are skewed and stay positive.
    """
    if not dependence:
        return limits
    missing.notes += dependence.notes()
    if dependence.shows_no_spread:
        return np.full(np.shape(limits), np.nan)
    # A record that is too short to show how long its memory is needs more still.
    shortfall = max(MIN_EFFECTIVE_SIZE * dependence.factor / dependence.size, 1.0)
    stretch = np.sqrt(dependence.factor) * shortfall
    in_logarithms = estimate * (limits / estimate) ** stretch
    in_values = estimate + (limits - estimate) * stretch
    stretched = np.where((estimate > 0) & (limits > 0), in_logarithms, in_values)
    return np.where(np.isfinite(estimate), stretched, limits)
