"""The methods of confidence limits: bootstrap, profile likelihood, posterior and tolerance limits.

One is chosen for each record. It gives the limits of levels, return periods and parameters, and
says how often a level is really exceeded.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from fractile import checks, costs
from fractile.arrays import Floats, quiet
from fractile.distributions.family import Parameters
from fractile.distributions.frozen import parameters_of
from fractile.errors import InputError
from fractile.estimators.posterior import RAREST
from fractile.frequency.fitting.curves import (
    Curve,
    rate_beyond,
)
from fractile.frequency.fitting.result import Fit
from fractile.frequency.fitting.samples import FitSample
from fractile.frequency.limits import bootstrap, calibrated
from fractile.frequency.limits.profile import Figure, ProfileCurve, check_profile, has_profile
from fractile.frequency.limits.tolerance import (
    MAX_DISTINCT_BOUNDS,
    NormalPosterior,
    ToleranceCurve,
    has_tolerance,
)
from fractile.frequency.missing import MissingFigures, Risks
from fractile.frequency.periods import Periods
from fractile.planning import Pieces
from fractile.records.kinds import LIFETIMES
from fractile.simulation import Summary

_NO_EFFECTIVE = ("no_effective_return_period", "effective return period")
_NOT_SIMULATED = "censored records cannot be simulated. The method predictive gives it, for gev"
_NO_PROFILE = (
    "censored values need profile limits, which the Pareto families lack; use another family"
)
_TOO_RARE = f"the posterior is not computed so far out, to chances below {RAREST:g}"


class RealRates(NamedTuple):
    """How often each level is really exceeded, and the level exceeded as often as stated."""

    effective_return_period: Floats
    effective_return_period_se: Floats
    calibrated_value: Floats


@dataclass(frozen=True)
class LimitMethod(ABC):
    """The `pieces` of a method are its slow part, and the other functions take their summary.

    Limits come in two rows, lower and upper.
    """

    name: ClassVar[str]

    sample: FitSample
    risks: Risks
    replicas: bootstrap.Replication | None
    calibrate: bool = False

    def level_pieces(self, periods: Periods) -> list[Pieces]:
        """Plan the replicas and the calibration, which only an exact record has."""
        pieces = []
        if self.replicas and not self.sample.bounds:
            inverted = isinstance(self, Bootstrap) and any(self.risks)
            pieces.append(bootstrap.level_pieces(self.sample, self.replicas, periods, inverted))
        if self.calibrate and not self.sample.bounds:
            pieces.append(calibrated.level_pieces(self.sample, periods))
        return pieces

    def level_seconds(self, periods: Periods) -> float:
        """Estimate the time that the levels take beside their pieces."""
        fitter, points = self.sample.fitter, len(periods.p)
        seconds = costs.fitted_levels(fitter.family, points)
        if self.replicas and not self.sample.bounds:
            count = self.replicas.count
            seconds += costs.replicated_levels(fitter, periods.requested, points, count)
        return seconds

    def levels(
        self, fit: Fit, periods: Periods, estimates: Floats, missing: MissingFigures
    ) -> Floats:
        """Return the levels to give, which are the estimates unless the method is predictive."""
        return estimates

    @abstractmethod
    def level_limits(
        self, fit: Fit, periods: Periods, summary: Summary, missing: MissingFigures
    ) -> Floats: ...

    def real_rates(
        self, fit: Fit, periods: Periods, levels: Floats, summary: Summary, missing: MissingFigures
    ) -> RealRates:
        effective, error, calibrated_levels = np.full((3, len(levels)), np.nan)
        if self.sample.bounds:
            every = np.isnan(effective)
            if self.replicas or any(self.risks):
                missing.explain(every, *_NO_EFFECTIVE, _NOT_SIMULATED)
            if self.calibrate:
                missing.explain(every, "not_calibrated", "calibrated level", _NOT_SIMULATED)
            return RealRates(effective, error, calibrated_levels)
        if self.replicas:
            effective, error, reason = bootstrap.effective_periods(summary, self.replicas, periods)
            missing.explain(np.isnan(effective), *_NO_EFFECTIVE, reason)
        if self.calibrate:
            calibrated_levels = calibrated.levels_of(summary, periods, missing)
        return RealRates(effective, error, calibrated_levels)

    def probabilities(self, fit: Fit, values: Floats, missing: MissingFigures) -> Floats:
        """Return the chances of not exceeding these values and of exceeding them, in two rows."""
        return np.array([fit.cdf(values), fit.sf(values)])

    def period_pieces(self, values: Floats) -> list[Pieces]:
        return []

    def period_seconds(self, values: Floats) -> float:
        """Estimate the time that the return periods of these values take beside their pieces."""
        return 0.0

    @abstractmethod
    def period_limits(
        self, fit: Fit, values: Floats, summary: Summary, missing: MissingFigures
    ) -> Floats | None:
        """Return the limits of these values' return periods, or None with the reason."""

    def calibrated_periods(self, fit: Fit, values: Floats, missing: MissingFigures) -> Floats:
        """Return the mean years between such values, allowing for the unknown parameters."""
        return np.full(len(values), np.nan)

    def parameter_limits(self, fit: Fit) -> Floats:
        """Return the limits of the fit's parameters, which only a fit by likelihood has."""
        limits = np.full((2, len(fit.parameters)), np.nan)
        for row, risk, side in zip(limits, self.risks, (-1, 1), strict=True):
            if risk and self._has_likelihood:
                shares = [self._share_limit(risk, -side)] if fit.zero_share else []
                row[:] = [*self._family_limits(fit, risk, side), *shares]
        return limits

    @property
    def parameter_seconds(self) -> float:
        family, sides = self.sample.fitter.family, np.count_nonzero(self.risks)
        searches = int(sides) * len(family.parameters) * self._has_likelihood
        return costs.profile_limits(family, self.sample.record, searches)

    @property
    def _has_likelihood(self) -> bool:
        return self.sample.fitter.method == "mle" and has_profile(self.sample.fitter.family)

    def _family_limits(self, fit: Fit, risk: float, side: int) -> list[float]:
        return list(map(self._profile(fit, risk, side).parameter, fit.distribution.parameters))

    def _profile(self, fit: Fit, risk: float, side: int) -> ProfileCurve:
        observed = self.sample.censored or self.sample.fitted_values
        return ProfileCurve(parameters_of(fit.distribution), observed, risk, side)

    def _share_limit(self, risk: float, side: int) -> float:
        """Return Jeffreys' limit of the share set apart that moves the levels to this side."""
        sample = self.sample
        n, share = len(sample.ordered), sample.wrapping.share
        # A year that is known only by a bound says nothing of the share, but a suspension does.
        if sample.record.kind == LIFETIMES:
            n = sample.could_be_apart
        is_larger = (side < 0) != sample.wrapping.is_apart_above
        chance = 1 - risk if is_larger else risk
        return float(special.betaincinv(n * share + 0.5, n * (1 - share) + 0.5, chance))


