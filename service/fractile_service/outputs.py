"""An answer in any format, for the service and the command alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import orjson

from fractile.errors import InputError
from fractile_service import formats, report
from fractile_service.answer import Answer
from fractile_service.charts import Look, renderer
from fractile_service.charts.figure import Source
from fractile_service.operations.operation import Operation, Request
from fractile_service.operations.table import OPERATIONS

CHARTS = ("vega-lite", "svg", "png", "pdf")
DRAWN = (*CHARTS, "html")
_USUAL_LOOK = Look()


def listed_columns(text: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(filter(None, map(str.strip, (text or "").split(",")))))


@dataclass(frozen=True)
class Draft:
    """An output whose pictures are still to be drawn."""

    format: str
    specifications: Sequence[bytes]
    assemble: Callable[[list[bytes]], bytes]

    @property
    def seconds(self) -> float:
        start = 0.4 if self.format == "png" else 0.2
        return sum(start + 2e-6 * len(each) for each in self.specifications)

    def finish(self) -> bytes:
        """Draw the pictures, which blocks, and return the whole output."""
        return self.assemble([renderer.convert(self.format, e) for e in self.specifications])


@dataclass(frozen=True)
class Output:
    operation: Operation[Any] = field(compare=False)
    format: str
    table: str | None = None
    station: str | None = None
    look: Look = _USUAL_LOOK
    columns: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.columns and self.format not in ("csv", "table"):
            message = "`columns` is for CSV and for the command's table. Leave it out."
            raise InputError("invalid_parameter", message)
        if self.look.cover and self.format != "html":
            message = "`author`, `project` and `notes` are for a report. Set `format` to html."
            raise InputError("invalid_parameter", message)
        if self.look.axis and not self.operation.view.takes_axis:
            names = ", ".join(name for name, each in OPERATIONS.items() if each.view.takes_axis)
            message = f"`axis` is for the charts of {names}. Leave it out."
            raise InputError("invalid_parameter", message)
        if self.look != _USUAL_LOOK and not self.is_drawn:
            message = "`title`, `scale` and `axis` are for charts and reports. Set `format` too."
            raise InputError("invalid_parameter", message)

    @property
    def is_drawn(self) -> bool:
        return self.format in DRAWN

    @property
    def is_whole_json(self) -> bool:
        return self.format == "json" and self.station is None and self.table is None

    @property
    def further_fields(self) -> dict[str, Any]:
        """What to add to the request."""
        chart = self.operation.view.chart
        return dict(chart.request_fields) if chart and self.is_drawn else {}

    def write(self, answer: Answer, request: Callable[[], Request]) -> bytes | Draft:
        """Return the output. `request` is called only if that shows more than the answer holds."""
        view = self.operation.view
        answer = answer.of_station(self.station, view.meta.by_series, self.operation.network_tables)
        if self.format == "json":
            return formats.to_json(answer, self.table)
        if self.format == "csv":
            return formats.to_csv(self.operation, answer, self.table, self.columns)
        if self.format == "xlsx":
            return formats.to_workbook(self.operation, answer)
        if self.format == "html":
            figures, fill = report.draft(self.operation, answer, request(), self.look, self.station)
            return Draft("svg", [orjson.dumps(each.specification()) for each in figures], fill)
        if view.chart is None:
            raise InputError("no_chart", f"`{self.operation.name}` has no chart.")
        samples = request().samples_to_draw() if view.chart.needs_samples else {}
        meta = view.meta.model_validate(answer.meta)
        source = Source(answer.without_failures(), meta, samples, self.look)
        text = orjson.dumps(view.chart.figure(source).specification())
        return text if self.format == "vega-lite" else Draft(self.format, [text], itemgetter(0))
