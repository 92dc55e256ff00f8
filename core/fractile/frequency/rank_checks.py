"""Fitted levels and their confidence limits, held against what the record's ranks prove.

The number of n values above a true quantile is binomial, whatever the distribution. A censored
value counts only on the side where it surely is.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.errors import Note
from fractile.estimators.batches import Padded
from fractile.frequency.fitting.result import Fit, Mixture
from fractile.frequency.periods import Periods, periods_of
from fractile.records.censoring import Ranges
from fractile.sample.ranks import limit_ranks

# A level is refuted by a count that the true level would give less often than this.
_REFUTED = 0.001
# Ranks and a fit each miss in their own records. So that both together hardly miss more often than
# stated, the ranks may spend only this share of the risk where the record has many values beyond.
_BODY_SHARE = 0.2
_FEW_BEYOND = 1.0
_USUAL = {tail: periods_of(None, None, tail) for tail in ("upper", "lower")}
POOR_FIT_ADVICE = "Check the most extreme values, and compare families and methods with `fits`."


def refuted_level_notes(
    ranges: Ranges, fitted: Mixture, tail: str, asked: tuple[Periods, Floats] | None = None
) -> Iterator[Note]:
    """The worst of the levels asked that the record refutes, or else of the usual ones."""
    n, usual = len(ranges), _USUAL[tail]
    tried = [asked] if asked else []
    if not asked or asked[0].named:
        tried.append((usual, fitted.quantile(usual.p, usual.q)))
    for at, levels in tried:
        # A level that is fitted as a tied value may differ from it by rounding.
        slack = 1e-9 * np.minimum(np.abs(levels), 1e300)
        above = n - np.searchsorted(ranges.lows, levels + slack, "right")
        below = np.searchsorted(ranges.highs, levels - slack)
        chance = np.minimum(_at_least(above, n, at.q), _at_least(below, n, at.p))
        if chance[worst := np.fmin(chance, 1).argmin()] < _REFUTED:
            count, side = (above, "above") if tail == "upper" else (below, "below")
            yield Note(
                "poor_fit",
                f"The record contradicts the fit: {count[worst]:,} of its {n:,} values lie {side} "
                f"the {at.period[worst]:.4g}-year level of {levels[worst]:.6g}, where about "
                f"{n / at.period[worst]:.3g} should. {POOR_FIT_ADVICE}",
            )
            return


def may_be_refuted(batch: Padded, fitted: Mixture, asked: Periods, levels: Real) -> Flags:
    """Which records of a batch `refuted_level_notes` need look at. `levels` has a row a period."""
    usual, n, p, q = _USUAL[asked.tail], batch.sizes, asked.p[:, None], asked.q[:, None]
    if asked.named:
        levels = np.vstack([levels, fitted.quantile(usual.p[:, None], usual.q[:, None])])
        p, q = np.vstack([p, usual.p[:, None]]), np.vstack([q, usual.q[:, None]])
    copies, medians = len(batch) - n, batch[len(batch) // 2]
    small = np.min_scalar_type(len(batch))
    above = np.array([(batch.values > each).view(np.uint8).sum(0, small) for each in levels])
    above = above - copies * (medians > levels)
    found = np.zeros(len(n), bool)
    for count, chance in ((above, q), (n - above, p)):
        # No count within two standard deviations of its mean is improbable enough.
        rows, own = np.nonzero(count > n * chance + 2 * np.sqrt(n * p * q))
        found[own[_at_least(count[rows, own], n[own], chance[rows, 0]) < _REFUTED]] = True
    return found


def _at_least(count: Real, n: Real, probability: Floats) -> Real:
    return special.bdtrc(count - 1, n, probability)


def rank_risks(fitted: Fit, rare: Floats, risk: float, poor_fit: bool) -> Floats:
    """The risk that the ranks may spend, at each probability of the nearer tail.

    Against limits that the fit keeps, it is that of a refutation.
    """
    if fitted.keeps_limits and not poor_fit:
        return np.full(len(rare), min(risk, _REFUTED))
    n = fitted.sample_size
    return np.where(poor_fit | (n * rare <= _FEW_BEYOND), risk, risk * _BODY_SHARE)


def proven_levels(ranges: Ranges, p: Floats, risks: Floats) -> tuple[Real, Ints]:
    """Lower and upper distribution-free limits of quantiles, in two rows, and their ranks.

    Where no rank gives a limit, it is NaN and its rank is 0.
    """
    pairs = zip(p.tolist(), risks.tolist(), strict=True)
    found = [limit_ranks(len(ranges), each, risk, risk)[:2] for each, risk in pairs]
    ranks = np.array([[rank or 0 for rank in side] for side in zip(*found, strict=True)])
    limits = np.array([ranges.lows[ranks[0] - 1], ranges.highs[ranks[1] - 1]])
    return np.where(np.isinf(limits) | (ranks == 0), np.nan, limits), ranks


@quiet
def proven_rates(ranges: Ranges, at: Floats, tail: str, risks: Real) -> Real:
    """Lower and upper limits of the probability beyond each value (Clopper and Pearson 1934).

    A value that the record holds once has the limits of its own rank.
    """
    n = len(ranges)
    may_reach, reached = (
        np.searchsorted(each, at, "right") for each in (ranges.lows, ranges.highs)
    )
    once = ranges.is_exact & (reached - np.searchsorted(ranges.lows, at) == 1)
    least, most = (
        (n - may_reach + once, n - reached) if tail == "upper" else (reached, may_reach - once)
    )
    return np.array(
        [
            np.where(least > 0, special.betaincinv(least, n - least + 1, risks), 0.0),
            np.where(most < n, special.betainccinv(most + 1, n - most, risks), 1.0),
        ]
    )


def tightened(estimate: Floats, limits: Real, proven: Real) -> Real:
    """Limits within those `proven`. NaN is no limit, in each.

    Where the ranks refute the estimate too, the fit's limit on the far side is no evidence. It is
    widened to the ranks', or dropped if it lies on the wrong side of them and they have none.
    """
    (lower, upper), (least, most) = limits, proven
    lower, upper = np.where(lower < least, least, lower), np.where(upper > most, most, upper)
    upper = np.where(((estimate < least) & (upper < most)) | (upper < least), most, upper)
    lower = np.where(((estimate > most) & (lower > least)) | (lower > most), least, lower)
    return np.array([lower, upper])
