"""The part of a report that says what the record is, and what of it was left out."""

from dataclasses import dataclass
from itertools import islice, zip_longest

from fractile.records.record import Record
from fractile_service.answer import Answer
from fractile_service.charts import subjects
from fractile_service.charts.figure import grouped
from fractile_service.charts.text import capitalised
from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SampleRequest
from fractile_service.report.digits import rounded
from fractile_service.report.tables import Table, table

_MAX_VALUES, _MAX_REASONS, _MAX_LINES = 400, 100, 12
_READ = ("format", "sheet", "column", "time_column", "unit")
# The warnings that tell of values that are not used.
_OMISSIONS = ("missing_values", "incomplete_years", "undated_values")


@dataclass(frozen=True)
class Described:
    source: str
    summary: Table
    values: list[str]
    """Those of one short record, unless a table lists them."""
    left_out: list[str]


def described(
    operation: str, answer: Answer, request: Request, station: str | None
) -> Described | None:
    if not isinstance(request, SampleRequest) or not request.has_sample:
        return None
    meta = answer.meta
    records = [each for each in request.records if station in (None, each.name)]
    rows = [
        {
            "series": meta.get("station") if each.name is None else each.name,
            "values_given": each.size,
            "least": rounded(each.values.min(), 7) if len(each) else None,
            "greatest": rounded(each.values.max(), 7) if len(each) else None,
            "values_used": subjects.fact(meta, "sample_size", each.name),
            "of_them_censored": subjects.fact(meta, "censored_count", each.name),
            "years_used": subjects.years(meta, each.name) or None,
        }
        for each in records
    ]
    is_listed = "observations" in answer.tables or operation in ("series", "plotting-positions")
    values = _values(records[0]) if len(records) == 1 and not is_listed else []
    source = "; ".join(f"{key.replace('_', ' ')} {meta[key]}" for key in _READ if meta.get(key))
    summary = table("record", rows, {}, meta, is_exact=True)
    return Described(
        source and f"{capitalised(source)}.", summary, values, _left_out(answer, records)
    )


def _values(record: Record) -> list[str]:
    if record.size > _MAX_VALUES:
        return []
    shown, dates = [rounded(each, 7) for each in record.values.tolist()], record.all_dates
    times = dates.iso() if dates else []
    if bounds := record.bounds:
        ends = zip(bounds.kinds, bounds.lower, bounds.upper, bounds.count, strict=True)
        for kind, lower, upper, count in ends:
            words = {"left": f"< {upper:,.7g}", "right": f"> {lower:,.7g}"}
            shown.append(
                words.get(kind, f"{lower:,.7g} to {upper:,.7g}") + f" × {count}" * int(count > 1)
            )
    return [f"{t}: {text}" if t else text for text, t in zip_longest(shown, times)]


def _left_out(answer: Answer, records: list[Record]) -> list[str]:
    found = []
    reasons = grouped(answer.tables.get("skipped", []), "reason")
    for (reason,), rows in islice(reasons.items(), _MAX_REASONS):
        lines = ", ".join(str(row["line"]) for row in rows[:_MAX_LINES])
        more = f" and {len(rows) - _MAX_LINES:,} more" * (len(rows) > _MAX_LINES)
        found.append(f"Line{'s' * (len(rows) > 1)} {lines}{more} of the file: {reason}.")
    if len(reasons) > _MAX_REASONS:
        found.append("Further lines are in the CSV of the table `skipped`.")
    facts = (subjects.fact(answer.meta, "record", each.name) or {} for each in records)
    if count := sum(each.get("left_out", 0) for each in facts):
        found.append(f"{count:,} values, by the choice of years, months or flags.")
    codes = set(_OMISSIONS) - ({"missing_values"} if reasons else set())
    omissions = [each for each in answer.warnings if each["code"] in codes]
    return found + [
        each["message"]
        if len(records) == 1 or not each["series"]
        else f"{each['series']}: {each['message']}"
        for each in omissions[:_MAX_REASONS]
    ]
