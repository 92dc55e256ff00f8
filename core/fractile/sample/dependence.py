"""Whether neighbouring values are related, which confidence limits assume they are not."""

from collections.abc import Iterator

import numpy as np

from fractile.arrays import Floats, Real
from fractile.errors import Note
from fractile.records.record import Record

_MIN_VALUES = 10
_MAX_VALUES = 50_000
# Below this correlation, 95% limits still cover about nine times in ten.
_HARMFUL = 0.2
# The one-sided normal score of 0.005.
_SIGNIFICANT = 2.576
_SORTED = 0.98


def serial_correlations(samples: Floats, dated: Real) -> Floats:
    """For each row, the lag-1 correlation of its ranks if that matters, and otherwise 0.

    Rows are in time order. One that is not `dated` and is in order of size tells nothing.
    """
    samples = samples[:, -_MAX_VALUES:]
    count, n = samples.shape
    if n < _MIN_VALUES:
        return np.zeros(count)
    # Under independence its mean is −1/n, and its variance about (n − 2)/n².
    least = max(_HARMFUL, (_SIGNIFICANT * (n - 2) ** 0.5 - 1) / n)
    if count == 1 and _is_below(samples[0], least):
        return np.zeros(1)
    ranks = _centred_ranks(samples)
    squares = np.maximum(np.vecdot(ranks, ranks), 1.0)
    found: Floats = np.vecdot(ranks[:, 1:], ranks[:, :-1]) / squares
    matters = found >= least
    if np.count_nonzero(matters):
        order = np.arange(n) - (n - 1) / 2
        steps = np.diff(ranks)
        by_size = (steps >= 0).all(axis=1) | (steps <= 0).all(axis=1)
        by_size |= np.abs(ranks @ order) > _SORTED * np.sqrt(squares * (order @ order))
        matters &= dated | ~by_size
    return found * matters


def _is_below(sample: Floats, correlation: float) -> bool:
    """Clears one sample in a quarter of the calls that a batch takes."""
    ordered = sample.copy()
    ordered.sort()
    twice = ordered.searchsorted(sample) + ordered.searchsorted(sample, "right") - len(sample)
    return int(twice[1:].dot(twice[:-1])) < correlation * int(twice.dot(twice))


def _centred_ranks(samples: Floats) -> Floats:
    """Tied values share their mean rank. scipy's `rankdata` takes longer than a whole request."""
    count, n = samples.shape
    order = (samples.argsort() + n * np.arange(count)[:, None]).ravel()
    ordered = samples.ravel()[order]
    begins = np.ones(count * n + 1, bool)
    np.not_equal(ordered[1:], ordered[:-1], out=begins[1:-1])
    begins[::n] = True
    edges = np.flatnonzero(begins)
    ties = edges[1:] - edges[:-1]
    ranks = np.empty(count * n)
    ranks[order] = (edges[:-1] % n + (ties - n) / 2).repeat(ties)
    return ranks.reshape(count, n)


def is_dated(record: Record) -> bool:
    """Whether its times put the values in order, as a year alone does not for a year's days."""
    return record.dates is not None and bool((np.diff(record.dates.times.view(np.int64)) > 0).all())


def serial_note(correlation: float) -> Note:
    return Note(
        "serial_correlation",
        f"Neighbouring values are related (lag-1 rank correlation {correlation:.2f}). Confidence "
        "limits assume independent values, so these are too narrow. Use values far enough apart "
        "to be unrelated, such as one a year, or a period in which nothing has shifted.",
    )


def is_nearly_exact(record: Record) -> bool:
    """Whether the exact values alone can show a trend or dependence."""
    return record.bounds is None or len(record) >= 0.9 * record.size


def dependence_notes(record: Record) -> Iterator[Note]:
    if not is_nearly_exact(record):
        return
    ordered = record.in_time_order()
    if correlation := serial_correlations(ordered.values[None], is_dated(ordered))[0]:
        yield serial_note(correlation)
