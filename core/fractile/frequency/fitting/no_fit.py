"""Why a sample has no fit, and what would work for it."""

from dataclasses import replace

import numpy as np

from fractile.arrays import Floats
from fractile.distributions.family import Family
from fractile.distributions.registry import FAMILIES
from fractile.errors import FitError
from fractile.estimators.censored import Censored, fit_censored
from fractile.estimators.methods import Fitter


def no_fit(fitter: Fitter, ordered: Floats, mirrored: bool) -> FitError:
    cause = _cause(fitter, ordered, mirrored)
    return FitError("no_fit", f"{cause} Use {_alternative(fitter, ordered)}.", "values")


def no_censored_fit(family: Family, sample: Censored, mirrored: bool) -> FitError:
    lowest, highest = sample.inner_ends()[:, 0]
    advice = "`quantiles` gives what the bounds prove by themselves."
    if np.isinf(lowest) or np.isinf(highest):
        cause = (
            f"every value is censored on the {'right' if np.isinf(lowest) != mirrored else 'left'}"
        )
    elif lowest >= highest:
        cause = "one number could be every observation, so nothing sets the spread"
    else:
        cause = "the values and bounds do not settle its parameters"
        simpler = [
            FAMILIES[name] for name in ("gumbel", "normal", *["exponential"] * family.is_positive)
        ]
        if works := next((each for each in simpler if fit_censored(each, sample).first()), None):
            advice = f"Use {works.name}."
    message = f"The likelihood of {family.name} has no maximum: {cause}. {advice}"
    return FitError("no_fit", message, "values")


def _cause(fitter: Fitter, ordered: Floats, mirrored: bool) -> str:
    name = fitter.family.name
    if fitter.method in ("l_moments", "moments"):
        kind = "L-moments" if fitter.method == "l_moments" else "moments"
        return f"No member of {name} has the {kind} of this sample: it is too skewed or too spread."
    if fitter.has_posterior:
        return _improper(ordered, mirrored)
    if fitter.method != "mle":
        return f"The sum of squares of {fitter.method} has no minimum for {name} at a usable shape."
    cause = f"The likelihood of {name} has no maximum for this sample: "
    low, high = ordered[[-1, 0] if mirrored else [0, -1]]
    if (ties := np.count_nonzero(ordered == low)) > 1:
        cause += f"the smallest value is tied {ties} times, and "
    elif (ties := np.count_nonzero(ordered == high)) > 1:
        cause += f"the largest value is tied {ties} times, and "
    return cause + "it keeps rising as an end of the distribution closes in on an extreme value."


def _improper(ordered: Floats, mirrored: bool) -> str:
    ties, tied = max((np.count_nonzero(ordered == end), end) for end in ordered[[0, -1]])
    if ties == 1:
        return "So short a record leaves the shape open under so wide a prior."
    cause = (
        f"{ties:,} of the {len(ordered):,} values are {0.0 - tied if mirrored else tied:g}, and "
        "such ties at an end of the record make the posterior of gev unbounded."
    )
    return f"{cause} log_pearson3 would set zeros apart." if tied == 0 and not mirrored else cause


def _alternative(fitter: Fitter, ordered: Floats) -> str:
    """A way that is known to work for this very sample."""
    for family in (fitter.family, FAMILIES["gumbel"]):
        for method in ("l_moments", "moments"):
            if replace(fitter, family=family, method=method).fit_one(ordered) is not None:
                return f"the method {method}" if family is fitter.family else f"gumbel by {method}"
    return "sample quantiles"
