"""The quantiles of a family that is fitted to lab results or lifetimes: fit, limits and checks."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from fractile.arrays import Floats, quiet
from fractile.errors import InputError, Note, listed
from fractile.frequency.fitting.result import Fit
from fractile.frequency.impossible import without_negatives
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import LimitMethod
from fractile.frequency.limits.tolerance import tolerance_factor
from fractile.frequency.missing import MissingFigures
from fractile.frequency.periods import Periods
from fractile.frequency.sample_fits import (
    CONTRADICTED,
    ParameterLimits,
    parameter_limits,
    rank_limits,
    refuted,
)
from fractile.records.record import Record
from fractile.results import Result
from fractile.sample.dependence import Dependence, dependence_of
from fractile.sample.observations import Observations, observations_of
from fractile.sample.verdicts import Prospect, least_size, verdicts
from fractile.simulation import Summary

PLOT_POINTS = 15
# A rule of thumb: values support a share beyond them that is a few times smaller than their own.
_REACH = 3
# Fewer exact values among bounds say next to nothing of a family's shape.
_MIN_EXACT = 4
_FEW_EXACT = Note(
    "few_exact_values",
    f"With under {_MIN_EXACT} exact values, the confidence limits are no narrower than those of "
    "the ranks, and there is none where no rank gives one.",
)


@dataclass(frozen=True, eq=False, repr=False)
class QuantileCurve(Result):
    """The fitted `value` at each `probability`, with its `lower` and `upper` confidence limits."""

    probability: Floats
    value: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False, repr=False)
class FittedQuantiles(QuantileCurve):
    """Arrays have an entry for each probability; NaN stands for what is not given.

    Attributes
    ----------
    probability, value, lower, upper : array
        For lifetimes, the value at 0.1 is the B10 life. One that the values contradict is NaN,
        and has the limits of `quantiles`.
    verdict, standard, results_needed
        As in `Quantiles`.
    fit : Fit
    parameters : table
        Each `parameter` with its `value`, and its `lower` and `upper` confidence limits.
    kind : str
        "lifetimes" or "lab_results".
    interval : str
        The method of the confidence limits.
    observations : table
        The values in order of size, at their plotting positions.
    curve : table
        The first four columns at more probabilities, if `curve` was set.
    notes : tuple of Note
    """

    verdict: tuple[str, ...] | None
    standard: float | None
    results_needed: tuple[int | None, ...] | None
    fit: Fit
    parameters: ParameterLimits
    kind: str
    interval: str
    observations: Observations
    curve: QuantileCurve | None
    notes: tuple[Note, ...]

    _not_columns = ("fit", "parameters", "kind", "interval", "observations", "curve")

    def _title(self) -> str:
        return "FittedQuantiles" + self.fit._title().removeprefix("Fit")


def with_curve(asked: Periods, record: Record) -> Periods:
    """Return these probabilities, and then those of a curve that spans the record too."""
    reach = _observed_span(record)
    ends = special.logit([min(asked.p.min(), reach[0]), max(asked.p.max(), reach[1])])
    logits = np.linspace(ends[0] - 0.3, ends[1] + 0.3, PLOT_POINTS)
    p, q = np.append(asked.p, special.expit(logits)), np.append(asked.q, special.expit(-logits))
    return Periods("upper", 1 / q, p, q, curve_points=PLOT_POINTS)


@quiet
def finished(
    method: LimitMethod, asked: Periods, standard: float | None, fit: Fit, summary: Summary
) -> FittedQuantiles:
    """Return the result from the fit, and from the summary of the method's pieces."""
    record, risks, count = method.sample.record, method.risks, asked.requested
    dependence, missing = dependence_of(record), MissingFigures(asked.p[:count])
    values = fit.curve.quantile(asked.p, asked.q)
    if not np.isfinite(values[:count]).all():
        message = "The fitted tail is so heavy that these quantiles overflow; try another family."
        raise InputError("extreme_values", message, "values")
    limits = method.level_limits(fit, asked, summary, missing)
    limits = widened(values, limits, dependence, MissingFigures(values))
    drawn = np.array([asked.p, values, *limits])[:, asked.p.argsort()]
    p, values, limits = asked.p[:count], values[:count], limits[:, :count]

    proven = rank_limits(record, p, (max(risks),) * 2, dependence)
    if record.bounds and record.bounds.side and len(record) < _MIN_EXACT:
        limits = np.array([np.minimum(limits[0], proven[0]), np.maximum(limits[1], proven[1])])
        drawn[2:] = np.nan
        missing.notes += [_FEW_EXACT] * any(risks)
    is_wrong = refuted(record, p, values, dependence)
    is_wrong |= (limits[0] > proven[1]) | (limits[1] < proven[0])
    missing.explain(is_wrong, "no_level", "quantile", CONTRADICTED)
    proven[np.array(risks) == 0] = np.nan
    values, limits = np.where(is_wrong, np.nan, values), np.where(is_wrong, proven, limits)
    values, limits = without_negatives(record, values, limits, missing)

    prospect = partial(
        _prospect, method, fit, dict(zip(p.tolist(), np.vstack([values, limits]).T, strict=True))
    )
    judged = verdicts(p, limits, risks, standard, prospect)
    parameters, parameter_notes = parameter_limits(method, fit, dependence)
    notes = (
        *record.notes,
        *fit.notes,
        *missing.notes,
        *parameter_notes,
        *_misfit_notes(record, fit, dependence, is_told=bool(is_wrong.any())),
        *_extrapolation_notes(record, p),
        *(dependence.rank_notes() if dependence.shifts else dependence.notes()),
        *judged.notes,
    )
    if fit.is_never_negative:
        drawn[drawn < 0] = np.nan
    assert record.kind is not None
    return FittedQuantiles(
        p,
        values,
        limits[0],
        limits[1],
        **judged.cells(),
        fit=fit,
        parameters=parameters,
        kind=record.kind,
        interval=method.name,
        observations=_observations(record, fit),
        curve=QuantileCurve(*drawn) if asked.curve_points else None,
        notes=notes,
    )


