"""`series`: what a file holds, as the other operations would read it."""

from typing import Any, Literal

import numpy as np

from fractile.analyses.series import Selection, plan_series, unselected
from fractile.choices import kind_facts, named_duration
from fractile.errors import Note
from fractile.messages import counted
from fractile.planning import Prepared
from fractile.records.record import Bounds, Record
from fractile_service.answer import Answer, station_meta
from fractile_service.operations.dated import DatedRequest
from fractile_service.operations.operation import AnswerTable, Operation, Row, SampleRow
from fractile_service.views.series import SERIES


class SeriesRequest(DatedRequest):
    """The JSON layout of a sample, which is one of the layouts that a file may have."""

    def options(self) -> dict[str, Any]:
        durations = [named_duration(each.name or "") for each in self.records]
        return super().options() | ({"by_duration": True} if all(durations) and durations else {})

    def samples_to_draw(self) -> dict[str | None, Record]:
        return {whole.name: unselected(whole, self.build(Selection)) for whole in self.records}


class SeriesRow(SampleRow):
    time: str | None
    """ISO 8601, with just the parts that the file gives: 1939, 1869-07 or 1947-04-13."""
    year: int | None
    """The water year in a file of annual peaks, named after its end; else the calendar year."""
    value: float
    """The value; if it is censored, its bound, which for an interval is the lower one."""
    flags: str | None
    """The producer's qualification codes."""
    censoring: Literal["left", "right", "interval"] | None
    """Null for an exact value. The true one is below `value` for `left`, above it for `right`, and
    between it and `limit` for `interval`."""
    count: int
    """How many values the row stands for."""
    limit: float | None
    """The upper end of an interval."""
    entry: float | None
    """The age at which the unit came under watch."""


class CensoredRow(SampleRow):
    time: str | None
    year: int | None
    lower: float | None
    """The true value is above this; null is an open end."""
    upper: float | None
    """The true value is below this; null is an open end."""
    count: int
    """How many values the row stands for."""
    flags: str | None


class SkippedRow(Row):
    line: int
    """From 1: the line of a text file, the row of a sheet, or the place in a JSON list."""
    reason: str


def _answer(station: Prepared[Selection], record: Record) -> Answer:
    listed = record if record.counts is None else record.take(record.counts > 0)
    count = 1 if listed.counts is None else listed.counts
    columns = _columns(record.name, listed, value=listed.values, count=count)
    facts = station.facts() | kind_facts(record)
    answer = Answer(SeriesRow.rows(columns), meta=station_meta(record.name, facts))
    answer.warn(record.notes, record.name)
    if (bounds := record.bounds) is None:
        return answer
    ends = {"lower": bounds.lower, "upper": bounds.upper, "count": bounds.count}
    answer.tables["censored"] = CensoredRow.rows(_columns(record.name, bounds, **ends))
    kinds = bounds.kinds
    censored = {
        "value": np.where(kinds == "left", bounds.upper, bounds.lower),
        "censoring": kinds,
        "count": bounds.count,
        "limit": np.where(kinds == "interval", bounds.upper, np.nan),
    }
    rows = answer.rows + SeriesRow.rows(_columns(record.name, bounds, **censored))
    answer.rows = [rows[each] for each in _order(listed, bounds)]
    message = (
        f"{counted(record.size - len(record), 'value')} known only by a bound, as the column "
        "`censoring` says. Check on which side of it the true value lies."
    )
    return answer.warn([Note("censored_values", message)], record.name)


def _order(exact: Record, bounds: Bounds) -> list[int]:
    """Return the order in which the values and then the bounds stand in their file."""
    if exact.lines is None or bounds.lines is None:
        return list(range(len(exact) + len(bounds.count)))
    return list(np.append(exact.lines, bounds.lines).argsort(kind="stable").tolist())


def _columns(name: str | None, observed: Record | Bounds, **columns: Any) -> dict[str, Any]:
    if observed.dates:
        columns["time"] = observed.dates.iso()
        columns["year"] = [year or None for year in observed.dates.years().tolist()]
    if observed.flags is not None:
        columns["flags"] = [flag or None for flag in observed.flags.tolist()]
    return columns | {"series": name, "entry": observed.entry}


def _count_rows(request: SeriesRequest) -> int:
    return sum(
        (len(each) if each.counts is None else int(np.count_nonzero(each.counts)))
        + 2 * len(each.bounds.count if each.bounds else ())
        for each in request.records
    )


SKIPPED = AnswerTable(SkippedRow, "The lines of a file that were left out.", in_report=False)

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
    view=SERIES,
    tables={
        "skipped": SKIPPED,
        "censored": AnswerTable(
            CensoredRow, "The values that are known only by their bounds.", is_observed=True
        ),
    },
    example={"times": [2019, 2020, 2021, 2022], "values": [412, 655, 380, 921]},
    count_rows=_count_rows,
    plan=lambda request: plan_series(request.stations, request.build(Selection)).converted(_answer),
)
