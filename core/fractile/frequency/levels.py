"""One record's return levels: its fit, limits, real return periods, calibration and warnings."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.errors import InputError, Note
from fractile.estimators.methods import BAYES, Fitter
from fractile.frequency.estimates import Estimate, Estimates
from fractile.frequency.fitting.diagnostics import (
    extrapolation_notes,
    negative_level_notes,
    wide_limit_notes,
)
from fractile.frequency.fitting.dry import prepare_unless_dry, zero_share
from fractile.frequency.fitting.preparation import FitOptions, PreparedFit, prepare_fit
from fractile.frequency.fitting.result import Fit
from fractile.frequency.level_parts import LevelParts
from fractile.frequency.limits import bootstrap
from fractile.frequency.limits.bayes import PosteriorFigures
from fractile.frequency.limits.calibrated import calibrated_levels
from fractile.frequency.limits.methods import (
    NO_PROFILE,
    MissingFigures,
    Risks,
    are_enough,
    explained,
    within_ranks,
)
from fractile.frequency.limits.profile import check_profile, has_profile
from fractile.frequency.periods import Periods
from fractile.frequency.rank_checks import proven_levels, rank_risks
from fractile.records.censoring import Ranges, without_bounds
from fractile.records.record import Record
from fractile.results import Result, assembled
from fractile.sample.dependence import dependence_notes
from fractile.simulation import Simulation, Summary, deferred, united

INTERVALS = ("bootstrap", "profile", "posterior")
_MAX_CALIBRATED = 30
_MAX_NOISE = 0.25
_NOT_SIMULATED = (
    "censored records like this one cannot be simulated. The method bayes gives it, for gev with "
    "values below a limit"
)
_NO_EFFECTIVE = ("no_effective_return_period", "effective return period")


@dataclass(frozen=True, eq=False, repr=False)
class ReturnLevels(Result):
    """Arrays have an entry for each return period; NaN stands for what is not given."""

    return_period: Floats
    probability: Floats
    value: Floats
    lower: Floats
    upper: Floats
    effective_return_period: Floats
    """How often `value` is really exceeded, on average over records like this one."""
    effective_return_period_se: Floats
    calibrated_value: Floats
    """The level that is exceeded as often as `return_period` says."""
    fit: Fit | None
    """None only for a stream that is dry so often that its low flows are 0 with no fit."""
    notes: tuple[Note, ...]
    observations: Record | None = None
    """The annual values that were used."""
    exceedance_probability: Floats | None = None
    """1 − `probability`; for floods, the annual exceedance probability (AEP)."""
    lower_rank: tuple[int | None, ...] = ()
    upper_rank: tuple[int | None, ...] = ()
    """Where the record refutes a limit of the fit, the rank of the value that replaces it."""

    _not_columns = ("fit", "observations")

    def _title(self) -> str:
        return "ReturnLevels" + (self.fit._title().removeprefix("Fit") if self.fit else "")


@dataclass(frozen=True, kw_only=True)
class LevelOptions(FitOptions):
    """Options that are checked once, and applied to any number of records."""

    asked: Periods
    confidence: float | None
    sides: str
    interval: str | None
    """If none is named: profile for a censored record, and otherwise bootstrap."""
    calibrate: bool
    simulations: int | None
    seed: int
    curve: bool = False
    """Whether the levels asked are followed by more, for drawing. Those get no warnings."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.interval or "bootstrap", INTERVALS, "interval")
        if self.simulations is not None:
            checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if self.interval == "posterior" and self.method != BAYES:
            message = 'Posterior limits need the method "bayes".'
            raise InputError("conflicting_fields", message, "interval")
        count, most = len(self.asked.p) * (self.method != BAYES), bootstrap.MAX_REPLICATED
        if count * self.calibrate > _MAX_CALIBRATED or count * (self.simulations or 0) > most:
            message = (
                f"Ask for at most {_MAX_CALIBRATED} levels with `calibrate`, and keep the levels "
                f"times `simulations` within {most:,}."
            )
            raise InputError("too_many_probabilities", message, "return_periods")
        if self.interval == "profile":
            check_profile(self.family, self.method or "mle")

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self.asked)

    @cached_property
    def _risks(self) -> Risks:
        return (0, 0) if self.confidence is None else checks.tail_risks(self.confidence, self.sides)

    def interval_for(self, record: Record) -> str:
        if self.method == BAYES:
            return "posterior"
        return self.interval or ("profile" if record.bounds else "bootstrap")

    def _limited_by(self, interval: str, record: Record) -> bool:
        return any(self._risks) and self.interval_for(record) == interval

    def usable(self, record: Record) -> Record:
        if record.bounds is None:
            return record
        if self._limited_by("bootstrap", record):
            reason = 'The bootstrap does not hold under censoring; set `interval` to "profile".'
            record = without_bounds(record, reason)
        return super().usable(record)

    @cached_property
    def is_bare(self) -> bool:
        """Whether the estimates alone are wanted."""
        more = self.simulations or any(self._risks) or self.calibrate or self.curve
        return not more and self.method != BAYES

    def begin(self, record: Record) -> Callable[[], ReturnLevels]:
        """As `plan(record).run`, without the cost of planning where there is nothing to plan."""
        if self.is_bare and self.tail == "upper":
            return partial(self._bare, record, self._estimates.add(prepare_fit(record, self)))
        return self.plan(record).run

    def plan(self, record: Record) -> Simulation[ReturnLevels]:
        """For a record that `annual_record` and `usable` have passed.

        Records that are planned before the first is run are fitted together.
        """
        if self.interval == "profile":
            check_profile(self.family, self.method_for(record))
        if inverted := self._limited_by("bootstrap", record):
            if self.simulations is None:
                message = "Bootstrap limits need `simulations`; or set `confidence` to null too."
                raise InputError("conflicting_fields", message, "simulations")
            checks.enough_simulations(self.simulations, max(self._risks))
        needless = self.tail == "lower" and self.asked.p.min() <= zero_share(record)
        if isinstance(prepared := prepare_unless_dry(record, self, needless), Note):
            return deferred(lambda: self._dry(record, prepared), costs.exceedance(len(record), 0))
        if prepared.zeros and self._limited_by("profile", record):
            message = "Profile limits do not allow for zeros; use bootstrap limits."
            raise InputError("zeros", message, "values")
        fitter, estimate, at = prepared.fitter, self._estimates.add(prepared), self._periods(record)
        if self.method == BAYES:
            seconds = costs.posterior_levels(fitter, len(at.p))
        elif record.bounds:
            seconds = costs.censored_fit(self.family, record)
        else:
            skew = costs.rough_skew(self.family, prepared.fitted_values)
            seconds = costs.estimates(fitter, len(at.p), skew)
        if self.is_bare:
            return deferred(partial(self._bare, record, estimate), seconds)
        parts, planned = LevelParts(prepared, lambda: estimate().fit, at, len(self.asked.p)), []
        if self._limited_by("profile", record) and has_profile(self.family):
            planned.append(parts.profile(self._risks, costs.profile_limits(self.family, record, 2)))
        if self.method != BAYES and not record.bounds:
            seconds += costs.return_levels(
                fitter, len(self.asked.p), len(at.p), self.simulations or 0
            )
            if self.simulations:
                planned.append(parts.replicas(inverted, self.simulations, self.seed))
            if self.calibrate:
                planned.append(parts.calibration())
        return united(planned).then(
            lambda rows: self._finish(prepared, estimate(), at, rows), seconds
        )

    def cost_class(self, record: Record) -> int | None:
        """The record's length, if that alone decides the estimated time of its plan."""
        if self._values_set_cost or record.bounds or record.thresholds:
            return None
        try:
            prepare_fit(record, self)
        except InputError:
            return None  # Its plan is refused, and costs nothing.
        return len(record)

    def shared_seconds(self, record: Record) -> float:
        """Of its plan's estimate, what the other records of its `cost_class` are spared."""
        fitter = Fitter(self.family, self.method_for(record), self.positions, len(record))
        return bootstrap.shared_seconds(fitter, any(self._risks), self.simulations or 0)

    @cached_property
    def _values_set_cost(self) -> bool:
        """Through their zeros, their skew, or the calibrations that they need."""
        has_zeros = self.family.is_positive or self.tail == "lower"
        return has_zeros or self.family.kernel.needs_incomplete_gamma or self.calibrate

    def _periods(self, record: Record) -> Periods:
        return self.asked.with_curve(record.size) if self.curve else self.asked

    def _bare(self, record: Record, estimate: Callable[[], Estimate]) -> ReturnLevels:
        own, at = estimate(), self.asked
        notes = record.notes + own.fit.notes + own.trend
        if at.named:
            notes += tuple(extrapolation_notes(own.fit.sample_size, at.period))
        if own.is_negative:
            span = Ranges.of(record).span
            notes += tuple(negative_level_notes(span, at.period, {"level": own.value}))
        return assembled(
            ReturnLevels,
            self._bare_columns,
            value=own.value,
            fit=own.fit,
            notes=notes + own.refuted,
            observations=record,
        )

    @cached_property
    def _bare_columns(self) -> dict[str, Any]:
        """All but the levels. Results share them."""
        at, count = self.asked, len(self.asked.p)
        absent = "lower upper effective_return_period effective_return_period_se calibrated_value"
        return (
            {"return_period": at.period, "probability": at.p, "exceedance_probability": at.q}
            | dict.fromkeys(absent.split(), np.broadcast_to(np.nan, count))
            | dict.fromkeys(("lower_rank", "upper_rank"), (None,) * count)
        )

    @quiet
    def _finish(
        self, prepared: PreparedFit, estimate: Estimate, at: Periods, rows: Summary
    ) -> ReturnLevels:
        record, ranges, asked = prepared.record, prepared.ranges, slice(len(self.asked.p))
        found, value = estimate.fit, estimate.value
        if self.curve:
            value = np.append(value, found.mixture.quantile(at.p[asked.stop :], at.q[asked.stop :]))
        gaps = MissingFigures(self.asked.period, list(estimate.refuted))
        if found.posterior:
            bayes = PosteriorFigures(found.posterior, found.mirrored, self.tail)
            limits, calibrated = (
                bayes.level_limits(at, self._risks, gaps),
                bayes.predictive_levels(at, gaps),
            )
            periods = bayes.predictive_periods(value, gaps, *_NO_EFFECTIVE)
            effective = periods, np.full(len(at.p), np.nan)
        elif record.bounds:
            limits = self._limits(record, rows, at, gaps)
            calibrated = np.full(len(at.p), np.nan)
            effective, every = (calibrated, calibrated), np.isnan(calibrated)
            gaps.explain(every, *_NO_EFFECTIVE, _NOT_SIMULATED)
            gaps.explain(
                every & self.calibrate, "not_calibrated", "calibrated level", _NOT_SIMULATED
            )
        else:
            limits = self._limits(record, rows, at, gaps)
            calibrated = np.full(len(at.p), np.nan)
            effective = calibrated.copy(), calibrated.copy()
            if self.simulations:
                effective = _effective(rows["rates"], self.simulations, at, gaps)
            if self.calibrate:
                calibrated = calibrated_levels(rows, at, gaps)
        ranks = np.zeros(limits.shape, int)
        if risk := max(self._risks):
            risks = rank_risks(found, np.minimum(at.p, at.q), risk, gaps.poor_fit)
            proven, ranks = proven_levels(ranges, at.p, risks)
            limits = within_ranks(found, value, limits, proven, self._risks, gaps)
            ranks = ranks * (limits == proven)
        figures = {"level": value, "calibrated level": calibrated, "lower limit": limits[0]}
        notes = (
            *record.notes,
            *found.notes,
            *estimate.trend,
            *(dependence_notes(record) if risk else ()),
            *(extrapolation_notes(record.size, self.asked.period) if self.asked.named else ()),
            *negative_level_notes(
                ranges.span, self.asked.period, figures | {"upper limit": limits[1]}
            ),
            *wide_limit_notes(ranges.span, self.asked.period, limits[:, asked]),
            *gaps.notes,
        )
        return _levels(at, [value, *limits, *effective, calibrated], ranks, found, notes, record)

    def _limits(self, record: Record, rows: Summary, at: Periods, gaps: MissingFigures) -> Real:
        absent = np.full((2, len(at.p)), np.nan)
        if "profile" in rows:
            reason = "the likelihood does not fall far enough before the shape becomes irregular"
            return explained(rows["profile"].copy(), self._risks, reason, gaps)
        if self._limited_by("profile", record):
            return explained(absent, self._risks, NO_PROFILE, gaps)
        if "kept" not in rows or not are_enough(rows["kept"], len(at.p), self._risks, gaps):
            return absent
        limits = [
            bootstrap.percentiles(rows[key], rows["kept"], self._risks)
            for key in ("levels", "curve")
        ]
        return explained(
            np.hstack(limits), self._risks, "the record does not bound the level", gaps
        )

    def _dry(self, record: Record, note: Note) -> ReturnLevels:
        """A level is 0 wherever the share of zeros is at least 1/T."""
        at, gaps = self._periods(record), MissingFigures(self.asked.period)
        value = np.where(at.p <= zero_share(record), 0.0, np.nan)
        gaps.explain(
            np.isnan(value), "no_fit", "level", "it is above 0, and only a fit can give it"
        )
        limits, ranks = np.full((2, len(at.p)), np.nan), np.zeros((2, len(at.p)), int)
        if risk := max(self._risks):
            limits, ranks = proven_levels(Ranges.of(record), at.p, np.full(len(at.p), risk))
            limits[0] = np.nan_to_num(limits[0])
            limits = explained(limits, self._risks, "the record is too short for a rank", gaps)
        absent = np.full((3, len(at.p)), np.nan)
        notes = (*record.notes, note, *(dependence_notes(record) if risk else ()), *gaps.notes)
        return _levels(at, [value, *limits, *absent], ranks, None, notes, record)


