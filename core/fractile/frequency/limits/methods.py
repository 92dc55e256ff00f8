"""Confidence limits of return levels: from the fit, and then within what the ranks prove."""

from dataclasses import dataclass, field

import numpy as np

from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.frozen import parameters_of
from fractile.errors import Note, listed
from fractile.frequency.fitting.preparation import PreparedFit
from fractile.frequency.fitting.result import Fit
from fractile.frequency.limits.bootstrap import MIN_KEPT
from fractile.frequency.limits.profile import Profile
from fractile.frequency.rank_checks import POOR_FIT_ADVICE, tightened

Risks = tuple[float, float]

# At a lower confidence than 80%, the limits of a skewed estimate need not hold it.
_MAX_RISK = 0.1
NO_PROFILE = (
    "censored values need profile limits, which the Pareto families lack; use another family"
)


@dataclass
class MissingFigures:
    """Collects the reasons for figures that are not given, and other notes about the rows asked.

    Arrays may go on past `labels`, with the points of a curve. Those get no notes.
    """

    labels: Floats
    """The return periods, or the values, by which a message names its rows."""
    notes: list[Note] = field(default_factory=list)

    def among(self, rows: Flags) -> Floats:
        return self.labels[rows[: len(self.labels)]]

    def explain(self, missing: Flags, code: str, figure: str, reason: str) -> None:
        if np.count_nonzero(missing) and (labels := self.among(missing)).size:
            self.notes.append(Note(code, f"There is no {figure} for {listed(labels)}: {reason}."))

    @property
    def poor_fit(self) -> bool:
        return any(note.code == "poor_fit" for note in self.notes)


def profile_limits(prepared: PreparedFit, found: Fit, p: Floats, q: Floats, risks: Risks) -> Real:
    """Of the levels with these probabilities, in two rows."""
    profile = Profile(
        parameters_of(found.distribution), prepared.censored or prepared.fitted_values
    )
    sign, pairs = (-1, (q, p)) if found.mirrored else (1, (p, q))
    limits = [
        [
            sign * profile.limit(*each, risk, sign * side) if risk else np.nan
            for each in zip(*pairs, strict=True)
        ]
        for risk, side in zip(risks, (-1, 1), strict=True)
    ]
    return np.array(limits)


@quiet
def profile_periods(prepared: PreparedFit, found: Fit, values: Floats, risk: float) -> Real:
    """Lower and upper limits of each value's return period."""
    profile = Profile(
        parameters_of(found.distribution), prepared.censored or prepared.fitted_values
    )
    sign, is_upper = -1 if found.mirrored else 1, found.mirrored or prepared.options.tail == "upper"
    sides = (-1, 1) if is_upper else (1, -1)
    return 1 / np.array(
        [
            [profile.probability_limit(sign * each, risk, side)[is_upper] for each in values]
            for side in sides
        ]
    )


def are_enough(kept: Flags, count: int, risks: Risks, gaps: MissingFigures) -> bool:
    """Whether enough replicas have a fit for limits. The notes say if few or too few do."""
    if (share := np.count_nonzero(kept) / len(kept)) < MIN_KEPT:
        reason = "too few samples like this one have a fit; try l_moments, or a simpler family"
        explained(np.full((2, count), np.nan), risks, reason, gaps)
        return False
    if share < 0.9:
        message = f"The confidence limits are rough: {1 - share:.0%} of replicas had no fit."
        gaps.notes.append(Note("replicas_failed", message))
    return True


def explained(limits: Real, risks: Risks, reason: str, gaps: MissingFigures) -> Real:
    """The limits with NaN where one is not wanted, and with a note where one does not exist."""
    for row, risk, name in zip(limits, risks, ("lower", "upper"), strict=True):
        if risk:
            gaps.explain(
                missing := ~np.isfinite(row), "no_limit", f"{name} confidence limit", reason
            )
        row[missing if risk else ...] = np.nan
    return limits


def within_ranks(
    fitted: Fit, estimate: Floats, limits: Real, proven: Real, risks: Risks, gaps: MissingFigures
) -> Real:
    """The limits, tightened where the record refutes them. A note says if the fit is poor.

    Limits that a fit keeps stay as they are, with that note, unless the record refutes a level too.
    """
    found = tightened(estimate, limits, proven)
    if fitted.keeps_limits and not gaps.poor_fit:
        refuted = gaps.among((limits[0] < proven[0]) | (limits[1] > proven[1]))
        if refuted.size:
            message = (
                f"The record contradicts the confidence limits for {listed(refuted)}: too many "
                f"of its values lie beyond them. {POOR_FIT_ADVICE}"
            )
            gaps.notes.append(Note("poor_fit", message))
        return limits
    for row, before, name in zip(found, limits, ("lower", "upper"), strict=True):
        reason = "the record refutes the fit's, and is too short to give its own"
        gaps.explain(
            np.isnan(row) & ~np.isnan(before), "no_limit", f"{name} confidence limit", reason
        )
    slack = 1e-9 * np.abs(estimate)
    outside = gaps.among((estimate + slack < found[0]) | (estimate - slack > found[1]))
    if outside.size and max(risks) <= _MAX_RISK + 1e-12 and not gaps.poor_fit:
        message = (
            f"The estimate for {listed(outside)} lies outside its own confidence limits, so the "
            f"family or the method does not suit this record. {POOR_FIT_ADVICE}"
        )
        gaps.notes.append(Note("poor_fit", message))
    return found
