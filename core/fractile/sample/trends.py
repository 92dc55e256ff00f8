"""Mann and Kendall's test for a trend."""

from collections.abc import Iterator

import numpy as np
import scipy

from fractile.arrays import Flags, Floats, Real
from fractile.errors import Note
from fractile.records.record import Record

MIN_TREND_VALUES = 8
_SIGNIFICANT = 0.05
# With more bounds than this allows, the exact values alone cannot show a trend.
_MIN_EXACT_SHARE = 0.9
# Up to this length every pair is compared, in a tenth of the time that scipy takes for a gauge's
# record, and without the half second that scipy.stats takes to load.
_MAX_COMPARED = 500


def trend_notes(record: Record) -> Iterator[Note]:
    """Warn of a trend in a record of one value a year, which is in time order."""
    values = record.values
    if record.has_many_a_year or len(record) < _MIN_EXACT_SHARE * record.size:
        return
    if len(values) < MIN_TREND_VALUES or values.min() == values.max():
        return
    if (values[1:] >= values[:-1]).all() or (values[1:] <= values[:-1]).all():
        yield Note(
            "sorted_values",
            "The values are in order of size. If that is also their order in time, they have a "
            "strong trend. If not, send them in time order to have them tested for one.",
        )
        return
    tau, chance = mann_kendall(values)
    if chance < _SIGNIFICANT:
        yield Note(
            "trend",
            f"The values {'rise' if tau > 0 else 'fall'} with time (Mann-Kendall τ = {tau:.2f}, "
            f"p = {chance:.2g}). Return levels assume that the past stands for the future.",
        ).advising(
            "If the catchment or the gauge has changed, set `start_year` to use the later part.",
            "start_year",
        )


def mann_kendall(values: Floats) -> tuple[float, float]:
    """Return Kendall's τ of the values against their order, and its two-sided p.

    The variance of the score allows for ties, and the score has the correction for continuity.
    """
    n, order = float(len(values)), np.arange(len(values))
    ordered = np.sort(values)
    # For each value, how many others equal it.
    ties = ordered.searchsorted(ordered, "right") - ordered.searchsorted(ordered) - 1.0
    pairs = n * (n - 1) / 2
    untied = pairs - ties.sum() / 2
    if n <= _MAX_COMPARED:
        rising = (values[:, None] < values) & (order[:, None] < order)
        score = 2 * np.count_nonzero(rising) - untied
    else:
        tau = scipy.stats.kendalltau(order, values, method="asymptotic").statistic
        score = np.rint(tau * np.sqrt(pairs * untied))
    return float(score / np.sqrt(pairs * untied)), float(_chance(n, score, ties @ (2 * ties + 7)))


def have_trends(batch: Real, ordered: Real) -> Flags:
    """Return which columns the test finds a trend in. `ordered` has the same columns, sorted."""
    n, count = batch.shape
    rising, earlier_equals, tied_pairs, tie_term = np.zeros((4, count), np.int64)
    for row in range(1, n):
        rising += (batch[:row] < batch[row]).sum(axis=0, dtype=np.int16)
        earlier_equals = (earlier_equals + 1) * (ordered[row] == ordered[row - 1])
        tied_pairs += earlier_equals
        tie_term += 6 * earlier_equals * (earlier_equals + 2)
    score = 2 * rising - (n * (n - 1) // 2 - tied_pairs)
    return np.asarray(_chance(n, score, tie_term) < _SIGNIFICANT)


def _chance(n: float, score: Real, tie_term: Real) -> Real:
    """`tie_term` is the sum of t(t − 1)(2t + 5) over the groups of t equal values."""
    variance = (n * (n - 1) * (2 * n + 5) - tie_term) / 18
    return 2 * scipy.special.ndtr(-np.maximum(abs(score) - 1, 0) / np.sqrt(variance))
