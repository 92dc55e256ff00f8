"""Return levels from a fit, with their limits, their real return periods and their calibration."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.frozen import parameters_of
from fractile.distributions.registry import family_named
from fractile.errors import InputError, Note, listed
from fractile.estimators.methods import Fitter, check_method
from fractile.frequency import bootstrap
from fractile.frequency.calibration import calibration_samples, correction
from fractile.frequency.diagnostics import level_notes, trend_notes
from fractile.frequency.fitting import Fit, PreparedFit, fit_prepared, mixed_quantile, prepare_fit
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, Periods, periods_of
from fractile.frequency.profile import Profile, check_profile
from fractile.frequency.refits import StandardRefits
from fractile.sample.positions import Positions
from fractile.simulation import Simulation, Summary, chunked, join

INTERVALS = ("bootstrap", "profile")
# The last step of a job cannot be shared among workers, and these keep it short.
_MOST_CALIBRATED = 30
_MOST_REPLICATED = 20_000_000
_LEAST_KEPT = 0.5
_MOST_NOISE = 0.25


@dataclass(frozen=True)
class ReturnLevels:
    """Arrays have an entry for each return period; NaN stands for what is not given."""

    return_period: Floats
    probability: Floats
    value: Floats
    lower: Floats
    upper: Floats
    effective_return_period: Floats
    """How often `value` is really passed, on average over records like this one."""
    effective_return_period_se: Floats
    calibrated_value: Floats
    """The level that is passed as often as `return_period` says."""
    fit: Fit
    notes: tuple[Note, ...]


def return_levels(
    values: ArrayLike,
    *,
    distribution: str = "gev",
    method: str = "l_moments",
    positions: Positions = "weibull",
    return_periods: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    tail: str = "upper",
    confidence: float | None = 0.95,
    sides: str = "both",
    interval: str = "bootstrap",
    calibrate: bool = False,
    simulations: int = 2000,
    seed: int = 0,
) -> ReturnLevels:
    """Levels for `return_periods` (by default 2 to 500) from annual extremes in time order.

    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> return_levels(peaks, method="mle", return_periods=[100]).value.round().tolist()
    [6941.0]
    """
    asked = periods_of(return_periods, probabilities, tail)
    recipe = LevelOptions(
        distribution=distribution,
        method=method,
        positions=positions,
        asked=asked,
        confidence=confidence,
        sides=sides,
        interval=interval,
        calibrate=calibrate,
        simulations=simulations,
        seed=seed,
    )
    return recipe.plan(values).run()


@dataclass(frozen=True, kw_only=True)
class LevelOptions:
    """Options that are checked once, and applied to any number of records."""

    distribution: str
    method: str
    positions: Positions
    asked: Periods
    confidence: float | None
    sides: str
    interval: str
    calibrate: bool
    simulations: int
    seed: int
    curve: bool = False
    """Whether the levels asked are followed by more, for drawing. Those get no warnings."""
    _costed: set[tuple[Fitter, int]] = field(default_factory=set)

    def __post_init__(self) -> None:
        family = family_named(self.distribution)
        check_method(family, self.method, self.positions)
        checks.one_of(self.interval, INTERVALS, "interval")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        count = len(self.asked.p)
        if count * self.calibrate > _MOST_CALIBRATED or count * self.simulations > _MOST_REPLICATED:
            message = (
                f"Ask for at most {_MOST_CALIBRATED} levels with `calibrate`, and keep the levels "
                f"times `simulations` within {_MOST_REPLICATED:,}."
            )
            raise InputError("too_many_probabilities", message, "return_periods")
        if self.interval == "profile":
            check_profile(family, self.method)
        if self._limited_by("bootstrap"):
            checks.enough_simulations(self.simulations, max(self._risks))

    @property
    def _risks(self) -> tuple[float, float]:
        return (0, 0) if self.confidence is None else checks.tail_risks(self.confidence, self.sides)

    def _limited_by(self, interval: str) -> bool:
        return any(self._risks) and self.interval == interval

    def plan(self, values: ArrayLike) -> Simulation[ReturnLevels]:
        record = prepare_fit(values, family_named(self.distribution), self.method, self.positions)
        if record.zeros and self._limited_by("profile"):
            message = "Profile limits do not allow for zeros; use bootstrap limits."
            raise InputError("zeros", message, "values")
        found, inverted = cache(lambda: fit_prepared(record)), self._limited_by("bootstrap")

        def simulate(replicas: range) -> Summary:
            return bootstrap.draw_replicas(record, found(), inverted, self.seed, replicas)

        each = costs.replica(record.fitter, inverted and StandardRefits(record.fitter).has_nuisance)
        replicas = chunked(self.simulations, each, simulate, join)
        return replicas.then(
            lambda rows: self._finish(record, found(), rows), self._seconds(record)
        )

    def _seconds(self, record: PreparedFit) -> float:
        fitter, asked = record.fitter, len(self.asked.p)
        points = asked + self.curve * (CURVE_POINTS + len(USUAL_PERIODS))
        seconds = costs.return_levels(fitter, points, self.simulations)
        if self._limited_by("profile"):
            seconds += costs.profile_limits(fitter.n, 2 * points)
        # Records of one length share their corrections, while the cache holds them all.
        if self.calibrate and (record.fitter, record.zeros) not in self._costed:
            count = asked + self.curve * len(USUAL_PERIODS)
            if (len(self._costed) + 1) * count < 2000:
                self._costed.add((record.fitter, record.zeros))
            seconds += costs.calibration(fitter, calibration_samples(fitter), count)
        return seconds

    @quiet
    def _finish(self, record: PreparedFit, found: Fit, rows: Summary) -> ReturnLevels:
        at = self.asked.with_curve(len(record.values)) if self.curve else self.asked
        gaps = _Gaps(self.asked.period)
        value = mixed_quantile(parameters_of(found.distribution), found.zero_share, at.p, at.q)
        if not np.isfinite(value[: len(self.asked.p)]).all():
            message = "The fitted tail is so heavy that these levels overflow; try another family."
            raise InputError("extreme_values", message, "values")
        lower, upper = self._limits(record, found, rows["truths"], at, gaps)
        effective = _effective(record, found, rows["refits"], at, gaps)
        calibrated = self._calibrated(record, found, at, gaps)
        notes = (
            *found.notes,
            *trend_notes(record.values),
            *level_notes(record.values, self.asked.period, value[: len(self.asked.p)]),
            *gaps.notes,
        )
        return ReturnLevels(
            at.period, at.p, value, lower, upper, *effective, calibrated, found, notes
        )

    def _limits(
        self, record: PreparedFit, found: Fit, rows: Real, at: Periods, gaps: "_Gaps"
    ) -> Real:
        limits, risks = np.full((2, len(at.p)), np.nan), self._risks
        if self._limited_by("profile"):
            profile = Profile(parameters_of(found.distribution), record.fitted_values)
            for row, risk, side in zip(limits, risks, (-1, 1), strict=True):
                if risk:
                    row[:] = [
                        profile.limit(p, q, risk, side) for p, q in zip(at.p, at.q, strict=True)
                    ]
            reason = "the likelihood does not fall far enough before the shape becomes irregular"
        elif self._limited_by("bootstrap"):
            truths = bootstrap.Replicas.of(record, rows)
            reason = "too few samples like this one have a fit; try l_moments, or a simpler family"
            if truths.share_kept >= _LEAST_KEPT:
                limits = bootstrap.bootstrap_limits(truths, at.p, at.q, risks)
                reason = "the record does not bound the level"
            if _LEAST_KEPT <= truths.share_kept < 0.9:
                message = (
                    f"The limits are rough: {1 - truths.share_kept:.0%} of replicas had no fit."
                )
                gaps.notes.append(Note("replicas_failed", message))
        else:
            return limits
        for row, risk, name in zip(limits, risks, ("lower", "upper"), strict=True):
            if risk:
                gaps.explain(~np.isfinite(row), "no_limit", f"{name} limit", reason)
            row[~np.isfinite(row) | (not risk)] = np.nan
        return limits

    def _calibrated(self, record: PreparedFit, found: Fit, at: Periods, gaps: "_Gaps") -> Floats:
        levels, doubts = np.full(len(at.p), np.nan), np.full(len(at.p), None)
        if self.calibrate:
            wanted = np.isin(at.period, [*self.asked.period, *USUAL_PERIODS])
            for index in np.flatnonzero(wanted):
                p, q = float(at.p[index]), float(at.q[index])
                levels[index], doubts[index] = _calibrated_level(record, found, p, q)
            fallen = _out_of_order(levels, at)
            # The points of a curve must not change the rows that were asked for.
            fallen[: len(self.asked.p)] = _out_of_order(levels[: len(self.asked.p)], self.asked)
            levels[fallen] = np.nan
            doubts[fallen] = "it would be less extreme than that of a shorter period"
        for doubt in dict.fromkeys(filter(None, doubts)):
            gaps.explain(doubts == doubt, "not_calibrated", "calibrated level", doubt)
        return levels


@dataclass
class _Gaps:
    """Collects the reasons for figures that are not given."""

    periods: Floats
    notes: list[Note] = field(default_factory=list)

    def explain(self, missing: Flags, code: str, figure: str, reason: str) -> None:
        if (periods := self.periods[missing[: len(self.periods)]]).size:
            self.notes.append(Note(code, f"There is no {figure} for {listed(periods)}: {reason}."))


def _effective(
    record: PreparedFit, found: Fit, rows: Real, at: Periods, gaps: _Gaps
) -> tuple[Real, Real]:
    refits, asked = bootstrap.Replicas.of(record, rows), slice(len(gaps.periods))
    figures = np.full((2, len(at.p)), np.nan)
    reason = "too few samples like this one have a fit"
    if refits.share_kept >= _LEAST_KEPT:
        figures[:, asked] = bootstrap.effective_periods(
            record, found, refits, at.p[asked], at.q[asked], at.tail
        )
        reason = "it needs more simulations"
    missing = ~(figures[1] < _MOST_NOISE * figures[0])
    figures[:, missing] = np.nan
    gaps.explain(missing, "no_effective_return_period", "effective return period", reason)
    return figures[0], figures[1]


def _out_of_order(levels: Floats, at: Periods) -> Real:
    """Each level has a correction of its own, and in a very short record those can cross."""
    order = np.argsort(at.period)
    outward = levels[order] * (1 if at.tail == "upper" else -1)
    return (outward < np.fmax.accumulate(outward))[np.argsort(order)]


def _calibrated_level(
    record: PreparedFit, found: Fit, p: float, q: float
) -> tuple[float, str | None]:
    """The level, or the reason why there is none."""
    if record.zeros:
        # With m positive values of n, the mean of (n + 1)/(m + 1) is 1/(1 − p₀), nearly.
        q *= (len(record.values) + 1) / (record.fitter.n + 1)
        p = 1 - q
        if q > 0.5:
            return np.nan, "so low a level hangs on the share of zeros, which is not calibrated"
    member = parameters_of(found.distribution)
    own = correction(record.fitter, p, q)
    if doubt := own.doubt(member):
        return np.nan, doubt
    level = float(own.levels(member)[0])
    return (level, None) if np.isfinite(level) else (np.nan, "it overflows")
