"""`annual-extremes`: the largest or smallest value of each calendar year or water year."""

from typing import Literal

import numpy as np

from fractile import AnnualExtremes
from fractile.analyses.annual_extremes import ExtremeOptions, plan_annual_extremes
from fractile_service.operations.dated import DatedRequest, ExtractionRequest, ExtremesRequest
from fractile_service.operations.operation import AnswerTable, Operation, SampleRow
from fractile_service.views.extremes import ANNUAL_EXTREMES


class AnnualExtremesRequest(DatedRequest, ExtractionRequest, ExtremesRequest):
    pass


class ExtremeRow(SampleRow):
    year: int
    """Named after the calendar year in which it ends."""
    time: str
    """When the extreme first came; for a window, the time of its last reading."""
    value: float
    coverage: float
    """The share of the year's days, or of its season's, that have a value."""
    censoring: Literal["left", "right"] | None
    """`right` if the extreme is at least `value`, and `left` if it is at most that."""


class ExcludedRow(SampleRow):
    year: int
    coverage: float
    """The share of the year's days, or of its season's, that have a value."""
    reason: str


def _excluded(extremes: AnnualExtremes) -> dict[str, list[object]]:
    names = ("year", "coverage", "reason")
    return {name: [getattr(each, name) for each in extremes.excluded] for name in names}


def _count_years(request: AnnualExtremesRequest) -> int:
    count = 0
    for record in request.records:
        given = [each.times[each.known] for each in (record.all_dates, record.missing) if each]
        if given and len(times := np.concatenate(given)):
            count += int(np.ptp(times.astype("M8[Y]").view(np.int64))) + 2
    return count


OPERATION = Operation(
    name="annual-extremes",
    summary="Annual maxima and minima, also of means and sums over a duration",
    description=(
        "The extreme of each calendar year or water year of a dated record. Incomplete years are "
        "left out and listed in `excluded`, unless they hold a great extreme."
    ),
    request=AnnualExtremesRequest,
    row=ExtremeRow,
    view=ANNUAL_EXTREMES,
    tables={
        "excluded": AnswerTable(ExcludedRow, "The years that were left out.", source=_excluded)
    },
    example={
        "times": [f"{year}-{month:02}" for year in (2021, 2022) for month in range(1, 13)],
        "values": [
            *(31, 44, 78, 57, 49, 35, 22, 14, 19, 23, 38, 41),
            *(36, 52, 61, 93, 47, 30, 18, 12, 16, 27, 33, 45),
        ],
    },
    count_rows=_count_years,
    plan=lambda request: plan_annual_extremes(request.stations, request.build(ExtremeOptions)),
)
