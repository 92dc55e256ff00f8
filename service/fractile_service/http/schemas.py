"""The shapes of errors, jobs and health checks, for the OpenAPI document. Routes write dicts."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from fractile_service.jobs.records import Status


class Schema(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class FieldError(Schema):
    pointer: str
    """The place of the field in the body, as a JSON pointer such as `/values/3`."""
    detail: str
    """What to change in it."""


class Remedy(Schema):
    """An option to set."""

    option: str
    """Its name."""
    value: Any
    """The value to give it, or null if only the caller can choose one."""


class Problem(Schema):
    """An error, as in RFC 9457."""

    type: str
    """Always `about:blank`; `code` tells the cause."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: str
    """A stable name for the cause."""
    detail: str
    """What to change."""
    errors: list[FieldError]
    """Each field at fault."""
    choices: list[str] = []
    """For a file that can be read in several ways: the values that settle it."""
    remedies: list[Remedy] = []
    """Values of options, of which any one would settle it, where such are known."""
    job_route: str = ""
    """For `too_heavy`: where to send the same body."""


class BaselineEntry(Schema):
    name: str
    """As in its path."""
    station_count: int
    """How many stations it has."""
    stored_bytes: int
    """What it counts against its owner's bound."""
    updated_at: datetime
    """When it was last changed."""


class BaselineList(Schema):
    baselines: list[BaselineEntry]
    """All that the caller's owner has, by name."""


class JobError(Schema):
    code: str
    """A stable name for the cause."""
    detail: str
    """What to change."""


class JobLinks(Schema):
    self: str
    """The path of the job."""
    result: str
    """The path of its answer."""
    events: str
    """The path of its server-sent events."""
    cancel: str
    """Where to POST to stop it."""


class Job(Schema):
    id: str
    """It names the job in paths."""
    operation: str
    """The operation that it runs."""
    status: Status
    """A job ends as `succeeded`, `failed` or `cancelled`."""
    progress: Annotated[float, Field(ge=0, le=1)]
    """The share of the work that is finished and stored."""
    created_at: datetime
    """When it was submitted."""
    started_at: datetime | None
    """When a worker took it."""
    finished_at: datetime | None
    """When it ended."""
    error: JobError | None
    """Why it failed."""
    stored_bytes: int
    """What it counts against the bound on the bytes that an API key stores."""
    links: JobLinks
    """Paths on this service."""


class JobPage(Schema):
    jobs: list[Job]
    """Newest first."""
    next: str | None
    """The path of the next page; null on the last."""


class Health(Schema):
    status: Literal["ok"]
    """A fault gives another HTTP status."""


class Readiness(Health):
    workers: int
    """Workers alive. Jobs are accepted without any, and wait."""
