"""The frequency curve of Bulletin 17C: flow on a log axis, against AEP on normal paper."""

from fractile_service.answer import Rows
from fractile_service.charts.figure import Figure, Source, ordered
from fractile_service.charts.observations import caption_years
from fractile_service.charts.panel import BLUE, GREEN, GREY, INK, VERMILION, Panel
from fractile_service.charts.scales import numbers
from fractile_service.charts.text import shown
from fractile_service.charts.thinning import thinned

_AEP, _T = "exceedance_probability", "return_period"
_LEVEL = {
    _AEP: "AEP",
    "return_period": "Return period",
    "value": "Flow",
    "lower": "Lower limit",
    "upper": "Upper limit",
}
_PEAK = {"year": "Year", "value": "Peak", "lower": "From", "upper": "To", _AEP: "AEP"}
_KINDS = {
    "gauged": ("Gauged peak", INK, "circle"),
    "historic": ("Historic peak", VERMILION, "triangle-up"),
    "interval": ("Interval peak", GREEN, "square"),
    "low_outlier": ("Low outlier", GREY, "cross"),
}


def bulletin_17c(source: Source) -> Figure:
    def draw(name: str | None, rows: Rows) -> Panel:
        fit = {row["parameter"]: row["value"] for row in source.table("parameters", name)}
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
        panel.band(curve, _T, "lower", "upper", BLUE, source.limits)
        panel.line(curve, _T, "value", BLUE, "Log-Pearson III by expected moments")
        panel.hover(thinned(rows), _T, "value", _LEVEL)
        if threshold := fit["low_outlier_threshold"]:
            ends = [{_T: row[_T], "value": threshold} for row in (curve[0], curve[-1])]
            label = f"Low-outlier threshold, {shown(threshold)}"
            panel.line(ends, _T, "value", GREY, label, dashed=True, thin=True)
        for kind, (label, ink, shape) in _KINDS.items():
            own = thinned([row for row in peaks if row["kind"] == kind])
            panel.bars([row for row in own if row["lower"]], _T, "lower", "upper", ink)
            panel.points(own, _T, "value", ink, label, tips=_PEAK, shape=shape, size=36)
        caption_years(panel, peaks[::-1], _T, "upper")
        used = source.meta.get("analyses", {}).get(name, source.meta)
        panel.notes.append(
            f"{len(every):,} peaks. Mean {fit['mean']:.4f}, standard deviation {fit['sd']:.4f} and "
            f"{used['skew']} skew {fit['skew']:.3f}, in log10."
        )
        if hidden := len(every) - len(peaks):
            panel.notes.append(f"Not drawn: {hidden:,} at 0 or below a perception threshold.")
        return panel

    return source.each_series("Flood frequency by Bulletin 17C", [], draw)
