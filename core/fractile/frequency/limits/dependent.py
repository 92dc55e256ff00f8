"""The confidence limits of a fit, widened where neighbouring values are related."""

import numpy as np

from fractile.arrays import Floats, quiet
from fractile.frequency.missing import MissingFigures, Risks
from fractile.sample.dependence import Dependence

# A record worth fewer independent values cannot show how long its memory is.
_MIN_INDEPENDENT = 5


@quiet
def widened(
    estimate: Floats, limits: Floats, dependence: Dependence, risks: Risks, missing: MissingFigures
) -> Floats:
    """Stretch each limit's distance from its estimate by the root of the variance's inflation.

    Where both are positive that is done in logarithms, as the limits are skewed and stay positive.
    """
    if not dependence:
        return limits
    if dependence.size < _MIN_INDEPENDENT * dependence.factor:
        reason = f"the related values tell as little as under {_MIN_INDEPENDENT} independent ones"
        return missing.limits(np.full(limits.shape, np.nan), risks, reason)
    missing.notes += dependence.notes()
    stretch = np.sqrt(dependence.factor)
    in_logarithms = estimate * (limits / estimate) ** stretch
    in_values = estimate + (limits - estimate) * stretch
    stretched = np.where((estimate > 0) & (limits > 0), in_logarithms, in_values)
    return np.where(np.isfinite(estimate), stretched, limits)
