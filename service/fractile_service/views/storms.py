"""Views of depth-duration-frequency, and of peaks over a threshold."""

from dataclasses import replace

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import caption_years
from fractile_service.charts.panel import BLUE, GREY, INK, VERMILION, Panel, colour, shape
from fractile_service.charts.rows import grouped, numbers, ordered, thinned, with_limits
from fractile_service.charts.text import capitalised, shown, spoken, tooltip
from fractile_service.meta import FitMeta, PriorInForce, SampleMeta
from fractile_service.views.levels import (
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
    kind = "Total" if source.meta.statistic == "sum" else "Mean"

    def draw(name: str | None, rows: Rows) -> Panel:
        periods = list(grouped(ordered(rows, "return_period"), "return_period").items())
        periods = periods[:: -(-len(periods) // _MAX_PERIODS)]
        hours = sorted({(row["hours"], row["duration"]) for row in rows})
        title, seen = f"{kind} over the duration", numbers(source.table("extremes", name), "value")
        levels, limits = numbers(rows, "value"), numbers(rows, "lower", "upper")
        if min(seen, default=0) >= 0:
            levels = [max(each, 0) for each in levels]
        panel = Panel(axes.durations(hours), source.values(title, levels, (), limits))
        tips = {"duration": "Duration", **level_tips(source.meta), "intensity": "Intensity"}
        for index, ((period,), depths) in enumerate(periods):
            depths, ink, label = ordered(depths, "hours"), colour(index), f"{shown(period)} years"
            panel.line(depths, "hours", "value", ink)
            panel.bars(depths, "hours", ink, shift=2 * index - len(periods) + 1)
            panel.points(depths, "hours", "value", ink, label, tips=tips, shape=shape(index))
        return panel

    notes = [f"Bars are {source.limits}."] if source.meta.confidence else []
    notes += promise_notes(source.meta)
    title = f"{'Depth' if kind == 'Total' else kind}, duration and frequency"
    return source.each_series(title, notes, draw)


def _peaks_over_threshold(source: Source[FitMeta]) -> Figure:
    """Draw the levels, and for a lone series the panels by which a threshold is chosen."""
    meta = source.meta

    def draw(name: str | None, rows: Rows) -> Panel:
        station = meta.of_series(name)
        curve = source.table("curve", name) or ordered(rows, "return_period")
        shortest = min(curve[0]["return_period"], 1.05)
        peaks = [row for row in source.table("peaks", name) if row["return_period"] >= shortest]
        levels = numbers(curve, "value", "calibrated_value")
        limits = numbers(curve, "lower", "upper")
        axis = source.values(level_name(station), numbers(peaks, "value"), levels, limits)
        panel = Panel(source.frequency(), axis)
        panel.band(curve, "return_period", BLUE, f"{source.limits} ({station.interval})")
        panel.line(curve, "return_period", "value", BLUE, fit_label(station))
        draw_calibrated(panel, station, curve, [], "return_period")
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
)
PEAKS_OVER_THRESHOLD = View(
    FitMeta,
    lambda meta: fit_method(meta, "the peaks of the events beyond a threshold"),
    Chart(_peaks_over_threshold, {"curve": True}, takes_axis=True),
)
