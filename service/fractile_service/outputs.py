"""An answer in any format, for the service and the command alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import orjson

from fractile import costs
from fractile.errors import InputError
from fractile_service import charts, formats, report
from fractile_service.answer import Answer
from fractile_service.charts import renderer
from fractile_service.operations.operation import Operation, Request

CHARTS = ("vega-lite", "svg", "png", "pdf")
DRAWN = (*CHARTS, "html")
_USUAL_LOOK = charts.Look()


@dataclass(frozen=True)
class Draft:
    """An output whose pictures are still to be drawn."""

    format: str
    specifications: Sequence[bytes]
    assemble: Callable[[list[bytes]], bytes]

    @property
    def seconds(self) -> float:
        return sum(costs.picture(len(each), self.format) for each in self.specifications)

    def finish(self) -> bytes:
        """It blocks while they are drawn."""
        return self.assemble([renderer.convert(self.format, e) for e in self.specifications])


@dataclass(frozen=True)
class Output:
    operation: Operation[Any] = field(compare=False)
    format: str
    table: str | None = None
    station: str | None = None
    look: charts.Look = _USUAL_LOOK

    def __post_init__(self) -> None:
        if self.look == _USUAL_LOOK:
            return
        self.look.checked(self.operation.name)
        if not self.is_drawn:
            message = "`title`, `scale` and `axis` are for charts and reports. Set `format` too."
            raise InputError("invalid_parameter", message)

    @property
    def is_drawn(self) -> bool:
        return self.format in DRAWN

    @property
    def further_fields(self) -> dict[str, Any]:
        """What to add to the request."""
        return charts.chart_options(self.operation.name) if self.is_drawn else {}

    def write(self, answer: Answer, request: Callable[[], Request]) -> bytes | Draft:
        """`request` is called only if the output shows more than the answer holds."""
        name, answer = self.operation.name, answer.of_station(self.station)
        if self.format == "json":
            return formats.to_json(answer)
        if self.format == "csv":
            return formats.to_csv(self.operation, answer, self.table)
        if self.format == "xlsx":
            return formats.to_workbook(self.operation, answer)
        if self.format == "html":
            figures, fill = report.draft(self.operation, answer, request(), self.look, self.station)
            return Draft("svg", [orjson.dumps(each.specification()) for each in figures], fill)
        samples = request().samples_to_draw() if charts.needs_samples(name) else {}
        text = orjson.dumps(charts.figure(name, answer, samples, self.look).specification())
        return text if self.format == "vega-lite" else Draft(self.format, [text], itemgetter(0))
