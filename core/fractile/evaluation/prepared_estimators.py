"""An estimator as a function of a batch, made ready for one parent, with its cost."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import TypeAlias

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.distributions import Distribution
from fractile.distributions.family import Family, Parameters
from fractile.distributions.frozen import is_callers, parameters_of
from fractile.distributions.registry import family_named
from fractile.distributions.shape_table import simulated_quantiles
from fractile.errors import InputError, Note, listed
from fractile.estimators.methods import (
    METHODS,
    Fitter,
    has_posterior,
    infinite_position,
    methods_for,
)
from fractile.estimators.posterior import RAREST, batch_levels
from fractile.estimators.probability_paper import broken_line, has_paper
from fractile.evaluation.estimators import BEST_FIT, CANDIDATES, ESTIMATOR_METHODS, Estimator
from fractile.evaluation.functions import FunctionCalls
from fractile.frequency.limits.calibration import Correction, calibration_steps, correction
from fractile.sample import definitions
from fractile.sample.formulas import Positions, check_positions
from fractile.simulation import CHUNK_SECONDS, SharedStep

MAX_CALIBRATED = 200
_FUNCTION_CHUNKS = 50

# Quantiles and further figures, each in rows, with a column for each sample. NaN marks a failure.
BatchQuantiles: TypeAlias = tuple[Real, Real]


@dataclass(frozen=True)
class PreparedEstimator:
    """An estimator made ready for one parent, sample size and set of probabilities."""

    estimator: Estimator
    estimate: Callable[[Real], BatchQuantiles]
    seconds: float
    """For one sample."""
    distribution: str | None = None
    positions: Positions | None = None
    setup_seconds: float = 0.0
    parameters: Sequence[tuple[str, float]] = ()
    """The names of the further figures, with their true values."""
    candidates: Sequence[str] = ()
    """Or the families that the further figures say were picked."""
    notes: Callable[[], Sequence[Note]] = tuple
    shared_steps: Sequence[SharedStep] = ()
    searches: bool = False
    """Whether it iterates or looks up a table, and so gains from larger blocks."""
    calls: FunctionCalls | None = None

    @property
    def label(self) -> str:
        return self.estimator.label(self.positions)


def prepare_estimator(
    estimator: Estimator, parent: Distribution, n: int, p: Floats
) -> PreparedEstimator:
    """Errors point into the estimator, except for one that blames `sample_size`."""
    if estimator.function is not None:
        return _of_function(estimator, n, p)
    checks.one_of(estimator.method, ESTIMATOR_METHODS, "method")
    check_positions(estimator.positions)
    if (prior := estimator.prior()) is None:
        message = "Simulated samples are no network; send a `mean` and an `sd`, or use `backtest`."
        raise InputError("conflicting_fields", message, "shape_prior")
    name = estimator.distribution or ("gev" if has_posterior(estimator.method) else parent.name)
    if estimator.candidates is not None and name != BEST_FIT:
        raise InputError("conflicting_fields", "`candidates` needs `best_fit`.", "candidates")
    if name == BEST_FIT:
        return _best_fit(estimator, n, p)
    if estimator.distribution or has_posterior(estimator.method) or not is_callers(parent):
        family = family_named(name)
    elif estimator.method in (*METHODS, "broken_line_paper") or estimator.calibrate:
        message = f"This parent is of no family that {estimator.method} knows; set `distribution`."
        raise InputError("missing_field", message, "distribution")
    else:
        return _distribution_free(estimator, n, p)
    if estimator.method in METHODS:
        fitter = Fitter(family, estimator.method, estimator.positions, n, prior)
        return _fitted(estimator, fitter.check("sample_size"), parent, p)
    if estimator.calibrate:
        message = f"Only a fit can be calibrated; use {', '.join(methods_for(family))}."
        raise InputError("unsuitable_method", message, "calibrate")
    if estimator.method == "broken_line_paper":
        return _on_paper(estimator, family, n, p)
    if estimator.distribution is not None:
        message = f"{estimator.method} fits no family; leave out `distribution`."
        raise InputError("conflicting_fields", message, "distribution")
    return _distribution_free(estimator, n, p)


def _of_function(estimator: Estimator, n: int, p: Floats) -> PreparedEstimator:
    calls = estimator.calls()
    return PreparedEstimator(
        estimator,
        lambda batch: (calls.quantiles(batch, p), batch[:0]),
        costs.applied_rule(n, len(p), "broken_line"),
        notes=calls.notes,
        calls=calls,
    )


def seconds_with_functions(seconds: float, estimators: Iterable[Estimator], samples: int) -> float:
    """Return the time for a sample. That of a function is unknown, so its run gets many chunks.

    They are the steps of the progress bar.
    """
    has_plain = any(each.function and not each.vectorized for each in estimators)
    return max(seconds, _FUNCTION_CHUNKS * CHUNK_SECONDS / samples) if has_plain else seconds


def _distribution_free(estimator: Estimator, n: int, p: Floats) -> PreparedEstimator:
    method = estimator.method
    if method == "broken_line":
        line = broken_line(n, p, estimator.positions)
        return PreparedEstimator(
            estimator,
            lambda batch: (line.apply(batch), batch[:0]),
            costs.applied_rule(n, len(p), method),
            positions=estimator.positions,
            notes=lambda: _clamped(p[line.clamped]),
        )
    if estimator.positions != "weibull":
        message = f"{method} has positions of its own; use broken_line to choose them."
        raise InputError("conflicting_fields", message, "positions")
    definitions.check_rule_size(n, len(p), method)
    rule = cache(lambda: definitions.quantile_rule(n, p, method))
    return PreparedEstimator(
        estimator,
        lambda batch: (rule().apply(batch), batch[:0]),
        costs.applied_rule(n, len(p), method),
        setup_seconds=costs.quantile_rule(n, len(p), method),
        notes=lambda: _clamped(p[rule().clamped]),
    )


def _on_paper(estimator: Estimator, family: Family, n: int, p: Floats) -> PreparedEstimator:
    if not has_paper(family):
        others = ", ".join(methods_for(family))
        message = f"{family.name} has no probability paper; use broken_line, {others}."
        raise InputError("unsuitable_method", message, "method")
    if estimator.positions == "empirical":
        raise infinite_position(estimator.method)
    line = broken_line(n, p, estimator.positions, family)

    @quiet
    def estimate(batch: Real) -> BatchQuantiles:
        values = family.untransform(line.apply(family.transform(batch)))
        return np.where(batch[0] > 0, values, np.nan) if family.log_unit else values, batch[:0]

    return PreparedEstimator(
        estimator,
        estimate,
        costs.line_on_paper(family, n, len(p)),
        family.name,
        estimator.positions,
        notes=lambda: _clamped(p[line.clamped]),
    )


def _clamped(probabilities: Floats) -> list[Note]:
    message = f"A sample does not reach {listed(probabilities)}, so its extreme value stands in."
    return [Note("clamped", message)] if probabilities.size else []


def _figures(members: Parameters) -> dict[str, Real]:
    standard = (members.loc, members.scale, members.shape)
    derived = {name: find(*standard) for name, find in members.family.derived.items()}
    return members.parameters() | derived


def _fitted(
    estimator: Estimator, fitter: Fitter, parent: Distribution, p: Floats
) -> PreparedEstimator:
    family, is_bayesian = fitter.family, fitter.has_posterior
    corrects = estimator.calibrate and not is_bayesian
    if estimator.predicts:
        check_predictable(p, "probabilities")
    if corrects and len(p) > MAX_CALIBRATED:
        message = f"At most {MAX_CALIBRATED} bin limits can be calibrated; ask for fewer bins."
        raise InputError("too_many_probabilities", message, "calibrate")

    @cache
    def corrections() -> list[Correction]:
        return [correction(fitter, each, 1 - each) for each in p.tolist() if corrects]

    @quiet
    def estimate(batch: Real) -> BatchQuantiles:
        if is_bayesian:
            [values], fitted = batch_levels(batch, fitter.prior, [p], estimator.predicts)
        elif corrects:
            fitted = fitter.fit(batch)
            levels = np.array([each.levels(fitted) for each in corrections()])
            values = np.maximum.accumulate(levels, axis=0)
        else:
            fitted = fitter.fit(batch)
            values = simulated_quantiles(fitted, p, 1 - p)
        return values, np.array(list(_figures(fitted).values()))

    def notes() -> list[Note]:
        reasons = [(each.p, doubt) for each in corrections() if (doubt := each.doubt())]
        if not reasons:
            return []
        where = listed(probability for probability, _ in reasons)
        return [Note("calibration_doubtful", f"At {where}, for some shapes, {reasons[0][1]}.")]

    names = [*family.parameters, *family.derived]
    truth = {}
    if parameters_of(parent).family is family:
        truth = _figures(parameters_of(parent)) | dict(parent.parameters)
    seconds, setup = level_seconds(fitter, p, estimator.calibrate, not truth)
    return PreparedEstimator(
        estimator,
        estimate,
        seconds,
        family.name,
        estimator.positions if METHODS[estimator.method].uses_positions else None,
        setup,
        [(name, float(truth.get(name, np.nan))) for name in names],
        notes=notes,
        shared_steps=calibration_steps(fitter, p, 1 - p) if corrects else (),
        searches=fitter.searches or family.has_shape or not fitter.follows_logarithms,
    )


def level_seconds(fitter: Fitter, p: Floats, calibrate: bool, misfit: bool) -> tuple[float, float]:
    """The time for each sample's levels, and that for the first sample's setup."""
    if fitter.has_posterior:
        return costs.batch_posterior(fitter.n, p), costs.fit_setup(fitter)
    each = costs.batch_fit(fitter, misfit)
    each += costs.fitted_quantiles(fitter.family, len(p), calibrate)
    if calibrate:
        return each, costs.fit_setup(fitter) + costs.calibrated_levels(len(p))
    return each, costs.fit_setup(fitter)


def check_predictable(p: Floats, field: str) -> None:
    if np.minimum(p, 1 - p).min() < 0.999 * RAREST:
        message = f"Predictive levels reach chances of {RAREST:g}, and no smaller ones."
        raise InputError("out_of_range", message, field)


def _best_fit(estimator: Estimator, n: int, p: Floats) -> PreparedEstimator:
    if estimator.method != "mle":
        message = "AIC compares maximum likelihoods, so `best_fit` needs the method mle."
        raise InputError("unsuitable_method", message, "method")
    if estimator.calibrate:
        message = "A choice among families cannot be calibrated; name one family."
        raise InputError("unsuitable_method", message, "calibrate")
    given = CANDIDATES if estimator.candidates is None else estimator.candidates
    names = list(dict.fromkeys(given))
    if not names:
        raise InputError("empty", "Name at least one family in `candidates`.", "candidates")
    families = map(family_named, names)
    fitters = [Fitter(family, "mle", "weibull", n).check("sample_size") for family in families]

    @quiet
    def estimate(batch: Real) -> BatchQuantiles:
        fits = [fitter.fit(batch) for fitter in fitters]
        sizes = np.array([[len(fit.family.parameters)] for fit in fits])
        halved_aic = sizes - np.array([fit.log_density(batch).sum(axis=0) for fit in fits])
        halved_aic[~np.isfinite(halved_aic)] = np.inf
        is_least = np.arange(len(fits))[:, None] == halved_aic.argmin(axis=0)
        picked = is_least & (halved_aic < np.inf)
        values = np.full((len(p), batch.shape[1]), np.nan)
        for fit, chosen in zip(fits, picked, strict=True):
            np.copyto(values, fit.quantile(p[:, None], 1 - p[:, None]), where=chosen)
        return values, picked.astype(float)

    seconds = sum(costs.refit(f) + costs.fitted_quantiles(f.family, len(p)) for f in fitters)
    settled = replace(estimator, candidates=names)
    return PreparedEstimator(settled, estimate, seconds, BEST_FIT, candidates=names, searches=True)
