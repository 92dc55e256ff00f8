"""The options of an analysis, and how those of a specification file join them."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from fractile import checks
from fractile.errors import InputError
from fractile.frequency.bulletin_17c.specification import (
    Specification,
    Station,
    options_on_card,
    station_name,
)
from fractile.frequency.periods import Periods, periods_of
from fractile.messages import quoted
from fractile.records.options import Selection
from fractile.records.record import Record
from fractile.sample.formulas import Positions, check_positions

SKEWS = ("station", "weighted", "regional")
WEIGHTINGS = ("inv", "hwn")
USUAL_CONFIDENCE = 0.9

_REGIONAL = ("regional_skew", "regional_skew_mse")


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
    return_periods: ArrayLike | None = None
    probabilities: ArrayLike | None = None
    confidence: float | None = USUAL_CONFIDENCE
    """None turns the limits off."""
    has_confidence: bool = False
    """Whether the caller has set `confidence`, which a specification's then does not replace."""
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
        specified = options_on_card(record)
        if specification is None and not specified:
            return record, options._checked()
        station = Station()
        if specification is not None:
            station = specification.station_of(record) or station
            specified |= specification.options | station.options
        try:
            options = options._completed(specified)._checked()
        except InputError as error:
            message = (
                f"With the {'specification' if specification else '`I` card'}: {error.message}"
            )
            blamed = "specification" if specification and not record.name else "values"
            raise InputError(error.code, message, blamed) from None
        return station.applied(record) if specification else record, options

    def check_regional(self, known: Collection[str]) -> None:
        """Refuse a regional skew that would not be used, or is not for these stations."""
        for field in _REGIONAL:
            given = getattr(self, field)
            if given is not None and self.skew == "station":
                message = f'With `skew` "station", `{field}` has no effect. Leave out one of them.'
                raise InputError("conflicting_fields", message, field)
            if isinstance(given, Mapping) and (unknown := set(map(str, given)) - set(known)):
                message = f"`{field}` names {quoted(min(unknown))}, which is not one of the series."
                raise InputError("unknown_name", message, field)

    def check_weighting(self, in_force: Iterable["BulletinOptions"]) -> None:
        """Refuse HWN if no station weights its skew, unless the station skew is asked for."""
        skews = {each.skew_in_force for each in in_force}
        is_idle = skews and "weighted" not in skews and self.skew != "station"
        if self.skew_weighting == "hwn" and is_idle:
            message = '`skew_weighting` needs a `regional_skew`, with `skew` "weighted".'
            raise InputError("conflicting_fields", message, "skew_weighting")

    def _completed(self, specified: dict[str, Any]) -> "BulletinOptions":
        """Take from a specification the options that the caller has not set."""
        typed = {name for name in specified if getattr(self, name) is not None} - {"confidence"}
        if self.has_confidence:
            typed.add("confidence")
        has_regional = any(getattr(self, field) is not None for field in _REGIONAL)
        if has_regional and specified.get("skew") == "station":
            typed.add("skew")
        return replace(self, **{name: specified[name] for name in specified.keys() - typed})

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
    return next((each for key, each in given.items() if str(key) == station_name(record)), None)
