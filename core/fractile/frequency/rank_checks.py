"""Fitted levels and their confidence limits, held against what the record's ranks prove.

The number of n values above a true quantile is binomial, whatever the distribution. A censored
value counts only on the side where it surely is.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.errors import Note, listed
from fractile.frequency.fitting.curves import Curve
from fractile.frequency.fitting.diagnostics import excludes_extreme
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods, periods_of
from fractile.records.censoring import Ranges
from fractile.sample.dependence import Dependence
from fractile.sample.ranks import limit_ranks

# A level is refuted by a count that the true level would give less often than this.
_REFUTED = 0.001
# The same for a level beyond the record, where so few values count that chance misleads less.
_FAR_REFUTED = 0.005
# The limits from the ranks and those from the fit miss in different records, so their error rates
# add up. Where many values lie beyond a level, the ranks use only this share of the error rate.
_BODY_SHARE = 0.2
_FEW_BEYOND = 1.0
# At a lower confidence than 80%, the limits of a skewed estimate need not hold it.
_MAX_RISK = 0.1
_USUAL = {tail: periods_of(None, None, tail) for tail in ("upper", "lower")}
_INDEPENDENT = Dependence()
POOR_FIT_ADVICE = "Check the most extreme values, and compare families and methods with `fits`."
CONTRADICTED = (
    "the record contradicts the fit there. Set another `distribution` or `method`, or leave both "
    "out; `fits` compares them"
)


def checked_fit(sample: FitSample, fit: Fit) -> Fit:
    """Return the fit with a warning if the record refutes one of the usual levels."""
    refuted = refuted_level_notes(
        sample.ranges,
        fit.wrapping(fit.central_curve),
        sample.options.tail,
        is_annual=not sample.record.has_many_a_year,
    )
    return replace(fit, notes=(*fit.notes, *refuted))


def refuted_level_notes(
    ranges: Ranges,
    fitted: Curve,
    tail: str,
    requested: tuple[Periods, Floats] | None = None,
    dependence: Dependence = _INDEPENDENT,
    is_annual: bool = True,
) -> Iterator[Note]:
    """Warn of the worst level that the record refutes: a requested one, or else a usual one."""
    n, usual = len(ranges), _USUAL[tail]
    tried = [requested] if requested else []
    if not requested or requested[0].named:
        tried.append((usual, fitted.quantile(usual.p, usual.q)))
    for periods, levels in tried:
        chance, above, below = _counts(ranges, periods.p, periods.q, levels, dependence)
        if chance[worst := chance.argmin()] < _REFUTED:
            count, side = (above, "above") if tail == "upper" else (below, "below")
            level = f"{periods.period[worst]:.4g}-year level"
            if not is_annual:
                level = f"{periods.p[worst]:.4g}-quantile"
            yield Note(
                "poor_fit",
                f"The record contradicts the fit: {count[worst]:,} of its {n:,} values lie {side} "
                f"the fit's {level}, where about {n / periods.period[worst]:.3g} should. "
                f"{POOR_FIT_ADVICE}",
            )
            return


@quiet
def _counts(
    ranges: Ranges, p: Floats, q: Floats, levels: Floats, dependence: Dependence
) -> tuple[Floats, Ints, Ints]:
    """Return the chance of so many values on one side of true levels, and those above and below."""
    n = len(ranges)
    # A tied value stands for all that round to it, and a fitted one may be off by its last digits.
    slack = np.maximum(1e-9 * np.minimum(np.abs(levels), 1e300), ranges.rounding_step / 2)
    above = n - ranges.lows.searchsorted(levels + slack, "right")
    below = ranges.highs.searchsorted(levels - slack)
    # bdtrc(k − 1, n, p) is the chance of a count of at least k.
    chance = np.fmin(np.minimum(special.bdtrc(above - 1, n, q), special.bdtrc(below - 1, n, p)), 1)
    if dependence:
        chance = special.ndtr(special.ndtri(chance) / np.sqrt(dependence.at(p)))
    return chance, above, below


def contradicted(
    sample: FitSample, fit: Fit, p: Floats, q: Floats, levels: Floats, dependence: Dependence
) -> Flags:
    """Return which of a fit's levels, with these probabilities, the record shows to be wrong.

    A fit that calls the most extreme observation impossible is wrong about all that is rarer.
    """
    n = sample.record.size
    is_wrong = _counts(sample.ranges, p, q, levels, dependence)[0] < _refuting_chances(n, p, q)
    if not fit.posterior and excludes_extreme(
        fit.distribution, sample.fitted_values, sample.asked_end
    ):
        is_wrong |= n * (p if sample.options.asks_low_values else q) <= _FEW_BEYOND
    return np.asarray(is_wrong)


def _refuting_chances(n: int, p: Floats, q: Floats) -> Floats:
    return np.where(n * np.minimum(p, q) <= _FEW_BEYOND, _FAR_REFUTED, _REFUTED)


@quiet
def may_be_refuted(ordered: Real, fitted: Parameters, periods: Periods) -> Flags:
    """Return the sorted columns whose ranks may refute a level of their fit, or a usual level."""
    n, usual, may = len(ordered), _USUAL[periods.tail], np.zeros(ordered.shape[1], bool)
    risks = dict.fromkeys(zip(usual.p, usual.q, strict=True), _REFUTED)
    asked = zip(periods.p, periods.q, strict=True)
    risks.update(zip(asked, _refuting_chances(n, periods.p, periods.q), strict=True))
    for (p, q), risk in risks.items():
        lower, upper, _ = limit_ranks(n, p, 1.001 * risk, 1.001 * risk)
        levels = fitted.quantile(p, q)
        may |= levels <= ordered[lower - 1] if lower else False
        may |= levels >= ordered[upper - 1] if upper else False
    return may


def rank_risks(
    fit: Fit, p: Floats, risk: float, dependence: Dependence, missing: MissingFigures
) -> Floats:
    """Return the error rate at which to take the ranks' limits, at each probability."""
    has_few_beyond = fit.sample_size * np.minimum(p, 1 - p) <= _FEW_BEYOND
    risks = np.where(missing.poor_fit | has_few_beyond, risk, risk * _BODY_SHARE)
    if _keeps_limits(fit, missing):
        risks = np.full(len(p), min(risk, _REFUTED))
    return nominal_risks(risks, p, dependence)