class Bootstrap(LimitMethod):
    name = "bootstrap"

    def level_pieces(self, periods: Periods) -> list[Pieces]:
        if any(self.risks):
            if self.replicas is None:
                message = "Bootstrap limits need `simulations`; or set `confidence` to null too."
                raise InputError("conflicting_fields", message, "simulations")
            checks.enough_simulations(self.replicas.count, max(self.risks))
        return super().level_pieces(periods)

    def level_limits(
        self, fit: Fit, periods: Periods, summary: Summary, missing: MissingFigures
    ) -> Floats:
        if not (any(self.risks) and bootstrap.are_enough(summary["kept"], self.risks, missing)):
            return np.full((2, len(periods.p)), np.nan)
        limits = [bootstrap.percentiles(summary, key, self.risks) for key in ("levels", "curve")]
        return missing.limits(np.hstack(limits), self.risks, "the record does not bound the level")

    def period_pieces(self, values: Floats) -> list[Pieces]:
        assert self.replicas is not None
        return [bootstrap.rate_pieces(self.sample, self.replicas, values)]

    def period_seconds(self, values: Floats) -> float:
        assert self.replicas is not None
        count = self.replicas.count if any(self.risks) else 0
        return count and costs.replicated_rates(self.sample.fitter, len(values), count)

    def period_limits(
        self, fit: Fit, values: Floats, summary: Summary, missing: MissingFigures
    ) -> Floats | None:
        if not bootstrap.are_enough(summary["kept"], self.risks, missing):
            return None
        return 1 / bootstrap.percentiles(summary, "rates", self.risks)[::-1]


