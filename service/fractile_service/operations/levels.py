"""The fields and the columns that the operations on return levels share."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from fractile.estimators.methods import BAYES
from fractile.frequency.periods import USUAL_PERIODS
from fractile_service.operations.fields import (
    Confidence,
    Positions,
    Probability,
    Replicas,
    ReturnPeriod,
    Seed,
    Sides,
)
from fractile_service.operations.operation import Request, Row
from fractile_service.operations.parents import FamilyName, FitMethod


class LevelFields(Request):
    usual: ClassVar[Mapping[str, Any]] = {"method": "l_moments", "interval": "bootstrap"}

    distribution: FamilyName = "gev"
    method: FitMethod | None = None
    """By default `l_moments`, or `mle` for a censored record. For floods and rainfall, prefer
    `bayes`. Its `value` is the posterior median, and its `calibrated_value` the predictive level.
    """
    positions: Positions = "weibull"
    """The plotting positions of the observations, and of a least-squares fit."""
    return_periods: Annotated[list[ReturnPeriod], Field(min_length=1, max_length=1000)] | None = (
        None
    )
    """By default 2, 5, 10, 25, 50, 100, 200 and 500."""
    probabilities: Annotated[list[Probability], Field(min_length=1, max_length=1000)] | None = None
    """Probabilities of non-exceedance, instead of `return_periods`."""
    confidence: Confidence | None = 0.95
    """The level of the confidence limits; null turns them off."""
    sides: Sides = "both"
    """Which confidence limits to give."""
    interval: Literal["bootstrap", "profile", "posterior"] | None = None
    """How the confidence limits are found: by default `bootstrap`, or `profile` for a censored
    record. `profile` needs the method `mle`; `bayes` has `posterior`."""
    calibrate: bool = False
    """Also give the levels that are exceeded as often as their return periods say."""

    def options(self) -> dict[str, object]:
        usual = self.return_periods is None and self.probabilities is None
        found = super().options() | ({"return_periods": list(USUAL_PERIODS)} if usual else {})
        return found | (
            {"interval": "posterior", "calibrate": True} if self.method == BAYES else {}
        )


class CurveField(Request):
    curve: bool = False
    """Fill the table `curve`, with more points for drawing."""


class ReplicaFields(Request):
    simulations: Replicas = 2000
    """Replicas for the bootstrap confidence limits and the effective return periods."""
    seed: Seed = 0


class LevelColumns(Row):
    return_period: float
    probability: float
    value: float | None
    """The return level. Null only where a stream is so often dry that it has no fit."""
    lower: float | None
    upper: float | None
    effective_return_period: float | None
    """How often `value` is really exceeded, on average over records like this one."""
    effective_return_period_se: float | None
    """Its standard error, from the finite number of simulations."""
    calibrated_value: float | None
    """The level that is exceeded as often as `return_period` says."""
    exceedance_probability: float
    """For floods, this is the annual exceedance probability (AEP)."""
    lower_rank: int | None
    """Where the record refutes the fit's lower limit, the rank of the value that replaces it."""
    upper_rank: int | None
    """The same for the upper limit."""
