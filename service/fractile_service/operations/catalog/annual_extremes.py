"""`annual-extremes`: the largest or smallest value of each calendar year or water year."""

from dataclasses import asdict
from functools import partial
from typing import ClassVar

import numpy as np

from fractile import costs
from fractile.records.annual import extremes_of
from fractile.records.dates import year_of
from fractile.records.options import Extraction
from fractile.records.record import Record
from fractile.records.selection import selected
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer
from fractile_service.operations.extraction import ExtractionRequest, ExtremesRequest
from fractile_service.operations.operation import AnswerTable, Operation
from fractile_service.operations.samples import SampleRow, describe, each_record
from fractile_service.views.extremes import ANNUAL_EXTREMES


class AnnualExtremesRequest(ExtractionRequest, ExtremesRequest):
    extract: ClassVar[bool] = True


class ExtremeRow(SampleRow):
    year: int
    """Named after the calendar year in which it ends."""
    time: str
    """When the extreme first came; for a window, the time of its last reading."""
    value: float
    coverage: float
    """The share of the year's days, or of its season's, that have a value."""


class ExcludedRow(SampleRow):
    year: int
    coverage: float
    """The share of the year's days, or of its season's, that have a value."""
    reason: str


def _count_years(request: AnnualExtremesRequest) -> int:
    count = 0
    for record in request.records:
        given = [each.times[each.known] for each in (record.dates, record.missing) if each]
        if given and len(times := np.concatenate(given)):
            count += int(np.ptp(year_of(np.array([times.min(), times.max()])))) + 2
    return count


def _plan(request: AnnualExtremesRequest, record: Record) -> Simulation[Answer]:
    seconds = costs.annual_extremes(len(record), request.extraction.window_seconds)
    return deferred(partial(_answer, request.extraction, record), seconds)


def _answer(options: Extraction, whole: Record) -> Answer:
    record = selected(whole, options, daily=True)
    found = extremes_of(record, options)
    rows = ExtremeRow.rows(found, series=record.name, time=np.datetime_as_string(found.time))
    excluded = [{"series": record.name} | asdict(year) for year in found.excluded]
    return describe(Answer(rows, {"excluded": excluded}), record).warn(found.notes, record.name)


OPERATION = Operation(
    name="annual-extremes",
    summary="Annual maxima and minima, also of means and sums over a duration",
    description=(
        "The extreme of each calendar year or water year of a dated record. Incomplete years are "
        "left out and listed in `excluded`."
    ),
    request=AnnualExtremesRequest,
    row=ExtremeRow,
    view=ANNUAL_EXTREMES,
    tables={"excluded": AnswerTable(ExcludedRow, "The years that were left out.")},
    example={
        "times": [f"{year}-{month:02}" for year in (2021, 2022) for month in range(1, 13)],
        "values": [
            *(31, 44, 78, 57, 49, 35, 22, 14, 19, 23, 38, 41),
            *(36, 52, 61, 93, 47, 30, 18, 12, 16, 27, 33, 45),
        ],
    },
    count_rows=_count_years,
    plan=lambda request: each_record(request, partial(_plan, request)),
)