class _ByCurves(LimitMethod):
    """A method whose limits are two curves, each of which gives levels and return periods alike."""

    @abstractmethod
    def _curve(self, fit: Fit, risk: float, side: int) -> Curve | None:
        """Return the lower (side −1) or upper (side 1) limit of the values as they were fitted."""

    def _levels(self, fit: Fit, p: Floats, q: Floats) -> Floats:
        return self._limits(fit, lambda curve: curve.quantile(p, q), len(p))

    @quiet
    def _periods(self, fit: Fit, values: Floats) -> Floats:
        tail = self.sample.options.tail
        logs = self._limits(
            fit, lambda curve: np.log(rate_beyond(curve, values, tail)), len(values)
        )
        return np.exp(-np.minimum(logs[::-1] if tail == "upper" else logs, 0.0))

    @quiet
    def _limits(self, fit: Fit, figures: Callable[[Curve], Floats], count: int) -> Floats:
        """Return some figures of the lower and the upper curve, in two rows.

        The errors of the fit and of the share set apart add in squares (Zou and Donner 2008).
        """
        limits = np.full((2, count), np.nan)
        for row, (risk, side) in enumerate(zip(self.risks, (-1, 1), strict=True)):
            if (curve := self._curve(fit, risk, -side if fit.mirrored else side)) is None:
                continue
            limits[row] = figures(fit.wrapping(curve))
            if self.sample.set_apart:
                wrapping = replace(fit.wrapping, share=self._share_limit(risk, side))
                estimate = figures(fit.wrapping(fit.central_curve))
                errors = limits[row] - estimate, figures(wrapping(fit.central_curve)) - estimate
                combined = estimate + np.sign(sum(errors)) * np.hypot(*errors)
                limits[row] = np.where(np.isfinite(combined), combined, limits[row])
        return limits


class ProfileLikelihood(_ByCurves):
    name = "profile"

    def level_pieces(self, periods: Periods) -> list[Pieces]:
        def limits(fit: Fit, rows: range) -> Summary:
            return {"profile": self._levels(fit, periods.p[rows], periods.q[rows])}

        pieces = [Pieces(len(periods.p), self._seconds_each, limits)] if self._has_limits else []
        return pieces + super().level_pieces(periods)

    def level_limits(
        self, fit: Fit, periods: Periods, summary: Summary, missing: MissingFigures
    ) -> Floats:
        if not self._has_limits:
            return missing.limits(np.full((2, len(periods.p)), np.nan), self.risks, _NO_PROFILE)
        reason = "the likelihood does not fall far enough before the shape becomes irregular"
        return missing.limits(summary["profile"], self.risks, reason)

    def period_pieces(self, values: Floats) -> list[Pieces]:
        def limits(fit: Fit, rows: range) -> Summary:
            return {"profile": self._periods(fit, values[rows])}

        return [Pieces(len(values), self._seconds_each, limits)] if self._has_limits else []

    def period_limits(
        self, fit: Fit, values: Floats, summary: Summary, missing: MissingFigures
    ) -> Floats | None:
        if not self._has_limits:
            missing.limits(np.full((2, len(values)), np.nan), self.risks, _NO_PROFILE)
        return summary.get("profile")

    @property
    def _has_limits(self) -> bool:
        return any(self.risks) and has_profile(self.sample.fitter.family)

    @property
    def _seconds_each(self) -> float:
        return costs.profile_limits(self.sample.fitter.family, self.sample.record, 2)

    def _curve(self, fit: Fit, risk: float, side: int) -> Curve | None:
        return self._profile(fit, risk, side) if risk else None

    def limiting_members(self, fit: Fit, figure: Figure) -> list[Parameters]:
        """Return the members that give the lower and the upper limit of a figure."""
        sides = zip(self.risks, (-1, 1), strict=True)
        return [self._profile(fit, risk, side).member(figure) for risk, side in sides]

    def member_within(self, fit: Fit, figure: Figure, root: float) -> Parameters:
        """Return the member with the most extreme figure within a signed root of the deviance."""
        return self._profile(fit, float(special.ndtr(root)), -1).member(figure)


