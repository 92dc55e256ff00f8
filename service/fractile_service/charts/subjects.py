"""Words for what an answer is about: its station, its years, and the extremes that it takes."""

import calendar
from collections.abc import Mapping
from typing import Any

Meta = Mapping[str, Any]


def fact(meta: Meta, key: str, series: str | None) -> Any:
    """What `meta` says of one series, or else of them all."""
    own = meta.get(f"{key}s")
    return own.get(series, meta.get(key)) if isinstance(own, dict) else meta.get(key)


def years(meta: Meta, series: str | None) -> str:
    record = fact(meta, "record", series) or {}
    first, last = record.get("first_year"), record.get("last_year")
    return "" if first is None else str(first) if first == last else f"{first}–{last}"


def station(meta: Meta, series: str | None) -> str:
    """Such as "08167000, 1939–2007"."""
    name = meta.get("station") if series is None else series
    return ", ".join(filter(None, (name, years(meta, series))))


def extremes(meta: Meta, *, plural: bool = False) -> str:
    """Such as "annual 7-day minimum"."""
    days = meta.get("window_days") or 1
    window = meta.get("duration") or (f"{days}-day" if days > 1 else "")
    kind = "minim" if meta.get("tail") == "lower" else "maxim"
    if window and meta.get("statistic") == "sum":
        return f"annual {kind}um {window} {'totals' if plural else 'total'}"
    return " ".join(filter(None, ("annual", window, kind + ("a" if plural else "um"))))


def selection(meta: Meta) -> list[str]:
    """Sentences on the part of the record that is used."""
    notes = []
    if months := meta.get("months"):
        notes.append(f"{', '.join(calendar.month_abbr[each] for each in months)} only.")
    if (month := meta.get("year_start_month", 1)) > 1:
        notes.append(f"A year starts in {calendar.month_name[month]}, and is named after its end.")
    if flags := meta.get("exclude_flags"):
        notes.append(f"Without the flags {', '.join(flags[:8])}{' …' * (len(flags) > 8)}.")
    if left := meta.get("exclude_years"):
        notes.append(f"Without {', '.join(map(str, left[:8]))}{' …' * (len(left) > 8)}.")
    return notes
