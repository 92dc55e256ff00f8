"""One record's calibrated levels, or the reasons why they are withheld."""

import numpy as np

from fractile.arrays import Floats, Ints, Real
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.frequency.fitting.preparation import PreparedFit
from fractile.frequency.fitting.result import Fit
from fractile.frequency.limits.calibration import calibration_steps, correction
from fractile.frequency.limits.methods import MissingFigures
from fractile.frequency.periods import USUAL_PERIODS, Periods
from fractile.simulation import SharedStep, Summary

_UNSAFE = (
    ". The fitted tail is very light, so the usual level is unsafe: on real rivers such levels are "
    "exceeded several times as often as they say. For floods and rainfall, use the method bayes"
)


def calibrated_rows(at: Periods, asked: Floats) -> Ints:
    """The periods asked, and the usual ones among the points of a curve."""
    return np.flatnonzero(np.isin(at.period, [*asked, *USUAL_PERIODS]))


def calibration_steps_for(prepared: PreparedFit, p: Floats, q: Floats) -> list[SharedStep]:
    p, q = _of_the_fit(prepared, p, q)
    possible = (q <= 0.5) | (not prepared.zeros)
    return calibration_steps(prepared.fitter, p[possible], q[possible]) if possible.any() else []


def _of_the_fit(prepared: PreparedFit, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The probabilities under the fitted distribution, which may be mirrored or lack the zeros."""
    if not prepared.zeros:
        return (q, p) if prepared.options.mirror else (p, q)
    # With m positive values of n, the mean of (n + 1)/(m + 1) is 1/(1 − p₀), nearly.
    q = q * ((len(prepared.record) + 1) / (prepared.fitter.n + 1))
    return 1 - q, q


def calibrate(prepared: PreparedFit, found: Fit, p: Floats, q: Floats) -> Summary:
    """Each of these levels, or the doubt for which it is withheld."""
    sign, pairs = -1 if found.mirrored else 1, np.transpose(_of_the_fit(prepared, p, q)).tolist()
    levels, doubts = zip(*(_level(prepared, found, *each) for each in pairs), strict=True)
    return {"calibrated": sign * np.array(levels), "doubts": np.array([e or "" for e in doubts])}


def calibrated_levels(parts: Summary, at: Periods, gaps: MissingFigures) -> Floats:
    """From what `calibrate` gave at the `calibrated_rows`."""
    levels, doubts = np.full(len(at.p), np.nan), np.full(len(at.p), None)
    rows = calibrated_rows(at, gaps.labels)
    levels[rows], doubts[rows] = parts["calibrated"], parts["doubts"].tolist()
    outward, asked = levels * (1 if at.tail == "upper" else -1), slice(len(gaps.labels))
    fallen = out_of_order(outward, at.period)
    # The points of a curve must not change the rows that were asked for.
    fallen[asked] = out_of_order(outward[asked], gaps.labels)
    levels[fallen] = np.nan
    doubts[fallen] = "it would be less extreme than that of a shorter period"
    for doubt in dict.fromkeys(filter(None, doubts)):
        gaps.explain(doubts == doubt, "not_calibrated", "calibrated level", doubt)
    return levels


def out_of_order(outward: Floats, periods: Floats) -> Real:
    """Each level has a correction of its own, and in a very short record those can cross."""
    order = np.argsort(periods)
    return (outward[order] < np.fmax.accumulate(outward[order], axis=0))[np.argsort(order)]


def _is_light(fitted: Parameters) -> bool:
    family = fitted.family
    return family.has_shape and family.has_loc and fitted.shape < family.kernel.plausible_shapes[0]


def _level(prepared: PreparedFit, found: Fit, p: float, q: float) -> tuple[float, str | None]:
    """The level, or the reason why there is none."""
    if prepared.zeros and q > 0.5:
        return np.nan, "so low a level hangs on the share of zeros, which is not calibrated"
    fitted = parameters_of(found.distribution)
    own = correction(prepared.fitter, p, q)
    if doubt := own.doubt(fitted):
        return np.nan, doubt + _UNSAFE * bool(q < 0.5 and _is_light(fitted))
    level = float(own.levels(fitted)[0])
    return (level, None) if np.isfinite(level) else (np.nan, "it overflows")
