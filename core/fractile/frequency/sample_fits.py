"""What the fits of lab results and lifetimes share: their options, parameters and checks."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fractile.arrays import Flags, Floats
from fractile.errors import Note
from fractile.frequency.fitting.options import FitOptions
from fractile.frequency.fitting.result import Fit
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import LimitMethod
from fractile.frequency.missing import MissingFigures
from fractile.records.censoring import Ranges
from fractile.records.record import Record
from fractile.results import Result
from fractile.sample.dependence import Dependence
from fractile.sample.quantile_limits import quantile_limits

# A fitted quantile is refuted if it lies outside the ranks' limits at this error rate.
_REFUTED = 0.001
CONTRADICTED = (
    "the values contradict the fit there. Set another `distribution`; `fits` compares them"
)


@dataclass(frozen=True, kw_only=True)
class SampleFitOptions(FitOptions):
    """No value is set apart as a low outlier, nor a 0 if the family can take it."""

    keeps_zeros: ClassVar[bool] = True

    @property
    def asks_low_values(self) -> bool:
        return True


@dataclass(frozen=True, eq=False, repr=False)
class ParameterLimits(Result):
    """Each `parameter` of a fit, with its `value` and its `lower` and `upper` confidence limits."""

    parameter: tuple[str, ...]
    value: Floats
    lower: Floats
    upper: Floats


def parameter_limits(
    method: LimitMethod, fit: Fit, dependence: Dependence
) -> tuple[ParameterLimits, list[Note]]:
    """Return the parameters with their limits, and the reason for any limit that is lacking."""
    names, values = tuple(fit.parameters), np.array(list(fit.parameters.values()))
    limits = widened(values, method.parameter_limits(fit), dependence, MissingFigures(values))
    is_lacking = (~np.isfinite(limits) & (np.array(method.risks)[:, None] > 0)).any(axis=0)
    notes = []
    if is_lacking.any():
        lacking = " and ".join(np.array(names)[is_lacking])
        reason = (
            "the values do not bound it" if fit.method == "mle" else "that takes the method mle"
        )
        notes.append(Note("no_limit", f"A confidence limit of {lacking} is lacking: {reason}."))
    return ParameterLimits(names, values, *limits), notes


def refuted(record: Record, p: Floats, quantiles: Floats, dependence: Dependence) -> Flags:
    """Return which of these fitted quantiles the ranks of the record show to be wrong."""
    lower, upper = rank_limits(record, p, (_REFUTED, _REFUTED), dependence)
    # Tied values stand for all that round to them.
    slack = np.maximum(
        Ranges.of(replace(record, entry=None, bounds=None)).rounding_step, 1e-9 * np.abs(quantiles)
    )
    return np.asarray((quantiles < lower - slack) | (quantiles > upper + slack))


def rank_limits(
    record: Record, p: Floats, risks: tuple[float, float], dependence: Dependence
) -> Floats:
    """Return the distribution-free limits of these quantiles, in two rows."""
    return quantile_limits(record, Ranges.of(record), p, p * np.nan, risks, dependence).ends
