"""What the columns and codes of known producers mean, each with its source. It holds no logic."""

from dataclasses import replace

from fractile.io.codes import PROVISIONAL, TO_KEEP, Code
from fractile.io.formats import ghcn_daily
from fractile.io.tables.agencies import Agency, Signs
from fractile.records.flags import FAILED
from fractile.records.peak_codes import HISTORIC_CODES, PEAK_LEGEND, PEAK_SIDES

USGS_UNITS = {"00060": "cfs", "00065": "ft", "00045": "in", "00010": "°C"}

_PEAK_BOUNDS = tuple(Code(e, "below" if side < 0 else "above") for e, side in PEAK_SIDES.items())
_PEAK_CODES = (
    Code(
        HISTORIC_CODES,
        "historic",
        "historic peak (code 7)",
        "historic_peaks",
        "Such floods are known only because they were large.",
    ),
    *map(Code.caution, PEAK_LEGEND),
    *_PEAK_BOUNDS,
)
# The codes of a peak's stage have other meanings than those of its flow.
_CHANGED_DATUM = Code(
    "3|6|DIFFERENTDATUM|DATUMCHANGE",
    "caution",
    "measured at another site or datum (code 3 or 6)",
    "changed_datum",
    "They may not be comparable with the others.",
)
_FILLED_DATES = (Code("DAYUNKNOWN", "no_day"), Code("MONTHUNKNOWN", "no_month"))
_DAILY_CODES = (replace(PROVISIONAL, pattern="P", meaning="provisional (code P)"),)

_PEAKS = Agency(
    "usgs_peaks",
    "USGS, the header of a peak file of NWIS; the user's manual of PeakFQ",
    Signs(names=("peak_dt", "peak_va")),
    column="peak_va",
    time_column="peak_dt",
    series_column="site_no",
    unit="cfs",
    year_start_month=10,
    codes=_PEAK_CODES,
    other_codes=(_CHANGED_DATUM,),
)
_API_NAMES = ("time", "value", "unit_of_measure|monitoring_location_id")
_API = Agency(
    "usgs_api",
    "USGS Water Data API, as its clients dataRetrieval and dataretrieval-python describe it",
    Signs(names=_API_NAMES),
    column="value",
    time_column="time",
    codes=(PROVISIONAL,),
    page_size=50_000,
)
_API_PEAKS = replace(
    _API,
    signs=Signs(names=(*_API_NAMES, "water_year")),
    year_start_month=10,
    codes=(*_PEAK_CODES, *_FILLED_DATES),
    main_quantity=("parameter_code", "0*60"),
)
_API_PEAK_STAGES = replace(
    _API_PEAKS,
    signs=replace(_API_PEAKS.signs, cells={"parameter_code": "0*65"}),
    codes=(_CHANGED_DATUM, *_PEAK_BOUNDS, *_FILLED_DATES),
)
_NESTED = Agency("", column="value", time_column="time", series_column="station", decimal=".")

_GHCN_CODES = (
    Code("P", "missing", "missing, and presumed to be zero (flag P)", "missing_values", TO_KEEP),
    Code(
        FAILED,
        "caution",
        "failed one of the network's checks of quality",
        advice="Every analysis leaves them out.",
    ),
)
_GHCN_UNITS = dict.fromkeys(("prcp", "mdpr", "evap", "wesd", "wesf"), "0.1 mm")
_GHCN_UNITS |= dict.fromkeys(("snow", "snwd"), "mm")
_GHCN_UNITS |= dict.fromkeys(("tmax", "tmin", "tavg", "tobs"), "0.1 °C")
_GHCN_UNITS |= dict.fromkeys(("awnd", "wsf1", "wsf2", "wsf5", "wsfg"), "0.1 m/s")
_GHCN = Agency(
    "ghcn_daily",
    "NOAA, the readme of GHCN-Daily",
    Signs(format="ghcn_daily"),
    time_column="date",
    series_column="station",
    units=_GHCN_UNITS,
    codes=_GHCN_CODES,
    # The flags are those of measurement, quality and source. Any flag of quality is a failure.
    spellings=((r"^(\w?),(\w)\b.*", rf"\1,{FAILED},\2"), (r"^(\w?),(,.*)?$", r"\1")),
    totals=ghcn_daily.TOTALS,
)
_GHCN_TABLE = Signs(
    names=("date", f"({'|'.join(_GHCN_UNITS)})_attributes"),
    cells={"station": r"[A-Z]{2}[\w-]{9}", "date": r"\d+\W\d+\W\d+.*"},
)
_ANSWER_NAMES = ("series", "time", "year", "flags", "count")
_ANSWER = Agency(
    "",
    "Fractile's own answer of `series`, and its table `censored`",
    Signs(names=_ANSWER_NAMES),
    series_column="series",
    count_column="count",
    states_years=True,
)

