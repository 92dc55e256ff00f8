"""Residual life with limits at each age alone: from a fit, or from the ranks with late entry."""

from functools import partial

import numpy as np

from fractile import checks, costs
from fractile.arrays import Flags, Floats, Ints, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.errors import Note
from fractile.frequency.fitted_quantiles import refuted_anywhere
from fractile.frequency.fitting.batch import fit_batch
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.limits.dependent import widened
from fractile.frequency.limits.methods import ProfileLikelihood
from fractile.frequency.missing import MissingFigures
from fractile.frequency.sample_fits import CONTRADICTED, parameter_limits, rank_limits, refuted
from fractile.lifetimes.curves import Band, ResidualLife
from fractile.lifetimes.forecast import ROOTS, Forecast, forecast
from fractile.planning import AfterFit, Pieces
from fractile.records.entry import survivors
from fractile.records.record import Record
from fractile.sample.dependence import Dependence, dependence_of
from fractile.sample.kaplan_meier import Survival
from fractile.sample.late_entry import UNWATCHED, is_watched
from fractile.simulation import Simulation, Summary, deferred, watched

POINTWISE = "pointwise"
MAX_ROUND_AGES = 20
_FIGURE = "residual life at age"
# Beyond this the remaining life is lost in the rounding of the age.
_LEAST_SHARE_OF_AGE = 1e-9


def round_ages(record: Record) -> Floats:
    """Return ages from 0 in round steps, up to the oldest unit's."""
    oldest = float(record.numbers.max())
    if oldest <= 0:
        return np.zeros(1)
    power = int(np.floor(np.log10(oldest / MAX_ROUND_AGES)))
    step = next(each for each in (1, 2, 5, 10) if oldest <= MAX_ROUND_AGES * each * 10.0**power)
    ages = np.array([float(f"{count * step}e{power}") for count in range(MAX_ROUND_AGES)])
    return ages[ages < oldest]


def plan_fitted(
    sample: FitSample, p: float, ages: Floats, confidence: float | None, ahead: float | None
) -> AfterFit[ResidualLife]:
    """Plan the residual life of a fit, with profile limits."""
    record, family = sample.record, sample.fitter.family
    method = ProfileLikelihood(sample, checks.tail_risks(confidence, "both"), None)

    def at_ages(fit: Fit, rows: range) -> Summary:
        dependence = dependence_of(record)
        figures = [_at_age(method, fit, p, age, dependence) for age in watched(ages[rows])]
        return {"figures": np.array(figures).T}

    searches = 2 * any(method.risks)
    each = costs.profile_limits(family, record, searches) + costs.checked_quantiles(record.size, 1)
    seconds = sample.seconds + method.parameter_seconds + costs.checked_quantiles(record.size, 9)
    seconds += costs.profile_limits(family, record, searches * len(ROOTS) * bool(ahead))
    finish = partial(_finished, method, ages, ahead)
    return AfterFit(sample, fit_batch, [Pieces(len(ages), each, at_ages)], finish, seconds)


@quiet
def _at_age(
    method: ProfileLikelihood, fit: Fit, p: float, age: float, dependence: Dependence
) -> list[float]:
    """Return the fitted residual life, its two limits, and whether the ranks refute it."""

    def life(members: Parameters) -> Real:
        alive = members.sf(np.float64(age))
        remaining = (
            members.quantile(members.cdf(np.float64(age)) + p * alive, (1 - p) * alive) - age
        )
        is_resolved = (remaining > _LEAST_SHARE_OF_AGE * age) & (alive > 1e-290)
        return np.where(is_resolved, remaining, np.nan)

    def log_life(members: Parameters) -> Real:
        return np.log(life(members))

    value, limits = float(life(parameters_of(fit.distribution)).item()), [np.nan, np.nan]
    if np.isnan(value):
        return [value, *limits, False]
    if any(method.risks):
        limits = [life(each).item() for each in method.limiting_members(fit, log_life)]
    record = method.sample.record
    can_be_ranked = record.bounds is None or record.bounds.side == "right"
    is_wrong = False
    if can_be_ranked and (alive := survivors(record, age)).size:
        is_wrong = bool(refuted(alive, np.array([p]), np.array([value]), dependence)[0])
    return [value, *limits, is_wrong]


