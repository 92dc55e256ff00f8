"""The view of a regional study: its levels, its growth curve and its L-moment ratio diagram."""

from dataclasses import replace

from fractile.choices import kurtosis_curves
from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.observations import caption_years
from fractile_service.charts.panel import BLUE, GREY, INK, VERMILION, Panel, colour
from fractile_service.charts.rows import numbers, ordered, thinned
from fractile_service.charts.text import LIMITS, capitalised, percent, spoken, tooltip
from fractile_service.meta import SampleMeta
from fractile_service.views import sentences
from fractile_service.views.levels import draw_allowance, level_name, level_tips
from fractile_service.views.methods import BINS, PROMISE, allowance_sentence
from fractile_service.views.view import Chart, Method, View

_HOSKING = "Hosking and Wallis (1997), Regional Frequency Analysis"
_OBSERVED = tooltip("value", "year", "return_period", value="Observed")
_GROWTH = tooltip("return_period", "value", *LIMITS, value="Growth factor")
_SITE = tooltip("series", "sample_size", "l_cv", "l_skewness", "l_kurtosis", "discordancy")
_MAX_SITES = 1000


class RegionalMeta(SampleMeta):
    site_count: int
    """How many sites the region has."""


def _title(meta: RegionalMeta) -> str:
    return "Regional design levels" if meta.has_design_levels else "Levels by the index flood"


def _regional_frequency(source: Source[RegionalMeta]) -> Figure:
    meta = source.meta

    def draw(name: str | None, rows: Rows) -> Panel:
        rows = ordered(rows, "return_period")
        curve = source.table("curve", name) or rows
        observed = thinned(source.table("observations", name))
        rare = [row for row in curve if row["return_period"] >= min(2, rows[0]["return_period"])]
        levels = numbers(rare + rows, "value", "value_with_allowance")
        axis = source.values(
            level_name(meta), numbers(observed, "value"), levels, numbers(rare, *LIMITS)
        )
        panel = Panel(source.frequency(), axis)
        panel.band(curve, "return_period", BLUE, source.limits)
        label = "Regional design level" if meta.has_design_levels else "Index flood"
        panel.line(curve, "return_period", "value", BLUE, f"{label} ({spoken(meta.distribution)})")
        panel.points(rows, "return_period", "value", BLUE, tips=level_tips(meta), shape="diamond")
        draw_allowance(panel, meta, rows, "return_period")
        panel.points(
            observed, "return_period", "value", INK, "Observations", tips=_OBSERVED, size=24
        )
        caption_years(panel, observed, "return_period", "upper")
        return panel

    figure = source.each_series(_title(meta), [f"A region of {meta.site_count:,} sites."], draw)
    of_region = [each for each in (_growth_curve(source), _ratio_diagram(source)) if not each.empty]
    is_alone = len(figure.panels) == 1
    return replace(
        figure, panels=[*figure.panels, *of_region] if is_alone else [*of_region, *figure.panels]
    )


def _growth_curve(source: Source[RegionalMeta]) -> Panel:
    rows = source.table("growth", None)
    axis = axes.value_axis(
        "Level over the mean", "linear", numbers(rows, "value"), (), numbers(rows, *LIMITS)
    )
    panel = Panel(source.frequency(), axis, "Growth curve of the index flood")
    panel.band(rows, "return_period", BLUE, f"{source.limits}, at any one site")
    label = capitalised(f"{spoken(source.meta.distribution)} by regional L-moments")
    panel.line(rows, "return_period", "value", BLUE, label)
    panel.points(rows, "return_period", "value", BLUE, tips=_GROWTH, shape="diamond")
    return panel


def _ratio_diagram(source: Source[RegionalMeta]) -> Panel:
    sites, region = source.answer.tables["sites"], _region(source)
    skewness, answered = numbers(sites, "l_skewness"), {row["series"] for row in source.answer.rows}
    low, high = min(*skewness, 0) - 0.05, max(*skewness, 0.4) + 0.05
    panel = Panel(
        axes.Axis("L-skewness", {"nice": False}), axes.Axis("L-kurtosis"), "L-moment ratios"
    )
    for index, (family, points) in enumerate(kurtosis_curves().items()):
        curve = [{"x": x, "y": y} for x, y in points if low <= x <= high]
        panel.line(curve, "x", "y", colour(index), capitalised(spoken(family)), thin=True)
    across = "l_skewness", "l_kurtosis"
    usual = thinned([row for row in sites if not row["discordant"]], _MAX_SITES)
    panel.points(usual, *across, GREY, "Sites", tips=_SITE)
    discordant = thinned([row for row in sites if row["discordant"]], _MAX_SITES)
    panel.points(
        discordant, *across, VERMILION, "Discordant sites", tips=_SITE, shape="triangle-up", size=60
    )
    if len(answered) == 1:
        chosen = [row for row in sites if row["series"] in answered]
        panel.points(chosen, *across, BLUE, "This site", tips=_SITE, shape="square", size=70)
    panel.points([region], *across, INK, "The region", tips=_SITE, shape="cross", size=150)
    if region["h1"] is not None:
        panel.notes.append(f"Heterogeneity H1 = {region['h1']:.1f}.")
    return panel


def _region(source: Source[RegionalMeta]) -> dict[str, float | None]:
    return {row["parameter"]: row["value"] for row in source.table("region", None)}


def _method(meta: RegionalMeta) -> Method:
    sites, limits = f"The annual maxima of {meta.site_count:,} sites", percent(meta.confidence or 0)
    if meta.has_design_levels:
        sentence = (
            f"{sites} give a prior on the dispersion and the shape of the GEV distribution, which "
            "allows for the years that they share. A site's own record then gives its posterior"
        )
        sentence += f", and the {limits} confidence limits" if meta.confidence else ""
        sentence += f". {PROMISE} The tests and the growth curve are those of the index flood."
        return Method(sentence + allowance_sentence(meta), [_HOSKING, BINS])
    sentence = (
        f"{sites} give a {spoken(meta.distribution)} growth curve by L-moments, and a site's level "
        "is its mean times that curve. With a short record, such a level is exceeded more often "
        "than its return period says."
    )
    if meta.confidence:
        sentence += (
            f" The {limits} confidence limits are from simulated regions with the sites' "
            "correlation and heterogeneity."
        )
    return Method(sentence + allowance_sentence(meta), [_HOSKING])


REGIONAL_FREQUENCY = View(
    RegionalMeta,
    _method,
    Chart(_regional_frequency, {"curve": True}, takes_axis=True),
    _title,
    sentences.level,
    lists_record=True,
)
