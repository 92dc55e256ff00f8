"""Views of depth-duration-frequency, and of peaks over a threshold."""

from dataclasses import replace
from typing import Any

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import caption_years
from fractile_service.charts.panel import BLUE, GREY, INK, VERMILION, Panel, graded, shape
from fractile_service.charts.rows import grouped, numbers, ordered, thinned, with_limits
from fractile_service.charts.text import LIMITS, capitalised, shown, spoken, tooltip
from fractile_service.meta import FitMeta, PriorInForce, SampleMeta
from fractile_service.views import sentences
from fractile_service.views.levels import (
    draw_allowance,
    draw_calibrated,
    fit_label,
    level_name,
    level_tips,
    promise_notes,
)
from fractile_service.views.methods import fit_method
from fractile_service.views.view import Chart, View

_PEAK = tooltip("time", "value", "return_period", value="Peak")
_CHOICE = tooltip("threshold", "events", "mean_excess", "shape")
_MAX_PERIODS = 12


class DurationsMeta(FitMeta):
    shape_priors: dict[str, PriorInForce] | None = None
    """The prior that was used for each duration."""


def _duration_frequency(source: Source[DurationsMeta]) -> Figure:
    """Draw the intensities on logarithmic axes if there are any, and the levels themselves."""
    meta, rows = source.meta, source.answer.rows
    is_rain = min(numbers(rows, "intensity"), default=0) > 0 and meta.tail == "upper"
    kind = "Depth" if meta.statistic == "sum" else "Mean"

    def draw(name: str | None, rows: Rows, of_intensity: bool = is_rain) -> Panel:
        if of_intensity:
            rows = list(map(_as_intensity, rows))
        periods = list(grouped(ordered(rows, "return_period"), "return_period").items())
        periods = periods[:: -(-len(periods) // _MAX_PERIODS)]
        # The limits of all the curves would hide them, so only one has its own.
        (marked,), band = min(periods, key=lambda each: abs(each[0][0] - 100))
        band, levels = ordered(band, "hours"), numbers(rows, "value")
        if min(numbers(source.table("extremes", name), "value"), default=0) >= 0:
            levels = [max(each, 0) for each in levels]
        if of_intensity:
            unit = next((row["unit"] for row in source.table("intensities", name)), None)
            title = axes.measured("Intensity" if unit else "Depth an hour", unit).title
            axis = axes.value_axis(
                title, source.look.scale or "log", levels, (), numbers(band, *LIMITS)
            )
        else:
            axis = source.values(f"{kind} over the duration", levels, (), numbers(band, *LIMITS))
        panel = Panel(axes.durations(sorted({(e["hours"], e["duration"]) for e in rows})), axis)
        label = f"{source.limits} for {shown(marked)} years"
        (panel.band if len(band) > 1 else panel.bars)(band, "hours", GREY, label)
        tips = {
            "duration": "Duration",
            **level_tips(meta),
            "value_with_allowance": "With allowance",
        }
        for index, ink in enumerate(graded(len(periods))):
            (period,), curve = periods[index]
            curve, label = ordered(curve, "hours"), f"{shown(period)} years"
            panel.line(curve, "hours", "value", ink)
            panel.points(
                curve, "hours", "value", ink, label, tips=tips, shape=shape(index), size=28
            )
        return panel

    title = f"{'Intensity' if is_rain else kind}, duration and frequency"
    figure = source.each_series(title, promise_notes(meta), draw)
    if not (
        is_rain and kind == "Depth" and len(figure.panels) == len(grouped(rows, "series")) == 1
    ):
        return figure
    [intensities], depths = figure.panels, draw(rows[0]["series"], rows, of_intensity=False)
    station = f", {intensities.title}" if intensities.title else ""
    intensities.title, depths.title = f"Intensities{station}", f"Depths{station}"
    return replace(figure, title="IDF curves", panels=[intensities, depths])


def _as_intensity(row: dict[str, Any]) -> dict[str, Any]:
    factor = row["intensity"] / row["value"] if row["value"] else None
    columns = ("value", "calibrated_value", "value_with_allowance", *LIMITS)
    return row | {name: factor and row.get(name) and factor * row[name] for name in columns}


def _peaks_over_threshold(source: Source[FitMeta]) -> Figure:
    """Draw the levels, and for a lone series the panels by which a threshold is chosen."""
    meta = source.meta

    def draw(name: str | None, rows: Rows) -> Panel:
        station = meta.of_series(name)
        curve = source.table("curve", name) or ordered(rows, "return_period")
        shortest = min(curve[0]["return_period"], 1.05)
        peaks = [row for row in source.table("peaks", name) if row["return_period"] >= shortest]
        levels = numbers(curve, "value", "calibrated_value", "value_with_allowance")
        limits = numbers(curve, "lower", "upper")
        axis = source.values(level_name(station), numbers(peaks, "value"), levels, limits)
        panel = Panel(source.frequency(), axis)
        panel.band(curve, "return_period", BLUE, f"{source.limits} ({station.interval})")
        panel.line(curve, "return_period", "value", BLUE, fit_label(station))
        draw_calibrated(panel, station, curve, [], "return_period")
        draw_allowance(panel, station, ordered(rows, "return_period"), "return_period")
        panel.points(
            rows, "return_period", "value", BLUE, tips=level_tips(station), shape="diamond"
        )
        peaks = ordered(peaks, "value")
        panel.points(thinned(peaks), "return_period", "value", INK, "Peaks", tips=_PEAK, size=20)
        dated = [row | {"year": row["time"][:4]} for row in peaks if row["time"]]
        caption_years(panel, dated, "return_period", meta.tail)
        fit = source.parameters(name)
        events = f"{fit['events']:,} events beyond {shown(fit['threshold'])}"
        panel.notes.append(f"{events}, {fit['years']:.1f} years.")
        return panel

    figure = source.each_series("Peaks over a threshold", promise_notes(meta), draw)
    if len(names := {row["series"] for row in source.answer.rows}) > 1:
        return figure
    name = names.pop()
    further = [
        _choice(source, name, "mean_excess", source.meta.unit, "a straight line"),
        _choice(source, name, "shape", None, "level"),
    ]
    return replace(figure, panels=[*figure.panels, *(each for each in further if not each.empty)])


def _choice(
    source: Source[SampleMeta], name: str | None, column: str, unit: str | None, course: str
) -> Panel:
    choices = ordered(source.table("threshold_choice", name), "threshold")
    rows = [with_limits(row, column, 1.96) for row in choices if row[f"{column}_se"] is not None]
    title, ends = capitalised(spoken(column)), numbers(rows, "lower", "upper")
    seen = ends if column == "shape" else numbers(rows, column)
    axis = axes.value_axis(axes.measured(title, unit).title, "linear", seen, (), ends)
    panel = Panel(axes.measured("Threshold", source.meta.unit), axis, f"{title} by threshold")
    panel.notes.append(f"Beyond a good threshold this is {course}, within its 95% bars.")
    used = source.parameters(name)["threshold"]
    panel.bars(rows, "threshold", GREY)
    panel.points(rows, "threshold", column, BLUE, tips=_CHOICE)
    chosen = [row for row in rows if row["threshold"] == used]
    label = "The threshold used"
    panel.points(chosen, "threshold", column, VERMILION, label, tips=_CHOICE, size=80)
    return panel


DURATION_FREQUENCY = View(
    DurationsMeta,
    lambda meta: fit_method(meta, "the annual extremes of each duration"),
    Chart(_duration_frequency),
    finding=sentences.level_by_duration,
)
PEAKS_OVER_THRESHOLD = View(
    FitMeta,
    lambda meta: fit_method(meta, "the peaks of the events beyond a threshold"),
    Chart(_peaks_over_threshold, {"curve": True}, takes_axis=True),
    finding=sentences.level,
)
