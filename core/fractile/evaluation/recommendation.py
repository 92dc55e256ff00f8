"""Which estimator a backtest speaks for, in one sentence."""

from dataclasses import dataclass

import numpy as np

from fractile.evaluation.held_out import Exceedances

RISK = 0.025
"""Of each confidence limit by which the estimators are judged."""
# Limits further apart than this cannot tell a return period from half of it.
_MAX_RATIO = 4
# A level that is up to this much rarer than it says errs on the safe side, and still holds.
_SAFE_RATIO = 1.25


@dataclass(frozen=True)
class Recommendation:
    """The estimator to use on a network.

    Attributes
    ----------
    estimator : str
        Its label in the rows.
    reason : str
        One sentence, which also says if the network is too small to tell.
    """

    estimator: str
    reason: str


def recommendation(rows: Exceedances, usual: str | None) -> Recommendation:
    """Judge the estimators at the longest return period. `usual` labels the default, if tested.

    The best quantile score wins, among the estimators whose levels are exceeded as often as they
    say. If none is, the nearest wins.
    """
    period = float(rows.return_period.max())
    at = np.flatnonzero(rows.return_period == period)
    labels, observed, scores = (
        rows.estimator[at],
        rows.observed_return_period[at],
        rows.quantile_score[at],
    )
    lower, upper = rows.lower[at], np.nan_to_num(rows.upper[at], nan=np.inf)
    holds = (lower <= _SAFE_RATIO * period) & (period <= upper)
    subject = f"{period:,.6g}-year level"
    if holds.all() and (upper > _MAX_RATIO * lower).any():
        label = usual or labels[np.nan_to_num(scores, nan=np.inf).argmin()]
        cause = "it is the default" if usual else "it has the best quantile score"
        reason = (
            f"The network is too small to tell how often each {subject} is exceeded, so use "
            f"{label}, as {cause}."
        )
        return Recommendation(label, reason)
    if holds.any():
        best = np.where(holds, np.nan_to_num(scores, nan=np.inf), np.inf).argmin()
        merit = "and it has the best quantile score of those that the test does not refute"
    else:
        best = np.nan_to_num(np.abs(np.log(observed / period)), nan=np.inf).argmin()
        merit = "which is not as stated, but nearer than any other"
    often = "never" if np.isnan(observed[best]) else f"once in {observed[best]:,.3g} years"
    return Recommendation(
        labels[best], f"Use {labels[best]}: its {subject} was exceeded {often}, {merit}."
    )
