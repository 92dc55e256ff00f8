"""The options of an analysis, and how those of a specification file join them."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

from fractile import checks
from fractile.errors import InputError
from fractile.frequency.bulletin_17c.specification import Specification, Station
from fractile.frequency.periods import Periods
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.sample.formulas import Positions, check_positions

SKEWS = ("station", "weighted", "regional")
WEIGHTINGS = ("inv", "hwn")
USUAL_CONFIDENCE = 0.9


@dataclass(frozen=True, kw_only=True)
class Options:
    """None stands for what a specification says, or else for the default."""

    asked: Periods
    selection: Selection
    regional_skew: float | None
    regional_skew_mse: float | None
    skew: str | None
    skew_weighting: str | None
    low_outliers: str | float | None
    include_regulated: bool | None
    positions: Positions | None
    confidence: float | None
    """None turns the limits off. A specification's replaces the usual one."""

    @property
    def skew_in_force(self) -> str:
        return self.skew or ("station" if self.regional_skew is None else "weighted")

    def in_force(self) -> dict[str, Any]:
        own = {each.name: getattr(self, each.name) for each in fields(self)[2:]}
        usual = {"skew": self.skew_in_force, "skew_weighting": "inv", "low_outliers": "mgbt"}
        more = {"include_regulated": False, "positions": "weibull"}
        return own | {name: each for name, each in (usual | more).items() if own[name] is None}

    def for_station(
        self, record: Record, specification: Specification | None
    ) -> tuple[Record, "Options"]:
        """The record and the checked options, with what the specification says of the station."""
        if specification is None:
            return record, self._checked()
        station = specification.station_of(record)
        told = specification.options | (station.options if station else {})
        years = {n: told.pop(n) for n in ("start_year", "end_year") if n in told}
        years = {n: year for n, year in years.items() if getattr(self.selection, n) is None}
        unsaid = {name for name in told if getattr(self, name) is None} - {"confidence"}
        if self.confidence == USUAL_CONFIDENCE:
            unsaid.add("confidence")
        changes = {name: each for name, each in told.items() if name in unsaid}
        try:
            options = replace(
                self, selection=replace(self.selection, **years), **changes
            )._checked()
        except InputError as error:
            message = f"With the specification: {error.message}"
            raise InputError(
                error.code, message, "values" if record.name else "specification"
            ) from None
        return (station or Station()).applied(record), options

    def _checked(self) -> "Options":
        checks.one_of(self.skew_in_force, SKEWS, "skew")
        checks.one_of(self.skew_weighting or "inv", WEIGHTINGS, "skew_weighting")
        check_positions(self.positions or "weibull")
        if self.confidence is not None:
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
            raise InputError(
                "out_of_range", "`regional_skew` must be from -1.41 to 3.", "regional_skew"
            )
        if not 1e-6 <= mse <= 100:
            message = "`regional_skew_mse` must be from 0.000001 to 100."
            raise InputError("out_of_range", message, "regional_skew_mse")
        return self
