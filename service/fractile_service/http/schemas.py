"""The shapes of answers, for the OpenAPI document. Routes write plain dicts of these shapes."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from fractile_service.jobs.records import Status
from fractile_service.operations import uploads
from fractile_service.operations.operation import Operation


class Schema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class FieldError(Schema):
    pointer: str
    """The place of the field in the body, as a JSON pointer such as `/values/3`."""
    detail: str


class Problem(Schema):
    """An error, as in RFC 9457."""

    type: str
    title: str
    status: int
    code: str
    """A stable name for the cause."""
    detail: str
    """What to change."""
    errors: list[FieldError]
    choices: list[str] = []
    """For a file that can be read in several ways: the values that settle it."""
    job_route: str = ""
    """For `too_heavy`: where to send the same body."""


class AnswerWarning(Schema):
    """Something to know before relying on the answer."""

    code: str
    message: str
    series: str | None


class JobError(Schema):
    code: str
    detail: str


class JobLinks(Schema):
    self: str
    result: str
    events: str
    cancel: str


class Job(Schema):
    id: str
    operation: str
    status: Status
    progress: Annotated[float, Field(ge=0, le=1)]
    """The share of the work that is finished and stored."""
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: JobError | None
    links: JobLinks


class JobPage(Schema):
    jobs: list[Job]
    next: str | None
    """The path of the next page; null on the last."""


class Health(Schema):
    status: Literal["ok"]


class Readiness(Health):
    workers: int
    """Workers alive. Jobs are accepted without any, and wait."""


def answer_model(operation: Operation[Any]) -> type[BaseModel]:
    """The envelope with this operation's rows. `meta.operation` tells one from another."""
    title = operation.name.title().replace("-", "")
    lists: Any = list
    tables: dict[str, Any] = {name: (lists[row], ...) for name, row in operation.tables.items()}
    if uploads.takes_file(operation):
        only_files: Any = Field([], description="The lines of a file that were left out.")
        tables.setdefault("skipped", (lists[uploads.SkippedRow], only_files))
    name: Any = Literal[operation.name]
    meta = create_model(
        f"{title}Meta",
        __doc__="The version and every option in force.",
        __config__=ConfigDict(extra="allow"),
        version=(str, ...),
        operation=(name, ...),
    )
    return create_model(
        f"{title}Answer",
        rows=(lists[operation.row], ...),
        tables=(create_model(f"{title}Tables", **tables), ...),
        meta=(meta, ...),
        warnings=(list[AnswerWarning], ...),
    )
