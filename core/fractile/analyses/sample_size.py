"""`sample_size`: how many values distribution-free confidence limits need."""

from fractile import checks, costs
from fractile.errors import InputError
from fractile.sample.ranks import LARGEST_SAMPLE, SampleSize, size_for_limits
from fractile.simulation import Simulation, deferred


def sample_size(
    probability: float, *, confidence: float = 0.95, sides: str = "both", rank_from_end: int = 1
) -> SampleSize:
    """The smallest sample that gives distribution-free limits of a quantile (Wilks 1941).

    The limits are the values at `rank_from_end` from each end. Two-sided limits share the risk
    equally, as those of `quantiles` do, so a sample of this size is the first to have both. With
    one limit at the extreme value, n is the least for which 1 − probabilityⁿ ≥ confidence.

    Parameters
    ----------
    probability : float
        The quantile's probability of non-exceedance.
    confidence : float
        The level of the limits.
    sides : {"both", "lower", "upper"}
        Which limits are wanted.
    rank_from_end : int
        1 lets the most extreme value be the limit, 2 the next, and so on.

    Examples
    --------
    >>> sample_size(0.95, sides="upper").sample_size
    59
    """
    return plan_sample_size(probability, confidence, sides, rank_from_end).run()


def plan_sample_size(
    probability: float, confidence: float, sides: str, rank_from_end: int
) -> Simulation[SampleSize]:
    """Plan `sample_size`. Only its search can tell whether to refuse, so that is done at once."""
    size = size_for_limits(
        checks.probability(probability, "probability"),
        *checks.tail_risks(checks.probability(confidence, "confidence"), sides),
        checks.count(rank_from_end, "rank_from_end"),
    )
    if size is None:
        raise InputError(
            "out_of_range",
            f"This needs more than {LARGEST_SAMPLE:.0e} values; ask for a less extreme quantile.",
            "probability",
        )
    return deferred(lambda: size, costs.sample_size())
