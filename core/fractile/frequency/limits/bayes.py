"""One record's limits and predictive figures from its posterior, in the values' own sign."""

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.estimators.posterior import RAREST, Posterior, log_rates_of
from fractile.frequency.limits.methods import MissingFigures, Risks, explained
from fractile.frequency.periods import Periods

_TOO_RARE = f"the posterior is not computed so far out, to chances below {RAREST:g}"


class PosteriorFigures:
    def __init__(self, posterior: Posterior, mirrored: bool, tail: str) -> None:
        self._posterior, self._sign = posterior, -1 if mirrored else 1
        self._is_upper = mirrored or tail == "upper"
        """Whether the tail that matters is the upper one of the values as they were fitted."""

    def level_limits(self, at: Periods, risks: Risks, gaps: MissingFigures) -> Real:
        limits = np.full((2, len(at.p)), np.nan)
        for row, risk, side in zip(limits, risks, (-1, 1), strict=True):
            if risk >= RAREST:
                share = risk if side * self._sign < 0 else 1 - risk
                row[:] = self._sign * self._posterior.levels(self._log_rates(at), share)[:, 0]
        return explained(limits, risks, _TOO_RARE, gaps)

    def predictive_levels(self, at: Periods, gaps: MissingFigures) -> Floats:
        levels: Floats = self._sign * self._posterior.predictive_levels(self._log_rates(at))[:, 0]
        levels[np.minimum(at.p, at.q) < 0.999 * RAREST] = np.nan
        gaps.explain(np.isnan(levels), "not_calibrated", "calibrated level", _TOO_RARE)
        return levels

    @quiet
    def predictive_periods(
        self, values: Floats, gaps: MissingFigures, code: str, figure: str
    ) -> Floats:
        """The mean years between new values that are more extreme."""
        above = self._posterior.predictive_sf(self._sign * values)[:, 0]
        rates = above if self._is_upper else 1 - above
        gaps.explain(far := ~(rates >= 0.999 * RAREST), code, figure, _TOO_RARE)
        return np.where(far, np.nan, 1 / rates)

    @quiet
    def period_limits(self, values: Floats, risk: float) -> Real:
        if risk < RAREST:
            return np.full((2, len(values)), np.nan)
        shares = (1 - risk, risk) if self._is_upper else (risk, 1 - risk)
        logs = [self._posterior.log_rates(self._sign * values, each)[:, 0] for each in shares]
        rates = np.exp(logs)
        return -1 / np.expm1(-rates) if self._is_upper else np.exp(rates)

    def _log_rates(self, at: Periods) -> Floats:
        return log_rates_of(at.p, at.q) if self._sign > 0 else log_rates_of(at.q, at.p)
