"""The options of an analysis of peaks over a threshold. Making one checks it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, has_posterior
from fractile.estimators.shape_prior import ShapePrior, prior_of
from fractile.frequency.allowance import check_allowance
from fractile.frequency.fitting.options import PriorChoice
from fractile.frequency.limits.bootstrap import MAX_REPLICATED
from fractile.frequency.periods import CURVE_POINTS, Periods, periods_of
from fractile.frequency.thresholds.bayes import EXPONENTIAL
from fractile.records.options import Sampling, duration_seconds


@dataclass(frozen=True, kw_only=True)
class ThresholdOptions(Sampling):
    threshold: float | None = None
    events_per_year: float | None = None
    years: float | None = None
    separation: str | None = None
    distribution: str = "generalized_pareto"
    method: str | None = None
    return_periods: ArrayLike | None = None
    period: str = "annual"
    tail: str = "upper"
    confidence: float | None = 0.95
    sides: str = "both"
    fixed_rate: bool = False
    calibrate: bool = False
    shape_prior: PriorChoice = None
    threshold_choices: ArrayLike | None = None
    curve: bool = False
    allowance: float | None = None
    simulations: int = 2000
    seed: int = 0

    def __post_init__(self) -> None:
        check_allowance(self.allowance)
        super().__post_init__()
        points = len(self.requested.p) + (CURVE_POINTS if self.curve else 0)
        checks.one_of(self.distribution, ("generalized_pareto", "exponential"), "distribution")
        checks.one_of(self.fitting_method, ("predictive", "mle", "l_moments", "bayes"), "method")
        checks.one_of(self.period, ("annual", "recurrence"), "period")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if (self.threshold is None) == (self.events_per_year is None):
            message = (
                "Send `threshold` or `events_per_year`, one of the two. Start with 3 events a year."
            )
            code = "missing_threshold" if self.threshold is None else "conflicting_fields"
            raise InputError(code, message, "threshold")
        for field in ("threshold", "threshold_choices"):
            if (given := getattr(self, field)) is not None:
                checks.finite_numbers(given, field)
        for field in ("events_per_year", "years"):
            if (given := getattr(self, field)) is not None and not 1e-6 <= given <= 1e6:
                message = f"`{field}` must be from 0.000001 to 1,000,000."
                raise InputError("out_of_range", message, field)
        if self.years is not None and self.by_years:
            message = (
                "`years` is the length of the record used, so choose its events before sending."
            )
            raise InputError("conflicting_fields", message, "years")
        if self.fixed_rate and self.has_posterior:
            message = (
                "The posterior always allows for the error of the rate; leave out `fixed_rate`."
            )
            raise InputError("conflicting_fields", message, "fixed_rate")
        if self.shape_prior is not None and not (self.uses_prior and prior_of(self.shape_prior)):
            message = (
                "`shape_prior` is that of a posterior or of `calibrate`, and is not learnt here."
            )
            raise InputError("conflicting_fields", message, "shape_prior")
        if self.confidence is None and (self.fixed_rate or self.sides != "both"):
            field = "fixed_rate" if self.fixed_rate else "sides"
            message = f"`{field}` is about the confidence limits, which `confidence` turns off."
            raise InputError("conflicting_fields", message, field)
        if self.separation is not None:
            duration_seconds(self.separation, "separation", 0)
        if any(self.risks) and self.interval == "bootstrap":
            checks.enough_simulations(self.simulations, max(self.risks))
            if points * self.simulations > MAX_REPLICATED:
                message = f"Keep the levels times `simulations` within {MAX_REPLICATED:,}."
                raise InputError("too_many_probabilities", message, "return_periods")

    @cached_property
    def requested(self) -> Periods:
        return periods_of(self.return_periods, None, self.tail)

    @property
    def fitting_method(self) -> str:
        """The method that is named, or else the default."""
        predicts = self.has_shape and self.tail == "upper" and not self.fixed_rate
        return self.method or ("predictive" if predicts else "mle")

    @property
    def is_predictive(self) -> bool:
        return METHODS[self.fitting_method].is_predictive

    @property
    def has_posterior(self) -> bool:
        return has_posterior(self.fitting_method)

    @property
    def uses_prior(self) -> bool:
        return self.has_shape and (self.has_posterior or self.calibrate)

    @property
    def sign(self) -> int:
        return 1 if self.tail == "upper" else -1

    @property
    def has_shape(self) -> bool:
        return self.distribution != "exponential"

    @property
    def separation_seconds(self) -> int | None:
        if self.separation is None:
            return None
        return duration_seconds(self.separation, "separation", 0)

    @property
    def risks(self) -> tuple[float, float]:
        return checks.tail_risks(self.confidence, self.sides)

    @property
    def prior(self) -> ShapePrior:
        return (prior_of(self.shape_prior) if self.has_shape else None) or EXPONENTIAL

    @property
    def interval(self) -> str:
        """For the exponential, the L-moments give the likelihood's own fit."""
        if self.has_posterior:
            return "posterior"
        return "bootstrap" if self.method == "l_moments" and self.has_shape else "profile"

    def log_rates(self, periods: Floats) -> Floats:
        """The logarithms of the events a year above the levels of these return periods."""
        return np.log(1 / periods if self.period == "recurrence" else -np.log1p(-1 / periods))

    def periods(self, rates: Floats) -> Floats:
        return 1 / rates if self.period == "recurrence" else -1 / np.expm1(-rates)
