"""The view of a backtest: how often each estimator's levels were really exceeded."""

from typing import Any

from fractile_service.answer import Rows
from fractile_service.charts import axes
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.panel import GREY, Panel, colour, shape
from fractile_service.charts.rows import grouped, numbers
from fractile_service.charts.text import LIMITS, in_words, tooltip
from fractile_service.meta import MetaPart, SampleMeta
from fractile_service.views.methods import BINS
from fractile_service.views.view import Chart, Method, View

_TIPS = tooltip("estimator", "return_period", return_period="Stated return period")
_TIPS |= tooltip("observed_return_period", *LIMITS, "exceedances", "quantile_score")


class Recommended(MetaPart):
    """The estimator to use on this network."""

    estimator: str
    """Its label in the rows."""
    reason: str
    """One sentence, which also says if the network is too small to tell."""


class BacktestMeta(SampleMeta):
    record_length: int
    split: str
    recommended: Recommended | None = None
    """Which estimator the backtest speaks for."""


def _backtest(source: Source[BacktestMeta]) -> Figure:
    rows, meta = source.answer.rows, source.meta
    periods = sorted({row["return_period"] for row in rows})
    by_period = _panel(
        source,
        [row | {"place": periods.index(row["return_period"])} for row in rows],
        "Stated return period (years)",
        [f"{period:,.6g}" for period in periods],
    )
    longest = grouped(source.answer.tables["by_shape"], "return_period").get((periods[-1],), [])
    by_shape = _panel(
        source,
        [row | {"place": row["third"] - 1} for row in longest],
        "Tail of the years fitted, by thirds of their L-skewness",
        ["Light", "Middle", "Heavy"],
    )
    by_period.title, by_shape.title = "All records", f"The {periods[-1]:,.6g}-year level"
    years = "drawn at random" if meta.split == "random" else "from the start of each record"
    notes = [
        *([in_words(meta.recommended.reason)] if meta.recommended else []),
        f"{rows[0]['stations']:,} stations, fitted to {meta.record_length:,} years {years}.",
        "Below the dashed line, a level is exceeded too often.",
        *([f"Bars: {source.limits}."] if meta.confidence else []),
    ]
    return source.figure("Backtest: years between exceedances", notes, [by_period, by_shape])


def _panel(source: Source[SampleMeta], rows: Rows, title: str, labels: list[str]) -> Panel:
    """Draw the estimators side by side, at the `place` that each row has along the axis."""
    drawn = ("return_period", "observed_return_period", "lower", "upper")
    scale = {"domain": [-0.5, len(labels) - 0.5], "nice": False}
    across = axes.Axis(title, scale, {"grid": False}, ticks=list(enumerate(labels)))
    seen = numbers(rows, *drawn)
    observed = axes.value_axis("Observed return period (years)", source.look.scale or "log", seen)
    panel = Panel(across, observed)
    stated: list[dict[str, Any]] = []
    for (place, period), _ in sorted(grouped(rows, "place", "return_period").items()):
        stated += [{"x": place + side, "period": period} for side in (-0.45, 0.45)]
        stated.append({"x": place + 0.5})
    panel.line(stated, "x", "period", GREY, "As stated", dashed=True)
    estimators = grouped(rows, "estimator")
    for index, ((label,), estimates) in enumerate(estimators.items()):
        shift = 0.7 * ((index + 0.5) / len(estimators) - 0.5)
        estimates = [row | {"x": row["place"] + shift} for row in estimates]
        ink, y = colour(index), "observed_return_period"
        panel.bars(estimates, "x", ink)
        panel.points(
            estimates, "x", y, ink, in_words(label), tips=_TIPS, shape=shape(index), size=70
        )
    return panel


BACKTEST = View(
    BacktestMeta,
    lambda meta: Method(
        f"Each estimator is fitted to {meta.record_length} years of each station, and the "
        "exceedances of its levels are counted in the other years.",
        [BINS],
    ),
    Chart(_backtest),
    "Backtest of estimators",
    finding=lambda answer, meta: in_words(meta.recommended.reason) if meta.recommended else "",
    has_unit=False,
)
