"""Whether readings are amounts that add up, as rain does, or rates and levels that are averaged."""

import re

import numpy as np

from fractile.errors import InputError
from fractile.records.dates import DAY
from fractile.records.options import Extraction
from fractile.records.record import Record

_DEPTH = re.compile(
    r"(0?[.,]0*1|1/10+|(tenth|hundredth)s?( of)?( an?)?)? ?"
    r'(mm|cm|in|"|inch(es)?|(milli|centi)met(er|re)s?|(l|kg) ?(/ ?m(\^?2|²)|m(\^?-2|⁻²)))\.?'
    r"( of)?( (rain(fall)?|precipitation|water))?",
    re.IGNORECASE,
)
_HEIGHT = re.compile(r"(m|ft|feet|foot|met(er|re)s?)\b.*", re.IGNORECASE)
_RATE = re.compile(
    r"[/°º℃℉%]|-[13]\b|⁻|\b(per|c[fm]s|cumecs?|mgd|gpm|mld|mph|kts?|knots?|deg\w*|[cfk]|pp[mb]"
    r"|[hk]?pa|mb|[kmg]?w|ntu|m3s)\b",
    re.IGNORECASE,
)


def statistic_for(unit: str | None, options: Extraction) -> str:
    """Return the statistic that is named, or else the one that suits the unit."""
    if options.statistic:
        return options.statistic
    if options.cumulative or (unit and _DEPTH.fullmatch(unit.strip())):
        return "sum"
    if _is_rate(unit):
        return "mean"
    if options.absent == "zero":
        return "sum"
    return "mean" if unit and _HEIGHT.fullmatch(unit.strip()) else options.usual_statistic


def statistic_of(record: Record, options: Extraction) -> str:
    """Return the statistic for a record in time order. Refuse one that its readings contradict."""
    statistic = statistic_for(record.unit, options)
    if options.statistic or options.cumulative or _is_rate(record.unit) or len(record) < 30:
        return statistic
    assert record.dates is not None
    step = max(float(np.median(np.diff(record.dates.instants))), 1)
    if options.window_seconds <= step:
        return statistic
    values = record.values / (np.abs(record.values).max() or 1)
    roots, lag = np.sqrt(values - values.min()), min(max(round(DAY / step), 1), len(values) // 2)
    roots -= roots.mean()
    # The correlation from one day to the next, which is low for rain and high for a river.
    memory = roots[lag:] @ roots[:-lag] / (roots @ roots or 1)
    dry_share = np.mean(values == 0) if values.min() >= 0 else 0.0
    if statistic == "sum":
        stays_high = record.unit and (values.min() < 0 or values.min() > values.mean() / 2)
        if not (stays_high or memory > (0.85 if dry_share > 0.1 else 0.5)):
            return statistic
        finding = "The readings look like flows or levels, which are not added up"
    elif options.tail == "upper" and dry_share > 0.3 and memory < 0.5:
        finding = "The readings look like depths of rain, which are not averaged"
    else:
        return statistic
    message = f'{finding}. Set `statistic` to "mean" for flows or levels, or to "sum" for depths.'
    raise InputError("unclear_statistic", message, "values").offering("statistic", "mean", "sum")


def _is_rate(unit: str | None) -> bool:
    return bool(unit and _RATE.search(unit) and not _DEPTH.fullmatch(unit.strip()))
