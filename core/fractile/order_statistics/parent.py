"""What the exact distributions and their simulations need of a parent distribution."""

from scipy import special

from fractile.arrays import Real
from fractile.distributions import Distribution
from fractile.distributions.frozen import parameters_of


def value_at(parent: Distribution, below: Real, above: Real) -> Real:
    """The value with these two complementary probabilities, found from the smaller one."""
    return parameters_of(parent).quantile(below, above)


def value_at_logit(parent: Distribution, logit: Real) -> Real:
    return value_at(parent, special.expit(logit), special.expit(-logit))
