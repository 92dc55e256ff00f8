"""The shape of each operation's answer, for the OpenAPI document."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, create_model

from fractile_service.http.schemas import Schema
from fractile_service.operations import uploads
from fractile_service.operations.forms import field_schemas
from fractile_service.operations.operation import Operation

_TABLES = {
    "bands": "One row a confidence band.",
    "bins": "Each estimator's share of new values in each probability bin.",
    "by_shape": "The rows again, by thirds of the records' L-skewness.",
    "censored": "The values that are known only by their bounds.",
    "curve": "Points along the curve, to draw it.",
    "excluded": "The years that were left out.",
    "extremes": "The annual extremes of each duration.",
    "latest_year": "The values of the latest year.",
    "observations": "The values that were fitted, at their plotting positions.",
    "parameters": "The fitted parameters.",
    "peaks": "The peak of each independent event.",
    "selections": "How often `best_fit` picked each family.",
    "skipped": "The lines of a file that were left out.",
    "status": "The latest day, or those of `at`, judged against the other years.",
    "threshold_choice": "The mean excess and the fit at each of several thresholds.",
    "thresholds": "The perception thresholds in force.",
}
# The options that a client shows beside a figure.
_OPTIONS = {
    **dict.fromkeys(("distribution", "method", "interval", "tail", "sides"), str),
    **dict.fromkeys(("simulations", "seed", "year_start_month"), int),
    "confidence": float,
    "calibrate": bool,
}


class AnswerWarning(Schema):
    """Something to know before relying on the answer."""

    code: str
    """A stable name for the kind of warning."""
    message: str
    """What was found, and what can be done about it."""
    series: str | None
    """The series that it is about; null for `values`, or for the whole request."""


class RecordSpan(Schema):
    """The part of a dated record that was used."""

    first_year: int | None
    """The year of its first value."""
    last_year: int | None
    """The year of its last value."""
    left_out: int
    """How many values the choice of years, months and flags left out."""


class Upload(Schema):
    """What is needed to repeat a call with a file."""

    sha256: str | None
    """Of the file. Null where the command read several."""
    options: dict[str, Any]
    """The reading options that were sent."""


class PriorInForce(Schema):
    """A normal prior on the shape."""

    mean: float
    """The shape that is expected."""
    sd: float
    """Its standard deviation."""


class Meta(Schema):
    model_config = ConfigDict(extra="allow")

    version: str
    """The version of Fractile that computed the answer."""


class SampleMeta(Meta):
    unit: str | None = None
    """As it was sent, or as the file gives it."""
    sample_size: int | None = None
    """How many values were used."""
    sample_sizes: dict[str, int] | None = None
    """The same for each of several series."""
    censored_count: int | None = None
    """How many of them are censored, if any are."""
    censored_counts: dict[str, int] | None = None
    """The same for each of several series."""
    record: RecordSpan | None = None
    """The years that were used, if the values are dated."""
    records: dict[str, RecordSpan] | None = None
    """The same for each of several series."""
    format: str | None = None
    """The format in which a file was read."""
    station: str | None = None
    """The station that a file names, if it holds one."""
    columns: dict[str, str] | None = None
    """The role of each column of a file."""
    upload: Upload | None = None
    """For a file: its checksum, and the reading options."""


def answer_model(operation: Operation[Any]) -> type[BaseModel]:
    """The envelope with this operation's rows. `meta.operation` tells one from another."""
    title = operation.name.title().replace("-", "")
    lists: Any = list
    tables = {name: _field(lists[row], _TABLES[name]) for name, row in operation.tables.items()}
    if uploads.takes_file(operation):
        tables.setdefault("skipped", _field(list[uploads.SkippedRow], _TABLES["skipped"], []))
    return create_model(
        f"{title}Answer",
        rows=_field(lists[operation.row], "The result, as flat rows with the same keys."),
        tables=_field(create_model(f"{title}Tables", **tables), "Further lists of rows."),
        meta=_field(_meta(operation, title), "The version, the record and every option in force."),
        warnings=_field(list[AnswerWarning], "What to know before relying on the rows."),
    )


def _meta(operation: Operation[Any], title: str) -> type[BaseModel]:
    name: Any = Literal[operation.name]
    sent = field_schemas(operation.request)
    members = {"operation": _field(name, "The operation that gave the answer.")} | {
        option: _field(kind | None, f"The `{option}` in force.", None)
        for option, kind in _OPTIONS.items()
        if option in sent
    }
    if "shape_prior" in sent:
        used = "The prior that `bayes` used; a name or null where it used none, or several."
        members["shape_prior"] = _field(PriorInForce | str | None, used, None)
    base = SampleMeta if uploads.takes_file(operation) else Meta
    about = "The version and every option in force."
    return create_model(f"{title}Meta", __doc__=about, __base__=base, **members)


def _field(kind: Any, description: str, default: Any = ...) -> Any:
    return kind, Field(default, description=description)
