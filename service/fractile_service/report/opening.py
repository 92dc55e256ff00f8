"""The sentences with which a report opens: its answer, for a reader who reads no further."""

from typing import Any

from fractile_service.answer import Answer
from fractile_service.charts.rows import grouped
from fractile_service.meta import Meta, SampleMeta
from fractile_service.views.sentences import Estimate, amount, figure
from fractile_service.views.view import View

_MAX_TOLD = 8


def sentences(view: View[Any], answer: Answer, meta: Meta, failed: int) -> list[str]:
    """Return a sentence for each of a few series, or the range of a network's figures."""
    tables = {name: grouped(rows, "series") for name, rows in answer.tables.items()}
    findings = {}
    for key, rows in grouped(answer.rows, "series").items():
        part = Answer(rows, {name: each.get(key, []) for name, each in tables.items()})
        of_series = meta.of_series(key[0]) if isinstance(meta, SampleMeta) else meta
        findings[key[0]] = view.finding(part, of_series)
    texts = {
        name: each.sentence(meta) if isinstance(each, Estimate) else each
        for name, each in findings.items()
    }
    if len(texts) + failed == 1:
        return list(filter(None, texts.values()))
    counts = [f"{len(texts):,} of the {len(texts) + failed:,} series have an answer."][:failed]
    if len(texts) <= _MAX_TOLD:
        return [*(f"{name}: {text}" for name, text in texts.items() if text), *counts]
    estimates = {name: each for name, each in findings.items() if isinstance(each, Estimate)}
    return [*_range(estimates, meta), *counts]


def _range(estimates: dict[Any, Estimate], meta: Meta) -> list[str]:
    """Give the least and the greatest of the commonest figure, if they are in one unit."""
    given = [
        {"name": name, "subject": each.subject, **each.row}
        for name, each in estimates.items()
        if each.row["value"] is not None
    ]
    rows = max(grouped(given, "subject").values(), key=len, default=[])
    if len({row.get("unit") for row in rows}) != 1:
        return []
    ends = (pick(rows, key=lambda row: row["value"]) for pick in (min, max))
    least, most = (f"{amount(figure(e['value'], e), e, meta)} at {e['name']}" for e in ends)
    return [f"Over {len(rows):,} series, the {rows[0]['subject']} runs from {least} to {most}."]
