"""Charts of answers. One Vega-Lite specification gives the JSON and the pictures."""

from collections.abc import Callable, Mapping
from typing import Any

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.charts import (
    backtests,
    daily,
    empirical,
    extremes,
    floods,
    lifetimes,
    series,
    storms,
    studies,
)
from fractile_service.charts.figure import Figure, Samples, Source
from fractile_service.charts.options import Look

__all__ = ["Look", "Samples", "chart_options", "figure", "has_chart", "needs_samples"]

_CHARTS: Mapping[str, Callable[[Source], Figure]] = {
    "annual-extremes": extremes.annual_extremes,
    "backtest": backtests.backtest,
    "band-constants": lifetimes.band_constants,
    "bin-criterion": studies.bin_criterion,
    "bulletin-17c": floods.bulletin_17c,
    "daily-percentiles": daily.daily_percentiles,
    "duration-frequency": storms.duration_frequency,
    "flow-duration": daily.flow_duration,
    "peaks-over-threshold": storms.peaks_over_threshold,
    "fits": extremes.fits,
    "order-statistic-limits": studies.order_statistic_limits,
    "plotting-positions": empirical.plotting_positions,
    "quantiles": empirical.quantiles,
    "residual-life": lifetimes.residual_life,
    "return-levels": extremes.return_levels,
    "series": series.series,
}


def has_chart(operation: str) -> bool:
    return operation in _CHARTS


def needs_samples(operation: str) -> bool:
    return operation in ("quantiles", "series")


def chart_options(operation: str) -> dict[str, Any]:
    """Fields to add to a request whose answer will be drawn."""
    return {"curve": True} if operation in ("return-levels", "peaks-over-threshold") else {}


def figure(
    operation: str, answer: Answer, samples: Samples, look: Look, most_panels: int = 8
) -> Figure:
    """`samples` are the values that the answer does not repeat."""
    found = (
        _CHARTS[operation](Source(answer, samples, look, most_panels))
        if answer.rows or answer.tables.get("censored")
        else None
    )
    if found is None or not found.panels:
        raise InputError(
            "no_chart_data", "The answer has nothing to draw. Ask for JSON to see its warnings."
        )
    return found
