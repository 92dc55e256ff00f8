"""An estimator's levels for a batch of real records, some of which have zeros or no fit."""

from dataclasses import dataclass, replace

import numpy as np

from fractile import checks
from fractile.arrays import Floats, Real, quiet
from fractile.distributions.registry import FAMILIES, family_named
from fractile.errors import InputError
from fractile.estimators.methods import METHODS, Fitter
from fractile.estimators.posterior import batch_levels
from fractile.estimators.shape_prior import DEFAULT_PRIOR, ShapePrior
from fractile.evaluation.estimators import Estimator
from fractile.frequency.fitting.curves import Wrapping
from fractile.frequency.limits.calibrated import out_of_order
from fractile.frequency.limits.calibration import calibration_steps, correction
from fractile.simulation import SharedStep


@dataclass(frozen=True)
class DesignRule:
    estimator: Estimator
    fitter: Fitter
    learns_prior: bool

    @classmethod
    def of(cls, estimator: Estimator, n: int) -> "DesignRule":
        checks.one_of(estimator.method, METHODS, "method")
        if estimator.candidates is not None:
            message = "A backtest takes no `candidates`."
            raise InputError("conflicting_fields", message, "candidates")
        name, prior = estimator.distribution or "gev", estimator.prior()
        family, method, positions = family_named(name), estimator.method, estimator.positions
        fitter = Fitter(family, method, positions, n, prior or DEFAULT_PRIOR).check("record_length")
        return cls(replace(estimator, distribution=name), fitter, prior is None)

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

    def under(self, prior: ShapePrior) -> "DesignRule":
        return replace(self, fitter=replace(self.fitter, prior=prior))

    @quiet
    def levels(
        self, batch: Real, p: Floats, periods: Floats, bin_limits: Floats
    ) -> tuple[Real, Real, Real]:
        """The levels, with a row for each probability; where one is withheld, as in a request for
        these periods, and the usual one stands in; and the levels at the bins' limits."""
        sets, calibrate = (p, bin_limits), self.estimator.calibrate
        if self.fitter.has_posterior:
            levels, limits = batch_levels(batch, self.fitter.prior, sets, calibrate)[0]
        elif calibrate:
            levels = self._calibrated(batch, p, periods)
            limits = self._calibrated(batch, bin_limits, None)
        else:
            levels, limits = (_usual(self.fitter, batch, each) for each in sets)
        withheld = ~np.isfinite(levels)
        return self._filled(levels, batch, p), withheld, self._filled(limits, batch, bin_limits)

    def _filled(self, levels: Real, batch: Real, p: Floats) -> Real:
        plain = replace(self.fitter, method="l_moments")
        uncorrected = [self.fitter] if self._corrects else []
        for fitter in (*uncorrected, plain, replace(plain, family=FAMILIES["gumbel"])):
            if (lacking := np.flatnonzero(~np.isfinite(levels).all(axis=0))).size:
                part, usual = levels[:, lacking], _usual(fitter, batch[:, lacking], p)
                levels[:, lacking] = np.where(np.isfinite(part), part, usual)
        # Only a constant record is left.
        return np.where(np.isfinite(levels), levels, batch[0])

    def _calibrated(self, batch: Real, p: Floats, periods: Floats | None) -> Real:
        fitted = self.fitter.fit(batch)
        corrections = [correction(self.fitter, each, 1 - each) for each in p.tolist()]
        levels = np.array([each.levels(fitted) for each in corrections])
        levels[np.array([each.withheld(fitted) for each in corrections])] = np.nan
        if periods is not None:
            outward = 1 if np.allclose(1 - p, 1 / periods) else -1
            levels[out_of_order(outward * levels, periods)] = np.nan
        return levels


def _usual(fitter: Fitter, batch: Real, p: Floats) -> Real:
    """Under a family of positive values, zeros are set apart as in a single record's fit."""
    (n, count), column = batch.shape, p[:, None]
    zeros = (batch == 0).sum(axis=0) * (batch[0] == 0) * fitter.family.is_positive
    levels = np.where(column <= zeros / n, 0.0, np.full(count, np.nan))
    for dry in np.unique(zeros[zeros < n - len(fitter.family.parameters)]).tolist():
        samples = np.flatnonzero(zeros == dry)
        fitted = (replace(fitter, n=n - dry) if dry else fitter).fit(batch[dry:].take(samples, 1))
        levels[:, samples] = Wrapping(share=dry / n)(fitted).quantile(column, 1 - column)
    return levels
