"""How a caller names an estimator for the bin criterion or a backtest."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from fractile.errors import InputError
from fractile.estimators.methods import (
    METHODS,
    has_posterior,
)
from fractile.estimators.shape_prior import ShapePrior, needs_posterior, prior_of
from fractile.evaluation.functions import FunctionCalls, QuantileFunction
from fractile.sample import definitions
from fractile.sample.formulas import Positions

BEST_FIT = "best_fit"
LINES = ("broken_line", "broken_line_paper")
ESTIMATOR_METHODS = (*LINES, *METHODS, *definitions.QUANTILE_METHODS)
CANDIDATES = ("normal", "lognormal", "exponential", "gumbel", "weibull", "pareto")
FUNCTION = "function"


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


def distinct_labels(labels: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for label in labels:
        seen[label] += 1
        distinct.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
    return distinct
