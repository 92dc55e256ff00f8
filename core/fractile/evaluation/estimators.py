"""The estimators that the bin criterion can judge, each as a function of a batch."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, TypeAlias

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
from fractile.estimators.shape_prior import ShapePrior, needs_posterior, prior_of
from fractile.evaluation.functions import FunctionCalls, QuantileFunction
from fractile.frequency.limits.calibration import Correction, calibration_steps, correction
from fractile.sample import definitions
from fractile.sample.formulas import Positions, check_positions
from fractile.simulation import CHUNK_SECONDS, SharedStep

BEST_FIT = "best_fit"
LINES = ("broken_line", "broken_line_paper")
ESTIMATOR_METHODS = (*LINES, *METHODS, *definitions.QUANTILE_METHODS)
CANDIDATES = ("normal", "lognormal", "exponential", "gumbel", "weibull", "pareto")
MAX_CALIBRATED = 200
FUNCTION = "function"
_FUNCTION_CHUNKS = 50

# Quantiles and further figures, each in rows, with a column for each sample. NaN marks a failure.
BatchQuantiles: TypeAlias = tuple[Real, Real]


@dataclass(frozen=True, init=False)
class Estimator:
    """A way to estimate quantiles from a sample: a built-in method, or a function of your own.

    Attributes
    ----------
    method : str
        A broken line, a fitting method, or a definition of sample quantiles. A function may be
        given in its place, and the method is then "function".
    positions : str or float
        The plotting positions of a broken line or a least-squares fit.
    distribution : str, optional
        The family to fit: by default the parent's, or "gev" for a posterior and in a backtest.
        "best_fit" picks one by AIC for each sample.
    calibrate : bool
        Judge the calibrated level, which for "bayes" is the predictive one.
    candidates : sequence of str, optional
        The families among which "best_fit" picks.
    shape_prior : ShapePrior, dict or str, optional
        For the methods "predictive" and "bayes". Only in a backtest may it be "network".
    function : callable, optional
        Takes a sample and some probabilities, both ascending, and returns the quantiles there.
    name : str, optional
        Its label in the results. By default that is made from the method or the function's name.
    vectorized : bool
        Whether the function takes an array with a row for each sample, and returns a row for each.

    Examples
    --------
    >>> Estimator(lambda sample, p: np.quantile(sample, p), name="numpy").label()
    'numpy'
    """

    method: str
    positions: Positions
    distribution: str | None
    calibrate: bool
    candidates: Sequence[str] | None
    shape_prior: ShapePrior | Mapping[str, float] | str | None
    function: QuantileFunction | None
    name: str | None
    vectorized: bool

    def __init__(
        self,
        method: str | QuantileFunction = FUNCTION,
        positions: Positions = "weibull",
        distribution: str | None = None,
        calibrate: bool = False,
        candidates: Sequence[str] | None = None,
        shape_prior: ShapePrior | Mapping[str, float] | str | None = None,
        *,
        function: QuantileFunction | None = None,
        name: str | None = None,
        vectorized: bool = False,
    ) -> None:
        vars(self).update(
            method=FUNCTION if callable(method) else method,
            positions=positions,
            distribution=distribution,
            calibrate=calibrate,
            candidates=candidates,
            shape_prior=shape_prior,
            function=method if callable(method) else function,
            name=name,
            vectorized=vectorized,
        )

    def label(self, positions: Positions | None = None) -> str:
        if self.name:
            return str(self.name)
        if self.function is not None:
            name = getattr(getattr(self.function, "func", self.function), "__name__", "<lambda>")
            return FUNCTION if name == "<lambda>" else name
        prior: object = self.shape_prior
        if prior is not None and not isinstance(prior, str):
            prior = prior_of(prior)
        details = [
            self.distribution,
            f"a = {positions:g}" if isinstance(positions, int | float) else positions,
            f"{prior} prior" if prior else None,
            "calibrated" if self.calibrate else None,
        ]
        given = ", ".join(filter(None, details))
        return f"{self.method} ({given})" if given else self.method

    @property
    def predicts(self) -> bool:
        """Whether it gives the predictive level of a posterior."""
        return has_posterior(self.method) and (self.calibrate or METHODS[self.method].is_predictive)

    def prior(self) -> ShapePrior | None:
        """None if it is to be learnt."""
        if self.shape_prior is not None and not has_posterior(self.method):
            raise needs_posterior()
        return prior_of(self.shape_prior)

    def calls(self) -> FunctionCalls:
        """Make its function ready for one run."""
        assert self.function is not None
        return FunctionCalls(self.function, self.vectorized, self.label())


EstimatorLike: TypeAlias = Estimator | QuantileFunction | Mapping[str, Any] | str


def estimators_of(given: Sequence[EstimatorLike], usual_method: str = FUNCTION) -> list[Estimator]:
    """Return an `Estimator` for each function, dict of the API's fields or name of a method."""
    if isinstance(given, Estimator | Mapping | str) or not isinstance(given, Iterable):
        raise InputError("not_an_estimator", "`estimators` must be a list.", "estimators")
    estimators = []
    for index, each in enumerate(given):
        try:
            estimators.append(_checked(_estimator_of(each, usual_method)))
        except InputError as error:
            raise error.within(f"estimators/{index}") from None
    return estimators


def _estimator_of(given: object, usual_method: str) -> Estimator:
    if isinstance(given, Estimator):
        return given
    if callable(given) or isinstance(given, str):
        return Estimator(given)
    if not isinstance(given, Mapping):
        message = "An estimator is an `Estimator`, a function, a dict or the name of a method."
        raise InputError("not_an_estimator", message)
    names = [each.name for each in fields(Estimator)]
    for name in given.keys() - names:
        message = f"An estimator has no field {name!r}. Its fields are {', '.join(names)}."
        raise InputError("unknown_field", message, str(name))
    return Estimator(**{"method": FUNCTION if "function" in given else usual_method, **given})


def _checked(estimator: Estimator) -> Estimator:
    function = estimator.function
    if function is None:
        if estimator.method == FUNCTION or not isinstance(estimator.method, str):
            raise InputError("missing_field", "Name a `method`, or give a function.", "method")
        if estimator.vectorized:
            raise InputError("conflicting_fields", "`vectorized` is for a function.", "vectorized")
    elif not callable(function):
        raise InputError("not_an_estimator", "`function` must be callable.", "function")
    elif estimator != Estimator(function, name=estimator.name, vectorized=estimator.vectorized):
        message = "A function has no options but `name` and `vectorized`."
        raise InputError("conflicting_fields", message, "function")
    return estimator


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


def distinct_labels(labels: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return distinct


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
