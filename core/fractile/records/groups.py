"""Whether groups of values differ so plainly that no one sample describes them."""

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints

_SIGNIFICANCE = 0.002
_FEW = 20


def plainly_differ(values: Floats, groups: Ints, *, is_dated: bool = False) -> bool:
    """Whether an analysis of variance, of the ranks or of the values, finds a sure difference.

    The groups must also explain a tenth of the variance. A dated record is one series unless they
    explain most of it, since its labels are more often seasons or causes than populations.
    """
    values, groups = values[~np.isnan(values)], groups[~np.isnan(values)]
    _, places, ties = np.unique(values, return_inverse=True, return_counts=True)
    _, groups, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    if len(ties) < 2 or len(sizes) < 2 or len(sizes) > len(groups) / 2:
        return False
    least = 0.6 if is_dated else 0.1
    ranks = (ties.cumsum() - (ties - 1) / 2)[places]
    # A few ranks cannot be sure of anything, however far apart their values are.
    scores = [ranks, values / np.abs(values).max()] if len(values) < _FEW else [ranks]
    return any(_explain(each - each.mean(), groups, sizes, least) for each in scores)


def _explain(scores: Floats, groups: Ints, sizes: Ints, least: float) -> bool:
    """Whether the groups surely explain at least this share of the variance of centred scores."""
    share = (np.bincount(groups, scores) ** 2 / sizes).sum() / (scores**2).sum()
    between, within = len(sizes) - 1, len(scores) - len(sizes)
    chance = special.betainc(within / 2, between / 2, max(1 - share, 0))
    return bool(chance < _SIGNIFICANCE and share - (1 - share) * between / within > least)
