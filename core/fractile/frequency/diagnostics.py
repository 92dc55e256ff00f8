"""The warnings that a careful hydrologist would give with a fit and its levels."""

from collections.abc import Iterator

import numpy as np
import scipy

from fractile.arrays import Floats
from fractile.distributions import Distribution
from fractile.errors import Note, listed

_SHORT_RECORD = 15
_LEAST_FOR_TREND = 8
_SIGNIFICANT = 0.05
# A rule of thumb: a record supports return periods of a few times its length.
_REACH = 3


def fit_notes(found: Distribution, ordered: Floats, zeros: int) -> Iterator[Note]:
    if zeros:
        n = zeros + len(ordered)
        yield Note(
            "zeros",
            f"{zeros:,} of the {n:,} values are 0. {found.name} is fitted to the rest, and mixed "
            f"with a probability of {zeros / n:.3g} for 0.",
        )
    if len(ordered) < _SHORT_RECORD:
        yield Note("short_record", f"A fit to only {len(ordered)} values is very uncertain.")
    if not found.has_moment(1):
        yield Note(
            "no_mean",
            "The fitted tail is so heavy that the distribution has no mean. Rare levels from it "
            "may be physically impossible; compare other families.",
        )
    elif not found.has_moment(2):
        yield Note(
            "heavy_tail",
            "The fitted tail is so heavy that the distribution has no variance, and rare levels "
            "hang on the few most extreme values.",
        )
    low, high = found.support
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


def mann_kendall(values: Floats) -> tuple[float, float]:
    """Kendall's τ of the values against their order, and its two-sided p.

    The variance of the score allows for ties, and the score has the correction for continuity.
    """
    n, ties = float(len(values)), np.unique(values, return_counts=True)[1].astype(float)
    tau = float(scipy.stats.kendalltau(np.arange(n), values, method="asymptotic").statistic)
    pairs = n * (n - 1) / 2
    score = np.rint(abs(tau) * np.sqrt(pairs * (pairs - ties @ (ties - 1) / 2)))
    variance = (n * (n - 1) * (2 * n + 5) - (ties * (ties - 1)) @ (2 * ties + 5)) / 18
    return tau, float(2 * scipy.special.ndtr(-max(score - 1, 0) / np.sqrt(variance)))


def trend_notes(values: Floats) -> Iterator[Note]:
    if len(values) < _LEAST_FOR_TREND:
        return
    steps = np.diff(values)
    if (steps >= 0).all() or (steps <= 0).all():
        yield Note(
            "sorted_values",
            "The values are in order of size. If that is also their order in time, they have a "
            "strong trend; if not, send them in time order to have them tested for one.",
        )
        return
    tau, p = mann_kendall(values)
    if p < _SIGNIFICANT:
        yield Note(
            "trend",
            f"The values {'rise' if tau > 0 else 'fall'} with time (Mann-Kendall τ = {tau:.2f}, "
            f"p = {p:.2g}). Return levels assume that the past stands for the future.",
        )


def extrapolation_notes(n: int, periods: Floats) -> Iterator[Note]:
    if (far := periods[periods > _REACH * n]).size:
        yield Note(
            "far_extrapolation",
            f"A return period of {listed(float(f'{each:.4g}') for each in far)} is more than "
            f"{_REACH} times the record of {n:,}. So far out, the answer rests on the choice of "
            "family.",
        )


def level_notes(values: Floats, periods: Floats, levels: Floats) -> Iterator[Note]:
    yield from extrapolation_notes(len(values), periods)
    if values.min() >= 0 and (negative := periods[levels < 0]).size:
        yield Note(
            "negative_level",
            f"The level for {listed(negative)} is negative, and no observation is. For a quantity "
            "that cannot be, use weibull, lognormal, gamma or log_pearson3.",
        )
