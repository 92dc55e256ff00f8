"""Whether a record holds lifetimes or lab results, which are no annual extremes."""

import re

import numpy as np

from fractile.records.record import Record
from fractile.records.years import is_crowded, known_dates

LIFETIMES, LAB_RESULTS = KINDS = ("lifetimes", "lab_results")

_CONCENTRATION = re.compile(
    r"\bpp[mbt]\b|\b[mµμunp]g ?/ ?(d?l|kg|g|m3|m³)|\b(mpn|cfu|ntu|bq|pci)\b", re.IGNORECASE
)
UNIT_OF_USE = re.compile(
    r"(\d+ )?(h|hrs?|hours?|days?|weeks?|months?|years?|km|miles?"
    r"|(million |thousand |k)?(cycles|revolutions))",
    re.IGNORECASE,
)


def stated_kind(record: Record) -> str | None:
    """Return the kind that the record's file, its ages of entry or its unit shows."""
    if record.kind or record.has_late_entry:
        return record.kind or LIFETIMES
    return LAB_RESULTS if _CONCENTRATION.search(record.unit or "") else None


def likely_kind(record: Record) -> str | None:
    """Return the stated kind, or else the one that a unit of use or the bounds suggest."""
    if kind := stated_kind(record):
        return kind
    if UNIT_OF_USE.fullmatch(record.unit or ""):
        return LIFETIMES
    if (bounds := record.bounds) is None or record.thresholds:
        return None
    if bounds.side != "right":
        return LAB_RESULTS if np.isinf(bounds.lower).any() else None
    # Dated values that stop at one ceiling are at the end of a method's range.
    is_over_range = bounds.lower.min() >= record.values.max(initial=-np.inf)
    return LAB_RESULTS if record.dates and is_over_range else LIFETIMES


def kind_facts(record: Record) -> dict[str, str]:
    """Return the likely `kind` for `meta`, unless the record may be one of annual extremes."""
    kind, dates = likely_kind(record), known_dates(record)
    may_be_annual = dates and not is_crowded(dates) and stated_kind(record) != LIFETIMES
    return {"kind": kind} if kind and not may_be_annual else {}
