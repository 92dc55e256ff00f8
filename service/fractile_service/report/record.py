"""The part of a report that says what the record is, and what of it was left out."""

from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np

from fractile.choices import named_duration
from fractile.errors import InputError
from fractile.messages import counted, spans
from fractile.planning import Prepared, StationPlan
from fractile.records.record import Record
from fractile_service.answer import Answer
from fractile_service.charts import subjects
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import rounded
from fractile_service.meta import Meta, SampleMeta
from fractile_service.operations.operation import Operation, Request
from fractile_service.operations.samples import SampleRequest
from fractile_service.report.tables import ReportTable, report_table
from fractile_service.report.wording import for_client

_MAX_VALUES, _MAX_REASONS, _MAX_LINES = 400, 100, 12
_EXACT_ENDS = {"least": "Least exact value", "greatest": "Greatest exact value"}

OMISSIONS = {"stations_left_out", "shared_years", "incomplete_years", "sentinel_values"}
OMISSIONS |= {"unusual_peaks", "regulated_years", "changed_basin", "peaks_left_out"}
OMISSIONS |= {"empty_series", "skipped_rows"}
"""The warnings that say only what is not used. A report has them in its part on the record."""
# These may say so too, among other things.
_PARTLY_OMISSIONS = {"missing_values", "historic_peaks", "flagged_values", "undated_values"}
_PARTLY_OMISSIONS |= {"repeated_times", "accumulated_values", "thin_days", "unused_columns"}


class Described(NamedTuple):
    source: str
    summary: ReportTable
    values: list[str]
    """Those of one short record, unless a table lists them."""
    left_out: list[str]
    """What the `OMISSIONS` do not say."""
    is_whole: bool
    """Whether it is certain that nothing is left out."""
    lone: Prepared[Any] | None
    """The record as it was used, if there is one series."""


def described(
    operation: Operation[Any], answer: Answer, meta: Meta, request: Request, station: str | None
) -> Described | None:
    if not (
        isinstance(meta, SampleMeta) and isinstance(request, SampleRequest) and request.has_sample
    ):
        return None
    prepared = _as_used(operation, meta, request, station)
    facts = [meta.of_series(each.record.name) for each in prepared]
    lone = prepared[0] if len(prepared) == 1 else None
    rows = [_summary(e.record, used, bool(lone)) for e, used in zip(prepared, facts, strict=True)]
    values = _values(lone.record) if lone and not operation.view.lists_record else []
    headings = _EXACT_ENDS if any(row["of_them_censored"] for row in rows) else {}
    summary = report_table(
        "Record", rows, {}, meta, is_exact=True, most_rows=len(rows), headings=headings
    )
    left_out = [*_skipped_lines(answer), *_unselected(prepared, facts)]
    codes = {each["code"] for each in answer.warnings}
    if partly := sorted(code.replace("_", " ") for code in codes & _PARTLY_OMISSIONS):
        left_out.append(f"See also the warnings on {' and on '.join(partly)}.")
    if failed := len(answer.failures()):
        left_out.append(f"{failed:,} series with no answer, as listed above.")
    is_whole = bool(prepared) and not left_out and not codes & OMISSIONS
    source = _source(meta)
    if getattr(request, "durations", ()) is None:
        source += " The figures and the chart here are those of the longest duration."
    return Described(source.strip(), summary, values, left_out, is_whole, lone)


def _as_used(
    operation: Operation[Any], meta: SampleMeta, request: SampleRequest, station: str | None
) -> list[Prepared[Any]]:
    """Return the records as the plan prepares them.

    An earlier release may have used other values for a stored answer. Such a record is not given.
    """
    try:
        plan = operation.plan(request)
    except InputError:
        return []
    stations = plan.stations.accepted.values() if isinstance(plan, StationPlan) else ()
    prepared = [each.prepared for each in stations if _is_of(each.prepared.record, station)]
    return [e for e in prepared if meta.of_series(e.record.name).sample_size == e.record.size]


def _is_of(record: Record, station: str | None) -> bool:
    duration = named_duration(record.name or "")
    return station in (None, record.name, duration and duration.station)


def _summary(record: Record, used: SampleMeta, is_lone: bool) -> dict[str, Any]:
    unrecorded = used.unrecorded_count or 0
    censored = (used.censored_count or 0) - unrecorded
    ends = (record.values.min(), record.values.max()) if len(record) else ()
    least, greatest = [rounded(e, 7 if e.is_integer() else 5) for e in ends] or (None, None)
    return {
        "series": used.station,
        "name": None if is_lone else used.station_name,
        "period": subjects.years(used) or None,
        "values_used": record.size - unrecorded,
        "of_them_historic": used.historic_count or None,
        "of_them_censored": censored or None,
        "years_below_a_threshold": unrecorded or None,
        "least": least,
        "greatest": greatest,
    }


def _source(meta: SampleMeta) -> str:
    """Return a sentence on where in a file the values were read."""
    if not meta.column:
        return ""
    columns = meta.column if isinstance(meta.column, str) else ", ".join(meta.column[:_MAX_LINES])
    place = "all the columns" if columns == "*" else f"“{columns}”"
    sheet = f" on the sheet “{meta.sheet}”" if meta.sheet else ""
    unit = f", in {meta.unit}" if meta.unit else ""
    return f"The values are those of {place}{sheet} in the file{unit}."


def _values(record: Record) -> list[str]:
    if record.size > _MAX_VALUES:
        return []
    shown, dates = [rounded(each, 7) for each in record.values.tolist()], record.all_dates
    times = dates.iso() if dates else []
    if bounds := record.bounds:
        ends = zip(bounds.kinds, bounds.lower, bounds.upper, bounds.count, strict=True)
        for kind, lower, upper, count in ends:
            words = {"left": f"< {upper:,.7g}", "right": f"> {lower:,.7g}"}
            text = words.get(kind, f"{lower:,.7g} to {upper:,.7g}")
            shown.append(f"{text} × {count}" if count > 1 else text)
    return [f"{t}: {text}" if t else text for text, t in zip_longest(shown, times)]


def _skipped_lines(answer: Answer) -> list[str]:
    sentences = []
    reasons = grouped(answer.tables.get("skipped", []), "reason")
    for (reason,), rows in islice(reasons.items(), _MAX_REASONS):
        lines = spans(np.array([row["line"] for row in rows]), _MAX_LINES)
        noun = "Lines" if len(rows) > 1 else "Line"
        sentences.append(for_client(f"{noun} {lines} of the file: {reason}."))
    if len(reasons) > _MAX_REASONS:
        sentences.append(f"Further lines, for {len(reasons) - _MAX_REASONS:,} other reasons.")
    return sentences


def _unselected(prepared: list[Prepared[Any]], facts: list[SampleMeta]) -> list[str]:
    if not (count := sum(each.record.left_out for each in facts if each.record)):
        return []
    given, used = prepared[0].whole.all_dates, prepared[0].record.all_dates
    years = np.setdiff1d(given.years(), [0, *used.years()]) if given and used else ()
    is_annual = len(prepared) == 1 and len(years) == count
    when = f" ({spans(np.asarray(years), _MAX_LINES)})" if is_annual else ""
    return [f"{counted(count, 'value')}{when}, by the choice of years, months or flags."]
