"""Return levels from a fit, with their limits, their real return periods and their calibration."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks, costs
from fractile.arrays import Floats, Real, quiet
from fractile.errors import InputError, Note
from fractile.estimators.methods import Fitter
from fractile.frequency import bootstrap
from fractile.frequency.calibrated import calibrated_levels
from fractile.frequency.calibration import calibration_samples
from fractile.frequency.diagnostics import (
    extrapolation_notes,
    negative_level_notes,
    trend_notes,
    wide_limit_notes,
)
from fractile.frequency.dry import prepare_unless_dry, zero_share
from fractile.frequency.fitting import Fit, FitOptions, PreparedFit, fit_prepared
from fractile.frequency.limits import (
    Gaps,
    Risks,
    bootstrap_limits,
    explained,
    profile_limits,
    within_ranks,
)
from fractile.frequency.periods import CURVE_POINTS, USUAL_PERIODS, Periods, periods_of
from fractile.frequency.profile import check_profile
from fractile.frequency.rank_checks import proven_levels, rank_risks, refuted_level_notes
from fractile.records.annual_values import annual_record, tail_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.stations import of_records, with_options
from fractile.results import Result
from fractile.sample.dependence import dependence_notes
from fractile.sample.positions import Positions
from fractile.simulation import Simulation, Summary, deferred

INTERVALS = ("bootstrap", "profile")
# The last step of a job cannot be shared among workers, and this keeps it short.
_MOST_CALIBRATED = 30
_MOST_NOISE = 0.25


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


@of_records
@with_options(Extraction)
def return_levels(
    values: Record,
    *,
    distribution: str = "gev",
    method: str = "l_moments",
    positions: Positions = "weibull",
    return_periods: ArrayLike | None = None,
    probabilities: ArrayLike | None = None,
    tail: str | None = None,
    confidence: float | None = 0.95,
    sides: str = "both",
    interval: str = "bootstrap",
    calibrate: bool = False,
    simulations: int = 2000,
    seed: int = 0,
    mirror: bool = False,
    **options: Any,
) -> ReturnLevels:
    """Return levels from annual extremes: Q(1 − 1/T) of a fit for floods, Q(1/T) for low flows.

    Parameters
    ----------
    values
        One value a year: a list or array in time order, a pandas Series, a Record or
        AnnualExtremes; or a DataFrame or dict of them. A record with many values a year is
        refused as `not_annual`, unless `extract` is set.
    distribution, method, positions, tail, mirror
        As for `fit`.
    return_periods : sequence of float, optional
        In years; by default 2, 5, 10, 25, 50, 100, 200 and 500.
    probabilities : sequence of float, optional
        Probabilities of non-exceedance, instead of `return_periods`.
    confidence : float or None
        The level of the confidence limits; None turns them off. Where the record's own ranks
        refute a limit, theirs is given.
    sides : {"both", "lower", "upper"}
        Which limits to give.
    interval : {"bootstrap", "profile"}
        "bootstrap" finds for each replica the true parameters that would have given the observed
        fit, and takes percentiles of their levels; these are fiducial limits (Hannig 2009).
        "profile" gives the levels at which the profile log-likelihood has fallen by χ²₁/2
        (Coles 2001), and needs the method "mle".
    calibrate : bool
        Also give loc + k·scale, with k such that the level is exceeded once in T years on average
        over records. That is the bin criterion of Pajari, Tikanmäki and Makkonen (2021).
    simulations : int
        Replicas for the bootstrap limits and the effective return periods.
    seed : int
        Equal calls with equal seeds give equal results.
    extract : bool
        Take the annual extremes of a dated record first.
    times, flags, year_start_month, start_year, end_year, exclude_years, exclude_flags, months, \
