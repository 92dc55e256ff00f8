"""How charts name and draw fitted levels. With the method `predictive` they are design levels."""

from fractile_service.answer import Rows
from fractile_service.charts.panel import GREEN, VERMILION, Panel
from fractile_service.charts.text import LIMITS, capitalised, spoken, tooltip
from fractile_service.meta import FitMeta, Meta
from fractile_service.views.methods import PROMISE, family_of


def level_name(meta: Meta) -> str:
    return "Design level" if meta.has_design_levels else "Return level"


def fit_label(meta: FitMeta) -> str:
    """Return the legend of the fitted curve."""
    if meta.has_design_levels:
        return f"Design level ({family_of(meta)})"
    return capitalised(f"{family_of(meta)} by {spoken(meta.method)}")


def level_tips(meta: Meta) -> dict[str, str]:
    further = () if meta.has_design_levels else ("calibrated_value", "effective_return_period")
    return tooltip("return_period", "value", *LIMITS, *further, value=level_name(meta))


def promise_notes(meta: FitMeta) -> list[str]:
    """Return what a design level promises, if any series has one."""
    return [PROMISE] if meta.has_design_levels else []


def draw_allowance(panel: Panel, meta: Meta, rows: Rows, across: str) -> None:
    if meta.allowance:
        label, column = f"With an allowance of {meta.allowance:g}", "value_with_allowance"
        tips = tooltip("return_period", column)
        panel.line(rows, across, column, GREEN, dashed=True)
        panel.points(rows, across, column, GREEN, label, tips=tips, shape="square")


def draw_calibrated(panel: Panel, meta: Meta, curve: Rows, rows: Rows, across: str) -> None:
    """Draw the calibrated levels, unless they are the levels themselves."""
    if meta.has_design_levels:
        return
    calibrated = [row for row in curve if row["calibrated_value"] is not None]
    label = "Design level" if meta.interval == "posterior" else "Calibrated level"
    panel.line(calibrated, across, "calibrated_value", VERMILION, label, dashed=True)
    panel.points(
        rows, across, "calibrated_value", VERMILION, tips=level_tips(meta), shape="diamond"
    )
