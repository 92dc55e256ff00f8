"""One record's levels from its peaks over a threshold, with their limits and warnings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from fractile import checks, costs
from fractile.arrays import Floats, Ints, quiet
from fractile.distributions import distribution
from fractile.errors import FitError, InputError, Note, listed, rounded
from fractile.estimators.posterior import RAREST
from fractile.frequency import level_checks
from fractile.frequency.fitting.diagnostics import fit_notes, range_notes
from fractile.frequency.missing import MissingFigures
from fractile.frequency.periods import CURVE_POINTS
from fractile.frequency.thresholds import choice, moments
from fractile.frequency.thresholds.bayes import ExcessPosterior, conflict_notes
from fractile.frequency.thresholds.choice import MIN_EVENTS
from fractile.frequency.thresholds.events import Observed
from fractile.frequency.thresholds.likelihood import Excesses
from fractile.frequency.thresholds.options import ThresholdOptions
from fractile.records.dates import Times
from fractile.records.preparation import Prepared
from fractile.records.record import Record
from fractile.results import Result
from fractile.sample.dependence import serial_correlation
from fractile.simulation import Simulation, Summary, deferred

MAX_EVENTS = 50_000

_REFUTED = 0.001
_NARROWER = "Use a lower threshold, shorter return periods, or the method bayes."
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


@dataclass(frozen=True, eq=False, repr=False)
class Peaks(Result):
    """The `time` and `value` of each event's peak, with its `return_period` by rank."""

    time: Times | None
    value: Floats
    return_period: Floats


@dataclass(frozen=True, eq=False, repr=False)
class PeaksOverThreshold(ThresholdLevels):
    """Arrays have an entry for each return period; NaN stands for what is not given.

    Attributes
    ----------
    return_period, value, lower, upper, effective_return_period : array
        As in `ReturnLevels`.
    probability, exceedance_probability : array
        That a year's extreme does not exceed the level, and that it does.
    calibrated_value : array
        The predictive level.
    parameters : dict
        `scale` and `shape` of the excesses, `threshold`, `events`, `events_per_year`, `years` and
        `extremal_index`.
    peaks : table
        The peak of each event.
    threshold_choice : table
        The mean excess, shape and modified scale, with their errors, over a range of thresholds.
    curve : table
        The levels at more return periods, for drawing. It is empty unless `curve` was set.
    notes : tuple of Note
    """

    parameters: dict[str, float | None]
    peaks: Peaks
    threshold_choice: choice.ThresholdChoice
    curve: ThresholdLevels
    notes: tuple[Note, ...]

    _not_columns = ("parameters", "peaks", "threshold_choice", "curve")


