"""The parts that charts are made of. One Vega-Lite specification gives the JSON and pictures."""

from fractile_service.charts.options import Look

__all__ = ["Look"]
