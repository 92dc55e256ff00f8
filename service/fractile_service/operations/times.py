"""Requests whose values have times and flags."""

from collections.abc import Callable
from functools import cached_property
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Discriminator, Field, GetPydanticSchema, Tag
from pydantic_core import core_schema

from fractile.errors import InputError
from fractile.records.dates import Dates
from fractile.records.inputs import texts_of
from fractile.records.record import Texts
from fractile.records.times import ADVICE, dates_of
from fractile_service.errors import escape
from fractile_service.limits import Limits
from fractile_service.operations.fields import Flag, Label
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
_LAYOUT = Discriminator(lambda sent: "by series" if isinstance(sent, dict) else "as a list")
TimesField = Annotated[
    Annotated[TimeList, Tag("as a list")] | Annotated[dict[Label, TimeList], Tag("by series")],
    _LAYOUT,
]
FlagsField = Annotated[
    Annotated[FlagList, Tag("as a list")] | Annotated[dict[Label, FlagList], Tag("by series")],
    _LAYOUT,
]

T = TypeVar("T")


class TimedRequest(SampleRequest):
    data_fields: ClassVar[frozenset[str]] = SampleRequest.data_fields | {"times", "flags"}

    times: TimesField | None = None
    """When each value was observed: a year, or an ISO 8601 month, date or time, taken as the
    local time written. With `series`, one list for all or an object with a list for each."""
    flags: FlagsField | None = None
    """Each value's qualification codes, for `exclude_flags`. They are laid out as `times` are."""

    def check(self, limits: Limits) -> None:
        super().check(limits)
        for field in ("times", "flags"):
            if (labels := getattr(self, field)) is not None:
                self._check_lengths(field, labels)

    def _check_lengths(self, field: str, labels: Any) -> None:
        sent, by_series = self._sent(), isinstance(labels, dict)
        if by_series and labels.keys() != sent.keys():
            raise InputError(
                "length_mismatch",
                f"Send `{field}` as one list, or as an object with the same names as `series`.",
                field,
            )
        for name, values in sent.items():
            if (count := len(labels[name] if by_series else labels)) != len(values):
                where = "" if name is None else f" in series {name!r}"
                raise InputError(
                    "length_mismatch",
                    f"There are {count:,} {field} for {len(values):,} values{where}. "
                    f"Send one {field[:-1]} for each value.",
                    f"{field}/{escape(name)}" if by_series else field,
                )

    def _labels(self, name: str | None) -> tuple[Dates | None, Texts | None]:
        if self.times is None and self.flags is None:
            return None, None
        dates, flags = self._parsed
        return dates.get(name), flags.get(name)

    @cached_property
    def _parsed(self) -> tuple[dict[Any, Dates], dict[Any, Texts]]:
        flags = self._by_series("flags", lambda sent, _: texts_of(sent))
        return self._by_series("times", dates_of), flags

    def _by_series(self, field: str, parse: Callable[[list[Any], str], T]) -> dict[Any, T]:
        """One list for all the series is parsed once."""
        labels = getattr(self, field)
        if isinstance(labels, dict):
            return {name: parse(own, f"{field}/{escape(name)}") for name, own in labels.items()}
        return {} if labels is None else dict.fromkeys(self._sent(), parse(labels, field))
