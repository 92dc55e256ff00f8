"""Return periods and their probabilities. A period T is 1/(1 − p) for floods, 1/p for droughts."""

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
from numpy.typing import ArrayLike

from fractile import checks
from fractile.arrays import Floats
from fractile.errors import InputError
from fractile.records.options import TAILS

USUAL_PERIODS = (2.0, 5.0, 10.0, 25.0, 50.0, 100.0, 200.0, 500.0)
LONGEST_PERIOD = 1e12
CURVE_POINTS = 25


@dataclass(frozen=True)
class Periods:
    tail: str
    period: Floats
    p: Floats
    q: Floats
    """1 − p, kept apart so that a rare flood's probability is exact."""
    named: bool = True
    """Whether the caller chose them."""
    curve_points: int = 0
    """How many of them, at the end, are only for drawing."""

    @property
    def requested(self) -> int:
        return len(self.period) - self.curve_points

    def with_curve(self, n: int) -> "Periods":
        """These, then the points of a curve that also spans a record of `n`."""
        ends = np.array([min(1 + 1 / n, self.period.min()), max(n + 1, self.period.max())])
        first, last = np.log(-np.log1p(-1 / ends))
        variates = np.linspace(first, last, CURVE_POINTS)
        inner = -1 / np.expm1(-np.exp(variates[1:-1]))
        usual = [each for each in USUAL_PERIODS if each < ends[1]]
        more = _from_periods(np.setdiff1d([*ends, *inner, *usual], self.period), self.tail)
        period, p, q = np.hstack([[each.period, each.p, each.q] for each in (self, more)])
        return Periods(self.tail, period, p, q, curve_points=len(more.p))


def periods_of(periods: ArrayLike | None, probabilities: ArrayLike | None, tail: str) -> Periods:
    checks.one_of(tail, TAILS, "tail")
    if probabilities is None:
        chosen = USUAL_PERIODS if periods is None else periods
        given = checks.finite_numbers(chosen, "return_periods")
        if not ((given > 1) & (given <= LONGEST_PERIOD)).all():
            message = f"`return_periods` must be above 1, and at most {LONGEST_PERIOD:g}."
            raise InputError("out_of_range", message, "return_periods")
        return replace(_from_periods(given, tail), named=periods is not None)
    if periods is not None:
        message = "Send `return_periods` or `probabilities`, not both."
        raise InputError("conflicting_fields", message, "probabilities")
    p = checks.probabilities(probabilities, "probabilities")
    if np.minimum(p, 1 - p).min() < 0.99 / LONGEST_PERIOD:
        message = f"`probabilities` must be at least {1 / LONGEST_PERIOD:g} from 0 and from 1."
        raise InputError("out_of_range", message, "probabilities")
    # As decimals, so that 0.99 is the 100-year level to the last digit.
    q = np.array([float(1 - Decimal(repr(each))) for each in p.tolist()])
    return Periods(tail, 1 / (q if tail == "upper" else p), p, q)


def _from_periods(periods: Floats, tail: str) -> Periods:
    rare, common = 1 / periods, (periods - 1) / periods
    return Periods(tail, periods, *((common, rare) if tail == "upper" else (rare, common)))
