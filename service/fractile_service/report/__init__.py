"""An answer as one self-contained page, which prints well and has no script."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.charts import Look, subjects
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import plain
from fractile_service.meta import SampleMeta
from fractile_service.operations.operation import Operation, Request
from fractile_service.report import record, reproduction, tables
from fractile_service.views.view import Chart

_MAX_CHARTS = 20
_MAX_WARNINGS = 2000


def draft(
    operation: Operation[Any], answer: Answer, request: Request, look: Look, station: str | None
) -> tuple[list[Figure], Callable[[list[bytes]], bytes]]:
    """Return the figures to draw, and a function that makes the page from their SVG."""
    view = operation.view
    meta = view.meta.model_validate(answer.meta)
    answer, failures = answer.without_failures(), answer.failures()
    warnings = [each for each in answer.warnings if each is not failures.get(each["series"])]
    figures = []
    if view.chart:
        untitled = Look(None, look.scale, look.axis)
        source = Source(answer, meta, request.samples_to_draw(), untitled, _MAX_CHARTS)
        figures = _figures(view.chart, source)
    names = [*(name for (name,) in grouped(answer.rows, "series")), *failures]
    subject = f"{len(names):,} series" if len(names) > 1 else ""
    if len(names) < 2 and isinstance(meta, SampleMeta):
        subject = subjects.station(meta.of_series(next(iter(names), None)))
    heading = view.heading(meta) if callable(view.heading) else view.heading
    heading = ": ".join(filter(None, (heading or operation.summary, subject)))
    parts = {
        "title": look.title or heading,
        "subtitle": heading if look.title else "",
        "method": view.method(meta) if callable(view.method) else view.method,
        "failures": {name: subjects.reason(each) for name, each in failures.items()},
        "warnings": grouped(warnings[:_MAX_WARNINGS], "code"),
        "more_warnings": max(0, len(warnings) - _MAX_WARNINGS),
        "is_network": len(names) > 1,
        "has_chart": view.chart is not None,
        "tables": tables.results(operation, answer, meta),
        "record": record.described(answer, meta, request, station, view.lists_record),
        "options": reproduction.options(answer.meta, request),
        "command": reproduction.command(operation.name, meta, request, answer.meta.get("path")),
        "version": meta.version,
    }
    page = _template().render(parts, pictures=len(figures)).encode()

    def fill(pictures: list[bytes]) -> bytes:
        """Put the pictures at their marks, which users' text cannot hold since it is escaped."""
        first, *rest = page.split(b"<!--picture-->")
        return first + b"".join(map(bytes.__add__, pictures, rest))

    return figures, fill


def _figures(chart: Chart[Any], source: Source[Any]) -> list[Figure]:
    """Return a figure for each panel, so that a printed page can end between them."""
    try:
        figure = chart.figure(source)
    except InputError as error:
        if error.code != "no_chart_data":
            raise
        return []
    return [replace(figure, panels=[panel]) for panel in figure.panels]


def _sentence(text: str) -> Markup:
    """Return the text as HTML, with its `field names` set as code."""
    parts = plain(text).split("`")
    if len(parts) % 2 == 0:
        return escape("`".join(parts))
    return Markup().join(
        Markup("<code>{}</code>").format(part) if index % 2 else part
        for index, part in enumerate(parts)
    )


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"sentence": _sentence, "plain": plain}
    return environment.get_template("report.html")
