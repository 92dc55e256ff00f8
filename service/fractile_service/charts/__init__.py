"""Charts of answers. One Vega-Lite specification gives the JSON, the SVG and the PNG."""

from collections.abc import Callable, Mapping
from typing import Any

import orjson

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.charts import (
    backtests,
    daily,
    empirical,
    extremes,
    floods,
    lifetimes,
    renderer,
    storms,
    studies,
)
from fractile_service.charts.figure import Figure, Samples, Source

__all__ = ["Samples", "chart_options", "has_chart", "render", "specification"]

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
}


def has_chart(operation: str) -> bool:
    return operation in _CHARTS


def chart_options(operation: str) -> dict[str, Any]:
    """Fields to add to a request whose answer will be drawn."""
    return {"curve": True} if operation in ("return-levels", "peaks-over-threshold") else {}


def specification(operation: str, answer: Answer, samples: Samples | None = None) -> dict[str, Any]:
    """The Vega-Lite specification, with its data inside.

    The answer of `quantiles` does not repeat its sample, so its chart takes that from `samples`.
    """
    figure = _CHARTS[operation](Source(answer, samples or {}))
    if not figure.panels:
        raise InputError(
            "no_chart_data", "The answer has nothing to draw. Ask for JSON to see its warnings."
        )
    return figure.specification()


def render(operation: str, answer: Answer, format: str, samples: Samples | None = None) -> bytes:
    """The chart as `vega-lite`, `svg` or `png`. It blocks while a picture is drawn."""
    text = orjson.dumps(specification(operation, answer, samples))
    return text if format == "vega-lite" else renderer.convert(format, text)
