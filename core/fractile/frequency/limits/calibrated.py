"""One record's calibrated levels, or the reasons why they are withheld."""

import numpy as np

from fractile import costs
from fractile.arrays import Floats, Ints, Real
from fractile.distributions.frozen import parameters_of
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.limits.calibration import calibration_steps, correction
from fractile.frequency.missing import MissingFigures
from fractile.frequency.periods import USUAL_PERIODS, Periods
from fractile.planning import Pieces
from fractile.simulation import Summary

_UNSAFE = (
    ". The fitted tail is very light, so the usual level is unsafe: on real rivers such levels are "
    "exceeded several times as often as they say. Leave out `method` and `distribution` for a "
    "design level"
)


def level_pieces(sample: FitSample, periods: Periods) -> Pieces:
    """Plan each calibrated level, or the reason for which it is withheld."""
    rows = _calibrated_rows(periods)
    p, q = _of_the_fit(sample, periods.p[rows], periods.q[rows])

    def calibrate(fit: Fit, numbers: range) -> Summary:
        pairs = np.transpose([p[numbers], q[numbers]]).tolist()
        levels, reasons = zip(*(_level(sample, fit, *each) for each in pairs), strict=True)
        sign = -1 if fit.mirrored else 1
        return {"calibrated": sign * np.array(levels), "reasons": np.array(reasons)}

    possible = (q <= 0.5) | (not sample.set_apart)
    steps = calibration_steps(sample.fitter, p[possible], q[possible]) if possible.any() else []
    return Pieces(len(rows), costs.calibrated_levels(1), calibrate, steps)


def _calibrated_rows(periods: Periods) -> Ints:
    """Return the requested periods, and the usual ones among the points of a curve."""
    requested = periods.period[: periods.requested]
    return np.flatnonzero(np.isin(periods.period, [*requested, *USUAL_PERIODS]))


def _of_the_fit(sample: FitSample, p: Floats, q: Floats) -> tuple[Floats, Floats]:
    """The probabilities under the fitted distribution, which may be mirrored or lack the zeros."""
    if not sample.set_apart:
        return (q, p) if sample.mirrored else (p, q)
    if sample.mirrored and not sample.wrapping.is_apart_above:
        return np.ones(len(p)), np.ones(len(q))
    # With m positive values of n, the mean of (n + 1)/(m + 1) is 1/(1 − p₀), nearly.
    q = (p if sample.mirrored else q) * ((len(sample.record) + 1) / (sample.fitter.n + 1))
    return 1 - q, q


def levels_of(summary: Summary, periods: Periods, missing: MissingFigures) -> Floats:
    """Return the calibrated levels from the summary of their pieces, and explain those withheld."""
    levels, reasons = np.full(len(periods.p), np.nan), np.full(len(periods.p), None)
    rows, requested = _calibrated_rows(periods), slice(periods.requested)
    levels[rows], reasons[rows] = summary["calibrated"], summary["reasons"].tolist()
    outward = levels if periods.tail == "upper" else -levels
    fallen = out_of_order(outward, periods.period)
    # The points of a curve must not change the rows that were requested.
    fallen[requested] = out_of_order(outward[requested], periods.period[requested])
    levels[fallen] = np.nan
    reasons[fallen] = "it would be less extreme than that of a shorter period"
    for reason in dict.fromkeys(filter(None, reasons)):
        missing.explain(reasons == reason, "not_calibrated", "calibrated level", reason)
    return levels


def out_of_order(outward: Floats, periods: Floats) -> Real:
    """Each level has a correction of its own, and in a very short record those can cross."""
    order = np.argsort(periods)
    return (outward[order] < np.fmax.accumulate(outward[order], axis=0))[np.argsort(order)]


def _level(sample: FitSample, fit: Fit, p: float, q: float) -> tuple[float, str]:
    """The level, or the reason why there is none."""
    if sample.set_apart and q > 0.5:
        return np.nan, "it hangs on the share of the values set apart, which is not calibrated"
    fitted = parameters_of(fit.distribution)
    corrected = correction(sample.fitter, p, q)
    if reason := corrected.doubt(fitted):
        lightest = fitted.family.kernel.plausible_shapes[0]
        is_light = fitted.family.has_shape and fitted.family.has_loc and fitted.shape < lightest
        return np.nan, reason + _UNSAFE if q < 0.5 and is_light else reason
    level = float(corrected.levels(fitted)[0])
    return (level, "") if np.isfinite(level) else (np.nan, "it overflows")
