"""Charts of annual extremes and of the distributions fitted to them."""

import math
from itertools import pairwise

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source, grouped, ordered, thinning_note
from fractile_service.charts.observations import draw_observations
from fractile_service.charts.panel import BLUE, COLOURS, VERMILION, Panel, colour
from fractile_service.charts.text import capitalised, spoken
from fractile_service.charts.thinning import thinned

_OBSERVATION = {
    "value": "Observed",
    "year": "Year",
    "rank": "Rank",
    "probability": "Probability",
    "return_period": "Return period",
}
_LEVEL = {
    "return_period": "Return period",
    "value": "Level",
    "lower": "Lower limit",
    "upper": "Upper limit",
    "calibrated_value": "Calibrated level",
    "effective_return_period": "Effective return period",
}
_CANDIDATE = {"fit": "Fit", "probability": "Probability", "value": "Quantile"}
_YEAR = {"year": "Year", "time": "Time", "value": "Value", "coverage": "Coverage"}
_WIDE = 4  # times the range of the observations
_MOST_CANDIDATES = 2 * len(COLOURS)


def return_levels(source: Source) -> Figure:
    """The curve comes from the table `curve`, or without one from the rows."""
    meta = source.meta
    family = "mirrored " * meta.get("mirror", False) + spoken(meta["distribution"])

    def draw(name: str | None, rows: Rows) -> Panel:
        rows = thinned(ordered(rows, "return_period"))
        curve = ordered(source.table("curve", name), "return_period") or rows
        panel = _level_panel(source.table("observations", name), curve, source.unit)
        method, interval = source.fact("method", name), source.fact("interval", name)
        limits = f"{source.limits} ({interval})"
        panel.band(curve, "return_period", "lower", "upper", BLUE, limits)
        fitted = len(source.table("parameters", name)) > 1
        label = (
            capitalised(f"{family} by {spoken(method)}")
            if fitted
            else "From the share of dry years"
        )
        panel.line(curve, "return_period", "value", BLUE, label)
        calibrated = [row for row in curve if row["calibrated_value"] is not None]
        kind = "Predictive" if meta["method"] == "bayes" else "Calibrated"
        label = f"{kind}: exceeded as often as stated"
        panel.line(calibrated, "return_period", "calibrated_value", VERMILION, label, dashed=True)
        if len(curve) == 1:
            panel.bars(rows, "return_period", "lower", "upper", BLUE)
        for column, ink in (("calibrated_value", VERMILION), ("value", BLUE)):
            panel.points(rows, "return_period", column, ink, tips=_LEVEL, shape="diamond")
        _draw_observations(panel, source, name, "return_period")
        return panel

    title = "Return levels of minima" if meta.get("tail") == "lower" else "Return levels"
    return source.each_series(title, [], draw)


def _level_panel(observations: Rows, curve: Rows, unit: str | None) -> Panel:
    """Wide limits would press the observations flat, so they get a log scale or are cut."""
    seen = [row["value"] for row in observations]
    levels = seen + _numbers(curve, "value", "calibrated_value")
    every = levels + _numbers(curve, "lower", "upper")
    low, high = min(every), max(every)
    if high - low <= _WIDE * (max(seen) - min(seen)):
        return Panel(axes.return_period(), axes.measured("Return level", unit))
    if low > 0 and high > 10 * low:
        return Panel(axes.return_period(), axes.logarithmic("Return level", unit, low, high))
    room = max(levels) - min(levels)
    domain = [max(low - room / 20, min(levels) - room), min(high + room / 20, max(levels) + room)]
    notes = ["The limits run off the chart."] if low < domain[0] or high > domain[1] else []
    axis = axes.measured("Return level", unit, domain=domain)
    return Panel(axes.return_period(), axis, notes=notes)


def _numbers(rows: Rows, *columns: str) -> list[float]:
    return [row[column] for row in rows for column in columns if row[column] is not None]


