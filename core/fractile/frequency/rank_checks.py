"""Fitted levels and their confidence limits, held against what the record's ranks prove.

The number of n values above a true quantile is binomial, whatever the distribution. A censored
value counts only on the side where it surely is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Floats, Ints, quiet
from fractile.errors import Note, listed
from fractile.frequency.fitting.curves import Curve
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods, periods_of
from fractile.records.censoring import Ranges
from fractile.sample.ranks import limit_ranks

# A level is refuted by a count that the true level would give less often than this.
_REFUTED = 0.001
# The limits from the ranks and those from the fit miss in different records, so their error rates
# add up. Where many values lie beyond a level, the ranks use only this share of the error rate.
_BODY_SHARE = 0.2
_FEW_BEYOND = 1.0
# At a lower confidence than 80%, the limits of a skewed estimate need not hold it.
_MAX_RISK = 0.1
_USUAL = {tail: periods_of(None, None, tail) for tail in ("upper", "lower")}
POOR_FIT_ADVICE = "Check the most extreme values, and compare families and methods with `fits`."


def checked_fit(sample: FitSample, fit: Fit) -> Fit:
    """Return the fit with a warning if the record refutes one of the usual levels."""
    refuted = refuted_level_notes(sample.ranges, fit.curve, sample.options.tail)
    return replace(fit, notes=(*fit.notes, *refuted))


def refuted_level_notes(
    ranges: Ranges, fitted: Curve, tail: str, requested: tuple[Periods, Floats] | None = None
) -> Iterator[Note]:
    """Warn of the worst level that the record refutes: a requested one, or else a usual one."""
    n, usual = len(ranges), _USUAL[tail]
    tried = [requested] if requested else []
    if not requested or requested[0].named:
        tried.append((usual, fitted.quantile(usual.p, usual.q)))
    for periods, levels in tried:
        # A level that is fitted as a tied value may differ from it by rounding.
        slack = 1e-9 * np.minimum(np.abs(levels), 1e300)
        above = n - np.searchsorted(ranges.lows, levels + slack, "right")
        below = np.searchsorted(ranges.highs, levels - slack)
        # bdtrc(k − 1, n, p) is the chance of a count of at least k.
        chance = np.minimum(*special.bdtrc([above - 1, below - 1], n, [periods.q, periods.p]))
        if chance[worst := np.fmin(chance, 1).argmin()] < _REFUTED:
            count, side = (above, "above") if tail == "upper" else (below, "below")
            yield Note(
                "poor_fit",
                f"The record contradicts the fit: {count[worst]:,} of its {n:,} values lie {side} "
                f"the {periods.period[worst]:.4g}-year level of {levels[worst]:.6g}, where about "
                f"{n / periods.period[worst]:.3g} should. {POOR_FIT_ADVICE}",
            )
            return


def rank_risks(fit: Fit, rare: Floats, risk: float, missing: MissingFigures) -> Floats:
    """Return the error rate of the ranks' limits, at each probability of the nearer tail."""
    if _keeps_limits(fit, missing):
        return np.full(len(rare), min(risk, _REFUTED))
    has_few_beyond = fit.sample_size * rare <= _FEW_BEYOND
    return np.where(missing.poor_fit | has_few_beyond, risk, risk * _BODY_SHARE)


def _keeps_limits(fit: Fit, missing: MissingFigures) -> bool:
    """Whether a fit that is not refuted uses more than the ranks can: a prior, or bounds."""
    return bool(fit.posterior or fit.censored) and not missing.poor_fit


def proven_levels(ranges: Ranges, p: Floats, risks: Floats) -> tuple[Floats, Ints]:
    """Lower and upper distribution-free limits of quantiles, in two rows, and their ranks.

    Where no rank gives a limit, it is NaN and its rank is 0.
    """
    pairs = zip(p.tolist(), risks.tolist(), strict=True)
    both = [limit_ranks(len(ranges), each, risk, risk)[:2] for each, risk in pairs]
    ranks = np.array([[rank or 0 for rank in side] for side in zip(*both, strict=True)])
    limits = np.array([ranges.lows[ranks[0] - 1], ranges.highs[ranks[1] - 1]])
    return np.where(np.isinf(limits) | (ranks == 0), np.nan, limits), ranks


@quiet
def proven_rates(ranges: Ranges, values: Floats, tail: str, risks: Floats | float) -> Floats:
    """Lower and upper limits of the probability beyond each value (Clopper and Pearson 1934).

    A value that the record holds once has the limits of its own rank.
    """
    n = len(ranges)
    may_reach = np.searchsorted(ranges.lows, values, "right")
    reached = np.searchsorted(ranges.highs, values, "right")
    once = ranges.is_exact & (reached - np.searchsorted(ranges.lows, values) == 1)
    least = n - may_reach + once if tail == "upper" else reached
    most = n - reached if tail == "upper" else may_reach - once
    lower = np.where(least > 0, special.betaincinv(least, n - least + 1, risks), 0.0)
    upper = np.where(most < n, special.betainccinv(most + 1, n - most, risks), 1.0)
    return np.array([lower, upper])


def tightened(estimate: Floats, limits: Floats, proven: Floats) -> Floats:
    """Limits within those `proven`. NaN is no limit, in each.

    Where the ranks refute the estimate too, the fit's limit on the far side is no evidence. It is
    widened to the ranks', or dropped if it lies on the wrong side of them and they have none.
    """
    (lower, upper), (least, most) = limits, proven
    lower, upper = np.where(lower < least, least, lower), np.where(upper > most, most, upper)
    upper = np.where(((estimate < least) & (upper < most)) | (upper < least), most, upper)
    lower = np.where(((estimate > most) & (lower > least)) | (lower > most), least, lower)
    return np.array([lower, upper])


def within_ranks(
    fit: Fit,
    estimate: Floats,
    limits: Floats,
    proven: Floats,
    risks: Risks,
    missing: MissingFigures,
) -> Floats:
    """Tighten the limits where the record refutes them, and warn if the fit is poor.

    Limits that rest on a prior or on bounds stay as they are, unless a level is refuted too.
    """
    if _keeps_limits(fit, missing):
        if (refuted := missing.among((limits[0] < proven[0]) | (limits[1] > proven[1]))).size:
            message = (
                f"The record contradicts the confidence limits for {listed(refuted)}: too many "
                f"of its values lie beyond them. {POOR_FIT_ADVICE}"
            )
            missing.notes.append(Note("poor_fit", message))
        return limits
    tighter = tightened(estimate, limits, proven)
    reason = "the record refutes the fit's, and is too short to give its own"
    for lost, side in zip(np.isnan(tighter) & ~np.isnan(limits), ("lower", "upper"), strict=True):
        missing.explain(lost, "no_limit", f"{side} confidence limit", reason)
    slack = 1e-9 * np.abs(estimate)
    outside = missing.among((estimate + slack < tighter[0]) | (estimate - slack > tighter[1]))
    if outside.size and max(risks) <= _MAX_RISK + 1e-12 and not missing.poor_fit:
        message = (
            f"The estimate for {listed(outside)} lies outside its own confidence limits, so the "
            f"family or the method does not suit this record. {POOR_FIT_ADVICE}"
        )
        missing.notes.append(Note("poor_fit", message))
    return tighter