def _levels(
    at: Periods,
    figures: Real,
    ranks: Real,
    found: Fit | None,
    notes: tuple[Note, ...],
    record: Record,
) -> ReturnLevels:
    value, lower, upper, effective, effective_se, calibrated = figures
    lower_rank, upper_rank = (
        tuple(rank or None for rank in side)
        for side in (ranks * ~np.isnan([lower, upper])).tolist()
    )
    return ReturnLevels(
        at.period,
        at.p,
        value,
        lower,
        upper,
        effective,
        effective_se,
        calibrated,
        found,
        notes,
        record,
        at.q,
        lower_rank,
        upper_rank,
    )


def _effective(sums: Real, replicas: int, at: Periods, gaps: MissingFigures) -> tuple[Real, Real]:
    figures = np.full((2, len(at.p)), np.nan)
    reason = "too few samples like this one have a fit"
    if sums[0, 0].sum() >= bootstrap.MIN_KEPT * replicas:
        figures[:, : len(gaps.labels)] = bootstrap.effective_periods(sums)
        reason = "it needs more simulations"
    missing = ~(figures[1] < _MAX_NOISE * figures[0])
    figures[:, missing] = np.nan
    gaps.explain(missing, *_NO_EFFECTIVE, reason)
    return figures[0], figures[1]