def _draw_observations(panel: Panel, source: Source, series: str | None, against: str) -> None:
    drawn = thinned(ordered(source.table("observations", series), "value"))
    size = 24 if len(drawn) <= 100 else 14
    draw_observations(panel, drawn, against, "value", "Observations", _OBSERVATION, size)
    count, unrecorded = (
        source.fact(key, series) or 0 for key in ("sample_size", "unrecorded_count")
    )
    panel.notes += thinning_note(len(drawn), count - unrecorded)
    if unrecorded:
        panel.notes.append(f"The fit also counts {unrecorded:,} years below a threshold.")


def fits(source: Source) -> Figure:
    """The candidates that follow the observations best, on probability paper."""
    families = {row["distribution"] for row in source.answer.rows}
    paper = axes.paper(gumbel=bool(families & {"gumbel", "gev"}))

    def draw(name: str | None, rows: Rows) -> Panel:
        observations = source.table("observations", name)
        curves = grouped(source.table("curve", name), "distribution", "method")
        ranked = sorted(rows, key=_misfit)
        fitted = [key for row in ranked if (key := (row["distribution"], row["method"])) in curves]
        drawn = {key: ordered(curves[key], "probability") for key in fitted[:_MOST_CANDIDATES]}
        scale = _around(observations, [row for curve in drawn.values() for row in curve])
        panel = Panel(paper, axes.measured("Value", source.unit, **scale))
        for index, ((family, method), curve) in enumerate(drawn.items()):
            label = capitalised(f"{spoken(family)} by {spoken(method)}")
            dashed = index >= len(COLOURS)
            panel.line(curve, "probability", "value", colour(index), label, dashed=dashed)
            panel.hover([row | {"fit": label} for row in curve], "probability", "value", _CANDIDATE)
        _draw_observations(panel, source, name, "probability")
        if len(drawn) < len(fitted):
            panel.notes.append(f"The best {len(drawn)} of {len(fitted)} fits.")
        return panel

    return source.each_series(
        "Fitted distributions",
        ["Listed by Anderson–Darling, or by AIC where there is none; best first."],
        draw,
    )


def _misfit(row: dict[str, float | None]) -> tuple[int, float]:
    if (statistic := row["anderson_darling"]) is not None:
        return 0, statistic
    return 1, math.inf if row["aic"] is None else row["aic"]


def _around(observations: Rows, curves: Rows) -> dict[str, list[float]]:
    """A scale that one wild tail cannot stretch until the observations lie flat."""
    seen = [row["value"] for row in observations]
    if not seen or not 0 < (span := max(seen) - min(seen)) < 1e300:
        return {}
    every = seen + _numbers(curves, "value")
    low, high = max(min(every), min(seen) - span / 4), min(max(every), max(seen) + span)
    return {"domain": [low - span / 40, high + span / 40]}


def annual_extremes(source: Source) -> Figure:
    """The line breaks at a year with no value."""
    kind = "minimum" if source.meta.get("tail") == "lower" else "maximum"

    def draw(name: str | None, rows: Rows) -> Panel:
        panel = Panel(axes.counted("Year", "d"), axes.measured(f"Annual {kind}", source.unit))
        rows = ordered(rows, "year")
        path = rows[:1]
        for before, row in pairwise(rows):
            gap = [{"year": row["year"] - 1}] if row["year"] > before["year"] + 1 else []
            path += [*gap, row]
        panel.line(path, "year", "value", BLUE)
        drawn = thinned(ordered(rows, "value"))
        panel.points(drawn, "year", "value", BLUE, f"Annual {kind}", tips=_YEAR)
        excluded = thinned(source.table("excluded", name))
        panel.foot(excluded, "year", VERMILION, "Year left out", {"year": "Year", "reason": "Why"})
        panel.notes += thinning_note(len(rows), len(rows), "years")
        return panel

    notes = []
    days = source.meta.get("window_days", 1)
    if window := source.meta.get("duration") or (days > 1 and f"{days} days"):
        notes.append(f"{source.meta.get('statistic', 'mean').capitalize()}s over {window}.")
    if months := source.meta.get("months"):
        notes.append(f"Months {', '.join(map(str, months))} only.")
    if (month := source.meta.get("year_start_month", 1)) > 1:
        notes.append(f"A year starts in month {month} and is named after the one in which it ends.")
    return source.each_series("Annual extremes", notes, draw)
