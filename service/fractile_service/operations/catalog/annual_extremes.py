"""`annual-extremes`: the largest or smallest value of each calendar year or water year."""

from dataclasses import asdict
from functools import partial

import numpy as np

from fractile import costs
from fractile.records.dates import year_of
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.limits import Limits
from fractile_service.operations.extraction import ExtremesRequest
from fractile_service.operations.operation import Operation
from fractile_service.operations.samples import Sample, SampleRow, each_sample


class AnnualExtremesRequest(ExtremesRequest):
    def check(self, limits: Limits) -> None:
        super().check(limits)
        self.require_times()


class ExtremeRow(SampleRow):
    year: int
    """Named after the calendar year in which it ends."""
    time: str
    """When the extreme first came; for a mean over several days, the last of them."""
    value: float
    coverage: float
    """The share of the year's days that have a value."""


class ExcludedRow(SampleRow):
    year: int
    coverage: float
    reason: str


def _count_years(request: AnnualExtremesRequest) -> int:
    known = (each.times[~np.isnat(each.times)] for each in request.timelines.values())
    return sum(int(np.ptp(year_of(times))) + 2 for times in known if len(times))


def _plan(request: AnnualExtremesRequest, sample: Sample) -> Simulation[Answer]:
    seconds = costs.annual_extremes(len(sample.values), request.window_days)
    return deferred(partial(_answer, request, sample.name), seconds)


def _answer(request: AnnualExtremesRequest, name: str | None) -> Answer:
    found = request.extremes(name)
    clock = request.timelines[name].clock and request.window_days == 1
    columns = {
        "series": name,
        "year": found.year,
        "time": np.datetime_as_string(found.time, "s" if clock else "D"),
        "value": found.value,
        "coverage": found.coverage,
    }
    excluded = [{"series": name} | asdict(year) for year in found.excluded]
    return Answer(rows_of(columns), {"excluded": excluded}).warn(found.notes, name)


OPERATION = Operation(
    name="annual-extremes",
    summary="Annual maxima, minima and n-day means",
    description=(
        "The extreme of each calendar year or water year of a dated record. Incomplete years are "
        "left out and listed in `excluded`."
    ),
    request=AnnualExtremesRequest,
    row=ExtremeRow,
    tables={"excluded": ExcludedRow},
    example={
        "times": [f"{year}-{month:02}" for year in (2021, 2022) for month in range(1, 13)],
        "values": [
            *(31, 44, 78, 57, 49, 35, 22, 14, 19, 23, 38, 41),
            *(36, 52, 61, 93, 47, 30, 18, 12, 16, 27, 33, 45),
        ],
    },
    count_rows=_count_years,
    plan=lambda request: each_sample(request, partial(_plan, request)),
)
