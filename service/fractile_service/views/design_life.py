"""The view of the risk over a design life."""

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import Panel, graded
from fractile_service.charts.rows import grouped, ordered, thinned
from fractile_service.charts.text import percent, shown
from fractile_service.meta import FitMeta, MetaPart
from fractile_service.views import sentences
from fractile_service.views.methods import BINS, COLES, prior_words
from fractile_service.views.view import Chart, Method, View

_MAX_LEVELS, _MAX_TOLD = 8, 8
_TIPS = {
    "year": "Year",
    "so_far": "Risk so far (%)",
    "exceedance_probability": "Chance in this year",
}


class ChangeInForce(MetaPart):
    """The change that was stated."""

    years: list[float]
    """In rising order."""
    factors: list[float] | None = None
    """The factor of each year."""
    shifts: list[float] | None = None
    """Or else its shift."""


class DesignLifeMeta(FitMeta):
    life_years: int
    first_year: int | None
    change: ChangeInForce | None


def _risk_by_year(source: Source[DesignLifeMeta]) -> Figure:
    def draw(name: str | None, rows: Rows) -> Panel:
        years = [row for row in source.table("by_year", name) if row["cumulative_risk"] is not None]
        levels = thinned(
            list(grouped(ordered(years, "value"), "value", "risk").items()), _MAX_LEVELS
        )
        risk = axes.Axis("Chance of an exceedance so far (%)", {"zero": True})
        panel = Panel(axes.counted("Year", "d"), risk)
        for ((value, whole), of_level), ink in zip(levels, graded(len(levels)), strict=True):
            points = [row | {"so_far": 100 * row["cumulative_risk"]} for row in of_level]
            points = thinned(points, 100)
            amount = " ".join(filter(None, (shown(float(f"{value:.4g}")), rows[0]["unit"])))
            label = f"{amount}: a risk of {percent(float(f'{whole:.3g}'))}"
            panel.line(points, "year", "so_far", ink)
            panel.hover(points, "year", "so_far", _TIPS)
            panel.points(points[-1:], "year", "so_far", ink, label, tips=_TIPS)
        return panel

    return source.each_series(_title(source.meta), [_change_sentence(source.meta)], draw)


def _title(meta: DesignLifeMeta) -> str:
    start = f" from {meta.first_year}" if meta.first_year else ""
    return f"Risk over a life of {meta.life_years:,} year{'s' * (meta.life_years > 1)}{start}"


def _change_sentence(meta: DesignLifeMeta) -> str:
    if (change := meta.change) is None:
        return "It holds in years like those of the record, with no allowance for change."
    pairs = list(zip(change.years, change.factors or change.shifts or (), strict=True))
    points = ", ".join(f"{figure:g} in {year:g}" for year, figure in thinned(pairs, _MAX_TOLD))
    kind = "factor" if change.factors else "shift"
    return (
        f"The stated change is a {kind} of {points}{', among others' * (len(pairs) > _MAX_TOLD)}."
    )


def _method(meta: DesignLifeMeta) -> Method:
    sentence = (
        "The risk is the chance of at least one exceedance, averaged over the posterior of the GEV "
        f"distribution of the annual maxima{prior_words(meta)}. {_change_sentence(meta)}"
    )
    if meta.change:
        sentence += " It is taken out of the record, and put back for each year of the life."
    return Method(sentence, [COLES, BINS])


def _report_rows(rows: Rows, meta: DesignLifeMeta) -> Rows:
    return [row | {"risk": row["risk"] and percent(float(f"{row['risk']:.3g}"))} for row in rows]


DESIGN_LIFE = View(
    DesignLifeMeta,
    _method,
    Chart(_risk_by_year),
    _title,
    sentences.level_at_risk,
    report_rows=_report_rows,
    headings=lambda meta: {"value": "Level", "life_years": "Life (years)"},
)
