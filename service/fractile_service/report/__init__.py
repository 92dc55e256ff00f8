"""An answer as one self-contained page, which prints well and has no script."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import jinja2

from fractile.errors import InputError
from fractile_service.answer import Answer
from fractile_service.charts import Look, subjects
from fractile_service.charts.figure import Figure, Source
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import plain
from fractile_service.meta import SampleMeta
from fractile_service.operations.operation import Operation, Request
from fractile_service.report import opening, record, reproduction, settings, tables
from fractile_service.report.wording import finding
from fractile_service.views.series import used_record
from fractile_service.views.view import Chart

_MAX_WARNINGS = 2000


def draft(
    operation: Operation[Any], answer: Answer, request: Request, look: Look, station: str | None
) -> tuple[list[Figure], Callable[[list[bytes]], bytes]]:
    """Return the figures to draw, and a function that makes the page from their SVG."""
    view = operation.view
    meta = view.meta.model_validate(answer.meta)
    whole, answer, failures = answer, answer.without_failures(), answer.failures()
    warnings = [each for each in answer.warnings if each is not failures.get(each["series"])]
    described = record.described(operation, whole, meta, request, station)
    omissions = [each for each in warnings if described and each["code"] in record.OMISSIONS]
    warnings = [each for each in warnings if not (described and each["code"] in record.OMISSIONS)]
    untitled = Look(None, look.scale, look.axis)
    figures, of_record = [], []
    if view.chart:
        source = Source(answer, meta, request.samples_to_draw(), untitled, is_in_report=True)
        figures = _figures(view.chart, source)
    if described and (lone := described.lone) and not view.is_observed:
        of_series = meta.of_series(lone.record.name)
        if subjects.years(of_series):
            figure = used_record(Source(answer, of_series, {}, Look()), lone.whole, lone.record)
            of_record = [figure][: len(figure.panels)]
    names = [*(name for (name,) in grouped(answer.rows, "series")), *failures]
    subject = f"{len(names):,} series" if len(names) > 1 else ""
    if len(names) < 2 and isinstance(meta, SampleMeta):
        subject = subjects.station(meta.of_series(next(iter(names), None)))
    heading = view.heading(meta) if callable(view.heading) else view.heading
    heading = heading or operation.summary
    if len(names) > 1:
        heading, subject = f"{heading}: {subject}", ""
    elif (
        isinstance(meta, SampleMeta)
        and not (named := meta.of_series(*names or [None])).station
        and not named.station_name
    ):
        heading, subject = ", ".join(filter(None, (heading, subject))), ""
    parts = {
        "title": look.title or subject or heading,
        "subtitle": ": ".join(filter(None, (heading, look.title and subject)))
        if look.title or subject
        else "",
        "cover": look.cover,
        "opening": opening.sentences(view, answer, meta, len(failures)),
        "method": view.method(meta) if callable(view.method) else view.method,
        "failures": failures,
        "warnings": grouped(warnings[:_MAX_WARNINGS], "code"),
        "more_warnings": max(0, len(warnings) - _MAX_WARNINGS),
        "omissions": omissions[:_MAX_WARNINGS],
        "more_omissions": max(0, len(omissions) - _MAX_WARNINGS),
        "is_network": len(names) > 1,
        "has_chart": view.chart is not None,
        "tables": tables.results(operation, answer, meta),
        "record": described,
        "settings": settings.chosen(meta, request),
        "command": reproduction.command(operation.name, meta, request, answer.meta.get("path")),
        "digest": meta.upload.sha256 if isinstance(meta, SampleMeta) and meta.upload else None,
        "version": meta.version,
    }
    page = _template().render(parts, pictures=len(figures), record_pictures=len(of_record)).encode()

    def fill(pictures: list[bytes]) -> bytes:
        """Put the pictures at their marks, which users' text cannot hold since it is escaped."""
        first, *rest = page.split(b"<!--picture-->")
        return first + b"".join(map(bytes.__add__, pictures, rest))

    return figures + of_record, fill


def _figures(chart: Chart[Any], source: Source[Any]) -> list[Figure]:
    """Return a figure for each panel, so that a printed page can end between them."""
    try:
        figure = chart.figure(source)
    except InputError as error:
        if error.code != "no_chart_data":
            raise
        return []
    return [replace(figure, panels=[panel]) for panel in figure.panels]


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"finding": finding, "plain": plain}
    return environment.get_template("report.html")
