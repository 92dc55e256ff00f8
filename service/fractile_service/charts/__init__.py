"""Charts of answers. One Vega-Lite specification gives the JSON, the SVG and the PNG."""

from collections.abc import Callable, Mapping
from typing import Any

import orjson

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.charts import extremes, lifetimes, renderer, samples, studies
from fractile_service.charts.figure import Figure, Source

__all__ = ["chart_options", "has_chart", "render", "specification"]

_CHARTS: Mapping[str, Callable[[Source], Figure]] = {
    "annual-extremes": extremes.annual_extremes,
    "band-constants": lifetimes.band_constants,
    "bin-criterion": studies.bin_criterion,
    "fits": extremes.fits,
    "order-statistic-limits": studies.order_statistic_limits,
    "plotting-positions": samples.plotting_positions,
    "quantiles": samples.quantiles,
    "residual-life": lifetimes.residual_life,
    "return-levels": extremes.return_levels,
}


def has_chart(operation: str) -> bool:
    return operation in _CHARTS


def chart_options(operation: str) -> dict[str, Any]:
    """Fields to add to a request whose answer will be drawn."""
    return {"curve": True} if operation == "return-levels" else {}


def specification(
    operation: str, answer: Answer, request: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The Vega-Lite specification, with its data inside.

    `request` holds the request's fields. The answer of `quantiles` does not repeat the sample,
    so its chart takes `values` or `series` from there.
    """
    figure = _CHARTS[operation](Source(answer, request or {}))
    if not figure.panels:
        raise InputError(
            "no_chart_data", "The answer has nothing to draw. Ask for JSON to see its warnings."
        )
    return figure.specification()


def render(
    operation: str, answer: Answer, format: str, request: Mapping[str, Any] | None = None
) -> bytes:
    """The chart as `vega-lite`, `svg` or `png`. It blocks while a picture is drawn."""
    text = orjson.dumps(specification(operation, answer, request))
    return text if format == "vega-lite" else renderer.convert(format, text)
