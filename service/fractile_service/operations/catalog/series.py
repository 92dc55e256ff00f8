"""`series`: what a file holds, as the other operations would read it."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fractile.io.reading import Series
from fractile.simulation import Simulation, deferred
from fractile_service.answer import Answer, rows_of
from fractile_service.operations.operation import Operation, Row
from fractile_service.operations.samples import Sample, SampleRow, each_sample
from fractile_service.operations.times import TimedRequest


class SeriesRequest(TimedRequest):
    """The JSON layout of a sample, which is one of the layouts that a file may have."""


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


def answer_of(series: Iterable[Series]) -> Answer:
    answer = Answer()
    for each in series:
        columns = {
            "series": each.name,
            "time": each.dates.iso() if each.dates else None,
            "year": [year or None for year in each.years.tolist()],
            "value": each.values,
            "flags": [flag or None for flag in each.flags] if each.flags else None,
        }
        answer.extend(Sample(each.name, each.values).annotate(Answer(rows_of(columns))))
    return answer


def _plan(request: SeriesRequest, sample: Sample) -> Simulation[Answer]:
    request.timelines  # noqa: B018  (Parsing the times refuses those not in the calendar.)
    present = ~np.isnan(np.array(request.columns()[sample.name], dtype=float))
    sent = request.times_of(sample.name) or [None] * len(present)
    times = [time and str(time).zfill(4) for time in np.array(sent, object)[present]]
    columns = {
        "series": sample.name,
        "time": times,
        "year": [time and int(time[:4]) for time in times],
        "value": sample.values,
        "flags": None,
    }
    return deferred(lambda: Answer(rows_of(columns)))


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
    plan=lambda request: each_sample(request, partial(_plan, request)),
)
