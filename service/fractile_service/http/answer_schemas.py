"""The shape of each operation's answer, for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from fractile_service.http.schemas import Remedy, Schema
from fractile_service.meta import SharedOptions
from fractile_service.operations import uploads
from fractile_service.operations.catalog.series import SKIPPED
from fractile_service.operations.operation import AnswerTable, Operation


class WarningRemedy(Remedy):
    """What to do about a warning."""

    text: str
    """The advice with which the message ends; empty for a series that was refused."""


class AnswerWarning(Schema):
    """Something to know before relying on the answer."""

    code: str
    """A stable name for the kind of warning."""
    message: str
    """What was found, and what can be done about it."""
    series: str | None
    """The series that it is about; null for `values`, or for the whole request."""
    remedy: WarningRemedy | None = None
    """Where one option settles it. A result that an earlier release stored has none."""


def answer_model(operation: Operation[Any]) -> type[BaseModel]:
    """Return the envelope with this operation's rows. Its `operation` tells one from another."""
    title = operation.name.title().replace("-", "")
    tables = {name: _rows(table) for name, table in operation.tables.items()}
    if uploads.takes_file(operation):
        tables.setdefault("skipped", _rows(SKIPPED, []))
    return create_model(
        f"{title}Answer",
        operation=_name_field(operation),
        rows=_rows(AnswerTable(operation.row, "The result, as flat rows with the same keys.")),
        tables=_field(create_model(f"{title}Tables", **tables), "Further lists of rows."),
        meta=_field(_meta(operation, title), "The version, the record and every option in force."),
        warnings=_field(list[AnswerWarning], "What to know before relying on the rows."),
    )


def _meta(operation: Operation[Any], title: str) -> type[BaseModel]:
    """Return the view's model of `meta`, less the options that this operation does not have."""
    lacking = SharedOptions.model_fields.keys() - operation.request.model_fields.keys()
    fields = dict(operation.view.meta.model_fields)
    members = {
        "version": (str, fields.pop("version")),
        "operation": _name_field(operation),
    }
    for key, field in fields.items():
        if key not in lacking:
            description = field.description or f"The `{key}` in force."
            members[key] = _field(field.annotation | None, description, None)
    about = "The version and every option in force."
    config = ConfigDict(extra="allow")
    return create_model(f"{title}Meta", __doc__=about, __config__=config, **members)


def _name_field(operation: Operation[Any]) -> Any:
    return _field(Literal[operation.name], "The operation that gave the answer.")


def _rows(table: AnswerTable, default: Any = ...) -> Any:
    lists: Any = list
    return _field(lists[table.row], table.description, default)


def _field(kind: Any, description: str, default: Any = ...) -> Any:
    return kind, Field(default, description=description)
