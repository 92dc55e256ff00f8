"""What the exact laws and their simulations need of a parent distribution."""

import numpy as np
from scipy import special

from fractile.arrays import Real
from fractile.distributions import Distribution

# Their quantile functions are found by iteration.
_SLOW_FAMILIES = ("gamma", "pearson3", "log_pearson3")


def value_at(parent: Distribution, below: Real, above: Real) -> Real:
    """The value with these two complementary probabilities, found from the smaller one."""
    below, above = np.broadcast_arrays(below, above)
    low = below <= above
    values = np.empty(below.shape)
    with np.errstate(over="ignore", divide="ignore"):
        values[low] = parent.quantile(below[low])
        values[~low] = parent.upper_quantile(above[~low])
    return values


def value_at_logit(parent: Distribution, logit: Real) -> Real:
    return value_at(parent, special.expit(logit), special.expit(-logit))


def value_seconds(parent: Distribution) -> float:
    """The time of one quantile and one probability."""
    return 2.5e-6 if parent.name in _SLOW_FAMILIES else 6e-8


def sample_seconds(parent: Distribution, n: int) -> float:
    """The time to draw one sorted sample. Beyond a few hundred values, sorting dominates."""
    return n * (parent.draw_seconds + 5e-9 * max(0, n.bit_length() - 9))
