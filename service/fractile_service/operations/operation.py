"""What an operation declares. Its routes, forms, formats and OpenAPI entry follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cache
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from fractile.records.record import Record
from fractile.results import Result
from fractile.simulation import Simulation
from fractile_service.answer import Answer, Rows, rows_of
from fractile_service.limits import Limits
from fractile_service.operations.glossary import COLUMNS, FIELDS, describing
from fractile_service.views.view import View

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

D = TypeVar("D", bound="DataclassInstance")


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
    """For the options that a censored record changes: what null means for any other record."""

    def check(self, limits: Limits) -> None:
        """Raise `InputError` where fields contradict each other or exceed a limit."""

    def options(self) -> dict[str, Any]:
        """Every option in force."""
        options = self.model_dump(exclude=set(self.data_fields))
        unsent = {name: usual for name, usual in self.usual.items() if options[name] is None}
        return options | unsent

    def build(self, options: type[D], **others: Any) -> D:
        """One of the core's dataclasses of options, from the fields of the same names."""
        names = (each.name for each in fields(options) if each.init and each.name not in others)
        return options(**{name: getattr(self, name) for name in names}, **others)

    def samples_to_draw(self) -> Mapping[str | None, Record]:
        """The values that a chart needs and the answer does not repeat, by series."""
        return {}


class Row(BaseModel):
    """The columns of a table, in order. Answers hold plain dicts of this shape."""

    model_config = ConfigDict(
        extra="forbid", use_attribute_docstrings=True, json_schema_extra=describing(COLUMNS)
    )

    @classmethod
    @cache
    def columns(cls) -> list[str]:
        return [each.alias or name for name, each in cls.model_fields.items()]

    @classmethod
    def rows(cls, result: Result, **columns: Any) -> Rows:
        """This table, from a result's columns of the same names and any further ones."""
        columns = result.columns() | columns
        return rows_of({name: columns[name] for name in cls.columns()})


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


@dataclass(frozen=True)
class Step:
    """An independent part of an answer. If it is for a named series, it may fail alone."""

    simulation: Simulation[Answer]
    series: str | None = None
    is_aside: bool = False
    """Whether it only qualifies the other steps, and is no answer if they all fail."""
    turn: int = 0
    """Steps are computed in this order, so that those which share a cache follow each other."""
    planned: Callable[[], Simulation[Answer]] | None = None
    """If set, it gives the real simulation when that is due, and the other is only an estimate."""


Q = TypeVar("Q", bound=Request)


@dataclass(frozen=True)
class Operation(Generic[Q]):
    name: str
    summary: str
    description: str
    request: type[Q]
    row: type[Row]
    example: Mapping[str, Any]
    """A body that works, quickly."""
    count_rows: Callable[[Q], int]
    """An upper bound on the rows of all tables, which is checked before planning."""
    plan: Callable[[Q], Sequence[Step]]
    """Checks the request and estimates its cost, without doing the work."""
    view: View[Any]
    """Its typed `meta`, its chart, and the heading and the method of its report."""
    tables: Mapping[str, AnswerTable] = field(default_factory=dict)
    background: bool = False
    """Whether it can run as a job."""
    plans_rows: bool = False
    """Whether its plan counts the time of the rows, because they are far below their bound."""
