"""`series`: what a file holds, as the other operations would read it."""

from functools import partial

from fractile.io.options import TimeUse
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.operations.extraction import SelectionRequest
from fractile_service.operations.operation import Operation, Row
from fractile_service.operations.samples import SampleRow, describe, each_record, year_column


class SeriesRequest(SelectionRequest):
    """The JSON layout of a sample, which is one of the layouts that a file may have."""

    @property
    def time_use(self) -> TimeUse:
        return "needed"


class SeriesRow(SampleRow):
    time: str | None
    """ISO 8601, with just the parts that the file gives: 1939, 1869-07 or 1947-04-13."""
    year: int | None
    """The water year in a file of annual peaks, named after its end; else the calendar year."""
    value: float
    flags: str | None
    """The producer's qualification codes."""


class SkippedRow(Row):
    line: int
    """From 1: the line of a text file, the row of a sheet, or the place in a JSON list."""
    reason: str


def _plan(request: SeriesRequest, whole: Record) -> Simulation[Answer]:
    return deferred(partial(_answer, selected(whole, request.selection)))


def _answer(record: Record) -> Answer:
    columns = {
        "series": record.name,
        "time": record.dates.iso() if record.dates else None,
        "year": year_column(record),
        "value": record.values,
        "flags": None if record.flags is None else [flag or None for flag in record.flags.tolist()],
    }
    return describe(Answer(rows_of(columns)), record).warn(record.notes, record.name)


OPERATION = Operation(
    name="series",
    summary="Read a file",
    description=(
        "The values that a file holds, as every other operation reads them. The format is told "
        "from the content. Rows that give no value are listed in `skipped`, and a file that can "
        "be read in two ways is refused with the option that settles it."
    ),
    request=SeriesRequest,
    row=SeriesRow,
    tables={"skipped": SkippedRow},
    example={"times": [2019, 2020, 2021, 2022], "values": [412, 655, 380, 921]},
    count_rows=SeriesRequest.count_values,
    plan=lambda request: each_record(request, partial(_plan, request)),
)
