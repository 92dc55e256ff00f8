"""The warnings that a careful hydrologist would give with a fit."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Floats
from fractile.distributions import Distribution
from fractile.distributions.family import Family
from fractile.errors import Note, Remedy, listed

_SHORT_RECORD = 15
# The order of moment that a tail must have, not to count as heavy.
_VARIANCE = 2
# Values this many times smaller than the next are no measurements of the same thing.
_NEGLIGIBLE = 1_000
FAMILIES_WITH_ZEROS = "log_pearson3, weibull, lognormal or gamma"


def fit_notes(distribution: Distribution, fitted: int, zeros: int) -> Iterator[Note]:
    if zeros:
        n = zeros + fitted
        yield Note(
            "zeros",
            f"{zeros:,} of the {n:,} values are 0. {distribution.name} is fitted to the rest, and "
            f"mixed with a probability of {zeros / n:.3g} for 0.",
        )
    if fitted < _SHORT_RECORD:
        yield Note(
            "short_record",
            f"A fit to only {fitted} values is very uncertain. Prefer a family with no "
            "shape, and short return periods.",
        )
    if (order := min(distribution.tail_indices)) <= 1:
        yield Note(
            "no_mean",
            "The fitted tail is so heavy that the distribution has no mean. Rare levels from it "
            "may be physically impossible; compare other families.",
        )
    elif order <= _VARIANCE:
        yield Note(
            "heavy_tail",
            "The fitted tail is so heavy that the distribution has no variance, and rare levels "
            "hang on the few most extreme values. Check those, and compare other families.",
        )


def range_notes(distribution: Distribution, ordered: Floats, mirrored: bool) -> Iterator[Note]:
    low, high = distribution.support
    if not len(ordered) or low <= ordered[0] <= ordered[-1] <= high:
        return
    if mirrored:
        low, high, ordered = -high, -low, -ordered[::-1]
    # A bound that is fitted as the smallest value may differ from it by rounding.
    slack = 1e-12 * np.abs(ordered)
    for outside, bound, side in (
        (ordered[ordered + slack < low], low, "below the fitted lower"),
        (ordered[ordered - slack > high], high, "above the fitted upper"),
    ):
        if outside.size:
            yield Note(
                "outside_fitted_range",
                f"The observed {listed(outside)} lies {side} bound of {bound:.6g}, so the fit "
                "calls it impossible. Do not rely on that tail; try another family or method.",
            )


def family_notes(family: Family, ordered: Floats, tail: str, mirrored: bool) -> Iterator[Note]:
    """Warn where the family does not suit minima, dry years, or values that are nearly 0."""
    if family.name == "gumbel" and tail == "lower" and not mirrored:
        yield Note(
            "not_mirrored",
            "gumbel is a distribution of maxima. Its short lower tail makes rare minima look too "
            "mild, and their confidence limits too narrow.",
        ).advising("Set `mirror` to true for the Gumbel of minima.", "mirror", True)
    zeros = np.count_nonzero(ordered == 0) if ordered.item(0) == 0 else 0
    if zeros >= (1 if tail == "lower" else 2) and not family.is_positive:
        yield Note(
            "zeros_not_modelled",
            f"{zeros:,} of the {len(ordered):,} values are 0, and {family.name} takes them for "
            f"ordinary values. {FAMILIES_WITH_ZEROS} set dry years apart, and give a low flow of "
            f"0 for return periods from {len(ordered) / zeros:.3g} years.",
        )
    if family.is_positive and not mirrored and (remedy := zero_remedy(ordered)):
        yield Note(
            "near_zero",
            f"The smallest value above 0 is {ordered[ordered > 0][0]:g}, far below the rest, and "
            f"{family.name} lets it steer the whole fit.",
        ).advising(remedy.text, remedy.option, remedy.value)


def zero_remedy(ordered: Floats) -> Remedy | None:
    """Say how to clear values that are 0 but for rounding, unless a negative one would remain."""
    if ordered[0] >= ordered[-1] / _NEGLIGIBLE:
        return None
    sizes = np.sort(np.abs(ordered[ordered != 0]))
    jumps = np.flatnonzero(sizes[1:] / _NEGLIGIBLE > sizes[:-1])
    # The last jump may be to a single gross outlier.
    jumps = jumps[(jumps < len(sizes) - 3) | (sizes[jumps] < 1e-9 * sizes[-1])]
    if not len(jumps) or -ordered[0] > sizes[jumps[-1]]:
        return None
    tiny, real = np.log10(sizes[jumps[-1] : jumps[-1] + 2])
    limit = float(10 ** np.round((tiny + real) / 2))
    return Remedy(f"If that stands for 0, set `zero_below` to {limit:g}.", "zero_below", limit)
