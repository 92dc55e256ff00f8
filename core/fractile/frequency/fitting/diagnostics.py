"""The warnings that a careful hydrologist would give with a fit."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Floats
from fractile.distributions import Distribution
from fractile.errors import Note, listed
from fractile.frequency.fitting.samples import FitSample
from fractile.messages import counted

_SHORT_RECORD, _FEW_EXACT = 15, 8
# The order of moment that a tail must have, not to count as heavy.
VARIANCE = 2
# A bound that is fitted as the smallest value may differ from it by rounding.
_SLACK = 1e-12


def sample_notes(distribution: Distribution, sample: FitSample) -> Iterator[Note]:
    """Warn of a sample's zeros and its size, and of the fitted tail."""
    record, zeros = sample.record, sample.zeros
    if zeros:
        yield Note(
            "zeros",
            f"{zeros:,} of the {record.size:,} values are 0. {distribution.name} is fitted to the "
            f"rest, and mixed with a probability of {zeros / sample.could_be_apart:.3g} for 0.",
        )
    if record.has_many_a_year and (exact := len(sample.fitted_values)) < _FEW_EXACT:
        yield Note(
            "short_record",
            f"With only {counted(exact, 'exact value')}, the sample cannot show whether "
            f"{distribution.name} suits it. The answer takes that as given.",
        )
    yield from fit_notes(distribution, None if record.has_many_a_year else record.size - zeros)


def fit_notes(distribution: Distribution, fitted: int | None) -> Iterator[Note]:
    """Warn of a heavy tail, and of too few `fitted` values for return periods."""
    if fitted is not None and fitted < _SHORT_RECORD:
        yield Note(
            "short_record",
            f"A fit to only {fitted} values is very uncertain. Prefer a family with no "
            "shape, and short return periods.",
        )
    if (order := min(distribution.tail_indices)) <= 1:
        yield Note(
            "no_mean",
            "The fitted tail is so heavy that the distribution has no mean. Rare levels from it "
            "may be physically impossible.",
        ).advising("Compare other families.", "distribution")
    elif order <= VARIANCE:
        yield Note(
            "heavy_tail",
            "The fitted tail is so heavy that the distribution has no variance, and rare levels "
            "hang on the few most extreme values. Check those, and compare other families.",
        )


def no_design_level(cause: str, method: str) -> Note:
    """Say that the default method has no posterior, so that this one stands in."""
    message = (
        f"{cause} So these figures are estimates by {method}, and no design levels: such a level "
        "is exceeded more often than its return period says."
    )
    return Note("no_design_level", message)


def excludes_extreme(distribution: Distribution, ordered: Floats, end: int) -> bool:
    """Whether the least (`end` 0) or the greatest (−1) of these values lies beyond a fitted end."""
    if not len(ordered):
        return False
    excess = (ordered[end] - distribution.support[end]) * (1 if end else -1)
    return bool(excess > _SLACK * abs(ordered[end]))


def range_notes(distribution: Distribution, ordered: Floats, mirrored: bool) -> Iterator[Note]:
    low, high = distribution.support
    if not len(ordered) or low <= ordered[0] <= ordered[-1] <= high:
        return
    if mirrored:
        low, high, ordered = -high, -low, -ordered[::-1]
    slack = _SLACK * np.abs(ordered)
    for outside, bound, side in (
        (ordered[ordered + slack < low], low, "below the fitted lower"),
        (ordered[ordered - slack > high], high, "above the fitted upper"),
    ):
        if outside.size:
            yield Note(
                "outside_fitted_range",
                f"The observed {listed(outside)} lies {side} bound of {bound:.6g}, so the fit "
                "calls it impossible.",
            ).advising("For that tail, set another `distribution` or `method`.", "distribution")
