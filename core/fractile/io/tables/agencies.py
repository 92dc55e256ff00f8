"""What the layouts of known producers mean: their columns, units and qualification codes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from fractile.io.options import ReadOptions
from fractile.io.tables.table import FileTable
from fractile.records.flags import FAILED
from fractile.records.peak_codes import HISTORIC_CODES, PEAK_LEGEND, PEAK_SIDES
from fractile.records.record import FlagMeaning


@dataclass(frozen=True)
class Code(FlagMeaning):
    """A producer's code that takes a value out of the systematic record."""

    is_historic: bool = False


@dataclass(frozen=True)
class Agency:
    format: str
    column: str | None = None
    """The column that `codes` and `unit` are about; None for whichever is read."""
    time_column: str | None = None
    series_column: str | None = None
    unit: str | None = None
    missing: tuple[str, ...] = ()
    year_start_month: int = 1
    codes: tuple[FlagMeaning, ...] = ()
    other_codes: tuple[FlagMeaning, ...] = ()
    """Those of any other column than `column`."""
    sides: Mapping[str, int] = field(default_factory=dict)
    """The codes that make a value a bound: −1 if the true one is below it, and 1 if above."""
    quantities: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """For a column that says what is measured, the unit that each of its codes implies."""
    decimal: str | None = None
    censoring_column: str | None = None
    count_column: str | None = None
    states_years: bool = False
    """Whether a column of years beside the dates gives the year that each value belongs to."""

    def settle(self, options: ReadOptions) -> ReadOptions:
        """Return the user's options, with this layout's where the user gave none."""
        shared = ("time_column", "series_column", "decimal", "censoring_column", "count_column")
        defaults = {name: getattr(self, name) for name in shared}
        defaults["column"] = [self.column] if self.column else []
        unset = {name: value for name, value in defaults.items() if not getattr(options, name)}
        return options.model_copy(update=unset)


_HISTORIC = Code(
    HISTORIC_CODES,
    "historic_peaks",
    "historic peak (code 7)",
    "Such floods are known only because they were large.",
    is_historic=True,
)
# The codes of a peak's stage have other meanings than those of its flow.
_CHANGED_DATUM = FlagMeaning(
    "3|6|DIFFERENTDATUM|DATUMCHANGE",
    "changed_datum",
    "measured at another site or datum (code 3 or 6)",
    "They may not be comparable with the others.",
)
_REJECTED = Code(
    "rejected",
    "rejected_years",
    "in a rejected water year",
    "The file lists these years under [AM Rejected].",
)
_PROVISIONAL = FlagMeaning(
    "P", "provisional_values", "provisional (code P)", "They may be revised."
)
_FAILED_CHECK = FlagMeaning(
    FAILED,
    "flagged_values",
    "failed one of the network's checks of quality",
    "Every analysis leaves them out.",
)
_USGS_UNITS = {"00060": "cfs", "00065": "ft", "00045": "in", "00010": "°C"}


def agency_of(table: FileTable) -> Agency:
    """The layout is told from the column names, so it holds after a trip through a spreadsheet."""
    names = {name.lower() for name in table.names}
    is_rdb = table.delimiter == "tab" and any(line.startswith("#") for line in table.preamble)
    # A spreadsheet may have changed the decimal mark, but then it changed the delimiter too.
    point = "." if table.delimiter in (None, "comma") or is_rdb else None
    if table.format == "winfap_am":
        return Agency(table.format, "flow", "date", unit="m³/s", codes=(_REJECTED,), decimal=".")
    if table.format in ("usgs_json", "waterml", "nrfa_json", "nve_json"):
        codes = (_PROVISIONAL,) if table.format in ("usgs_json", "waterml") else ()
        return Agency(table.format, "value", "time", "station", codes=codes, decimal=".")
    if table.format == "ghcn_daily":
        element = table.names[2] if len(table.names) == 4 else None
        return Agency(table.format, element, "date", "station", codes=(_FAILED_CHECK,))
    if {"series", "time", "year", "flags", "count"} <= names:
        # The rows of an answer of `series`, or its table `censored`.
        answer = Agency(table.format, count_column="count", states_years=True, decimal=point)
        if {"value", "censoring"} <= names:
            answer = replace(answer, column="value", censoring_column="censoring")
        return replace(answer, series_column="series")
    peaks = Agency("usgs_peaks", codes=(_HISTORIC, *PEAK_LEGEND), sides=PEAK_SIDES, decimal=point)
    peaks = replace(peaks, other_codes=(_CHANGED_DATUM,))
    if {"peak_dt", "peak_va"} <= names:
        format = "watstore" if table.format == "watstore" else "usgs_peaks"
        station = "site_no" if "site_no" in names else None
        peaks = replace(peaks, column="peak_va", time_column="peak_dt", series_column=station)
        return replace(peaks, format=format, unit="cfs", year_start_month=10)
    if {"agency_cd", "site_no", "datetime"} <= names:
        codes = (_PROVISIONAL,)
        return Agency("usgs_daily", None, "datetime", "site_no", codes=codes, decimal=point)
    if {"time", "value"} <= names and names & {"unit_of_measure", "monitoring_location_id"}:
        api = replace(peaks, format="usgs_api", column="value", time_column="time")
        if "water_year" not in names:
            return replace(api, codes=(), other_codes=())
        return replace(api, codes=(_CHANGED_DATUM,)) if _is_of_stage(table) else api
    if {"id", "param"} <= names and any(name.startswith("sym") for name in names):
        quantities = {"param": {"1": "m³/s", "2": "m"}}
        return Agency("wsc", series_column="id", quantities=quantities, decimal=point)
    if "yyyy-mm-dd" in names and any("GRDC" in line for line in table.preamble):
        return Agency("grdc", time_column="yyyy-mm-dd", missing=("-999",), decimal=".")
    return Agency(table.format)


def _is_of_stage(table: FileTable) -> bool:
    columns = zip(table.names, table.columns, strict=True)
    codes = [set(each.cells) for name, each in columns if name.lower() == "parameter_code"]
    return bool(codes) and codes[0] <= {"00065", "65"}


def unit_of_parameter(name: str) -> str | None:
    """Return the unit of a USGS column such as 51605_00060_00003."""
    codes = name.split("_") if re.fullmatch(r"(?:\d+_)??(\d{5})(?:_\d{5})?", name) else []
    return next((_USGS_UNITS[code] for code in codes[-2:] if code in _USGS_UNITS), None)
