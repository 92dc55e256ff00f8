"""The warnings that a careful hydrologist would give with a fit and its levels."""

from collections.abc import Iterator, Mapping

import numpy as np

from fractile.arrays import Flags, Floats, Real
from fractile.distributions import Distribution
from fractile.distributions.family import Family, Parameters
from fractile.distributions.frozen import tail_indices_of
from fractile.errors import Note, listed
from fractile.estimators.batches import size_of

_SHORT_RECORD = 15
# The order of moment that a tail must have, not to count as heavy.
_VARIANCE = 2
# A rule of thumb: a record supports return periods of a few times its length.
_REACH = 3
# A confidence limit this many times the record's range beyond it says next to nothing.
_WIDE = 20
# Values this many times smaller than the next are no measurements of the same thing.
_DUST = 1_000
_NARROWER = (
    "Use shorter return periods, a longer record, or a family with no shape, such as gumbel or "
    "lognormal."
)
_FAMILIES_WITH_ZEROS = "log_pearson3, weibull, lognormal or gamma"


def may_have_notes(fitted: Parameters, batch: Real, tail: str) -> Flags:
    """Which fits of a batch `fit_notes` and `family_notes` need look at, if they have no zeros."""
    family, least, most = fitted.family, batch[0], batch[-1]
    found: Flags = (least == 0) | (most == 0) | (size_of(batch) < _SHORT_RECORD)
    found |= np.minimum(*tail_indices_of(fitted, fitted.parameters())) <= _VARIANCE
    found |= family.is_positive & (least < most / _DUST)
    return found | _is_of_maxima(family, tail)


def fit_notes(found: Distribution, fitted: int, zeros: int) -> Iterator[Note]:
    if zeros:
        n = zeros + fitted
        yield Note(
            "zeros",
            f"{zeros:,} of the {n:,} values are 0. {found.name} is fitted to the rest, and mixed "
            f"with a probability of {zeros / n:.3g} for 0.",
        )
    if fitted < _SHORT_RECORD:
        yield Note(
            "short_record",
            f"A fit to only {fitted} values is very uncertain. Prefer a family with no "
            "shape, and short return periods.",
        )
    if (order := min(found.tail_indices)) <= 1:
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


def range_notes(found: Distribution, ordered: Floats, mirrored: bool) -> Iterator[Note]:
    low, high = found.support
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
    """Where the family does not suit minima, dry years or rounding dust."""
    if _is_of_maxima(family, tail) and not mirrored:
        yield Note(
            "not_mirrored",
            "gumbel is a distribution of maxima. Its short lower tail makes rare minima look too "
            "mild, and their confidence limits too narrow. Set `mirror` to true for the "
            "Gumbel of minima.",
        )
    zeros = np.count_nonzero(ordered == 0) if ordered.item(0) == 0 else 0
    if zeros >= (1 if tail == "lower" else 2) and not family.is_positive:
        yield Note(
            "zeros_not_modelled",
            f"{zeros:,} of the {len(ordered):,} values are 0, and {family.name} takes them for "
            f"ordinary values. {_FAMILIES_WITH_ZEROS} set dry years apart, and give a low flow of "
            f"0 for return periods from {len(ordered) / zeros:.3g} years.",
        )
    if family.is_positive and not mirrored and (advice := dust_advice(ordered)):
        yield Note(
            "near_zero",
            f"The smallest value above 0 is {ordered[ordered > 0][0]:g}, far below the rest, and "
            f"{family.name} lets it steer the whole fit. {advice}",
        )


def _is_of_maxima(family: Family, tail: str) -> bool:
    """Whether minima are to be fitted by a family that has the skew of maxima."""
    return family.name == "gumbel" and tail == "lower"


def dust_advice(ordered: Floats) -> str | None:
    """How to clear values that are 0 but for rounding, if they include all the negative ones."""
    if ordered[0] >= ordered[-1] / _DUST:
        return None
    sizes = np.sort(np.abs(ordered[ordered != 0]))
    jumps = np.flatnonzero(sizes[1:] / _DUST > sizes[:-1])
    # The last jump may be to a single gross outlier.
    jumps = jumps[(jumps < len(sizes) - 3) | (sizes[jumps] < 1e-9 * sizes[-1])]
    if not len(jumps) or -ordered[0] > sizes[jumps[-1]]:
        return None
    dust, real = np.log10(sizes[jumps[-1] : jumps[-1] + 2])
    return f"If that stands for 0, set `zero_below` to {10 ** np.round((dust + real) / 2):g}."


def extrapolation_notes(n: int, periods: Floats) -> Iterator[Note]:
    if (far := periods[periods > _REACH * n]).size:
        yield Note(
            "far_extrapolation",
            f"A return period of {listed(float(f'{each:.4g}') for each in far)} is more than "
            f"{_REACH} times the record of {n:,}. So far out, the answer rests on the choice of "
            "family; compare several.",
        )


def negative_level_notes(
    span: Floats, periods: Floats, figures: Mapping[str, Floats]
) -> Iterator[Note]:
    negative = [
        f"the {name} for {listed(periods[rows])}"
        for name, figure in figures.items()
        if np.count_nonzero(rows := figure[: len(periods)] < 0)
    ]
    if span[0] >= 0 and negative:
        yield Note(
            "negative_level",
            f"No observation is negative, but these are: {'; '.join(negative)}. For a quantity "
            f"that cannot be, use {_FAMILIES_WITH_ZEROS}.",
        )


def wide_limit_notes(
    span: Floats, periods: Floats, limits: Floats, advice: str = _NARROWER
) -> Iterator[Note]:
    low, high = span
    reach = _WIDE * (high - low)
    if np.count_nonzero(wide := (limits[1] > low + reach) | (limits[0] < high - reach)):
        yield Note(
            "wide_limits",
            f"A confidence limit for {listed(periods[wide])} years lies over {_WIDE} times the "
            "record's "
            f"range away, so the record says next to nothing about that level. {advice}",
        )
