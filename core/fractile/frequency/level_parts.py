"""The slow parts of a record's return levels, each planned in chunks: replicas, profile limits and
calibration. A job's last step then only puts them together."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fractile import costs
from fractile.arrays import Floats, Real
from fractile.frequency.fitting.preparation import PreparedFit
from fractile.frequency.fitting.result import Fit, Mixture
from fractile.frequency.limits import bootstrap
from fractile.frequency.limits.calibrated import calibrate, calibrated_rows, calibration_steps_for
from fractile.frequency.limits.methods import Risks, profile_limits
from fractile.frequency.periods import Periods
from fractile.simulation import Simulation, Summary, chunked, join

# The points of a curve are only drawn, and their limits come from no more replicas than this.
_CURVE_REPLICAS = 20_000


@dataclass(frozen=True)
class LevelParts:
    prepared: PreparedFit
    found: Callable[[], Fit]
    at: Periods
    asked: int
    """How many of `at` were asked for. The rest are the points of a curve."""

    def replicas(self, inverted: bool, count: int, seed: int) -> Simulation[Summary]:
        curve = (len(self.at.p) - self.asked) * min(1, _CURVE_REPLICAS / count)
        figures = self.asked + inverted * (self.asked + round(curve))
        return bootstrap.plan_replicas(
            self.prepared, self.found, inverted, count, seed, self._summary, figures
        )

    def _summary(self, block: range, refits: Mixture, truths: Mixture | None) -> Summary:
        p, q, asked = self.at.p, self.at.q, self.asked
        found = {
            "rates": bootstrap.rate_sums(self.prepared, self.found(), refits, p[:asked], q[:asked])
        }
        if truths is None:
            return found
        drawn = min(max(_CURVE_REPLICAS - block.start, 0), len(block))
        return found | {
            "kept": bootstrap.have_fits(truths),
            "levels": _levels(truths, p[:asked], q[:asked], len(block)),
            "curve": _levels(truths, p[asked:], q[asked:], drawn),
        }

    def profile(self, risks: Risks, seconds_each: float) -> Simulation[Summary]:
        def limits(rows: range) -> Summary:
            p, q = self.at.p[rows], self.at.q[rows]
            return {"profile": profile_limits(self.prepared, self.found(), p, q, risks)}

        return chunked(len(self.at.p), seconds_each, limits, join)

    def calibration(self) -> Simulation[Summary]:
        every = calibrated_rows(self.at, self.at.period[: self.asked])

        def levels(rows: range) -> Summary:
            return calibrate(
                self.prepared, self.found(), self.at.p[every[rows]], self.at.q[every[rows]]
            )

        steps = calibration_steps_for(self.prepared, self.at.p[every], self.at.q[every])
        return chunked(len(every), costs.calibrated_levels(1), levels, join).needing(steps)


def _levels(replicas: Mixture, p: Floats, q: Floats, count: int) -> Real:
    """A row for each probability, of the first so many replicas."""
    if not (count and len(p)):
        return np.empty((len(p), count))
    return np.vstack([each[:, :count] for each in replicas.simulated_quantiles(p, q)])