@dataclass(frozen=True)
class Events:
    """A record's events, which have passed every check short of the fit."""

    prepared: Prepared[ThresholdOptions]
    observed: Observed
    threshold: float
    """Negated for the lower tail, as the values are."""
    places: Ints

    @classmethod
    def of(cls, prepared: Prepared[ThresholdOptions]) -> "Events":
        options, observed = prepared.options, Observed.of(prepared)
        if options.threshold is None:
            wanted = round((options.events_per_year or 0) * observed.years)
            threshold, most = observed.threshold_for(wanted)
            if most < wanted:
                message = (
                    f"No threshold gives over about {most / observed.years:.3g} events a year. "
                    "Lower `events_per_year`, or shorten `separation`."
                )
                raise InputError("too_few_events", message, "values")
        else:
            threshold = options.sign * options.threshold
        events = cls(prepared, observed, threshold, observed.peaks(threshold))
        events._check()
        return events

    @property
    def options(self) -> ThresholdOptions:
        return self.prepared.options

    @property
    def rate(self) -> float:
        return len(self.places) / self.observed.years

    @property
    def excesses(self) -> Floats:
        return np.sort(self.observed.values[self.places]) - self.threshold

    def _check(self) -> None:
        options, n = self.options, len(self.places)
        if not MIN_EVENTS <= n <= MAX_EVENTS:
            level, most = self.observed.threshold_for(2 * MIN_EVENTS)
            advice = f"A `threshold` of {options.sign * level:.12g} gives {most}."
            raise InputError(
                "too_few_events" if n < MIN_EVENTS else "too_many_values",
                f"The threshold of {options.sign * self.threshold:.12g} leaves {n:,} events, and a "
                f"fit needs {MIN_EVENTS} to {MAX_EVENTS:,}. {advice}",
                "values",
            )
        checks.has_spread(self.excesses, "a fit of the excesses")
        short = np.log(self.rate) <= options.log_rates(options.requested.period)
        if short.all() or (short.any() and options.requested.named):
            raise InputError(
                "period_too_short",
                f"Events come once in {rounded(1 / self.rate)} years, so the level for a return "
                f"period of {listed(options.requested.period[short])} lies short of the "
                "threshold. Ask for longer periods, or choose a threshold with more events.",
                "return_periods" if self.observed.record.name is None else "values",
            )

    def plan(self) -> Simulation[PeaksOverThreshold]:
        options, n = self.options, len(self.places)
        points = len(options.requested.p) + options.curve * CURVE_POINTS
        given = options.threshold_choices
        choices = choice.CHOICES if given is None else np.size(given)
        seconds = costs.threshold_levels(len(self.observed.values), n, points, choices)
        if options.interval != "bootstrap" or not any(options.risks):
            return deferred(partial(self._finish, {}), seconds)
        replicas = moments.plan_truths(self.excesses, options.simulations, options.seed)
        return replicas.then(self._finish, seconds + 4e-8 * points * options.simulations)

    def _periods(self) -> Floats:
        requested, options = self.options.requested.period, self.options
        if not options.curve:
            return requested
        shortest = max(1.05, *options.periods(np.array([0.9 * self.rate])))
        longest = max(self.observed.years + 1, requested.max())
        return np.append(requested, np.geomspace(shortest, longest, CURVE_POINTS))

    @quiet
    def _finish(self, replicas: Summary) -> PeaksOverThreshold:
        options, ordered, years = self.options, self.excesses, self.observed.years
        periods, missing = self._periods(), MissingFigures(options.requested.period)
        log_rates = options.log_rates(periods)
        log_events = np.log(self.rate) - log_rates
        effective = predictive = np.full(len(periods), np.nan)
        posterior = None
        if options.has_posterior or options.calibrate:
            is_recurrence = options.period == "recurrence"
            posterior = ExcessPosterior.of(ordered, years, options.prior, is_recurrence)
        if posterior and options.has_posterior:
            (scale, shape), value = posterior.fit(), posterior.levels(log_rates)
        else:
            scale, shape = self._fit()
            value = moments.excess_at(scale, shape, log_events)
        value = np.where((log_events > 0) & np.isfinite(value), np.maximum(value, 0), np.nan)
        missing.explain(np.isnan(value), "period_too_short", "level", _OUT_OF_REACH)
        limits = self._limits(log_rates, posterior, replicas)
        if posterior:
            known = ~np.isnan(value) & (periods <= 1.001 / RAREST)
            predictive = posterior.predictive_levels(log_rates)
            predictive[~known | ~(predictive >= 0)] = np.nan
            effective = np.where(known, posterior.predictive_periods(np.nan_to_num(value)), np.nan)
            lacking = np.isnan(predictive) & ~np.isnan(value)
            missing.explain(lacking, "not_calibrated", "calibrated level", _OUT_OF_REACH)
            if options.has_shape:
                missing.notes += conflict_notes(ordered, options.prior, posterior.fit()[1])
        limits[:, np.isnan(value)] = np.nan
        limits[~(limits >= 0)] = np.nan
        limits = missing.limits(limits[:: options.sign], options.risks, _OUT_OF_REACH)
        excesses = np.array([value, *limits, predictive])
        value, lower, upper, predictive = options.sign * (self.threshold + excesses)
        chances = np.exp(-np.exp(log_rates)), -np.expm1(-np.exp(log_rates))
        p, q = chances[:: options.sign]
        table = ThresholdLevels(periods, p, value, lower, upper, effective, predictive, q)
        requested = ThresholdLevels(**table._fields_at(slice(len(missing.labels))))
        order = periods.argsort(kind="stable") if options.curve else slice(0)
        return PeaksOverThreshold(
            **requested.columns(),
            parameters={
                "scale": scale,
                "shape": shape * options.has_shape,
                "threshold": options.sign * self.threshold,
                "events": len(ordered),
                "events_per_year": self.rate,
                "extremal_index": self.observed.extremal_index(self.threshold),
                "years": years,
            },
            peaks=self._peaks(),
            threshold_choice=choice.threshold_choice(self.observed, self._choices(), options.sign),
            curve=ThresholdLevels(**table._fields_at(order)),
            notes=(*self._notes(scale, shape, requested), *missing.notes),
        )

    def _fit(self) -> tuple[float, float]:
        if self.options.interval == "bootstrap":
            scale, shape = moments.fit_l_moments(self.excesses[:, None])
            return float(scale[0]), float(shape[0])
        if fit := Excesses(self.excesses, self.options.has_shape).fit():
            return fit
        message = (
            "The likelihood of these excesses has no maximum, as they end abruptly. Use the method "
            "bayes or l_moments, or a threshold with more events."
        )
        raise FitError("no_fit", message, "values")

    def _limits(
        self, log_rates: Floats, posterior: ExcessPosterior | None, replicas: Summary
    ) -> Floats:
        """The least and the greatest excess."""
        options, limits = self.options, np.full((2, len(log_rates)), np.nan)
        log_events = np.log(self.rate) - log_rates
        excesses = Excesses(self.excesses, options.has_shape)
        for row, risk, side in zip(limits, options.risks[:: options.sign], (-1, 1), strict=True):
            share = risk if side < 0 else 1 - risk
            if risk and options.interval == "profile":
                row[:] = excesses.limits(log_events, risk, side, options.fixed_rate)
            elif risk and options.interval == "bootstrap":
                scale, shape, rate = replicas["truths"]
                rate = rate * (not options.fixed_rate)
                levels = (moments.excess_at(scale, shape, each + rate) for each in log_events)
                row[:] = [np.nanquantile(each, share, method="weibull") for each in levels]
            elif risk >= RAREST and posterior:
                row[:] = posterior.levels(log_rates, share)
        return limits

    def _choices(self) -> Floats:
        if (given := self.options.threshold_choices) is not None:
            return np.asarray(self.options.sign * np.asarray(given, float))
        return choice.candidates(self.observed, self.threshold, len(self.places))

    def _peaks(self) -> Peaks:
        """In time order. The k-th most extreme of n is exceeded by a share k/(n + 1) of events."""
        values, time = self.observed.values[self.places], self.observed.time
        rank = np.empty(len(values), np.int64)
        rank[(-values).argsort(kind="stable")] = np.arange(1, len(values) + 1)
        dates = self.observed.record.dates
        unit = "M8[s]" if dates and dates.has_clock else "M8[D]"
        times = None if time is None else time[self.places].astype(unit)
        periods = self.options.periods(self.rate * rank / (len(values) + 1))
        return Peaks(times, self.options.sign * values, periods)

    def _notes(self, scale: float, shape: float, levels: ThresholdLevels) -> Iterator[Note]:
        options, periods = self.options, self.options.requested.period
        values, n = self.observed.values[self.places], len(self.places)
        fitted = distribution("generalized_pareto", loc=self.threshold, scale=scale, shape=shape)
        yield from self.observed.record.notes
        yield from fit_notes(fitted, n, 0)
        if not options.has_posterior:
            yield from range_notes(fitted, np.sort(values), options.sign < 0)
        beyond = np.array([np.count_nonzero(values > each) for each in options.sign * levels.value])
        share = np.minimum(np.exp(options.log_rates(periods)) / self.rate, 1)
        chance = np.minimum(special.bdtrc(beyond - 1, n, share), special.bdtr(beyond, n, share))
        if (refuted := (chance < _REFUTED) & ~np.isnan(levels.value)).any():
            row = refuted.argmax()
            yield Note(
                "poor_fit",
                f"The record contradicts the fit: {beyond[row]:,} events go beyond the "
                f"{periods[row]:.4g}-year level, where about {n * share[row]:.3g} should. Choose "
                "another threshold by the table `threshold_choice`.",
            )
        if self.observed.start is not None and serial_correlation(values, True):
            message = "Successive peaks are related, so the confidence limits are too narrow."
            advice = "Lengthen `separation`."
            yield Note("serial_correlation", message).advising(advice, "separation")
        tested = Record(options.sign * self.observed.trend_sample(self.places))
        yield from self.prepared.cautions(tested)
        if options.requested.named:
            yield from level_checks.extrapolation_notes(max(1, round(self.observed.years)), periods)
        every = options.sign * self.observed.values
        span, limits = np.array([every.min(), every.max()]), np.array([levels.lower, levels.upper])
        figures = {"level": levels.value, "lower limit": limits[0]}
        yield from level_checks.negative_level_notes(span, periods, figures)
        yield from level_checks.wide_limit_notes(span, periods, limits, _NARROWER)
