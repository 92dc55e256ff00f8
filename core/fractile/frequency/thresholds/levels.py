"""One record's levels from its peaks over a threshold, with their limits and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from fractile import costs
from fractile.arrays import Floats, quiet
from fractile.distributions import Distribution, distribution
from fractile.errors import FitError, InputError, Note, listed
from fractile.estimators.posterior import RAREST
from fractile.frequency import level_checks
from fractile.frequency.allowance import with_allowance
from fractile.frequency.fitting.diagnostics import fit_notes, no_design_level
from fractile.frequency.impossible import without_negatives
from fractile.frequency.limits.bootstrap import USUAL_REPLICAS
from fractile.frequency.missing import MissingFigures
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS
from fractile.frequency.thresholds import changes, choice, moments, record_checks
from fractile.frequency.thresholds.bayes import ExcessPosterior
from fractile.frequency.thresholds.events import Events
from fractile.frequency.thresholds.likelihood import Excesses
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.dates import Times
from fractile.records.options import duration_text
from fractile.records.sign import is_sign_certain
from fractile.results import Result
from fractile.sample.dependence import MIN_EFFECTIVE_SIZE
from fractile.simulation import Simulation, Summary, deferred

_NARROWER = "Use a lower threshold, shorter return periods, or a narrower `shape_prior`."
_CONTRADICTED = (
    "the number of events or of years beyond the fitted level contradicts it. Choose another "
    "`threshold` by the table `threshold_choice`, or a longer `separation`. "
    "For a frequent level of a long record, use `return-levels` with `extract`"
)
_POSITIVE = (
    "set `distribution` to generalized_pareto, `method` to mle and `unit` to that of the flow, or "
    "ask for shorter `return_periods`"
)
_NO_POSTERIOR = "Ties at the largest peak leave no posterior."
_TOO_RELATED = "the events are worth too few independent ones; lengthen `separation`"
_OUT_OF_REACH = "it lies short of the threshold, or too far out to compute"


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdLevels(Result):
    """Levels by return period, with the columns of `PeaksOverThreshold`."""

    return_period: Floats
    probability: Floats
    value: Floats
    lower: Floats
    upper: Floats
    effective_return_period: Floats
    calibrated_value: Floats
    exceedance_probability: Floats
    median: Floats
    value_with_allowance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Peaks(Result):
    """The `time` and `value` of each event's peak, with its `return_period` by rank.

    Where the true peak lies beyond `value`, `censoring` is "right", or "left" in the lower tail.
    """

    time: Times | None
    value: Floats
    return_period: Floats
    censoring: tuple[str | None, ...]


@dataclass(frozen=True, eq=False, repr=False)
class PeaksOverThreshold(ThresholdLevels):
    """Arrays have an entry for each return period; NaN stands for what is not given.

    Attributes
    ----------
    return_period, value, lower, upper, effective_return_period, median, value_with_allowance
        As in `ReturnLevels`.
    probability, exceedance_probability : array
        That a year's extreme does not exceed the level, and that it does.
    calibrated_value : array
        The design level, which is `value` too with the method "predictive".
    method, interval : str
        Those in force.
    parameters : dict
        `scale` and `shape` of the excesses, `threshold`, `events`, `events_per_year`, `years` and
        `extremal_index`.
    peaks : table
        The peak of each event.
    threshold_choice : table
        The mean excess, shape and modified scale, with their errors, over a range of thresholds.
    curve : table
        The levels at more return periods, for drawing. It is empty unless `curve` was set.
    separation : str or None
        As it was sent or chosen. A list of events without their days has none.
    notes : tuple of Note
    """

    parameters: dict[str, float | None]
    peaks: Peaks
    threshold_choice: choice.ThresholdChoice
    curve: ThresholdLevels
    notes: tuple[Note, ...]
    method: str
    interval: str
    separation: str | None = None

    _not_columns = (
        "parameters",
        "peaks",
        "threshold_choice",
        "curve",
        "method",
        "interval",
        "separation",
    )


def plan_levels(events: Events) -> Simulation[PeaksOverThreshold]:
    """Plan the fit of one record's events, and all that follows from it."""
    options, n = events.options, len(events.places)
    points = len(options.requested.p) + options.curve * CURVE_POINTS
    given = options.threshold_choices
    choices = choice.CHOICES if given is None else np.size(given)
    seconds = costs.threshold_levels(len(events.observed.values), n, points, choices)
    if options.interval != "bootstrap" or not any(options.risks):
        return deferred(partial(_finish, events, {}), seconds)
    replicas = moments.plan_truths(events.excesses, options.simulations, options.seed)
    return replicas.then(partial(_finish, events), seconds + 4e-8 * points * options.simulations)


