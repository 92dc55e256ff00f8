"""The tables of a report, with their headings, their digits and what their columns mean."""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from fractile_service.answer import Answer, Rows
from fractile_service.charts.text import LIMITS, capitalised, percent, plain, shown, spoken
from fractile_service.meta import FitMeta, Meta, SampleMeta
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.glossary import COLUMNS
from fractile_service.operations.operation import Operation, Row

_MAX_RESULTS, _MAX_ROWS = 2000, 400
_MIN_DIGITS, _MAX_DIGITS = 3, 10
# The estimates that `lower` and `upper` may be the limits of.
_CENTRES = ("value", "calibrated_value", "observed_return_period", "mean", "true_value")
_IN_UNIT = (
    "value",
    "lower",
    "upper",
    "calibrated_value",
    "value_with_allowance",
    "bound",
    "upper_bound",
    "threshold",
    "standard",
    "age",
)
_NOT_MEASURES = ("year", "start", "end", "line")
_REQUESTED = (
    "probability",
    "exceedance_probability",
    "return_period",
    "confidence",
    "age",
    "standard",
    "ahead",
    "hours",
)
_SELF_EVIDENT = ("series", "year", "time", "month", "day", "parameter", "return_period", "duration")
_HEADINGS = {
    "series": "Station",
    "aic": "AIC",
    "ppcc": "PPCC",
    "anderson_darling": "Anderson–Darling",
    "l_cv": "L-CV",
    "l_skewness": "L-skewness",
    "l_kurtosis": "L-kurtosis",
    **{name: name for name in "abc"},
    "log_likelihood": "Log-likelihood",
    "probability": "Non-exceedance probability",
    "return_period": "Return period (years)",
    "d_mse": "Mean squared gap",
    "d_mse_se": "Its standard error",
}


class Column(NamedTuple):
    heading: str
    is_number: bool
    meaning: str = ""


class ReportTable(NamedTuple):
    title: str
    columns: list[Column]
    rows: list[list[str]]
    note: str = ""
    leads: bool = False
    """Whether it stands before the warnings."""


def results(operation: Operation[Any], answer: Answer, meta: Meta) -> list[ReportTable]:
    """Return the rows, and then each further table that has any, with the long ones last."""
    view = operation.view
    if not view.has_unit:
        meta = meta.model_copy(update={"unit": None})
    rows, meanings = view.report_rows(answer.rows, meta), _meanings(operation.row)
    most = _MAX_ROWS if view.is_observed else _MAX_RESULTS
    main = report_table(
        "Results", rows, meanings, meta, view.is_observed, most, view.headings(meta)
    )
    further = []
    for name, rows in answer.tables.items():
        if rows and (table := operation.tables.get(name)) and table.in_report:
            title = table.title or capitalised(spoken(name))
            of_table = meta if table.has_unit else meta.model_copy(update={"unit": None})
            rows = rows if table.has_unit else [row | {"unit": None} for row in rows]
            if any(map(_is_period, rows[0])) and len(units := {row["unit"] for row in rows}) == 1:
                title += "".join(f" ({unit})" for unit in units if unit)
                rows = [row | {"unit": None, "hours": None} for row in rows]
            listed = report_table(title, rows, _meanings(table.row), of_table, table.is_observed)
            further.append(listed._replace(leads=table.leads))
    return [main, *sorted(further, key=lambda table: len(table.rows) > 30)]


def _meanings(row: type[Row]) -> dict[str, str]:
    """Return the description of each column, unless it is the glossary's."""
    return {
        key: schema["description"].replace("null", "empty").replace("Null", "Empty")
        for key, schema in field_schemas(row).items()
        if schema["description"] != COLUMNS.get(key)
    }


