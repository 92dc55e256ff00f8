"""The tables of a report, with their headings, their digits and what their columns mean."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fractile_service.answer import Answer, Rows
from fractile_service.charts.figure import grouped
from fractile_service.charts.text import capitalised, percent, plain, shown, spoken
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.glossary import COLUMNS
from fractile_service.operations.operation import Operation
from fractile_service.report.digits import rounded, supported

_MAX_RESULTS, _MAX_ROWS = 2000, 400
# The chart shows the first two, and the part on the record the third.
_NOT_LISTED = ("curve", "latest_year", "skipped")
_ESTIMATED = (
    *("value", "lower", "upper", "calibrated_value", "observed_return_period", "mean"),
    *("mean_excess", "true_value"),
)
_IN_UNIT = ("value", "lower", "upper", "calibrated_value", "bound", "threshold", "age")
_NOT_MEASURES = ("year", "start", "end", "line")
# Their values are as observed or as sent.
_OBSERVED = ("observations", "peaks", "extremes", "censored", "status", "thresholds")
_LISTINGS = ("series", "annual-extremes", "plotting-positions")
_ASKED = ("probability", "exceedance_probability", "return_period", "confidence", "age", "hours")
_SELF_EVIDENT = ("series", "year", "time", "month", "day", "parameter", "return_period", "duration")
_HEADINGS = {
    "series": "Station",
    "aic": "AIC",
    "ppcc": "PPCC",
    "anderson_darling": "Anderson–Darling",
    "log_likelihood": "Log-likelihood",
    "probability": "Non-exceedance probability",
    "return_period": "Return period (years)",
    "d_mse": "Mean squared gap",
    "d_mse_se": "Its standard error",
}
_TITLES = {"rows": "Results", "status": "The days judged", "by_shape": "By L-skewness"}


@dataclass(frozen=True)
class Column:
    heading: str
    is_number: bool
    meaning: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    rows: list[list[str]]
    note: str = ""


def results(operation: Operation[Any], answer: Answer) -> list[Table]:
    """The rows, and then each further table that has any."""
    models, found = {"rows": operation.row, **operation.tables}, []
    for name, rows in {"rows": answer.rows, **answer.tables}.items():
        if name == "rows" or (rows and name not in _NOT_LISTED and name in models):
            schemas = field_schemas(models[name])
            meanings = {
                key: each["description"].replace("null", "empty").replace("Null", "Empty")
                for key, each in schemas.items()
                if each["description"] != COLUMNS.get(key)
            }
            if name == "rows" and operation.name == "daily-percentiles":
                rows = _a_row_a_day(rows)
            is_exact = name in _OBSERVED or operation.name in _LISTINGS
            found.append(table(name, rows, meanings, answer.meta, is_exact=is_exact))
    return sorted(found, key=lambda each: (each is not found[0], len(each.rows) > 30))


def table(
    name: str, rows: Rows, meanings: Mapping[str, str], meta: Mapping[str, Any], *, is_exact: bool
) -> Table:
    """Columns that are empty throughout are left out."""
    listed = rows[: _MAX_RESULTS if name == "rows" and not is_exact else _MAX_ROWS]
    keys = [key for key in next(iter(listed), {}) if any(e[key] is not None for e in listed)]
    keys = [key for key in keys if key != "effective_return_period_se"]
    if all(row.get("kind") == "exact" for row in listed):
        keys = [key for key in keys if key != "kind"]
    has_both = "exceedance_probability" in keys and "probability" in keys
    if has_both and meta.get("tail") == "lower":
        keys.remove("exceedance_probability")
    elif has_both:
        keys.remove("probability")
        keys.insert(1 + (keys[0] == "series"), keys.pop(keys.index("exceedance_probability")))
    columns = [
        Column(
            _heading(key, name, meta, is_exact),
            not any(isinstance(row[key], str | bool) for row in listed),
            "" if key in _SELF_EVIDENT else meanings.get(key, ""),
        )
        for key in keys
    ]
    cells = [[_cell(row, key, is_exact) for key in keys] for row in listed]
    note = ""
    if len(listed) < len(rows):
        note = f"The first {len(listed):,} of {len(rows):,} rows. The CSV of this table has all."
    return Table(_TITLES.get(name, capitalised(spoken(name))), columns, cells, note)


def _a_row_a_day(rows: Rows) -> Rows:
    return [
        dict(zip(("series", "month", "day"), key, strict=True))
        | {percent(row["probability"]): row["value"] for row in own}
        | {"years": own[0]["years"]}
        for key, own in grouped(rows, "series", "month", "day").items()
    ]


def _heading(key: str, table: str, meta: Mapping[str, Any], is_exact: bool) -> str:
    heading = _HEADINGS.get(key) or capitalised(spoken(key))
    if key in ("lower", "upper") and not is_exact and meta.get("confidence"):
        heading += f" {percent(meta['confidence'])} limit"
    has_unit = key in _IN_UNIT and table != "parameters" and meta["operation"] != "backtest"
    return f"{heading} ({meta['unit']})" if has_unit and meta.get("unit") else heading


def _cell(row: Mapping[str, Any], key: str, is_exact: bool) -> str:
    value = row[key]
    if value is None:
        return "–"
    if isinstance(value, str):
        return spoken(value) if key in ("distribution", "method", "kind", "class") else plain(value)
    if isinstance(value, bool):
        return shown(value)
    if isinstance(value, int):
        return str(value) if key in _NOT_MEASURES else f"{value:,}"
    if key in _ASKED:
        is_short = not is_exact and float(f"{value:.10g}") == float(f"{value:.6g}")
        return rounded(value, 6) if is_short or 0.999 < value < 1 else rounded(value, 3)
    if is_exact and key in _IN_UNIT:
        return rounded(value, 7 if float(f"{value:.7g}") == value else 5)
    if key.endswith("_se") or key == "effective_return_period":
        return rounded(value, 2)
    if error := row.get(f"{key}_se"):
        return supported(value, error)
    centre = next(
        (
            row[each]
            for each in _ESTIMATED
            if each not in ("lower", "upper") and row.get(each) is not None
        ),
        None,
    )
    if key in _ESTIMATED and centre is not None:
        gaps = [abs(row[end] - centre) for end in ("lower", "upper") if row.get(end) is not None]
        if any(gaps):
            return supported(value, max(gaps))
    return rounded(value, 5 if "parameter" in row or key in ("aic", "log_likelihood") else 4)