def _finished(
    method: ProfileLikelihood, ages: Floats, ahead: float | None, fit: Fit, summary: Summary
) -> ResidualLife:
    record, missing = method.sample.record, MissingFigures(ages)
    dependence = dependence_of(record)
    value, limits, is_wrong = (
        summary["figures"][0],
        summary["figures"][1:3],
        summary["figures"][3] > 0,
    )
    missing.explain(
        np.isnan(value), "not_reached", _FIGURE, "the fit has next to no survivor there"
    )
    missing.explain(is_wrong, "no_level", _FIGURE, CONTRADICTED)
    value = np.where(is_wrong, np.nan, value)
    limits = widened(value, limits, dependence, MissingFigures(ages))
    limits = _explained(value, limits, any(method.risks), missing, "the values do not bound it")
    parameters, notes = parameter_limits(method, fit, dependence)
    at_risk = _at_risk(record, ages)
    if (far := ages[(at_risk == 0) & ~np.isnan(value)]).size:
        message = f"No unit was under watch at age {far[0]:.12g}, so the answer there rests on the"
        notes.append(Note("far_extrapolation", f"{message} choice of distribution."))
    failures = _forecast(method, fit, ahead, dependence, notes) if ahead else None
    notes += dependence.rank_notes() if dependence.shifts else dependence.notes()
    every_note = (*record.notes, *fit.notes, *missing.notes, *notes)
    return ResidualLife(ages, at_risk, value, _band(limits), every_note, fit, parameters, failures)


def _forecast(
    method: ProfileLikelihood, fit: Fit, ahead: float, dependence: Dependence, notes: list[Note]
) -> Forecast:
    record = method.sample.record
    running = record.bounds and record.bounds.take(np.isinf(record.bounds.upper))
    if running is None or not len(running.count):
        notes.append(Note("none_running", "No unit is still running, so none can fail."))
        return Forecast(0, 0.0, 0.0, 0.0, ahead)
    if refuted_anywhere(record, fit, dependence).size:
        reason = CONTRADICTED.replace(" there", "")
        notes.append(Note("no_forecast", f"There is no forecast: {reason}."))
        return Forecast(int(running.count.sum()), np.nan, np.nan, np.nan, ahead)
    best, extreme = parameters_of(fit.distribution), partial(method.member_within, fit)
    return forecast(best, running, ahead, method.risks[0], extreme, dependence.factor)


def plan_late(
    record: Record, p: float, ages: Floats, confidence: float | None
) -> Simulation[ResidualLife]:
    """Plan the Kaplan-Meier estimate among the survivors of each age, with late entry."""
    risks = checks.tail_risks(confidence, "both")

    def estimate() -> ResidualLife:
        dependence, missing = dependence_of(record), MissingFigures(ages)
        value, limits = np.full(len(ages), np.nan), np.full((2, len(ages)), np.nan)
        is_unwatched: Flags = np.zeros(len(ages), bool)
        for row, age in watched(enumerate(ages.tolist())):
            if len(alive := survivors(record, age)):
                sample = Survival.of(alive)
                [value[row]] = life = sample.first_at_most(np.array([1 - p]))
                if alive.has_late_entry and not np.isnan(life[0]):
                    is_unwatched[row] = not is_watched(sample, life)[0]
                limits[:, row] = rank_limits(alive, np.array([p]), risks, dependence)[:, 0]
        reason = "too few of the survivors have failed. Lower `probability`, or set `distribution`"
        missing.explain(np.isnan(value), "not_reached", _FIGURE, reason)
        missing.explain(is_unwatched, "not_watched", _FIGURE, f"{UNWATCHED}. Set `distribution`")
        value[is_unwatched] = np.nan
        limits = np.where([value < limits[0], value > limits[1]], value, limits)
        limits = _explained(value, limits, any(risks), missing, "too few units are at risk")
        notes = (*record.notes, *missing.notes, *(dependence.rank_notes() if confidence else ()))
        return ResidualLife(ages, _at_risk(record, ages), value, _band(limits), notes)

    return deferred(estimate, len(ages) * costs.checked_quantiles(record.size, 1))


def _explained(
    value: Floats, limits: Floats, is_asked: bool, missing: MissingFigures, reason: str
) -> Floats:
    """Return the limits of the figures that are given, and explain those that are lacking."""
    for side, lacking in zip(("lower", "upper"), np.isnan(limits), strict=True):
        rows = lacking & ~np.isnan(value) & is_asked
        missing.explain(rows, "no_limit", f"{side} confidence limit at age", reason)
    return np.where(np.isnan(value), np.nan, limits)


def _at_risk(record: Record, ages: Floats) -> Ints:
    """Return how many units are known to have been alive and under watch just past each age."""
    ends = np.append(record.values, record.bounds.lower) if record.bounds else record.values
    ends, entry = ends.repeat(record.all_counts), record.all_entry.repeat(record.all_counts)
    entered = np.sort(entry).searchsorted(ages, "right")
    return np.asarray(entered - np.sort(np.maximum(ends, entry)).searchsorted(ages, "right"))


def _band(limits: Floats) -> dict[str, Band]:
    return {POINTWISE: Band(limits[0], limits[1], np.nan, None, np.nan, np.nan)}
