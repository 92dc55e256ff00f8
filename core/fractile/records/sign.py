"""Whether a record is of a quantity that cannot be negative, such as a flow or a lifetime."""

import re

import numpy as np

from fractile.records.record import Record

# Temperatures, heights above a datum, and quantities on a logarithmic or a standardised scale.
_SIGNED_UNIT = re.compile(
    r"[°º℃℉]|\b(deg|celsius|centigrade|fahrenheit|temp|anomal|log|signed|datum)"
    r"|\b(d?[cf]|dba?|dbm|m?v|navd ?(88)?|ngvd ?(29)?)\b"
    r"|\b(m|cm|ft) ?(a?od|ahd|a?m?sl|a\.s\.l|nap|n[hn]n?)\b",
    re.IGNORECASE,
)
# A length may be a depth of rain, or a stage that falls below its datum.
_HEIGHT_UNIT = re.compile(r"(m|cm|ft|feet|met(er|re)s?)\.?", re.IGNORECASE)


def is_never_negative(record: Record) -> bool:
    """Whether no observation is negative, and the unit is not that of a signed quantity."""
    if record.unit and _SIGNED_UNIT.search(record.unit):
        return False
    limits = record.bounds.limits if record.bounds else ()
    return not (np.any(record.values < 0) or np.any(np.less(limits, 0)))


def is_sign_certain(record: Record) -> bool:
    """Whether the unit, or a value of 0, confirms that the quantity stops at 0."""
    if record.unit:
        return not _HEIGHT_UNIT.fullmatch(record.unit.strip())
    return bool(np.any(record.values == 0))