def _observations(record: Record, fit: Fit) -> Observations:
    """Return the plotting positions, with the fit's share for the ages before any unit's entry."""
    observed = observations_of(record, "weibull", "upper")
    if not record.has_late_entry or not (first := record.all_entry.min()):
        return observed
    unseen = fit.cdf(first)
    return replace(observed, probability=unseen + (1 - unseen) * observed.probability)


def _observed_span(record: Record) -> tuple[float, float]:
    """Return the least and the greatest plotting position of a value that is no open bound."""
    observed = observations_of(record, "weibull", "upper")
    positions = observed.probability[np.isin(observed.kind, ["exact", "interval"])]
    return (float(positions.min()), float(positions.max())) if len(positions) else (0.5, 0.5)


def _extrapolation_notes(record: Record, p: Floats) -> Iterator[Note]:
    low, high = special.logit(_observed_span(record))
    is_far = np.abs(special.logit(p) - (low + high) / 2) > (high - low) / 2 + math.log(_REACH)
    if is_far.any():
        yield Note(
            "far_extrapolation",
            f"Probability {listed(p[is_far])} lies far beyond the exact values. There the answer "
            "rests on the choice of distribution.",
        ).advising("Compare several.", "distribution")


def _misfit_notes(
    record: Record, fit: Fit, dependence: Dependence, is_told: bool
) -> Iterator[Note]:
    if not is_told and (wrong := refuted_anywhere(record, fit, dependence)).size:
        yield Note(
            "poor_fit",
            f"The values contradict the fit near probability {listed(wrong.round(3)[:1])}. Look at "
            "the probability plot, and compare families with `fits`.",
        )


def refuted_anywhere(record: Record, fit: Fit, dependence: Dependence) -> Floats:
    """Return those of some probabilities across the record at which it refutes the fit."""
    low, high = special.logit(_observed_span(record))
    p: Floats = special.expit(np.linspace(low, high, 9))
    return p[refuted(record, p, fit.curve.quantile(p, 1 - p), dependence)]


def _prospect(
    method: LimitMethod, fit: Fit, figures: dict[float, Floats], p: float, standard: float
) -> Prospect:
    """Return the size at which the limit would reach the standard, with the same fit.

    On the fit's normal scores, the limit is that of a complete normal sample of some size. It
    closes in on the estimate as the tolerance limit of that sample would.
    """
    value, lower, upper = figures[p]
    if np.isnan(value) or value == standard:
        return Prospect(None)
    side, sign, limit = ("below", 1, upper) if value < standard else ("above", -1, lower)
    points = np.array([limit, standard])
    below, above = fit.cdf(points), fit.sf(points)
    reached, wanted = sign * np.where(below < above, special.ndtri(below), -special.ndtri(above))
    z, share = sign * float(special.ndtri(p)), 1 - max(method.risks)
    equivalent = least_size(
        lambda size: tolerance_factor(size, z, share) <= reached * (1 + 1e-9 * np.sign(reached)), 2
    )
    needed = least_size(lambda size: tolerance_factor(size, z, share) <= wanted, 2)
    if not (equivalent and needed):
        return Prospect(side)
    size = method.sample.record.size
    return Prospect(side, max(math.ceil(size * needed / equivalent), size + 1))
