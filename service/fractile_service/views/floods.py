"""The view of Bulletin 17C, whose chart has flow on a log axis against AEP on normal paper."""

from typing import Any, ClassVar

from fractile_service.answer import Rows
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import caption_years
from fractile_service.charts.panel import BLUE, GREEN, GREY, INK, VERMILION, Panel
from fractile_service.charts.rows import numbers, ordered, thinned
from fractile_service.charts.text import LIMITS, shown, tooltip
from fractile_service.meta import SampleMeta
from fractile_service.views import sentences
from fractile_service.views.view import Chart, Method, View

_TITLE = "Flood frequency by Bulletin 17C"
_AEP, _T = "exceedance_probability", "return_period"
_LEVEL = tooltip(_AEP, _T, "value", *LIMITS, value="Flow")
_PEAK = tooltip("year", "value", *LIMITS, _AEP, value="Peak", lower="From", upper="To")
_KINDS = {
    "gauged": ("Gauged peak", INK, "circle"),
    "historic": ("Historic peak", VERMILION, "triangle-up"),
    "interval": ("Interval peak", GREEN, "square"),
    "low_outlier": ("Low outlier", GREY, "cross"),
}


class FloodMeta(SampleMeta):
    by_series: ClassVar = {**SampleMeta.by_series, "analyses": None}

    skew: str | None
    regional_skew: float | dict[str, float] | None = None
    regional_skew_mse: float | dict[str, float] | None = None
    low_outliers: str | float | None = None
    analyses: dict[str, dict[str, Any]] | None = None
    """The options in force for each of several series."""


def _bulletin_17c(source: Source[FloodMeta]) -> Figure:
    def draw(name: str | None, rows: Rows) -> Panel:
        fit = source.parameters(name)
        every = source.table("observations", name)
        peaks = [row for row in ordered(every, _AEP) if row["value"]]
        # Far below the peaks, the fit follows none and would take up the chart.
        last = max([0.9, *(row[_AEP] for row in peaks + rows)])
        curve = ordered(source.table("curve", name) + rows, _AEP)
        curve = curve[: sum(row[_AEP] <= last for row in curve) + 1]
        rare = [row for row in curve if row[_AEP] <= 0.5] + rows
        levels, limits = numbers(rare, "value"), numbers(rare + peaks, "lower", "upper")
        seen = numbers(peaks, "value")
        flow = source.values("Annual peak flow", seen, levels, limits, usual="log")
        panel = Panel(source.frequency("aep"), flow)
        panel.band(curve, _T, BLUE, source.limits)
        panel.line(curve, _T, "value", BLUE, "Log-Pearson III by expected moments")
        panel.hover(thinned(rows), _T, "value", _LEVEL)
        if threshold := fit["low_outlier_threshold"]:
            ends = [{_T: row[_T], "value": threshold} for row in (curve[0], curve[-1])]
            label = f"Low-outlier threshold, {shown(threshold)}"
            panel.line(ends, _T, "value", GREY, label, dashed=True, thin=True)
        for kind, (label, ink, shape) in _KINDS.items():
            of_kind = thinned([row for row in peaks if row["kind"] == kind])
            panel.bars([row for row in of_kind if row["lower"]], _T, ink)
            panel.points(of_kind, _T, "value", ink, label, tips=_PEAK, shape=shape, size=36)
        caption_years(panel, peaks[::-1], _T, "upper")
        panel.notes.append(
            f"{len(every):,} peaks. Mean {fit['mean']:.4f}, standard deviation {fit['sd']:.4f} and "
            f"{source.meta.of_series(name).skew} skew {fit['skew']:.3f}, in log10."
        )
        if hidden := len(every) - len(peaks):
            panel.notes.append(f"Not drawn: {hidden:,} at 0 or below a perception threshold.")
        return panel

    return source.each_series(_TITLE, [], draw)


def _method(meta: FloodMeta) -> Method:
    if len(meta.analyses or ()) == 1:
        meta = meta.of_series(*meta.analyses or ())
    sentence = (
        "A log-Pearson III distribution is fitted to the annual peaks by the expected moments "
        "algorithm of Bulletin 17C. "
    )
    if meta.skew == "station":
        sentence += "The skew is the station's own. "
    elif meta.skew and isinstance(meta.regional_skew, float | int):
        regional = f"the regional skew of {meta.regional_skew:g}"
        if isinstance(meta.regional_skew_mse, float | int):
            regional += f" (mean square error {meta.regional_skew_mse:.4g})"
        weighted = "The station's skew is weighted with" if meta.skew == "weighted" else "It uses"
        sentence += f"{weighted} {regional}. "
    if meta.low_outliers == "mgbt":
        sentence += "Low outliers are found by the multiple Grubbs–Beck test. "
    sources = [
        "England and others (2019), USGS Techniques and Methods 4-B5",
        "Cohn, Lane and Baier (1997), Water Resources Research 33",
        "Cohn, Lane and Stedinger (2001), Water Resources Research 37",
    ]
    return Method(
        f"{sentence}Fractile follows USGS PeakFQ 7.5.1, and is not USGS software.", sources
    )


BULLETIN_17C = View(
    FloodMeta,
    _method,
    Chart(_bulletin_17c, takes_axis=True),
    _TITLE,
    sentences.flood,
    lists_record=True,
    headings=lambda meta: {"value": "Peak flow"},
)
