"""The fields `thresholds` and `historic_peaks`."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from fractile import Record
from fractile.errors import InputError
from fractile.messages import quoted
from fractile.records.history import MAX_THRESHOLDS, with_history
from fractile_service.limits import Limits
from fractile_service.operations.dated import SelectionRequest, Year
from fractile_service.operations.fields import Number, OneOrBySeries
from fractile_service.operations.operation import Model


class Threshold(Model):
    start: Year
    end: Year
    lower: Number | None
    """The least flood that would have been recorded. Null is infinity: nothing is known."""
    upper: Number | None = None
    """The greatest. Null is infinity."""


class HistoricPeak(Model):
    year: Year
    value: Number | None = None
    """The peak flow, if it is known exactly."""
    lower: Number | None = None
    """With `upper`, in place of `value`. Null is an open end."""
    upper: Number | None = None
    """The greatest that the peak can have been. Null is an open end."""


Thresholds = Annotated[list[Threshold], Field(max_length=MAX_THRESHOLDS, fail_fast=True)]
HistoricPeaks = Annotated[list[HistoricPeak], Field(max_length=1_000, fail_fast=True)]


class HistoryRequest(SelectionRequest):
    data_fields: ClassVar[frozenset[str]] = SelectionRequest.data_fields | {"historic_peaks"}

    thresholds: OneOrBySeries[Thresholds] | None = None
    """Perception thresholds: in these years, a flood of this size would have been recorded, so a
    year with no peak had a smaller one. Later ones override earlier ones. With `series`, one list
    for all or an object with a list for those that have any."""
    historic_peaks: OneOrBySeries[HistoricPeaks] | None = None
    """Floods from outside the gauged record, beside a file's peaks with code 7. They are used in
    the years that `thresholds` cover. With `series`, an object."""

    @property
    def uses_history(self) -> bool:
        return self.thresholds is not None or self.historic_peaks is not None

    def completed(self, records: list[Record]) -> list[Record]:
        if self.thresholds is None and self.historic_peaks is None:
            return records
        known = [each.name or each.source.get("station") for each in records]
        thresholds, peaks = (
            self._of_each(field, known) for field in ("thresholds", "historic_peaks")
        )
        return list(map(with_history, records, thresholds, peaks))

    def _of_each(self, field: str, known: list[str | None]) -> list[list[dict[str, Any]]]:
        sent = getattr(self, field) or {}
        if isinstance(sent, list):
            if len(known) > 1 and field == "historic_peaks":
                message = "Send `historic_peaks` as an object, with a list for each series."
                raise InputError("conflicting_fields", message, field)
            if len(known) * len(sent) > 100 * MAX_THRESHOLDS:
                message = "So many series cannot share so many `thresholds`. Split the request."
                raise InputError("too_many_values", message, field)
            return [list(map(vars, sent))] * len(known)
        if unknown := sent.keys() - set(known):
            message = f"`{field}` names {quoted(min(unknown))}, which is not one of the series."
            raise InputError("unknown_name", message, field)
        return [list(map(vars, sent.get(name, ()))) for name in known]

    def count_historic(self) -> int:
        peaks = (each.historic_peaks for each in self.records)
        return sum(each.size for each in peaks if each is not None)

    def check(self, limits: Limits) -> None:
        super().check(limits)
        if self.thresholds is None:
            return
        years = sum(
            min(sum(e.end - e.start + 1 for e in each.thresholds), 10_000) for each in self.records
        )
        if years > limits.max_values:
            message = (
                f"`thresholds` span {years:,} years in all; send at most {limits.max_values:,}."
            )
            raise InputError("too_many_values", message, "thresholds")
