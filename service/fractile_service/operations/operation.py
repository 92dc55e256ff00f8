"""What an operation declares. Its routes, forms, formats and OpenAPI entry follow from it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from fractile import InputError, Record
from fractile.planning import NetworkFindings, Prepared, StationPlan
from fractile.results import shared_cells
from fractile.simulation import Simulation
from fractile_service.answer import Answer, station_meta
from fractile_service.limits import Limits
from fractile_service.operations.glossary import FIELDS, describing
from fractile_service.operations.rows import Row, SampleRow, Source, with_shared_columns
from fractile_service.views.view import View

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

D = TypeVar("D", bound="DataclassInstance")

__all__ = ["AnswerTable", "Model", "Operation", "Request", "Row", "SampleRow", "curve_table"]


class Model(BaseModel):
    """A request or a part of one: strict, closed, and described by its docstrings."""

    model_config = ConfigDict(
        strict=True,
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        json_schema_extra=describing(FIELDS),
    )


class Request(Model):
    """The body of an operation."""

    data_fields: ClassVar[frozenset[str]] = frozenset()
    """Fields that hold data and not options, which `meta` leaves out."""
    text_files: ClassVar[frozenset[str]] = frozenset()
    """Fields that hold the text of a file, whose path the command takes."""
    usual: ClassVar[Mapping[str, Any]] = {}
    """For options whose default follows the record: the value that an Idempotency-Key takes null
    for, and that `meta` gives unless the operation names another."""

    def check(self, limits: Limits) -> None:
        """Raise `InputError` where fields contradict each other or exceed a limit."""

    def options(self) -> dict[str, Any]:
        """Return every option in force."""
        options = self.model_dump(exclude=set(self.data_fields))
        unsent = {name: usual for name, usual in self.usual.items() if options[name] is None}
        return options | unsent

    def build(self, options: type[D], **others: Any) -> D:
        """Make one of the core's dataclasses of options from the fields of the same names."""
        names = {each.name for each in fields(options)}
        return options(**self.model_dump(include=names) | others)

    def samples_to_draw(self) -> Mapping[str | None, Record]:
        """Return the values that a chart needs and the answer does not repeat, by series."""
        return {}


@dataclass(frozen=True)
class AnswerTable:
    """A list of rows in an answer, as OpenAPI describes it and a report shows it."""

    row: type[Row]
    description: str
    title: str = ""
    """In a report; by default the table's name."""
    is_observed: bool = False
    """Whether its values are as observed or as sent, which a report does not round as estimates."""
    in_report: bool = True
    """False where the chart or the report's part on the record shows it already."""
    has_unit: bool = True
    """False where `lower` and `upper` are not in the unit of the sample."""
    leads: bool = False
    """Whether a report shows it before the main rows."""
    is_of_network: bool = False
    """Whether it is about all the series together, and so comes from the plan's findings."""
    source: Callable[[Any], Source] | None = None
    """Takes the library's result. By default the table is its attribute of the same name."""


def curve_table(row: type[Row], source: Callable[[Any], Source] | None = None) -> AnswerTable:
    """Declare the table `curve`, which a report shows as its chart."""
    return AnswerTable(row, "Points along the curve, to draw it.", in_report=False, source=source)


Q = TypeVar("Q", bound=Request)


@dataclass(frozen=True)
class Operation(Generic[Q]):
    name: str
    summary: str
    description: str
    request: type[Q]
    row: type[Row]
    """Its own columns. `confidence`, `sides`, `unit` and `problem` are added where they apply."""
    example: Mapping[str, Any]
    """A body that works, quickly."""
    count_rows: Callable[[Q], int]
    """An upper bound on the rows of all tables, which is checked before planning."""
    plan: Callable[[Q], Simulation[Any] | StationPlan[Any]]
    """Calls the library's plan, which checks the request and estimates its cost."""
    view: View[Any]
    """Its typed `meta`, its chart, and the heading and the method of its report."""
    tables: Mapping[str, AnswerTable] = field(default_factory=dict)
    meta: Callable[[Any, Any], Mapping[str, Any]] = lambda station, result: {}
    """What a station's result adds to `meta`, beside the counts of its values."""
    plans_rows: bool = False
    """Whether its plan counts the time of the rows, because they are far below their bound."""

    def __post_init__(self) -> None:
        has_unit = self.view.has_unit and "unit" in self.request.model_fields
        tables = {
            name: replace(
                table,
                row=with_shared_columns(
                    table.row, table.is_observed, has_unit and not table.is_of_network
                ),
            )
            for name, table in self.tables.items()
        }
        row = with_shared_columns(self.row, self.view.is_observed, has_unit)
        vars(self).update(row=row, tables=tables)

    @cached_property
    def row_models(self) -> dict[str, type[Row]]:
        """The row of each table, with the main one as `rows`."""
        return {"rows": self.row} | {name: table.row for name, table in self.tables.items()}

    def answer(self, request: Q, station: Prepared[Any] | None, result: Any) -> Answer:
        """Make the answer from one result of the plan, and fill in its shared columns."""
        answer = result if isinstance(result, Answer) else self.tabulated(station, result)
        unit = getattr(request, "unit", None) or (station.record.unit if station else None)
        shared = shared_cells(station.options if station else request, unit)
        return self.with_cells(answer, shared)

    @cached_property
    def network_tables(self) -> list[str]:
        return [name for name, table in self.tables.items() if table.is_of_network]

    def findings(self, request: Q, findings: NetworkFindings) -> Answer:
        """Make the part of the answer that is about all the series together."""
        tables = {name: self.tables[name].row.rows(e) for name, e in findings.tables.items()}
        answer = Answer(tables=tables, meta=dict(findings.facts)).warn(findings.notes)
        return self.with_cells(answer, shared_cells(request, None))

    def with_cells(self, answer: Answer, shared: Mapping[str, Any]) -> Answer:
        for name, rows in answer.all_tables.items():
            cells = {column: shared[column] for column in self.row_models[name].shared}
            for row in rows:
                row.update(cells)
        return answer

    def refusal(self, name: str, error: InputError, tables: Iterable[str]) -> Answer:
        """Return a failed series' part of the answer: a warning, and null rows in these tables."""
        cells = {"series": name, "problem": error.code}
        models = {key: self.row_models[key] for key in tables}
        rows = {key: model.rows(cells) for key, model in models.items() if not model.is_open()}
        answer = Answer(self.row.rows(cells), rows)
        return answer.warn([error.as_note().about(f"Series {name!r}")], name)

    def tabulated(self, station: Prepared[Any] | None, result: Any) -> Answer:
        """Make the rows, tables and warnings of one of the library's results."""
        name = station.record.name if station else None
        answer = Answer(self.row.rows(result, series=name))
        for key, table in self.tables.items():
            if not table.is_of_network:
                source = table.source(result) if table.source else getattr(result, key)
                answer.tables[key] = table.row.rows(source, series=name)
        answer.meta = station_meta(name, station.facts() if station else {})
        answer.meta |= self.meta(station, result)
        return answer.warn(getattr(result, "notes", ()), name)
