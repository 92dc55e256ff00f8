"""`sample_size`: how many values distribution-free confidence limits need."""

from fractile import checks, costs
from fractile.errors import InputError
from fractile.sample.ranks import LARGEST_SAMPLE, SampleSize, size_for_limits
from fractile.simulation import Simulation, deferred


def sample_size(
    probability: float | None = None,
    *,
    confidence: float = 0.95,
    sides: str = "both",
    rank_from_end: int = 1,
    content: float | None = None,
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
    content : float, optional
        In place of `probability`: the share of the population that is to lie between two tolerance
        limits, or on the inner side of one.

    Examples
    --------
    >>> sample_size(0.95, sides="upper").sample_size
    59
    >>> sample_size(content=0.95).sample_size
    93
    """
    return plan_sample_size(probability, confidence, sides, rank_from_end, content).run()


def plan_sample_size(
    probability: float | None,
    confidence: float,
    sides: str,
    rank_from_end: int,
    content: float | None,
) -> Simulation[SampleSize]:
    """Plan `sample_size`. Only its search can tell whether to refuse, so that is done at once."""
    risks = checks.tail_risks(checks.probability(confidence, "confidence"), sides)
    rank = checks.count(rank_from_end, "rank_from_end")
    if probability is not None and content is None:
        field, share = "probability", checks.probability(probability, "probability")
    elif content is not None and probability is None:
        field, share = "content", checks.probability(content, "content")
        # As much lies outside two limits of this rank as lies above one of twice the rank.
        risks, rank = (0.0, sum(risks)), rank * (2 if sides == "both" else 1)
    else:
        message = "Send one of `probability` and `content`."
        raise InputError("conflicting_fields", message, "probability")
    if (size := size_for_limits(share, *risks, rank)) is None:
        message = f"This needs more than {LARGEST_SAMPLE:.0e} values; make `{field}` less extreme."
        raise InputError("out_of_range", message, field)
    return deferred(lambda: size, costs.sample_size())
