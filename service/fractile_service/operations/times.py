"""Requests whose values have times."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Discriminator, Field, GetPydanticSchema, Tag
from pydantic_core import core_schema

from fractile.arrays import Flags
from fractile.errors import InputError
from fractile.records.dates import Times
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import Label
from fractile_service.operations.samples import SampleRequest

_ADVICE = "Send a time such as 2001, 2001-03, 2001-03-25 or 2001-03-25T14:30"
_PATTERN = (
    r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}"
    r"([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?(Z|[+-][0-9]{2}(:?[0-9]{2})?)?)?)?)?$"
)
_ZONE = re.compile(r"(:[0-9]{2})(?:\.[0-9]+)?(?:Z|[+-][0-9:]+)?$", re.MULTILINE)

# One message for a bad time, where a plain union would give one for each member.
Time = Annotated[
    str | int,
    GetPydanticSchema(
        lambda _source, _handler: core_schema.union_schema(
            [
                core_schema.str_schema(pattern=_PATTERN, strict=True),
                core_schema.int_schema(ge=1, le=9999, strict=True),
            ],
            mode="left_to_right",
            custom_error_type="time",
            custom_error_message=_ADVICE,
        )
    ),
]
TimeList = Annotated[list[Time | None], Field(fail_fast=True)]
TimesField = Annotated[
    Annotated[TimeList, Tag("as a list")] | Annotated[dict[Label, TimeList], Tag("by series")],
    Discriminator(lambda sent: "by series" if isinstance(sent, dict) else "as a list"),
]


@dataclass(frozen=True)
class Timeline:
    """The times of one series, in the order sent."""

    times: Times
    """NaT where unknown; the start of the year or month where only that is known."""
    year_only: Flags
    clock: bool
    """Whether any has a time of day."""


class TimedRequest(SampleRequest):
    data_fields: ClassVar[frozenset[str]] = SampleRequest.data_fields | {"times"}

    times: TimesField | None = None
    """When each value was observed: a year, or an ISO 8601 month, date or time, taken as the
    local time written. With `series`, one list for all or an object with a list for each."""

    def times_of(self, name: str | None) -> list[Any]:
        """The times of one series as sent, or an empty list."""
        return self.times[name or ""] if isinstance(self.times, dict) else self.times or []

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.times is None:
            return
        columns = self.columns()
        if isinstance(self.times, dict) and self.times.keys() != columns.keys():
            raise InputError(
                "length_mismatch",
                "Send `times` as one list, or as an object with the same names as `series`.",
                "times",
            )
        for name, column in columns.items():
            if (count := len(self.times_of(name))) != len(column):
                where = "" if name is None else f" in series {name!r}"
                raise InputError(
                    "length_mismatch",
                    f"There are {count:,} times for {len(column):,} values{where}. "
                    "Send one time for each value.",
                    self._field(name),
                )

    @cached_property
    def timelines(self) -> dict[Any, Timeline]:
        """The parsed times by series; empty if none were sent."""
        if isinstance(self.times, dict):
            return {name: _parse(sent, self._field(name)) for name, sent in self.times.items()}
        if self.times is None:
            return {}
        return dict.fromkeys(self.columns(), _parse(self.times, "times"))

    def _field(self, name: str | None) -> str:
        return f"times/{escape(name)}" if isinstance(self.times, dict) else "times"


def _parse(sent: list[Any], field: str) -> Timeline:
    if set(map(type, sent)) != {str}:
        sent = ["NaT" if each is None else str(each).zfill(4) for each in sent]
    lengths = np.fromiter(map(len, sent), np.int8, len(sent))
    clock = bool((lengths > len("2001-03-25")).any())
    if clock:
        sent = _ZONE.sub(r"\1", "\n".join(sent)).split("\n")
    try:
        return Timeline(np.array(sent, dtype="datetime64[s]"), lengths == len("2001"), clock)
    except ValueError:
        index = next(index for index, each in enumerate(sent) if not _exists(each))
        raise InputError(
            "invalid_time", f"{sent[index]} is not in the calendar. {_ADVICE}.", f"{field}/{index}"
        ) from None


def _exists(time: str) -> bool:
    try:
        np.datetime64(time)
    except ValueError:
        return False
    return True
