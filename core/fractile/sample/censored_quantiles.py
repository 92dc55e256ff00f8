"""The quantiles of a sample with censored values, and what is known of those that they hide."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fractile.arrays import Flags, Floats, blend
from fractile.errors import Note, listed
from fractile.records.censoring import Ranges
from fractile.records.record import Record
from fractile.sample.censored_ranks import censored_ranks, free_span
from fractile.sample.definitions import Interpolation, quantile_rule
from fractile.sample.kaplan_meier import Survival
from fractile.sample.late_entry import UNWATCHED, is_watched

# The definitions that can place a quantile among values whose ranks are not known.
ADJUSTED_METHODS = ("weibull", "inverted_cdf")
_BY_FIT = "A fitted distribution can place it: use `fitted-quantiles`."


@dataclass(frozen=True)
class CensoredQuantiles:
    """A `value` that is hidden by bounds is NaN, and lies from `least` to `most`; NaN is open."""

    value: Floats
    clamped: Flags
    least: Floats
    most: Floats

    @property
    def sides(self) -> tuple[str | None, ...]:
        """How each hidden quantile is censored; None if it is not, or if nothing is known of it."""
        kinds = np.array([None, "left", "right", "interval"])
        return tuple(kinds[2 * np.isfinite(self.least) + np.isfinite(self.most)].tolist())

    @property
    def bound(self) -> Floats:
        return np.where(np.isnan(self.least), self.most, self.least)

    @property
    def upper_bound(self) -> Floats:
        return np.where(np.isnan(self.least), np.nan, self.most)

    def notes(self, p: Floats, method: str) -> Iterator[Note]:
        """Say why the hidden quantiles have no value."""
        if not (hidden := np.isnan(self.value) & ~self.clamped).any():
            return
        least, most = self.least[hidden].min(), self.most[hidden].max()
        where = "" if np.isnan(least) else f", at or above {least:.12g}"
        where += "" if np.isnan(most) else f"{' and' if where else ','} at or below {most:.12g}"
        advice = _BY_FIT
        if method not in ADJUSTED_METHODS:
            advice = f"The default `method` may place it. {advice}"
        yield Note(
            "not_reached",
            f"The quantile for probability {listed(p[hidden])} lies among the censored "
            f"values{where}. {advice}",
        )


def censored_quantiles(
    record: Record, ranges: Ranges, p: Floats, method: str, *, clamps: bool
) -> CensoredQuantiles:
    """Return the quantiles. Unless it `clamps`, the extreme value bounds none that is beyond it."""
    assert record.bounds is not None
    rule = quantile_rule(len(ranges), p, method)
    assert isinstance(rule, Interpolation)
    least, most = _at_ranks(rule, ranges.lows), _at_ranks(rule, ranges.highs)
    is_known = least == most
    value, clamped = np.where(is_known, least, np.nan), rule.clamped & is_known
    if method in ADJUSTED_METHODS and record.bounds.side:
        adjusted, clamped = _one_sided(Survival.of(record), p, method)
        if len(record):
            # An adjusted position may fall just short of a rank that is known.
            nearest = record.values.min() if record.bounds.side == "left" else record.values.max()
            value = np.where(np.isnan(adjusted) & is_known, nearest, adjusted)
    elif method in ADJUSTED_METHODS and (span := free_span(record.bounds)):
        is_low = ~is_known & np.isfinite(most) & ~(least >= span[0])
        is_high = ~is_known & np.isfinite(least) & ~is_low
        for side, rows in (("left", is_low), ("right", is_high)):
            adjusted, clamped[rows] = _one_sided(Survival.of(record, side), p[rows], method)
            value[rows] = np.where(adjusted < least[rows], least[rows], adjusted)
        value = np.where(value > most, most, value)
    is_hidden = np.isnan(value)
    if not clamps:
        least[rule.clamped & (p < 0.5)] = most[rule.clamped & (p > 0.5)] = np.nan
        clamped |= is_hidden & rule.clamped & np.isnan(least) & np.isnan(most)
    least, most = np.where(is_hidden, [least, most], np.nan)
    return CensoredQuantiles(value, clamped, least, most)


def late_quantiles(record: Record, p: Floats, method: str) -> tuple[Floats, Flags, list[Note]]:
    """Return the quantiles of units that came under watch late, which are clamped, and why not."""
    value, clamped = _one_sided(sample := Survival.of(record), p, method)
    is_unwatched = ~np.isnan(value) & ~is_watched(sample, value)
    notes = [
        Note(code, f"There is no quantile for probability {listed(p[rows])}: {reason}. {_BY_FIT}")
        for code, rows, reason in (
            ("not_reached", np.isnan(value), "too few units have failed"),
            ("not_watched", is_unwatched, UNWATCHED),
        )
        if rows.any()
    ]
    return np.where(is_unwatched, np.nan, value), clamped & ~is_unwatched, notes


def _at_ranks(rule: Interpolation, ends: Floats) -> Floats:
    """Apply a definition to one end of every rank's range. It is NaN where that end is open."""
    finite = np.where(np.isinf(ends), np.nan, ends)
    low, high = finite[rule.rank - 1], finite[rule.rank - 1 + (rule.weight > 0)]
    return np.asarray(blend(low, high, rule.weight))


def _one_sided(sample: Survival, p: Floats, method: str) -> tuple[Floats, Flags]:
    """Return the quantiles, with NaN among the censored values, and which are clamped."""
    ranks = censored_ranks(sample, "weibull")
    exact, positions = ranks.value[ranks.is_exact], ranks.probability[ranks.is_exact]
    if not len(exact):
        return np.full(len(p), np.nan), np.zeros(len(p), bool)
    low, high = p < positions[0] * (1 - 1e-12), p > positions[-1] * (1 + 1e-12)
    hidden, open_ = (high, low) if sample.sign > 0 else (low, high)
    if method == "weibull":
        unreached = hidden & ~sample.is_event[-1]
        value = np.where(unreached, np.nan, np.interp(p, positions, exact))
        return value, (low | high) & ~unreached
    if sample.sign > 0:
        value = sample.first_at_most(1 - p)
    else:
        # The smallest value with a share p at or below it, which is the far side of a tie.
        value = -sample.first_below(np.maximum(p, 1e-300))
    return value, np.isin(value, exact[[0, -1]]) & (open_ | (hidden & sample.is_event[-1]))