@quiet
def _finish(events: Events, replicas: Summary) -> PeaksOverThreshold:
    options, observed, fit = events.options, events.observed, _Fit(events, replicas)
    if options.method is None and options.has_posterior and fit.posterior_or_none is None:
        return _without_posterior(events)
    periods, missing = _periods(events), MissingFigures(options.requested.period)
    table = fit.levels(periods, missing)
    requested = ThresholdLevels(**table._fields_at(slice(len(missing.labels))))
    order = periods.argsort(kind="stable") if options.curve else slice(0)
    given = options.threshold_choices
    choices = choice.candidates(events) if given is None else options.sign * np.array(given, float)
    scale, shape = fit.parameters
    return PeaksOverThreshold(
        **requested.columns(),
        parameters={
            "scale": scale,
            "shape": shape * options.has_shape,
            "threshold": options.sign * events.threshold,
            "events": len(events.places),
            "events_per_year": events.rate,
            "extremal_index": observed.extremal_index(events.cut),
            "years": events.years,
        },
        peaks=_peaks(events),
        threshold_choice=choice.threshold_choice(events, choices),
        curve=ThresholdLevels(**table._fields_at(order)),
        notes=(*observed.record.notes, *events.notes(), *fit.notes(requested), *missing.notes),
        method=options.fitting_method,
        interval=options.interval,
        separation=None if observed.start is None else duration_text(observed.separation),
    )


def _without_posterior(events: Events) -> PeaksOverThreshold:
    """Give another method's estimates, where the default has no posterior."""
    method = "mle" if events.is_open.any() else "l_moments"
    options = replace(
        events.options, method=method, shape_prior=None, calibrate=False, simulations=USUAL_REPLICAS
    )
    result = plan_levels(replace(events, prepared=replace(events.prepared, options=options))).run()
    return replace(result, notes=(no_design_level(_NO_POSTERIOR, method), *result.notes))


def _periods(events: Events) -> Floats:
    requested, options = events.options.requested.period, events.options
    if not options.curve:
        return requested
    shortest = max(1.05, *options.periods(np.array([0.9 * events.rate])))
    longest = max(events.years + 1, requested.max())
    return np.append(requested, np.geomspace(shortest, longest, CURVE_POINTS))


def _rising(levels: Floats, periods: Floats) -> Floats:
    """Order the levels, which near a fitted end differ by less than the error of their search."""
    order = periods.argsort()
    return np.maximum(levels[order], np.fmax.accumulate(levels[order]))[order.argsort()]


def _peaks(events: Events) -> Peaks:
    """In time order. The k-th most extreme of n is exceeded by a share k/(n + 1) of events."""
    options, observed, n = events.options, events.observed, len(events.places)
    rank = np.empty(n, np.int64)
    rank[(-events.peaks).argsort(kind="stable")] = np.arange(1, n + 1)
    dates, times = observed.record.dates, None
    if dates and observed.time is not None and observed.start is not None:
        times = observed.time[events.places].astype("M8[s]" if dates.has_clock else "M8[D]")
    side = "right" if options.sign > 0 else "left"
    censoring = tuple(side if each else None for each in observed.open_peaks(events.cut).tolist())
    periods = options.periods(events.rate * rank / (n + 1))
    return Peaks(times, options.sign * events.peaks, periods, censoring)


