"""The tables of a report, with their headings, their digits and what their columns mean."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from fractile_service.answer import Answer, Rows
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import (
    LIMITS,
    capitalised,
    in_words,
    percent,
    plain,
    rounded,
    shown,
    spoken,
    supported,
)
from fractile_service.meta import FitMeta, Meta, SampleMeta
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.glossary import COLUMNS
from fractile_service.operations.operation import Operation, Row
from fractile_service.report.wording import for_client

_MAX_RESULTS, _MAX_ROWS = 10_000, 400
# More series than this get a row each, if their figures fit across a page.
_MAX_LISTED, _MAX_ACROSS = 8, 10
_MIN_DIGITS = 3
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
_CENSORED = {"left": "less than", "right": "greater than"}
_SELF_EVIDENT = (
    "series",
    "year",
    "time",
    "month",
    "day",
    "parameter",
    "return_period",
    "duration",
    "value",
    "value_with_allowance",
    "distribution",
    "estimator",
    "stations",
)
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
    "l_skewness_from": "L-skewness from",
    "l_skewness_to": "L-skewness to",
    "clamped": "Beyond the sample",
}
_PARAMETERS = {
    "loc": "location",
    "sd": "standard deviation",
    "meanlog": "mean of the logarithms",
    "sdlog": "standard deviation of the logarithms",
    "zero_share": "share of zeros",
    "station_sd": "station standard deviation",
    "station_skew_mse": "mean square error of the station skew",
    "regional_skew_mse": "mean square error of the regional skew",
    "l_cv": "L-CV",
    "l_skewness": "L-skewness",
    "l_kurtosis": "L-kurtosis",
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
    stations, further = grouped(rows, "series"), []
    if is_large := len(stations) > _MAX_LISTED:
        main = _a_row_a_station(stations, meta) or main
    for name, rows in answer.tables.items():
        table = operation.tables.get(name)
        if (
            table
            and is_large
            and len(rows) > _MAX_ROWS
            and not (table.leads or table.is_of_network)
        ):
            continue
        if name == "parameters":
            rows = [row for row in rows if row.get("value", 0) is not None]
        if rows and table and table.in_report:
            title = table.title or capitalised(spoken(name))
            of_table = meta if table.has_unit else meta.model_copy(update={"unit": None})
            rows = rows if table.has_unit else [row | {"unit": None} for row in rows]
            if any(map(_is_period, rows[0])) and len(units := {row["unit"] for row in rows}) == 1:
                title += "".join(f" ({unit})" for unit in units if unit)
                rows = [row | {"unit": None, "hours": None} for row in rows]
            most = _MAX_RESULTS if is_large else _MAX_ROWS
            meanings = _meanings(table.row)
            listed = report_table(title, rows, meanings, of_table, table.is_observed, most)
            further.append(listed._replace(leads=table.leads))
    return [main, *sorted(further, key=lambda table: len(table.rows) > 30)]


def _a_row_a_station(stations: Mapping[tuple[Any, ...], Rows], meta: Meta) -> ReportTable | None:
    """Return a network's levels with a column for each return period, if they have no other key."""
    every = [row for rows in stations.values() for row in rows]
    periods: list[Any] = list(dict.fromkeys(row.get("return_period") for row in every))
    is_keyed = "lower" in every[0] and len(every) == len(stations) * len(periods)
    if None in periods or len(periods) > _MAX_ACROSS or not is_keyed or "rank" in every[0]:
        return None

    def cell(row: Mapping[str, Any]) -> str:
        lines = [_cell(row, "value", False)]
        if row["lower"] is not None or row["upper"] is not None:
            lines.append(" to ".join(_cell(row, end, False) for end in LIMITS))
        if meta.allowance:
            lines.append(_cell(row, "value_with_allowance", False))
        return "\n".join(lines)

    columns = [Column("Station", False), *(Column(f"{rounded(e, 6)} years", True) for e in periods)]
    cells = [
        [
            plain(" ".join(filter(None, (name, None if meta.unit else rows[0]["unit"])))),
            *map(cell, rows),
        ]
        for (name,), rows in stations.items()
    ]
    parts = [_heading("value", None, meta, False, every[0]).replace("Value", "Level")]
    parts += (
        [f"below it, its {percent(meta.confidence)} confidence limits"] if meta.confidence else []
    )
    parts += [f"and last, the level times {meta.allowance:g}"] if meta.allowance else []
    return ReportTable("Results", columns, cells, f"{'; '.join(parts)}.")


def _meanings(row: type[Row]) -> dict[str, str]:
    """Return the description of each column, without what concerns only the API."""
    texts = {key: schema["description"] for key, schema in field_schemas(row).items()}
    return {
        key: for_client(re.sub(r"[;,.] [nN]ull\b.*", ".", text).replace("`value`", "the level"))
        for key, text in texts.items()
        if text != COLUMNS.get(key)
        and not (key.endswith("_se") or text.startswith(("Null", "As in")))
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
    repeated = _repeated(listed, meta)
    keys = [key for key in keys if key not in repeated]
    keys = [key for key in keys if any(row[key] is not False for row in listed)]
    if "series" in keys and len({row["series"] for row in rows}) == 1:
        keys.remove("series")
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
        note = f"The first {len(listed):,} of {len(rows):,} rows. The table's CSV has all."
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
    if key == "value" and "median" in row and not chosen:
        heading = "Level"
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
    if key == "parameter":
        return capitalised(_PARAMETERS.get(value) or spoken(value))
    if key == "estimator":
        return in_words(value)
    if key == "kind" and value in _CENSORED:
        return _CENSORED[value]
    if isinstance(value, str):
        return (
            spoken(value)
            if key in ("distribution", "method", "kind", "class", "band", "constant_source")
            else plain(value)
        )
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
