"""Charts of a daily record: its percentiles through the year, and its flow-duration curve."""

from datetime import date
from itertools import pairwise

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source, grouped, ordered
from fractile_service.charts.panel import BLUE, INK, VERMILION, Panel
from fractile_service.charts.scales import numbers
from fractile_service.charts.text import percent, shown, spoken
from fractile_service.charts.thinning import thinned

# From dry to wet, in ColorBrewer's brown to blue-green, which colour-blind readers can follow.
_BANDS = ((0.1, "#a6611a"), (0.25, "#dfc27d"), (0.75, "#dddddd"), (0.9, "#80cdc1"), (1, "#018571"))
_MAX_BANDS = 12
_STATUS = {"time": "Date", "value": "Value", "probability": "Probability", "class": "Class"}
_EXCEEDANCE = "exceedance_probability"
_FLOW = {_EXCEEDANCE: "Exceeded", "value": "Flow", "lower": "Lower limit", "upper": "Upper limit"}


def _day_of_year(month: int, day: int) -> int:
    return date(2000, month, day).timetuple().tm_yday


def _placed(rows: Rows) -> Rows:
    return [row | {"x": _day_of_year(*map(int, row["time"].split("-")[-2:]))} for row in rows]


def daily_percentiles(source: Source) -> Figure:
    def draw(name: str | None, rows: Rows) -> Panel:
        every = sorted({row["probability"] for row in rows})
        kept = every[:: -(-len(every) // _MAX_BANDS)]
        by_day = {
            _day_of_year(*key): {str(row["probability"]): row["value"] for row in own}
            for key, own in grouped(rows, "month", "day").items()
        }
        days = [{"x": x} | by_day.get(x, {}) for x in range(min(by_day), max(by_day) + 1)]
        latest, status = (_placed(source.table(each, name)) for each in ("latest_year", "status"))
        seen = numbers(rows + latest, "value")
        panel = Panel(axes.calendar(), source.values("Daily value", seen))
        for low, high in pairwise(kept):
            ink = next(ink for top, ink in _BANDS if (low + high) / 2 <= top)
            panel.area(days, "x", str(low), str(high), ink, f"{percent(low)} to {percent(high)}")
        if 0.5 in every or len(kept) == 1:
            middle = 0.5 if 0.5 in every else kept[0]
            label = "Median" if middle == 0.5 else percent(middle)
            panel.line(days, "x", str(middle), "#555555", label, dashed=True, thin=True)
        path = latest[:1]
        for before, row in pairwise(latest):
            gap = date.fromisoformat(row["time"]) - date.fromisoformat(before["time"])
            path += [*[{"x": row["x"] - 1}] * (gap.days > 1), row]
        year = latest[0]["time"][:4] if latest else ""
        panel.line(path, "x", "value", INK, year)
        status = [row for row in status if row["class"] and row["time"].startswith(year)]
        panel.points(thinned(status), "x", "value", VERMILION, tips=_STATUS, size=70)
        panel.notes.append(f"Up to {max(row['years'] for row in rows):,} years.")
        for row in status[-1:]:
            panel.notes.append(f"{row['time']}: {shown(row['value'])}, {spoken(row['class'])}.")
        return panel

    half = source.meta.get("half_window_days")
    notes = [f"Each day is pooled with {half} on each side."] if half else []
    return source.each_series("Percentiles by day of the year", notes, draw)


def flow_duration(source: Source) -> Figure:
    """A logarithmic axis has no place for 0, so the curve ends where the stream is dry."""

    def draw(name: str | None, rows: Rows) -> Panel:
        curve = ordered(source.table("curve", name) + thinned(rows), _EXCEEDANCE)
        seen, limits = numbers(curve, "value"), numbers(curve, "lower", "upper")
        usual = "log" if seen and min(seen) >= 0 < max(seen) else None
        flow = source.values("Flow", seen, (), limits, usual=usual)
        panel = Panel(axes.time_exceeded(), flow)
        panel.band(curve, _EXCEEDANCE, "lower", "upper", BLUE, source.limits)
        panel.line(curve, _EXCEEDANCE, "value", BLUE, "Flow")
        panel.points(thinned(rows), _EXCEEDANCE, "value", BLUE, tips=_FLOW, size=24)
        if dry := source.fact("zero_share", name):
            panel.notes.append(f"The flow is 0 for {100 * dry:.3g}% of the time.")
        return panel

    return source.each_series("Flow duration", [], draw)