@dataclass(frozen=True)
class _Fit:
    """The distribution of the excesses by the method asked for."""

    events: Events
    replicas: Summary

    @property
    def options(self) -> ThresholdOptions:
        return self.events.options

    @cached_property
    def posterior_or_none(self) -> ExcessPosterior | None:
        events, options = self.events, self.options
        excesses, is_recurrence = events.peaks - events.threshold, options.period == "recurrence"
        exact, exceeded = np.sort(excesses[~events.is_open]), excesses[events.is_open]
        return ExcessPosterior.of(exact, exceeded, events.years, options.prior, is_recurrence)

    @property
    def posterior(self) -> ExcessPosterior | None:
        """The posterior if the options need one."""
        if not (self.options.has_posterior or self.options.calibrate):
            return None
        if self.posterior_or_none is None:
            message = f"{_NO_POSTERIOR} Use a narrower `shape_prior`, or another `method`."
            raise FitError("no_fit", message, "values")
        return self.posterior_or_none

    @cached_property
    def likelihood(self) -> Excesses:
        """A fit that would take a stream that never ran dry below 0 is made to end there."""
        events, options = self.events, self.options
        excesses, is_open = events.peaks - events.threshold, events.is_open
        free = Excesses(np.sort(excesses[~is_open]), options.has_shape, excesses[is_open])
        has_end = events.stops_at_zero and is_sign_certain(events.observed.record)
        if has_end and options.has_shape and events.peaks.max() < 0 and (fit := free.fit()):
            log_events = np.log(events.rate * max(USUAL_PERIODS))
            if moments.excess_at(*fit, log_events) > -events.threshold:
                ending = replace(free, ceiling=-events.threshold)
                return ending if ending.fit() else free
        return free

    @cached_property
    def parameters(self) -> tuple[float, float]:
        """The scale and the shape."""
        ordered = self.events.excesses
        if self.posterior and self.options.has_posterior:
            return self.posterior.fit()
        if self.options.interval == "bootstrap":
            scale, shape = moments.estimator_for(ordered)(ordered[:, None])
            return float(scale[0]), float(shape[0])
        if fit := self.likelihood.fit():
            return fit
        message = (
            "The likelihood of these excesses has no maximum, as they end abruptly. Set `method` "
            "to predictive or l_moments, or choose a `threshold` with more events."
        )
        raise FitError("no_fit", message, "values")

    @property
    def distribution(self) -> Distribution:
        threshold, (scale, shape) = self.events.threshold, self.parameters
        try:
            return distribution("generalized_pareto", loc=threshold, scale=scale, shape=shape)
        except InputError as error:
            message = (
                "Nearly all the peaks are equal, so no distribution fits them. If the gauge reads "
                "no further, mark them in `censoring`."
            )
            raise FitError("no_fit", message, "values") from error

    @cached_property
    def inflation(self) -> float:
        return changes.variance_inflation(self.events) if any(self.options.risks) else 1.0

    def levels(self, periods: Floats, missing: MissingFigures) -> ThresholdLevels:
        events, options, posterior = self.events, self.options, self.posterior
        log_rates = options.log_rates(periods)
        log_events = np.log(events.rate) - log_rates
        effective = predictive = median = np.full(len(periods), np.nan)
        if posterior and options.has_posterior:
            value = median = _rising(posterior.levels(log_rates), periods)
            if options.is_predictive:
                design = _rising(posterior.predictive_levels(log_rates), periods)
                value = np.where(periods <= 1.001 / RAREST, design, np.nan)
        else:
            value = moments.excess_at(*self.parameters, log_events)
        value = np.where((log_events > 0) & np.isfinite(value), np.maximum(value, 0), np.nan)
        missing.explain(np.isnan(value), "period_too_short", "level", _OUT_OF_REACH)
        is_refuted = record_checks.is_refuted(events, value, periods)
        if options.has_shape:
            missing.explain(is_refuted, "poor_fit", "level", _CONTRADICTED)
            value[is_refuted] = np.nan
        elif (doubtful := missing.among(is_refuted)).size:
            message = (
                "The exponential fits poorly, by the number of events or of years beyond the level "
                f"for {listed(doubtful)}. Leave out `distribution` to have a shape fitted."
            )
            missing.notes.append(Note("poor_fit", message))
        if options.is_predictive:
            predictive, effective = value, np.where(np.isnan(value), np.nan, periods)
        elif posterior:
            known = ~np.isnan(value) & (periods <= 1.001 / RAREST)
            predictive = posterior.predictive_levels(log_rates)
            predictive[~known | ~(predictive >= 0)] = np.nan
            effective = np.where(known, posterior.predictive_periods(np.nan_to_num(value)), np.nan)
            lacking = np.isnan(predictive) & ~np.isnan(value)
            missing.explain(lacking, "not_calibrated", "calibrated level", _OUT_OF_REACH)
        # A row with no level needs no second reason for its limits.
        limits = np.where(np.isnan(value), 0, self._limits(periods, value))
        reason = _OUT_OF_REACH
        if len(events.places) < MIN_EFFECTIVE_SIZE * self.inflation:
            limits[:], reason = np.nan, _TOO_RELATED
        limits = missing.limits(limits[:: options.sign], options.risks, reason)
        figures = options.sign * (events.threshold + np.array([value, predictive, *limits]))
        value, predictive, lower, upper = self._possible(figures, missing)
        effective = np.where(value == figures[0], effective, np.nan)
        chances = np.exp(-np.exp(log_rates)), -np.expm1(-np.exp(log_rates))
        p, q = chances[:: options.sign]
        median = options.sign * (events.threshold + np.maximum(median, 0))
        median = np.where(value == figures[0], median, np.nan)
        further = effective, predictive, q, median, with_allowance(value, options.allowance)
        return ThresholdLevels(periods, p, value, lower, upper, *further)

    def _possible(self, figures: Floats, missing: MissingFigures) -> Floats:
        """Rid the rows of level, predictive level and limits of what the quantity cannot take."""
        record, unexplained = self.events.observed.record, MissingFigures(missing.labels)
        value, limits = without_negatives(record, figures[0], figures[2:], missing, _POSITIVE)
        predictive, _ = without_negatives(record, figures[1], figures[2:], unexplained)
        is_lost = np.isnan(predictive) & ~np.isnan(figures[1] + value)
        missing.explain(is_lost, "not_calibrated", "calibrated level", "the fit puts it below 0")
        return np.where(np.isnan(value), np.nan, [value, predictive, *limits])

    def _limits(self, periods: Floats, value: Floats) -> Floats:
        """The least and the greatest excess."""
        options, limits = self.options, np.full((2, len(periods)), np.nan)
        log_rates = options.log_rates(periods)
        log_events = np.log(self.events.rate) - log_rates
        for row, stated, side in zip(limits, options.risks[:: options.sign], (-1, 1), strict=True):
            if not stated:
                continue
            risk = stated
            if self.inflation > 1:
                risk = float(special.ndtr(special.ndtri(stated) * self.inflation**0.5))
            if options.interval == "profile":
                row[:] = self.likelihood.limits(log_events, risk, side, options.fixed_rate)
            elif options.interval == "bootstrap":
                scale, shape, rate = self.replicas["truths"]
                rate = rate * (not options.fixed_rate)
                levels = (moments.excess_at(scale, shape, each + rate) for each in log_events)
                # The replicas are too few to reach further out, so the limit is stretched instead.
                share = stated if side < 0 else 1 - stated
                row[:] = [np.nanquantile(each, share, method="weibull") for each in levels]
                row *= (row / value) ** (self.inflation**0.5 - 1)
            elif options.has_posterior and self.posterior and risk >= RAREST:
                row[:] = self.posterior.levels(log_rates, risk if side < 0 else 1 - risk)
            if risk < 0.5:
                row[:] = side * np.maximum(side * row, side * value)
        are_related = self.inflation > 1
        limits = record_checks.with_rank_limits(self.events, value, periods, limits, are_related)
        limits[~(limits >= 0)] = np.nan
        return limits

    def notes(self, levels: ThresholdLevels) -> Iterator[Note]:
        events, options, periods = self.events, self.options, self.options.requested.period
        yield from fit_notes(self.distribution, len(events.places))
        if self.posterior and options.has_shape:
            yield from self.posterior.conflict_notes(options.prior)
        if self.inflation > 1:
            yield Note(
                "serial_correlation",
                f"The events are related, so these {len(events.places):,} tell as much as about "
                f"{len(events.places) / self.inflation:,.0f} independent ones. The confidence "
                "limits are widened to allow for that.",
            )
        yield from changes.trend_notes(events)
        if options.requested.named:
            yield from level_checks.extrapolation_notes(max(1, round(events.years)), periods)
        every = options.sign * events.observed.values
        span, limits = np.array([every.min(), every.max()]), np.array([levels.lower, levels.upper])
        yield from level_checks.wide_limit_notes(span, periods, limits, _NARROWER)
