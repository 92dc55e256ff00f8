"""An answer as one self-contained page, which prints well and has no script."""

from collections.abc import Callable
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from fractile.errors import InputError
from fractile_service import charts
from fractile_service.answer import Answer
from fractile_service.charts import subjects
from fractile_service.charts.figure import Figure, grouped
from fractile_service.charts.text import plain
from fractile_service.operations.operation import Operation, Request
from fractile_service.report import methods, record, reproduction, tables

_MAX_CHARTS = 20
_MAX_WARNINGS = 2000


def draft(
    operation: Operation[Any],
    answer: Answer,
    request: Request,
    look: charts.Look,
    station: str | None,
) -> tuple[list[Figure], Callable[[list[bytes]], bytes]]:
    """The figures to draw, and what makes the page from their SVG."""
    figures, why_not = _figures(operation, answer, request, look)
    names = [name for (name,) in grouped(answer.rows, "series")]
    subject = f"{len(names):,} series"
    if len(names) < 2:
        subject = subjects.station(answer.meta, next(iter(names), None))
    heading = ": ".join(filter(None, (methods.heading(operation, answer.meta), subject)))
    parts = {
        "title": look.title or heading,
        "subtitle": heading if look.title else "",
        "method": methods.described(operation.name, answer.meta),
        "warnings": grouped(answer.warnings[:_MAX_WARNINGS], "code"),
        "more_warnings": max(0, len(answer.warnings) - _MAX_WARNINGS),
        "is_network": len(names) > 1,
        "why_not": why_not,
        "tables": tables.results(operation, answer),
        "record": record.described(operation.name, answer, request, station),
        "options": reproduction.options(answer.meta),
        "command": reproduction.command(operation.name, answer.meta, request),
        "meta": answer.meta,
    }
    page = _template().render(parts, pictures=len(figures)).encode()

    def fill(pictures: list[bytes]) -> bytes:
        """Users' text is escaped, so it cannot hold this mark."""
        first, *rest = page.split(b"<!--picture-->")
        return first + b"".join(map(bytes.__add__, pictures, rest))

    return figures, fill


def _figures(
    operation: Operation[Any], answer: Answer, request: Request, look: charts.Look
) -> tuple[list[Figure], str]:
    """One for each panel, so that a printed page can end between them."""
    if not charts.has_chart(operation.name):
        return [], ""
    untitled = charts.Look(None, look.scale, look.axis)
    try:
        whole = charts.figure(
            operation.name, answer, request.samples_to_draw(), untitled, _MAX_CHARTS
        )
    except InputError as error:
        if error.code != "no_chart_data":
            raise
        return [], "This answer has nothing that can be drawn."
    return whole.apart(), ""


def _sentence(text: str) -> Markup:
    """With its `field names` set as code."""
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
