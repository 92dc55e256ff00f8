"""Views of a daily record: its percentiles through the year, and its flow-duration curve."""

from datetime import date
from itertools import pairwise
from typing import ClassVar

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import BLUE, INK, VERMILION, Panel
from fractile_service.charts.rows import grouped, numbers, ordered, thinned
from fractile_service.charts.text import LIMITS, percent, shown, spoken, tooltip
from fractile_service.meta import SampleMeta
from fractile_service.views import sentences
from fractile_service.views.methods import RANKS
from fractile_service.views.view import Chart, Method, View

# From dry to wet, in ColorBrewer's brown to blue-green, which colour-blind readers can follow.
_BANDS = ((0.1, "#a6611a"), (0.25, "#dfc27d"), (0.75, "#dddddd"), (0.9, "#80cdc1"), (1, "#018571"))
_MAX_BANDS = 12
_STATUS = tooltip("time", "value", "probability", "class", time="Date")
_EXCEEDANCE = "exceedance_probability"
_FLOW = {_EXCEEDANCE: "Exceeded", "value": "Flow", **tooltip(*LIMITS)}


class PercentilesMeta(SampleMeta):
    half_window_days: int


class FlowDurationMeta(SampleMeta):
    by_series: ClassVar = {**SampleMeta.by_series, "zero_shares": "zero_share"}

    zero_share: float | None = None
    """The share of the time in which the flow is 0."""
    zero_shares: dict[str, float] | None = None
    """The same for each of several series."""


def _day_of_year(month: int, day: int) -> int:
    return date(2000, month, day).timetuple().tm_yday


def _placed(rows: Rows) -> Rows:
    return [row | {"x": _day_of_year(*map(int, row["time"].split("-")[-2:]))} for row in rows]


def _daily_percentiles(source: Source[PercentilesMeta]) -> Figure:
    def draw(name: str | None, rows: Rows) -> Panel:
        every = sorted({row["probability"] for row in rows})
        kept = every[:: -(-len(every) // _MAX_BANDS)]
        by_day = {
            _day_of_year(*key): {str(row["probability"]): row["value"] for row in day_rows}
            for key, day_rows in grouped(rows, "month", "day").items()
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
            path += [{"x": row["x"] - 1}, row] if gap.days > 1 else [row]
        year = latest[0]["time"][:4] if latest else ""
        panel.line(path, "x", "value", INK, year)
        status = [row for row in status if row["class"] and row["time"].startswith(year)]
        panel.points(thinned(status), "x", "value", VERMILION, tips=_STATUS, size=70)
        panel.notes.append(f"Up to {max(row['years'] for row in rows):,} years.")
        for row in status[-1:]:
            panel.notes.append(f"{row['time']}: {shown(row['value'])}, {spoken(row['class'])}.")
        return panel

    half = source.meta.half_window_days
    notes = [f"Each day is pooled with {half} on each side."] if half else []
    return source.each_series("Percentiles by day of the year", notes, draw)


def _a_row_a_day(rows: Rows, _: SampleMeta) -> Rows:
    return [
        dict(zip(("series", "month", "day"), key, strict=True))
        | {percent(row["probability"]): row["value"] for row in day_rows}
        | {"years": day_rows[0]["years"]}
        for key, day_rows in grouped(rows, "series", "month", "day").items()
    ]


def _flow_duration(source: Source[FlowDurationMeta]) -> Figure:
    """Draw the curve, which on a logarithmic axis ends where the stream is dry."""

    def draw(name: str | None, rows: Rows) -> Panel:
        curve = ordered(source.table("curve", name) + thinned(rows), _EXCEEDANCE)
        seen, limits = numbers(curve, "value"), numbers(curve, "lower", "upper")
        usual = "log" if seen and min(seen) >= 0 < max(seen) else None
        flow = source.values("Flow", seen, (), limits, usual=usual)
        panel = Panel(axes.time_exceeded(), flow)
        panel.band(curve, _EXCEEDANCE, BLUE, source.limits)
        panel.line(curve, _EXCEEDANCE, "value", BLUE, "Flow")
        rows = [row for row in rows if row["value"] is not None]
        panel.points(thinned(rows), _EXCEEDANCE, "value", BLUE, tips=_FLOW, size=24)
        if dry := source.meta.of_series(name).zero_share:
            panel.notes.append(f"The flow is 0 for {100 * dry:.3g}% of the time.")
        return panel

    return source.each_series("Flow duration", [], draw)


DAILY_PERCENTILES = View(
    PercentilesMeta,
    Method(
        "The percentiles of each day of the year are taken from that day's values in all the "
        "years, and a day is judged against the other years.",
        [RANKS],
    ),
    Chart(_daily_percentiles),
    finding=sentences.latest_day,
    report_rows=_a_row_a_day,
)
FLOW_DURATION = View(
    FlowDurationMeta,
    Method(
        "The flow-duration curve gives the flow that is exceeded for each share of the time, and "
        "its confidence limits rest on how that share varies between years.",
        [RANKS, "Woodruff (1952), Journal of the American Statistical Association 47"],
    ),
    Chart(_flow_duration),
    finding=sentences.flow,
)
