"""The choices that were made for an answer, in words."""

import calendar
from collections.abc import Mapping
from typing import Any

import numpy as np

from fractile.messages import spans
from fractile_service.charts.text import in_words, rounded
from fractile_service.meta import Meta, SampleMeta
from fractile_service.operations.glossary import label_of
from fractile_service.operations.operation import Request
from fractile_service.operations.samples import SAMPLE_FIELDS

# The method's sentence or the tables say these.
_TOLD = {
    *("return_periods", "probabilities", "exceedance_probabilities", "risks", "at", "ages"),
    *("durations", "estimators", "distributions", "methods", "unit", "curve", "kind", "standard"),
    *("confidence", "distribution", "method", "shape_prior", "allowance", "change", "life_years"),
    *("regional_skew", "regional_skew_mse", "tail", "extract", "window_days", "site"),
}
_MAX_ITEMS = 12


def chosen(meta: Meta, request: Request) -> dict[str, str]:
    """Return the options that differ from their defaults, by their labels."""
    sent = request.model_dump(exclude_defaults=True, exclude=SAMPLE_FIELDS | _TOLD)
    if isinstance(meta, SampleMeta) and meta.upload:
        sent |= meta.upload.options
    return {label_of(name): _text(name, value) for name, value in sent.items() if value != []}


def _text(name: str, value: Any) -> str:
    if name == "specification":
        return "followed, but for what is set here"
    if isinstance(value, Mapping):
        return _of_object(name, value)
    if isinstance(value, list) and name == "exclude_years":
        return spans(np.array(value), len(value))
    if isinstance(value, list):
        between = "; " if isinstance(value[0], Mapping) else ", "
        more = f" and {len(value) - _MAX_ITEMS:,} more" * (len(value) > _MAX_ITEMS)
        return between.join(_text(name, each) for each in value[:_MAX_ITEMS]) + more
    if name in ("months", "year_start_month"):
        return calendar.month_name[int(value)]
    if value is None or isinstance(value, bool):
        return {None: "none", True: "yes", False: "no"}[value]
    if isinstance(value, str):
        return in_words(value)
    return str(value) if name.endswith(("year", "row", "seed")) else rounded(value, 7)


def _of_object(name: str, parts: Mapping[str, Any]) -> str:
    """Describe a period of the history, a historic flood, a parent, or a value for each series."""
    given = {key: each for key, each in parts.items() if each is not None}
    if name == "thresholds" and isinstance(given.get("start"), int):
        least = rounded(given.get("lower", 0), 7)
        return f"{given['start']}–{given['end']}, in which any flood above {least} is known"
    if name == "historic_peaks" and isinstance(year := given.pop("year", None), int):
        words = {"value": "", "lower": "at least ", "upper": "at most "}
        sizes = (words[key] + rounded(each, 7) for key, each in given.items())
        return f"{' and '.join(sizes)} in {year}"
    return _text(
        "", [f"{key} {_text(name, each)}" for key, each in given.items() if each != []] or ["none"]
    )