class ToleranceLimits(_ByCurves):
    name = "tolerance"

    def level_seconds(self, periods: Periods) -> float:
        limits = len(periods.p) * int(np.count_nonzero(self.risks))
        return costs.tolerance_limits(self.sample.record, limits)

    def level_limits(
        self, fit: Fit, periods: Periods, summary: Summary, missing: MissingFigures
    ) -> Floats:
        limits = self._levels(fit, periods.p, periods.q)
        return missing.limits(limits, self.risks, "the values do not bound the quantile")

    def period_limits(
        self, fit: Fit, values: Floats, summary: Summary, missing: MissingFigures
    ) -> Floats | None:
        return self._periods(fit, values)

    @property
    def parameter_seconds(self) -> float:
        return 0.0

    def _family_limits(self, fit: Fit, risk: float, side: int) -> list[float]:
        posterior, share = _posterior_of(self.sample, fit), risk if side < 0 else 1 - risk
        best = posterior.best
        mean = best.loc + best.scale * ToleranceCurve(posterior, share).level(0.0)
        return [float(mean), float(best.scale * posterior.scale_at(share))]

    def _curve(self, fit: Fit, risk: float, side: int) -> Curve | None:
        share = risk if side < 0 else 1 - risk
        return ToleranceCurve(_posterior_of(self.sample, fit), share) if risk else None


# Both limits of the quantiles and of the parameters share one grid.
@lru_cache(maxsize=1)
def _posterior_of(sample: FitSample, fit: Fit) -> NormalPosterior:
    return NormalPosterior(parameters_of(fit.distribution), sample.fitted_values, sample.bounds)


