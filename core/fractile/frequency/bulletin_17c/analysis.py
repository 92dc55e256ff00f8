"""One station's analysis: low outliers, the fit, the weighting of its skew, and its limits."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from fractile import checks
from fractile.arrays import Flags, Floats, Real, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.registry import FAMILIES
from fractile.errors import FitError, InputError, Note, listed
from fractile.frequency.bulletin_17c import expected_moments, low_floods
from fractile.frequency.bulletin_17c.covariance import Perception, skew_information
from fractile.frequency.bulletin_17c.expected_moments import LogFloods, distinct_pairs
from fractile.frequency.bulletin_17c.low_floods import Censoring
from fractile.frequency.bulletin_17c.observations import (
    PeakFlows,
    ThresholdPeriods,
    observations,
    threshold_periods,
)
from fractile.frequency.bulletin_17c.options import BulletinOptions
from fractile.frequency.bulletin_17c.peaks import years_of
from fractile.frequency.bulletin_17c.uncertainty import Uncertainty, quantiles
from fractile.frequency.level_checks import extrapolation_notes, wide_limit_notes
from fractile.frequency.rank_checks import refuted_level_notes
from fractile.records.censoring import Ranges
from fractile.records.flood_years import GAUGED, FloodYears
from fractile.records.preparation import Prepared
from fractile.records.record import Record
from fractile.results import Result

# The exceedance probabilities of the curve, along which each limit is made to rise.
_RARE = [0.001, 0.002, 0.005, 0.01, 0.02, 0.025, 0.04, 0.05, 0.1, 0.2, 0.3, 0.3333, 0.4, 0.4296]
_CURVE = np.round([*(1 - each for each in _RARE), 0.5, *reversed(_RARE)], 4)
# The logarithm of the least flow that a low outlier may have had.
_MIN_LOG = -6.0
_MIN_EXACT = 3
_NARROWER = "Historic floods, or a regional skew with a smaller error, would narrow it."


@dataclass(frozen=True, eq=False, repr=False)
class FloodLevels(Result):
    """Levels by return period, with the columns of `Bulletin17C`."""

    return_period: Floats
    probability: Floats
    exceedance_probability: Floats
    value: Floats
    lower: Floats
    upper: Floats
    variance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Bulletin17C(FloodLevels):
    """Arrays have an entry for each return period; NaN stands for what is not given.

    Attributes
    ----------
    return_period, probability, exceedance_probability : array
        The last is the annual exceedance probability (AEP).
    value, lower, upper : array
        The peak flow and its confidence limits.
    variance : array
        Of log₁₀ of `value`.
    parameters : dict
        `mean`, `sd` and `skew` of log₁₀ of the flow; the same from the station alone; and the
        threshold and count of the low outliers.
    observations : table
        The peaks, with their kinds and plotting positions.
    thresholds : table
        The periods that were used, with their perception thresholds.
    curve : table
        The levels and limits at AEPs from 0.999 to 0.001, for drawing.
    notes : tuple of Note
    """

    parameters: dict[str, float | None]
    observations: PeakFlows
    thresholds: ThresholdPeriods
    curve: FloodLevels
    notes: tuple[Note, ...]

    _not_columns = ("parameters", "observations", "thresholds", "curve")

    def _title(self) -> str:
        moments = (f"{name} {self.parameters[name]:.4f}" for name in ("mean", "sd", "skew"))
        return f"Bulletin17C: {', '.join(moments)}"


@dataclass(frozen=True)
class Analysis:
    """A station that has passed every check short of the fit."""

    years: FloodYears
    prepared: Prepared[BulletinOptions]

    @classmethod
    def of(cls, prepared: Prepared[BulletinOptions]) -> "Analysis":
        years = years_of(prepared.record)
        exact = np.sort(years.lower[years.is_exact & (years.lower > 0)])
        checks.enough_values(len(exact), _MIN_EXACT, "Beside its zeros and intervals, the fit")
        checks.has_spread(exact, "Bulletin 17C")
        return cls(years, prepared)

    @quiet
    def run(self) -> Bulletin17C:
        years, options = self.years, self.prepared.options
        censoring = self._censoring()
        is_low = years.upper < (censoring.cut if censoring else 0)
        floods, perception = self._in_logarithms(censoring, is_low)
        skew, mse = options.skew_in_force, options.regional_skew_mse or math.inf
        by_test = bool(censoring and censoring.by_test)
        regional_mse = math.inf if skew == "station" else mse
        uncertainty = Uncertainty(perception, by_test, regional_mse, skew == "regional")
        station = _checked(*expected_moments.fit_moments(floods))
        station_mse = float(uncertainty.station_skew_mse(station[None])[0])
        fit, weight = station, 1.0
        if skew != "station":
            if skew == "weighted" and options.skew_weighting == "hwn":
                weight = skew_information(station, perception)
            worth = math.inf if skew == "regional" else floods.n * weight * station_mse / mse
            fit = _checked(
                *expected_moments.fit_moments(floods, station, options.regional_skew or 0, worth)
            )
        parameters = {
            **_moments(fit, ""),
            "station_skew": float(station[2]),
            "station_skew_mse": station_mse,
            "low_outlier_threshold": float(censoring.threshold) if censoring else None,
            "low_outlier_count": int(is_low.sum()),
            **_moments(station, "station_"),
            "regional_skew": None if skew == "station" else options.regional_skew,
            "regional_skew_mse": None if skew == "station" else mse,
            "weight_factor": weight,
        }
        table = self._levels(fit, uncertainty)
        levels = FloodLevels(**table._fields_at(slice(len(_CURVE), None)))
        if not np.isfinite(levels.value).all():
            raise InputError("extreme_values", "These levels overflow; check the peaks.", "values")
        return Bulletin17C(
            **levels.columns(),
            parameters=parameters,
            observations=observations(years, is_low, options.positions or "weibull"),
            thresholds=threshold_periods(years),
            curve=FloodLevels(**table._fields_at(slice(len(_CURVE)))),
            notes=tuple(self._notes(fit, levels, uncertainty.solved, is_low)),
        )

    def _censoring(self) -> Censoring | None:
        """The test takes the gauged peaks, and the intervals that lie below them all."""
        years, chosen = self.years, self.prepared.options.low_outliers
        if not isinstance(chosen, str | None):
            return Censoring(float(chosen), float(chosen))
        gauged = years.source == GAUGED
        least = years.lower[gauged & years.is_exact].min(initial=np.inf)
        flows = np.sort(years.upper[gauged & (years.is_exact | (years.upper <= least))])
        if chosen == "none" or not flows[np.isfinite(flows)].any():
            return low_floods.zeros_only(np.sort(years.upper[years.is_exact]))
        return low_floods.find_low_outliers(flows[np.isfinite(flows)])

    def _in_logarithms(
        self, censoring: Censoring | None, is_low: Flags
    ) -> tuple[LogFloods, Perception]:
        years = self.years
        lower, upper, least, most = np.log10([years.lower, years.upper, years.least, years.most])
        if censoring:
            upper[is_low] = top = np.log10(censoring.threshold)
            lower[is_low] = min(_MIN_LOG, top - 3)
            least = np.minimum(np.maximum(least, np.log10(censoring.cut)), most)
        floods = LogFloods.of(lower, upper)
        if len(np.unique(floods.exact)) < _MIN_EXACT:
            message = (
                f"Fewer than {_MIN_EXACT} different peaks are left above the low outliers. "
                'Set `low_outliers` to a lower threshold, or to "none".'
            )
            raise InputError("too_few_values", message, "values")
        return floods, Perception(*distinct_pairs(least, most))

    def _levels(self, fit: Floats, uncertainty: Uncertainty) -> FloodLevels:
        """For the curve, and then for the probabilities requested."""
        requested, confidence = self.prepared.options.periods, self.prepared.options.confidence
        p, q = np.append(_CURVE[::-1], requested.p), np.append(_CURVE, requested.q)
        variance, lower, upper = uncertainty.of_quantiles(fit, p, q, confidence or 0.9)
        lower, upper = 10 ** _rising(np.array([lower, upper]), p)
        periods, levels = np.append(1 / _CURVE, requested.period), 10 ** quantiles(fit, p, q)
        # The fit takes a dry year for a low flood, and so has no zeros of its own.
        dry, count = self._dry_years
        if (is_dry := p < dry / count - 1e-12).any():
            is_surely_dry = special.bdtrc(dry - 1, count, p) <= (1 - (confidence or 0.9)) / 2
            levels[is_dry], lower[is_dry], variance[is_dry] = 0, 0, np.nan
            upper[is_dry & is_surely_dry] = 0
        lower[~(lower <= levels)], upper[~(upper >= levels)] = np.nan, np.nan
        if not confidence:
            lower[:], upper[:] = np.nan, np.nan
        return FloodLevels(periods, p, q, levels, lower, upper, variance)

    @property
    def _dry_years(self) -> tuple[int, int]:
        """How many years had no flow, and how many were watched closely enough to tell."""
        years = self.years
        is_watched = (years.source == GAUGED) | (years.least == 0)
        return int(np.count_nonzero(years.upper == 0)), max(int(is_watched.sum()), 1)

    def _notes(
        self, fit: Floats, levels: FloodLevels, solved: bool, is_low: Flags
    ) -> Iterator[Note]:
        years, record, requested = self.years, self.prepared.record, self.prepared.options.periods
        yield from record.notes
        if (is_dry := levels.value == 0).any():
            dry, count = self._dry_years
            yield Note(
                "zeros",
                f"{dry:,} of {count:,} years had no flow, so the level is 0 for a return period of "
                f"{listed(levels.return_period[is_dry].round(3))}.",
            )
        limits = np.array([levels.lower, levels.upper])
        figures = [levels.variance, *(limits if self.prepared.options.confidence else ())]
        if not solved or not np.isfinite(np.array(figures)[:, ~is_dry]).all():
            yield Note(
                "approximate_limit",
                "The equations for the covariance of the fit have no solution, as happens with a "
                "short or heavily censored record. The variances and limits are rough, or missing, "
                "and may differ from PeakFQ's by 10% or more. Report them as approximate.",
            )
        # The fit does not claim to follow the low outliers.
        lows = np.sort(np.where(is_low, 0, years.lower))
        highs = np.sort(np.where(is_low, years.upper[~is_low].min(), years.upper))
        fitted = Parameters(FAMILIES["log_pearson3"], fit[0], fit[1] ** 0.5, fit[2])
        ranges = Ranges(lows, highs)
        yield from refuted_level_notes(ranges, fitted, "upper", (requested, levels.value))
        gauged = (years.source == GAUGED) & years.is_exact
        yield from self.prepared.cautions(Record(years.lower[gauged]))
        yield from extrapolation_notes(len(years), requested.period) if requested.named else ()
        yield from wide_limit_notes(Ranges.of(record).span, requested.period, limits, _NARROWER)


def _checked(fit: Floats, settled: bool) -> Floats:
    if not (settled and 0 < fit[1] < 1e3 and abs(fit[2]) < 100):
        message = (
            "The expected moments do not converge, so there are no levels. Check `thresholds` and "
            "`intervals`, or censor fewer peaks with `low_outliers`."
        )
        raise FitError("not_converged", message, "values")
    return fit


def _moments(fit: Floats, prefix: str) -> dict[str, float]:
    moments = {"mean": fit[0], "sd": fit[1] ** 0.5, "skew": fit[2]}
    return {prefix + name: float(moment) for name, moment in moments.items()}


def _rising(limits: Real, p: Floats) -> Real:
    """Outward from the median, no limit turns back from those of the curve before it."""
    curve, middle = p[: len(_CURVE)], len(_RARE)
    below = np.fmin.accumulate(limits[:, middle::-1], axis=1)[:, :0:-1]
    above = np.fmax.accumulate(limits[:, middle : len(curve)], axis=1)
    held = np.hstack([below, above])
    inner = np.where(p > 0.5, np.searchsorted(curve, p, "right") - 1, np.searchsorted(curve, p))
    return np.where(p > 0.5, np.maximum(limits, held[:, inner]), np.minimum(limits, held[:, inner]))
