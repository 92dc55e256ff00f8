"""The levels that a caller's function gives the training records of a backtest."""

from dataclasses import dataclass

import numpy as np

from fractile.arrays import Floats, Real, quiet
from fractile.evaluation.design_levels import DesignRule
from fractile.evaluation.estimators import Estimator
from fractile.evaluation.functions import FunctionCalls


@dataclass(frozen=True, kw_only=True)
class FunctionRule(DesignRule):
    """Its `fitter` is the one that stands in where the function fails."""

    calls: FunctionCalls

    @classmethod
    def of(cls, estimator: Estimator, n: int, tail: str, mirrored: bool) -> "FunctionRule":
        usual = DesignRule.of(Estimator("l_moments"), n, tail, mirrored)
        return cls(estimator, usual.fitter, False, tail, mirrored, calls=estimator.calls())

    @property
    def label(self) -> str:
        return self.estimator.label()

    @quiet
    def levels(
        self, batch: Real, p: Floats, periods: Floats, bin_limits: Floats
    ) -> tuple[Real, Real, Real]:
        """The function is called once for each record, and never sees negated values."""
        every, sign = np.append(p, bin_limits), -1 if self.mirrored else 1
        # Rounding joins 1 − 1/10 and 27/30, and undoes the mirroring of a probability.
        ascending, places = np.unique(
            np.round(1 - every if self.mirrored else every, 15), return_inverse=True
        )
        quantiles = sign * self.calls.quantiles(sign * batch[::sign], ascending)[places]
        levels, limits = np.split(quantiles, [len(p)])
        withheld = np.isnan(levels)
        return self._filled(levels, batch, p), withheld, self._filled(limits, batch, bin_limits)
