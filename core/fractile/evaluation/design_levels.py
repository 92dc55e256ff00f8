"""An estimator's levels for a batch of real records, some of which have zeros or no fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Ints, Real, quiet
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, Fitter
from fractile.estimators.network_prior import (
    CENSORED_SHARE,
    MIN_YEARS,
    NetworkEvidence,
    without_lowest_quarter,
)
from fractile.estimators.posterior import batch_levels
from fractile.estimators.shape_prior import DEFAULT_PRIOR
from fractile.estimators.steering import steered_samples
from fractile.evaluation.estimators import Estimator
from fractile.frequency.fitting.dry_years import are_smallest_floods
from fractile.frequency.limits.calibrated import out_of_order
from fractile.frequency.limits.calibration import calibration_steps, correction
from fractile.simulation import SharedStep

_LevelsOf = Callable[[Fitter, Real, Sequence[Floats]], list[Real]]


@dataclass(frozen=True)
class DesignRule:
    estimator: Estimator
    fitter: Fitter
    learns_prior: bool
    tail: str
    mirrored: bool
    """Whether batches, probabilities and levels are those of the negated values."""
    censors_quarter: bool = False
    """Whether the lowest quarter of each record counts only as lying below the rest."""

    @classmethod
    def of(cls, estimator: Estimator, n: int, tail: str, mirrored: bool) -> "DesignRule":
        checks.one_of(estimator.method, METHODS, "method")
        if estimator.candidates is not None:
            message = "A backtest takes no `candidates`."
            raise InputError("conflicting_fields", message, "candidates")
        name, prior = estimator.distribution or "gev", estimator.prior()
        family, method, positions = family_named(name), estimator.method, estimator.positions
        fitter = Fitter(family, method, positions, n, prior or DEFAULT_PRIOR).check("record_length")
        return cls(replace(estimator, distribution=name), fitter, prior is None, tail, mirrored)

    @property
    def label(self) -> str:
        uses = METHODS[self.fitter.method].uses_positions
        return self.estimator.label(self.fitter.positions if uses else None)

    @property
    def _corrects(self) -> bool:
        """Whether its levels are calibrated by a simulated correction."""
        return self.estimator.calibrate and not self.fitter.has_posterior

    def shared_steps(self, p: Floats) -> list[SharedStep]:
        return calibration_steps(self.fitter, p, 1 - p) if self._corrects else []

    def under(self, evidence: NetworkEvidence) -> "DesignRule":
        """Return the rule with the prior that is learnt, and records taken as they were for it."""
        fitter = replace(self.fitter, prior=evidence.prior)
        return replace(self, fitter=fitter, censors_quarter=evidence.censors_quarter)

    @quiet
    def levels(
        self, batch: Real, p: Floats, periods: Floats, bin_limits: Floats
    ) -> tuple[Real, Real, Real]:
        """The levels, with a row for each probability; where one is withheld, as in a request for
        these periods, and the usual one stands in; and the levels at the bins' limits."""
        sets = p, bin_limits
        if self.fitter.has_posterior:
            levels, limits = self._with_zeros(self._posterior_levels, self.fitter, batch, sets)
        elif self.estimator.calibrate:
            levels = self._calibrated(batch, p, periods)
            limits = self._calibrated(batch, bin_limits, None)
        else:
            levels, limits = self._with_zeros(_usual_levels, self.fitter, batch, sets)
        withheld = ~np.isfinite(levels)
        return self._filled(levels, batch, p), withheld, self._filled(limits, batch, bin_limits)

    def _filled(self, levels: Real, batch: Real, p: Floats) -> Real:
        plain = replace(self.fitter, method="l_moments")
        uncorrected = [self.fitter] if self._corrects else []
        for fitter in (*uncorrected, plain, replace(plain, family=FAMILIES["gumbel"])):
            if (lacking := np.flatnonzero(~np.isfinite(levels).all(axis=0))).size:
                part = levels[:, lacking]
                [usual] = self._with_zeros(_usual_levels, fitter, batch[:, lacking], [p])
                levels[:, lacking] = np.where(np.isfinite(part), part, usual)
        # Only a constant record is left.
        return np.where(np.isfinite(levels), levels, batch[0])

    def _posterior_levels(self, fitter: Fitter, batch: Real, sets: Sequence[Floats]) -> list[Real]:
        predicts = self.estimator.predicts
        if self.censors_quarter and len(batch) >= MIN_YEARS:
            return self._censored_levels(fitter, batch, sets)
        by_set, fitted = batch_levels(batch, fitter.prior, sets, predicts)
        if self.tail == "upper" and len(
            steered := steered_samples(batch, fitter.prior, fitted.shape)
        ):
            censored = self._censored_levels(fitter, batch[:, steered], sets)
            for levels, part in zip(by_set, censored, strict=True):
                levels[:, steered] = part
        return by_set

    def _censored_levels(self, fitter: Fitter, batch: Real, sets: Sequence[Floats]) -> list[Real]:
        """Return the levels with the lowest quarter of each sample counted only as a bound."""
        predicts = self.estimator.predicts
        upper, quarter = without_lowest_quarter(batch)
        raised = [np.maximum(p, CENSORED_SHARE) for p in sets]
        by_set = batch_levels(upper, fitter.prior, raised, predicts, quarter)[0]
        for p, levels in zip(sets, by_set, strict=True):
            if (is_low := p < CENSORED_SHARE).any():
                [whole] = batch_levels(batch, fitter.prior, [p[is_low]], predicts)[0]
                levels[is_low] = np.minimum(whole, levels[is_low])
        return by_set

    def _calibrated(self, batch: Real, p: Floats, periods: Floats | None) -> Real:
        fitted = self.fitter.fit(batch)
        corrections = [correction(self.fitter, each, 1 - each) for each in p.tolist()]
        levels = np.array([each.levels(fitted) for each in corrections])
        levels[np.array([each.withheld(fitted) for each in corrections])] = np.nan
        # The corrections are for records of n values, with none set apart.
        levels[:, self._zeros_apart(-batch[::-1] if self.mirrored else batch, self.fitter) > 0] = (
            np.nan
        )
        if periods is not None:
            outward = 1 if np.allclose(1 - p, 1 / periods) else -1
            levels[out_of_order(outward * levels, periods)] = np.nan
        return levels

    def _zeros_apart(self, unmirrored: Real, fitter: Fitter) -> Ints:
        """Return how many zeros of each sample a single fit would set apart."""
        zeros: Ints = _zeros(unmirrored)
        if self.tail == "upper" and not fitter.family.is_positive:
            zeros[[k for k in np.flatnonzero(zeros) if are_smallest_floods(unmirrored[:, k])]] = 0
        return zeros

    def _with_zeros(
        self, levels_of: _LevelsOf, fitter: Fitter, batch: Real, sets: Sequence[Floats]
    ) -> list[Real]:
        """Return the levels at each set of probabilities, with zeros as in a single fit."""
        if not self.mirrored:
            return _mixed(levels_of, fitter, batch, sets, self._zeros_apart(batch, fitter))
        mixed = partial(_mixed, _negated(levels_of), apart=self._zeros_apart(-batch[::-1], fitter))
        return _negated(mixed)(fitter, batch, sets)


