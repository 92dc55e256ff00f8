"""The view of a distribution that is fitted to lab results or lifetimes: its probability plot."""

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import BLUE, GREEN, GREY, INK, VERMILION, Panel
from fractile_service.charts.rows import numbers, ordered, thinned, thinning_note
from fractile_service.charts.text import LIMITS, capitalised, percent, spoken, tooltip
from fractile_service.meta import FitMeta
from fractile_service.views import sentences
from fractile_service.views.methods import MEEKER, estimator_sources, fit_method
from fractile_service.views.view import Chart, Method, View

_OBSERVED = tooltip("value", "rank", "probability", value="Observed")
_BOUND = tooltip("value", value="Bound")
_FITTED = tooltip("probability", "value", *LIMITS, "verdict", value="Fitted")
_LINEAR = ("normal", "gumbel", "gev", "generalized_logistic", "generalized_pareto", "pearson3")
_FOOT = {"left": "triangle-left", "right": "triangle-right"}
_LIFE_LABELS = {"exact": "Failures", "left": "Failed before this age", "right": "Still running"}
_LAB_LABELS = {
    "exact": "Results",
    "left": "Non-detects, at their limit",
    "right": "Above the range",
}


def _title(meta: FitMeta) -> str:
    return "B-lives" if meta.are_lifetimes else "Fitted percentiles"


def _probability_plot(source: Source[FitMeta]) -> Figure:
    """Draw the sample on its family's paper. Open bounds stand along the foot, and hide nothing."""

    def draw(name: str | None, rows: Rows) -> Panel:
        meta, rows = source.meta.of_series(name), thinned(ordered(rows, "probability"), 60)
        observations = ordered(source.table("observations", name), "value")
        placed = thinned([row for row in observations if row["kind"] not in _FOOT])
        curve = source.table("curve", name) or rows
        family, is_life = meta.distribution, meta.are_lifetimes
        labels = _LIFE_LABELS if is_life else _LAB_LABELS
        standard = numbers(rows[:1], "standard")
        seen = numbers(observations, "value")
        across = source.values(
            "Age" if is_life else "Result",
            seen,
            numbers(rows, "value") + standard,
            numbers(rows, *LIMITS),
            usual="linear" if family in _LINEAR or max(seen) <= 0 else "log",
        )
        shares = numbers(placed + curve, "probability")
        title = "Share failed" if is_life else "Percentile"
        panel = Panel(across, axes.share_paper(title, family in ("weibull", "exponential"), shares))

        def inside(rows: Rows) -> Rows:
            return [row for row in rows if row["value"] is not None and across.holds(row["value"])]

        for limit in LIMITS:
            panel.line(curve, limit, "probability", BLUE, source.limits, thin=True, dashed=True)
        fit = capitalised(f"{spoken(family)} by {spoken(meta.method)}")
        panel.line(curve, "value", "probability", BLUE, fit)
        ends = [{"standard": each, "probability": p} for each in standard for p in panel.y.ends]
        panel.line(ends, "standard", "probability", GREEN, "Standard")
        for kind, label in (("exact", labels["exact"]), ("interval", "Middle of an interval")):
            marks = inside([row for row in placed if row["kind"] == kind])
            shape = "circle" if kind == "exact" else "square"
            panel.points(marks, "value", "probability", INK, label, tips=_OBSERVED, shape=shape)
        for kind, shape in _FOOT.items():
            bounds = [row for row in observations if row["kind"] == kind]
            label = f"{labels[kind]} ({len(bounds):,})"
            panel.foot(thinned(inside(bounds), 200), "value", GREY, label, _BOUND, shape)
        asked = "B-lives" if is_life else "Percentiles asked for"
        marks = inside(rows)
        panel.points(
            marks, "value", "probability", VERMILION, asked, tips=_FITTED, shape="diamond", size=110
        )
        things = "units" if is_life else "results"
        drawn = (
            len(observations) - sum(row["kind"] not in _FOOT for row in observations) + len(placed)
        )
        panel.notes += [*thinning_note(drawn, len(observations), things), *across.notes]
        if across.is_log and (zeros := seen.count(0)):
            panel.notes.append(f"Not drawn: {zeros:,} at 0.")
        return panel

    return source.each_series(_title(source.meta), [], draw)


def _method(meta: FitMeta) -> Method:
    sample = "the lifetimes" if meta.are_lifetimes else "the results"
    sentence, sources = fit_method(meta, sample)
    if meta.censored_count or meta.censored_counts:
        what = "Units that are still running" if meta.are_lifetimes else "Non-detects"
        sentence += f" {what} and any other censored values count by their bounds."
    if meta.late_count or meta.late_counts:
        sentence += " Each unit counts from the age at which it came under watch."
    if meta.are_lifetimes:
        sentence += " The B10 life is the age by which 10% of the units fail."
        sources = [MEEKER if each in estimator_sources(["mle"]) else each for each in sources]
    return Method(sentence, sources)


def _report_rows(rows: Rows, meta: FitMeta) -> Rows:
    """Name each row as its reader would: B10, or the percentile."""

    def name(p: float) -> str:
        return f"B{percent(p).removesuffix('%')}" if meta.are_lifetimes else percent(p)

    return [row | {"probability": name(row["probability"])} for row in rows]


def _headings(meta: FitMeta) -> dict[str, str]:
    if meta.are_lifetimes:
        return {"probability": "B-life", "value": "Age", "results_needed": "Units needed"}
    return {"probability": "Percentile"}


FITTED_QUANTILES = View(
    FitMeta,
    _method,
    Chart(_probability_plot, {"curve": True}),
    _title,
    sentences.percentile,
    lists_record=True,
    report_rows=_report_rows,
    headings=_headings,
)
