"""What an operation declares. Its routes, upload form, CSV and OpenAPI entry follow from it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict

from fractile.simulation import Simulation
from fractile_service.answer import Answer, Rows, rows_of
from fractile_service.limits import Limits


class Model(BaseModel):
    """A request or a part of one: strict, closed, and described by its docstrings."""

    model_config = ConfigDict(
        strict=True, extra="forbid", frozen=True, use_attribute_docstrings=True
    )


class Request(Model):
    """The body of an operation."""

    data_fields: ClassVar[frozenset[str]] = frozenset()
    """Fields that hold data and not options, which `meta` leaves out."""

    def check(self, limits: Limits) -> None:
        """Raise `InputError` where fields contradict each other or pass a limit."""

    def options(self) -> dict[str, Any]:
        """Every option in force."""
        return self.model_dump(exclude=set(self.data_fields))


class Row(BaseModel):
    """The columns of a table, in order. Answers hold plain dicts of this shape."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    @classmethod
    def rows(cls, result: object, **columns: Any) -> Rows:
        """This table, from a result's attributes of the same names and any further columns."""
        found = vars(result) | columns
        return rows_of({name: found[name] for name in cls.model_fields})


@dataclass(frozen=True)
class Step:
    """An independent part of an answer. If it is for a named series, it may fail alone."""

    simulation: Simulation[Answer]
    series: str | None = None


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
    tables: Mapping[str, type[Row]] = field(default_factory=dict)
    background: bool = False
    """Whether it can run as a job."""