zero_below, min_coverage, window_days, duration, statistic
        As for `annual_extremes`.

    Returns
    -------
    ReturnLevels, or a BySeries of them for several stations.

    Examples
    --------
    >>> peaks = [1390, 4350, 760, 1490, 3250, 1940, 1180, 921, 2900, 1950, 3300, 2550, 1200, 1490]
    >>> return_levels(peaks, method="mle", return_periods=[100]).value.round().tolist()
    [6941.0]
    """
    tail = tail_of(values, tail)
    extraction = Extraction(tail=tail, **options)
    levels = LevelOptions(
        distribution=distribution,
        method=method,
        positions=positions,
        tail=tail,
        mirror=mirror,
        asked=periods_of(return_periods, probabilities, tail),
        confidence=confidence,
        sides=sides,
        interval=interval,
        calibrate=calibrate,
        simulations=simulations,
        seed=seed,
    )
    return levels.plan(annual_record(values, extraction)).run()


@dataclass(frozen=True, kw_only=True)
class LevelOptions(FitOptions):
    """Options that are checked once, and applied to any number of records."""

    asked: Periods
    confidence: float | None
    sides: str
    interval: str
    calibrate: bool
    simulations: int
    seed: int
    curve: bool = False
    """Whether the levels asked are followed by more, for drawing. Those get no warnings."""
    _costed: set[tuple[Fitter, int]] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of(self.interval, INTERVALS, "interval")
        checks.count(self.simulations, "simulations", 100)
        checks.count(self.seed, "seed", 0)
        count, most = len(self.asked.p), bootstrap.MOST_REPLICATED
        if count * self.calibrate > _MOST_CALIBRATED or count * self.simulations > most:
            message = (
                f"Ask for at most {_MOST_CALIBRATED} levels with `calibrate`, and keep the levels "
                f"times `simulations` within {most:,}."
            )
            raise InputError("too_many_probabilities", message, "return_periods")
        if self.interval == "profile":
            check_profile(self.family, self.method)
        if self._limited_by("bootstrap"):
            checks.enough_simulations(self.simulations, max(self._risks))

    @property
    def _risks(self) -> Risks:
        return (0, 0) if self.confidence is None else checks.tail_risks(self.confidence, self.sides)

    def _limited_by(self, interval: str) -> bool:
        return any(self._risks) and self.interval == interval

    def plan(self, record: Record) -> Simulation[ReturnLevels]:
        """For a record that `annual_record` has passed."""
        prepared = prepare_unless_dry(record, self, self.asked.p.min() <= zero_share(record))
        if isinstance(prepared, Note):
            return deferred(lambda: self._dry(record, prepared), costs.exceedance(len(record), 0))
        if prepared.zeros and self._limited_by("profile"):
            message = "Profile limits do not allow for zeros; use bootstrap limits."
            raise InputError("zeros", message, "values")
        found, inverted = cache(lambda: fit_prepared(prepared)), self._limited_by("bootstrap")
        replicas = bootstrap.plan_replicas(prepared, found, inverted, self.simulations, self.seed)
        return replicas.then(
            lambda rows: self._finish(prepared, found(), rows), self._seconds(prepared)
        )

    def _seconds(self, prepared: PreparedFit) -> float:
        fitter, asked = prepared.fitter, len(self.asked.p)
        points = asked + self.curve * (CURVE_POINTS + len(USUAL_PERIODS))
        seconds = costs.return_levels(fitter, points, self.simulations)
        if self._limited_by("profile"):
            seconds += costs.profile_limits(fitter.n, 2 * points)
        # Records of one length share their corrections, while the cache holds them all.
        if self.calibrate and (fitter, prepared.zeros) not in self._costed:
            count = asked + self.curve * len(USUAL_PERIODS)
            if (len(self._costed) + 1) * count < 2000:
                self._costed.add((fitter, prepared.zeros))
            seconds += costs.calibration(fitter, calibration_samples(fitter), count)
        return seconds

    def _periods(self, record: Record) -> Periods:
        return self.asked.with_curve(len(record)) if self.curve else self.asked

    @quiet
    def _finish(self, prepared: PreparedFit, found: Fit, rows: Summary) -> ReturnLevels:
        record, asked = prepared.record, slice(len(self.asked.p))
        at, ordered = self._periods(record), np.sort(record.values)
        value = found.mixture.quantile(at.p, at.q)
        if not np.isfinite(value[asked]).all():
            message = "The fitted tail is so heavy that these levels overflow; try another family."
            raise InputError("extreme_values", message, "values")
        refuted = refuted_level_notes(ordered, found.mixture, self.tail, self.asked)
        gaps = Gaps(self.asked.period, list(refuted))
        limits = self._limits(prepared, found, rows["truths"], at, gaps)
        ranks = np.zeros(limits.shape, int)
        if risk := max(self._risks):
            risks = rank_risks(len(ordered), np.minimum(at.p, at.q), risk, gaps.poor_fit)
            proven, ranks = proven_levels(ordered, at.p, risks)
            limits = within_ranks(value, limits, proven, self._risks, gaps)
            ranks = ranks * (limits == proven)
        effective = _effective(prepared, found, rows["refits"], at, gaps)
        calibrated = np.full(len(at.p), np.nan)
        if self.calibrate:
            calibrated = calibrated_levels(prepared, found, at, gaps)
        figures = {"level": value, "calibrated level": calibrated, "lower limit": limits[0]}
        notes = (
            *record.notes,
            *found.notes,
            *trend_notes(record.values),
            *(dependence_notes(record) if risk else ()),
            *(extrapolation_notes(len(record), self.asked.period) if self.asked.named else ()),
            *negative_level_notes(ordered, self.asked.period, figures | {"upper limit": limits[1]}),
            *wide_limit_notes(ordered, self.asked.period, limits[:, asked]),
            *gaps.notes,
        )
        return _levels(at, [value, *limits, *effective, calibrated], ranks, found, notes, record)

    def _limits(
        self, prepared: PreparedFit, found: Fit, rows: Real, at: Periods, gaps: Gaps
    ) -> Real:
        if self._limited_by("profile"):
            return profile_limits(prepared, found, at, self._risks, gaps)
        if self._limited_by("bootstrap"):
            return bootstrap_limits(bootstrap.Replicas.of(prepared, rows), at, self._risks, gaps)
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
            limits, ranks = proven_levels(np.sort(record.values), at.p, np.full(len(at.p), risk))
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
    gaps.explain(missing, "no_effective_return_period", "effective return period", reason)
    return figures[0], figures[1]
