"""Fitted levels and limits below 0, for a quantity that cannot be negative."""

import numpy as np

from fractile.arrays import Floats
from fractile.frequency.missing import MissingFigures
from fractile.records.record import Record
from fractile.records.sign import is_never_negative, is_sign_certain

_POSITIVE_FAMILY = "Set `distribution` to a family of positive values, such as lognormal or weibull"
_SIGNED = 'If the quantity can be negative, set `unit` to one that says so, such as "°C" or "m AOD"'


def without_negatives(
    record: Record,
    levels: Floats,
    limits: Floats,
    missing: MissingFigures,
    advice: str = _POSITIVE_FAMILY,
) -> tuple[Floats, Floats]:
    """Return the levels, and their limits in two rows, with none that the quantity cannot take.

    A record with zeros can run dry, so its negative figures are 0. In any other, a negative level
    shows that the family does not suit that tail, and both it and its upper limit become NaN.
    """
    if not (np.any(levels < 0) or np.any(limits < 0)) or not is_never_negative(record):
        return levels, limits
    if np.any(record.values == 0):
        return np.maximum(levels, 0.0), np.maximum(limits, 0.0)
    is_certain = is_sign_certain(record)
    reason = f"the fit puts it below 0, and no observation is. {advice}"
    reason += "" if is_certain else f". {_SIGNED}"
    is_negative, (lower, upper) = levels < 0, limits
    missing.explain(is_negative, "no_level", "level", reason)
    if not is_certain:
        missing.explain((lower < 0) & ~is_negative, "no_limit", "lower confidence limit", reason)
    lower = np.where(lower < 0, 0.0 if is_certain else np.nan, lower)
    upper = np.where(is_negative | (upper < 0), np.nan, upper)
    return np.where(is_negative, np.nan, levels), np.array([lower, upper])
