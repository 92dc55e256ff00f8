"""How rare some values are in one record or a known distribution, with confidence limits."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, quiet
from fractile.distributions import Distribution
from fractile.errors import InputError, Note, listed
from fractile.estimators.methods import has_posterior
from fractile.frequency import rank_checks
from fractile.frequency.fitting.batch import (
    fit_batch,
    too_dry_to_fit,
    without_posterior,
)
from fractile.frequency.fitting.curves import rate_beyond
from fractile.frequency.fitting.dry_years import zero_share
from fractile.frequency.fitting.options import FitOptions, FittingOptions
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample, fit_sample
from fractile.frequency.level_checks import extrapolation_notes
from fractile.frequency.limits.bootstrap import MAX_REPLICATED, USUAL_REPLICAS, Replication
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import LimitMethod, limit_method
from fractile.frequency.missing import MissingFigures, Risks
from fractile.planning import AfterFit, Prepared, StationWork
from fractile.records.censoring import Ranges
from fractile.records.record import Record
from fractile.results import Result
from fractile.sample.beta_product import BetaProduct
from fractile.sample.censored_ranks import ranks_of
from fractile.sample.dependence import Dependence, dependence_of
from fractile.sample.formulas import check_positions, position_of
from fractile.sample.kaplan_meier import Survival
from fractile.simulation import Summary, deferred

Lookups: TypeAlias = ArrayLike | Mapping[Any, ArrayLike]
"""Values for all the series, or for each by name."""


@dataclass(frozen=True, eq=False, repr=False)
class Exceedance(Result):
    """Arrays have an entry for each value looked up; NaN stands for what is not given.

    Attributes
    ----------
    value : array
    probability, exceedance_probability : array
        Of not exceeding the value, and of exceeding it.
    return_period, return_period_lower, return_period_upper : array
        In years, with its confidence limits.
    calibrated_return_period : array
        With a posterior: the mean years between such values, allowing for the unknown fit.
    probability_lower, probability_upper : array
        The confidence limits of `probability`.
    exceedance_probability_lower, exceedance_probability_upper : array
        Those of the other, which for lifetimes is the reliability at that age.
    fit : Fit or None
    notes : tuple of Note
    """

    value: Floats
    probability: Floats
    exceedance_probability: Floats
    return_period: Floats
    return_period_lower: Floats
    return_period_upper: Floats
    calibrated_return_period: Floats
    probability_lower: Floats
    probability_upper: Floats
    exceedance_probability_lower: Floats
    exceedance_probability_upper: Floats
    fit: Fit | None
    notes: tuple[Note, ...]

    _not_columns = ("fit",)


@dataclass(frozen=True, kw_only=True)
class ExceedanceOptions(FittingOptions):
    at: Lookups
    distribution: str | None = None
    method: str | None = None
    confidence: float | None = None
    simulations: int = USUAL_REPLICAS
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.count(len(self.values), "at")
        check_positions(self.positions)
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if self.fit is None and (self.method or self.mirror):
            message = f"`{'method' if self.method else 'mirror'}` needs a `distribution` to fit."
            raise InputError("conflicting_fields", message, "distribution")
        if self.fit and not self.has_posterior:
            self.check_simulated()

    def check_simulated(self) -> None:
        """Refuse limits that the replicas cannot give, or that would need too many of them."""
        if not any(self.risks):
            return
        checks.enough_simulations(self.simulations, max(self.risks))
        if len(self.values) * self.simulations > MAX_REPLICATED:
            message = (
                f"With `confidence`, keep the values times `simulations` within {MAX_REPLICATED:,}."
            )
            raise InputError("too_many_values", message, "at")

    @cached_property
    def values(self) -> Floats:
        """The values to look up. If each series has its own, these are the most that one has."""
        lists = self.at.values() if isinstance(self.at, Mapping) else [self.at]
        return max((checks.finite_numbers(e, "at") for e in lists), key=len, default=np.zeros(0))

    def of_series(self, keys: Iterable[Hashable]) -> "Callable[[Record], ExceedanceOptions]":
        """Return the function that gives the options of one of these series."""
        if not isinstance(self.at, Mapping):
            return lambda record: self
        lists = {str(key): each for key, each in self.at.items()}
        if unknown := lists.keys() - {str(key) for key in keys if key is not None}:
            message = f"`at` has a list for {min(unknown)!r}, which is not one of the series."
            raise InputError("length_mismatch", message, "at")

        def options(record: Record) -> ExceedanceOptions:
            if str(record.name) not in lists:
                raise InputError("length_mismatch", "`at` has no list for this series.", "at")
            return replace(self, at=lists[str(record.name)])

        return options

    @cached_property
    def fit(self) -> FitOptions | None:
        has_fit = self.distribution or has_posterior(self.method) or self.shape_prior
        return self.fitting(self.distribution, self.method) if has_fit else None

    @property
    def mirrors_posterior(self) -> bool:
        return bool(self.fit and self.fit.mirrors_posterior)

    @property
    def has_posterior(self) -> bool:
        return bool(self.fit and self.fit.has_posterior)

    @property
    def risks(self) -> Risks:
        return checks.tail_risks(self.confidence, "both")


def known_exceedance(parent: Distribution, options: ExceedanceOptions) -> Exceedance:
    result = _result(options, parent.cdf(options.values), parent.sf(options.values))
    return replace(result, notes=tuple(_infinite_notes(result, parent.support, options.tail)))


def plan_lookups(
    prior: PriorSource, prepared: Prepared[ExceedanceOptions]
) -> StationWork[Exceedance]:
    """Plan to look the values up in one record: by its ranks, or in its fit."""
    record, options, values = prepared.record, prepared.options, prepared.options.values
    risks = options.risks
    seconds = costs.exceedance(record.size, len(values), any(risks))
    if options.fit is None:
        return deferred(partial(_empirical, prepared, risks), seconds)
    looks_up_zero = options.tail == "lower" and zero_share(record) > 0 and 0 in values
    if looks_up_zero and (note := too_dry_to_fit(record, options.fit, prior)):
        return deferred(partial(_dry, prepared, risks, note), seconds)
    sample = fit_sample(record, options.fit, prior)
    replicas = Replication(options.simulations, options.seed, prepared.repeats_length)
    work = _work(prepared, limit_method(sample)(sample, risks, replicas), seconds)
    if sample.fitter.has_posterior:
        return replace(work, otherwise=partial(_plan_plain, prepared, sample, risks))
    options.check_simulated()
    return work


def _plan_plain(
    prepared: Prepared[ExceedanceOptions], refused: FitSample, risks: Risks, refusal: InputError
) -> AfterFit[Exceedance]:
    """Plan the estimates of a record that has no posterior, with the usual number of replicas."""
    prepared = without_posterior(prepared, refusal)
    replace(prepared.options, simulations=USUAL_REPLICAS).check_simulated()
    sample = fit_sample(prepared.record, refused.options, refused.prior, may_predict=False)
    replicas = Replication(USUAL_REPLICAS, prepared.options.seed, has_curves=False)
    return _work(prepared, limit_method(sample)(sample, risks, replicas), 0.0)


def _work(
    prepared: Prepared[ExceedanceOptions], method: LimitMethod, seconds: float
) -> AfterFit[Exceedance]:
    sample, values = method.sample, prepared.options.values
    pieces = method.period_pieces(values) if any(method.risks) else []
    seconds += sample.seconds + method.period_seconds(values)
    return AfterFit(sample, fit_batch, pieces, partial(_fitted, prepared, method), seconds)


@quiet
def _fitted(
    prepared: Prepared[ExceedanceOptions], method: LimitMethod, fit: Fit, summary: Summary
) -> Exceedance:
    record, options, values = prepared.record, prepared.options, prepared.options.values
    sample, risks, dependence = method.sample, method.risks, dependence_of(record)
    fit = rank_checks.checked_fit(sample, fit)
    missing = MissingFigures(values, [*fit.notes])
    p, q = method.probabilities(fit, values, missing)
    is_wrong = rank_checks.contradicted(sample, fit, p, q, values, dependence)
    missing.explain(is_wrong, "no_probability", "probability", rank_checks.CONTRADICTED)
    result = replace(_result(options, *np.where(is_wrong, np.nan, [p, q])), fit=fit)
    periods = result.return_period
    if not record.has_many_a_year:
        low, high = fit.distribution.support
        support = (-high, -low) if fit.mirrored else (low, high)
        missing.notes += _infinite_notes(result, support, options.tail)
        missing.notes += extrapolation_notes(record.size, periods[np.isfinite(periods)])
        calibrated = method.calibrated_periods(fit, values, missing)
        result = replace(result, calibrated_return_period=np.where(is_wrong, np.nan, calibrated))
    limits = method.period_limits(fit, values, summary, missing) if any(risks) else None
    if limits is not None:
        reason = "the record allows a distribution that never reaches the value"
        central = 1 / rate_beyond(fit.wrapping(fit.central_curve), values, options.tail)
        central[is_wrong] = np.nan
        # A period less one year is the odds against the value, which any factor may stretch.
        limits = 1 + widened(central - 1, limits - 1, dependence, missing)
        proven = _proven(prepared, rank_checks.rank_risks(fit, p, risks[0], dependence, missing))
        limits = rank_checks.within_ranks(fit, central, limits, proven, risks, missing)
        limits = rank_checks.holding(periods, limits, risks)
        result = _with_limits(prepared, result, limits, missing, reason)
    return _with_notes(prepared, result, missing)


def _empirical(prepared: Prepared[ExceedanceOptions], risks: Risks) -> Exceedance:
    record, options, values = prepared.record, prepared.options, prepared.options.values
    ordered, positions, n = np.sort(record.values), options.positions, record.size
    rank = _empirical_rank(ordered, values) if len(ordered) else np.full(len(values), np.nan)
    if record.bounds and len(ordered):
        adjusted = ranks_of(record, positions)
        among_all = np.interp(rank, np.arange(len(ordered)) + 1, adjusted.rank[adjusted.is_exact])
        rank = np.where(np.isnan(rank), np.nan, among_all)
    q = position_of(n + (positions != "empirical") - rank, n, positions)
    result, missing = _result(options, position_of(rank, n, positions), q), MissingFigures(values)
    if (outside := values[np.isnan(rank)]).size:
        reach = "has no exact value"
        if len(ordered):
            reach = f"runs from {ordered[0]:g} to {ordered[-1]:g}"
        if record.bounds and not record.bounds.side:
            reach += " with bounds that hide some ranks"
        message = f"The sample {reach}, and gives no probability for {listed(outside)}."
        advice = "Name a `distribution` to reach beyond it."
        missing.notes.append(Note("outside_sample", message).advising(advice, "distribution"))
    if not record.has_many_a_year and np.isinf(result.return_period).any():
        message = "These positions put the largest value at probability 1: it has no return period."
        missing.notes.append(Note("infinite_return_period", message))
    return _with_rank_limits(prepared, result, risks, missing)


def _dry(prepared: Prepared[ExceedanceOptions], risks: Risks, note: Note) -> Exceedance:
    values = prepared.options.values
    p = np.where(values == 0, zero_share(prepared.record), np.nan)
    missing = MissingFigures(values, [note])
    missing.explain(np.isnan(p), "no_fit", "probability", "only a fit can give it")
    return _with_rank_limits(prepared, _result(prepared.options, p, 1 - p), risks, missing)


def _with_rank_limits(
    prepared: Prepared[ExceedanceOptions], result: Exceedance, risks: Risks, missing: MissingFigures
) -> Exceedance:
    dependence = dependence_of(prepared.record) if any(risks) else Dependence()
    missing.notes += dependence.rank_notes() if dependence else ()
    if any(risks) and not dependence.is_too_short:
        reason = "no value of the record is so extreme"
        nominal = rank_checks.nominal_risks(risks[0], result.probability, dependence)
        result = _with_limits(prepared, result, _proven(prepared, nominal), missing, reason)
    return _with_notes(prepared, result, missing)


@quiet
def _with_limits(
    prepared: Prepared[ExceedanceOptions],
    result: Exceedance,
    periods: Floats,
    missing: MissingFigures,
    reason: str,
) -> Exceedance:
    """Add the limits of the return periods, which give those of the probabilities too."""
    options = prepared.options
    beyond: Floats = 1 / periods[::-1]
    within: Floats = 1 - beyond[::-1]
    below, above = (within, beyond) if options.tail == "upper" else (beyond, within)
    # The estimate may be a limit itself, and must not fall outside it by rounding.
    below = rank_checks.holding(result.probability, below, options.risks)
    above = rank_checks.holding(result.exceedance_probability, above, options.risks)
    if prepared.record.has_many_a_year:
        missing.limits(below, options.risks, reason)
        periods = periods * np.nan
    else:
        periods = missing.limits(periods, options.risks, reason)
    limits = {"return_period": periods, "probability": below, "exceedance_probability": above}
    ends: dict[str, Any] = {
        f"{name}_{end}": each
        for name, pair in limits.items()
        for end, each in zip(("lower", "upper"), pair, strict=True)
    }
    return replace(result, **ends)


def _with_notes(
    prepared: Prepared[ExceedanceOptions], result: Exceedance, missing: MissingFigures
) -> Exceedance:
    """Add the warnings. A record with many values a year keeps only its probabilities."""
    notes = (*prepared.record.notes, *missing.notes)
    if prepared.record.has_many_a_year:
        return replace(result, return_period=np.full(len(result.value), np.nan), notes=notes)
    return replace(result, notes=(*notes, *prepared.cautions()))


@quiet
def _result(options: ExceedanceOptions, p: Floats, q: Floats) -> Exceedance:
    periods, unknown = 1 / (q if options.tail == "upper" else p), np.full(len(p), np.nan)
    return Exceedance(options.values, p, q, periods, *(unknown,) * 7, None, ())


@quiet
def _proven(prepared: Prepared[ExceedanceOptions], risks: Floats | float) -> Floats:
    """Return the limits of the return periods that the ranks give."""
    record, options = prepared.record, prepared.options
    if (
        record.has_many_a_year
        and record.bounds
        and record.bounds.side == "right"
        and not record.has_late_entry
    ):
        ended = BetaProduct.of(Survival.of(record)).share_limits(options.values, risks)
        return 1 / (1 - ended) if options.tail == "upper" else 1 / ended[::-1]
    ranges = Ranges.of(record)
    return 1 / rank_checks.proven_rates(ranges, options.values, options.tail, risks)[::-1]


def _infinite_notes(result: Exceedance, support: tuple[float, float], tail: str) -> Iterator[Note]:
    bound = support[tail == "upper"]
    beyond = result.value >= bound if tail == "upper" else result.value <= bound
    for rows, reason in (
        (beyond, f"the distribution's {tail} bound is {bound:.6g}"),
        (~beyond, "its probability is too small to compute with"),
    ):
        if (values := result.value[rows & np.isinf(result.return_period)]).size:
            message = f"There is no return period for {listed(values)}: {reason}."
            yield Note("infinite_return_period", message)


def _empirical_rank(ordered: Floats, at: Floats) -> Floats:
    """The fractional rank of each of `at`: the inverse of type 6, and NaN outside the sample.

    A tied value takes its highest rank, as it is the probability of not exceeding it.
    """
    n = len(ordered)
    below = np.searchsorted(ordered, at, "right")
    low, high = ordered[np.maximum(below - 1, 0)], ordered[np.minimum(below, n - 1)]
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        shrink = np.where(np.isfinite(high - low), 1.0, 0.5)
        share = (at * shrink - low * shrink) / (high * shrink - low * shrink)
    rank = below + np.where(at == low, 0.0, share)
    return np.where((at < ordered[0]) | (at > ordered[-1]), np.nan, rank)