def report_table(
    title: str,
    rows: Rows,
    meanings: Mapping[str, str],
    meta: Meta,
    is_exact: bool,
    most_rows: int = _MAX_ROWS,
    headings: Mapping[str, str] | None = None,
) -> ReportTable:
    """Return the rows as text, without the columns that are empty throughout."""
    listed = rows[:most_rows]
    keys = [key for key in next(iter(listed), {}) if any(e[key] is not None for e in listed)]
    # The headings of other columns say these.
    told = {"sides", *(["confidence"] if "sides" in keys else []), *(["unit"] if meta.unit else [])}
    keys = [key for key in keys if key not in (*told, "effective_return_period_se")]
    keys = [key for key in keys if key not in _repeated(listed, meta)]
    if isinstance(meta, SampleMeta) and meta.are_samples:
        keys = [key for key in keys if key != "year"]
    if all(row.get("kind") == "exact" for row in listed):
        keys = [key for key in keys if key != "kind"]
    has_both = "exceedance_probability" in keys and "probability" in keys
    if has_both and meta.tail == "lower":
        keys.remove("exceedance_probability")
    elif has_both:
        keys.remove("probability")
        keys.insert(1 + (keys[0] == "series"), keys.pop(keys.index("exceedance_probability")))
    columns = [
        Column(
            _heading(key, (headings or {}).get(key), meta, is_exact, listed[0]),
            not any(isinstance(row[key], str | bool) for row in listed),
            "" if key in _SELF_EVIDENT else meanings.get(key, ""),
        )
        for key in keys
    ]
    cells = [[_cell(row, key, is_exact) for key in keys] for row in listed]
    note = ""
    if len(listed) < len(rows):
        note = f"The first {len(listed):,} of {len(rows):,} rows. The CSV of this table has all."
    return ReportTable(title, columns, cells, note)


def _repeated(rows: Rows, meta: Meta) -> tuple[str, ...]:
    """Return the columns that would stand as further headline numbers beside `value`."""
    if meta.has_design_levels:
        return "calibrated_value", "calibrated_return_period", "effective_return_period", "median"
    return ("median",) if all(row.get("median") == row.get("value") for row in rows) else ()


def _are_all_design_levels(meta: Meta) -> bool:
    methods = meta.methods if isinstance(meta, FitMeta) else None
    return meta.has_design_levels and set((methods or {}).values()) <= {meta.method}


def _heading(
    key: str, chosen: str | None, meta: Meta, is_exact: bool, row: Mapping[str, Any]
) -> str:
    heading = chosen or _HEADINGS.get(key) or capitalised(spoken(key))
    if key == "series" and isinstance(meta, SampleMeta) and meta.are_samples:
        heading = "Series"
    if key == "value" and "median" in row and _are_all_design_levels(meta):
        heading = "Design level"
    if key == "calibrated_value" and meta.interval == "posterior":
        heading = "Design level"
    if key == "value_with_allowance":
        heading = f"With an allowance of {meta.allowance:g}"
    if _is_period(key):
        heading = f"{key} years"
    if key.endswith(LIMITS) and not is_exact and meta.confidence:
        heading += f" {percent(meta.confidence)} limit"
        heading += "" if meta.sides == "both" else ", one-sided"
    has_unit = meta.unit and key in _IN_UNIT and "parameter" not in row
    return f"{heading} ({meta.unit})" if has_unit else heading


def _is_period(key: str) -> bool:
    """Whether this column of a table by duration is named by its return period."""
    return key[0].isdigit()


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
    if key in _REQUESTED:
        is_short = not is_exact and float(f"{value:.10g}") == float(f"{value:.6g}")
        return rounded(value, 6) if is_short or 0.999 < value < 1 else rounded(value, 3)
    if is_exact and key in _IN_UNIT:
        return rounded(value, 7 if float(f"{value:.7g}") == value else 5)
    if key.endswith("_se") or key == "effective_return_period":
        return rounded(value, 2)
    if error := row.get(f"{key}_se"):
        return supported(value, error)
    if _is_period(key) or key == "equivalent_return_period":
        return rounded(value, _MIN_DIGITS)
    if key == "largest_error":
        return f"{100 * value:.1f}%"
    if "units_running" in row:
        return rounded(value, 3) if value < 100 else f"{value:,.0f}"
    centre = next((row[each] for each in _CENTRES if row.get(each) is not None), None)
    if key in (*_CENTRES, "lower", "upper", "value_with_allowance") and centre is not None:
        gaps = [abs(row[end] - centre) for end in ("lower", "upper") if row.get(end) is not None]
        if any(gaps):
            return supported(value, max(gaps))
    return rounded(value, 5 if "parameter" in row or key in ("aic", "log_likelihood") else 4)


def rounded(value: float, digits: int) -> str:
    """Return the value with so many significant digits, as in 212,000 and 0.0123."""
    if value and not 1e-5 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    return f"{Decimal(f'{value:.{digits}g}'):,f}"


def supported(value: float, uncertainty: float) -> str:
    """Return the value to the second digit of its uncertainty, and to three digits at least."""
    if not value or not 0 < uncertainty < math.inf:
        return rounded(value, 6)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(uncertainty)) + 2
    return rounded(value, min(max(digits, _MIN_DIGITS), _MAX_DIGITS))
