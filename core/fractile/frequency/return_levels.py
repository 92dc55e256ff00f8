"""One record's return levels, in three steps: the fit, its limits, and the checks."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Ints, quiet
from fractile.errors import InputError, Note
from fractile.frequency import level_checks, rank_checks
from fractile.frequency.allowance import check_allowance, with_allowance
from fractile.frequency.fitting.batch import (
    fit_batch,
    too_dry_to_fit,
    unfit_bounds,
    without_posterior,
)
from fractile.frequency.fitting.dry_years import without_rounding_errors, zero_share
from fractile.frequency.fitting.options import FitOptions
from fractile.frequency.fitting.priors import PriorSource
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import fit_sample
from fractile.frequency.impossible import without_negatives
from fractile.frequency.limits.bootstrap import MAX_REPLICATED, USUAL_REPLICAS, Replication
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import INTERVALS, LimitMethod, RealRates, limit_method
from fractile.frequency.limits.profile import check_profile
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods, periods_of
from fractile.planning import AfterFit, StationWork
from fractile.records.annual_values import annual_or_samples, annual_values
from fractile.records.censoring import Ranges
from fractile.records.preparation import Assumptions, Prepared
from fractile.records.record import Record
from fractile.records.sign import is_never_negative
from fractile.results import Result
from fractile.sample.dependence import dependence_of
from fractile.sample.observations import Observations, observations_of
from fractile.sample.trends import trend_notes
from fractile.simulation import Summary, deferred

_MAX_CALIBRATED = 30


@dataclass(frozen=True, eq=False, repr=False)
class Levels(Result):
    """Arrays have an entry for each return period; NaN stands for what is not given."""

    return_period: Floats
    probability: Floats
    value: Floats
    lower: Floats
    upper: Floats
    effective_return_period: Floats
    effective_return_period_se: Floats
    calibrated_value: Floats
    exceedance_probability: Floats
    lower_rank: tuple[int | None, ...]
    upper_rank: tuple[int | None, ...]
    median: Floats
    value_with_allowance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class ReturnLevels(Levels):
    """Arrays have an entry for each return period; NaN stands for what is not given.

    Attributes
    ----------
    return_period, probability, exceedance_probability : array
        For floods, the last is the annual exceedance probability (AEP).
    value, lower, upper : array
        The level and its confidence limits. With the method "predictive" it is the design level,
        which is exceeded as often as stated. A level that the record contradicts is NaN.
    median : array
        With a posterior, the level that the true one is as likely to be above as below.
    value_with_allowance : array
        `value` times the `allowance`, if there is one.
    effective_return_period, effective_return_period_se : array
        How often `value` is really exceeded, on average over records like this one.
    calibrated_value : array
        The level that is exceeded as often as `return_period` says.
    lower_rank, upper_rank : tuple
        Where the record refutes a limit of the fit, the rank of the value that replaces it.
    fit : Fit or None
        None only for a stream that is dry so often that its levels are 0 with no fit.
    parameters : dict
        Those of the fit, with `zero_share` where zeros were set apart.
    interval : str or None
        The method of the fit's confidence limits.
    observations : Record
        The annual values that were used.
    plotting_positions : table
        The same in order of size, to draw beside the fit.
    curve : table
        The columns above at more return periods, if `curve` was set.
    notes : tuple of Note
    """

    fit: Fit | None
    parameters: dict[str, float]
    interval: str | None
    observations: Record
    plotting_positions: Observations
    curve: Levels | None
    notes: tuple[Note, ...]

    _not_columns = ("fit", "parameters", "interval", "observations", "plotting_positions", "curve")

    def _title(self) -> str:
        return "ReturnLevels" + (self.fit._title().removeprefix("Fit") if self.fit else "")


@dataclass(frozen=True, kw_only=True)
class LevelOptions(FitOptions):
    return_periods: ArrayLike | None = None
    probabilities: ArrayLike | None = None
    confidence: float | None = 0.95
    sides: str = "both"
    interval: str | None = None
    calibrate: bool = False
    simulations: int | None = USUAL_REPLICAS
    seed: int = 0
    curve: bool = False
    allowance: float | None = None

    def __post_init__(self) -> None:
        check_allowance(self.allowance)
        if self.interval == "profile" and self.method is None:
            object.__setattr__(self, "method", "mle")
        super().__post_init__()
        checks.one_of(self.interval or "bootstrap", INTERVALS, "interval")
        if self.simulations is not None:
            checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if self.interval and (self.interval == "posterior") != self.has_posterior:
            message = (
                'The methods "predictive" and "bayes" have posterior limits, and no other has.'
            )
            raise InputError("conflicting_fields", message, "interval")
        if not self.has_posterior:
            self.check_simulated()
        if self.interval == "profile":
            check_profile(self.family, self.method or "mle")

    def check_simulated(self) -> None:
        """Refuse more levels than can be simulated."""
        levels = self.periods.requested
        too_many_calibrated = self.calibrate and levels > _MAX_CALIBRATED
        too_many_replicated = levels * (self.simulations or 0) > MAX_REPLICATED
        if too_many_calibrated or too_many_replicated:
            message = (
                f"Ask for at most {_MAX_CALIBRATED} levels with `calibrate`, and keep the levels "
                f"times `simulations` within {MAX_REPLICATED:,}."
            )
            raise InputError("too_many_probabilities", message, "return_periods")

    @property
    def predicts_by_default(self) -> bool:
        return super().predicts_by_default and self.interval in (None, "posterior")

    def periods_for(self, size: int) -> Periods:
        """Return the periods that are asked for, and then the points of any curve."""
        return self.periods.with_curve(size) if self.curve else self.periods

    def posterior_targets(self, size: int) -> tuple[Floats, Floats, Risks]:
        periods, (p, q, _) = self.periods_for(size), super().posterior_targets(size)
        is_new = ~np.isin(p, periods.p)
        return np.append(periods.p, p[is_new]), np.append(periods.q, q[is_new]), self.risks

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.return_periods, self.probabilities, self.tail)

    @cached_property
    def risks(self) -> Risks:
        return checks.tail_risks(self.confidence, self.sides)

    @cached_property
    def asks_low_values(self) -> bool:
        return self.tail == "lower" or (self._names_low_probability and self.periods.p.max() <= 0.5)

    def reaches_low_values(self, record: Record) -> bool:
        has_censoring = record.bounds is not None and not record.thresholds
        return self.asks_low_values or (has_censoring and self._names_low_probability)

    @property
    def _names_low_probability(self) -> bool:
        return self.probabilities is not None and bool(self.periods.p.min() < 0.5)


def level_assumptions(options: LevelOptions, prior: PriorSource) -> Assumptions[LevelOptions]:
    """Assume one value a year from one distribution, with bounds that the methods can use."""

    def bounds(record: Record) -> str | None:
        if options.interval == "bootstrap" and any(options.risks) and not options.has_posterior:
            return 'The bootstrap does not hold under censoring; set `interval` to "profile".'
        return unfit_bounds(options, record)

    # A probability, unlike a return period, means the same for any number of values a year.
    select = annual_values if options.probabilities is None else annual_or_samples
    return Assumptions(options, select, bounds, [without_rounding_errors], [trend_notes])


def plan_levels(prior: PriorSource, prepared: Prepared[LevelOptions]) -> StationWork[ReturnLevels]:
    """Plan the levels of a record that meets the `level_assumptions`."""
    record, options = prepared.record, prepared.options
    periods = options.periods_for(record.size)
    has_dry_level = options.periods.p.min() <= zero_share(record)
    if has_dry_level and (note := too_dry_to_fit(record, options, prior)):
        return deferred(partial(_dry, prepared, periods, note), costs.exceedance(len(record), 0))
    sample, replicas = fit_sample(record, options, prior), None
    if not sample.fitter.has_posterior:
        options.check_simulated()
    if options.simulations:
        replicas = Replication(options.simulations, options.seed, prepared.repeats_length)
    kind = limit_method(sample, options.interval)
    work = _work(prepared, periods, kind(sample, options.risks, replicas, options.calibrate))
    if sample.fitter.has_posterior:
        return replace(work, otherwise=partial(_plan_plain_levels, prior, prepared, periods))
    return work


def _plan_plain_levels(
    prior: PriorSource, prepared: Prepared[LevelOptions], periods: Periods, refusal: InputError
) -> AfterFit[ReturnLevels]:
    """Plan the estimates of a record that has no posterior, with the usual number of replicas."""
    prepared, options = without_posterior(prepared, refusal), prepared.options
    sample = fit_sample(prepared.record, options, prior, may_predict=False)
    replicas = Replication(USUAL_REPLICAS, options.seed, has_curves=False)
    return _work(prepared, periods, limit_method(sample)(sample, options.risks, replicas))


def _work(
    prepared: Prepared[LevelOptions], periods: Periods, method: LimitMethod
) -> AfterFit[ReturnLevels]:
    finish = partial(_finish, prepared, method, periods)
    seconds = method.sample.seconds + method.level_seconds(periods)
    return AfterFit(method.sample, fit_batch, method.level_pieces(periods), finish, seconds)


@quiet
def _finish(
    prepared: Prepared[LevelOptions],
    method: LimitMethod,
    periods: Periods,
    fit: Fit,
    summary: Summary,
) -> ReturnLevels:
    record, options, sample = prepared.record, prepared.options, method.sample
    requested, ranges, dependence = options.periods, sample.ranges, dependence_of(record)
    central = fit.wrapping(fit.central_curve)
    estimates = central.quantile(periods.p, periods.q)
    if not np.isfinite(of_requested := estimates[: periods.requested]).all():
        message = "The fitted tail is so heavy that these levels overflow; try another family."
        raise InputError("extreme_values", message, "values")
    refuted = rank_checks.refuted_level_notes(
        ranges,
        central,
        options.tail,
        (requested, of_requested),
        dependence,
        not record.has_many_a_year,
    )
    missing = MissingFigures(
        requested.p if record.has_many_a_year else requested.period, list(refuted)
    )
    limits = method.level_limits(fit, periods, summary, missing)
    levels = method.levels(fit, periods, estimates, missing)
    rates = method.real_rates(fit, periods, levels, summary, missing)

    is_wrong = rank_checks.contradicted(sample, fit, periods.p, periods.q, levels, dependence)
    missing.explain(is_wrong, "no_level", "level", rank_checks.CONTRADICTED)
    levels, estimates = np.where(is_wrong, np.nan, [levels, estimates])
    proven, ranks = np.full(limits.shape, np.nan), np.zeros(limits.shape, int)
    if risk := max(options.risks):
        limits = widened(estimates, limits, dependence, missing)
        risks = rank_checks.rank_risks(fit, periods.p, risk, dependence, missing)
        proven, ranks = rank_checks.proven_levels(ranges, periods.p, risks)
        limits = rank_checks.within_ranks(fit, estimates, limits, proven, options.risks, missing)
        limits = rank_checks.holding(levels, limits, options.risks)
    levels, limits = without_negatives(record, levels, limits, missing)
    rates = _possible_rates(record, levels, rates, missing)
    has_median = (fit.posterior is not None) & ~(np.isnan(levels) & (estimates < 0))

    notes = [*fit.notes, *prepared.cautions()]
    if requested.named and not record.has_many_a_year:
        notes += level_checks.extrapolation_notes(record.size, requested.period)
    requested_limits = limits[:, : periods.requested]
    if not record.has_many_a_year:
        notes += level_checks.wide_limit_notes(ranges.span, requested.period, requested_limits)
    table = levels_table(periods, levels, limits, rates, np.where(limits == proven, ranks, 0))
    table = replace(table, median=np.where(has_median, estimates, np.nan))
    return _result(prepared, table, [*notes, *missing.notes], fit, method.name)


def _possible_rates(
    record: Record, levels: Floats, rates: RealRates, missing: MissingFigures
) -> RealRates:
    """Withhold the real rates of a level that is withheld, and a calibrated level below 0."""
    effective, error, calibrated = np.where(np.isnan(levels), np.nan, rates)
    if (is_negative := calibrated < 0).any() and is_never_negative(record):
        missing.explain(is_negative, "not_calibrated", "calibrated level", "it would be below 0")
        calibrated[is_negative] = np.nan
    return RealRates(effective, error, calibrated)


def _dry(prepared: Prepared[LevelOptions], periods: Periods, note: Note) -> ReturnLevels:
    """Give a level of 0 wherever the share of zeros is at least 1/T, with limits from the ranks."""
    record, risks, count = prepared.record, prepared.options.risks, len(periods.p)
    missing = MissingFigures(prepared.options.periods.period)
    levels = np.where(periods.p <= zero_share(record), 0.0, np.nan)
    reason = "it is above 0, and only a fit can give it"
    missing.explain(np.isnan(levels), "no_fit", "level", reason)
    limits, ranks = np.full((2, count), np.nan), np.zeros((2, count), int)
    if any(risks):
        each = rank_checks.nominal_risks(max(risks), periods.p, dependence_of(record))
        limits, ranks = rank_checks.proven_levels(Ranges.of(record), periods.p, each)
        limits[0] = np.nan_to_num(limits[0])
        limits = missing.limits(limits, risks, "the record is too short for a rank")
    table = levels_table(periods, levels, limits, RealRates(*np.full((3, count), np.nan)), ranks)
    return _result(prepared, table, [note, *prepared.cautions(), *missing.notes], None, None)


def levels_table(
    periods: Periods, levels: Floats, limits: Floats, rates: RealRates, ranks: Ints
) -> Levels:
    """Return the table, with no median and no allowance yet."""
    given = np.where(np.isnan(limits), 0, ranks).tolist()
    lower_rank, upper_rank = (tuple(rank or None for rank in side) for side in given)
    lower, upper = limits
    figures = periods.period, periods.p, levels, lower, upper, *rates, periods.q
    return Levels(*figures, lower_rank, upper_rank, *np.full((2, len(levels)), np.nan))


def _result(
    prepared: Prepared[LevelOptions],
    table: Levels,
    notes: list[Note],
    fit: Fit | None,
    interval: str | None,
) -> ReturnLevels:
    record, options = prepared.record, prepared.options
    in_order = table.return_period.argsort(kind="stable")
    table = replace(table, value_with_allowance=with_allowance(table.value, options.allowance))
    if record.has_many_a_year:
        in_years = ("return_period", "effective_return_period", "effective_return_period_se")
        blanks: dict[str, Any] = dict.fromkeys(in_years, np.full(len(in_order), np.nan))
        table = replace(table, **blanks)
    columns, curve = vars(table), None
    if options.curve:
        columns = table._fields_at(slice(options.periods.requested))
        curve = Levels(**table._fields_at(in_order))
    return ReturnLevels(
        **columns,
        fit=fit,
        parameters=fit.parameters if fit else {"zero_share": zero_share(record)},
        interval=interval,
        observations=record,
        plotting_positions=observations_of(record, options.positions, options.tail),
        curve=curve,
        notes=(*record.notes, *notes),
    )
