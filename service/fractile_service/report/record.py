"""The part of a report that says what the record is, and what of it was left out."""

from itertools import islice, zip_longest
from typing import NamedTuple

from fractile.choices import named_duration
from fractile.records.record import Record
from fractile_service.answer import Answer
from fractile_service.charts import subjects
from fractile_service.charts.rows import grouped
from fractile_service.charts.text import capitalised
from fractile_service.meta import Meta, SampleMeta
from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SampleRequest
from fractile_service.report.tables import ReportTable, report_table, rounded

_MAX_VALUES, _MAX_REASONS, _MAX_LINES = 400, 100, 12
# The warnings that tell of values that are not used.
_OMISSIONS = ("missing_values", "incomplete_years", "undated_values")


class Described(NamedTuple):
    source: str
    summary: ReportTable
    values: list[str]
    """Those of one short record, unless a table lists them."""
    left_out: list[str]


def described(
    answer: Answer, meta: Meta, request: Request, station: str | None, is_listed: bool
) -> Described | None:
    if not (
        isinstance(meta, SampleMeta) and isinstance(request, SampleRequest) and request.has_sample
    ):
        return None
    records = [each for each in request.records if _is_of(each, station)]
    facts = [meta.of_series(each.name) for each in records]
    rows = [
        {
            "series": used.station,
            "values_given": each.size,
            "least": rounded(each.values.min(), 7) if len(each) else None,
            "greatest": rounded(each.values.max(), 7) if len(each) else None,
            "values_used": used.sample_size,
            "of_them_censored": used.censored_count,
            "period": subjects.years(used) or None,
        }
        for each, used in zip(records, facts, strict=True)
    ]
    values = _values(records[0]) if len(records) == 1 and not is_listed else []
    summary = report_table("Record", rows, {}, meta, is_exact=True)
    return Described(_source(meta), summary, values, _left_out(answer, facts))


def _is_of(record: Record, station: str | None) -> bool:
    duration = named_duration(record.name or "")
    return station in (None, record.name, duration and duration.station)


def _source(meta: SampleMeta) -> str:
    """Return a sentence on where in a file the values were read, and their unit."""
    read = {"format": meta.format, "sheet": meta.sheet, "column": meta.column}
    read |= {"time column": meta.time_column, "unit": meta.unit}
    text = "; ".join(f"{name} {value}" for name, value in read.items() if value)
    return f"{capitalised(text)}." if text else ""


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


def _left_out(answer: Answer, facts: list[SampleMeta]) -> list[str]:
    sentences = []
    reasons = grouped(answer.tables.get("skipped", []), "reason")
    for (reason,), rows in islice(reasons.items(), _MAX_REASONS):
        lines = ", ".join(str(row["line"]) for row in rows[:_MAX_LINES])
        more = f" and {len(rows) - _MAX_LINES:,} more" if len(rows) > _MAX_LINES else ""
        noun = "Lines" if len(rows) > 1 else "Line"
        sentences.append(f"{noun} {lines}{more} of the file: {reason}.")
    if len(reasons) > _MAX_REASONS:
        sentences.append("Further lines are in the CSV of the table `skipped`.")
    if count := sum(each.record.left_out for each in facts if each.record):
        sentences.append(f"{count:,} values, by the choice of years, months or flags.")
    codes = set(_OMISSIONS) - ({"missing_values"} if reasons else set())
    for warning in [each for each in answer.warnings if each["code"] in codes][:_MAX_REASONS]:
        about = f"{warning['series']}: " if len(facts) != 1 and warning["series"] else ""
        sentences.append(about + warning["message"])
    return sentences