def _zeros(batch: Real) -> Ints:
    """Count the zeros of each sample that has no negative value."""
    return np.asarray((batch == 0).sum(axis=0) * (batch[0] == 0))


def _negated(levels_of: _LevelsOf) -> _LevelsOf:
    def of_negated(fitter: Fitter, batch: Real, sets: Sequence[Floats]) -> list[Real]:
        return [-each for each in levels_of(fitter, -batch[::-1], [1 - p for p in sets])]

    return of_negated


def _usual_levels(fitter: Fitter, batch: Real, sets: Sequence[Floats]) -> list[Real]:
    fitted = fitter.fit(batch)
    return [fitted.quantile(p[:, None], 1 - p[:, None]) for p in sets]


def _mixed(
    levels_of: _LevelsOf, fitter: Fitter, batch: Real, sets: Sequence[Floats], apart: Ints
) -> list[Real]:
    """Fit each sample without the zeros that are set `apart`, and mix those in by their share."""
    n, zeros = len(batch), _zeros(batch)
    by_set = [np.full((len(p), len(zeros)), np.nan) for p in sets]
    for dry in np.unique(apart[apart < n - len(fitter.family.parameters)]).tolist():
        samples, share = np.flatnonzero(apart == dry), dry / n
        of_rest = [np.where(p > share, (p - share) / (1 - share), 0.5) for p in sets]
        rest = replace(fitter, n=n - dry) if dry else fitter
        for levels, part in zip(
            by_set, levels_of(rest, batch[dry:].take(samples, 1), of_rest), strict=True
        ):
            levels[:, samples] = part
    return [
        np.where(p[:, None] <= zeros / n, 0.0, np.where(zeros, np.maximum(levels, 0), levels))
        for p, levels in zip(sets, by_set, strict=True)
    ]
