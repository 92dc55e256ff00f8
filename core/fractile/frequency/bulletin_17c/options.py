"""The options of an analysis, and how those of a specification file join them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from fractile import checks
from fractile.errors import InputError
from fractile.frequency.bulletin_17c.specification import Specification, Station
from fractile.frequency.periods import Periods, periods_of
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.sample.formulas import Positions, check_positions

SKEWS = ("station", "weighted", "regional")
WEIGHTINGS = ("inv", "hwn")
USUAL_CONFIDENCE = 0.9


@dataclass(frozen=True, kw_only=True)
class BulletinOptions(Selection):
    """None stands for what a specification says, or else for the default."""

    year_start_month: int = 10
    regional_skew: Any = None
    """Like its error, a number; or until `for_station` has chosen, a mapping by station."""
    regional_skew_mse: Any = None
    skew: str | None = None
    skew_weighting: str | None = None
    low_outliers: str | float | None = None
    include_regulated: bool | None = None
    return_periods: ArrayLike | None = None
    probabilities: ArrayLike | None = None
    confidence: float | None = USUAL_CONFIDENCE
    """None turns the limits off. A specification's replaces the usual one."""
    positions: Positions | None = None
    specification: str | None = None
    """The text of a .psf file."""

    @cached_property
    def periods(self) -> Periods:
        return periods_of(self.return_periods, self.probabilities, "upper")

    @property
    def skew_in_force(self) -> str:
        return self.skew or ("station" if self.regional_skew is None else "weighted")

    def in_force(self) -> dict[str, Any]:
        """Return the options of the method, with their defaults filled in."""
        return {
            "regional_skew": self.regional_skew,
            "regional_skew_mse": self.regional_skew_mse,
            "skew": self.skew_in_force,
            "skew_weighting": self.skew_weighting or "inv",
            "low_outliers": self.low_outliers or "mgbt",
            "include_regulated": self.include_regulated or False,
            "positions": "weibull" if self.positions is None else self.positions,
            "confidence": self.confidence,
        }

    def for_station(
        self, record: Record, specification: Specification | None
    ) -> tuple[Record, "BulletinOptions"]:
        """Return the record and its checked options, with what the specification says of it."""
        skew = _of_station(self.regional_skew, record)
        mse = _of_station(self.regional_skew_mse, record)
        options = replace(self, regional_skew=skew, regional_skew_mse=mse)
        if specification is None:
            return record, options._checked()
        station = specification.station_of(record) or Station()
        unset = {"confidence": USUAL_CONFIDENCE}
        changes = {
            name: value
            for name, value in (specification.options | station.options).items()
            if getattr(options, name) == unset.get(name)
        }
        try:
            options = replace(options, **changes)._checked()
        except InputError as error:
            message = f"With the specification: {error.message}"
            blamed = "values" if record.name else "specification"
            raise InputError(error.code, message, blamed) from None
        return station.applied(record), options

    def _checked(self) -> "BulletinOptions":
        checks.one_of(self.skew_in_force, SKEWS, "skew")
        checks.one_of(self.skew_weighting or "inv", WEIGHTINGS, "skew_weighting")
        check_positions(self.positions or "weibull")
        checks.tail_risks(self.confidence, "both")
        if isinstance(self.low_outliers, str):
            checks.one_of(self.low_outliers, ("mgbt", "none"), "low_outliers")
        elif self.low_outliers is not None and not 0 < self.low_outliers < math.inf:
            message = 'A threshold for `low_outliers` must be above 0; "none" turns them off.'
            raise InputError("out_of_range", message, "low_outliers")
        skew, mse = self.regional_skew, self.regional_skew_mse
        if self.skew == "station" or (self.skew is None and skew is None and mse is None):
            return self
        if skew is None:
            message = "A weighted or regional skew needs `regional_skew` (GenSkew)."
            raise InputError("missing_regional_skew", message, "regional_skew")
        if mse is None:
            message = "A regional skew needs its error, `regional_skew_mse` (SkewSE squared)."
            raise InputError("missing_regional_skew", message, "regional_skew_mse")
        if not -1.41 <= skew <= 3:
            message = "`regional_skew` must be from -1.41 to 3."
            raise InputError("out_of_range", message, "regional_skew")
        if not 1e-6 <= mse <= 100:
            message = "`regional_skew_mse` must be from 0.000001 to 100."
            raise InputError("out_of_range", message, "regional_skew_mse")
        return self


def _of_station(given: float | Mapping[Any, float] | None, record: Record) -> float | None:
    if not isinstance(given, Mapping):
        return given
    return next((each for key, each in given.items() if str(key) == record.name), None)
