"""What an operation declares about its chart and its report."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, NamedTuple, TypeVar

from fractile.errors import InputError
from fractile_service.answer import Answer, Rows
from fractile_service.charts.figure import Figure, Source
from fractile_service.meta import Meta
from fractile_service.views.sentences import Estimate

M = TypeVar("M", bound=Meta)


class Method(NamedTuple):
    sentence: str
    sources: Sequence[str] = ()


@dataclass(frozen=True)
class Chart(Generic[M]):
    draw: Callable[[Source[M]], Figure]
    request_fields: Mapping[str, Any] = field(default_factory=dict)
    """What to add to a request whose answer will be drawn."""
    needs_samples: bool = False
    """Whether it draws the request's `samples_to_draw`, which a job must read from its store."""
    takes_axis: bool = False
    """Whether it can be drawn against the return period or the AEP."""

    def figure(self, source: Source[M]) -> Figure:
        """Return the figure, or refuse an answer that has nothing to draw."""
        has_rows = source.answer.rows or source.answer.tables.get("censored")
        if has_rows and (figure := self.draw(source)).panels:
            return figure
        causes = [each["message"] for each in source.answer.warnings[-1:]]
        message = " ".join(["The answer has nothing to draw.", *causes])
        raise InputError("no_chart_data", message)


@dataclass(frozen=True)
class View(Generic[M]):
    meta: type[M]
    method: Method | Callable[[M], Method]
    """The report's sentence on the method, with its sources."""
    chart: Chart[M] | None = None
    heading: str | Callable[[M], str] = ""
    """Of the report; by default the operation's summary."""
    finding: Callable[[Answer, M], Estimate | str] = lambda answer, meta: ""
    """The report's first sentence, from the answer about one series."""
    is_observed: bool = False
    """Whether the rows hold values as observed, which the report does not round as estimates."""
    lists_record: bool = False
    """Whether a table lists the record's values, so that the report need not repeat them."""
    has_unit: bool = True
    """Whether columns such as `value` and `lower` are in the unit of the sample."""
    report_rows: Callable[[Rows, M], Rows] = lambda rows, meta: rows
    """Rearranges the rows for the report."""
    headings: Callable[[M], Mapping[str, str]] = lambda meta: {}
    """The report's words for some of their columns."""

    @property
    def takes_axis(self) -> bool:
        return self.chart is not None and self.chart.takes_axis