AGENCIES = (
    Agency(
        "winfap_am",
        "WINFAP's files, as the R package winfapReader describes them",
        Signs(format="winfap_am"),
        column="flow",
        time_column="date",
        unit="m³/s",
        decimal=".",
        codes=(
            Code(
                "rejected",
                "left_out",
                "in a rejected water year",
                "rejected_years",
                "The file lists these years under [AM Rejected].",
            ),
        ),
    ),
    replace(
        _NESTED,
        source="USGS water services; OGC WaterML 2.0",
        signs=Signs(format="usgs_json|waterml"),
        codes=_DAILY_CODES,
    ),
    replace(
        _NESTED, source="The NRFA's API; NVE's HydAPI", signs=Signs(format="nrfa_json|nve_json")
    ),
    _GHCN,
    # In NOAA's archive the position follows the date, and the values are in the network's tenths.
    replace(_GHCN, signs=replace(_GHCN_TABLE, first=("station", "date", "latitude"))),
    # An order from Climate Data Online is in the units that were asked for, and does not say which.
    replace(_GHCN, signs=_GHCN_TABLE, units={}),
    replace(
        _ANSWER,
        signs=Signs(names=(*_ANSWER_NAMES, "value", "censoring")),
        column="value",
        censoring_column="censoring",
    ),
    _ANSWER,
    replace(_PEAKS, format="watstore", signs=Signs(format="watstore")),
    _PEAKS,
    Agency(
        "usgs_daily",
        "USGS, the header of an RDB file of NWIS",
        Signs(names=("agency_cd", "site_no", "datetime")),
        time_column="datetime",
        series_column="site_no",
        codes=_DAILY_CODES,
    ),
    _API_PEAK_STAGES,
    _API_PEAKS,
    # With few columns asked for, peaks are told by their being one a year.
    *(
        replace(each, signs=replace(each.signs, names=_API_NAMES, is_annual=True))
        for each in (_API_PEAK_STAGES, _API_PEAKS)
    ),
    _API,
    Agency(
        "wsc",
        "Water Survey of Canada, the title line of its CSV",
        Signs(names=("id", "param", "sym.*")),
        series_column="id",
        quantities={"param": {"1": "m³/s", "2": "m"}},
    ),
    Agency(
        "",
        "Environment and Climate Change Canada, the legend of its daily climate data",
        Signs(names=("total (rain|precip) flag",)),
        codes=(
            Code("A|F", "accumulated"),
            Code("C|L|M", "missing", "the amount is not known", "missing_values", TO_KEEP),
        ),
    ),
    Agency(
        "grdc",
        "GRDC, the header of a station's file",
        Signs(names=("yyyy-mm-dd",), preamble="GRDC"),
        time_column="yyyy-mm-dd",
        missing=("-999",),
        decimal=".",
        codes=(
            Code("99", "missing", "its provider advises against its use (flag 99)", advice=TO_KEEP),
        ),
    ),
)
"""The first whose signs a table shows is its layout."""
