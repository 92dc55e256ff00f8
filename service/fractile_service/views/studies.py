"""Views of how estimators behave under a known parent."""

from collections.abc import Mapping
from typing import Any

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import COLOURS, GREY, INK, Panel, colour, shape
from fractile_service.charts.rows import grouped, numbers, ordered, thinned
from fractile_service.charts.text import LIMITS, in_words, spoken, tooltip
from fractile_service.meta import Meta, ParentInForce
from fractile_service.views.methods import BINS
from fractile_service.views.view import Chart, Method, View

_BIN = tooltip("estimator", "bin", "share", "expected_share", "share_se")
_LIMIT = tooltip("sample_size", "method", "rank", "true_value", "mean", *LIMITS)
_MAX_ESTIMATORS = 30
_MAX_BINS = 120


class BinsMeta(Meta):
    sample_size: int
    parent: ParentInForce


class LimitsMeta(Meta):
    parent: ParentInForce
    ranks: list[int] | None


def _parent(parent: ParentInForce) -> str:
    parameters = parent.model_dump(exclude={"distribution"})
    listed = ", ".join(f"{name} {value:.4g}" for name, value in parameters.items())
    return f"Parent: {spoken(parent.distribution)}" + (f" ({listed})." if listed else ".")


def _bin_criterion(source: Source[BinsMeta]) -> Figure:
    """Draw each share over its target, so that unequal bins have one line to meet."""
    groups = list(grouped(source.answer.tables.get("bins", []), "estimator").items())
    drawn = groups[:_MAX_ESTIMATORS]
    every = [_against_target(row, 0) for _, rows in drawn for row in thinned(rows, _MAX_BINS)]
    seen, ends = [1, *numbers(every, "ratio")], numbers(every, "lower", "upper")
    axis = source.values("Share ÷ target share", seen, ends, usual="linear")
    panel = Panel(axes.counted("Bin, from the lowest values", padding=0), axis)
    notes = [_parent(source.meta.parent), f"Samples of {source.meta.sample_size:,}."]
    notes.append("Bars: ± 2 standard errors of the simulation.")
    if drawn:
        bins = [row["bin"] for row in drawn[0][1]]
        target = [{"bin": edge, "ratio": 1} for edge in (min(bins) - 0.5, max(bins) + 0.5)]
        panel.line(target, "bin", "ratio", GREY, "Target", dashed=True)
        if len(bins) > _MAX_BINS:
            notes.append(f"Some of the {len(bins):,} bins, with those at both ends.")
    for index, ((label,), rows) in enumerate(drawn):
        shift = 0.5 * ((index + 0.5) / len(drawn) - 0.5)  # Side by side, so that no bar is hidden.
        rows = [_against_target(row, shift) for row in thinned(rows, _MAX_BINS)]
        ink = colour(index)
        panel.line(rows, "x", "ratio", ink, thin=True)
        panel.bars(rows, "x", ink)
        panel.points(
            rows, "x", "ratio", ink, in_words(label), tips=_BIN, shape=shape(index), size=26
        )
    if len(drawn) < len(groups):
        notes.append(f"The first {len(drawn)} of {len(groups):,} estimators.")
    return source.figure("Bin criterion: where new values fall", notes, [panel])


def _against_target(row: dict[str, Any], shift: float) -> dict[str, Any]:
    placed = row | {"x": row["bin"] + shift, "ratio": None, "lower": None, "upper": None}
    if row["share"] is None or not row["expected_share"]:
        return placed
    ratio = row["share"] / row["expected_share"]
    margin = 2 * (row["share_se"] or 0) / row["expected_share"]
    return placed | {"ratio": ratio, "lower": ratio - margin, "upper": ratio + margin}


def _order_statistic_limits(source: Source[LimitsMeta]) -> Figure:
    """Draw a panel for each probability with its methods, or one panel for all the ranks."""
    rows = source.answer.rows
    if source.meta.ranks:
        ranks = {f"Rank {rank:,.0f}": each for (rank,), each in grouped(rows, "rank").items()}
        panels, count = [_limits_panel(source, ranks, None)], 1
    else:
        groups = list(grouped(rows, "probability").items())
        panels, count = [], len(groups)
        for (probability,), of_quantile in groups[: source.most_panels]:
            methods = {method: each for (method,), each in grouped(of_quantile, "method").items()}
            panels.append(_limits_panel(source, methods, f"the {probability:.10g}-quantile"))
    notes = [_parent(source.meta.parent)]
    if count > source.most_panels:
        notes.append(f"The first {source.most_panels} of {count:,} probabilities.")
    return source.figure("Limits against sample size", notes, panels)


def _limits_panel(source: Source[Meta], curves: Mapping[str, Rows], title: str | None) -> Panel:
    drawn = {
        name: thinned(ordered(rows, "sample_size"))
        for name, rows in list(curves.items())[: len(COLOURS)]
    }
    every = [row for rows in drawn.values() for row in rows]
    seen = numbers(every, "lower", "mean", "upper", "true_value")
    axis = source.values("Value of the estimate", seen, usual="linear")
    panel = Panel(axes.counted("Sample size"), axis, title)
    for index, (name, rows) in enumerate(drawn.items()):
        ink, label = colour(index), f"{name}: {source.limits}"
        if len(rows) > 1:
            panel.band(rows, "sample_size", ink, label, shaded=len(drawn) == 1)
            panel.line(rows, "sample_size", "mean", ink, f"{name}: mean")
        else:
            panel.bars(rows, "sample_size", ink, label)
            panel.points(rows, "sample_size", "mean", ink, f"{name}: mean", tips=_LIMIT)
        for column in ("lower", "mean", "upper"):
            panel.hover(thinned(rows, 200), "sample_size", column, _LIMIT)
    if title:
        rows = next(iter(drawn.values()))
        if len(rows) > 1:
            panel.line(rows, "sample_size", "true_value", INK, "True quantile", dashed=True)
        else:
            panel.points(rows, "sample_size", "true_value", INK, "True quantile", tips=_LIMIT)
    if len(drawn) < len(curves):
        panel.notes.append(f"The first {len(drawn)} of {len(curves):,} estimates.")
    return panel


BIN_CRITERION = View(
    BinsMeta,
    Method(
        "Samples are drawn from a known distribution, and each estimator is judged by how often "
        "new values fall between its quantiles.",
        [BINS],
    ),
    Chart(_bin_criterion),
)
ORDER_STATISTIC_LIMITS = View(
    LimitsMeta,
    Method(
        "The spread of each statistic over samples follows from the beta distribution of ranked "
        "values, by integration or by simulation.",
        ["David and Nagaraja (2003), Order Statistics"],
    ),
    Chart(_order_statistic_limits),
)