def nominal_risks(risks: Floats | float, p: Floats, dependence: Dependence) -> Floats:
    """Return the error rates of independent ranks that give these rates under the dependence."""
    if not dependence:
        return np.broadcast_to(risks, len(p))
    if dependence.is_too_short:  # No rank is then safe.
        return np.zeros(len(p))
    factors = dependence.at(np.nan_to_num(p))
    return np.asarray(special.ndtr(special.ndtri(risks) * np.sqrt(factors)))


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
    """Tighten the limits where the record refutes them, but not so far as to lose the estimate.

    Limits that rest on a prior or on bounds stay as they are, unless a level is refuted too. An
    estimate that is withheld, and so NaN, has the limits of the ranks alone.
    """
    tighter = limits if _keeps_limits(fit, missing) else tightened(estimate, limits, proven)
    is_wanted = np.array(risks)[:, None] > 0
    tighter = np.where(np.isnan(estimate) & is_wanted, proven, tighter)
    reason = "the record refutes the fit's, and is too short to give its own"
    for lost, side in zip(np.isnan(tighter) & ~np.isnan(limits), ("lower", "upper"), strict=True):
        missing.explain(lost, "no_limit", f"{side} confidence limit", reason)
    if max(risks) > _MAX_RISK + 1e-12:
        return tighter
    is_outside = np.array([estimate < tighter[0], estimate > tighter[1]])
    doubted = missing.among((is_outside & ~np.isclose(tighter, estimate, 1e-9, 0)).any(axis=0))
    if doubted.size and not missing.poor_fit:
        message = (
            f"The record does not bear out the fit at {listed(doubted)}, though chance could "
            f"explain that. The confidence limits there allow for both. {POOR_FIT_ADVICE}"
        )
        missing.notes.append(Note("poor_fit", message))
    restored = [np.fmin(limits[0], estimate), np.fmax(limits[1], estimate)]
    return np.where(is_outside, restored, tighter)


def holding(figures: Floats, limits: Floats, risks: Risks) -> Floats:
    """Return the limits, moved out to any figure beyond them, such as a rare design level."""
    if max(risks) > _MAX_RISK + 1e-12:
        return limits
    return np.where([figures < limits[0], figures > limits[1]], figures, limits)
