"""One record's return levels: its fit, limits, real return periods, calibration and warnings."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.errors import InputError, Note
from fractile.estimators.methods import BAYES, Fitter
from fractile.frequency import bootstrap
from fractile.frequency.bayes import PosteriorFigures
from fractile.frequency.calibrated import calibrated_levels
from fractile.frequency.calibration import calibration_samples
from fractile.frequency.diagnostics import (
    extrapolation_notes,
    negative_level_notes,
    trend_notes,
    wide_limit_notes,
)
from fractile.frequency.dry import prepare_unless_dry, zero_share
from fractile.frequency.fitted import Fit
from fractile.frequency.fitting import FitOptions, PreparedFit, fit_prepared
from fractile.frequency.limits import (
    Gaps,
    Risks,
    bootstrap_limits,
    explained,
    profile_limits,
    within_ranks,
)
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, Periods
from fractile.frequency.profile import check_profile
from fractile.frequency.rank_checks import proven_levels, rank_risks, refuted_level_notes
from fractile.records.censoring import Ranges, without_bounds
from fractile.records.record import Record
from fractile.results import Result
from fractile.sample.dependence import dependence_notes, is_nearly_exact
from fractile.simulation import Simulation, Summary, deferred

INTERVALS = ("bootstrap", "profile", "posterior")
# The last step of a job cannot be shared among workers, and this keeps it short.
_MOST_CALIBRATED = 30
_MOST_NOISE = 0.25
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
    simulations: int
    seed: int
    curve: bool = False
    """Whether the levels asked are followed by more, for drawing. Those get no warnings."""
    _costed: set[tuple[Fitter, int]] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.interval or "bootstrap", INTERVALS, "interval")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        if self.interval == "posterior" and self.method != BAYES:
            message = 'Posterior limits need the method "bayes".'
            raise InputError("conflicting_fields", message, "interval")
        count, most = len(self.asked.p) * (self.method != BAYES), bootstrap.MOST_REPLICATED
        if count * self.calibrate > _MOST_CALIBRATED or count * self.simulations > most:
            message = (
                f"Ask for at most {_MOST_CALIBRATED} levels with `calibrate`, and keep the levels "
                f"times `simulations` within {most:,}."
            )
            raise InputError("too_many_probabilities", message, "return_periods")
        if self.interval == "profile":
            check_profile(self.family, self.method or "mle")

    @property
    def _risks(self) -> Risks:
        return (0, 0) if self.confidence is None else checks.tail_risks(self.confidence, self.sides)

    def interval_for(self, record: Record) -> str:
        if self.method == BAYES:
            return "posterior"
        return self.interval or ("profile" if record.bounds else "bootstrap")

    def _limited_by(self, interval: str, record: Record) -> bool:
        return any(self._risks) and self.interval_for(record) == interval

    def usable(self, record: Record) -> Record:
        if self._limited_by("bootstrap", record):
            reason = 'The bootstrap does not hold under censoring; set `interval` to "profile".'
            record = without_bounds(record, reason)
        return super().usable(record)

    def plan(self, record: Record) -> Simulation[ReturnLevels]:
        """For a record that `annual_record` and `usable` have passed."""
        if self.interval == "profile":
            check_profile(self.family, self.method_for(record))
        if inverted := self._limited_by("bootstrap", record):
            checks.enough_simulations(self.simulations, max(self._risks))
        prepared = prepare_unless_dry(record, self, self.asked.p.min() <= zero_share(record))
        if isinstance(prepared, Note):
            return deferred(lambda: self._dry(record, prepared), costs.exceedance(len(record), 0))
        if prepared.zeros and self._limited_by("profile", record):
            message = "Profile limits do not allow for zeros; use bootstrap limits."
            raise InputError("zeros", message, "values")
        if self.method == BAYES or record.bounds:
            seconds = costs.posterior_levels(prepared.fitter, self._points)
            if self.method != BAYES:
                seconds = costs.censored_fit(
                    self.family, record, 2 * self._points * any(self._risks)
                )
            return deferred(lambda: self._finish(prepared, fit_prepared(prepared), {}), seconds)
        found = cache(lambda: fit_prepared(prepared))
        replicas = bootstrap.plan_replicas(prepared, found, inverted, self.simulations, self.seed)
        return replicas.then(
            lambda rows: self._finish(prepared, found(), rows), self._seconds(prepared)
        )

    @property
    def _points(self) -> int:
        return len(self.asked.p) + self.curve * (CURVE_POINTS + len(USUAL_PERIODS))

    def _seconds(self, prepared: PreparedFit) -> float:
        fitter, asked, points = prepared.fitter, len(self.asked.p), self._points
        seconds = costs.return_levels(fitter, points, self.simulations)
        if self._limited_by("profile", prepared.record):
            seconds += costs.profile_limits(fitter.n, 2 * points)
        # Records of one length share their corrections, while the cache holds them all.
        if self.calibrate and (fitter, prepared.zeros) not in self._costed:
            count = asked + self.curve * len(USUAL_PERIODS)
            if (len(self._costed) + 1) * count < 2000:
                self._costed.add((fitter, prepared.zeros))
            seconds += costs.calibration(fitter, calibration_samples(fitter), count)
        return seconds

    def _periods(self, record: Record) -> Periods:
        return self.asked.with_curve(record.size) if self.curve else self.asked

    @quiet
    def _finish(self, prepared: PreparedFit, found: Fit, rows: Summary) -> ReturnLevels:
        record, asked = prepared.record, slice(len(self.asked.p))
        at, ranges = self._periods(record), Ranges.of(record)
        value = found.mixture.quantile(at.p, at.q)
        if not np.isfinite(value[asked]).all():
            message = "The fitted tail is so heavy that these levels overflow; try another family."
            raise InputError("extreme_values", message, "values")
        refuted = refuted_level_notes(ranges, found.mixture, self.tail, (self.asked, value[asked]))
        gaps = Gaps(self.asked.period, list(refuted))
        if found.posterior:
            bayes = PosteriorFigures(found.posterior, found.mirrored, self.tail)
            limits, calibrated = (
                bayes.level_limits(at, self._risks, gaps),
                bayes.predictive_levels(at, gaps),
            )
            periods = bayes.predictive_periods(value, gaps, *_NO_EFFECTIVE)
            effective = periods, np.full(len(at.p), np.nan)
        elif record.bounds:
            limits = self._limits(prepared, found, rows, at, gaps)
            calibrated = np.full(len(at.p), np.nan)
            effective, every = (calibrated, calibrated), np.isnan(calibrated)
            gaps.explain(every, *_NO_EFFECTIVE, _NOT_SIMULATED)
            gaps.explain(
                every & self.calibrate, "not_calibrated", "calibrated level", _NOT_SIMULATED
            )
        else:
            limits = self._limits(prepared, found, rows, at, gaps)
            effective = _effective(prepared, found, rows["refits"], at, gaps)
            calibrated = np.full(len(at.p), np.nan)
            if self.calibrate:
                calibrated = calibrated_levels(prepared, found, at, gaps)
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
            *(trend_notes(record.values) if is_nearly_exact(record) else ()),
            *(dependence_notes(record) if risk else ()),
            *(extrapolation_notes(record.size, self.asked.period) if self.asked.named else ()),
            *negative_level_notes(
                ranges.span, self.asked.period, figures | {"upper limit": limits[1]}
            ),
            *wide_limit_notes(ranges.span, self.asked.period, limits[:, asked]),
            *gaps.notes,
        )
        return _levels(at, [value, *limits, *effective, calibrated], ranks, found, notes, record)

    def _limits(
        self, prepared: PreparedFit, found: Fit, rows: Summary, at: Periods, gaps: Gaps
    ) -> Real:
        if self._limited_by("profile", prepared.record):
            return profile_limits(prepared, found, at, self._risks, gaps)
        if self._limited_by("bootstrap", prepared.record):
            return bootstrap_limits(
                bootstrap.Replicas.of(prepared, rows["truths"]), at, self._risks, gaps
            )
        return np.full((2, len(at.p)), np.nan)

    def _dry(self, record: Record, note: Note) -> ReturnLevels:
        """A level is 0 wherever the share of zeros is at least 1/T."""
        at, gaps = self._periods(record), Gaps(self.asked.period)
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


def _effective(
    prepared: PreparedFit, found: Fit, rows: Real, at: Periods, gaps: Gaps
) -> tuple[Real, Real]:
    refits, asked = bootstrap.Replicas.of(prepared, rows), slice(len(gaps.labels))
    figures = np.full((2, len(at.p)), np.nan)
    reason = "too few samples like this one have a fit"
    if refits.share_kept >= bootstrap.LEAST_KEPT:
        figures[:, asked] = bootstrap.effective_periods(
            prepared, found, refits, at.p[asked], at.q[asked]
        )
        reason = "it needs more simulations"
    missing = ~(figures[1] < _MOST_NOISE * figures[0])
    figures[:, missing] = np.nan
    gaps.explain(missing, *_NO_EFFECTIVE, reason)
    return figures[0], figures[1]
