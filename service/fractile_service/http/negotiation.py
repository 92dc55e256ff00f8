"""Which format an answer takes, for direct calls and job results alike."""

from collections.abc import Mapping
from typing import Any

from starlette.requests import Request

from fractile.errors import InputError
from fractile_service import charts, formats
from fractile_service.charts.options import LONGEST
from fractile_service.http.problems import Problem
from fractile_service.operations.operation import Operation
from fractile_service.operations.validation import nearest
from fractile_service.outputs import Output, listed_columns

MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "vega-lite": "application/vnd.vegalite+json",
    "svg": "image/svg+xml",
    "png": "image/png",
    "html": "text/html",
}
PARAMETERS = (
    "format",
    "table",
    "columns",
    "station",
    "title",
    "scale",
    "axis",
    "author",
    "project",
    "notes",
)


def formats_of(operation: Operation[Any]) -> list[str]:
    return list(MEDIA_TYPES) if operation.view.chart else ["json", "csv", "html"]


def negotiate(request: Request, operation: Operation[Any]) -> Output:
    """Return the output that `?format=`, or else `Accept`, asks for, or refuse it."""
    offered = formats_of(operation)
    query = request.query_params
    name = query.get("format")
    if name is None:
        name = accepted(request, {each: MEDIA_TYPES[each] for each in offered})
    elif name not in MEDIA_TYPES:
        advice = f"{nearest(name, MEDIA_TYPES)} Set `format` to one of {', '.join(offered)}."
        raise InputError("unknown_format", f"Unknown format.{advice}")
    if name is None or name not in offered:
        choices = ", ".join(f"{each} ({MEDIA_TYPES[each]})" for each in offered)
        why = f"`{operation.name}` has no chart. " if name else ""
        raise Problem(406, "not_acceptable", f"{why}Ask for one of {choices}.")
    if (table := query.get("table")) is not None:
        known = ["rows", *operation.tables]
        formats.check_table(table, [*known, "skipped"] if table == "skipped" else known)
    texts = {each: query.get(each) or None for each in LONGEST}
    look = charts.Look(scale=query.get("scale"), axis=query.get("axis"), **texts)
    return Output(
        operation, name, table, query.get("station"), look, listed_columns(query.get("columns"))
    )


def accepted(request: Request, offered: Mapping[str, str]) -> str | None:
    """Return the offered format of the highest quality, as set by its most specific range."""
    header = request.headers.get("accept") or "*/*"
    ranges = dict(map(_media_range, header.lower().split(",")))
    if "text/html" in ranges and "*/*" in ranges:  # A browser's address bar.
        return "json"

    def rank(name: str) -> tuple[float, int]:
        media_type = offered[name]
        patterns = (media_type, media_type.split("/")[0] + "/*", "*/*")
        return next(((ranges[p], -i) for i, p in enumerate(patterns) if p in ranges), (0.0, 0))

    best = max(offered, key=rank)
    return best if rank(best)[0] > 0 else None


def _media_range(item: str) -> tuple[str, float]:
    media_type, *parameters = (part.strip() for part in item.split(";"))
    try:
        return media_type, next((float(p[2:]) for p in parameters if p.startswith("q=")), 1.0)
    except ValueError:
        return media_type, 1.0
