"""Words for what an answer is about: its station, its years, and the extremes that it takes."""

import calendar
import re
from collections.abc import Mapping, Sequence
from typing import Any

from fractile_service.charts.rows import grouped
from fractile_service.meta import Meta, SampleMeta

_MAX_REASONS, _MAX_NAMES = 3, 100
_FLOW_UNIT = re.compile(r"[3³l] ?(/ ?[sd]|[sd]-1)|cfs|cms|cumec|mgd", re.IGNORECASE)


def years(meta: SampleMeta) -> str:
    """Return the years of a lone sample, such as "1939–2007", if its dates say when it was seen."""
    if meta.record is None or meta.record.first_year is None or meta.are_lifetimes:
        return ""
    first, last = meta.record.first_year, meta.record.last_year
    return str(first) if first == last else f"{first}–{last}"


def station(meta: SampleMeta) -> str:
    """Return the station of a lone sample with its years, such as "08167000, 1939–2007"."""
    name = meta.station_name
    name = f"{name} ({meta.station})" if name and meta.station else name or meta.station
    return ", ".join(filter(None, (name, years(meta))))


def low_flow_name(meta: Meta, period: float) -> str | None:
    """Return a name such as 7Q10, if the level is of the annual least mean flows over some days."""
    is_flow = meta.unit is None or _FLOW_UNIT.search(meta.unit)
    is_by_days = meta.extract and meta.statistic == "mean" and not meta.duration
    is_named = meta.tail == "lower" and is_flow and is_by_days and period % 1 == 0
    return f"{meta.window_days}Q{period:.0f}" if is_named else None


def extremes(meta: Meta, *, plural: bool = False) -> str:
    """Return the kind of extreme that is taken, such as "annual 7-day minimum"."""
    window = meta.duration or (f"{meta.window_days}-day" if meta.window_days > 1 else "")
    kind = "minim" if meta.tail == "lower" else "maxim"
    if window and meta.statistic == "sum":
        return f"annual {kind}um {window} {'totals' if plural else 'total'}"
    return " ".join(filter(None, ("annual", window, kind + ("a" if plural else "um"))))


def selection(meta: Meta) -> list[str]:
    """Return sentences on the part of the record that is used."""
    notes = []
    if meta.months:
        notes.append(f"{', '.join(calendar.month_abbr[each] for each in meta.months)} only.")
    if (month := meta.year_start_month) > 1:
        notes.append(f"A year starts in {calendar.month_name[month]}, and is named after its end.")
    if meta.exclude_flags:
        notes.append(f"Without the flags {_first_few(meta.exclude_flags)}.")
    if meta.exclude_years:
        notes.append(f"Without {_first_few(meta.exclude_years)}.")
    return notes


def failed(failures: Mapping[str, dict[str, Any]]) -> list[str]:
    """Return sentences that name the series with no answer. Many get only the kind of reason."""
    if len(failures) <= _MAX_REASONS:
        return [f"No answer for {name}: {reason(each)}" for name, each in failures.items()]
    by_code = grouped(failures.values(), "code")
    sentences = []
    for (code,), warnings in by_code.items():
        names = ", ".join(each["series"][:40] for each in warnings[:_MAX_NAMES])
        if len(warnings) > _MAX_NAMES:
            names += f" and {len(warnings) - _MAX_NAMES:,} more, which the report lists"
        sentences.append(f"No answer ({code.replace('_', ' ')}) for {names}.")
    return sentences


def reason(warning: Mapping[str, Any]) -> str:
    """Return a warning's message without the name of its series in front."""
    return str(warning["message"]).removeprefix(f"Series {warning['series']!r}: ")


def _first_few(items: Sequence[object]) -> str:
    return ", ".join(map(str, items[:8])) + (" …" if len(items) > 8 else "")
