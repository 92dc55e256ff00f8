"""Wilks's sample size as planned work. It is here because `sample/` may not import the costs."""

from fractile import costs
from fractile.sample.ranks import SampleSize, sample_size
from fractile.simulation import Simulation, deferred


def plan_sample_size(
    probability: float, confidence: float, sides: str, rank_from_end: int
) -> Simulation[SampleSize]:
    """Plan `sample_size`. Only its search can tell whether to refuse, so that is done at once."""
    size = sample_size(probability, confidence=confidence, sides=sides, rank_from_end=rank_from_end)
    return deferred(lambda: size, costs.sample_size())
