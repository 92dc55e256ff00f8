"""Requests whose values have times and flags."""

from functools import cached_property
from typing import Annotated, Any, ClassVar

from pydantic import Field, GetPydanticSchema
from pydantic_core import core_schema

from fractile.records.dates import Dates
from fractile.records.inputs import texts_of
from fractile.records.record import Texts
from fractile.records.times import ADVICE, dates_of
from fractile_service.operations.fields import Flag, OneOrBySeries
from fractile_service.operations.samples import SampleRequest

_PATTERN = (
    r"^[0-9]{4}(-[0-9]{2}(-[0-9]{2}"
    r"([T ][0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?(Z|[+-][0-9]{2}(:?[0-9]{2})?)?)?)?)?$"
)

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
            custom_error_message=ADVICE,
        )
    ),
]
TimeList = Annotated[list[Time | None], Field(fail_fast=True)]
FlagList = Annotated[list[Flag | None], Field(fail_fast=True)]
TimesField = OneOrBySeries[TimeList]
FlagsField = OneOrBySeries[FlagList]


class TimedRequest(SampleRequest):
    data_fields: ClassVar[frozenset[str]] = SampleRequest.data_fields | {"times", "flags"}
    beside_values: ClassVar[tuple[str, ...]] = ("times", "flags", *SampleRequest.beside_values)

    times: TimesField | None = None
    """When each value was observed: a year, or an ISO 8601 month, date or time, taken as the
    local time written. With `series`, one list for all or an object with a list for each."""
    flags: FlagsField | None = None
    """Each value's qualification codes, for `exclude_flags`. They are laid out as `times` are."""

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        if self.times is None and self.flags is None:
            return None, None
        dates, flags = self._parsed
        return dates.get(name), flags.get(name)

    @cached_property
    def _parsed(self) -> tuple[dict[Any, Dates], dict[Any, Texts]]:
        flags = self._by_series("flags", lambda sent, _: texts_of(sent))
        return self._by_series("times", dates_of), flags
