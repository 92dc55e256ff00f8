"""The field and the columns of the operations that judge a quantile against a standard."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from fractile_service.operations.fields import Label, Number
from fractile_service.operations.operation import Request, Row

Standard = Annotated[
    Annotated[Number, Tag("as a number")]
    | Annotated[dict[Label, Number], Field(min_length=1, max_length=10_000), Tag("by series")],
    Discriminator(lambda sent: "by series" if isinstance(sent, dict) else "as a number"),
]


class StandardField(Request):
    standard: Standard | None = None
    """A value to judge each quantile against, in the unit of the sample. An object has one for each
    series, or for each analyte of a file."""


class VerdictColumns(Row):
    verdict: Literal["below", "above", "undecided"] | None
    """On which side of the standard the confidence limits show the quantile to lie."""
    standard: float | None
    """The value that it is judged against."""
    results_needed: int | None
    """Where it is undecided: about how many values like these would decide it, in all."""
