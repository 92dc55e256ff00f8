"""The rows of an answer's tables, and the columns that every operation's rows gain."""

from copy import copy
from functools import cache
from typing import Any, ClassVar, Literal, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, create_model

from fractile.results import shared_columns
from fractile_service.answer import Rows, rows_of
from fractile_service.operations.glossary import COLUMNS, describing

Source: TypeAlias = Any
"""What a table is made from: a result of the library, a dict of columns, or None for no rows."""

_SHARED_TYPES: dict[str, Any] = {
    "confidence": float,
    "sides": Literal["both", "lower", "upper"],
    "unit": str,
    "problem": str,
}


class Row(BaseModel):
    """The columns of a table, in order. Answers hold plain dicts of this shape."""

    model_config = ConfigDict(
        extra="forbid",
        use_attribute_docstrings=True,
        json_schema_extra=describing(COLUMNS),
        defer_build=True,
    )

    shared: ClassVar[tuple[str, ...]] = ()
    """The columns that `with_shared_columns` has added."""

    @classmethod
    @cache
    def columns(cls) -> list[str]:
        return [each.alias or name for name, each in cls.model_fields.items()]

    @classmethod
    def is_open(cls) -> bool:
        """Whether the request decides on further columns. A series that fails has no such row."""
        return cls.model_config.get("extra") == "allow"

    @classmethod
    def rows(cls, source: Source, **labels: Any) -> Rows:
        """Make this table from the columns of the same names. One that is lacking is null."""
        if source is None or source == {}:
            return []
        columns = (source if isinstance(source, dict) else source.columns()) | labels
        if cls.is_open():
            return rows_of(labels | columns)
        return rows_of({name: columns.get(name) for name in cls.columns()})


class SampleRow(Row):
    series: str | None
    """The name of the series; null for `values`."""


@cache
def with_shared_columns(row: type[Row], is_observed: bool, has_unit: bool) -> type[Row]:
    """Return the row as answers have it, with the shared columns after its own.

    In a table of series any figure may be null, as all are in the row of a series that failed.
    """
    has_bounds = is_observed and "lower" in row.columns()  # These are no confidence limits.
    unwanted = {"confidence": has_bounds, "sides": has_bounds, "unit": not has_unit}
    shared = tuple(name for name in shared_columns(row.columns()) if not unwanted.get(name))
    if not shared or row.is_open():
        return row
    fields: dict[str, Any] = {}
    for name, field in row.model_fields.items():
        kind: Any = field.annotation
        fields[name] = kind | None if "problem" in shared else kind, copy(field)
    for name in shared:
        fields[name] = _SHARED_TYPES[name] | None, Field(description=COLUMNS[name])
    # This class has no source, and pydantic's search for one would slow each start.
    config = {"use_attribute_docstrings": False}
    model = create_model(row.__name__, __base__=Row, __cls_kwargs__=config, **fields)
    model.shared = shared
    return model
