"""Whether neighbouring values are related, which confidence limits assume they are not."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Floats
from fractile.errors import Note
from fractile.records.preparation import Check
from fractile.records.record import Record

_MIN_VALUES = 10
_MAX_VALUES = 50_000
# Below this correlation, 95% limits still cover about nine times in ten.
_HARMFUL = 0.2
# The one-sided normal score of 0.005.
_SIGNIFICANT = 2.576
_SORTED = 0.98


def independence_checks(confidence: float | None) -> list[Check]:
    """Return the check of independence if there are confidence limits, which assume it."""
    return [] if confidence is None else [dependence_notes]


def dependence_notes(record: Record) -> Iterator[Note]:
    """Warn if neighbouring values are related closely enough to narrow confidence limits."""
    if not is_nearly_exact(record):
        return
    record = record.in_time_order()
    # A year alone does not put the days of that year in order.
    is_dated = record.dates is not None and (np.diff(record.dates.times.view(np.int64)) > 0).all()
    if correlation := serial_correlation(record.values, bool(is_dated)):
        yield Note(
            "serial_correlation",
            f"Neighbouring values are related (lag-1 rank correlation {correlation:.2f}). "
            "Confidence limits assume independent values, so these are too narrow. Use values far "
            "enough apart to be unrelated, such as one a year, or a period in which nothing has "
            "shifted.",
        )


def serial_correlation(values: Floats, is_dated: bool) -> float:
    """Return the lag-1 correlation of the ranks if it matters, and otherwise 0.

    Values with no dates that are in order of size were probably sorted, and tell nothing.
    """
    values = values[-_MAX_VALUES:]
    if (n := len(values)) < _MIN_VALUES:
        return 0.0
    ordered = np.sort(values)
    ranks = (ordered.searchsorted(values) + ordered.searchsorted(values, "right") - n) / 2
    squares = max(float(ranks @ ranks), 1.0)
    correlation = float(ranks[1:] @ ranks[:-1] / squares)
    # Under independence its mean is −1/n, and its variance about (n − 2)/n².
    if correlation < max(_HARMFUL, (_SIGNIFICANT * (n - 2) ** 0.5 - 1) / n):
        return 0.0
    steps, order = np.diff(ranks), np.arange(n) - (n - 1) / 2
    is_monotonic = (steps >= 0).all() or (steps <= 0).all()
    is_nearly_sorted = abs(ranks @ order) > _SORTED * np.sqrt(squares * (order @ order))
    return correlation if is_dated or not (is_monotonic or is_nearly_sorted) else 0.0


def is_nearly_exact(record: Record) -> bool:
    """Whether the exact values alone can show a trend or dependence."""
    return record.bounds is None or len(record) >= 0.9 * record.size