class PosteriorQuantiles(_ByCurves):
    """Nothing is simulated: the real rates are those of the predictive distribution."""

    name = "posterior"

    def level_pieces(self, periods: Periods) -> list[Pieces]:
        return []

    def level_seconds(self, periods: Periods) -> float:
        return costs.posterior_levels(self.sample.record, periods.p)

    def levels(
        self, fit: Fit, periods: Periods, estimates: Floats, missing: MissingFigures
    ) -> Floats:
        if not self.sample.fitter.is_predictive:
            return estimates
        levels = _predictive_levels(fit, periods)
        missing.explain(np.isnan(levels), "no_level", "design level", _TOO_RARE)
        return levels

    def level_limits(
        self, fit: Fit, periods: Periods, summary: Summary, missing: MissingFigures
    ) -> Floats:
        return missing.limits(self._levels(fit, periods.p, periods.q), self.risks, _TOO_RARE)

    def real_rates(
        self, fit: Fit, periods: Periods, levels: Floats, summary: Summary, missing: MissingFigures
    ) -> RealRates:
        if self.sample.fitter.is_predictive:
            return RealRates(periods.period, np.full(len(levels), np.nan), levels)
        predictive = _predictive_levels(fit, periods)
        missing.explain(np.isnan(predictive), "not_calibrated", "calibrated level", _TOO_RARE)
        effective = self._predictive_periods(fit, levels)
        missing.explain(np.isnan(effective), *_NO_EFFECTIVE, _TOO_RARE)
        return RealRates(effective, np.full(len(levels), np.nan), predictive)

    def probabilities(self, fit: Fit, values: Floats, missing: MissingFigures) -> Floats:
        chances = super().probabilities(fit, values, missing)
        if self.sample.fitter.is_predictive:
            is_too_rare = chances[int(self.sample.options.tail == "upper")] < 0.999 * RAREST
            missing.explain(is_too_rare, "no_probability", "probability", _TOO_RARE)
            chances[:, is_too_rare] = np.nan
        return chances

    def period_seconds(self, values: Floats) -> float:
        return costs.posterior_rates(len(values), any(self.risks))

    def period_limits(
        self, fit: Fit, values: Floats, summary: Summary, missing: MissingFigures
    ) -> Floats | None:
        return self._periods(fit, values)

    def calibrated_periods(self, fit: Fit, values: Floats, missing: MissingFigures) -> Floats:
        periods = self._predictive_periods(fit, values)
        if not self.sample.fitter.is_predictive:
            missing.explain(
                np.isnan(periods), "not_calibrated", "calibrated return period", _TOO_RARE
            )
        return periods

    def _predictive_periods(self, fit: Fit, values: Floats) -> Floats:
        rates = rate_beyond(_predictive(fit), values, self.sample.options.tail)
        return np.where(rates >= 0.999 * RAREST, 1 / rates, np.nan)

    def _curve(self, fit: Fit, risk: float, side: int) -> Curve | None:
        assert fit.posterior is not None
        share = risk if side < 0 else 1 - risk
        return fit.posterior.curve(share) if risk >= RAREST else None


def _predictive(fit: Fit) -> Curve:
    assert fit.posterior is not None
    return fit.wrapping(fit.posterior.curve(None))


def _predictive_levels(fit: Fit, periods: Periods) -> Floats:
    is_reached = np.minimum(periods.p, periods.q) >= 0.999 * RAREST
    return np.where(is_reached, _predictive(fit).quantile(periods.p, periods.q), np.nan)


INTERVALS = tuple(each.name for each in (Bootstrap, ProfileLikelihood, PosteriorQuantiles))


def limit_method(sample: FitSample, interval: str | None = None) -> type[LimitMethod]:
    """Choose the method for a record: the posterior if there is one, or else `interval`.

    By default a censored record has profile limits, and any other the bootstrap's.
    """
    if sample.fitter.has_posterior:
        return PosteriorQuantiles
    if interval == ProfileLikelihood.name:
        check_profile(sample.fitter.family, sample.fitter.method)
        return ProfileLikelihood
    return ProfileLikelihood if sample.bounds and interval is None else Bootstrap


def sample_limit_method(sample: FitSample, interval: str | None) -> type[LimitMethod]:
    """Choose the method for lab results or lifetimes, which have tolerance limits if they can."""
    fitter = sample.fitter
    can_tolerate = fitter.method == "mle" and has_tolerance(
        fitter.family, sample.fitted_values, sample.bounds
    )
    if can_tolerate and interval in (None, ToleranceLimits.name):
        return ToleranceLimits
    if interval == ToleranceLimits.name:
        message = (
            "Tolerance limits take a normal or lognormal by mle, two exact values, at most "
            f"{MAX_DISTINCT_BOUNDS} different bounds and no late entry. Leave out `interval`."
        )
        raise InputError("conflicting_fields", message, "interval")
    if interval == Bootstrap.name and sample.bounds:
        message = "The bootstrap does not hold with bounds or late entry; leave out `interval`."
        raise InputError("censored_values", message, "values")
    return limit_method(sample, interval)
